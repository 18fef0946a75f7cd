import pickle
from fractions import Fraction as F

import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import count_oracles
import oracles
from count_oracles import COUNTS, combination, ext_log, ext_negbin, gig, mp, negbin, number, tempered
from oracles import agrees, binomial, model, poisson
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.distributions.counts.reciprocals import pgf_integral
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import rational
from truedigits.verify import audit
from truedigits.verify.harness.run import Run
from truedigits.verify.inputs.models import load_model
from truedigits.verify.inputs.models.families import build_count

OWN = ("weighted-convolution", "composition", "rescaled", "split", "panjer", "convolution", "by-parts")
ARITHMETICS = [
    ("float64", "fast"),
    ("float32", "plain"),
    ("decimal:25", "fast"),
    ("mp:25", "fast"),
    ("ball:25", "fast"),
]
WITHOUT_ATOM, WITH_ATOM = [0, F(1, 2), F(1, 3), F(1, 6)], [F(1, 8), F(1, 2), 0, F(3, 8)]


def methods(source):
    return [method.name for method in REGISTRY.applicable(load_model(source).problem) if method.name in OWN]


def run(source, method=None, name="float64", kernel="fast"):
    problem = load_model(source).problem
    return REGISTRY.choose(problem, method).run(problem, named_arithmetic(name, kernel=kernel))


def decimals(source, method=None, name="float64", kernel="fast"):
    return list(map(named_arithmetic(name).to_decimal, run(source, method, name, kernel)))


def defining_sum(count, severity, size):
    return oracles.compound(count_oracles.pmf(count, 56), [number(mass) for mass in severity], size)


def all_agree(values, truths, digits):
    return all(agrees(value, truth, digits) for value, truth in zip(values, truths, strict=True))


def midpoint(value):
    return F(str(value)) if not hasattr(value, "mid") else value.str(40, radius=False)


@pytest.mark.parametrize("severity", [WITHOUT_ATOM, WITH_ATOM], ids=["", "atom"])
@pytest.mark.parametrize("name", COUNTS)
def test_every_method_and_arithmetic_matches_the_defining_sum(name, severity):
    source, truths = model(COUNTS[name], severity, upto=11), defining_sum(COUNTS[name], severity, 12)
    for method in methods(source):
        for arithmetic, kernel in ARITHMETICS:
            digits = named_arithmetic(arithmetic).capacity - (4 if method == "panjer" else 2)
            assert all_agree(decimals(source, method, arithmetic, kernel), truths, digits), (method, arithmetic)


@pytest.mark.parametrize("name", COUNTS)
def test_the_default_subtracts_nothing_and_the_model_pickles(name):
    problem = pickle.loads(pickle.dumps(load_model(model(COUNTS[name], WITH_ATOM, upto=80)).problem))
    assert not Run(problem, REGISTRY.choose(problem), named_arithmetic("float64")).mixed_signs


@pytest.mark.parametrize("name", COUNTS)
def test_degenerate_severities_and_the_shortest_runs(name):
    count = COUNTS[name]
    for source in model(count, [1], upto=3), model(count, {**poisson(0)}, upto=3):
        assert all(list(run(source, method)) == [1, 0, 0, 0] for method in methods(source))
    truths = defining_sum(count, WITH_ATOM, 3)
    for upto in 0, 1, 2:
        source = model(count, WITH_ATOM, upto=upto)
        assert all(all_agree(decimals(source, method), truths[: upto + 1], 12) for method in methods(source))


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize("mu", [5, -5], ids=["tiny atom", "nearly all zero"])
def test_an_irrational_atom_far_beyond_any_precision_from_0_or_1(name, mu):
    source = model(COUNTS[name], {"family": "lognormal", "mu": mu, "sigma": "0.05", "step": 1}, upto=3)
    default, direct = run(source, None, "ball:30"), run(source, "convolution", "ball:30")
    assert all(
        a.overlaps(b) and min(a.rel_accuracy_bits(), b.rel_accuracy_bits()) > 80
        for a, b in zip(default, direct, strict=True)
    )


@given(st.integers(2, 6), st.lists(st.integers(0, 4), min_size=1, max_size=4).filter(any), st.integers(0, 3))
def test_extended_counts_at_their_edge_are_exact_in_rationals(k, weights, more):
    severity, size = [0, *(F(weight, sum(weights)) for weight in weights)], 14
    alpha, terms = F(1, 3) - k, [F(1)]
    for n in range(1, size):
        terms.append(terms[-1] * (alpha + n - 1) / n)
    logarithmic = [F(k - 1, k * oracles.comb(n, k)) if n >= k else 0 for n in range(size)]
    binomial_series = [term / -sum(terms[:k]) if n >= k else 0 for n, term in enumerate(terms)]
    for count, pmf in (ext_log(k, 1), logarithmic), (ext_negbin(alpha, k, 0), binomial_series):
        kept = [mass / (1 - sum(pmf[: k + more])) if n >= k + more else 0 for n, mass in enumerate(pmf)]
        source = model({**count, "truncate": k + more}, severity, upto=size - 1)
        for method in methods(source):
            values = [F(str(value)) for value in run(source, method, "exact")]
            assert values == oracles.compound(kept, severity, size), method


@pytest.mark.parametrize(
    "count",
    [
        ext_log(10, "0.01"),
        ext_log(40, "1e-30"),
        ext_negbin("-5.5", 6, "0.999"),
        ext_negbin("-5.000000000001", 6, "0.9999999"),
        ext_negbin("-5.999999999999", 6, "0.2"),
    ],
    ids=str,
)
@pytest.mark.parametrize("severity", [WITHOUT_ATOM, WITH_ATOM], ids=["", "atom"])
def test_the_constants_do_not_cancel(count, severity):
    assert all_agree(
        decimals(model(count, severity, upto=count["k"] + 5)), defining_sum(count, severity, count["k"] + 6), 13
    )


@pytest.mark.parametrize(
    ("named", "density"),
    [
        ({"family": "poisson-levy", "sigma": "1.5"}, lambda y: y**-1.5 * mp.exp(-0.75 / y)),
        ({"family": "poisson-inverse-gamma", "shape": "2.5", "scale": 3}, lambda y: y**-3.5 * mp.exp(-3 / y)),
        (
            {"family": "poisson-inverse-gaussian", "mu": 2, "sigma": "0.5"},
            lambda y: y**-1.5 * mp.exp(-2 * (y - 2) ** 2 / y),
        ),
        (
            {"family": "poisson-inverse-gaussian", "mean": 2, "shape": 4},
            lambda y: y**-1.5 * mp.exp(-((y - 2) ** 2) / (2 * y)),
        ),
        (
            {"family": "poisson-half-integer-gig", "sigma": 2, "tau": "0.5", "m": 2},
            lambda y: y**-3.5 * mp.exp(-y / 2 - 1 / y),
        ),
        (
            {"family": "poisson-reciprocal-gig", "sigma": 2, "tau": "0.5", "m": 1},
            lambda y: y**0.5 * mp.exp(-y / 2 - 1 / y),
        ),
        ({"family": "poisson-gamma", "alpha": 3, "beta": 2}, lambda y: y**2 * mp.exp(-2 * y)),
    ],
    ids=lambda value: value["family"] if isinstance(value, dict) else "",
)
def test_named_poisson_mixtures_match_quadrature(named, density):
    def integral(weight):
        return mp.quad(lambda t: weight(t * t) * density(t * t) * t, [0, 1, 3, mp.inf])

    with mp.workdps(20):
        truths = [integral(lambda y, n=n: (2 * y) ** n * mp.exp(-2 * y)) / mp.factorial(n) for n in range(4)]
        truths = [truth / integral(lambda _: 1) for truth in truths]
    assert all_agree(decimals(model({**named, "lambda": 2}, [0, 1], upto=3)), truths, 13)


@pytest.mark.parametrize("name", ["negbin-beta", "negbin-gamma"])
def test_negative_binomial_mixtures_match_quadrature(name):
    r, p, a, b = (number(COUNTS[name][key]) for key in ("r", "p", "alpha", "beta"))
    odds, is_beta = (1 - p) / p, name == "negbin-beta"

    def mass(n):
        def integrand(t):
            y = t * t
            density = (1 - y) ** (b - 1) / mp.beta(a, b) if is_beta else b**a * mp.exp(-b * y) / mp.gamma(a)
            return 2 * t ** (2 * a - 1) * density * (odds * y) ** n / (1 + odds * y) ** (n + r)

        return mp.binomial(n + r - 1, n) * mp.quad(integrand, [0, 1] if is_beta else [0, 1, 3, 9])

    with mp.workdps(20):
        assert all_agree(decimals(model(COUNTS[name], [0, 1], upto=3)), map(mass, range(4)), 13)


@pytest.mark.parametrize("i", [1, 2, 3])
@pytest.mark.parametrize(
    "count",
    [
        {**poisson(5), "truncate": 2},
        poisson(3),
        {**poisson("1e-20"), "truncate": 1},
        {**negbin(2, "0.6"), "truncate": 1},
        negbin("2.5", "0.6"),
        {**ext_negbin("-1.5", 2, "0.6"), "truncate": 3},
        {"family": "logarithmic", "q": "0.4", "truncate": 2},
        {**ext_log(3, "0.4"), "truncate": 4},
        {**poisson(2), "p0": "0.3"},
        binomial(5, "0.3"),
        COUNTS["poisson-beta"],
    ],
    ids=str,
)
def test_lemmas_6_3_to_6_6(count, i):
    truth = sum(mass / (n + i) for n, mass in enumerate(count_oracles.pmf(count, 80)))
    with working_precision(150):
        assert agrees(midpoint(pgf_integral(build_count(count), i, rational(1), rational(0))), truth, 22)


def test_a_combination_of_heavy_tails_is_normalised_in_closed_form():
    """The sum of 1 / (n (n - 1) (n + 1)) from n = 2 is 1/4."""
    values = run(model(combination([0, 0, 0], [0], [1], ext_log(2, 1)), [0, 1], upto=5), None, "exact")
    assert [F(str(value)) for value in values] == [0, 0, 0, F(4, 6), F(4, 24), F(4, 60)]


@pytest.mark.parametrize(("i", "x"), [(1, "1"), (3, "1"), (2, "0.999")])
def test_a_tail_too_heavy_to_sum_is_integrated(i, x):
    with working_precision(100):
        found = pgf_integral(build_count({"family": "poisson-levy", "sigma": 2}), i, rational(x), 1 - rational(x))
        truth = mp.quad(lambda s: 2 * s * (1 - s * s) ** (i - 1) * mp.exp(-2 * s), [mp.sqrt(1 - mp.mpf(x)), 1])
        assert found.contains(arb(str(truth)))
        assert found.rel_accuracy_bits() > 60


def test_a_weight_at_its_lower_bound_gives_true_zeros():
    """a + b j / n with a = 0.1, b = -0.1 and j = n = 3 is -1.4e-17 in float64."""
    values = run(model(combination(["0.5"], ["0.1"], ["-0.1"], poisson(1)), [0, 0, 0, 1], upto=6))
    assert values[3] == 0
    assert values[6] > 0


def test_a_deep_truncation_keeps_its_digits():
    with mp.workdps(60):
        terms = [1 / mp.factorial(n) for n in range(300, 340)]
        truths = [term / sum(terms) for term in terms[:4]]
    source = model({**poisson(1), "truncate": 300}, [0, 1], upto=303)
    assert all(all_agree(decimals(source, method)[300:], truths, 12) for method in methods(source))


LARGE = {
    "poisson": (poisson(100_000), 113_000, lambda n: mp.exp(n * mp.log(75_000) - 75_000 - mp.loggamma(n + 1))),
    "negbin": (
        negbin(40_000, "1/3"),
        75_000,
        lambda n: mp.binomial(39_999 + n, n) * mp.mpf("0.4") ** 40_000 * mp.mpf("0.6") ** n,
    ),
    "zero-modified": (
        {**poisson(4000), "p0": "0.5"},
        6000,
        lambda n: mp.exp(n * mp.log(3000) - 3000 - mp.loggamma(n + 1)) / 2 + (n == 0) / 2,
    ),
}


@pytest.mark.parametrize("method", [None, "split"])
@pytest.mark.parametrize("name", LARGE)
def test_large_portfolios_keep_nine_digits_wherever_they_are_in_range(name, method):
    count, upto, mass = LARGE[name]
    values = run(model(count, ["0.25", "0.75"], upto=upto), method)
    truths = {n: truth for n in range(0, upto, 97) if (truth := mass(n)) > mp.mpf("2.3e-308")}
    assert len(truths) > 40
    assert min(truths.values()) < 1e-280
    assert all_agree(values[list(truths)], truths.values(), 9)


@pytest.mark.parametrize(("arithmetic", "kernel"), [("float64", "plain"), ("float32", "fast"), ("float64", "fast")])
@pytest.mark.parametrize(
    "count", [poisson(900), negbin(1500, "0.6"), {**tempered("0.5", 800, 2), "lambda": 30_000}], ids=str
)
def test_the_carried_exponent_with_a_long_severity(count, arithmetic, kernel):
    source = model(count, {"family": "gamma", "shape": 4, "scale": "0.5", "step": 1}, upto=1500)
    method = "rescaled" if "rescaled" in methods(source) else None
    ar = named_arithmetic(arithmetic)
    pairs = zip(run(source, method, arithmetic, kernel), run(source, method and "panjer", "ball:20"), strict=True)
    errors = [abs(value / float(truth) - 1) for value, truth in pairs if truth > 10 ** ar.normal_range[0]]
    assert len(errors) > 30
    assert max(errors) < 10.0 ** (4 - ar.capacity)


def test_panjer_stays_the_default_until_it_underflows():
    defaults = [REGISTRY.choose(load_model(model(poisson(mean), upto=9)).problem).name for mean in (5, 708, 709)]
    assert defaults == ["panjer", "panjer", "rescaled"]
    assert not run(model(poisson(1000), [0, 1], upto=1100), "panjer").any()


@pytest.mark.parametrize("k", [5, 100])
def test_a_truncated_large_portfolio_does_not_underflow(k):
    values = run(model({**poisson(2000), "truncate": k}, [0, 1], upto=800))[600::50]
    assert all_agree(values, [mp.exp(-2000) * mp.mpf(2000) ** n / mp.factorial(n) for n in range(600, 801, 50)], 12)


def test_a_sum_of_compounds_on_different_lattices():
    parts = [(COUNTS["ext-log"], WITH_ATOM, 2), (binomial(3, "0.5"), WITHOUT_ATOM, 3), (poisson(2), WITH_ATOM, 1)]
    truths = [1]
    for count, severity, stride in parts:
        spread = [0] * 13
        spread[::stride] = defining_sum(count, severity, 12 // stride + 1)
        truths = oracles.convolve(truths, spread, 13)
    tables = [{"count": count, "severity": {"pmf": pmf, "step": F(stride, 4)}} for count, pmf, stride in parts]
    source = {"upto": 12, "compound": tables}
    assert methods(source) == ["by-parts", "convolution", "panjer"]
    assert load_model(source).problem.step == rational("1/4")
    for method in methods(source):
        assert all_agree(decimals(source, method, "mp:25"), truths, 22)


@pytest.mark.parametrize(
    ("count", "message"),
    [
        (ext_negbin("-0.5", 2, "0.5"), "alpha must be strictly between -k and 1 - k, here -2 and -1"),
        (ext_negbin(-1, 1, "0.5"), "alpha must be strictly"),
        (ext_negbin("-0.5", 1, 1), "p must be"),
        (ext_negbin("0.5", 0, "0.5"), "k must be 1 or more"),
        (ext_log(1, 1), "q must be strictly"),
        (ext_log(2, 0), "q must be"),
        (tempered(1, 1, 0), "alpha must be strictly between 0 and 1"),
        (tempered("0.5", -1, 0), "tau must be"),
        (tempered("0.5", 1, -1), "m must be"),
        (tempered("0.5", 1, 10**6), "past the limit"),
        ({**gig(1), "chi": 0}, "chi must be greater than 0"),
        ({"family": "poisson-inverse-gamma", "shape": 2, "scale": 1}, "shape must be one of 1/2"),
        ({"family": "poisson-inverse-gaussian", "mu": 2}, "shape or `sigma` must be given"),
        ({**COUNTS["laplace-haag"], "lambda": 5}, "makes a probability negative"),
        ({**COUNTS["laplace-haag"], "M": 5}, "M must be at least m"),
        ({**binomial(3, "0.5"), "truncate": 4}, "truncate or `modify` leaves too little"),
        ({**poisson(1), "truncate": -1}, "truncate must be 0 or more"),
        ({**poisson(1), "modify": ["0.6", "0.5"]}, "modify must sum to at most 1"),
        ({**poisson(1), "modify": ["0.1"], "p0": 0}, "modify cannot stand beside"),
        ({**COUNTS["mixture"], "weights": ["0.7", "0.4"]}, "weights must sum to at most 1, not 1.1"),
        ({**COUNTS["mixture"], "weights": [1]}, "weights has 1 entries"),
        ({"family": "sum", "counts": []}, "counts is empty"),
        ({"family": "sum", "counts": [poisson(1), poisson(-1)]}, r"counts\[1\] is at fault: lambda must be"),
        (combination([0], [1], [-2], poisson(1)), r"beta\[0\] must be at least -1 alpha\[0\]"),
        (combination([0, 0], [1], [0], poisson(1)), r"counts\[0\] must never be below 1. Give it `truncate = 1`"),
        (combination([0], [0], [0], poisson(1)), "give no weight"),
        (combination([0], [1], [-1], poisson(0)), "give no weight"),
        (combination([], [1], [0], poisson(1)), "head must list"),
    ],
)
def test_a_parameter_outside_a_theorem_is_named(count, message):
    with pytest.raises(InputError, match=f"count.*{message}"):
        load_model(model(count, upto=3))


def test_claims_whose_mass_above_zero_underflows_leave_the_first_point_alone():
    count = {"family": "poisson-gig", "psi": 1, "chi": 1, "theta": "0.3"}
    result = audit(model(count, ["0." + "9" * 400, "1e-400"], upto=3), method="composition")
    assert result.summary.passed
    assert result.points.value[0] == 1
