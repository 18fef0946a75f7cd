from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import agrees, binomial, model, mp, poisson, real
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.interfaces import Rank
from truedigits.verify.inputs.models import load_model

COUNTS = [
    poisson("2.5"),
    binomial(7, "0.4"),
    {"family": "negbin", "alpha": "0.3", "p": "0.6"},
    {"family": "geometric", "p": "0.55"},
    {"family": "logarithmic", "q": "0.45"},
]
SEVERITIES = [[0, F(1, 2), F(1, 3), F(1, 6)], [F(3, 10), F(1, 2), F(1, 5)], [F(1, 4), 0, F(1, 4), 0, F(1, 2)]]


def exact_methods(source):
    """Those kept only for comparison are approximate or unstable, and have tests of their own."""
    return [method for method in REGISTRY.applicable(load_model(source).problem) if method.rank < Rank.CLASSICAL]


def run(source, method, name, kernel="fast"):
    problem, ar = load_model(source).problem, named_arithmetic(name, kernel=kernel)
    return ar, REGISTRY.choose(problem, method).run(problem, ar)


@pytest.mark.parametrize("severity", SEVERITIES)
@pytest.mark.parametrize("p0", [None, 0, "0.9"])
@pytest.mark.parametrize("count", COUNTS, ids=lambda count: count["family"])
def test_every_method_and_arithmetic_matches_the_defining_sum(count, p0, severity):
    count = count if p0 is None else {**count, "p0": p0}
    source = model(count, severity, upto=12)
    truths = oracles.compound(oracles.count_pmf(count, 90), [real(F(mass)) for mass in severity], 13)
    for method in exact_methods(source):
        for name in "float64", "float32", "binary:120", "decimal:40", "mp:40", "ball:40":
            for kernel in "fast", "plain":
                ar, values = run(source, method.name, name, kernel)
                for value, truth in zip(values, truths, strict=True):
                    assert agrees(ar.to_decimal(value), truth, ar.capacity - 2), (method.name, name, kernel)


@given(
    st.integers(0, 9),
    st.fractions(0, 1, max_denominator=12),
    st.lists(st.integers(0, 5), min_size=1, max_size=6).filter(any),
    st.sampled_from([None, F(0), F(1, 3), F(1)]),
)
def test_binomial_methods_are_exact_in_rationals(n, p, weights, p0):
    severity = [F(weight, sum(weights)) for weight in weights]
    count, pmf = binomial(n, p), oracles.binomial_pmf(n, p)
    if p0 is not None and n * p:
        count, pmf = {**count, "p0": p0}, [p0, *(mass * (1 - p0) / (1 - pmf[0]) for mass in pmf[1:])]
    source = model(count, severity, upto=50)
    for method in exact_methods(source):
        _, values = run(source, method.name, "exact")
        assert [F(str(value)) for value in values] == oracles.compound(pmf, severity, 51), method.name


def test_negative_binomial_with_mass_at_zero_starts_at_its_pgf():
    _, values = run(model({"family": "negbin", "alpha": 2, "p": "0.5"}, SEVERITIES[1], upto=3), "panjer", "exact")
    assert str(values[0]) == "100/289"  # 0.34602...


def test_zero_modification_does_not_cancel():
    """Form (86) would subtract two numbers that agree to 20 digits here."""
    _, values = run(model({**poisson(50), "p0": "0.5"}, [0, 1], upto=60), "panjer", "float64")
    assert all(map(agrees, values, oracles.count_pmf({**poisson(50), "p0": "0.5"}, 61), [14] * 61))


def test_zero_truncation_with_an_atom_far_below_any_precision():
    severity = {"family": "lognormal", "mu": 5, "sigma": "0.01", "step": 1}
    ar, values = run(model({**poisson(2), "p0": 0}, severity, upto=2), "panjer", "ball:40")
    atom = mp.ncdf((mp.log(0.5) - 5) * 100)
    assert agrees(ar.to_decimal(values[0]), mp.expm1(2 * atom) / mp.expm1(2), 38)
    assert values[0].rel_accuracy_bits() > 120


@pytest.mark.parametrize("count", [poisson(0), binomial(0, "0.5"), binomial(4, 0), {"family": "geometric", "p": 1}])
def test_no_claims(count):
    source = model(count, upto=3)
    for method in exact_methods(source):
        assert list(run(source, method.name, "float64")[1]) == [1, 0, 0, 0]


@pytest.mark.parametrize("count", COUNTS[1:], ids=lambda count: count["family"])
def test_discrete_family_as_a_shifted_severity(count):
    ar, values = run(model(poisson(2), {**count, "shift": 2}, upto=45), "panjer", "mp:40")
    truths = oracles.compound(oracles.count_pmf(poisson(2), 24), [0, 0, *oracles.count_pmf(count, 44)], 46)
    assert all(agrees(ar.to_decimal(value), truth, 38) for value, truth in zip(values, truths, strict=True))
