"""The individual model against the product of its policies in rationals."""

import random
from fractions import Fraction as F
from itertools import accumulate

import numpy as np
import pytest
from continuous_oracles import row_holds
from hypothesis import given
from hypothesis import strategies as st

from oracles import agrees, model, poisson
from truedigits.algorithms.arithmetic import Hardware
from truedigits.algorithms.kernels import convolve
from truedigits.verify import InputError, audit, compare


@pytest.fixture
def portfolio(model_file):
    def write(rows, header="q,amount,count", **keys):
        text = header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
        return {"individual": {"portfolio": str(model_file(text, "policies.csv")), **keys}}

    return write


def product(rows, size, number=F):
    pmf = np.array([number(1)] + [number(0)] * (size - 1))
    for q, amount, count in rows:
        for _ in range(count):
            pmf = pmf * (1 - number(q)) + number(q) * np.concatenate((0 * pmf[:amount], pmf[:-amount]))
    return pmf


def drawn(seed, size, most=9):
    draw = random.Random(seed)
    return [(f"0.{draw.randint(1, 299):03}", draw.randint(2, most), draw.randint(1, 3)) for _ in range(size)]


@pytest.mark.parametrize("method", ["convolution", "de-pril", "dhaene-vandebroek"])
@pytest.mark.parametrize("seed", range(4))
def test_each_method_is_exact_in_rationals(portfolio, method, seed):
    rows = drawn(seed, 6) + [("0.9", 3, 1), (1, 2, 2)][:seed]
    result = audit(portfolio(rows, step=1), method=method, arithmetic="exact", upto=60)
    assert list(map(F, result.points["fraction"])) == list(product(rows, 61))


def test_the_split_at_low_odds_is_exact(portfolio):
    rows = [*drawn(5, 6), ("0.9", 3, 2), ("0.4", 4, 1), (1, 2, 1)]
    result = audit(portfolio(rows, step=1), method="split", arithmetic="exact", upto=60)
    assert list(map(F, result.points["fraction"])) == list(product(rows, 61))


@pytest.mark.parametrize(
    "terms", [{}, {"deductible": 6}, {"deductible": 3, "limit": 7, "share": "0.5"}, {"limit": 999}]
)
def test_the_moments_of_a_portfolio_and_of_its_cover(portfolio, terms):
    rows = drawn(2, 4)
    source = {**portfolio(rows), "quantity": "moments", **({"aggregate": terms} if terms else {})}
    result = audit(source)
    pays = [
        F(terms.get("share", 1)) * min(max(x - terms.get("deductible", 0), 0), terms.get("limit", 999))
        for x in range(120)
    ]
    assert (result.passed, result.summary.reference) == (True, "proved")
    for n, value in enumerate(result.points["reference"]):
        assert agrees(value, sum(y**n * p for y, p in zip(pays, product(rows, 120), strict=True)), 40)


def test_the_default_is_stable_where_the_recursions_are_not(portfolio):
    rows = [("0.8", 1, 30), ("0.7", 3, 20), ("0.1", 7, 5)]
    methods = compare(portfolio(rows, step=1), upto=125).methods.set_index("method")
    assert list(methods.index[:4]) == ["convolution", "de-pril", "dhaene-vandebroek", "dft"]
    assert (methods.loc["convolution", "stability"], methods.loc["convolution", "worst_digits"] >= 14) == (
        "strongly stable",
        True,
    )
    assert list(methods["stability"][1:3]) == ["unstable"] * 2
    assert not any(methods["passed"][1:4])


def test_the_dft_is_right_in_the_body(portfolio):
    rows = drawn(0, 20)
    values = audit(portfolio(rows, step=1), method="dft", upto=255, advice=False).points["value"]
    assert list(map(float, values)) == pytest.approx(product(rows, 256, float), abs=1e-15)


def test_a_start_that_underflows(portfolio):
    source = portfolio([("0.2", 1, 3000), ("0.3", 2, 2000)], step=1)
    result = audit(source)
    assert (result.passed, result.summary.worst_digits >= 12) == (True, True)
    assert audit(source, method="de-pril", advice=False).summary.cause == "underflow"
    assert "5,000 policies" in result.description


@pytest.mark.slow
@pytest.mark.parametrize(("old", "method"), [([], "de-pril"), ([("0.6", 7, 40), ("0.95", 150, 3)], "split")])
def test_a_large_portfolio_is_proved_by_the_recursion(portfolio, old, method):
    rows = [(f"0.0{q[2:]}", amount, count) for q, amount, count in drawn(1, 1200, 200)] + old
    result = audit(portfolio(rows, step=1), levels=["0.9"])
    assert (result.summary.reference, result.summary.reference_method, result.passed) == ("proved", method, True)
    truth = product(rows, len(result.points), float)
    assert list(map(float, result.points["reference"])) == pytest.approx(truth, rel=1e-11, abs=0)


@pytest.mark.parametrize("size", [5, 60])
def test_amounts_off_the_lattice_enter_the_budget(portfolio, size):
    rows = [*drawn(size, size, 99), ("0.7", 41, 1)]
    pmf = product(rows, sum(amount * count for _, amount, count in rows) + 1, float)
    result = audit(portfolio(rows, step=10), levels=["0.95"], advice=False)
    x = np.arange(len(pmf))
    var = next(x for x, total in enumerate(accumulate(pmf)) if total >= 0.95)
    excess, mean = pmf @ np.maximum(x - var, 0), pmf @ x
    truths = mean, var, var + excess / 0.05, np.sqrt(pmf @ (x - mean) ** 2), var + excess / pmf[var + 1 :].sum()
    for row, truth in zip(result.risk.itertuples(), truths, strict=True):
        assert row_holds(row, truth, 1e-11)
        assert row.continuous_upper < row.continuous_lower * 1003 / 1000


def test_terms_on_each_policy_and_on_the_total(portfolio):
    source = portfolio([("0.1", 10), ("0.2", 50)], "Qx,Sum insured", step=5, limit=20)
    result = audit({**source, "aggregate": {"deductible": 15}})
    assert agrees(result.risk["reference"][0], F(18, 100) * 5 + F(2, 100) * 15, 30)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("0.1", 5, 1), ("1.2", 5, 1)], "row 3, column 'q' holds '1.2'"),
        ([("0.1", -5, 1)], "row 2, column 'amount'"),
        ([("0.1", 5, "1.5")], "must be a whole number"),
    ],
)
def test_bad_rows(portfolio, rows, message):
    with pytest.raises(InputError, match=message):
        audit(portfolio(rows, step=1))


def test_a_sum_of_many_compounds_has_a_short_header():
    result = audit({"compound": [model(poisson("0.01"), [0, 1])] * 50})
    assert result.description.startswith("A sum of 50 compounds with 0.5")
    assert len(result.description) < 200


@given(st.integers(1, 400), st.integers(1, 300), st.integers(2, 40), st.integers(1, 3000))
def test_the_strided_kernel(first, second, stride, limit):
    a, b = (np.random.default_rng(size).integers(0, 9, size).astype(float) for size in (first, second))
    spread = np.zeros((second - 1) * stride + 1)
    spread[::stride] = b
    assert list(convolve(a, b, limit, Hardware(np.float64), stride=stride)) == list(np.convolve(a, spread)[:limit])
