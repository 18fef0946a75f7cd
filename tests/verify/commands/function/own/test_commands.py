"""A user's function in `compare`, `sweep`, the fixture and `audit_function`."""

import functools
import math
import threading
from fractions import Fraction as F

import pytest
from own_methods import for_poisson, line_of, loop, mistyped, quick, textbook

from oracles import ROOT, agrees, binomial, model, mp, poisson
from truedigits.verify import InputError, assert_digits, audit_function, compare, sweep
from truedigits.verify.testing.guard import Precision

SMALL = model(binomial(12, "0.95"), upto=100)
EXAMPLES = f"{ROOT}/examples/recursions.py"


def test_compare_adds_functions_and_keeps_their_names_apart():
    result = compare(SMALL, method=[textbook, mistyped, f"{EXAMPLES}:squaring"])
    rows = result.methods.tail(3)
    assert list(rows["method"]) == ["textbook", "mistyped", "recursions.py:squaring"]
    assert list(rows["cause"]) == ["cancellation", "wrong formula", None]
    assert (result.summary.best, list(result.digits.columns[-3:])) == ("squaring", list(rows["method"]))
    assert [warning.split(" fails")[0] for warning in result.warnings] == ["Your `textbook`", "Your `mistyped`"]
    rational = compare(model(poisson(1), upto=2), method=for_poisson, arithmetic="exact")
    assert rational.methods["status"].iloc[-1] == "refused"
    with pytest.raises(InputError, match="is no function"):
        compare(SMALL, method="panjer")


def test_functions_reach_the_workers(tmp_path, monkeypatch):
    """One is a closure over a cache, and one is from a notebook, whose module no worker can import."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    notebook = {"__name__": "__main__", "textbook": textbook, "functools": functools}
    exec("@functools.cache\ndef one(): return 1\ndef cell(m, ar): return textbook(m, ar) * one()", notebook)  # noqa: S102
    shift = 0
    methods = [notebook["cell"], lambda model, ar: mistyped(model, ar)[shift:], f"{EXAMPLES}:squaring", "panjer"]
    result = sweep(SMALL, {"upto": [10, 100]}, method=methods, workers=1, timeout=60)
    assert result.axes["method"] == ["cell", "<lambda>", "recursions.py:squaring", "panjer"]
    wrong, lost = "wrong formula", "cancellation"
    assert list(result.cells["cause"]) == [None, wrong, None, None, lost, wrong, None, lost]
    assert (set(result.cells["status"]), list(tmp_path.iterdir())) == ({"passed", "failed"}, [])  # no checkpoint


def test_a_function_that_cannot_be_pickled_is_swept_here(tmp_path):
    lock = threading.Lock()

    def locked(model, ar):
        with lock:
            return loop(0, model.count["lambda"], math.exp(-model.count["lambda"]), model)

    source = model(poisson(1), upto=5)
    result = sweep(source, {"count.lambda": [1, 2]}, method=locked)
    assert (result.passed, len(result.notes), line_of(locked, 2) in result.notes[0]) == (True, 1, True)
    for options, message in ({"timeout": 9}, "cannot be pickled"), ({"checkpoint": tmp_path / "c"}, "no checkpoint"):
        with pytest.raises(InputError, match=message):
            sweep(source, {"count.lambda": [1]}, method=locked, **options)


def test_the_fixture_names_the_line_that_lost_the_digits(tmp_path):
    def guard(method):
        return Precision(tmp_path / "test_it.py", "test_it").check(SMALL, method=method)

    assert guard(f"{EXAMPLES}:squaring").passed
    with pytest.raises(AssertionError, match=f"(?s)worst digits fell.*{line_of(loop, 3)} loses"):
        guard(textbook)
    with pytest.raises(AssertionError, match="Without any rounding, `mistyped`"):
        assert_digits(SMALL, 6, method=mistyped)


def test_the_report_names_the_file_that_was_run():
    result = quick(SMALL, f"{EXAMPLES}:textbook", upto=5)
    assert ("recursions.py:textbook" in result.provenance.command, result.inputs[-1].name) == (True, "recursions.py")


@pytest.mark.parametrize(("arithmetic", "failure"), [(None, 14), ("float32", 4), ("decimal:20", 17), ("mp:20", 17)])
def test_a_sequence_without_a_model(arithmetic, failure):
    result = audit_function(f"{EXAMPLES}:integrals", at=[25], arithmetic=arithmetic)
    s, points = result.summary, result.points
    assert (s.arithmetic, s.reference, s.cause) == (arithmetic or "float64", "proved", "cancellation")
    assert (abs(s.first_failure - failure) <= 1, "1 - k * values[-1]" in result.blame["source"][0]) == (True, True)
    assert agrees(points["reference"][25], mp.quad(lambda x: x**25 * mp.exp(x - 1), [0, 1]), 30)


def test_a_function_that_takes_no_ar_gets_its_floats_as_numbers():
    def muller(first, second, n):
        for _ in range(n):
            first, second = second, 111 - (1130 - 3000 / first) / second
        return second

    for arithmetic, passed in ("decimal:20", False), ("decimal:60", True), ("exact", True):
        result = audit_function(muller, at=(F(11, 2), F(61, 11), 24), arithmetic=arithmetic)
        assert (result.passed, result.summary.reference_evidence) == (passed, "rationals")
        assert agrees(result.points["reference"][0], F(6**26 + 5**26, 6**25 + 5**25), 40)


def test_a_leak_never_becomes_its_own_reference():
    def own(x, ar):
        return ar.number(x) * math.exp(1)

    result = audit_function(own, at=[2], arithmetic="mp:40")
    assert (result.summary.reference, result.passed, line_of(own, 1) in result.warnings[0]) == (
        "unresolved",
        False,
        True,
    )
    plain = audit_function(lambda x: x * math.exp(x), at=[2.0], arithmetic="mp:40")
    assert (15 <= plain.summary.worst_digits <= 17, "leak" in plain.warnings[0]) == (True, True)
    assert agrees(plain.points["reference"][0], 2 * mp.exp(2), 40)


def test_floats_that_only_look_exact_are_not_believed():
    plain = audit_function(lambda n: math.sqrt(n * n + 1) - n, at=[10**9], arithmetic="mp:40")
    assert (plain.passed, agrees(plain.points["reference"][0], F(1, 2 * 10**9), 17)) == (False, True)
    for function in lambda n, ar: ar.e * math.exp(-n) + 0.0, lambda n, ar: int(float(ar.exp(-n)) > 0):
        assert audit_function(function, at=[800], arithmetic="mp:40").summary.reference == "unresolved"
    assert audit_function(lambda n, ar: ar.e * 0.5 + 0.0, at=[1], arithmetic="mp:40").summary.reference == "proved"


def test_a_function_that_stops_at_the_roundoff_is_only_agreed():
    result = audit_function(lambda ar: 1 + ar.sqrt(ar.epsilon), arithmetic="mp:20")
    assert (result.summary.reference, result.summary.worst_digits) == ("agreed", 10)
    assert agrees(result.points["reference"][0], 1, 30)


def test_a_number_that_went_through_text_has_lost_its_radius():
    result = audit_function(lambda ar: ar.number(str((1 + ar.exp(-150)) - 1)), arithmetic="mp:20")
    assert (result.summary.reference, agrees(result.points["reference"][0], mp.exp(-150), 30)) == ("agreed", True)


def test_a_decision_that_no_ball_can_make_leaves_no_reference():
    result = audit_function(lambda ar, x: 1 if ar.sqrt(x) ** 2 == x else 0, at=[2], arithmetic="mp:20", max_digits=200)
    assert (result.summary.reference, "too close to call" in result.blame["detail"][0]) == ("unresolved", True)


def test_a_search_in_another_arithmetic():
    def gap(x, ar, *, by):
        return ar.sqrt(x + by) - ar.sqrt(x)

    result = audit_function(
        gap, search=[(1.0, 1e12)], where="x > 9", kwargs={"by": 1}, samples=12, arithmetic="decimal:9"
    )
    assert (result.summary.worst_digits, result.summary.cause) == (0, "cancellation")
