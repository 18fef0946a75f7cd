from fractions import Fraction as F
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import agrees, mp, real
from running import values
from truedigits.verify import InputError, audit, methods

CLAIMS = ["0.2", "0.3", "0.1", "0.4"]
claim_sizes = st.lists(st.integers(0, 4), min_size=2, max_size=6).filter(lambda weights: any(weights[1:]))


def ruin(severity, upto, quantity=None, **keys):
    tables = {"ruin": {"rho": "0.8", **keys}, "severity": severity if isinstance(severity, dict) else {"pmf": severity}}
    return {"upto": upto, **tables, **({"quantity": quantity} if quantity else {})}


@given(claim_sizes, st.integers(1, 9), st.sampled_from([None, "lower", "upper"]), st.booleans(), st.integers(0, 9))
def test_every_method_gives_the_tail_of_the_geometric_sum(weights, tenths, bound, survival, upto):
    h, rho = [F(weight, sum(weights)) for weight in weights], F(tenths, 10)
    ladder = [sum(h[n + 1 :]) / sum(j * mass for j, mass in enumerate(h)) for n in range(len(h))]
    ladder = [0, *ladder] if bound == "upper" else ladder
    # With the zero heights thinned out, the geometric sum is finite at every point.
    ratio = rho * (1 - ladder[0]) / (1 - rho * ladder[0])
    heights = [0, *(mass / (1 - ladder[0] or 1) for mass in ladder[1:])]
    loss = oracles.compound([(1 - ratio) * ratio**n for n in range(upto + 1)], heights, upto + 1)
    truths = [sum(loss[: x + 1]) for x in range(upto + 1)]
    truths = [1 - rho, *truths[:-1]] if bound == "lower" else truths
    source = ruin(h, upto, "survival" if survival else None, rho=rho, **({"bound": bound} if bound else {}))
    for name in methods(source)["name"]:
        assert values(source, name, "exact") == (truths if survival else [1 - value for value in truths]), name


def test_the_survival_probability_at_3():
    assert f"{values(ruin(CLAIMS, 3, 'survival'), None, 'decimal:30')[3]:.15f}" == "0.674617555000766"
    assert f"{values(ruin(CLAIMS, 3, 'survival', bound='upper'), None, 'decimal:30')[3]:.15f}" == "0.434449989822919"


def test_only_the_default_keeps_a_small_ruin_probability():
    source = ruin(CLAIMS, 150)
    result = audit(source, min_digits=13)
    assert (result.passed, result.summary.stability) == (True, "strongly stable")
    assert f"{result.points['reference'][150]:.1e}" == "6.2e-18"
    for method in "one-stage", "beekman", "compound-geometric":
        failed = audit(source, method=method, advice=False)
        assert (failed.points["digits"][150], failed.summary.cause) == (0, "cancellation")
        assert failed.findings["stages"]["culprit"] == "subtraction from 1"


def test_exponential_claims_are_bracketed_and_the_bracket_narrows():
    gaps = []
    for per_unit in 5, 50:
        result = audit(ruin({"family": "exponential", "mean": 2, "step": F(1, per_unit)}, 10 * per_unit))
        assert result.passed
        for row in result.points.itertuples():
            assert real(row.lower) <= real("0.8") * mp.exp(-mp.mpf(row.x) / per_unit / 10) <= real(row.upper)
            assert agrees(row.upper, row.reference, 15)
        gaps.append(result.findings["bounds"]["gap"])
    assert gaps[1] < gaps[0] / 9


@pytest.mark.parametrize("bound", ["lower", "upper"])
def test_92_and_93_as_printed(bound):
    """Pareto claims, for which K(s) = (1 + s)^-2, and a loading of 1/4."""
    k = [1 / (1 + F(x, 2)) ** 2 for x in range(14)]
    psi = [F(4, 5)]
    for x in range(1, 13):
        if bound == "upper":
            psi.append((k[x] - sum((k[i] - k[i - 1]) * psi[x - i] for i in range(1, x + 1))) / F(5, 4))
        else:
            psi.append((k[x] - sum((k[i + 1] - k[i]) * psi[x - i] for i in range(1, x))) / (F(5, 4) + k[1] - k[0]))
    source = ruin({"family": "pareto", "shape": 3, "scale": 1, "step": "0.5"}, 12, bound=bound)
    assert values(source, "renewal", "exact") == values(source, "subtracted", "exact") == psi


@pytest.mark.parametrize("bound", ["lower", "upper"])
def test_the_coefficients_are_unstable_and_not_the_recursion(bound):
    source = ruin({"family": "exponential", "mean": 1, "step": "0.1"}, 900, rho="0.2", bound=bound)
    stable, subtracted = audit(source, min_digits=13), audit(source, method="subtracted", advice=False)
    assert (stable.passed, stable.summary.stability) == (True, "strongly stable")
    assert (subtracted.summary.stability, subtracted.summary.cause) == ("unstable", "cancellation")
    assert subtracted.findings["stages"]["culprit"] == "ladder heights"


def test_light_tailed_claims_without_end():
    """Geometric claims have geometric ladder heights, and the ruin probability is then a power."""
    result = audit(ruin({"family": "geometric", "p": "0.999"}, 700), arithmetic="binary:60", min_digits=14)
    ratio = 1 - real("0.999") * real("0.2") / (1 - real("0.8") * real("0.999"))
    assert result.passed
    assert agrees(result.points["reference"][700], real("0.8") * real("0.001") / (1 - real("0.7992")) * ratio**700, 40)


@given(claim_sizes, st.integers(1, 9), st.integers(0, 6), st.integers(0, 7), st.booleans())
def test_finite_time_ruin_matches_the_paths(weights, tenths, horizon, upto, survival):
    h, chance = [F(weight, sum(weights)) for weight in weights], F(tenths, 10)
    period = [1 - chance + chance * h[0], *(chance * mass for mass in h[1:])]

    @cache
    def survives(capital, periods):
        if capital < 0 or periods == 0:
            return int(capital >= 0)
        return sum(mass * survives(capital + 1 - claim, periods - 1) for claim, mass in enumerate(period))

    rho = chance * sum(j * mass for j, mass in enumerate(h))
    source = ruin(h, upto, "survival" if survival else None, rho=rho, horizon=horizon)
    truths = [survives(u, horizon) if survival else 1 - survives(u, horizon) for u in range(upto + 1)]
    assert values(source, "periods", "exact") == values(source, "differencing", "exact") == truths


def test_finite_time_stable_and_unstable():
    source = ruin(CLAIMS, 60, horizon=40)
    stable, differenced = audit(source, min_digits=13), audit(source, method="differencing", advice=False)
    assert (stable.passed, stable.summary.stability) == (True, "strongly stable")
    assert (differenced.summary.stability, differenced.summary.cause) == ("unstable", "cancellation")


def test_a_long_horizon_approaches_ultimate_ruin():
    assert agrees(values(ruin(CLAIMS, 3, horizon=1500), None, "float64")[3], 1 - real("0.674617555000766"), 9)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (ruin(CLAIMS, 9, rho=1), "ruin.rho must be less than 1"),
        (ruin(CLAIMS, 9, rho=0), "ruin.rho must be greater than 0"),
        (ruin({"family": "pareto", "shape": 1, "scale": 1, "step": 1}, 9), "infinite"),
        (ruin([1], 9), "mean that is 0"),
        (ruin(CLAIMS, 9, rho=2, horizon=5), "more than one claim a period"),
        (ruin(CLAIMS, 9, horizon=10**7), "limit"),
        (ruin(CLAIMS, 9, horizon=5, bound="upper"), "only one"),
        (ruin(CLAIMS, 9, "stop-loss"), "can only be"),
        ({"ruin": {"rho": "0.5"}}, "needs the claim size"),
    ],
)
def test_bad_models(source, message):
    with pytest.raises(InputError, match=message):
        audit(source)
