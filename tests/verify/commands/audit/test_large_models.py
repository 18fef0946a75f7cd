import math
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest

from count_oracles import ext_log, ext_negbin, tempered
from oracles import agrees, binomial, model, mp, poisson, real
from truedigits.algorithms.creditrisk.factors import tempered_stable_density
from truedigits.verify import InputError, audit, methods, tables
from truedigits.verify.commands.tables.gerhold_schmock_warnung import FIGURES, RECIPES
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
    assert risk["status"].to_dict() == {"VaR": "ok", **dict.fromkeys(["mean", "TVaR", "sd", "CTE"], "infinite")}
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


@pytest.mark.parametrize(
    ("n", "p", "keys", "method"),
    [
        (1541096362225563, "1.0477878413173978e-18", {}, "panjer"),
        (10**12, "1e-9", {}, "rescaled"),
        (10**9, "2e-9", {"p0": "0.5"}, "panjer"),
    ],
)
def test_the_default_for_very_many_policies_keeps_its_digits(n, p, keys, method):
    x = max(1, int(n * F(p)))
    source = model({"family": "binomial", "n": n, "p": p, **keys}, [0, 1], upto=x + 1)
    truth = mp.binomial(n, x) * real(p) ** x * (1 - real(p)) ** (n - x)
    truth *= 0.5 / (1 - (1 - real(p)) ** n) if keys else 1
    for result in (
        audit(source),
        audit({"compound": [{key: source[key] for key in ("count", "severity")}], "upto": x + 1}),
    ):
        assert (result.summary.method in (method, "by-parts"), agrees(result.points["value"][x], truth, 12)) == (
            True,
            True,
        )


@pytest.mark.parametrize("quantity", ["pmf", "cdf"])
def test_a_step_at_which_no_var_is_reached_is_refused_with_one_that_does(quantity):
    def source(step):
        return model(
            {"family": "poisson", "lambda": 2},
            {"family": "gamma", "shape": 2, "scale": 700, "step": step},
            quantity=quantity,
        )

    with pytest.raises(InputError, match=r"every VaR lies beyond.*`step = 0\.5`"):
        audit(source("1e-7"))
    reach = 0.5 * 262_144  # P(S > reach) is far below 0.001, by the closed form
    assert (
        mp.fsum(
            mp.exp(-2) * 2**n / mp.factorial(n) * mp.gammainc(2 * n, reach / 700, regularized=True)
            for n in range(1, 80)
        )
        < 1e-9
    )


def test_a_count_that_ends_by_hand_has_true_zeros():
    count = {"family": "poisson", "lambda": 1, "modify": ["1/6", "5/6"]}
    for table in count, {"family": "mixture", "weights": [1], "counts": [count]}:
        points = audit(model(table, ["1/3", "2/3"], upto=3, quantity="stop-loss")).points
        assert (agrees(points["reference"][0], F(5, 9), 40), list(points["status"][1:])) == (True, ["zero"] * 3)


def test_a_beta_mixture_with_a_huge_parameter():
    count = {"family": "negbin-beta", "r": 2, "p": "0.001", "alpha": 10**6, "beta": "2.5"}
    assert "pseudo-poisson" in set(methods(model(count, [0, 1], upto=26))["name"])

    def weight(t):  # of 1 - Y = t / 1e6
        return t**1.5 * (1 - t / 10**6) ** (10**6 - 1)

    with mp.workdps(30):
        knots = [0, 1, 5, 20, 120]
        truth = mp.quad(lambda t: weight(t) / (1 + 999 * (1 - t / 10**6)) ** 2, knots) / mp.quad(weight, knots)
    assert agrees(audit(model(count, [0, 1], upto=1)).points["reference"][0], truth, 20)
