"""What can be wrong with a user's function besides rounding."""

import itertools
import json
import math
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from own_methods import for_poisson, line_of, loop, mistyped, quick, textbook

from oracles import EXAMPLE_8, ROOT, agrees, binomial, model, poisson
from truedigits.verify import InputError, audit, compare, sweep
from truedigits.verify.testing.assertions import assert_digits

SMALL, POISSON = model(binomial(12, "0.95"), upto=100), model(poisson(10), upto=12)


def test_a_wrong_formula_is_told_from_rounding():
    result = audit(EXAMPLE_8, method=mistyped, upto=400)
    s, found = result.summary, result.findings["formula"]
    assert (s.cause, s.first_failure, s.prediction_omits) == ("wrong formula", 1, "wrong formula")
    assert (found["x"], found["relative_error"], found["proved"]) == (1, Decimal("0.01"), True)  # n - 1 for n
    assert (found["line"].endswith(line_of(loop, 3)), result.warnings) == (True, ())
    assert "wrong formula from x = 1" in " ".join(result.to_text().split())
    assert (result.advice.precision, "does not help" in result.advice.text) == (None, True)


@pytest.mark.parametrize("arithmetic", ["float32", "decimal:30", "ball:20", "exact"])
def test_it_is_wrong_in_every_arithmetic(arithmetic):
    found = quick(model(binomial(5, "0.5"), upto=6), mistyped, arithmetic=arithmetic, min_digits=4)
    assert (found.summary.cause, found.findings["formula"]["relative_error"]) == ("wrong formula", Decimal("0.2"))


def test_a_slight_error_in_the_formula_is_said_beside_a_pass():
    result = quick(POISSON, lambda model, ar: [g * (1 + F(x, 10**9)) for x, g in enumerate(for_poisson(model, ar))])
    assert (result.passed, result.findings["formula"]["x"]) == (True, 1)
    assert "is wrong from x = 1, by a relative 1e-9" in result.warnings[0]


def test_rounding_that_two_precisions_share_is_no_wrong_formula():
    def absorbed(model, ar):
        tiny = ar.exp(-700)
        return [g * ((1 + tiny) - 1) / tiny for g in for_poisson(model, ar)]

    result = quick(POISSON, absorbed, arithmetic="mp:30")
    assert (result.summary.cause, "formula" in result.findings) == ("cancellation", False)


def test_a_formula_as_the_paper_prints_it():
    def theorem_3_1(model, ar):
        """Hürlimann's (15) and (16) start from 1 - rho, which is the value for continuous time."""
        return [1 - model.rho] * len(model.points)

    source = {"ruin": {"rho": "0.8"}, "severity": {"pmf": [0, "0.5", "0.5"]}, "quantity": "survival", "upto": 3}
    found = quick(source, theorem_3_1).findings["formula"]
    assert (found["x"], agrees(found["reference"], F(3, 7), 15)) == (0, True)


def by_math(model, ar):
    start = math.exp(-model.count["lambda"])
    return loop(0, model.count["lambda"], start, model)


def by_an_int(model, ar):
    start = math.exp(-10)
    return loop(0, model.count["lambda"], start, model)


def by_numpy(model, ar):
    start = np.exp(-10.0)
    return loop(0, model.count["lambda"], start, model)


def by_a_literal(model, ar):
    mean = ar.number(100) * 0.1
    return loop(0, mean, ar.exp(-mean), model)


def by_a_quotient(model, ar):
    third = 1 / 3
    return loop(0, ar.number(30) * third, ar.exp(-10), model)


def by_an_array(model, ar):
    g = np.array(for_poisson(model, ar), dtype=float)
    return list(g)


@pytest.mark.parametrize("method", [by_math, by_an_int, by_numpy, by_a_literal, by_a_quotient, by_an_array])
def test_a_leaked_float_is_reported_with_its_line(method):
    result = audit(POISSON, method=method, arithmetic="mp:40", min_digits=30)
    lines = [f"test_faults.py:{leak['line']}" for leak in result.findings["leaks"]["lines"]]
    assert (result.summary.cause, lines) == ("leaked float", [line_of(method, 1)])
    assert (line_of(method, 1) in result.warnings[0], "formula" in result.findings) == (True, False)
    assert "until its leaks are mended" in result.advice.text


def test_a_leak_is_said_even_if_the_run_passes():
    assert line_of(by_math, 1) in quick(POISSON, by_math, arithmetic="decimal:30").warnings[0]
    plain = quick(POISSON, by_math)
    assert (plain.passed, plain.warnings, "leaks" in plain.findings) == (True, (), True)


def test_what_is_no_leak():
    def method(model, ar):
        mean = np.float64(0.5) * model.count["lambda"] * 2.0 + F(1, 3) - ar.number("1/3") + Decimal(0)
        assert f"{mean:.3f}" == "10.000"
        assert 1e-300 < mean < math.inf
        start = np.exp(-mean) * math.comb(model.count["lambda"], 0) * np.int64(1)
        return np.array(loop(0.0, mean, start, model))

    result = quick(POISSON, method, arithmetic="decimal:40", min_digits=36)
    assert (result.passed, result.warnings, dict(result.findings)) == (True, (), {})


def test_rounding_in_leaked_floats_is_no_wrong_formula():
    class Floats:
        def __init__(self, model):
            self.upto, self.severity = model.upto, list(map(float, model.severity))

    def method(model, ar):
        p = float(model.count["p"])
        return loop(-p / (1 - p), 13 * p / (1 - p), (1 - p) ** 12, Floats(model))

    result = quick(SMALL, method, arithmetic="mp:30")
    assert (result.summary.cause, "formula" in result.findings) == ("leaked float", False)
    assert quick(model(poisson(800), [0, 1], upto=30), by_math).summary.cause == "underflow"


def test_a_float_that_underflowed_out_of_sight_is_a_leak():
    def method(model, ar):
        start = math.exp(-800)
        return loop(0.0, model.count["lambda"], start, model)

    result = quick(model(poisson(800), upto=3), method, arithmetic="mp:30")
    assert (result.summary.cause, line_of(method, 1) in result.warnings[0]) == ("leaked float", True)


def test_a_sum_that_stops_at_the_roundoff_is_no_wrong_formula():
    def method(model, ar):
        return [g * (1 + ar.sqrt(ar.epsilon)) for g in for_poisson(model, ar)]

    result = quick(POISSON, method, min_digits=12)
    assert (result.passed, "formula" in result.findings) == (False, False)


def test_a_wrong_formula_is_seen_beside_a_leak():
    result = quick(POISSON, lambda model, ar: loop(0, ar.number(9), math.exp(-10), model))
    assert (result.summary.cause, result.findings["formula"]["proved"]) == ("wrong formula", False)


def test_balls_too_wide_for_a_comparison():
    def clipped(model, ar):
        return (max(value, 0) for value in textbook(model, ar))

    result = quick(SMALL, clipped, arithmetic="ball:10")
    assert (result.summary.cause, line_of(clipped, 1) in result.warnings[0]) == ("cancellation", True)


def test_an_exception_in_another_arithmetic_does_not_lose_the_audit():
    def only_here(model, ar):
        if ar.name != "float64":
            raise RuntimeError("not here")
        return textbook(model, ar)

    result = quick(SMALL, only_here)
    assert (result.summary.cause, "cannot be ruled out" in result.warnings[0]) == ("cancellation", True)

    def narrow(model, ar):
        if abs(float(ar.number("1/3") * 3 - 1 + ar.number("1e-30") + 1 - 1)) < 1e-40:
            raise RuntimeError("absorbed")
        return for_poisson(model, ar)

    result = quick(POISSON, narrow, arithmetic="mp:50")
    assert (result.passed, result.summary.stability, line_of(narrow, 2) in result.warnings[0]) == (
        True,
        "unknown",
        True,
    )


KEPT = []


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda model, ar: None, "returns None"),
        (lambda model, ar: [1] * 12, "returns 12 values for 13 points"),
        (lambda model, ar: itertools.count(), "returns more values"),
        (lambda model, ar: ar.number(1), "returns one number"),
        (lambda model, ar: ["0.1"] * 13, "type str for x = 0"),
        (lambda model, ar: [1j] * 13, "type complex for x = 0"),
        (lambda model, ar: np.zeros((13, 2)), "a table of 2 dimensions"),
        (lambda model, ar: {0: 1}, "no value for x = 1"),
        (lambda model: [], "must take two arguments"),
        (lambda model, ar: model.severity[99], "raised IndexError in float64"),
        (lambda model, ar: [ar.number(1) / x for x in model.points], "raised ZeroDivisionError"),
        (lambda model, ar: [1 / (model.count["lambda"] - 10)] * 13, "raised ZeroDivisionError"),
        (lambda model, ar: [ar.sqrt(-2)] * 13, "sqrt is not defined at -2"),
        (lambda model, ar: model.count["n"], "has no parameter 'n'. It has lambda"),
        (lambda model, ar: model.rho, "has no `rho`. It has kind"),
        (lambda model, ar: ar.expp(1), "Did you mean `exp`"),
        (lambda model, ar: ar.number("__import__('os')"), "gives `ar.number` text"),
        (lambda model, ar: [KEPT.append(ar.pi) or KEPT[0] * ar.e] * 13, "kept from an earlier run"),
    ],
)
def test_a_fault_is_refused_with_its_line(method, message):
    with pytest.raises(InputError, match=f"{line_of(method, 0)}: .*{message}"):
        quick(POISSON, method)


def test_the_command_line(cli, tmp_path):
    code, example = tmp_path / "mine.py", ROOT / "examples/compound-binomial.toml"
    code.write_text("def bad(model, ar):\n    g = [1]\n    return g[5]\n\n\ndef short(model, ar):\n    return [1]\n")
    for command in "audit", "compare":
        result = cli(command, example, "--method", f"{code}:bad", "--upto", 5)
        assert (result.exit_code, "mine.py:3: `bad` raised IndexError" in result.stderr) == (2, True)
    result = cli("audit", example, "--method", f"{code}:short", "--upto", 5)
    assert (result.exit_code, "mine.py:6" in result.stderr, "mine.py:7" in result.stderr) == (2, True, True)
    code.write_text("def loud(model, ar):\n    print('here')\n    return [0] * 6\n")
    result = cli("audit", example, "--method", f"{code}:loud", "--upto", 5, "--format", "json", "--min-digits", 3)
    assert (result.exit_code, json.loads(result.stdout)["findings"]["formula"]["x"]) == (1, 0)
    assert cli("audit", example, "--method", f"{code}:loud", "--upto", 5, "--output", code).exit_code == 2


def test_a_model_never_causes_code_to_run(tmp_path, model_file):
    code, witness = tmp_path / "planted.py", tmp_path / "ran"
    code.write_text(f"open({str(witness)!r}, 'w').close()\ndef f(model, ar):\n    return [1]\n")
    path = model_file(
        f'method = "{code.as_posix()}:f"\nupto = 0\n[count]\nfamily = "poisson"\nlambda = 1\n[severity]\npmf = [1]'
    )
    for call in audit, lambda path: sweep(path, {"count.lambda": [1]}, checkpoint=False):
        with pytest.raises(InputError, match="a model never runs any"):
            call(path)
    assert compare(path).passed
    with pytest.raises(InputError, match="method must be text"):
        audit({**POISSON, "method": for_poisson})
    assert not witness.exists()


def counts(count, upto):
    return model(count, [0, 1], upto=upto)


def test_a_slip_on_a_branch_that_only_floats_take_is_named():
    def with_fallback(model, ar):
        mean = model.count["lambda"]
        if model.at_zero > 0:
            return for_poisson(model, ar)
        return [ar.exp(x * ar.log(mean) - mean - ar.lgamma(x + 2)) for x in model.points]

    assert "off by a relative 0.5 at x = 1" in " ".join(quick(counts(poisson(800), 60), with_fallback).warnings)


@pytest.mark.parametrize("add", [sum, math.fsum])
def test_a_first_value_that_has_lost_its_digits_is_no_excuse(add):
    def waring(model, ar):
        n, p = model.count["n"], model.count["p"]
        moments = [math.comb(n, k) * p**k for k in range(n + 1)]
        return [add((-1) ** (k - x) * math.comb(k, x) * moments[k] for k in range(x, n + 1)) for x in model.points]

    summary = quick(counts(binomial(40, "0.7"), 40), waring).summary
    assert (summary.stability, summary.cause) == ("unstable", "cancellation")


def test_beside_a_leak_a_small_slip_hides_no_large_one():
    def two_slips(model, ar):
        g = [math.exp(-3) * ar.number(3) ** x / math.factorial(x) for x in model.points]
        g[3], g[6] = g[3] * (1 + F(1, 10**9)), 2 * g[6]
        return g

    assert quick(counts(poisson(3), 8), two_slips).findings["formula"]["x"] == 6


def test_a_computed_float_that_looks_exact_is_a_leak_and_no_wrong_formula():
    def tail(model, ar):
        return [1 - math.exp(-60 + 0 * x) for x in model.points]

    result = quick(counts(poisson(60), 0) | {"quantity": "survival"}, tail, arithmetic="mp:40")
    assert list(result.findings) == ["leaks"]


def test_a_written_nan_is_no_overflow():
    result = quick(POISSON, lambda model, ar: [*for_poisson(model, ar)[:-1], math.nan])
    assert (result.summary.cause, "plain NaN" in " ".join(result.warnings)) == ("unknown", True)


def test_a_slip_that_passes_is_still_named_by_a_sweep_and_in_pytest():
    def scaled(model, ar):
        return [value * (1 + F(1, 10**8)) for value in for_poisson(model, ar)]

    assert "is wrong" in " ".join(sweep(POISSON, {"count.lambda": "2,3"}, method=scaled, workers=1).notes)
    with pytest.warns(UserWarning, match="relative error of 1e-8"):
        assert_digits(POISSON, 6, method=scaled)


def by_logarithms(model, ar):
    return [ar.exp(ar.log(value)) for value in textbook(model, ar)]


@pytest.mark.parametrize("arithmetic", ["float64", "decimal:20", "ball:20"])
def test_a_nan_after_cancellation_is_no_overflow(arithmetic):
    result = quick(model(binomial(12, "0.99"), upto=110), by_logarithms, arithmetic=arithmetic)
    assert result.summary.cause == "cancellation"


def test_a_nan_does_not_end_the_search_for_a_precision():
    source = model(binomial(30, "0.99"), [0, "0.4", "0.3", "0.2", "0.1"], upto=120)
    advice = audit(source, method=by_logarithms, brackets=False).advice
    assert quick(source, by_logarithms, arithmetic=advice.arithmetic).passed


def test_a_series_out_of_order_is_refused():
    with pytest.raises(InputError, match="index is out of order"):
        quick(POISSON, lambda model, ar: pd.Series(for_poisson(model, ar))[::-1])


def test_ar_has_floor_and_its_kin():
    def floored(model, ar):
        return [ar.max(ar.abs(-value), ar.floor(value)) for value in for_poisson(model, ar)]

    assert quick(POISSON, floored).passed


def test_a_sweep_blames_the_right_one_of_two_namesakes():
    methods = [lambda model, ar: textbook(model, ar), lambda model, ar: mistyped(model, ar)]
    result = sweep(SMALL, {"count.p": ["0.5"]}, method=methods, workers=1)
    (note,) = [note for note in result.notes if "is wrong" in note]
    assert f"`{result.cells['method'][1]}`" in note
