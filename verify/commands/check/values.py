"""A check of values at points."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Arithmetic, Ball
from truedigits.algorithms.arithmetic.base import LOG10_2
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.recurrence.model import Recurrence

from ...harness.advice import Advice, advise
from ...harness.arguments import demand_for, extended
from ...harness.budget import Budget
from ...harness.deadline import OutOfTime, within
from ...harness.extent import OutOfReachError, far_enough
from ...harness.progress import Progress
from ...harness.reference import Demand, Reference, certify
from ...harness.risk import risk_measures
from ...harness.run import log_sum
from ...harness.trials import Trials
from ...inputs.models import Model, build_model
from ...reports.columns import error_column, findings_table, reference_column, reference_fields, risk_table
from ...reports.results import with_budget
from ..budgeting import measured_budget
from .continuous import are_continuous, check_continuous
from .diagnosis import UNEXPLAINED, diagnose
from .differences import other_model
from .evidence import Diagnosis, Evidence
from .given import Given
from .judging import Judgement, Logs, judge_given
from .report import Check, CheckSummary
from .totals import as_pmf, distribution_of, given_measures, mass_of, truncation_of

_DOUBLE_DIGITS = 17
_MOST_DIGITS = 1000
_BLURRED = ("unknown", "cancellation", "noise-floor", "accumulation")
_TELLING_STEPS = 5
_SEARCH_SECONDS = 3
_FEW_TERMS = 256
_STRAY_SECONDS = 30
_FAR = 30  # a true VaR that is many times the table's length away is not worth its reference


class _Pmf(NamedTuple):
    """The pmf that a table gives or implies, and the true one."""

    model: Distribution
    given: Given
    reference: Reference


def check_values(
    model: Model,
    given: Given,
    *,
    ar: Arithmetic[Any],
    min_digits: int,
    max_digits: int | None,
    limit: Decimal | None,
    advice: bool,
    progress: Progress,
) -> Check:
    problem = model.problem if given.amounts else _covering(model, given, progress)
    shown = given.printing.significant
    capacity = max(ar.capacity, min_digits, min(shown, _MOST_DIGITS) if shown > _DOUBLE_DIGITS else 0)
    demand = demand_for(Ball(capacity), max_digits=max_digits)
    with located(model.prefix), working_precision(demand.bits):
        if given.amounts:
            result: Check = with_budget(check_continuous(model, given, min_digits), None, limit)
        else:
            result = _check(
                replace(model, problem=problem), given, ar, demand, capacity, min_digits, limit, advice, progress
            )
    return replace(result, notes=(*result.notes, given.reading), warnings=(*given.warnings, *result.warnings))


def _covering(model: Model, given: Given, progress: Progress) -> Problem:
    """Return the problem on the table's points."""
    with located(model.prefix):
        _refuse_a_stray_point(model.problem, given)
        problem = model.problem
        with suppress(OutOfReachError, OutOfTime):  # the table's own points are enough
            longer = within(_search_seconds(given), partial(extended, model), progress)
            is_cheap = longer.terms_per_point <= _FEW_TERMS
            problem = longer if is_cheap or _is_worth_it(len(longer.points), given) else problem
        if isinstance(problem, Distribution):
            return _past_claims(problem, given, () if model.open_ended else model.levels, progress)
    if given.x[-1] >= problem.points.stop and not _is_backward(problem):
        problem = build_model(model.data, model.path, upto=given.x[-1]).problem
    for x, row in zip(given.x, given.rows, strict=True):
        if x not in problem.points and x not in problem.infinite_points:
            raise InputError(
                f"{given.prefix}row {row} has x = {x}, and the model's points are {problem.points[0]}.."
                f"{problem.points[-1]}. Delete the row, or extend the model."
            )
    return problem


def _search_seconds(given: Given) -> float:
    return _SEARCH_SECONDS + given.x[-1] / 2000


def _is_worth_it(points: int, given: Given) -> bool:
    return points < _FAR * (given.x[-1] + _FAR**2)


def _refuse_a_stray_point(problem: Problem, given: Given) -> None:
    """One mistyped x would cost the reference at every point before it."""
    *_, before, last = [0, *given.x]
    if len(given.x) < 2 or last <= max(100 * before, problem.points.stop) or not isinstance(problem, Distribution):
        return
    longer = problem.until(last)
    if REGISTRY.for_reference(longer).seconds(longer, Ball(50)) > _STRAY_SECONDS:
        raise InputError(
            f"{given.source} has x = {last:,} in row {given.rows[-1]}, far beyond the {before:,} before it, and its "
            f"reference may take long. Correct the row, or set `upto = {last}` to ask for it."
        )


def _past_claims(model: Distribution, pmf: Given, levels: Sequence[fmpq], progress: Progress) -> Distribution:
    """Return the model on the table's points, and far enough to judge any VaR that the table claims."""
    claimed = max(accumulate(float(value) for value in pmf.values if value.is_finite()), default=0.0)
    if reached := [level for level in levels if float(level) <= claimed]:
        with suppress(InputError, OutOfTime):  # the true VaR is out of reach, which the report will say
            far = within(_search_seconds(pmf), partial(far_enough, model, reached), progress).upto
            model = model.until(max(model.upto, far if _is_worth_it(far, pmf) else 0))
    return model.until(max(model.upto, pmf.x[-1]))


def _pmf_behind(model: Model, given: Given, reference: Reference, progress: Progress) -> _Pmf | None:
    if (distribution := distribution_of(model.problem)) is None:
        return None
    if distribution is model.problem:
        return _Pmf(distribution, given, reference)
    steps = as_pmf(model.problem, given)
    distribution = _past_claims(distribution, steps, model.levels, progress)
    return _Pmf(distribution, steps, certify(distribution, reference.demand, progress))


def _diagnosis(model: Model, evidence: Evidence, pmf: _Pmf | None, ar: Arithmetic[Any], capacity: int) -> Diagnosis:
    """Summing blurs the pattern of a fault, so a cdf or survival function is read by its steps as well."""
    other = partial(other_model, model)
    if pmf is None:
        return diagnose(evidence, other)
    truths, found = Logs.of(pmf.reference.balls), evidence.found
    evidence = replace(evidence, pmf=truths)
    diagnosis = diagnose(evidence, other)
    if pmf.model is evidence.problem or diagnosis.cause not in _BLURRED or (np.diff(found.x) != 1).any():
        return diagnosis
    blur = log_sum(found.allowance, np.full(len(found.x), 1.0 - ar.capacity))  # the sums round at the scale of 1
    last_place = log_sum(blur, np.append(blur[0], blur[:-1])) + LOG10_2
    steps = replace(pmf.given, printing=replace(pmf.given.printing, last_place=last_place, from_below=last_place))
    balls, resolved = [pmf.reference.balls[x] for x in steps.x], pmf.reference.resolved[found.x]
    found = judge_given(steps, balls, resolved, evidence.min_digits, capacity, ar.normal_range)
    if found.wrong.sum() < _TELLING_STEPS:
        return diagnosis
    stepwise = diagnose(replace(evidence, problem=pmf.model, found=found, truths=truths, pmf=None))
    if stepwise.cause in ("unknown", "isolated"):  # one wrong step puts every later value wrong
        return UNEXPLAINED
    return stepwise._replace(text=f"{stepwise.text} This is read from the table's steps, which are its pmf.")


def _check(
    model: Model,
    given: Given,
    ar: Arithmetic[Any],
    demand: Demand,
    capacity: int,
    min_digits: int,
    limit: Decimal | None,
    advice: bool,
    progress: Progress,
) -> Check:
    problem, started = model.problem, time.thread_time()
    reference = certify(problem, demand, progress)
    progress("metrics", 0.0)
    positions = np.array(given.x) - problem.points.start
    infinite = len(problem.infinite_points)
    balls = [*reference.balls, *[arb.pos_inf()] * infinite]
    resolved = np.pad(reference.resolved, (0, infinite), constant_values=True)[positions]
    found = judge_given(given, [balls[i] for i in positions], resolved, min_digits, capacity, ar.normal_range)
    commentary = problem.commentary(REGISTRY.solve)
    budget_with = partial(
        measured_budget, model, problem, reference, commentary=commentary, limit=limit, progress=progress
    )
    if are_continuous(problem, given, found, [balls[i] for i in positions], min_digits):
        return _beside(check_continuous(model, given, min_digits), budget_with([], rounding=None, advice=False), limit)
    mass, measures = None, []
    if pmf := _pmf_behind(model, given, reference, progress):
        mass = mass_of(pmf.given, found, pmf.reference, model.levels)
        truths = risk_measures(pmf.model, None, pmf.reference, model.levels, progress)
        measures = given_measures(pmf.model, pmf.given, mass, pmf.reference, truths, capacity)
    diagnosis, cure = None, None
    if found.wrong.any():
        evidence = Evidence(problem, found, Logs.of(balls), min_digits, ar.normal_range[0], progress)
        diagnosis = _diagnosis(model, evidence, pmf, ar, capacity)
        cure = Advice(text=diagnosis.cure)
        if advice and diagnosis.cause not in ("off-by-one", "cumulative", "isolated", "model", "amounts"):
            spent = time.thread_time() - started
            confirmed = advise(Trials(problem, reference, min_digits), None, ar, None, spent, progress)
            cure = replace(confirmed, text=f"{diagnosis.cure} {confirmed.text}")
    summary = CheckSummary(
        min_digits=min_digits,
        passed=not found.wrong.any() and reference.label != "unresolved",
        cause=diagnosis.cause if diagnosis else None,
        diagnosis=diagnosis.text if diagnosis else None,
        first_failure=_first_failure(problem, found),
        worst_digits=found.points.worst_digits,
        failed_points=int(found.wrong.sum()),
        rounded_points=int((found.points.status == "rounded").sum()),
        negative_values=int(((found.values.signs < 0) & (found.truths.signs >= 0) & resolved).sum()),
        printed=given.printing.description + (", chopped" if found.chopped else ""),
        printed_digits=given.printing.significant,
        mass=mass.total if mass else None,
        lost_mass=mass.lost if mass else None,
        last_point=mass.last if mass else given.x[-1],
        mass_beyond=mass.beyond if mass else None,
        omitted_mass=mass.omitted if mass else None,
        gaps=bool(mass and mass.has_gaps),
        truncated=bool(mass and mass.truncated),
        **reference_fields(problem, reference),
    )
    result = Check(
        title=model.title,
        description=problem.describe(),
        caveat=commentary.caveat,
        source=given.source,
        column=given.column,
        summary=summary,
        points=_points(given, found, reference, positions.tolist()),
        counted=found.points.counted,
        risk=risk_table(measures),
        findings=findings_table([*commentary.findings, *problem.findings_on(reference.balls)]),
        advice=cure,
        notes=(*model.notes, *problem.notes()),
        inputs=(*model.inputs, *given.inputs),
    )
    budget = budget_with(measures, rounding=result.worst_error, advice=advice)
    if budget and pmf and mass and pmf.model is problem:
        budget = replace(budget, truncation=truncation_of(pmf.model, reference, mass, measures))
    return with_budget(result, budget, limit, measures if pmf and pmf.model is problem else ())


def _beside(result: Check, budget: Budget | None, limit: Decimal | None) -> Check:
    """Return a check of continuous values with the model's budget, which is no warning about those values."""
    summary = with_budget(result, budget, limit).summary
    return replace(result, summary=summary, budget=budget)


def _is_backward(problem: Problem) -> bool:
    return isinstance(problem, Recurrence) and problem.walk.step < 0


def _first_failure(problem: Problem, found: Judgement) -> int | None:
    """Return the first failed point in the order of computation, as an audit does."""
    return int(found.x[found.wrong][-1 if _is_backward(problem) else 0]) if found.wrong.any() else None


def _points(given: Given, found: Judgement, reference: Reference, positions: list[int]) -> pd.DataFrame:
    finite = [i for i in positions if i < len(reference.balls)]
    truths = reference_column(reference, finite) + [Decimal("inf")] * (len(positions) - len(finite))
    return pd.DataFrame(
        {
            "x": found.x,
            "value": given.values,
            "reference": truths,
            "relative_error": error_column(found.points),
            "digits": found.points.digits,
            "status": found.points.status,
        }
    )
