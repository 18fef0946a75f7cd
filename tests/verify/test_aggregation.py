import math
from decimal import Decimal

import numpy as np
import pytest
from count_oracles import ext_log, ext_negbin, tempered

from oracles import binomial, model, poisson
from truedigits.algorithms.aggregation.factors import tempered_stable_density
from truedigits.verify import audit, tables
from truedigits.verify.papers.gerhold_schmock_warnung import FIGURES, RECIPES
from truedigits.verify.reports.media import images

EXAMPLE_3_1 = model(ext_negbin("-0.999999999999", 1, "0.1"), [0, "0.5", 0, 0, 0, "0.5"], upto=100)


def test_example_3_1():
    classical, stable = audit(EXAMPLE_3_1, method="panjer", advice=False).summary, audit(EXAMPLE_3_1).summary
    assert classical.worst_digits <= 5
    assert (classical.cause, classical.stability) == ("cancellation", "unstable")
    assert stable.worst_digits >= 13
    assert (stable.method, stable.stability, stable.reference) == ("weighted-convolution", "strongly stable", "proved")


@pytest.mark.parametrize("count", [ext_log(10, "0.01"), ext_negbin("-5.5", 6, "0.999")], ids=str)
def test_small_q_keeps_twelve_digits_to_the_end_of_the_range(count):
    result = audit(model(count, ["0.2", "0.5", "0.3"], upto=400), min_digits=12)
    assert result.summary.passed
    assert "out-of-range" in set(result.points["status"])


def test_a_large_portfolio_is_audited_as_one_recursion():
    result = audit(model(poisson(3000), [0, "0.5", "0.5"]))
    summary, held = result.summary, result.points[result.points["status"] == "ok"]
    assert (summary.method, summary.stability, summary.reference) == ("rescaled", "strongly stable", "proved")
    assert summary.worst_digits >= summary.guaranteed_digits - 1 >= 11
    assert (held["predicted_digits"] - held["digits"]).max() < 2


def test_the_stage_that_lost_the_digits_is_named():
    parts = [model(poisson(2), [0] * 7 + [1]), {key: EXAMPLE_3_1[key] for key in ("count", "severity")}]
    stages = audit({"upto": 6, "compound": parts}, method="panjer", advice=False).findings["stages"]
    assert [stage["name"] for stage in stages["stages"]] == ["compound 1", "compound 2", "convolution 1"]
    assert stages["culprit"] == "compound 2"


def test_cancellation_inside_a_coefficient_is_seen_and_predicted():
    """With claims of one size each step has one term, so no sum has mixed signs."""
    result = audit({**EXAMPLE_3_1, "severity": {"pmf": [0, 1]}}, method="panjer", advice=False)
    assert (result.summary.stability, result.summary.cause) == ("unstable", "cancellation")
    assert (result.points["predicted_digits"] - result.points["digits"])[2:].abs().max() < 2


def test_the_stages_of_algorithm_5_18():
    stages = audit(model(tempered("0.7", 1, 2), upto=30)).findings["stages"]["stages"]
    assert [stage["name"] for stage in stages] == [
        "cluster: recursion",
        "cluster: weighted convolution 1",
        "recursion",
        "weighted convolution 1",
        "weighted convolution 2",
    ]


def test_a_count_without_a_mean_has_a_var_and_no_tvar():
    risk = audit(model(ext_log(2, 1), [0, 1], levels=["0.985"])).risk.set_index("measure")
    assert risk["status"].to_dict() == {"mean": "infinite", "VaR": "ok", "TVaR": "infinite"}
    assert risk.loc["VaR", "reference"] == 67  # P(N > n) = 1 / n


def test_the_mean_of_a_sum_is_in_money():
    parts = [model(poisson(2), {"pmf": [0, 1], "step": 1000}), model(binomial(4, "0.5"), {"pmf": [0, 1], "step": 2500})]
    assert audit({"compound": parts}).risk.loc[0, "reference"] == Decimal(7000)


@pytest.mark.parametrize("name", RECIPES)
def test_the_papers_numbers(name):
    assert tables(name).passed


def test_the_figures_draw_the_right_densities():
    y = np.linspace(0.05, 5, 50)
    inverse_gaussian = np.exp(-((y - 1) ** 2) / (0.6 * y)) / np.sqrt(0.6 * math.pi * y**3)
    assert np.allclose(tempered_stable_density(0.5, 0.3, y), inverse_gaussian, rtol=1e-9, atol=0)
    assert [len(images.figure(draw).axes[0].lines) for draw in FIGURES.values()] == [5, 5]
