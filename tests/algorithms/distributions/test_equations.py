"""Counts and severities of every kind, against Cauchy's integral of their generating functions in closed form."""

import pickle
from decimal import Decimal
from fractions import Fraction as F
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracles
from oracles import agrees, binomial, model, mp, poisson, real
from running import values
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.verify import InputError, audit, derive
from truedigits.verify.inputs.models import load_model

SIZE, NODES = 32, 80
RADIUS = mp.mpf(1) / 10
r = lambda text: real(F(text))  # noqa: E731


def negbin(alpha, p, **keys):
    return {"family": "negbin", "alpha": alpha, "p": p, **keys}


def nb(alpha, p):
    return lambda z: (r(p) / (1 - (1 - r(p)) * z)) ** r(alpha)


def modified(pgf, p0):
    return lambda z: r(p0) + (1 - r(p0)) * (pgf(z) - pgf(0)) / (1 - pgf(0))


def own_count(coefficients, initial, **keys):
    return {"family": "d-finite", "coefficients": coefficients, "initial": initial, **keys}


def own_severity(equation, **keys):
    return {"family": "algebraic", "equation": equation, **keys}


def phase_type_pgf(z):
    matrix = mp.matrix([[r("0.5"), r("0.2")], [r("0.1"), r("0.3")]])
    exits = mp.lu_solve(mp.eye(2) - z * matrix, mp.matrix([r("0.3"), r("0.6")]))
    return r("0.1") + z * (r("0.6") * exits[0] + r("0.3") * exits[1])


def gig_pgf(z):
    """With theta = -3/2 the Bessel function is elementary."""
    shape = lambda s: (1 + mp.sqrt(2 * s)) * mp.exp(-mp.sqrt(2 * s))  # noqa: E731
    return shape(r("3.5") - 2 * z) / shape(r("1.5"))


PHASE_TYPE = {"family": "phase-type", "initial": ["0.6", "0.3"], "matrix": [["0.5", "0.2"], ["0.1", "0.3"]]}
TWO_SUMS = "(y * (1 - 0.99999 * z) - 0.000015)^2 * (4 - 3 * z) = 0.000005^2"  # to 1 and to 2, slowly
SEVERITIES = {
    "pmf": ({"pmf": ["0.2", 0, "0.5", "0.3"]}, lambda z: (2 + 5 * z**2 + 3 * z**3) / 10),
    "geometric": ({"family": "geometric", "p": "0.4", "shift": 1}, lambda z: z * nb(1, "0.4")(z)),
    "negbin": (negbin("2/3", "0.4"), nb("2/3", "0.4")),
    "modified": (negbin("1/2", "0.4", p0="0.1", shift=1), lambda z: z * modified(nb("1/2", "0.4"), "0.1")(z)),
    "rational atom": (negbin("1/2", "1/4", p0=0), modified(nb("1/2", "1/4"), 0)),
    "binomial": (binomial(3, "0.25"), lambda z: ((3 + z) / 4) ** 3),
    "phase-type": (PHASE_TYPE, phase_type_pgf),
    "mittag-leffler": (
        {"family": "mittag-leffler", "alpha": "2/3", "c": 2},
        lambda z: 1 / (1 + 2 * (1 - z) ** r("2/3")),
    ),
    "linnik": (
        {"family": "linnik", "alpha": "1/2", "beta": "3/2", "shift": 1},
        lambda z: z * (1 + mp.sqrt(1 - z)) ** r("-3/2"),
    ),
    "gambler": (
        {"family": "gamblers-ruin", "p": "0.6", "capital": 2},
        lambda z: ((1 - mp.sqrt(1 - r("0.96") * z)) / r("0.8")) ** 2,
    ),
    "own": (own_severity("(1 - (1 - q) * z) * y^3 = q", parameters={"q": "2/5"}), nb("1/3", "0.4")),
    "own, repeated root": (own_severity("y^2 = 0.4 * z^4 / (1 - 0.6 * z)"), lambda z: z**2 * nb("1/2", "0.4")(z)),
    "own, chosen": (own_severity("(y - z) * (2 * y - z - z^2)", branch=[0, "0.5"]), lambda z: (z + z**2) / 2),
}
COUNTS = {
    "poisson": (poisson(2), lambda z: mp.exp(2 * (z - 1))),
    "negbin": (negbin("1/2", "1/3"), nb("1/2", "1/3")),
    "binomial": (binomial(20, "0.3"), lambda z: (r("0.7") + r("0.3") * z) ** 20),
    "certain": (binomial(11, 1), lambda z: z**11),
    "logarithmic": ({"family": "logarithmic", "q": "0.6"}, lambda z: mp.log(1 - r("0.6") * z) / mp.log(r("0.4"))),
    "modified": ({**poisson(2), "p0": "0.3"}, modified(lambda z: mp.exp(2 * (z - 1)), "0.3")),
    "truncated": ({**poisson(1), "truncate": 2}, lambda z: (mp.exp(z) - 1 - z) / (mp.e - 2)),
    "gig": ({"family": "poisson-gig", "psi": "1.5", "chi": 2, "theta": "-3/2"}, gig_pgf),
    "half-integer": ({"family": "poisson-half-integer-gig", "sigma": 2, "tau": "0.75", "m": 1}, gig_pgf),
    "beta": ({"family": "poisson-beta", "lambda": 3, "alpha": 2, "beta": 1}, lambda z: mp.hyp1f1(2, 3, 3 * (z - 1))),
    "sum": ({"family": "sum", "counts": [poisson(1), negbin(2, "0.5")]}, lambda z: mp.exp(z - 1) * nb(2, "0.5")(z)),
    "mixture": (
        {"family": "mixture", "weights": ["0.5", "0.25"], "counts": [poisson(1), negbin(2, "0.5")]},
        lambda z: (1 + 2 * mp.exp(z - 1) + nb(2, "0.5")(z)) / 4,
    ),
    "compound": (
        {"family": "compound", "primary": poisson(1), "secondary": negbin(1, "0.5")},
        lambda z: mp.exp(nb(1, "0.5")(z) - 1),
    ),
    "sundt": ({"family": "sundt", "a": [0, 0], "b": [1, 1]}, lambda z: mp.exp(z + z**2 / 2 - r("1.5"))),
    "own": (own_count(["-1", "2 * (3 - 2 * z)"], "3^(-1/4)"), nb("1/4", "1/3")),
    "own, order 2": (own_count([-4, 0, 1], [1, 0], remainder="normalize"), lambda z: mp.cosh(2 * z) / mp.cosh(2)),
    "own, heavy": (own_count([0, "-1/2", "1 - z"], [0, "1/2"]), lambda z: 1 - mp.sqrt(1 - z)),
}


@cache
def turns():
    return mp.unitroots(NODES)


def taylor(pgf):
    samples = [pgf(RADIUS * turn) for turn in turns()]
    sums = (mp.fdot(samples, [turns()[-k * n % NODES] for k in range(NODES)]).real for n in range(SIZE))
    return [mp.chop(total / NODES / RADIUS**n, mp.mpf(10) ** -70) for n, total in enumerate(sums)]


def assert_right(count, severity, methods):
    source = model(count[0], severity[0], upto=SIZE - 1)
    truths = taylor(lambda z: count[1](severity[1](z)))
    for method in methods:
        assert all(map(agrees, values(source, method, "mp:110"), truths, [50] * SIZE)), method


@pytest.mark.parametrize("name", SEVERITIES)
def test_every_severity_by_every_method(name):
    assert_right(COUNTS["negbin"], SEVERITIES[name], ["d-finite", "panjer", "convolution"])


@pytest.mark.parametrize("severity", ["pmf", "negbin"])
@pytest.mark.parametrize("name", COUNTS)
def test_every_count(name, severity):
    assert_right(COUNTS[name], SEVERITIES[severity], ["d-finite", "convolution"])


@pytest.mark.parametrize(("count", "severity"), [(poisson(2), negbin("2/3", "0.4")), (binomial(20, "0.3"), PHASE_TYPE)])
def test_models_outside_the_paper_agree_with_panjer_at_50_digits(count, severity):
    source = model(count, severity, upto=300)
    assert all(map(agrees, values(source, "d-finite", "mp:200"), values(source, "panjer", "mp:200"), [50] * 301))


@settings(max_examples=25)
@given(
    st.integers(0, 7),
    st.fractions(0, 1, max_denominator=4),
    st.lists(st.integers(0, 3), min_size=1, max_size=5).filter(any),
)
def test_exact_in_rationals_also_past_zeros_of_the_leading_coefficient(n, p, weights):
    severity = [F(weight, sum(weights)) for weight in weights]
    computed = values(model(binomial(n, p), severity, upto=35), "d-finite", "exact")
    assert computed == oracles.compound(oracles.binomial_pmf(n, p), severity, 36)


def test_the_recurrence_starts_past_a_zero_of_its_leading_coefficient():
    result = derive(model(binomial(5, 1), SEVERITIES["geometric"][0], upto=20))
    assert (result.start, result.order, [float(a) for a in result.initial]) == (5, 1, [0, 0, 0, 0, 0, 0.01024])


@pytest.mark.parametrize("arithmetic", ["float32", "float64", "decimal:30", "binary:80", "ball:40"])
def test_every_arithmetic(arithmetic):
    count, severity = COUNTS["poisson"], SEVERITIES["gambler"]
    computed = values(model(count[0], severity[0], upto=SIZE - 1), "d-finite", arithmetic)
    digits = named_arithmetic(arithmetic).capacity - 3
    assert all(map(agrees, computed, taylor(lambda z: count[1](severity[1](z))), [digits] * SIZE))


@pytest.mark.parametrize("name", ["phase-type", "gambler", "own", "own, repeated root", "own, chosen"])
def test_moments_of_a_severity(name):
    table, pgf = SEVERITIES[name]
    problem = pickle.loads(pickle.dumps(load_model(model(poisson(1), table)).problem))
    truths = [mp.diff(lambda t: pgf(mp.exp(t)), 0, n) for n in range(4)]
    assert all(agrees(F(str(m)), truth, 30) for m, truth in zip(problem.severity.moments(4), truths, strict=True))
    assert agrees(F(str(problem.severity.mean())), truths[1], 30)


@pytest.mark.parametrize(
    "severity",
    [SEVERITIES["linnik"][0], {"family": "gamblers-ruin", "p": "0.5"}, own_severity("2 * y = z + y^2")],
    ids=lambda table: table["family"],
)
def test_an_infinite_mean_is_reported(severity):
    result = audit(model(poisson(1), severity, upto=30))
    assert (result.summary.reference, result.risk["status"][0]) == ("proved", "infinite")


def test_a_slow_count_of_first_order_is_normalised():
    count = own_count(["-1 - 0.99999 * z", "z * (1 - 0.99999 * z)"], [0, 1], remainder="normalize")  # 1 + NegBin(2, p)
    result = audit(model(count, [0, 1], upto=3))
    assert (result.points["reference"][1], result.risk["reference"][0]) == (Decimal("1e-10"), 199_999)


def test_what_is_taken_on_trust_is_said():
    nested = {"family": "sum", "counts": [poisson(1), COUNTS["own, heavy"][0]]}
    first, second = audit(model(nested, SEVERITIES["own"][0], upto=5)).notes
    assert first.endswith("is negative, and that they sum to 1.")
    assert second.endswith("is negative.")


def test_the_mean_of_a_users_count_is_proved_or_unresolved():
    risk = audit(model(COUNTS["own, order 2"][0], [0, 1], upto=20)).risk
    assert agrees(risk["reference"][0], 2 * mp.tanh(2), 30)
    assert audit(model(COUNTS["own, heavy"][0], [0, 1], upto=20)).risk["status"][0] == "unresolved"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({**PHASE_TYPE, "matrix": [["0.5", "0.6"], [0, 0]]}, r"matrix\[0\] sums to 1.1"),
        ({**PHASE_TYPE, "matrix": [[0, 1], [1, 0]]}, "never leaves"),
        ({**PHASE_TYPE, "matrix": [[0, 0]]}, "a row and a column for each"),
        ({**PHASE_TYPE, "matrix": [[0, "x"], [0, 0]]}, r"matrix\[0\] has an entry that must be a number"),
        ({**PHASE_TYPE, "matrix": 3}, "must be a list"),
        ({"family": "gamblers-ruin", "p": "0.4"}, "ruin is certain"),
        ({"family": "linnik", "alpha": 2, "beta": 1}, "alpha must be"),
        (own_severity("y = 0.4 * z + 0.6 * y^2"), "sum to 0.666667"),
        (own_severity("y * (1 - 1.00001 * z)^2 = 0.00001^2"), "sum to more than 1"),
        (own_severity(TWO_SUMS, branch="0.0000175"), "sum to more than 1"),
        (own_severity("y = 2 * z - z^2"), "does not define a distribution"),
        (own_severity("2 * y = z"), "do not sum to 1"),
        (own_severity("y^2 = z"), "no power series"),
        (own_severity("(y - z) * (y - z^2)"), r"branch must list P\(0..1\)"),
        (own_severity("y = z", branch=[0, "0.5"]), "that solution has 1"),
        (own_severity("y = sqrt(z)"), "whole powers"),
        (own_severity("y = z^0.5"), "clears the root"),
        (own_severity("y = z^(10^9)"), "past the limit"),
        (own_severity("z = 1"), "has no y"),
        (own_severity("y = __import__('os')"), "unknown function"),
        (own_severity("y = z", parameters={"z": 1}), "other than y and z"),
    ],
)
def test_bad_severities(table, message):
    with pytest.raises(InputError, match=f"^severity.*{message}"):
        load_model(model(poisson(1), table))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (own_count([-2, 1], "0.1353"), "sum to 0.9997"),
        (own_count(["-0.99999", "1 - 0.99999 * z"], "0.00002"), "sum to 2"),
        (own_count(["-1.00001", "1 - 1.00001 * z"], "0.00001"), "zero or infinite at z = 0.99999"),
        (own_count([-2, 1], ["exp(-2)", "0.27"]), r"contradicts the equation at P\(1\)"),
        (own_count([-4, 0, 1], [1]), r"must list P\(0..1\)"),
        (own_count([2, 1], "exp(2)", remainder="normalize"), "does not define a distribution"),
        (own_count(["-100.5", "3 + z"], 1, remainder="normalize"), "does not define a distribution"),
        (own_count([1, "z"], 1), "no power series but zero"),
        (own_count([1, 0], 1), "not end in 0"),
        (own_count([-2, 1], "1/0"), "divides by zero"),
        (own_count([0, "-1/2", "1 - z"], [0, 1], remainder="normalize"), "cannot normalise"),
    ],
)
def test_bad_counts(table, message):
    with pytest.raises(InputError, match=f"^count.*{message}"):
        load_model(model(table))
