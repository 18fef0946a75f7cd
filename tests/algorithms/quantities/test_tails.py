"""The cdf, survival function and stop-loss transform, and the series in the factorial moments."""

from fractions import Fraction as F

import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import EXAMPLE_8, agrees, binomial, model, mp, poisson, real
from running import values
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.verify import InputError, audit, methods
from truedigits.verify.inputs.models import load_model

CLAIMS = [0, F(1, 2), F(3, 10), F(1, 5)]
STOP_LOSS = model(poisson(3), CLAIMS, upto=50, quantity="stop-loss")
QUANTITIES = ["cdf", "survival", "stop-loss", "integrated-tail"]


def transformed(pmf, quantity, size):
    """By the definitions, from a pmf that leaves nothing out."""
    survival = [sum(pmf[x + 1 :]) for x in range(max(size, len(pmf)))]
    return {
        "pmf": lambda x: pmf[x] if x < len(pmf) else 0,
        "cdf": lambda x: sum(pmf[: x + 1]),
        "survival": lambda x: survival[x],
        "stop-loss": lambda x: sum((k - x) * pmf[k] for k in range(x, len(pmf))),
        "integrated-tail": lambda x: sum(survival[: x + 1]) / sum(survival),
    }[quantity]


@pytest.fixture(scope="module")
def poisson_pmf():
    return oracles.compound(oracles.count_pmf(poisson(3), 150), [real(F(mass)) for mass in CLAIMS], 200)


@given(
    st.integers(1, 6),
    st.integers(1, 9),
    st.lists(st.integers(0, 4), min_size=2, max_size=5).filter(lambda weights: any(weights[1:])),
    st.sampled_from(["pmf", *QUANTITIES]),
    st.integers(0, 26),
)
def test_every_method_is_exact_in_rationals(n, tenths, weights, quantity, upto):
    severity = [F(weight, sum(weights)) for weight in weights]
    truth = transformed(oracles.compound_binomial(n, F(tenths, 10), severity), quantity, upto + 1)
    source = model(binomial(n, F(tenths, 10)), severity, upto=upto, quantity=quantity)
    for name in methods(source)["name"]:
        if "fft" not in name:
            assert values(source, name, "exact") == list(map(truth, range(upto + 1))), name


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_the_default_keeps_its_digits_and_its_reference_is_true(poisson_pmf, quantity):
    result = audit({**STOP_LOSS, "quantity": quantity}, min_digits=13)
    assert (result.passed, result.summary.stability, result.summary.reference) == (True, "strongly stable", "proved")
    truth = transformed(poisson_pmf, quantity, 51)
    assert all(agrees(row.reference, truth(row.x), 40) for row in result.points.itertuples())


def test_the_tail_left_out_is_within_its_bound(poisson_pmf):
    result = audit(STOP_LOSS)
    tail = result.findings["tail"]
    assert f"{result.points['reference'][50]:.1e}" == "2.3e-15"
    assert 0 < sum(k * poisson_pmf[k] for k in range(tail["summed_to"] + 1, 200)) <= real(tail["bound"]) < 1e-31


@pytest.mark.parametrize("method", ["hurlimann", "pseudo-poisson", "first-order", "second-order"])
def test_the_forward_recursions_lose_the_tail(poisson_pmf, method):
    result = audit(STOP_LOSS, method=method, advice=False)
    assert (result.passed, result.summary.stability, result.summary.cause) == (False, "unstable", "cancellation")
    assert result.points["digits"][10] >= 11
    assert result.points["digits"][50] <= 1
    assert agrees(values(STOP_LOSS, method, "mp:60")[50], transformed(poisson_pmf, "stop-loss", 51)(50), 40)


def test_theorem_5_1_for_a_sundt_count_with_mass_at_zero():
    count, claims = {"family": "schroeter", "a": "0.4", "b": "2.2", "c": "-0.8"}, [F(1, 4), F(1, 2), F(1, 4)]
    negbin = {"family": "negbin", "alpha": "1.5", "p": "0.6"}
    pmf = oracles.convolve(oracles.count_pmf(poisson(2), 130), oracles.count_pmf(negbin, 130), 130)
    truth = transformed(oracles.compound(pmf, list(map(real, claims)), 260), "stop-loss", 21)
    for method in "hurlimann", "summation":
        computed = values(model(count, claims, upto=20, quantity="stop-loss"), method, "mp:60")
        assert all(agrees(value, truth(x), 35) for x, value in enumerate(computed))


def test_a_pmf_method_can_feed_a_transform():
    summary = audit({**EXAMPLE_8, "quantity": "cdf"}, advice=False).summary
    assert (summary.method, summary.stability, summary.cause) == ("panjer", "unstable", "cancellation")


def test_an_fft_can_feed_a_transform_and_is_blamed():
    result = audit({**STOP_LOSS, "quantity": "survival"}, method="fft", advice=False)
    assert (result.passed, result.findings["stages"]["culprit"]) == (False, "pmf")


def test_a_heavy_tail():
    severity = {"family": "pareto", "shape": "2.5", "scale": 1, "step": 1, "discretize": "upper"}
    result = audit(model(binomial(1, 1), severity, upto=400, quantity="stop-loss"), min_digits=13)
    assert (result.passed, result.findings["tail"]["bound"]) == (True, None)
    assert agrees(result.points["reference"][400], mp.zeta(2.5, 402), 40)  # P(S > x) = (x + 2)^-2.5


@pytest.mark.parametrize("rule", ["upper", "lower", "rounding", "unbiased"])
def test_a_light_tail_far_below_any_guard_digits(rule):
    """A geometric sum of exponential claims falls by one ratio from x = 1 on."""
    severity = {"family": "exponential", "rate": 8, "step": 1, "discretize": rule}
    source = model({"family": "geometric", "p": "0.5"}, severity, upto=150, quantity="survival")
    result = audit(source, arithmetic="binary:60", min_digits=14)
    assert result.passed
    assert result.findings["tail"]["bound"] is not None
    first = 1 - sum(values({**source, "quantity": "pmf", "upto": 0}, "convolution", "decimal:28"))
    tail = [real(value) for value in result.points["reference"]]
    assert agrees(tail[0], first, 20)
    assert agrees(tail[150], tail[1] * (tail[2] / tail[1]) ** 149, 38)


def test_a_tail_without_a_bound_gets_the_guard_digits_that_it_needs():
    count = {"family": "d-finite", "coefficients": ["-1e-100", "1"], "initial": ["exp(-1e-100)"]}  # Poisson
    result = audit(model(count, [0, 1], upto=15, quantity="survival"))
    assert (result.summary.reference, result.findings["tail"]["bound"]) == ("proved", None)
    assert agrees(result.points["reference"][15], mp.mpf(10) ** -1600 / mp.factorial(16), 30)


@pytest.mark.parametrize("arithmetic", ["float64", "exact"])
def test_mass_beyond_the_listed_claims_stays_in_the_survival_function(arithmetic):
    source = model(binomial(2, "0.5"), upto=6, quantity="survival")
    source["severity"] = {"pmf": [0, "0.5", "0.25"], "remainder": "beyond"}
    pmf = oracles.compound(oracles.binomial_pmf(2, F(1, 2)), [0, F(1, 2), F(1, 4)], 7)
    assert list(map(F, values(source, None, arithmetic))) == [1 - sum(pmf[: x + 1]) for x in range(7)]


@pytest.mark.parametrize(
    ("severity", "beyond_its_radius"),
    [
        ({"family": "phase-type", "initial": ["0.5", "0.3"], "matrix": [["0.3", "0.2"], ["0.1", "0.2"]]}, 2.6),
        ({"family": "linnik", "alpha": 1, "beta": "1.5", "c": "0.5"}, 3.1),
        ({"family": "gamblers-ruin", "p": "0.9", "capital": 2}, 2.8),
    ],
)
def test_the_pgf_of_an_algebraic_severity(severity, beyond_its_radius):
    source = {"count": {"family": "fixed", "n": 1}, "severity": {**severity, "shift": 1}, "upto": 90}
    total = sum(float(mass) * 1.5**x for x, mass in enumerate(values(source, None, "float64")))
    problem = load_model(source).problem
    assert float(problem.pgf_ceiling(arb(1.5))) == pytest.approx(total, rel=1e-12)
    assert not any(problem.pgf_ceiling(arb(z)).is_finite() for z in (beyond_its_radius, 20))


def test_upto_may_be_left_out():
    assert audit(model(poisson(3), CLAIMS, quantity="cdf")).points["reference"].iloc[-1] > 0.999


def test_stop_loss_needs_a_mean():
    source = model(poisson(1), {"family": "levy", "scale": 1, "step": 1}, upto=9)
    assert audit({**source, "quantity": "survival"}).passed
    with pytest.raises(InputError, match="finite mean, and it is infinite"):
        audit({**source, "quantity": "stop-loss"})


@pytest.mark.parametrize(("count", "first_negative"), [(poisson(3), None), (binomial(3, "0.2"), 4)])
def test_infinite_divisibility(count, first_negative):
    finding = audit(model(count, CLAIMS, upto=30), method="pseudo-poisson", advice=False).findings["divisible"]
    assert finding["first_negative"] == first_negative


def euler_pmf(a, b, q, size):
    a, b, q = map(real, (a, b, q))
    return [mp.qp(a, q) / mp.qp(a * b, q) * a**n * mp.qp(b, q, n) / mp.qp(q, q, n) for n in range(size)]


@pytest.mark.parametrize(
    ("count", "pmf"),
    [
        (poisson(3), oracles.count_pmf(poisson(3), 80)),
        ({"family": "euler", "a": "0.1", "q": "0.5"}, euler_pmf("0.1", "0", "0.5", 60)),
        ({"family": "generalized-euler", "a": "0.1", "b": "0.3", "q": "0.7"}, euler_pmf("0.1", "0.3", "0.7", 60)),
    ],
    ids=["poisson", "euler", "generalized"],
)
@pytest.mark.parametrize("severity", [[0, 1], [0.25, 0.5, 0.25]])
def test_the_series_where_they_converge(count, pmf, severity):
    whole = oracles.compound(pmf, list(map(real, severity)), 120)
    for quantity, method in ("pmf", "series"), ("stop-loss", "series"), ("stop-loss", "paired-series"), ("pmf", None):
        computed = values(model(count, severity, upto=6, quantity=quantity), method, "mp:45")
        assert all(agrees(value, transformed(whole, quantity, 7)(x), 35) for x, value in enumerate(computed)), method


def test_a_convergent_series_can_still_cancel():
    summary = audit(model(poisson(20), [0, 1], upto=30), method="series", advice=False).summary
    assert (summary.stability, summary.cause, summary.first_failure) == ("unstable", "cancellation", 0)


@pytest.mark.parametrize(
    ("count", "first"),
    [
        ({"family": "poisson-lognormal", "mu": 0, "sigma": "0.5"}, "0.369873840565377"),
        ({"family": "euler", "a": "0.6", "q": "0.5"}, "0.204047130653595"),
        ({"family": "geometric", "p": "1/3"}, "0.333333333333333"),
    ],
)
def test_a_divergent_series_is_refused_and_the_default_is_right(count, first):
    source = model(count, [0, 1], upto=20)
    for quantity in "pmf", "stop-loss":
        with pytest.raises(InputError, match="the series diverges"):
            audit({**source, "quantity": quantity}, method="series")
        assert audit({**source, "quantity": quantity}, min_digits=13).passed
    assert f"{audit(source).points['reference'][0]:.15f}" == first


@pytest.mark.parametrize(("mu", "sigma", "n"), [(0, "0.5", 3), (5, "0.1", 0), (-3, 3, 0), (1, 2, 120), (2, "0.001", 9)])
def test_poisson_lognormal_matches_quadrature(mu, sigma, n):
    source = model({"family": "poisson-lognormal", "mu": mu, "sigma": sigma}, ["0.25", "0.75"], upto=n)

    def exponent(z):
        rate = 0.75 * mp.exp(mu + real(sigma) * z)
        return n * mp.log(rate) - rate - z * z / 2

    with mp.workdps(40):
        peak = max((mp.mpf(z) / 20 for z in range(-400, 200)), key=exponent)
        nodes = [peak + d for d in (-14, -4, -1, -0.25, 0, 0.25, 1, 2, 4, 14)]
        integral = mp.quad(lambda z: mp.exp(exponent(z) - exponent(peak)), nodes) * mp.exp(exponent(peak))
    truth = integral / mp.factorial(n) / mp.sqrt(2 * mp.pi)
    assert agrees(values(source, None, "decimal:32")[n], truth, 30)


COUNTS = [
    {**binomial(50, "0.01"), "truncate": 10},
    {**binomial(9, "0.3"), "modify": ["0.1", "0.5"]},
    {**poisson(2), "truncate": 4},
    {"family": "negbin", "alpha": "0.3", "p": "0.7", "p0": "0.2"},
    {"family": "ext-log", "k": 3, "q": "0.3"},
    {"family": "poisson-gig", "psi": 9, "chi": 2, "theta": "2/3"},
    {"family": "poisson-tempered-stable", "lambda": 1, "alpha": "0.6", "sigma": 1, "tau": 4, "m": 1},
    {"family": "poisson-beta", "lambda": 3, "alpha": 2, "beta": 1},
    {"family": "mixture", "weights": ["0.5", "0.25"], "counts": [poisson(1), binomial(4, "0.5")]},
    {"family": "compound", "primary": poisson(1), "secondary": binomial(2, "0.5")},
    {"family": "schroeter", "a": "0.2", "b": 1, "c": "0.5"},
    {"family": "generalized-euler", "a": "0.3", "b": "0.5", "q": "0.5"},
]


@pytest.mark.parametrize("count", COUNTS, ids=lambda count: count["family"])
def test_the_bound_on_a_pgf_and_the_moments_match_sums_over_the_pmf(count):
    source = model(count, [0, 1], upto=150)
    pmf = [real(mass) for mass in values(source, "convolution", "mp:30")]
    with working_precision(128):
        bound = load_model(source).problem.pgf_ceiling(arb(1.5))
        assert (
            float(mp.fsum(mass * real("1.5") ** n for n, mass in enumerate(pmf))) <= float(bound) * (1 + 1e-15) < 1e12
        )
    third = values({**source, "quantity": "moments", "upto": 3}, None, "mp:30")[3]
    assert agrees(third, mp.fsum(n**3 * mass for n, mass in enumerate(pmf)), 25)


@pytest.mark.parametrize("severity", [[1], poisson(0)])
def test_claims_that_are_all_zero_leave_true_zeros(severity):
    result = audit(model({"family": "logarithmic", "q": "0.3"}, severity, upto=2, quantity="survival"))
    assert list(result.points.status) == ["zero"] * 3


def test_a_slow_method_is_not_run_far_past_the_last_point():
    count = {"family": "poisson-gig", "psi": "0.01", "chi": "0.01", "theta": "0.3"}
    result = audit(model(count, [0, 1], upto=2, quantity="survival"), arithmetic="decimal:12")
    psi, theta = mp.mpf("0.01"), mp.mpf("0.3")
    none = (psi / (psi + 2)) ** (theta / 2) * mp.besselk(theta, mp.sqrt(psi * (psi + 2))) / mp.besselk(theta, psi)
    assert result.summary.passed
    assert agrees(result.points.reference[0], 1 - none, 30)
