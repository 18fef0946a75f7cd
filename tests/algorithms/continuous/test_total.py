"""The brackets of a continuous model against closed forms."""

import math
import random
from dataclasses import dataclass
from fractions import Fraction as F
from itertools import accumulate

import numpy as np
import pytest
from continuous_oracles import GammaSum, capped_cdf, holds, panjer_pmf, poisson_pmf
from flint import arb, fmpq
from scipy import integrate, special

import oracles
from conformance import samples
from oracles import mp, poisson, sampled
from truedigits.algorithms.continuous.total import Total
from truedigits.algorithms.distributions.counts.classical import Poisson, fixed
from truedigits.algorithms.distributions.severities.classical import Gamma, Lognormal
from truedigits.algorithms.distributions.severities.composite import Tabulated
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.numbers.brackets import QUICK, Effort
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import rational
from truedigits.algorithms.numbers.reals import ball
from truedigits.verify.inputs.models import load_model
from truedigits.verify.inputs.models.families import build_count

ONE = fmpq(1)
BRIEF = Effort(1e-7, 2**11)


def total(count, severity):
    return load_model({"count": count, "severity": severity}).problem.continuum()


def inside(bracket, truth, slack=1e-13):
    return holds(bracket.lower, bracket.upper, float(truth), slack)


def seeded_model(seed):
    draw = random.Random(seed)
    mean = float(f"{10 ** draw.uniform(-1, 4):.3g}")
    if seed % 3 == 0:
        count, pmf = poisson(str(mean)), poisson_pmf(str(mean))
    elif seed % 3 == 1:
        alpha = max(2, round(mean / draw.uniform(0.5, 20)))
        p = F(alpha) / (alpha + F(str(mean)))
        q, size = 1 - oracles.real(p), int(mean + 15 * math.sqrt(mean / p) + 60 / p)
        count, pmf = (
            {"family": "negbin", "alpha": alpha, "p": p},
            panjer_pmf((1 - q) ** alpha, q, (alpha - 1) * q, size),
        )
    else:
        n = math.ceil(mean * draw.uniform(1.1, 3))
        p = F(str(mean)) / n
        odds = oracles.real(p / (1 - p))
        count, pmf = oracles.binomial(n, p), panjer_pmf(oracles.real(1 - p) ** n, -odds, (n + 1) * odds, n + 1)
    shape, scale = "1" if seed % 2 else f"{10 ** draw.uniform(-1, 1.5):.3g}", f"{10 ** draw.uniform(-3, 6):.3g}"
    claims = {"family": "exponential"} if seed % 2 else {"family": "gamma", "shape": shape}
    level = rational(draw.choice(["0.5", "0.9", "0.99", "0.995", "0.9999"]))
    return total(count, {**claims, "scale": scale}), GammaSum(pmf, shape, scale), level


@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(30, 300, 30))])
def test_no_bracket_misses_the_closed_form_of_300_models(first):
    for seed in range(first, first + 30):
        model, truth, level = seeded_model(seed)
        found = {**model.measures([level], QUICK), ("mean", None): model.mean(), ("sd", None): model.sd()}
        for (name, at), bracket in found.items():
            assert inside(bracket, truth.figure(name, at), 2e-12), (seed, name)
            assert bracket.width < 0.005, (seed, name)


@pytest.mark.parametrize("seed", range(300, 312))
def test_values_at_amounts(seed):
    model, truth, _ = seeded_model(seed)
    amounts = [0.0, *(truth.var(level) or truth.mean for level in (0.01, 0.6, 0.999))]
    for quantity, formula in (("cdf", truth.cdf), ("survival", truth.survival), ("stop-loss", truth.stop_loss)):
        for x, bracket in zip(amounts, model.values(quantity, list(map(rational, amounts)), BRIEF), strict=True):
            assert inside(bracket, formula(x), 1e-11), (quantity, x)


@pytest.mark.parametrize(
    ("count", "claims", "level", "var", "tvar"),
    [(100, (0, 2), "0.999", 5853.060117, 9470.70688), (5000, (7, "1.2"), "0.995", 12148525, 12270521)],
)
def test_published_lognormal_models_get_six_digits_at_once(count, claims, level, var, tvar):
    level = rational(level)
    found = Total([(Poisson(fmpq(count)), Lognormal(*map(rational, claims)))]).measures([level], QUICK)
    for bracket, truth in ((found["VaR", level], var), (found["TVaR", level], tvar)):
        assert inside(bracket, truth, 4e-8)
        assert bracket.width < 1e-7
        assert float(bracket.estimate) == pytest.approx(truth, rel=4e-8)


def test_an_infinite_mean():
    """n Levy claims add up to one of n^2 times the scale. Grübel and Hermesmeier give 3.07538e-5."""
    model, pmf = total(poisson(20), {"family": "levy", "scale": 1}), poisson_pmf(20)

    def cdf(x):
        return pmf @ special.erfc(np.arange(len(pmf)) / math.sqrt(2 * x))

    low, high = model.values("cdf", [fmpq(19, 2), fmpq(21, 2)], Effort.within(1e-8))
    assert 3.075375e-5 < high.lower - low.upper <= cdf(10.5) - cdf(9.5) <= high.upper - low.lower < 3.075385e-5
    level = fmpq(99, 100)
    found = model.measures([level], QUICK)
    assert cdf(float(found["VaR", level].lower)) < 0.99 < cdf(float(found["VaR", level].upper))
    assert found["VaR", level].width < 1e-3
    assert found["TVaR", level].lower == found["CTE", level].lower == model.sd().lower == arb.pos_inf()


@pytest.mark.parametrize("name", [*samples.COUNTS, *samples.DEGENERATE_COUNTS])
def test_every_count(name):
    count = build_count({**samples.COUNTS, **samples.DEGENERATE_COUNTS}[name])
    with working_precision(200):  # the conformance suite holds these to their oracles
        pmf = np.array([float(mass) for mass in count.pmf(40)])
    truth = GammaSum(pmf, 2, 1)
    for x, bracket in zip(
        (2, 5), Total([(count, Gamma(fmpq(2), ONE))]).values("cdf", [fmpq(2), fmpq(5)], BRIEF), strict=True
    ):
        assert inside(bracket, truth.cdf(x))
        assert float(bracket.upper - bracket.lower) < 1e-4


@pytest.mark.parametrize("name", sampled(samples.CONTINUOUS, 2))
def test_every_continuous_family_against_quadrature(name):
    parameters, density = samples.CONTINUOUS[name]
    (bracket,) = total({"family": "fixed", "n": 2}, {"family": name, **parameters}).values("cdf", [fmpq(5)], QUICK)

    def integral(function, high):
        return integrate.quad(lambda x: float(function(mp.mpf(x))), 0, high, points=[1, 4], epsabs=1e-11)[0]

    truth = integral(lambda x: density(x) * integral(density, float(5 - x)), 5)
    assert inside(bracket, truth, 1e-9)
    assert bracket.width < 1e-4


def test_a_sum_of_compounds_with_claims_on_a_lattice():
    gamma = {"family": "gamma", "shape": "1.5", "scale": 2}
    parts = [{"count": poisson(1), "severity": gamma}, {"count": poisson(2), "severity": gamma}]
    parts += [{"count": oracles.binomial(2, "0.5"), "severity": {"pmf": [0, 1], "step": "0.7"}}]
    model, smooth = load_model({"compound": parts}).problem.continuum(), GammaSum(poisson_pmf(3), 1.5, 2)
    for x, bracket in zip((0.7, 9), model.values("cdf", [fmpq(7, 10), fmpq(9)], QUICK), strict=True):
        assert inside(
            bracket, sum(w * smooth.cdf(x - 0.7 * k) for k, w in enumerate((0.25, 0.5, 0.25)) if 0.7 * k <= x)
        )
        assert bracket.width < 1e-3
    assert inside(model.sd(), math.sqrt(smooth.sd**2 + 0.49 / 2))


def test_atoms_at_zero_and_at_a_limit_stay_exact():
    model = total(poisson(2), {"family": "exponential", "scale": 1, "deductible": "0.5", "limit": "0.7"})
    mean, limit = 2 * mp.exp(-0.5), mp.mpf(7) / 10
    below, at = (capped_cdf(mean, limit, 2 * limit + nudge) for nudge in (-1e-30, 1e-30))
    cdf = model.values("cdf", [fmpq(7, 5) - fmpq(1, 10**9), fmpq(7, 5)], QUICK)
    assert inside(cdf[0], below, 1e-8)
    assert inside(cdf[1], at)
    assert cdf[0].upper < cdf[1].lower
    level = rational(f"{float(below + at) / 2:.3f}")
    found = model.measures([level], QUICK)
    assert found["VaR", level][:3] == (fmpq(7, 5),) * 3
    excess = mean * (1 - mp.exp(-limit)) - 2 * limit + capped_cdf(mean, limit, 2 * limit + 1e-30, shortfall=True)
    assert inside(found["TVaR", level], 2 * limit + excess / (1 - float(level)))
    assert inside(found["CTE", level], 2 * limit + excess / (1 - at))
    assert found["CTE", level].lower > found["TVaR", level].upper


@pytest.mark.parametrize("claims", [3, 40])
def test_atoms_alone_whether_few_or_too_many_to_list(claims):
    draw = random.Random(claims)
    amounts = sorted(draw.sample(range(1, 200), claims))
    masses = [F(int(x in amounts), claims) for x in range(200)]
    pmf = oracles.compound_binomial(4, F(1, 2), masses)
    table = Tabulated([fmpq(x, 7) for x in amounts], [fmpq(1, claims)] * claims)
    levels = [fmpq(n, 100) for n in (5, 30, 77, 99)]
    found = Total([(build_count(oracles.binomial(4, "0.5")), table)]).measures(levels, QUICK)
    for level in levels:
        var = next(x for x, mass in enumerate(accumulate(pmf)) if mass >= F(str(level)))
        excess = sum((x - var) * mass for x, mass in enumerate(pmf) if x > var)
        assert inside(found["VaR", level], var / 7)
        assert inside(found["TVaR", level], (var + excess / (1 - F(str(level)))) / 7)
        assert inside(found["CTE", level], (var + excess / sum(pmf[var + 1 :])) / 7)
        assert found["VaR", level].width < (1e-30 if claims == 3 else 0.005)


@pytest.mark.parametrize("fault", ["log_density", "survival", "mpmath_moment"])
def test_formulas_that_disagree_widen_the_bracket(monkeypatch, fault):
    right = getattr(Lognormal, fault)
    monkeypatch.setattr(Lognormal, fault, lambda *arguments: right(*arguments) * 1.001)
    (bracket,) = Total([(Poisson(fmpq(3)), Lognormal(fmpq(0), ONE))]).values("cdf", [fmpq(5)], BRIEF)
    assert bracket.width > 1e-4


def test_a_formula_that_cannot_be_expanded_gives_a_wide_bracket_that_holds():
    @dataclass(frozen=True)
    class Opaque(Law):
        def survival(self, x):
            return ball(x).gamma_upper(arb(2), regularized=1)

    (bracket,) = Total([(fixed(2), Opaque())]).values("cdf", [fmpq(5)], BRIEF)
    assert inside(bracket, special.gammainc(4, 5))


@pytest.mark.parametrize("scale", ["1e-200", "1e200"])
def test_any_scale_of_money(scale):
    level = fmpq(99, 100)
    found = total(poisson(5), {"family": "exponential", "scale": scale}).measures([level], QUICK)["VaR", level]
    assert inside(found.scaled(1 / rational(scale)), GammaSum(poisson_pmf(5), 1, 1).var(0.99))
    assert found.width < 1e-4


def test_a_level_beyond_float64_keeps_what_can_be_proved():
    level = 1 - fmpq(1, 10**20)
    found = total({"family": "fixed", "n": 2}, {"family": "exponential", "scale": 1}).measures([level], QUICK)
    assert inside(found["VaR", level], special.gammainccinv(2, 1e-20))
    assert found["VaR", level].lower > 10
