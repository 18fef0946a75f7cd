"""An audit, a check, a function's audit and an assertion give one verdict on one point."""

import math
from dataclasses import replace
from fractions import Fraction as F

import pytest
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from oracles import EXAMPLE_8, binomial, model, poisson, recurrence
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.interfaces import Rank
from truedigits.algorithms.kernels import convolve
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.recurrence.model import Recurrence
from truedigits.verify import assert_digits, audit, audit_function, check, compare, sweep
from truedigits.verify.harness.judge import UNLIMITED, Judged, judge
from truedigits.verify.reports.columns import error_column, reportable

TINY, HUGE = F(76, 10**420), F(10**400)


def planted(monkeypatch, solves, algorithm):
    method = replace(
        REGISTRY.methods[0],
        name="planted",
        solves=solves,
        algorithm=algorithm,
        objection=lambda _: None,
        rank=Rank.CLASSICAL,
        rank_for=lambda _: None,
    )
    monkeypatch.setattr(REGISTRY, "methods", [*REGISTRY.methods, method])


@pytest.mark.parametrize(
    ("truth", "value", "fair"),
    [
        *((TINY, value, True) for value in (0.0, 5e-324, -1e-310)),
        *((TINY, value, False) for value in (1e-305, -1e-305, 1.0, math.inf, math.nan)),
        (HUGE, math.inf, True),
        *((HUGE, value, False) for value in (-math.inf, 1e305, 0.0, math.nan)),
        (F(0), 0.0, True),
        (F(0), 1e-300, False),
        (F(1, 3), 0.3333333333333333, True),
        (F(1, 3), 0.3333399999999991, False),
    ],
    ids=lambda value: value if isinstance(value, float | bool) else "",
)
def test_one_verdict(monkeypatch, truth, value, fair):
    source, values = recurrence([truth * 7], {0: "1/7"}, 1), [1 / 7, value]
    planted(monkeypatch, Recurrence, lambda _, ar: ar.vector(ar.round(arb(v)) for v in values))
    try:
        asserted = bool(assert_digits(values, 6, reference=[F(1, 7), truth]))
    except AssertionError:
        asserted = False
    results = [
        audit(source, method="planted", advice=False),
        check(source, values, advice=False),
        audit_function(lambda: values, reference=lambda: [F(1, 7), truth]),
    ]
    assert [asserted, *(result.passed for result in results)] == [fair] * 4
    assert len({result.points["status"][1] for result in results}) == 1


def test_where_nothing_is_tested_nothing_passes(cli, model_file):
    text = "upto = 5\n[count]\nfamily = 'poisson'\nlambda = 1000\n[severity]\npmf = [0, 1]"
    path = model_file(text)
    for result in audit(path), compare(path):
        assert (result.passed, "UNTESTED" in result.to_text(), "PASSED" in result.to_text()) == (False, True, False)
    assert list(sweep(path, "upto=5,400", checkpoint=False, workers=1).cells["status"]) == ["untested", "passed"]
    assert [cli("audit", path, *flags).exit_code for flags in ([], ["--min-digits", 6])] == [0, 1]


def by_hand(problem, ar):
    """Panjer's recursion for a binomial count, with sums that no kernel sees."""
    a, b, _, scale = problem.count.panjer_class
    f, (a, b) = ar.constants(lambda: problem.severity.masses(99)), ar.constants(lambda: [a / scale, b / scale])
    g = list(ar.constants(lambda: [problem.at_zero()]))
    for x in range(1, problem.upto + 1):
        g.append(sum((a + b * j / x) * f[j] * g[x - j] for j in range(1, min(x + 1, len(f)))))
    return ar.vector(g)


def partly_seen(problem, ar):
    return convolve(by_hand(problem, ar).clip(0), ar.constants(lambda: [fmpq(1)]), problem.upto + 1, ar)


@pytest.mark.parametrize(
    ("algorithm", "upto"), [pytest.param(by_hand, 1000, marks=pytest.mark.slow), (by_hand, 20), (partly_seen, 500)]
)
def test_a_stability_that_was_not_observed_is_not_given(monkeypatch, algorithm, upto):
    planted(monkeypatch, Compound, algorithm)
    result = audit(EXAMPLE_8, method="planted", upto=upto, advice=False)
    assert (result.summary.stability, result.summary.guaranteed_digits) == ("unknown", None)
    assert "stable" not in result.to_text()
    assert (result.passed, bool(result.warnings)) == ((True, False) if upto == 20 else (False, True))
    assert compare(EXAMPLE_8, upto=upto).methods.set_index("method")["stability"]["planted"] == "unknown"


def test_a_prediction_says_what_it_leaves_out():
    result = audit(model(poisson(20), upto=63), method="fft", advice=False)
    assert (result.summary.prediction_omits, "aliasing" in result.warnings[0]) == ("aliasing", True)
    assert all(
        "leave out this" in text for text in (" ".join(result.to_text().split()), result.to_html(), result.to_json())
    )


BETA = {"family": "poisson-beta", "lambda": 4, "alpha": "0.2", "beta": 1}


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (model(binomial(15, "0.85"), ["0.125"] * 8, upto=25, method="pseudo-poisson"), {"arithmetic": "ball:20"}),
        (
            model(BETA, ["0.1", "0.2", 0, "0.3", "0.4"], upto=9, method="d-finite", quantity="stop-loss"),
            {"arithmetic": "binary:120"},
        ),
    ],
    ids=["wide balls", "a tail whose length depends on the precision"],
)
def test_a_prediction_follows_the_run_that_was_made(source, options):
    result = audit(source, advice=False, **options)
    assert result.points["digits"].min() < 15
    assert ((result.points["predicted_digits"] - result.points["digits"]).max() < 3, result.warnings) == (True, ())


@given(
    st.sampled_from([0, 1, -3, "1e-307", "3e-310", "1e-40", "1e38", "1e-5000", "2e308", "inf", None]),
    st.sampled_from([0, "1e-400", "1e-60", "1e-15", "0.99999e-15", "1e-6", "0.5", -1, -2, 9, "1e300", "nan"]),
    st.sampled_from([(15, (-307.65, 308.25)), (7, (-37.9, 38.5)), (450, UNLIMITED)]),
    st.sampled_from([0, "1e-50"]),
)
def test_points_in_bulk_get_the_verdicts_that_they_get_alone(size, error, arithmetic, radius):
    with working_precision(1600):
        middle = arb(size or 0).mid()
        value, truth = (middle * (1 + arb(error))).mid(), None if size is None else middle * arb(1, radius)
        alone, bulk = judge(value, truth, *arithmetic), Judged.of([value], [truth], *arithmetic)
    assert (str(bulk.errors[0]), bulk.digits[0], bulk.status[0], bulk.counted[0]) == (str(alone.error), *alone[1:])
    assert str(error_column(bulk)[0]) == str(None if truth is None else reportable(alone.error, 6))
