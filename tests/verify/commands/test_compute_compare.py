import json
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import EXAMPLE_8, ROOT, SEVERITY_A, agrees, binomial, compound_binomial, model, mp, poisson, real
from truedigits.verify import InputError, audit, check, compare, compute, methods

EXAMPLE = ROOT / "examples/compound-binomial.toml"


@settings(max_examples=10)
@given(st.integers(1, 100), st.integers(1, 12), st.integers(1, 99))
def test_every_value_and_measure_holds_the_digits(digits, n, percent):
    result = compute(model(binomial(n, F(percent, 100)), upto=10 * n + 2, method="panjer"), digits, levels=["0.9"])
    truth = [*compound_binomial(n, F(percent, 100), SEVERITY_A), F(0), F(0)]
    assert all(agrees(value, true, digits) for value, true in zip(result.points["value"], truth, strict=True))
    var = next(x for x in range(len(truth)) if sum(truth[: x + 1]) >= F(9, 10))
    tail = var + 10 * sum((x - var) * mass for x, mass in enumerate(truth) if x > var)
    mean, beyond = n * F(percent, 100) * F(37, 10), sum(truth[var + 1 :])
    *first, sd, cte = result.risk["value"]
    for value, true in zip(first, (mean, F(var), tail), strict=True):
        assert agrees(value, true, digits)
    assert agrees(sd, mp.sqrt(real(sum((x - mean) ** 2 * mass for x, mass in enumerate(truth)))), digits)
    assert agrees(cte, var + (tail - var) / 10 / beyond, digits) if beyond else cte is None


def test_an_unstable_recurrence_is_computed_right(cli):
    document = json.loads(cli("compute", ROOT / "examples/bessel-i.toml", "--digits", 25, "--format", "json").stdout)
    assert list(document["points"][0]) == ["x", "value"]
    assert all(agrees(point["value"], mp.besseli(point["x"], 2), 25) for point in document["points"])


def test_a_refusal_gives_no_doubtful_value(cli):
    result = cli("compute", ROOT / "examples/bessel-i.toml", "--digits", 25, "--max-digits", 50)
    assert (result.exit_code, "REFUSED" in result.stdout, "--max-digits" in result.stdout) == (1, True, True)
    values = compute(ROOT / "examples/bessel-i.toml", 25, max_digits=50).points["value"]
    assert values.iloc[-1] is None
    assert all(agrees(value, mp.besseli(x, 2), 25) for x, value in values.dropna().items())
    assert [cli("compute", EXAMPLE, "--digits", digits).exit_code for digits in (0, 10**9)] == [2, 2]


def test_compare_says_what_each_audit_says():
    result = compare(EXAMPLE_8, upto=450, time_limit=0.3)
    assert list(result.methods["method"]) == list(methods({**EXAMPLE_8, "upto": 450})["name"])
    assert (result.summary.best, {"fft", "fft-tilted"} <= set(result.methods["method"])) == ("squaring", True)
    for row in result.methods.query("method in ['squaring', 'panjer', 'convolution', 'fft']").to_dict("records"):
        summary = audit(EXAMPLE_8, upto=450, method=row["method"], advice=False).summary
        for key in "passed", "worst_digits", "stability", "cause", "first_failure", "failed_points":
            assert row[key] == getattr(summary, key)
        assert row["seconds"] > 0


def test_a_method_that_refuses_or_is_slow_sinks_no_other(cli):
    rows = compare(model(binomial(2, "0.5"), [0, 1]), arithmetic="exact", time_limit=0.3).methods.set_index("method")
    assert (rows["status"]["fft"], rows["passed"]["panjer"]) == ("refused", True)
    stopped = compare(model(poisson(3)), time_limit=1e-12)
    assert (set(stopped.methods["status"]), stopped.passed) == ({"too slow"}, False)
    assert "--time-limit" in stopped.to_html()
    with pytest.raises(InputError, match="time_limit"):
        compare(EXAMPLE_8, time_limit=0)
    assert [
        cli("compare", EXAMPLE, "--upto", 5, "--time-limit", 0.05, "--min-digits", n).exit_code for n in (6, 16)
    ] == [0, 1]


KINDS = {
    "ruin": {"ruin": {"rho": "0.8"}, "severity": {"pmf": SEVERITY_A, "step": 50}, "upto": 30},
    "sum": {"compound": [model(poisson(1)), model(binomial(3, "0.5"))], "upto": 30},
    "creditrisk": ROOT / "examples/creditrisk.toml",
    "backward": ROOT / "examples/bessel-k.toml",
    "density": model(poisson(2), {"family": "exponential", "scale": 1, "step": "0.25"}, quantity="density", upto=16),
    "infinite": model(
        poisson(2), {"family": "pareto", "shape": "2.5", "scale": 1, "step": 1}, quantity="moments", upto=4
    ),
    **{name: model(poisson(2), quantity=name, upto=8) for name in ("cdf", "survival", "stop-loss", "moments")},
}


@pytest.mark.parametrize("source", KINDS.values(), ids=KINDS)
def test_every_kind_of_model_goes_round(source, tmp_path):
    computed = compute(source, 12)
    computed.save(tmp_path / "values.csv")
    checked = check(source, tmp_path / "values.csv", min_digits=12)
    assert (checked.passed, len(checked.points)) == (True, len(computed.points))
    values = computed.points["value"].copy()
    values[values[1:].astype(bool).idxmax()] *= 2
    assert check(source, values.set_axis(computed.points["x"]), advice=False).summary.failed_points == 1
    assert str(compare(source, time_limit=0.1)).count("Reference") == 1
