"""A reference is labelled for the evidence that it has."""

from fractions import Fraction as F

from oracles import agrees, mp, recurrence
from truedigits.verify import audit

BESSEL = recurrence(["-2 * (x - 1)", "1"], {0: "besseli(0, 1)", 1: "besseli(1, 1)"}, 100)


def test_the_precision_rises_until_the_values_are_proved():
    result = audit(BESSEL)
    assert result.summary.reference == "proved"
    assert result.summary.reference_precision > 400
    assert agrees(result.points["reference"][100], mp.besseli(100, 1), 30)


def test_at_the_limit_it_is_unresolved_and_never_passes():
    result = audit(BESSEL, max_digits=120, min_digits=0)
    assert (result.summary.reference, result.passed, result.resolved) == ("unresolved", False, False)
    for row in result.points.itertuples():
        assert row.reference is None if row.status == "unresolved" else agrees(row.reference, mp.besseli(row.x, 1), 30)
    assert result.points["status"][100] == "unresolved"


def test_balls_that_widen_too_fast_leave_agreement():
    result = audit(recurrence(["2 * cos(1)", "-1"], {0: 1, 1: "cos(1)"}, 1500), max_digits=200)
    assert (result.summary.reference, result.passed) == ("agreed", True)
    assert all(agrees(row.reference, mp.cos(row.x), 30) for row in result.points.itertuples())


def test_precisions_that_round_the_same_part_away_are_not_believed():
    """Below 500 digits every clean run gives exactly 4^-x. The part that they drop takes over at x = 1050."""
    source = recurrence(["1", "-3/16"], {0: "1 + pi * 1e-500", 1: "1/4 + pi * 0.75e-500"}, 1200)
    assert audit(source, max_digits=400).summary.reference == "unresolved"
    result = audit(source)
    assert result.summary.reference == "proved"
    assert agrees(
        result.points["reference"][1200], mp.mpf(4) ** -1200 + mp.pi * mp.mpf("1e-500") * mp.mpf(0.75) ** 1200, 30
    )


def test_a_constant_in_doubt_is_not_agreed_upon():
    source = recurrence(["1"], {0: 1}, 2, source="(exp(1e-9000) - 1 - sin(pi)) * 1e9000")
    assert audit(source, max_digits=200).summary.reference == "unresolved"


def test_zeros_by_cancellation_are_proved_in_rationals():
    result = audit(recurrence(["1", "-1"], {0: 0, 1: "1/3"}, 30))
    assert (result.summary.reference_evidence, result.summary.reference_precision) == ("rationals", 50)
    assert list(result.points["x"][result.points["status"] == "zero"]) == list(range(0, 31, 3))


def test_a_tiny_value_is_not_taken_for_zero():
    result = audit(recurrence(["1"], {0: "1/3"}, 1, source="1e-200 - 1/3"))
    assert result.points["status"][1] == "ok"
    assert agrees(result.points["reference"][1], F(1, 10**200), 30)
    assert result.summary.cause == "cancellation"


def test_a_zero_that_cannot_be_proved_is_unresolved():
    result = audit(recurrence(["sqrt(2)", "-1"], {0: 0, 1: 1}, 5), max_digits=400)
    assert list(result.points["status"]) == ["zero", "ok", "ok", "ok", "unresolved", "ok"]
