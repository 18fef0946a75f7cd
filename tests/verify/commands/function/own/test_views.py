"""What each kind of model offers is enough to compute it. The references are held to oracles elsewhere."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
from own_methods import defining_sum, for_poisson, loop, mistyped, quick, stepwise, textbook

from conformance import samples
from oracles import ROOT, binomial, model, poisson, recurrence
from truedigits.verify import InputError

LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 1, "step": "0.5"}
CLAIMS = {"pmf": ["0.2", "0.3", "0.1", "0.4"]}


def any_of_panjers(model, ar):
    scale = 1 - model.count.a * model.severity[0]
    return loop(model.count.a / scale, model.count.b / scale, model.at_zero, model)


def de_pril(model, ar):
    g = [math.prod((1 - q) ** n for q, _, n in model.policies)]
    for x in model.points[1:]:
        terms = (
            -amount * n * (-q / (1 - q)) ** k * g[x - amount * k]
            for q, amount, n in model.policies
            for k in range(1, x // amount + 1)
        )
        g.append(sum(terms, ar.number(0)) / x)
    return g


def by_sectors(model, ar):
    total = [1]
    for sector in model.sectors:
        mean = sum(sector.rates)
        part = type("Part", (), {"upto": model.upto, "severity": [rate / mean for rate in sector.rates]})
        a = sector.variance * mean / (1 + sector.variance * mean)
        start = (1 - a) ** (1 / sector.variance) if sector.variance else ar.exp(-mean)
        total = np.convolve(total, loop(a, mean * (1 - a) - a, start, part))[: model.upto + 1]
    return total


def renewal(model, ar):
    rho, t, psi = model.rho, model.ladder, []
    for m in model.points:
        psi.append(rho * (model.ladder_tail[m] + sum(t[j] * psi[m - j] for j in range(1, m + 1))) / (1 - rho * t[0]))
    return [rho, *psi[:-1]] if model.bound == "lower" else psi


def beekman(model, ar):
    rho, phi = model.rho, []
    t = (1 - np.cumsum(model.masses(model.upto + 1))) / model.severity_mean
    for m in model.points:
        phi.append((1 - rho + rho * sum(t[j] * phi[m - j] for j in range(1, m + 1))) / (1 - rho * t[0]))
    return phi


def by_periods(model, ar):
    phi = [1] * (model.upto + model.horizon + 1)
    for _ in range(model.horizon):
        phi = [sum(model.period[j] * phi[u + 1 - j] for j in range(u + 2)) for u in range(len(phi) - 1)]
    return phi


def stop_loss(model, ar):
    return model.mean - np.cumsum([0, *(1 - np.cumsum(for_poisson(model, ar)))[:-1]])


def moments(model, ar):
    found = [1]
    for n in model.points[1:]:
        terms = (math.comb(n - 1, k) * model.severity_moments[n - k] * found[k] for k in range(n))
        found.append(model.count["lambda"] * sum(terms))
    return found


def by_parts(model, ar):
    first, second = (any_of_panjers(part, ar) for part in model.parts)
    return ar.convolve(first, second, model.upto + 1)


CASES = {
    "discretised": (model(samples.COUNTS["negbin"], LOGNORMAL), any_of_panjers),
    "endless": (model(poisson(2), samples.SEVERITIES["phase-type"]), any_of_panjers),
    "terms": (model(binomial(4, "0.3"), {**LOGNORMAL, "deductible": 1, "limit": 2}), any_of_panjers),
    "cover": (model(poisson(2), CLAIMS, aggregate={"deductible": 1, "limit": 7}), for_poisson),
    "sum": ({"compound": [model(poisson(1), CLAIMS), model(binomial(3, "0.5"), LOGNORMAL)]}, by_parts),
    "individual": (
        {"individual": {"portfolio": str(ROOT / "tests/conformance/high-odds.csv"), "step": 1}, "upto": 6},
        de_pril,
    ),
    "creditrisk": (ROOT / "examples/creditrisk.toml", by_sectors),
    "ruin": ({"ruin": {"rho": "0.8"}, "severity": CLAIMS}, renewal),
    "upper": ({"ruin": {"rho": "0.8"}, "severity": LOGNORMAL}, renewal),
    "lower": ({"ruin": {"rho": "0.8", "bound": "lower"}, "severity": LOGNORMAL}, renewal),
    "survival": ({"ruin": {"rho": "0.8"}, "severity": CLAIMS, "quantity": "survival"}, beekman),
    "finite": ({"ruin": {"rho": "0.8", "horizon": 3}, "severity": CLAIMS, "quantity": "survival"}, by_periods),
    "stop-loss": (model(poisson(3), quantity="stop-loss"), stop_loss),
    "moments": (model(poisson(3), LOGNORMAL, quantity="moments"), moments),
    "infinite order": ({"recurrence": {"coefficient": "1 / (x + j)", "initial": {0: 1}, "source": "x"}}, stepwise),
    "backward": (recurrence(["1/2", "x"], {9: 1, 8: "1/3"}, 0, direction="backward"), stepwise),
}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_model(name):
    source, method = CASES[name]
    result = quick(
        source, method, arithmetic="binary:120", min_digits=28, upto={"backward": 0, "individual": 6}.get(name, 7)
    )
    assert (result.passed, result.summary.reference, "leaks" in result.findings) == (True, "proved", False)


@pytest.mark.parametrize(
    "name",
    [
        name if i % 12 == 0 or name == "schroeter" else pytest.param(name, marks=pytest.mark.slow)
        for i, name in enumerate(samples.COUNTS)
    ],
)
def test_every_count_offers_its_probabilities_and_the_parameters_that_were_typed(name):
    table, seen = samples.COUNTS[name], {}

    def method(model, ar):
        seen.setdefault("count", (model.count.family, {key: str(value) for key, value in model.count.items()}))
        return defining_sum(model, ar)

    assert quick(
        model(table, [0, "0.5", "0.5"], upto=4, levels=["0.5"]), method, arithmetic="decimal:30", min_digits=25
    ).passed
    family, offered = seen["count"]
    typed = {key: F(value) for key, value in table.items() if key != "family" and isinstance(value, int | str | F)}
    assert (family, {key: round(F(offered[key]), 20) for key in typed}) == (
        table["family"],
        {key: round(value, 20) for key, value in typed.items()},
    )


def test_whole_parameters_are_ints_and_the_others_never_are():
    def method(model, ar):
        assert (type(model.count["n"]), isinstance(model.count["p"], int | float)) == (int, False)
        assert (len(model.severity), list(model.count), len(range(model.count["p"]))) == (11, ["n", "p"], 1)
        return defining_sum(model, ar)

    assert quick(model(binomial(2, 1), upto=3), method).passed


def test_under_aggregate_terms_the_function_answers_for_the_gross_total():
    source = model(binomial(12, "0.95"), aggregate={"deductible": 20, "limit": 60})
    unstable, wrong = quick(source, textbook), quick(source, mistyped)
    assert (unstable.summary.stability, unstable.summary.cause, len(unstable.blame) > 0) == (
        "unstable",
        "cancellation",
        True,
    )
    assert "wrong formula from x = 1 of the gross total" in " ".join(wrong.to_text().split())


def test_a_pmf_where_a_tail_is_asked_for():
    assert (
        "asks for the cdf" in quick(model(poisson(3), upto=4, quantity="cdf"), for_poisson).findings["formula"]["text"]
    )
    with pytest.raises(InputError, match="cannot be the method for a density"):
        quick(ROOT / "examples/density.toml", for_poisson)
