from decimal import Decimal
from fractions import Fraction as F
from math import comb

import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import count_oracles
import oracles
from count_oracles import COUNTS, ext_log, ext_negbin, mp, negbin, number, tempered
from oracles import agrees, binomial, model, poisson
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.verify import audit
from truedigits.verify.inputs.models import load_model

SEVERITY = [F(1, 8), F(1, 2), 0, F(3, 8)]
ONE_CLAIM = binomial(1, 1)
LIGHT = [
    *("ext-negbin", "ext-log modified", "poisson truncated", "poisson modified", "negbin truncated"),
    *("binomial truncated", "binomial modified", "poisson-beta", "negbin-beta", "negative-hypergeometric"),
    *("laplace-haag", "sum", "mixture", "combination", "etnb", "ext-log", "gig", "gig half", "gig reciprocal"),
]


def by_every_method(source, name="mp:30"):
    problem, ar = load_model({**source, "quantity": "moments"}).problem, named_arithmetic(name)
    convert = (lambda value: F(str(value))) if name == "exact" else ar.to_decimal
    return {method.name: list(map(convert, method.run(problem, ar))) for method in REGISTRY.applicable(problem)}


def assert_moments(source, truths, digits, name="mp:30"):
    for method, values in by_every_method(source, name).items():
        assert all(agrees(value, truth, digits) for value, truth in zip(values, truths, strict=True)), method


def of_sum(first, second):
    return [sum(comb(n, j) * first[j] * second[n - j] for j in range(n + 1)) for n in range(len(first))]


def of_compound(count_pmf, severity, order):
    """Sum P(N = n) times the moments of n claims."""
    claim = [sum(x**n * mass for x, mass in enumerate(severity)) for n in range(order + 1)]
    total, claims = [0] * (order + 1), [1] + [0] * order
    for mass in count_pmf:
        total, claims = [t + mass * m for t, m in zip(total, claims, strict=True)], of_sum(claims, claim)
    return total


@pytest.mark.parametrize(
    "count", [*(COUNTS[name] for name in LIGHT), poisson(3), {**negbin(2, "0.6"), "p0": "0.5"}], ids=str
)
def test_every_method_matches_the_defining_sum(count):
    truths = of_compound(count_oracles.pmf(count, 100), list(map(number, SEVERITY)), 4)
    assert_moments(model(count, SEVERITY), truths, 15)
    assert_moments(model(count, SEVERITY), truths, 12, "float64")


@given(st.integers(0, 6), st.fractions(0, 1, max_denominator=8), st.integers(0, 20), st.integers(1, 3))
def test_binomial_moments_are_exact_and_in_money(n, p, order, step):
    truths = [m * step**j for j, m in enumerate(of_compound(oracles.binomial_pmf(n, p), SEVERITY, order))]
    results = by_every_method(model(binomial(n, p), {"pmf": SEVERITY, "step": step}, upto=order), "exact")
    assert results == dict.fromkeys(["weighted-convolution", "composition", "de-pril"], truths)


def test_theorem_8_1_b_and_where_the_moments_end():
    """For ExtLog(5, 1), the sum of (n)_j / binomial(n, 5) telescopes: E[N] = 16/3, E[(N)_2] = 80/3, E[(N)_3] = 240."""
    a, b, c = (F(4, 5) * 120 / F(d) for d in (18, 4, 1))
    results = by_every_method(model(ext_log(5, 1), [0, 1], upto=6), "exact")
    assert list(results.values()) == [[1, a, a + b, a + 3 * b + c]] * 3


@pytest.mark.parametrize("count", [ext_negbin("-3.25", 4, 0), {**ext_log(5, 1), "truncate": 7, "p0": "0.5"}], ids=str)
def test_8_2_agrees_with_8_3_exactly(count):
    results = by_every_method(model(count, SEVERITY, upto=9), "exact")
    assert len(results["de-pril"]) == 4
    assert results["de-pril"] == results["weighted-convolution"] == results["composition"]


@pytest.mark.parametrize(
    ("count", "factor"),
    [
        (tempered("0.5", 0, 3), [1, 0.3, 0.15, 0.225]),  # inverse gamma with shape 7/2 and scale 3/4
        ({**tempered("0.5", 3, 0), "sigma": 6}, [1, 1, F(7, 6), F(19, 12)]),  # inverse Gaussian with mean 1
    ],
)
def test_tempered_stable_moments(count, factor):
    a, b, c = (2**n * F(str(moment)) for n, moment in enumerate(factor) if n)
    assert_moments(model(count, [0, 1], upto=3), [F(1), a, a + b, a + 3 * b + c], 28)


@pytest.mark.parametrize(
    ("count", "severity", "finite"),
    [
        (ext_log(2, 1), SEVERITY, 1),
        (ext_negbin("-2.5", 3, 0), SEVERITY, 3),
        (tempered("0.7", 0, 1), SEVERITY, 2),
        (poisson(2), {"family": "pareto", "shape": 3, "scale": 2, "step": 1}, 3),
        (poisson(2), {"family": "levy", "scale": 2}, 1),
        (poisson(2), ext_log(4, 1), 3),
        (ext_log(6, 1), {"family": "pareto", "shape": "2.5", "scale": 2}, 3),
        (poisson(0), {"family": "levy", "scale": 2}, 5),
        (ext_log(2, 1), [1], 5),
        ({**ext_log(2, 1), "p0": 1}, SEVERITY, 5),
        (count_oracles.combination([0, 0, 0], [0], [1], ext_log(2, 1)), SEVERITY, 2),
    ],
)
def test_an_infinite_moment_is_reported_as_infinite(count, severity, finite):
    result = audit(model(count, severity, quantity="moments"))
    assert result.summary.passed
    assert [value == Decimal("inf") for value in result.points["reference"]] == [n >= finite for n in range(5)]


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        ({"family": "gamma", "shape": 2, "scale": 1}, lambda t: (1 + t) * mp.exp(-t)),
        ({"family": "exponential", "scale": 1}, lambda t: mp.exp(-t)),
        ({"family": "weibull", "shape": 2, "scale": 3}, lambda t: mp.exp(-t * t / 9)),
        ({"family": "lognormal", "mu": 0, "sigma": "0.25"}, lambda t: mp.ncdf(-4 * mp.log(t))),
    ],
    ids=lambda value: value["family"] if isinstance(value, dict) else "",
)
def test_claim_sizes_with_light_tails(law, survival):
    with mp.workdps(25):
        truths = [mp.quad(lambda t, n=n: n * t ** (n - 1) * survival(t), [0, 1, 4, 16, 90]) for n in (1, 2, 3)]
    assert_moments(model(ONE_CLAIM, law, upto=3), [1, *truths], 18)
    for rule, edge in ("rounding", 0.5), ("lower", 0), ("upper", 1):
        tails = [survival(mp.mpf(j + edge) / 2) for j in range(180)]
        truths = [sum(((j + 1) ** n - j**n) * tail for j, tail in enumerate(tails)) / 2**n for n in (1, 2, 3)]
        assert_moments(model(ONE_CLAIM, {**law, "step": "0.5", "discretize": rule}, upto=3), [1, *truths], 28)


def test_a_discretised_heavy_tail_is_summed_to_its_end():
    """With scale = step the sums are values of the zeta function."""
    law, z = {"family": "pareto", "shape": "3.5", "scale": 1, "step": 1}, [mp.zeta(3.5 - n) for n in range(3)]
    truths = [1, z[0], 2 * z[1] - z[0], 3 * z[2] - 3 * z[1] + z[0]]
    assert_moments(model(ONE_CLAIM, {**law, "discretize": "lower"}, upto=3), truths, 28)
    truths = [F(1), F(2, 5), (2 * z[1] - 1) / 2.5, (1 + 6 * (z[2] - z[1])) / 2.5]
    assert_moments(model(ONE_CLAIM, {**law, "discretize": "unbiased"}, upto=3), truths, 28)


def test_a_shifted_count_as_the_claim_size():
    truths = of_compound([0, 1], [0, 0, *oracles.binomial_pmf(4, F(1, 3))], 5)
    assert by_every_method(model(ONE_CLAIM, {**binomial(4, "1/3"), "shift": 2}, upto=5), "exact")["de-pril"] == truths


def test_orders_whose_factorial_overflows():
    bell = [1]
    for n in range(200):
        bell.append(sum(comb(n, j) * bell[j] for j in range(n + 1)))
    assert_moments(model(poisson(1), [0, 1], upto=200), bell, 12, "float64")


def test_de_pril_cancels_where_the_default_does_not():
    source = model(binomial(2, "0.99"), ["0.01", "0.01", "0.98"], quantity="moments", upto=60)
    assert audit(source).summary.worst_digits >= 13
    assert audit(source, method="de-pril", advice=False).summary.cause == "cancellation"


def test_moments_of_a_sum_of_compounds():
    parts = [(binomial(3, F(1, 2)), SEVERITY), (binomial(2, F(1, 5)), [0, 0, 1])]
    first, second = (of_compound(oracles.binomial_pmf(count["n"], count["p"]), pmf, 4) for count, pmf in parts)
    results = by_every_method({"compound": [model(*part) for part in parts]}, "exact")
    assert list(results.values()) == [of_sum(first, second)] * 2


@pytest.mark.parametrize(
    ("severity", "upto", "message"),
    [
        ({"pmf": ["0.5"], "remainder": "beyond"}, 2, "lies beyond"),
        (SEVERITY, 10**5, "highest order"),
        (SEVERITY, -1, "0 or more"),
    ],
)
def test_bad_input(severity, upto, message):
    with pytest.raises(InputError, match=message):
        audit(model(poisson(1), severity, quantity="moments", upto=upto))


@pytest.mark.parametrize("order", [1, -1])
def test_a_compound_count_that_is_always_zero_makes_no_moment_infinite(order):
    primary, secondary = [poisson(0), {"family": "poisson-levy", "sigma": 1}][::order]
    nothing = {"family": "compound", "primary": primary, "secondary": secondary}
    result = audit(model({"family": "sum", "counts": [nothing, poisson(1)]}, [0, 1], upto=4, quantity="moments"))
    assert list(result.points.reference) == [1, 1, 2, 5, 15]


def test_a_narrow_claim_size_is_summed_only_as_far_as_it_reaches():
    always_three = {"family": "lognormal", "mu": 1, "sigma": "1e-6", "step": 1}
    result = audit(model(poisson(2), always_three, upto=3, quantity="moments"))
    assert all(agrees(value, truth, 30) for value, truth in zip(result.points.reference, [1, 6, 54, 594], strict=True))


@pytest.mark.parametrize("bits", [10, 24, 64])
@pytest.mark.parametrize(("shape", "scale"), [("0.7", "0.05"), ("2.5", "4"), ("60", "20")])
def test_the_remainders_hold_at_a_precision_where_they_are_most_of_the_radius(shape, scale, bits):
    law = {"family": "weibull", "shape": shape, "scale": scale, "step": 1}
    severity = load_model(model(poisson(1), law, upto=0)).problem.severity
    tail = [mp.exp(-min(999, ((j + mp.mpf(0.5)) / mp.mpf(scale)) ** mp.mpf(shape))) for j in range(60)]
    truths = [mp.fsum(((j + 1) ** n - j**n) * term for j, term in enumerate(tail)) for n in (1, 1, 2, 3)]
    with working_precision(bits):
        balls = [severity.mean(), *severity.moments(4)[1:]]
    with working_precision(200):
        assert all(ball.contains(arb(str(truth))) for ball, truth in zip(balls, truths, strict=True))
