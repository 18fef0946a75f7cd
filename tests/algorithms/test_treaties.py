"""Terms on the total, against exact sums, closed forms and published treaties."""

import json
import random
from fractions import Fraction as F
from itertools import accumulate, pairwise

import pytest
from continuous_oracles import GammaSum, poisson_pmf, row_holds
from scipy import integrate

import oracles
from oracles import SEVERITY_A, agrees, binomial, model, mp, poisson
from truedigits.verify import InputError, audit, check, compare, compute

GROSS = oracles.compound_binomial(4, F(1, 2), SEVERITY_A)


def pays(terms, total):
    number = type(total)
    get = {key: number(F(value)) for key, value in terms.items() if key != "side"}.get
    ceded = min(max(total - get("deductible", 0), 0), get("limit", 10**9)) * get("share", 1)
    return total - ceded if "side" in terms else ceded


def drawn_terms(seed):
    draw = random.Random(seed)
    choices = {"deductible": [3, "4.5", "7.013"], "limit": [6, "10.25"], "share": ["0.5", "0.37"], "side": ["net"]}
    terms = {key: draw.choice(values) for key, values in choices.items() if draw.random() < 0.6}
    return terms if terms.keys() - {"side"} else {"limit": 5}


def lomax(mean, shape, scale, limit):
    return {"count": poisson(mean), "severity": {"family": "lomax", "shape": shape, "scale": scale, "limit": limit}}


@pytest.mark.parametrize("seed", range(20))
def test_the_pmf_and_its_measures_are_exact(seed):
    terms = drawn_terms(seed)
    source = model(binomial(4, "0.5"), aggregate=terms, levels=["0.7"], upto_amount=41)
    result = audit(source, arithmetic="exact", advice=False)
    step = F(result.description.rpartition("in steps of ")[2]) if "in steps of" in result.description else F(1)
    pmf = [F(0)] * (len(result.points) + 1)
    for x, mass in enumerate(GROSS):
        below, part = divmod(pays(terms, F(x)) / step, 1)
        pmf[below] += mass * (1 - part)
        pmf[below + 1] += mass * part
    assert list(map(F, result.points["fraction"])) == pmf[:-1]
    mean, var, _, sd, _ = result.risk.itertuples()
    assert agrees(mean.reference, sum(pays(terms, F(x)) * mass for x, mass in enumerate(GROSS)), 30)
    assert F(var.reference) == step * next(x for x, total in enumerate(accumulate(pmf)) if total >= F(7, 10))
    second = sum((x * step) ** 2 * mass for x, mass in enumerate(pmf))
    assert sd.status == "unknown" or agrees(sd.reference**2 + mean.reference**2, second, 25)
    assert audit(source, advice=False).summary.worst_digits >= 14


@pytest.mark.parametrize("seed", range(10))
def test_brackets_hold_the_closed_form(seed):
    terms, gross = drawn_terms(seed), GammaSum(poisson_pmf(3), 2, 1.5)
    bends = [float(F(terms.get("deductible", 0))) + float(F(terms.get("limit", 0))) * k for k in (0, 1)]

    def expectation(function, start=0.0):
        """E[function(S) - function(start); S > start], by parts."""
        knots = sorted({start, 150.0, *(x for x in bends if x > start)})
        return sum(
            integrate.quad(
                lambda x: (function(x + 1e-7) - function(x - 1e-7)) / 2e-7 * gross.survival(x), a + 1e-7, b - 1e-7
            )[0]
            for a, b in pairwise(knots)
        )

    source = model(poisson(3), {"family": "gamma", "shape": 2, "scale": "1.5"}, aggregate=terms)
    result = compute(source, 5, levels=["0.8"], at=[2])
    mean, loss = expectation(lambda x: pays(terms, x)), gross.var(0.8)
    var, excess = pays(terms, loss), expectation(lambda x: pays(terms, x), loss)
    truths = [mean, var, var + excess / 0.2, (expectation(lambda x: pays(terms, x) ** 2) - mean**2) ** 0.5]
    assert result.resolved
    assert all(row_holds(row, truth, 2e-6) for row, truth in zip(result.risk.itertuples(), truths, strict=False))
    assert row_holds(result.amounts.iloc[2], expectation(lambda x: max(pays(terms, x) - 2, 0)), 2e-6)


@pytest.mark.parametrize(
    ("parts", "terms", "mean"),
    [
        ([lomax("5.154080", "0.9", 40, 160), lomax("1.342508", "0.95", 40, 160)], {"deductible": 360}, 141.799),
        (
            [
                lomax(mean, shape, 300, 700)
                for mean, shape in (("0.737011", "1.5"), ("0.923621", "1.3"), ("1.234221", "1.1"))
            ],
            {"limit": 2800},
            894.880,
        ),
    ],
)
def test_the_treaties_of_bear_and_nemlick(parts, terms, mean):
    source = {"compound": parts, "aggregate": terms, "levels": "99%" if "deductible" in terms else "50%"}
    assert float(compute(source).risk["continuous_estimate"][0]) == pytest.approx(mean, abs=6e-4)
    for part in parts:
        part["severity"]["step"] = 4
    result = audit(source, advice=False)
    assert (result.passed, result.summary.reference) == (True, "proved")
    assert float(result.risk["reference"][0]) == pytest.approx(mean, rel=1e-3)


def test_the_reinstatement_premium_of_gemacts_paper():
    source = {
        **lomax("0.5", "1.2", 100, 100),
        "aggregate": {"deductible": 100, "reinstatements": 2, "reinstatement_rate": 1},
    }
    premium = compute(source, 6, levels=["0.9"]).risk.iloc[-1]
    assert (premium["measure"], float(premium["continuous_estimate"])) == (
        "premium",
        pytest.approx(4.3193504, abs=3e-6),
    )


def test_reinstatements_at_several_rates_and_a_check_of_them():
    terms = {"deductible": 2, "share": "0.5", "reinstatements": 2, "reinstatement_rate": [1, "50%"]}
    source = model(binomial(4, "0.5"), {"pmf": SEVERITY_A, "limit": 5}, aggregate=terms)
    gross = oracles.compound_binomial(4, F(1, 2), [*SEVERITY_A[:5], sum(SEVERITY_A[5:])])

    def layer(start, size):
        return sum(min(max(x - start, 0), size) * mass for x, mass in enumerate(gross))

    truth = layer(2, 15) / 2 / (1 + layer(2, 5) / 5 + layer(7, 5) / 10)
    result = audit(source)
    assert agrees(result.risk.iloc[-1]["reference"], truth, 30)
    assert result.risk.iloc[-1]["digits"] >= 14
    checked = check(source, [float(value) for value in result.points["reference"]])
    assert (checked.passed, checked.risk.iloc[-1]["digits"] >= 14) == (True, True)


def test_a_remote_layer_keeps_its_digits():
    result = audit(model(poisson(1), [0, 1], aggregate={"deductible": 60, "limit": 2}))
    assert agrees(result.points["reference"][2], mp.gammainc(62, 0, 1, regularized=True), 30)
    assert (result.summary.worst_digits >= 13, result.resolved) == (True, True)


def test_every_method_and_quantity_of_the_gross_total():
    source = model(poisson(3), aggregate={"deductible": 5, "limit": 20})
    assert {"panjer", "convolution", "fft"} <= set(compare(source).methods["method"])
    pmf = compute(source, 30).points["value"]
    assert agrees(audit({**source, "quantity": "survival"}).points["reference"][4], sum(map(F, pmf[5:])), 28)


def test_layers_get_a_row_each():
    claims = {"family": "pareto", "shape": "1.5", "scale": 10, "step": 1, "discretize": "unbiased"}
    layers = [{"title": "working", "limit": 10}, {"deductible": 10, "limit": 40, "aggregate": {"reinstatements": 1}}]
    result = audit(model(poisson(2), claims, layer=layers, levels="0.9"), advice=False)
    alone = audit(
        model(poisson(2), {**claims, "deductible": 10, "limit": 40}, aggregate={"limit": 80}, levels="0.9"),
        advice=False,
    )
    assert list(result.layers["layer"]) == ["working", "layer 2"]
    assert agrees(result.layers["mean"][0], 40 * (1 - mp.sqrt(0.5)), 30)
    assert result.layers["TVaR 0.9"][1] == alone.risk["reference"][2]
    assert len(json.loads(result.to_json())["layers"]) == 2
    assert "layer 2" in result.to_html()
    tower = compute(model(poisson(2), aggregate=[{"limit": 5}, {"deductible": 5}]))
    assert agrees(sum(tower.layers["mean"]), F(37, 5), 14)
    assert "the first of 2" in compare(model(poisson(2), aggregate=[{"limit": 5}, {"deductible": 5}])).warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"aggregate": {"deductible": 40}}, "aggregate.deductible is 40, and no total is above it"),
        ({"aggregate": {"reinstatements": 1}}, "Give the claims one ceded `limit`"),
        ({"aggregate": {"reinstatement_rate": 1}}, "needs `reinstatements`"),
        ({"aggregate": {"limit": 5}, "quantity": "density"}, "aggregate terms need a distribution"),
        ({"layer": [{"limit": 5}, {"limt": 5}]}, "layer 2: limt is an unknown key"),
        ({"layer": [{"limit": 5}, {"deductible": 50}]}, "layer 2: severity.deductible is 50"),
        ({"layer": [{"limit": 5, "aggregate": {"reinstatements": 1, "limit": 7}}]}, "which make it 10"),
    ],
)
def test_bad_treaties(keys, message):
    with pytest.raises(InputError, match=message):
        audit(model(binomial(4, "0.5"), **keys))
