"""Whatever a family says of itself must agree with its probabilities. The other tests hold those to their oracles."""

import pickle
from dataclasses import dataclass
from functools import partial
from math import comb
from pathlib import Path

import numpy as np
import pytest
from flint import arb, fmpq

from conformance import samples
from oracles import agrees, model, mp, poisson, real
from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.equations import to_recurrence
from truedigits.algorithms.distributions.severities.classical import Pareto
from truedigits.algorithms.distributions.severities.discretized import Discretized
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.mpf import to_mpf
from truedigits.algorithms.numbers.reals import all_settled, ball, enclose, exp, log, power, settled
from truedigits.verify import InputError, audit
from truedigits.verify.inputs.models import families, load_model
from truedigits.verify.inputs.models.severity import build_law
from truedigits.verify.inputs.schema import Context

SIZE = 260  # at z <= 1/2 the rest is below 1e-78
COUNTS = {**samples.COUNTS, **samples.DEGENERATE_COUNTS}
QUICK = mp.clone()
QUICK.dps = 30


def numbers(formula):
    return [to_mpf(mp, value) for value in enclose(formula, 200)]


def series(coefficients, z):
    return mp.fsum(c * mp.mpf(z) ** n for n, c in enumerate(coefficients))


def test_every_family_has_a_sample():
    assert {table["family"] for table in samples.COUNTS.values()} == set(families.COUNTS)
    assert (set(samples.SEVERITIES), set(samples.CONTINUOUS)) == (set(families.SEVERITIES), set(families.CONTINUOUS))


@pytest.fixture(scope="module", params=COUNTS)
def law(request):
    count = pickle.loads(pickle.dumps(families.build_count(COUNTS[request.param])))
    return count, numbers(lambda: count.pmf(SIZE))


def test_a_count_is_a_distribution_with_the_support_that_it_states(law):
    count, pmf = law
    assert (min(pmf) >= 0, sum(pmf) - 1 < 1e-50, count.can_be_zero) == (True, True, pmf[0] > 0)
    last = max(n for n, mass in enumerate(pmf) if mass)
    assert last == SIZE - 1 if count.largest is None else last <= count.largest
    if pmf[-1] < 1e-50:
        assert agrees(sum(pmf), 1, 40)
        moments = [mp.fsum(comb(n, k) * mass for n, mass in enumerate(pmf)) for k in range(3)]
        given = [*numbers(lambda: count.binomial_moments(3)), *numbers(lambda: [count.mean()])]
        assert all(agrees(*pair, 35) for pair in zip(given, [*moments, moments[1]], strict=True))


def test_thinning_a_count(law):
    count, pmf = law
    for k, mass in enumerate(numbers(lambda: count.thinned(fmpq(1, 4), fmpq(3, 4), 4))):
        assert agrees(mass, mp.fsum(p * comb(n, k) * 3**k / mp.mpf(4) ** n for n, p in enumerate(pmf)), 45)


def test_a_count_obeys_the_relations_that_it_states(law):
    count, pmf = law
    if count.panjer_class:
        a, b, k, scale = count.panjer_class
        assert all(agrees(real(scale) * pmf[n], real(a + b / n) * pmf[n - 1], 45) for n in range(k + 1, 30))
    for n in range(1, 30) if count.sundt_class else ():
        terms = (real(a + b / n) * p for a, b, p in zip(*count.sundt_class, pmf[:n][::-1], strict=False))
        assert agrees(pmf[n], mp.fsum(terms), 45)
    if share := count.divided(3):
        assert agrees(series(numbers(lambda: share.pmf(SIZE)), 0.5) ** 3, series(pmf, 0.5), 45)
    try:
        equation = count.equation()
    except InputError:
        return
    relation = to_recurrence(equation).reduced()
    for n in range(relation.start, relation.start + 20):
        terms = [real(ring.univariate(r)(n)) * pmf[n + k] for k, r in enumerate(relation.coefficients)]
        assert abs(mp.fsum(terms)) <= mp.fsum(terms, absolute=True) * 1e-45


def test_the_generating_function_of_a_count(law):
    count, pmf = law
    for z in 0, 0.5:
        assert (value := count.mpmath_pgf(mp, mp.mpf(z))) is None or abs(value - series(pmf, z)) < 1e-50
    assert all((mass := count.mpmath_mass(mp, n)) is None or agrees(mass, pmf[n], 45) for n in range(12))
    if count.complex_pgf:
        (value,) = count.complex_pgf(np.array([0.3 + 0.4j]), lambda formula: float(numbers(lambda: [formula()])[0]))
        assert abs(value - mp.fsum(p * mp.mpc(0.3, 0.4) ** n for n, p in enumerate(pmf))) < 1e-14
    with working_precision(128):
        assert not count.pgf_ceiling(arb(1.125)) < float(series(pmf, 1.125)) * (1 - 1e-15)


@pytest.mark.parametrize("name", samples.SEVERITIES)
def test_a_lattice_severity(name):
    severity = load_model(model(poisson(1), samples.SEVERITIES[name], upto=1)).problem.severity
    pmf, curve = numbers(lambda: severity.masses(SIZE)), severity.curve()
    assert (min(pmf) >= 0, agrees(numbers(lambda: [severity.survival(5)])[0], 1 - sum(pmf[:6]), 45)) == (True, True)
    by_y = [series([real(c) for c in ring.univariate(p).coeffs()], 0.5) for p in ring.coefficients(curve, ring.Y)]
    assert abs(series(by_y, series(pmf, 0.5))) < 1e-45
    with working_precision(200):
        assert not severity.pgf_ceiling(arb(1.125)) < float(series(pmf, 1.125)) * (1 - 1e-15)
        if pmf[-1] > 1e-30:
            assert severity.mean() == arb.pos_inf()
        else:
            moments = [to_mpf(mp, moment) for moment in (*severity.moments(3), severity.mean())]
            assert all(
                agrees(m, mp.fsum(x**n * p for x, p in enumerate(pmf)), 25)
                for m, n in zip(moments, (0, 1, 2, 1), strict=True)
            )


@dataclass(frozen=True)
class LogLogistic(Law):
    """All that a new family needs."""

    title = "LogLogistic"
    shape: fmpq
    scale: fmpq

    def survival(self, x):
        return 1 / (1 + power(x / self.scale, self.shape))


@dataclass(frozen=True)
class Gompertz(Law):
    title = "Gompertz"

    def survival(self, x):
        return exp(1 - exp(x / 2))


@dataclass(frozen=True)
class ByErfc(Law):
    title = "Lognormal"

    def survival(self, x):
        return ball((2 * log(x) - 1) / ball(2).sqrt()).erfc() / 2


@dataclass(frozen=True)
class Kinked(Law):
    """Uniform up to 2.3, and then a Pareto tail."""

    title = "Kinked"

    def survival(self, x):
        edge = fmpq(23, 10)
        return 1 - x / edge / 2 if x < edge else power(edge / x, fmpq(5)) / 2


KINK = mp.mpf(23) / 10
LAWS = {
    **{
        name: (build_law({"family": name, **keys}, Context(Path())), density)
        for name, (keys, density) in samples.CONTINUOUS.items()
    },
    "survival only": (LogLogistic(fmpq(9, 2), fmpq(2)), lambda x: 2.25 * (x / 2) ** 3.5 / (1 + (x / 2) ** 4.5) ** 2),
    "survival only, light": (Gompertz(), lambda x: mp.exp(1 + x / 2 - mp.exp(x / 2)) / 2 if x < 30 else 0),
    "survival only, erfc": (ByErfc(), samples.CONTINUOUS["lognormal"][1]),
    "survival only, kinked": (Kinked(), lambda x: 1 / KINK / 2 if x < KINK else 2.5 * KINK**5 / x**6),
}


def expectation(density, weight, low, high):
    knots = [low, *(x for x in (1, KINK, 5, 12, 30) if low < x < high), high]
    return QUICK.quad(lambda x: weight(x) * density(mp.mpf(x)), knots) if low < high else 0


@pytest.mark.parametrize("name", LAWS)
def test_a_continuous_law(name):
    law, density = LAWS[name]
    x, integral = fmpq(3, 2), partial(expectation, density)
    claims = [(law.cdf, 0, 0, 1.5), (law.survival, 0, 1.5, mp.inf), (law.mean_below, 1, 0, 1.5)]
    claims += [(law.mean_above, 1, 1.5, mp.inf), (lambda _: law.mean(), 1, 0, mp.inf)] if law.has_mean else []
    claims += [(lambda x: law.moments_above(x, 3)[2], 2, 1.5, mp.inf)] if law.has_mean else []
    for function, n, low, high in claims:
        truth, (value,) = integral(lambda x, n=n: x**n, low, high), enclose(lambda f=function: [f(x)], 100)
        assert settled(value, 100)
        assert agrees(to_mpf(mp, value), truth, 14)
        assert (second := law.mpmath_moment(mp, n, mp.mpf(low), mp.mpf(high))) is None or agrees(
            second, to_mpf(mp, value), 29
        )
    with working_precision(64):
        if (ceiling := law.mgf_ceiling(arb(0.125))).is_finite():
            assert float(ceiling) > integral(lambda x: mp.exp(x / 8), 0, 400) * (1 - 1e-14)


@pytest.mark.parametrize("rule", ["rounding", "lower", "upper", "unbiased"])
@pytest.mark.parametrize("name", LAWS)
def test_a_continuous_law_on_the_lattice(name, rule):
    law, density = LAWS[name]
    severity, edge = Discretized(law, fmpq(1), rule), {"rounding": 0.5, "lower": 0, "upper": 1}.get(rule)
    masses = [to_mpf(mp, mass) for mass in enclose(lambda: severity.masses(6), 100)]
    for j, mass in enumerate(masses):
        if edge is None:
            truth = sum(expectation(density, lambda x, j=j: 1 - abs(x - j), max(a, 0), a + 1) for a in (j - 1, j))
        else:
            truth = expectation(density, lambda _: 1, max(j - 1 + edge, 0), j + edge)
        assert agrees(mass, truth, 20)
        assert (second := severity.mpmath_mass(mp, j)) is None or agrees(second, mass, 29)
    if law.has_mean:  # the tail left out falls at least like x^-4, so the sums up to 2,000 hold about six digits
        moments = enclose(lambda: severity.moments(3), 100)
        with working_precision(100):
            pmf = [float(arb(mass)) for mass in severity.masses(12 if "light" in name else 2000)]
        assert all_settled(moments, 100)
        assert all(
            agrees(to_mpf(mp, moments[n]), sum(x**n * p for x, p in enumerate(pmf)), 11 - 4 * n + n // 2)
            for n in (1, 2)
        )


@pytest.mark.parametrize("edge", [fmpq(1, 2), None])
def test_the_general_sums_agree_with_the_closed_forms(edge):
    pareto = Pareto(fmpq(7, 2), fmpq(30))
    general, closed = (
        enclose(partial(kind.lattice_moments, pareto, fmpq(1, 3), edge, 9), 120) for kind in (Law, Pareto)
    )
    assert (len(general), all_settled(general, 120)) == (4, True)
    assert all(arb(a).overlaps(arb(b)) for a, b in zip(general[1:], closed[1:], strict=True))


@pytest.mark.parametrize(
    "keys",
    [{}, {"quantity": "stop-loss"}, {"quantity": "moments"}, {"quantity": "density"}, {"ruin": {"rho": "0.5"}}],
    ids=str,
)
def test_a_new_severity_is_one_class_and_one_line(monkeypatch, keys):
    monkeypatch.setitem(families.CONTINUOUS, "loglogistic", LogLogistic)
    source = {"severity": {"family": "loglogistic", "shape": 5, "scale": 2, "step": 1}, "upto": 6, **keys}
    result = audit(source if "ruin" in keys else {**source, "count": poisson(1)})
    assert (result.passed, result.resolved, result.summary.reference) == (True, True, "proved")
    if not keys:
        mean = mp.nsum(lambda j: 1 / (1 + ((j + 0.5) / 2) ** 5), [0, mp.inf])
        assert agrees(result.risk["reference"][0], mean, 30)
    if keys.get("quantity") == "moments":
        assert list(result.points["status"]) == ["ok"] * 5 + ["infinite"] * 2


def test_a_mean_that_cannot_be_bounded_is_unresolved_and_not_guessed(monkeypatch):
    @dataclass(frozen=True)
    class Opaque(Law):
        title = "Opaque"

        def survival(self, x):
            return ball(x).gamma_upper(arb(2), regularized=1)

    monkeypatch.setitem(families.CONTINUOUS, "opaque", Opaque)
    result = audit(model(poisson(1), {"family": "opaque", "step": 1}, upto=30, levels=["0.9"]))
    assert (result.summary.reference, list(result.risk["status"])) == (
        "proved",
        ["unresolved", "ok", *["unresolved"] * 3],
    )
