from fractions import Fraction as F

import mpmath
import pytest

from oracles import agrees, model, mp, poisson, real
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.verify.inputs.models import load_model

half = mp.mpf(1) / 2
LAWS = {
    "lognormal": ({"mu": "0.5", "sigma": 2}, lambda t: mp.npdf(mp.log(t), half, 2) / t),
    "gamma": (
        {"shape": "2.5", "scale": 2},
        lambda t: t ** (3 * half) * mp.exp(-t / 2) / mp.gamma(2.5) / 2 ** (5 * half),
    ),
    "exponential": ({"rate": "0.25"}, lambda t: mp.exp(-t / 4) / 4),
    "pareto": ({"shape": "2.5", "scale": 3}, lambda t: 5 * half / 3 * (1 + t / 3) ** (-7 * half)),
    "weibull": ({"shape": "0.5", "scale": 4}, lambda t: mp.exp(-mp.sqrt(t) / 2) / mp.sqrt(t) / 4),
    "levy": ({"scale": 3}, lambda t: mp.sqrt(3 / (2 * mp.pi)) * mp.exp(-3 / (2 * t)) * t ** (-3 * half)),
}
CELLS = {"rounding": (-half, half), "lower": (-1, 0), "upper": (0, 1), "unbiased": (-1, 0, 1)}


def severity(family, parameters, rule="rounding", step="0.5"):
    table = {"family": family, **parameters, "step": step, "discretize": rule}
    return load_model(model(poisson(1), table, upto=1)).problem.severity


def quadrature(density, rule, j):
    """The mass at j for step 1/2: scaled, since mpmath's tolerance is absolute, and in sqrt(t) for Weibull's pole."""
    edges = [mp.sqrt(max(0, (j + edge) * half)) for edge in CELLS[rule]]
    scale = density((j + half) * half)
    weight = (lambda t: 1 - abs(2 * t - j)) if rule == "unbiased" else (lambda t: 1)
    with mp.workdps(40):
        return scale * mp.quad(lambda s: 2 * s * density(s * s) * weight(s * s) / scale if s else 0, edges)


@pytest.mark.parametrize("rule", CELLS)
@pytest.mark.parametrize("family", LAWS)
def test_masses_match_quadrature_far_into_the_tail(family, rule):
    parameters, density = LAWS[family]
    lattice = severity(family, parameters, rule)
    precise = named_arithmetic("decimal:35").constants(lambda: lattice.masses(1201))
    floats = named_arithmetic("float64").constants(lambda: lattice.masses(1201))
    for j in 0, 1, 2, 5, 6, 13, 14, 1200:
        truth = quadrature(density, rule, j)
        assert agrees(precise[j], truth, 30), j
        assert floats[j] == float(truth), j


def test_the_left_tail_does_not_cancel_either():
    lattice = severity("lognormal", {"mu": 10, "sigma": "0.1"})
    mass = named_arithmetic("decimal:30").constants(lambda: lattice.masses(3))[2]
    assert agrees(mass, mp.ncdf(10 * (mp.log(1.25) - 10)) - mp.ncdf(10 * (mp.log(0.75) - 10)), 29)


@pytest.mark.parametrize("shape", ["1", "0.5"])
def test_unbiased_pareto_without_a_mean(shape):
    lattice, alpha = severity("pareto", {"shape": shape, "scale": 1}, "unbiased"), real(shape)
    masses = named_arithmetic("decimal:35").constants(lambda: lattice.masses(501))
    for j in 0, 1, 500:
        assert agrees(masses[j], quadrature(lambda t: alpha * (1 + t) ** (-alpha - 1), "unbiased", j), 30)
    assert lattice.mean() == float("inf")


def test_pareto_masses_are_rational_for_a_whole_shape():
    lattice = severity("pareto", {"shape": 2, "scale": 1}, "upper", 1)
    assert [F(str(m)) for m in named_arithmetic("exact").constants(lambda: lattice.masses(2))] == [F(3, 4), F(5, 36)]


def mean(lattice):
    return named_arithmetic("decimal:45").constants(lambda: [lattice.mean()])[0]


@pytest.mark.parametrize(("rule", "edge"), [("rounding", half), ("lower", 0), ("upper", 1)])
def test_means_match_closed_forms_and_direct_sums(rule, edge):
    geometric = mp.exp(-edge * mp.mpf(1) / 8) / -mp.expm1(-mp.mpf(1) / 8)
    assert agrees(mean(severity("exponential", {"scale": 4}, rule)), geometric, 44)
    hurwitz = 6 ** real("1.1") * mp.zeta(real("1.1"), 6 + edge)
    assert agrees(mean(severity("pareto", {"shape": "1.1", "scale": 3}, rule)), hurwitz, 44)
    points = [(j + edge) * half for j in range(5000)]
    erlang = mp.fsum((1 + t / 20) * mp.exp(-t / 20) for t in points)
    assert agrees(mean(severity("gamma", {"shape": 2, "scale": 20}, rule)), erlang, 44)
    weibull = mp.fsum(mp.exp(-((t / 400) ** 3)) for t in points)
    assert agrees(mean(severity("weibull", {"shape": 3, "scale": 400}, rule)), weibull, 44)


def test_lognormal_mean_matches_the_abel_plana_formula():
    context = mpmath.MPContext()
    context.dps = 35

    def survival(j):
        return context.erfc(context.log((j + 0.5) / 2) / context.sqrt(8)) / 2

    edge = context.mpf(10.5) / 2
    integral = 2 * (context.exp(2) * context.ncdf(2 - context.log(edge) / 2) - edge * survival(context.mpf(10)))
    tail = context.sumap(survival, [10, context.inf], integral=integral)
    truth = context.fsum(survival(context.mpf(j)) for j in range(10)) + tail
    assert agrees(mean(severity("lognormal", {"mu": 0, "sigma": 2})), truth, 30)


def test_unbiased_keeps_the_mean():
    assert agrees(mean(severity("lognormal", {"mu": 0, "sigma": 2}, "unbiased")), 2 * mp.exp(2), 44)
