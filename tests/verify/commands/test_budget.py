"""The error budget of each command, and models without a step."""

import json
import math
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest
from continuous_oracles import GammaSum, holds, poisson_pmf, row_holds

from oracles import agrees, model, poisson
from truedigits.verify import InputError, audit, check, compare, compute, derive, sweep

GAMMA = {"family": "gamma", "shape": 3, "scale": 400}
TRUTH = GammaSum(poisson_pmf("2.5"), 3, 400)
LARGE = model(poisson(5000), {"family": "lognormal", "mu": 7, "sigma": "1.2"})
RUIN = {"ruin": {"rho": "0.6"}, "severity": {"family": "exponential", "rate": 5}}
FILE = '[count]\nfamily = "poisson"\nlambda = 2.5\n[severity]\nfamily = "gamma"\nshape = 3\nscale = 400\n'


def gamma(step=None, **keys):
    return model(poisson("2.5"), {**GAMMA, **({"step": step} if step else {})}, **keys)


def flat(result):
    return " ".join(result.to_text().split())


def test_a_coarse_lattice_comes_first_in_the_verdict_and_gets_a_cure():
    result = compute({**LARGE, "severity": {**LARGE["severity"], "step": 5000}}, levels=["0.995"])
    mean, var, tvar, *_ = result.risk.itertuples()
    assert (var.value, round(var.continuous_estimate), round(tvar.continuous_estimate)) == (9680000, 12148525, 12270521)
    assert round(mean.continuous_lower, 2) == Decimal("11264797.90")
    assert agrees(var.lattice_error, F(9680000, 12148525) - 1, 5)
    assert result.summary.lattice_error == mean.lattice_error
    assert "PROVED The lattice is the largest error: it puts the mean 22% too low and VaR 0.995 20% too low" in flat(
        result
    )
    assert "not the model's figures" in result.warnings[0]
    advice = result.lattice_advice
    assert (advice.step, advice.discretize) == (500, "unbiased")
    assert abs(advice.lattice_error) <= Decimal("0.001")


def test_the_advised_lattice_does_what_it_says():
    advice = audit(gamma(500)).lattice_advice
    finer = audit(model(poisson("2.5"), {**GAMMA, "step": advice.step, "discretize": advice.discretize}))
    assert agrees(finer.summary.lattice_error, advice.lattice_error, 3)
    assert all(
        abs(float(row.reference) / TRUTH.figure(row.measure, row.level) - 1) < 0.001 for row in finer.risk.itertuples()
    )
    assert (finer.warnings, finer.lattice_advice) == ((), None)


@pytest.mark.parametrize("command", ["audit", "compute", "compare", "check"])
def test_every_command_has_the_budget(command):
    source, options = gamma(200), {"advice": False}
    if command == "check":
        result = check(source, [float(value) for value in compute(source, **options).points["value"]], **options)
    else:
        result = {"audit": audit, "compute": compute, "compare": compare}[command](source, **options)
    for row in result.risk.itertuples():
        assert row_holds(row, TRUTH.figure(row.measure, row.level))
        assert row.continuous_lower <= row.continuous_estimate <= row.continuous_upper
    s, document = result.summary, json.loads(result.to_json())
    assert s.lattice_error == max(result.risk["lattice_error"], key=abs)
    assert abs(s.lattice_error) <= s.lattice_error_bound < abs(s.lattice_error) + Decimal("1e-3")
    assert s.rounding_error < 1e-12
    assert (s.truncation_error > 0) == (command == "check")
    assert document["summary"]["lattice_error"] == str(s.lattice_error)
    assert document["warnings"] == list(result.warnings) != []
    assert "Error budget" in result.to_html()


def test_a_table_that_ends_early_is_charged_with_truncation():
    source = model(poisson("2.5"), {**GAMMA, "step": 20, "discretize": "unbiased"}, levels=["0.99"], upto=480)
    result = check(source, [float(value) for value in compute(source).points["value"]])
    tvar = result.risk.set_index("measure").loc["TVaR"]
    assert agrees(result.summary.truncation_error, 1 - tvar["value"] / tvar["reference"], 5)
    assert "Truncation is the largest error" in flat(result)


def test_a_var_beyond_the_last_point_is_truncation():
    result = audit(gamma(20, upto=300), levels=["0.99"])
    assert agrees(result.summary.truncation_error, 1 - 6000 / TRUTH.var(0.99), 4)


def test_nothing_discretised_has_no_lattice_error():
    result = audit(model(poisson(2)), max_lattice_error=0)
    assert (result.summary.lattice_error, result.summary.lattice_passed, result.warnings) == (None, True, ())
    assert set(result.risk["continuous_lower"]) == {None}


@pytest.mark.parametrize("command", ["audit", "compute", "compare"])
def test_the_exit_code_follows_the_allowed_lattice_error(cli, model_file, command):
    path = model_file(FILE + "step = 200")
    codes = [cli(command, path, "--no-advice", *more).exit_code for more in ([], ["--max-lattice-error", "0.1%"])]
    assert codes == [0, 1]
    assert cli(command, path, "--no-advice", "--max-lattice-error", "0.05").exit_code == 0


@pytest.mark.slow
def test_a_close_call_gets_narrower_brackets():
    true = max(
        abs(float(row.reference) / TRUTH.figure(row.measure, row.level) - 1)
        for row in audit(gamma(20)).risk.itertuples()
    )
    assert [audit(gamma(20), max_lattice_error=true + nudge).summary.lattice_passed for nudge in (3e-6, -3e-6)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("limit", ["-1", "lots", "%"])
def test_a_bad_allowance(limit):
    with pytest.raises(InputError, match="max_lattice_error must be"):
        audit(gamma(200), max_lattice_error=limit)


def test_a_bracket_that_is_too_wide_says_so():
    result = audit(gamma(20), levels=["0." + "9" * 14], max_lattice_error="0.01", advice=False)
    assert any("too wide to judge" in warning or "estimated" in flat(result) for warning in result.warnings)
    assert (result.summary.lattice_passed, "could not be proved" in result.warnings[-1]) == (False, True)


@pytest.mark.parametrize("quantity", ["cdf", "survival", "stop-loss", "integrated-tail"])
def test_the_points_of_a_tail_quantity(quantity):
    formula = {
        "cdf": TRUTH.cdf,
        "survival": TRUTH.survival,
        "stop-loss": lambda x: TRUTH.stop_loss(x) / 250,
        "integrated-tail": lambda x: 1 - TRUTH.stop_loss(x) / TRUTH.stop_loss(0),
    }[quantity]
    result = audit(gamma(250, quantity=quantity, upto=30), advice=False)
    assert all(row_holds(row, formula(250 * row.x), 1e-11) for row in result.points.itertuples())
    assert result.summary.lattice_error == max(result.points["lattice_error"], key=abs)
    assert abs(result.summary.lattice_error) < 0.3 or quantity == "integrated-tail"


def test_advice_for_a_curve_keeps_its_amounts():
    advice = audit(gamma(100, quantity="survival", upto=40)).lattice_advice
    source = model(poisson("2.5"), {**GAMMA, "step": advice.step, "discretize": "unbiased"}, quantity="survival")
    points = compute(source, 6, upto_amount=4000, advice=False).points
    assert (
        abs(float(points["value"].iloc[-1]) / TRUTH.survival(4000) - 1)
        <= abs(advice.lattice_error) * Decimal("1.01")
        < 0.00101
    )


def test_moments():
    points = audit(gamma(500, quantity="moments", upto=2)).points
    assert all(map(row_holds, points.itertuples(), (1, TRUTH.mean, TRUTH.sd**2 + TRUTH.mean**2)))


@pytest.mark.parametrize("keys", [{}, {"discretize": "lower"}])
def test_ruin_joins_the_same_fields(keys):
    source = {"ruin": {"rho": "0.6", "bound": "upper"}, "severity": {**RUIN["severity"], "step": "0.02", **keys}}
    result = audit(source, upto_amount=1, advice=False)
    for row in result.points.itertuples():
        assert row_holds(row, 0.6 * math.exp(-0.04 * row.x))
        assert row.continuous_upper - row.continuous_lower < 1e-6
    assert len(result.points) == 51
    assert result.summary.lattice_error > 0.005


def test_ruin_in_continuous_time_with_claims_of_one_size():
    """The survival probability is (1 - rho) sum((rho (k - u))^k exp(rho (u - k)) / k!) over k <= u."""
    result = audit({"ruin": {"rho": "0.5", "bound": "upper"}, "severity": {"pmf": [0, 0, 1]}, "upto": 9}, advice=False)
    for row in result.points.itertuples():
        u = row.x / 2
        terms = (((k - u) / 2) ** k * math.exp((u - k) / 2) / math.factorial(k) for k in range(int(u) + 1))
        assert row_holds(row, 1 - sum(terms) / 2, 1e-12)
        assert row.continuous_upper - row.continuous_lower < 1e-6


def test_ruin_in_discrete_time_says_that_its_lattice_has_no_bound():
    source = {"ruin": {"rho": "0.6", "horizon": 3}, "severity": {**RUIN["severity"], "step": "0.02"}, "upto": 5}
    result = audit(source, max_lattice_error=1)
    assert (result.summary.lattice_error, result.summary.lattice_passed) == (None, False)
    assert "has no bound" in result.warnings[0]


def test_a_density_has_an_estimate_and_no_proof():
    result = audit(gamma(100, quantity="density", upto=40), max_lattice_error=1, advice=False)
    row = result.points.iloc[20]
    assert agrees(row["continuous_estimate"], (TRUTH.cdf(2000.01) - TRUTH.cdf(1999.99)) / 0.02, 3)
    assert (row["continuous_lower"], result.summary.lattice_error_bound, result.summary.lattice_passed) == (
        None,
        None,
        False,
    )


@pytest.mark.parametrize(
    "factor", [{"variance": 0}, {"variance": "0.5"}, {"variance": "0.5", "factor": "tempered-stable", "alpha": "0.5"}]
)
def test_creditrisk_reports_what_banding_does(model_file, factor):
    """With a unit of 1, nothing is banded."""
    rows = "".join(f"{exposure},0.{exposure % 7 + 1},1\n" for exposure in (3, 8, 13, 21, 34, 47))
    book = {"portfolio": str(model_file("exposure,pd,a\n" + rows, "book.csv")), "sectors": ["a"], **factor}
    exact, banded = (audit({"creditrisk": {**book, "unit": unit}}, levels=["0.99"]) for unit in (1, 25))
    assert exact.summary.lattice_error is None
    for truth, row in zip(exact.risk.itertuples(), banded.risk.itertuples(), strict=True):
        assert row.continuous_lower is None if row.measure == "percentile" else row_holds(row, float(truth.reference))
    assert banded.summary.lattice_error > 0.02
    assert ("`unit = " in banded.lattice_advice.text, banded.lattice_advice.discretize) == (True, None)


# Without a step.


@pytest.mark.parametrize("digits", [None, 6])
def test_compute_proves_the_digits(digits):
    result = compute(gamma(), *([digits] if digits else []), levels=["0.05", "0.995"], at=[2500])
    assert (result.resolved, result.summary.digits, result.summary.lattice_error) == (True, digits or 4, None)
    assert all(agrees(row.value, TRUTH.figure(row.measure, row.level), digits or 4) for row in result.risk.itertuples())
    truths = (TRUTH.cdf(2500), TRUTH.survival(2500), TRUTH.stop_loss(2500))
    assert all(agrees(value, truth, digits or 4) for value, truth in zip(result.amounts["value"], truths, strict=True))
    assert "step" not in result.description
    assert result.to_csv().startswith("quantity,amount,value")
    assert "<img" in result.to_html() or "<svg" in result.to_html()


def test_too_many_digits_are_refused_with_those_that_can_be_had():
    result = compute(LARGE, 13, levels=["0.995"])
    var = result.risk.iloc[1]
    assert (result.resolved, var["value"], var["status"]) == (False, None, "unresolved")
    assert holds(var["continuous_lower"], var["continuous_upper"], 12148525.016, 1e-10)
    assert f"About {result.summary.reachable_digits} digits can be had" in flat(result)
    assert compute(LARGE, result.summary.reachable_digits, levels=["0.995"]).resolved


def test_curves_and_ruin_without_a_step():
    points = compute(gamma(quantity="stop-loss")).points
    assert len(points) > 7
    assert all(agrees(row.value, TRUTH.stop_loss(float(row.x)), 4) for row in points.itertuples())
    points = compute(RUIN, 6, at=[0, "0.5", 2]).points
    assert all(agrees(row.value, 0.6 * math.exp(-2 * float(row.x)), 6) for row in points.itertuples())


@pytest.mark.parametrize(
    "source", [gamma(), gamma(quantity="density"), RUIN, {"compound": [gamma(), gamma()]}], ids=range(4)
)
def test_audit_chooses_a_lattice_and_says_which(source):
    result = audit(source, advice=False)
    assert result.passed
    assert result.notes[0].startswith("The model names no step, so `step = ")
    assert abs(result.summary.lattice_error) < (0.001 if len(result.risk) else 0.3)


def test_the_last_point_of_a_chosen_lattice():
    assert len(audit(gamma(), upto=100, advice=False).points) == 101
    result = audit(gamma(upto_amount=1000), advice=False)
    assert (len(result.points), "step = 5`" in result.notes[0]) == (201, True)


def test_the_last_point_in_money(cli, model_file):
    source = model(poisson(2), {"pmf": [0, "0.5", "0.5"], "step": 250}, upto=3)
    assert len(audit(source, upto_amount=2600).points) == len(compute(source, upto_amount="2750").points) == 12
    assert len(compare(source, upto_amount=2750).digits) == 12
    assert sweep(source, upto_amount=2750, workers=1, checkpoint=False).cells["last_point"].tolist() == [11]
    assert derive(source, upto_amount=2750).to_text() == derive(source, upto=11).to_text()
    assert (
        cli("audit", model_file(FILE + "step = 200"), "--upto-amount", "1e3", "--format", "csv").stdout.count("\n") == 7
    )
    for wrong, message in (
        ({**source, "upto_amount": 5}, "both give the last point"),
        (gamma(quantity="moments", upto_amount=5), "upto_amount is money"),
        (gamma(upto_amount=-5), "upto_amount must be 0 or more"),
    ):
        with pytest.raises(InputError, match=message):
            audit(wrong)


# Checks of the continuous model's values.

AMOUNTS = range(1000, 10001, 1000)


def table(formula, amounts=AMOUNTS):
    return {"amount": list(amounts), "value": [formula(amount) for amount in amounts]}


@pytest.mark.parametrize(("step", "amounts"), [(20, AMOUNTS), (None, AMOUNTS), (20, [333.3, 1010, 7000.5])])
def test_check_recognises_the_continuous_cdf(step, amounts):
    result = check(gamma(step, quantity="cdf"), table(TRUTH.cdf, amounts))
    assert (result.passed, result.summary.judged_against, result.warnings) == (True, "continuous", ())
    assert "judged as that of the continuous model" in flat(result)


def test_check_recognises_the_continuous_ruin_probability():
    source = {**RUIN, "severity": {**RUIN["severity"], "step": "0.001"}}
    result = check(source, table(lambda u: 0.6 * math.exp(-2 * u), [0, 1, 2]))
    assert (result.passed, result.summary.failed_points) == (True, 0)


def test_one_wrong_continuous_value_is_found():
    result = check(gamma(20, quantity="cdf"), table(lambda x: TRUTH.cdf(x) * (1 + 2e-5 * (x == 4000))))
    assert (result.passed, result.summary.first_failure, result.summary.failed_points) == (False, 200, 1)


def test_lattice_values_with_a_fault_are_still_judged_on_the_lattice():
    source = gamma(250, quantity="cdf", upto=40)
    values = np.array([float(value) for value in compute(source, advice=False).points["value"]])
    values[17] *= 1.001
    s = check(source, values, advice=False).summary
    assert (s.judged_against, s.first_failure, s.failed_points) == ("lattice", 17, 1)


def test_a_value_that_the_bracket_cannot_confirm_does_not_pass():
    result = check(gamma(quantity="survival"), table(TRUTH.survival, [1000, 5000, 60000]))
    assert (result.passed, result.resolved, result.summary.failed_points) == (False, False, 0)
    assert list(result.points["status"]) == ["ok", "ok", "unresolved"]


def test_a_pmf_needs_its_step():
    with pytest.raises(InputError, match="a table of a pmf lies on a lattice"):
        check(gamma(), [0.5, 0.5])
    with pytest.raises(InputError, match="gives no amounts of money"):
        check(gamma(quantity="cdf"), [0.5, 0.6])
