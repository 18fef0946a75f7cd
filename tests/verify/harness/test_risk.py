from decimal import Decimal
from fractions import Fraction as F
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import ROOT, agrees, binomial, model, mp, poisson
from truedigits.verify import InputError, audit


def rows(result):
    return {(row.measure, str(row.level)): row for row in result.risk.itertuples()}


@given(st.integers(1, 12), st.integers(1, 9), st.integers(1, 999), st.booleans())
def test_measures_match_the_whole_distribution_even_when_cut_at_the_var(n, tenths, thousandths, cut):
    severity, level = [F(1, 10), F(1, 2), 0, F(2, 5)], F(thousandths, 1000)
    pmf = oracles.compound_binomial(n, F(tenths, 10), severity)
    var = next(x for x, mass in enumerate(accumulate(pmf)) if mass >= level)
    tvar = var + sum((x - var) * pmf[x] for x in range(var, len(pmf))) / (1 - level)
    source = model(binomial(n, F(tenths, 10)), {"pmf": severity, "step": 250}, upto=var if cut else len(pmf))
    mean, value_at_risk, tail, sd, cte = audit(source, levels=[level]).risk.itertuples()
    variance = sum(x * x * mass for x, mass in enumerate(pmf)) - sum(x * mass for x, mass in enumerate(pmf)) ** 2
    assert agrees(sd.reference, 250 * mp.sqrt(oracles.real(variance)), 30)
    assert agrees(sd.value, sd.reference, 12)
    if beyond := sum(pmf[var + 1 :]):
        assert agrees(cte.reference, 250 * sum(x * pmf[x] for x in range(var + 1, len(pmf))) / beyond, 30)
    else:
        assert (cte.reference, cte.status) == (None, "undefined")
    assert value_at_risk.reference == 250 * var
    assert agrees(tail.reference, 250 * tvar, 30)
    assert agrees(mean.reference, 250 * sum(x * mass for x, mass in enumerate(pmf)), 30)
    assert agrees(mean.value, mean.reference, 13)


def test_a_cdf_that_meets_the_level_exactly():
    """Binomial(2, 0.1) has P(N <= 1) = 0.99, which no enclosure can decide."""
    row = rows(audit(model(binomial(2, "0.1"), [0, 1]), arithmetic="decimal:10"))["VaR", "0.99"]
    assert (row.value, row.reference, row.status) == (1, 1, "ok")


def test_a_tie_that_cannot_be_proved_is_unresolved():
    result = audit(model({**poisson(1), "p0": "0.5"}, {"family": "logarithmic", "q": "0.5"}), levels=["0.5"])
    assert rows(result)["VaR", "0.5"].status == "ok"  # P(S = 0) is rational, though nothing else is
    severity = {"family": "lognormal", "mu": 0, "sigma": 1, "step": 1, "discretize": "lower"}
    result = audit(model(binomial(1, "0.3"), severity, upto=4), levels=["0.85"])
    assert (rows(result)["VaR", "0.85"].status, result.resolved) == ("unresolved", False)


def test_a_level_out_of_reach_is_said_to_be_so():
    result = audit(model(poisson(10), [0, 1], upto=19))
    table = rows(result)
    assert (table["VaR", "0.995"].reference, table["VaR", "0.999"].reference) == (19, None)
    assert table["TVaR", "0.999"].status == "not-reached"
    assert "not reached by x = 19" in str(result)
    assert result.resolved


def test_tvar_counts_a_heavy_tail_beyond_the_points():
    severity = {"family": "pareto", "shape": "1.5", "scale": 1, "step": 1, "discretize": "upper"}
    table = rows(audit(model(binomial(1, 1), severity, upto=25)))
    assert table["VaR", "0.99"].reference == 20  # P(S > x) = (x + 2)^-1.5
    assert agrees(table["TVaR", "0.99"].reference, 20 + 100 * mp.zeta(1.5, 22), 30)


def test_an_infinite_mean():
    table = rows(audit(model(poisson("0.05"), {"family": "levy", "scale": 1, "step": 1}), levels=[0.99]))
    assert table["mean", "None"].reference == table["TVaR", "0.99"].reference == Decimal("inf")
    assert (table["VaR", "0.99"].status, table["TVaR", "0.99"].status) == ("ok", "infinite")


def test_a_remainder_beyond_leaves_the_tail_unknown():
    result = audit(model(poisson("0.1"), {"pmf": [0, "0.5", "0.49"], "remainder": "beyond"}), levels=["0.99"])
    assert list(result.risk["status"]) == ["unknown", "ok", "unknown", "unknown", "unknown"]


@pytest.mark.parametrize("level", ["0.5", "0.999", "0." + "9" * 40])
def test_upto_is_chosen_to_reach_the_level(level):
    result = audit(model({"family": "geometric", "p": "0.1"}, [0, 1]), levels=[level])
    var = mp.ceil(mp.log(1 - mp.mpf(level)) / mp.log(mp.mpf(9) / 10)) - 1
    assert result.risk["reference"][1] == int(var) < len(result.points) <= 1.1 * var + 3
    assert result.resolved


def test_a_hopeless_level_is_not_chased():
    result = audit(model(poisson(5), {"family": "pareto", "shape": "0.5", "scale": 1, "step": 1}), levels=[0.5, 0.999])
    assert list(result.risk["status"][1:5:2]) == ["ok", "not-reached"]
    assert len(result.points) < 5000


def test_a_mean_beyond_the_limit_names_it():
    with pytest.raises(InputError, match=r"the mean lies beyond .* TRUEDIGITS_MAX_POINTS"):
        audit(model(poisson(10**15)))


@pytest.mark.slow
def test_a_unit_too_fine_for_any_var_is_refused():
    book = {"portfolio": str(ROOT / "examples" / "loan-book.csv"), "unit": 5, "specific": "own"}
    with pytest.raises(InputError, match="every VaR lies beyond 524,288"):
        audit({"creditrisk": {**book, "sectors": ["industry", "property", "services"]}})
