"""Audits of users' own recurrences."""

import math
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import ROOT, agrees, mp, recurrence
from truedigits.verify import InputError, audit, functions

EXAMPLE_3 = ["1", "-3/16"]


def references(result):
    return dict(zip(result.points["x"], result.points["reference"], strict=True))


def test_example_3_dominant_is_stable_despite_its_inflation():
    result = audit(recurrence(EXAMPLE_3, {1: "3/4", 2: "9/16"}, 500))
    assert (result.summary.stability, result.passed) == ("stable", True)
    assert {f"{factor:.4f}" for factor in result.points["inflation"][2:]} == {"1.6667"}
    assert agrees(references(result)[500], F(3, 4) ** 500, 40)


@pytest.mark.parametrize("arithmetic", ["float64", "decimal:10", "decimal:20"])
def test_example_3_subordinate_is_unstable_even_where_nothing_rounds(arithmetic):
    result = audit(ROOT / "examples/subordinate.toml", arithmetic=arithmetic)
    assert result.summary.stability == "unstable"
    assert result.summary.cause == (None if arithmetic == "float64" else "cancellation")
    held = result.points[result.points["digits"] > 0]
    assert ((held["digits"] - held["predicted_digits"]).abs() <= 2).all()


def test_table_3_digit_for_digit():
    points = audit(ROOT / "examples/subordinate.toml", arithmetic="decimal:5", rounding="half-up").points.set_index("x")
    assert [float(points["value"][x]) for x in (5, 10, 20, 50)] == [0.0009763, 0.8781e-6, -0.42568e-8, -0.76036e-12]


@pytest.mark.parametrize(("name", "stability"), [("i", "unstable"), ("k", "strongly stable")])
def test_example_6(name, stability):
    result = audit(ROOT / f"examples/bessel-{name}.toml")
    assert (result.summary.stability, result.passed, result.summary.reference) == (stability, name == "k", "proved")
    assert all(agrees(value, getattr(mp, f"bessel{name}")(x, 2), 30) for x, value in references(result).items())
    held = result.points[result.points["digits"] > 0]
    assert ((held["digits"] - held["predicted_digits"]).abs() <= 2).all()


def test_example_4_has_a_source():
    result = audit(recurrence(["1"], {0: 1}, 60, source="-0.5^x"), arithmetic="decimal:8")
    assert (result.summary.stability, result.summary.cause) == ("unstable", "cancellation")
    assert agrees(references(result)[60], F(1, 2**60), 40)


def test_backward_runs_down_and_fails_first_at_the_top():
    """Example 1, reversed: (8) from the true g(9) and g(10)."""
    g = oracles.compound([F(10**n, math.factorial(n)) for n in range(11)], [0, F(19, 20), F(1, 20)], 11)
    initial = {x: f"exp(-10) * {g[x]}" for x in (9, 10)}
    result = audit(recurrence(["-9.5", "x + 2"], initial, 0, direction="backward"), arithmetic="decimal:9")
    assert list(result.points["x"]) == list(range(11))
    assert agrees(references(result)[0], mp.exp(-10), 30)
    assert result.summary.first_failure == result.points["x"][result.points["digits"] < 6].max() > 0
    assert f"{result.points['inflation'][8]:.2f}" == "22.71"  # Table 4


def test_bessel_i_is_strongly_stable_backward():
    initial = {30: "besseli(30, 2)", 31: "besseli(31, 2)"}
    result = audit({"recurrence": {"coefficients": ["x + 1", 1], "initial": initial, "direction": "backward"}})
    assert (result.summary.stability, result.passed) == ("strongly stable", True)
    assert agrees(references(result)[0], mp.besseli(0, 2), 40)


@pytest.mark.parametrize(
    "coefficient", ["mean * j / x * f(j)", lambda j, x: 3 * j / x * ([0, F(1, 2), F(1, 2)][j] if j < 3 else 0)]
)
def test_infinite_order(coefficient):
    table = {"coefficient": coefficient, "initial": {0: "exp(-mean)"}, "parameters": {"mean": 3, "f": [0, 0.5, 0.5]}}
    result = audit({"upto": 30, "recurrence": table}, parallel=True)
    truths = oracles.compound(oracles.count_pmf(oracles.poisson(3), 31), [0, 0.5, 0.5], 31)
    assert all(agrees(value, truths[x], 40) for x, value in references(result).items())
    assert result.summary.processes == (1 if callable(coefficient) else 2)


@given(
    st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=1, max_size=3),
    st.lists(st.integers(-2, 2), min_size=4, max_size=4),
    st.booleans(),
)
def test_random_recurrences_match_rationals(coefficients, start, backward):
    order = len(coefficients)
    walk = range(25, -1, -1) if backward else range(26)
    g = {x: F(value, 3) for x, value in zip(walk[:order], start, strict=False)}
    source = recurrence(
        [f"{a} + {b} / (x + 1)" for a, b in coefficients],
        dict(g),
        walk[-1],
        source=f"{start[-1]} / 7",
        direction="backward" if backward else "forward",
    )
    for x in walk[order:]:
        terms = ((a + F(b, x + 1)) * g[x - j * walk.step] for j, (a, b) in enumerate(coefficients, 1))
        g[x] = sum(terms) + F(start[-1], 7)
    result = audit(source)
    assert result.summary.reference == "proved"
    assert all(agrees(value, g[x], 30) for x, value in references(result).items())


def test_callables_stay_exact():
    coefficients = [lambda x: -2 * (x - 1) / 3, lambda x: F(x, x) + x % 1]
    result = audit(recurrence(coefficients, dict.fromkeys((0, 1), lambda x: functions.besseli(x, 3)), 40))
    assert agrees(references(result)[40], mp.besseli(40, 3), 30)
    assert not result.notes


def test_a_callable_that_returns_floats_is_pointed_out():
    result = audit(recurrence([lambda x: 1 / math.factorial(x)], {0: 1}, 5))
    assert "returned a Python float" in result.notes[0]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (math.exp, "in place of `math`"),
        (lambda x: 1 / (x - 3), "divides by zero at x = 3"),
        (lambda x: [1, 2][x], "x = 2: raised IndexError"),
        (lambda x: None, "must be a number"),
        (lambda x: mp.mpf(2), "must be a number"),
    ],
)
def test_a_faulty_callable_is_named(function, message):
    with pytest.raises(InputError, match=message):
        audit(recurrence([function], {0: 1}, 5))


def test_overflow():
    result = audit(recurrence(["10^(100 * (9 - 2 * x) / abs(9 - 2 * x))"], {0: 1}, 8))
    assert list(result.points["status"]) == ["ok"] * 4 + ["out-of-range"] + ["lost"] * 4
    assert (result.summary.first_failure, result.summary.cause) == (5, "overflow")


def test_an_ordinary_number_in_place_of_a_tiny_one_fails():
    s = audit(recurrence(["3"], {0: "0.1"}, 1, source="1e-400 - 0.3")).summary
    assert (s.passed, s.first_failure, s.cause) == (False, 1, "cancellation")


def test_an_oscillating_solution_is_stable_and_its_steady_error_is_predicted():
    result = audit(recurrence(["2 * cos(1)", "-1"], {0: 1, 1: "cos(1)"}, 1000))
    assert result.summary.stability == "stable"
    assert agrees(references(result)[1000], mp.cos(1000), 30)
    assert ((result.points["digits"] - result.points["predicted_digits"]).abs() <= 2).mean() > 0.95


def test_missing_a_zero_of_the_solution_is_cancellation():
    summary = audit(recurrence([1], {0: "0.5"}, 9, source="-0.1"), advice=False).summary
    assert (summary.first_failure, summary.cause) == (5, "cancellation")
