"""Terms, mixtures and data as claim sizes, against a plain function of the loss and SciPy's quadrature."""

import math
import random
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pytest
from continuous_oracles import row_holds
from scipy import integrate, stats

import oracles
from oracles import agrees, binomial, model, mp, poisson, sampled
from truedigits.algorithms.numbers.reals import all_settled, enclose
from truedigits.verify import InputError, audit, check, compare, compute, derive
from truedigits.verify.inputs.models import load_model

ONE_CLAIM = {"family": "fixed", "n": 1}
LAWS = [
    ({"family": "gamma", "mean": 5, "cv": "0.5"}, stats.gamma(4, scale=1.25)),
    ({"family": "lnorm", "mean": 5, "sd": 4}, stats.lognorm(math.log(1.64) ** 0.5, scale=5 / 1.64**0.5)),
    ({"family": "lomax", "shape": "4.5", "scale": 12}, stats.lomax(4.5, scale=12)),
    ({"family": "weibull", "shape": "sqrt(2)", "scale": 5}, stats.weibull_min(2**0.5, scale=5)),
    ({"family": "gpd", "xi": "-0.3", "scale": 5, "location": "0.4"}, stats.genpareto(-0.3, 0.4, 5)),
    ({"family": "pareto1", "shape": 5, "min": "3.3"}, stats.pareto(5, scale=3.3)),
    ({"family": "burr", "alpha": 2, "gamma": "2.5", "theta": 6}, stats.burr12(2.5, 2, scale=6)),
    ({"family": "invgamma", "shape": "5.5", "scale": 20}, stats.invgamma(5.5, scale=20)),
    ({"family": "invgauss", "mean": 5, "shape": 8}, stats.invgauss(5 / 8, scale=8)),
    ({"family": "beta", "a": "2.5", "b": "1.5", "scale": "11.1"}, stats.beta(2.5, 1.5, scale=11.1)),
    ({"family": "unif", "min": "0.7", "max": 12}, stats.uniform(0.7, 11.3)),
    ({"family": "custom", "survival": "(1 + x / s)^-5", "parameters": {"s": 15}}, stats.lomax(5, scale=15)),
]
TERMS = {
    "shift": ["0.5", "1.3"],
    "above": ["1.1"],
    "below": ["9.5", 40],
    "inflation": ["0.07", "-0.2"],
    "deductible": [2, "4.3"],
    "limit": [3, "5.55"],
    "franchise": [True],
    "share": ["0.6"],
    "side": ["net"],
    "per": ["payment"],
}


def drawn_terms(draw):
    terms = {key: draw.choice(values) for key, values in TERMS.items() if draw.random() < 0.45}
    return terms if terms.keys() & {"deductible", "limit"} else {**terms, "deductible": 1}


def payment(terms, loss):
    """Return what a ground-up loss pays, or None if the terms do not count it."""
    number = type(loss)
    get = {key: number(F(value)) for key, value in terms.items() if key not in ("franchise", "side", "per")}.get
    loss += get("shift", 0)
    if not get("above", -1) < loss <= get("below", math.inf):
        return None
    loss *= 1 + get("inflation", 0)
    if loss <= get("deductible", 0) and "per" in terms:
        return None
    excess = (loss if "franchise" in terms else loss - get("deductible", 0)) if loss > get("deductible", 0) else 0
    ceded = min(excess, get("limit", math.inf)) * get("share", 1)
    return loss - ceded if "side" in terms else ceded


def shares(amount, rule):
    """Return the points that an amount in steps goes to."""
    below = math.floor(amount + 1e-11)
    if rule == "unbiased":
        return {below: below + 1 - amount, below + 1: amount - below}
    return {{"upper": below, "lower": math.ceil(amount - 1e-11), "rounding": math.ceil(amount - 0.5 - 1e-11)}[rule]: 1}


@np.errstate(invalid="ignore")
def quadrature_pmf(law, terms, step, rule, size):
    """Return the pmf, by Gauss's rule between the losses at which the set of points changes."""

    def key(loss):
        amount = payment(terms, float(loss))
        return (
            None if amount is None else (math.floor(2 * amount / step + 1e-11), payment(terms, loss + 1e-9) == amount)
        )

    grid, edges = np.linspace(0, 150, 6001), [0.0, *np.clip(law.support(), 0, 150)]
    for low, high in pairwise(grid):
        while key(low) != key(high):
            a, b = low, high
            for _ in range(45):
                a, b = ((a + b) / 2, b) if key((a + b) / 2) == key(low) else (a, (a + b) / 2)
            edges.append(low := b)
    get = {name: float(F(terms.get(name, 0))) for name in ("deductible", "limit", "inflation", "shift")}
    bends = (get["deductible"], get["limit"], get["deductible"] + get["limit"])
    edges += [max(0, bend / (1 + get["inflation"]) - get["shift"]) for bend in bends]
    pmf, counted = np.zeros(1000), 0.0
    for low, high in pairwise(sorted({*edges, 150.0, math.inf})):
        if (amount := payment(terms, (low + min(high, 151)) / 2)) is not None and (mass := law.sf(low) - law.sf(high)):
            centre = low + integrate.quad(lambda x, h=high: law.sf(x) - law.sf(h), low, min(high, 151))[0] / mass
            amount = payment(terms, centre) if low < centre < high and payment(terms, centre) is not None else amount
            counted += mass
            for point, share in shares(amount / step, rule).items():
                pmf[point] += mass * share
    return pmf[:size] / counted


@pytest.mark.parametrize("seed", sampled(range(200), 25))
def test_terms_on_every_family_under_every_rule(seed):
    draw = random.Random(seed)
    (table, law), terms = LAWS[seed % len(LAWS)], drawn_terms(draw)
    rule, step = draw.choice(["rounding", "lower", "upper", "unbiased"]), draw.choice([1, 0.75])
    severity = load_model(model(ONE_CLAIM, {**table, **terms, "step": step, "discretize": rule})).problem.severity
    truth = quadrature_pmf(law, terms, step, rule, 1000)
    masses, moments = enclose(lambda: severity.masses(25), 60), enclose(lambda: severity.moments(3), 60)
    assert all_settled([*masses, *moments], 60)
    assert list(map(float, masses)) == pytest.approx(truth[: len(masses)], abs=1e-7)
    assert len(masses) == 25 or truth[len(masses) :].sum() < 1e-9
    assert float(enclose(lambda: [severity.survival(3)], 60)[0]) == pytest.approx(truth[4:].sum(), abs=1e-7)
    assert [float(moments[n]) for n in (1, 2)] == pytest.approx(
        [truth @ np.arange(1000) ** n for n in (1, 2)], rel=0.01
    )
    if severity.largest is None:
        far = np.array(list(map(float, enclose(lambda: severity.masses(600 if "custom" in str(table) else 3000), 30))))
        assert float(moments[1]) == pytest.approx(far @ np.arange(len(far)), rel=1e-3 if len(far) <= 600 else 1e-7)


@pytest.mark.parametrize("seed", sampled(range(12), 2))
def test_an_audit_with_terms_is_proved_and_its_brackets_hold_a_simulation(seed):
    (table, law), terms = LAWS[seed], drawn_terms(random.Random(1000 + seed))
    result = audit(model(binomial(2, "0.5"), {**table, **terms, "step": "0.5"}), levels=["0.9"], advice=False)
    assert (result.passed, result.summary.reference) == (True, "proved")
    amounts = [payment(terms, x) for x in law.ppf((np.arange(40_000) + 0.5) / 40_000)]
    claims = np.array([amount for amount in amounts if amount is not None])
    pairs = claims + np.random.default_rng(0).permutation(claims)
    totals = np.concatenate((0 * claims, claims, claims, pairs))
    mean, var, *_ = result.risk.itertuples()
    assert row_holds(mean, claims.mean(), 3e-3)
    assert row_holds(var, np.quantile(totals, 0.9), 0.02)


@pytest.mark.parametrize("seed", sampled(range(25), 3))
def test_terms_on_a_table_are_exact(seed):
    draw, amounts = random.Random(seed), [F(0), F(5, 2), F(4), F(19, 2), F(33)]
    terms, rule = drawn_terms(draw), draw.choice(["rounding", "lower", "upper", "unbiased"])
    counted = [paid for amount in amounts if (paid := payment(terms, amount)) is not None]
    pmf = [F(0)] * 40
    for amount in counted:
        for point, share in shares(amount, rule).items():
            pmf[point] += F(share) / len(counted)
    source = model(binomial(3, "0.4"), {"amounts": amounts, "step": 1, "discretize": rule, **terms}, upto=20)
    result = audit(source, arithmetic="exact", advice=False)
    assert list(map(F, result.points["fraction"])) == oracles.compound(oracles.binomial_pmf(3, F(2, 5)), pmf, 21)
    if result.summary.lattice_error is not None:
        assert row_holds(next(result.risk.itertuples()), float(F(6, 5) * sum(counted) / len(counted)))


@pytest.mark.parametrize(
    "terms", [{"deductible": 3}, {"deductible": 3, "limit": 7}, {"inflation": "0.5"}, {"above": 4}]
)
def test_terms_on_a_discrete_family(terms):
    result = audit(model(ONE_CLAIM, {"family": "geometric", "p": "0.25", "step": 2, **terms}, upto=12), advice=False)
    pmf = np.zeros(1000)
    for n in range(300):
        for point, share in (
            shares(paid / 2, "unbiased") if (paid := payment(terms, 2.0 * n)) is not None else {}
        ).items():
            pmf[point] += share * 0.25 * 0.75**n
    assert (result.passed, result.resolved) == (True, True)
    assert list(map(float, result.points["reference"])) == pytest.approx(pmf[:13] / pmf.sum(), rel=1e-12)
    assert agrees(result.risk["reference"][0], 2 * pmf @ np.arange(1000) / pmf.sum(), 12)


def test_a_listed_pmf_with_a_limit_keeps_every_method_and_derives():
    source = model(poisson(2), {"pmf": [0, "0.25", "0.25", "0.25", "0.25"], "step": 10, "limit": 20}, upto=20)
    plain = model(poisson(2), {"pmf": [0, "0.25", "0.75"], "step": 10}, upto=20)
    assert list(compare(source).methods["method"]) == list(compare(plain).methods["method"])
    assert derive(source).to_csv() == derive(plain).to_csv()
    assert audit(source).summary.lattice_error is None


def test_the_r_package_pareto():
    pieces = [
        {"family": "single-pareto", "shape": 1, "min": 1000},
        {"family": "single-pareto", "shape": 2, "min": 2000},
    ]
    claims = {"family": "splice", "weights": [0.5, 0.5], "breaks": [2000], "severities": pieces, "below": 10000}
    risk = compute(model({"mean": 2, "variance": 3}, {**claims, "deductible": 1000, "limit": 4000}), levels=[0.5]).risk
    mean, sd = (risk.set_index("measure").loc[name, "continuous_estimate"] for name in ("mean", "sd"))
    assert (round(float(mean), 5), round(float(sd), 5)) == (2475.81057, 2676.33210)


def test_a_layer_of_gamma_claims():
    source = model(poisson(4), {"family": "gamma", "shape": 5, "scale": 1, "deductible": 5, "limit": 20})
    assert agrees(compute(source, levels=["0.9"]).risk["continuous_estimate"][0], 3.509346144, 9)


def test_gerbers_ruin_model():
    parts = [{"family": "exponential", "rate": rate} for rate in (3, 7)]
    claims = {"family": "mixture", "weights": [0.5, 0.5], "severities": parts, "step": "0.05"}
    for row in audit({"ruin": {"loading": "0.4"}, "severity": claims, "upto": 60}, advice=False).points.itertuples():
        truth = (24 * math.exp(-row.x / 20) + math.exp(-6 * row.x / 20)) / 35
        assert row_holds(row, truth)
        assert float(row.lower) * (1 - 1e-15) <= truth <= float(row.upper) * (1 + 1e-15)


def test_ruin_with_a_limit():
    """Below the limit the ladder heights have the density exp(-x) / mean, so the renewal equation has a closed form."""
    mean, source = 1 - math.exp(-2), {"ruin": {"rho": "0.5"}, "severity": {"family": "exp", "rate": 1, "limit": 2}}
    c = 0.5 / mean
    for row in compute(source, 6, at=["0.5", "1.5"]).points.itertuples():
        assert agrees(row.value, 1 - 0.5 * (1 - c * math.exp((c - 1) * float(row.x))) / (1 - c), 6)


@pytest.mark.parametrize("rule", ["rounding", "lower", "upper", "unbiased"])
@pytest.mark.parametrize("remainder", [None, "normalize", "last"])
def test_the_cut_of_actuars_discretize(rule, remainder):
    law, knots = stats.gamma(2), np.arange(0, 3.01, 0.5)
    limited = 2 * stats.gamma(3).cdf(knots) + knots * law.sf(knots)
    pmf = {
        "upper": np.diff(law.cdf(knots)),
        "lower": np.diff(law.cdf(knots), prepend=0),
        "rounding": np.diff(law.cdf(knots[1:] - 0.25), prepend=0),
        "unbiased": -np.diff([1, *(2 * np.diff(limited)), law.sf(3)]),
    }[rule]
    pmf = {"normalize": pmf / pmf.sum(), "last": np.append(pmf[:-1], 1 - pmf[:-1].sum()), None: pmf}[remainder]
    claims = {"family": "gamma", "shape": 2, "rate": 1, "step": "0.5", "discretize": rule, "to": 3}
    result = audit(model(poisson(2), claims | ({"remainder": remainder} if remainder else {}), upto=20), advice=False)
    g = [math.exp(2 * (pmf[0] - 1))]
    for x in range(1, 21):
        g.append(sum(2 * j / x * pmf[j] * g[x - j] for j in range(1, min(x + 1, len(pmf)))))
    assert list(map(float, result.points["reference"])) == pytest.approx(g, rel=1e-11)
    assert result.risk["status"][0] == ("ok" if remainder else "unknown")


def test_cte_and_tvar_of_actuars_vignette():
    claims = {"family": "gamma", "shape": 2, "rate": 1, "step": "0.5", "discretize": "unbiased"}
    risk = audit(model(poisson(10), claims, levels=0.99), advice=False).risk.set_index("measure")["reference"]
    assert (f"{risk['CTE']:.3f}", f"{risk['TVaR']:.3f}") == ("45.013", "44.662")


@pytest.mark.parametrize("terms", [{"deductible": 1}, {"deductible": 1, "per": "payment"}])
def test_a_density_with_a_deductible(terms):
    rate = 2 if "per" in terms else 2 / mp.e
    claims = {"family": "exponential", "scale": 1, "step": "0.02", **terms}
    points = audit(model(poisson(2), claims, quantity="density", upto=100), advice=False).points
    assert agrees(points["reference"][0], rate * mp.exp(-rate), 20)
    assert agrees(
        points["estimated_density"][100],
        mp.exp(-rate - 2) * mp.sqrt(rate / 2) * mp.besseli(1, 2 * mp.sqrt(2 * rate)),
        4,
    )


def test_moments_of_a_limited_claim_without_a_mean():
    source = model(
        ONE_CLAIM, {"family": "pareto", "shape": "0.9", "scale": 40, "limit": 160}, quantity="moments", upto=3
    )
    for n, moment in enumerate(compute(source, 25).points["value"][1:], 1):
        assert agrees(moment, mp.quad(lambda x, n=n: n * x ** (n - 1) * (40 / (40 + x)) ** mp.mpf("0.9"), [0, 160]), 25)


def test_observed_claims_and_their_budget(model_file):
    amounts = [F(str(x)) for x in np.random.default_rng(0).lognormal(3, 1, 200).round(2)]
    path = model_file("id,Paid\n" + "".join(f"{i},{float(x)}\n" for i, x in enumerate(amounts)), "claims.csv")
    result = audit(model(ONE_CLAIM, {"claims": str(path), "step": 10}), levels=["0.9"], advice=False)
    mean, var, *_ = result.risk.itertuples()
    assert agrees(mean.reference, sum(amounts) / 200, 30)
    assert row_holds(var, float(sorted(amounts)[179]))
    assert "unbiased with step 10" in result.description


def test_an_event_loss_table(model_file):
    path = model_file("EventID,Rate,Loss,StdDev\n1,0.1,1000,5\n2,0.02,3000,5\n3,0.3,0,0\n4,0.05,1000,5\n", "elt.csv")
    result = audit({"events": {"file": str(path), "step": 1000, "limit": 2000}, "upto": 4})
    truth = audit(model(poisson("0.17"), [0, F(15, 17), F(2, 17)], upto=4)).points["reference"]
    assert all(agrees(a, b, 30) for a, b in zip(result.points["reference"], truth, strict=True))
    assert "uncertainty of an event's loss" in result.warnings[0]


def test_a_count_as_a_table():
    counts = [F(1, 10), F(1, 2), F(0), F(2, 5)]
    result = audit(model({"pmf": counts}, upto=30), arithmetic="exact")
    assert list(map(F, result.points["fraction"])) == oracles.compound(counts, oracles.SEVERITY_A, 31)


def test_negative_noise_is_clipped_only_on_request():
    noisy = {"pmf": ["0.5", "-1e-17", "0.5"]}
    with pytest.raises(InputError, match='negative = "clip"'):
        audit(model(poisson(1), noisy))
    result = audit(model(ONE_CLAIM, {**noisy, "negative": "clip"}))
    assert list(result.points["reference"]) == [0.5, 0, 0.5]
    assert "clipped" in result.notes[0]
    with pytest.raises(InputError, match="too much for rounding noise"):
        audit(model(poisson(1), {"pmf": ["0.6", "-0.1", "0.5"], "negative": "clip"}))


def test_a_check_under_terms():
    source = model(poisson(3), {"family": "gamma", "shape": 2, "scale": 3, "limit": 6, "step": 1})
    assert check(source, [float(value) for value in compute(source, advice=False).points["value"]], advice=False).passed


GAMMA = {"family": "gamma", "shape": 2, "scale": 1, "step": 1}
TWO = {"family": "mixture", "severities": [{"amounts": [1]}, {"amounts": [2]}]}


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({**TWO, "weights": [0.5, 0.4]}, "severity.weights must sum to 1, not 0.9"),
        ({**TWO, "weights": [1]}, "weights lists 1 for 2"),
        ({**TWO, "weights": [0.5, 0.5], "family": "splice", "breaks": [5]}, r"breaks leave severities\[1\] no claim"),
        ({"family": "mixture", "weights": [1], "severities": [GAMMA]}, r"severities\[0\].step belongs to the whole"),
        ({"amounts": [1, 2], "deductible": 2}, "deductible is 2, and no loss is above it"),
        ({"family": "uniform", "max": 5, "deductible": 7}, "The largest is 5"),
        ({**GAMMA, "above": 3, "below": 2}, "above and below leaves no claim"),
        ({**GAMMA, "share": 2}, "share must be greater than 0 and at most 1"),
        ({**GAMMA, "limit": 0}, "limit must be greater than 0"),
        ({**GAMMA, "shift": -1}, "shift must be at least 0"),
        ({**GAMMA, "side": "net"}, "needs a deductible"),
        ({**GAMMA, "to": "2.5"}, "to must be a multiple of the step"),
        ({**GAMMA, "remainder": "last"}, "there is none"),
        ({**GAMMA, "deductable": 1}, "Did you mean `deductible`"),
        ({"amounts": [1, -2]}, r"amounts\[1\] must be 0 or more"),
        ({"family": "custom", "survival": "1 - exp(-x)"}, "survival rises"),
        (
            {"family": "custom", "survival": "exp(-x) + 0.001 * exp(-((x - 3.02) * 500)^2)"},
            "survival rises between x = 3",
        ),
        ({"family": "custom", "survival": "(10 / x)^2"}, "Keep it between 0 and 1"),
        ({"family": "custom", "survival": "(1 + exp(-x)) / 2"}, "must fall to 0"),
        ({"family": "custom", "survival": "2^-floor(x)"}, "jumps"),
        ({"family": "custom", "survival": "__import__('os')"}, "unknown function"),
    ],
)
def test_bad_claim_sizes(claims, message):
    with pytest.raises(InputError, match=message):
        audit(model(poisson(1), claims))


@pytest.mark.parametrize(
    ("survival", "mean"),
    [("max(0, 1 - x / 7.5)", F(15, 4)), ("0.25 * exp(-x)", F(1, 4)), ("min(1, (2.5 / x)^11)", F(11, 4))],
)
@pytest.mark.slow
def test_a_survival_function_that_ends_or_starts_late(survival, mean):
    claims = {"family": "custom", "survival": survival, "step": 1, "discretize": "unbiased"}
    result = audit(model(poisson(1), claims, upto=12), levels=["0.9"], advice=False)
    assert (result.passed, result.resolved) == (True, True)
    assert agrees(result.risk["reference"][0], mean, 30)
