"""Programmes of layers, exposure and the rates of a ruin model, against enumeration and closed forms."""

from collections import Counter
from fractions import Fraction as F
from itertools import product

import pytest
from continuous_oracles import row_holds
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import agrees, model, mp, poisson
from truedigits.verify import InputError, audit, compute
from truedigits.verify.inputs.models import load_model

TWO_CLAIMS = {"family": "fixed", "n": 2}
AMOUNTS = [1, 4, 7, 12, 20, 31]
EXPONENTIAL = {"family": "exponential", "mean": 10}


def layer(keys, loss):
    return F(keys.get("share", 1)) * min(max(loss - keys.get("deductible", 0), 0), keys.get("limit", 10**9))


def paid(keys, loss):
    own = layer(keys, loss)
    own = loss - own if keys.get("side") == "net" else own
    ceded = sum(layer(each, own) for each in keys.get("ceded_to", keys.get("net_of", [])))
    return ceded if "ceded_to" in keys else own - ceded


@st.composite
def terms(draw):
    """A policy, and over it up to three layers that overlap by no more than their shares allow."""
    policy = draw(st.sampled_from([{}, {"limit": 25}, {"deductible": 3, "share": "1/2"}, {"limit": 5, "side": "net"}]))
    starts = sorted(draw(st.lists(st.integers(0, 12), min_size=1, max_size=2, unique=True)))
    layers = [{"deductible": start, "limit": draw(st.integers(1, 9)), "share": "1/2"} for start in [0, *starts[1:]]]
    layers += draw(st.sampled_from([[], [{"deductible": 22}]]))
    return {**policy, draw(st.sampled_from(["ceded_to", "net_of"])): layers}


@settings(max_examples=12)
@given(each=terms(), total=terms())
def test_programmes_on_each_claim_and_on_the_total(each, total):
    outcomes = Counter(paid(total, sum(paid(each, F(x)) for x in pair)) for pair in product(AMOUNTS, repeat=2))
    source = model(TWO_CLAIMS, {"amounts": AMOUNTS, **each}, aggregate=total, levels=["0.7"])
    try:
        risk = compute(source, 20).risk.set_index("measure")["value"]
    except InputError:
        assert len(outcomes) == 1 or all(x == paid({**total, "net_of": []}, x) for x in outcomes)
        return
    mean = sum(x * n for x, n in outcomes.items()) / 36
    assert agrees(risk["mean"], mean, 19)
    assert agrees(risk["VaR"], sorted(outcomes.elements())[25], 19)
    assert agrees(mp.mpf(str(risk["sd"])) ** 2, sum((x - mean) ** 2 * n for x, n in outcomes.items()) / 36, 18)


def test_the_continuous_model_net_of_a_programme():
    tower = [{"limit": 5, "share": "50%"}, {"deductible": 20, "limit": "inf"}]
    source = model({"family": "fixed", "n": 1}, {**EXPONENTIAL, "step": 1}, aggregate={"net_of": tower}, levels=["0.5"])
    mean, var, *_ = audit(source, advice=False).risk.itertuples()
    assert row_holds(mean, 10 - 5 * (1 - mp.exp(-0.5)) - 10 * mp.exp(-2))
    assert row_holds(var, 10 * mp.ln2 - 2.5)


@pytest.mark.parametrize("own", [{"limit": 30}, {"deductible": 5}, {"share": "0.5"}])
def test_a_layer_applies_to_what_the_policy_pays(own):
    layers = [{"deductible": 8}, {"deductible": 2, "limit": 6, "side": "net"}]
    result = compute(model(TWO_CLAIMS, {"amounts": [*AMOUNTS, 50], **own}, layer=layers), 20)
    for keys, mean in zip(layers, result.layers["mean"], strict=True):
        assert agrees(mean, 2 * sum(paid(keys, paid(own, x)) for x in [*AMOUNTS, 50]) / 7, 19)


def test_the_moments_of_a_stop_loss_cover_are_set_against_the_model():
    claims = {**EXPONENTIAL, "step": 1, "discretize": "lower"}
    source = model({"family": "fixed", "n": 1}, claims, aggregate={"deductible": 20}, quantity="moments", upto=3)
    points, q = audit(source, advice=False).points, mp.exp(-mp.mpf(1) / 10)
    for n, row in list(enumerate(points.itertuples()))[1:]:
        assert agrees(row.reference, q**20 * (1 - q) / q * mp.polylog(-n, q), 30)
        assert row.continuous_lower is None if n == 3 else row_holds(row, mp.exp(-2) * mp.factorial(n) * 10**n)


def test_unlimited_reinstatements():
    treaty = {"reinstatements": "unlimited", "reinstatement_rate": "50%"}
    source = model(poisson(2), {"amounts": [4, 30], "limit": 20, "ceded_to": {"deductible": 2, "limit": 8}})
    risk = compute({**source, "aggregate": treaty}, 20).risk.set_index("measure")["value"]
    assert agrees(risk["premium"], 10 / (1 + F(10, 16)), 19)


def test_a_limit_profile_shares_one_mixing_variable():
    rows = [{"claims": 10, "limit": 10}, {"premium": 500, "loss_ratio": "60%", "mean": 20, "deductible": 5}]
    count = {"family": "mixed gamma", "mixing_cv": "0.4"}
    source = model(count, {**EXPONENTIAL, "per": "payment"}, exposure=rows, quantity="moments", upto=2)
    _, mean, second = (mp.mpf(str(value)) for value in compute(source, 30).points["value"])
    truth = 100 * (1 - 1 / mp.e) + 300
    assert agrees(mean, truth, 29)
    assert agrees(second - mean**2, 2000 * (1 - 2 / mp.e) + 15 * 800 + (truth * 2 / 5) ** 2, 27)


def test_an_expected_loss_is_before_reinsurance_and_layers():
    part = model({"family": "poisson"}, {**EXPONENTIAL, "step": 1, "discretize": "unbiased"}, exposure={"loss": 30})
    for source in part, {"compound": [part]}:
        result = compute({**source, "layer": [{"deductible": 10}], "upto": 5}, 20)
        assert agrees(result.risk["value"][0], 30 / mp.e, 19)


def test_ruin_by_rate_and_premium():
    claims = {"family": "mixture", "severities": [{"family": "exp", "rate": rate} for rate in (3, 7)], "step": "0.05"}
    row = audit({"ruin": {"rate": 3, "premium": 1}, "severity": claims, "upto": 20}, advice=False).points.iloc[20]
    assert mp.mpf(str(row["lower"])) < (24 * mp.exp(-1) + mp.exp(-6)) / 35 < mp.mpf(str(row["upper"]))
    # A claim of 1 for sure: psi(0) is rho in continuous time, and not in discrete time.
    result = audit({"ruin": {"rate": 1, "premium": 4}, "severity": {"pmf": [0, 1]}, "upto": 1}, advice=False)
    assert float(result.points["lower"][1]) < 1 - 0.75 * mp.exp(0.25) < float(result.points["upper"][1])


HYPER = {"family": "mixture", "relative_weights": [2, 3], "severities": [{"family": "exp", "rate": r} for r in (5, 1)]}
CHAIN = {"family": "phase-type", "prob": ["0.5614", "0.4386"], "rates": [["-8.64", "1.997"], ["0.101", "-1.095"]]}


@pytest.mark.parametrize(
    ("wait", "claims", "transform"),
    [
        ({"family": "erlang", "shape": 2, "rate": 2}, {"family": "exp", "mean": "0.8"}, lambda s: (2 / (2 + s)) ** 2),
        (HYPER, CHAIN, lambda s: 2 / (5 + s) + 3 / (5 + 5 * s)),
    ],
)
def test_other_waits_against_the_roots_of_lundbergs_equation(wait, claims, transform):
    """psi is a sum of exponentials, one for each root, and the poles of the claims' transform fix their weights."""
    rates = mp.matrix([[mp.mpf(r) for r in row] for row in claims.get("rates", [["-1.25"]])])
    start, size = mp.matrix([[mp.mpf(p) for p in claims.get("prob", [1])]]), rates.rows
    poles = sorted(-mp.re(value) for value in (mp.eig(rates, right=False) if size > 1 else [rates[0, 0]]))

    def lundberg(r):
        return (start * (-rates - r * mp.eye(size)) ** -1 * -rates * mp.ones(size, 1))[0] * transform(r) - 1

    gaps = zip([0, *poles], poles, strict=False)
    roots = [mp.findroot(lundberg, (a + 1e-4, b - 1e-4), solver="bisect", maxsteps=500) for a, b in gaps]
    weights = mp.lu_solve(mp.matrix([[pole / (pole - r) for r in roots] for pole in poles]), mp.ones(size, 1))
    source = {"ruin": {"premium": 1, "wait": wait}, "severity": {**claims, "step": "0.25"}, "upto": 12}
    result = audit(source, advice=False)
    assert (result.passed, result.summary.reference) == (True, "proved")
    for row in result.points.itertuples():
        truth = mp.fsum(weight * mp.exp(-r * row.x / 4) for weight, r in zip(weights, roots, strict=True))
        assert row_holds(row, truth)
        assert row.continuous_upper - row.continuous_lower < 1e-3
        assert float(row.lower) - 1e-15 <= truth <= float(row.upper) + 1e-15


def test_a_chain_of_equal_phases_is_a_gamma_law():
    rates = [[-2, 2, 0, 0], [0, -2, 0, 2], [0, 0, "-0.1", 0], [0, 0, 0, -2]]
    for rule in "rounding", "unbiased":
        lattice = {"step": "0.5", "discretize": rule, "deductible": "0.3"}
        chain, gamma = (
            audit(model(poisson(2), {**law, **lattice}, upto=60, levels="0.9"), advice=False).risk
            for law in (
                {"family": "phtype", "prob": [1, 0, 0, 0], "rates": rates},
                {"family": "gamma", "a": 3, "rate": 2},
            )
        )
        assert all(agrees(a, b, 30) for a, b in zip(chain["reference"], gamma["reference"], strict=True))
        assert all(
            row_holds(row, float(b), 1e-4)
            for row, b in zip(chain.itertuples(), gamma["continuous_estimate"], strict=True)
        )


def test_a_lattice_that_follows_from_the_amounts_is_named():
    result = audit(
        {"ruin": {"rate": 2, "premium": 60}, "severity": {"amounts": [10, 50], "probabilities": ["0.7", "0.3"]}}
    )
    assert result.description.endswith("in steps of 10")
    assert "with no `step`" not in result.to_text()


def test_a_survival_function_with_an_irrational_atom():
    claims = {"family": "custom", "survival": "exp(-1 - x)", "step": 1, "discretize": "lower"}
    values = compute(model({"family": "fixed", "n": 1}, claims, upto=1), 25).points["value"]
    assert all(map(agrees, values, (1 - 1 / mp.e, 1 / mp.e - mp.exp(-2)), (24, 24)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"severity": {**EXPONENTIAL, "net_of": [{"limit": 5}, {"deductible": 4}]}}, "cedes 200% .* above 4"),
        ({"severity": {**EXPONENTIAL, "net_of": [{}], "ceded_to": [{}]}}, "two sides"),
        ({"severity": {**EXPONENTIAL, "net_of": [5]}}, "must list one or more layers"),
        ({"severity": {**EXPONENTIAL, "net_of": [{"limt": 5}]}}, r"net_of\[0\].limt is an unknown key"),
        ({"severity": {**EXPONENTIAL, "limit": 5, "ceded_to": {"deductible": 5}}}, "no loss is above it"),
        ({"severity": {**EXPONENTIAL, "limit": 5}, "layer": [{"inflation": 1}]}, "before the policy's own terms"),
        ({"severity": {**EXPONENTIAL, "net_of": {"limit": 5}}, "layer": [{"limit": 1}]}, "already has"),
        ({"count": TWO_CLAIMS, "severity": {"amounts": [1]}, "aggregate": {"net_of": {"deductible": 2}}}, "no layer"),
        ({"quantity": "moments", "aggregate": {"limit": 3}}, "summed on a lattice"),
        ({"exposure": [{"claims": 1}]}, "takes its mean from the exposure"),
        ({"count": {"family": "poisson"}, "exposure": [{"claims": 1, "loss": 2}]}, "exposure 1: needs `claims`"),
        ({"count": {"family": "poisson"}, "exposure": [{"claims": 1, "step": 2}]}, "common to every row"),
        ({"count": {"family": "poisson"}, "exposure": [{"loss": 1, "limt": 2}]}, "exposure 1: limt is an unknown"),
        ({"count": None, "ruin": {"rate": 1, "premium": 10}}, "above the expected claims of 10"),
        ({"count": None, "ruin": {"wait": {**EXPONENTIAL, "limit": 1}, "loading": 1}}, "wait must be exponential"),
        ({"count": None, "ruin": {"wait": HYPER, "loading": 1}, "severity": {"amounts": [1]}}, "the claims must be"),
        ({"severity": {**CHAIN, "rates": [[-1, 1], [1, -1]]}}, "never left"),
        ({"severity": {**CHAIN, "rates": [[-1, 2], [1, -1]]}}, r"the sum of rates\[0\] must be 0 or less"),
        ({"count": None, "ruin": {"rate": 1}}, "Give one of each"),
        ({"count": None, "ruin": {"rate": 1, "premium": 20, "horizon": 3}}, "horizon cannot stand"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        audit({**model(poisson(1), EXPONENTIAL), **keys})


@pytest.mark.parametrize(
    ("claims", "survival", "ends"),
    [
        ({"family": "exp", "mean": 2}, lambda x: mp.exp(-x / 2), [0, 20, mp.inf]),
        ({"pmf": [0, "0.6", "0.4"], "step": 100}, lambda x: 1 if x < 100 else mp.mpf("0.4"), [0, 100, 200]),
        ({"family": "gamma", "shape": 2, "rate": 2, "limit": 3}, lambda x: mp.exp(-2 * x) * (1 + 2 * x), [0, 3]),
        ({"family": "weibull", "shape": 2, "scale": 6, "share": "0.5"}, lambda x: mp.exp(-x * x / 9), [0, 3, 60]),
        ({"family": "lnorm", "mu": 0, "sigma": 2, "limit": 100}, lambda x: mp.ncdf(-mp.log(x) / 2), [0, 1, 10, 100]),
    ],
)
@pytest.mark.parametrize("loading", ["0.2", "5"])
def test_the_adjustment_coefficient_against_quadrature(claims, survival, ends, loading):
    source = {"ruin": {"loading": loading, "adjustment": True}, "severity": {"step": 1, **claims}, "upto": 2}
    found = audit(source, advice=False, brackets=False).findings["adjustment"]

    def excess(r):
        rate = mp.mpf(str(r))
        return mp.quad(lambda x: (mp.exp(rate * x) - 1 - mp.mpf(loading)) * survival(x), ends)

    assert excess(found["lower"]) < 0 < excess(found["upper"])
    assert found["upper"] / found["lower"] - 1 < 1e-14


def test_the_adjustment_coefficient_and_a_tiny_ruin_probability_under_other_waits():
    """Exponential claims of mean 1 give psi(u) = (1 - R) exp(-R u), and here (1 - R) (1 + R)^2 = 1."""
    ruin = {"premium": 2, "wait": {"family": "erlang", "shape": 2, "rate": 2}, "adjustment": True}
    result = compute({"ruin": ruin, "severity": {"family": "exp", "mean": 1}}, digits=12, at=[100])
    root = (mp.sqrt(5) - 1) / 2
    assert agrees(result.findings["adjustment"]["value"], root, 14)
    assert agrees(result.points["value"][0], (1 - root) * mp.exp(-100 * root), 12)


def test_gerbers_closed_form_far_out():
    claims = {"family": "mixture", "severities": [{"family": "exp", "rate": rate} for rate in (3, 7)]}
    values = compute({"ruin": {"rho": "5/7"}, "severity": claims}, digits=12, at=[0, 1, 50]).points["value"]
    assert all(agrees(v, (24 * mp.exp(-u) + mp.exp(-6 * u)) / 35, 12) for u, v in zip((0, 1, 50), values, strict=True))


@pytest.mark.parametrize(
    ("claims", "ruin", "message"),
    [
        ({"family": "lognormal", "mu": 0, "sigma": 1}, {}, "exponential moment"),
        ({"family": "inverse-gaussian", "mean": 1, "shape": 1}, {}, "cannot be proved to exist"),
        ({"pmf": [0, 1]}, {"horizon": 3}, "for continuous time"),
    ],
)
def test_no_adjustment_coefficient(claims, ruin, message):
    with pytest.raises(InputError, match=message):
        audit({"ruin": {"loading": 5, "adjustment": True, **ruin}, "severity": claims})


def test_a_multiplier_comes_before_the_shift():
    claims = {"family": "beta", "mean": "0.1", "cv": 1, "multiplier": 6500, "shift": 20}
    risk = compute({"count": TWO_CLAIMS, "severity": claims, "levels": ["0.9"]}, digits=3).risk.set_index("measure")
    assert risk["value"]["mean"] == 1340
    assert agrees(risk["value"]["sd"], 650 * mp.sqrt(2), 3)


def test_a_beta_mean_that_may_be_a_share():
    claims = {"family": "beta", "mean": "0.1", "cv": 1, "scale": 100, "step": 1}
    assert "`multiplier`" in load_model(model(poisson(1), claims, upto=3)).warnings[0]


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"family": "lognormal", "mean": 1, "cv": 1, "multiplier": 0}, "multiplier must be"),
        ({"family": "gamma", "mean": 1, "cv": 1, "scale": 10}, "write `multiplier`"),
        ({"pmf": [0, 1], "multiplier": 10}, "`step` is the money"),
        ({"pmf": [0, 1], "x": {"scale": 10}}, "Here that is `step`"),
        ({**EXPONENTIAL, "copula": "gumbel"}, "copulas are not modelled"),
        ({**EXPONENTIAL, "step": 1, "to": 5}, "claims beyond `to` leave a total mass"),
    ],
)
def test_a_refusal_points_the_way(claims, message):
    with pytest.raises(InputError, match=message):
        audit({"count": poisson(3), "severity": claims})


def test_an_infinite_part_makes_the_sum_plus_infinity():
    sizes = {"family": "gpd", "xi": "1.2", "scale": 10}, {"family": "lognormal", "mu": 1, "sigma": 1}
    parts = [{"count": poisson(2), "severity": size} for size in sizes]
    risk = compute({"compound": parts, "levels": ["0.9"]}, digits=2).risk.set_index("measure").drop("VaR")
    assert set(risk["value"]) == set(risk["continuous_lower"]) == {float("inf")}


def test_no_cte_above_an_exhausted_limit():
    risk = compute({"count": poisson(3), "severity": EXPONENTIAL, "aggregate": {"limit": 20}}, digits=2).risk
    assert set(risk["status"][risk["measure"] == "CTE"]) == {"undefined"}


@pytest.mark.parametrize("keys", [{"discretize": "lower"}, {"to": 3, "remainder": "last"}])
def test_a_premium_does_not_go_with_a_lattice_that_moves_the_mean(keys):
    with pytest.raises(InputError, match="premium is set against the mean claim"):
        audit({"ruin": {"rate": 1, "premium": 12}, "severity": {**EXPONENTIAL, "step": 1, **keys}})


def test_the_bounds_for_cut_claims_are_not_those_of_the_model():
    claims = {"family": "exp", "mean": 1, "step": "0.25", "to": 1, "remainder": "normalize"}
    result = audit({"ruin": {"rho": "0.8"}, "severity": claims, "upto": 8})
    assert all(row_holds(row, mp.exp(-mp.mpf(row.x) / 20) * 4 / 5) for row in result.points.itertuples())
    assert "discretised claims" in result.findings["bounds"]["text"]
    assert abs(result.summary.lattice_error) > 0.4


def test_a_share_keeps_claims_of_phase_type():
    ruin = {"premium": 1, "wait": {"family": "erlang", "shape": 2, "rate": 2}, "adjustment": True}
    result = compute({"ruin": ruin, "severity": {"family": "exp", "mean": 1, "share": "0.5"}}, at=[0])
    assert agrees(result.findings["adjustment"]["value"], mp.sqrt(5) - 1, 14)


@pytest.mark.parametrize(
    ("claims", "mean"),
    [
        ({"family": "exp"}, 1100),
        ({"family": "uniform"}, 1050),
        ({"family": "normal"}, 1000),
        ({"family": "gamma", "shape": 3}, 1300),
        ({"family": "lognormal", "sigma": 1}, 1000 + 100 * mp.exp("0.5")),
        ({"family": "single-pareto", "shape": 3}, 1150),
        ({"family": "exp", "rate": 4}, 1025),
    ],
)
def test_a_multiplier_scales_the_standard_law(claims, mean):
    source = {"count": {"family": "fixed", "n": 1}, "severity": {**claims, "multiplier": 100, "shift": 1000}}
    assert agrees(compute({**source, "levels": ["0.5"]}, digits=4).risk["value"][0], mean, 4)


@pytest.mark.parametrize(
    ("terms", "kept", "gross"),
    [
        ({"share": "0.8"}, 8, 10),
        ({"limit": 20}, 10 * -mp.expm1(-2), 10),
        ({"limit": 30, "net_of": [{"deductible": 20}]}, 10 * -mp.expm1(-2), 10 * -mp.expm1(-3)),
    ],
)
def test_the_reinsurer_is_paid_from_the_premium(terms, kept, gross):
    ruin = {"loading": "0.2", "reinsurance_loading": "0.3"}
    at_zero = compute({"ruin": ruin, "severity": {**EXPONENTIAL, **terms}}, at=[0], digits=10).points["value"][0]
    assert agrees(at_zero, kept / (mp.mpf("1.2") * gross - mp.mpf("1.3") * (gross - kept)), 10)


@pytest.mark.parametrize(
    ("ruin", "terms", "message"),
    [
        ({"rho": "0.8"}, {"limit": 20}, "own `loading`"),
        ({"loading": "0.2"}, {}, "needs a cession"),
        ({"loading": "0.2"}, {"deductible": 1, "per": "payment"}, "needs a cession"),
        ({"loading": "0.2"}, {"share": "0.1"}, "Cede less"),
    ],
)
def test_a_reinsurance_that_cannot_be_priced(ruin, terms, message):
    with pytest.raises(InputError, match=message):
        audit({"ruin": {**ruin, "reinsurance_loading": "0.3"}, "severity": {**EXPONENTIAL, **terms}})


def test_delaporte_with_a_negative_certain_part():
    count = {"family": "delaporte", "mean": 10, "mixing_cv": "0.65", "certain": "-0.25"}
    shape, scale = (mp.mpf("1.25") / mp.mpf("0.65")) ** 2, mp.mpf("3.38")
    truth = mp.taylor(lambda z: mp.exp(-(z - 1) * 5 / 2) * (1 - scale * (z - 1)) ** -shape, 0, 5)
    values = audit(model(count, [0, 1], upto=5), advice=False).points["reference"]
    assert all(agrees(value, true, 25) for value, true in zip(values, truth, strict=True))
    with pytest.raises(InputError, match="would be negative"):
        audit(model({**count, "certain": "-0.9", "mixing_cv": 2}, [0, 1], upto=5))


def test_a_variance_ratio_beside_p0_gets_a_warning():
    count = {"family": "negbin", "mean": 4, "variance_ratio": 3, "p0": "0.5"}
    assert "before `p0` is set" in load_model(model(count, [0, 1])).warnings[0]
