"""An audit from end to end."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

from truedigits.algorithms.arithmetic import Arithmetic, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Commentary
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.numbers.literals import spelled

from ...harness.accuracy import Accuracy, accuracy_of
from ...harness.advice import advise
from ...harness.arguments import DEFAULT_MIN_DIGITS, check_digits, demand_for, extended, prepared
from ...harness.background import MOST_AT_ONCE, certifying, is_long
from ...harness.budget import read_limit
from ...harness.lattices import on_a_lattice
from ...harness.progress import Progress, silent
from ...harness.propagation import Propagation, propagate
from ...harness.reference import Demand, Reference, check_storage
from ...harness.risk import Measure, risk_measures
from ...harness.run import Run
from ...harness.stages import stage_findings
from ...harness.trials import Trials
from ...inputs.models import Model, ModelSource
from ...reports.columns import findings_table, reference_fields
from ...reports.provenance import Provenance, command_line
from ...reports.results import with_budget
from ..budgeting import measured_budget
from ..choice import Choice, MethodSource, choosing
from ..layers import reported
from .assembly import assemble
from .report import Audit

if TYPE_CHECKING:
    from ..function.own.examination import Examination

_NO_BRACKETS = "These are figures of the lattice. How far it lies from the model was not measured; an `audit` tells."


@exclusive
def audit(
    model: ModelSource,
    *,
    arithmetic: str = "float64",
    method: MethodSource | None = None,
    min_digits: int = DEFAULT_MIN_DIGITS,
    upto: int | None = None,
    upto_amount: object = None,
    levels: Iterable[object] | None = None,
    rounding: str | None = None,
    kernel: str = "fast",
    reference_digits: int = 50,
    max_digits: int | None = None,
    parallel: bool | None = None,
    advice: bool = True,
    brackets: bool = True,
    max_lattice_error: object = None,
    progress: Progress | None = None,
) -> Audit:
    """Run a model in an arithmetic, and measure every value against a reference that is proved where possible.

    Args:
        model: The path of a model file, or a dict with the same keys.
        arithmetic: "float64", "float32", "binary:BITS", "decimal:DIGITS", "mp:DIGITS", "ball:DIGITS" or "exact".
        method: Overrides the model's. With neither, the most stable method that applies. It may be a function of your
            own, `function(model, ar)`, or "FILE.py:NAME".
        min_digits: What every point must hold for the audit to pass.
        upto: Overrides the model's last point.
        upto_amount: The same in money.
        levels: Overrides the model's levels for VaR and TVaR.
        rounding: For a decimal arithmetic: "half-even" (the default), "half-up" or "chop".
        kernel: "fast", or "plain" for the term-by-term loop.
        reference_digits: The precision at which the reference starts.
        max_digits: The precision at which it gives up and is `unresolved`.
        parallel: Whether the reference gets a process of its own. By default it does if it is long.
        advice: Whether to look for the cure of a failure or of a coarse lattice, which takes further runs.
        brackets: Whether a discretised model is also bounded without its lattice.
        max_lattice_error: The relative error that the lattice must be proved to keep to, for `summary.lattice_passed`.
        progress: Called now and then with the name of the current stage and the fraction of it that is done.

    Raises:
        InputError: If the model or an argument is at fault.
    """
    ar = named_arithmetic(arithmetic, rounding=rounding, kernel=kernel)
    check_digits("min_digits", min_digits, 0)
    demand = demand_for(ar, reference_digits, max_digits)
    limit = read_limit(max_lattice_error)
    if limit is not None and not brackets:
        raise InputError("max_lattice_error needs the brackets. Leave out one of the two options.")
    loaded = prepared(model, upto, levels, upto_amount)
    with choosing([method]) as (choice,), located(loaded.prefix), working_precision(demand.bits):
        options = choice, ar, demand, int(min_digits), parallel, progress or silent, advice, brackets, limit
        result = reported(loaded, lambda each: _audit(on_a_lattice(each), *options), every_layer=True)
    command = command_line(
        "audit",
        model,
        arithmetic=ar.name,
        method=choice.spelling or result.summary.method,
        min_digits=min_digits,
        upto=upto,
        upto_amount=upto_amount,
        levels=None if levels is None else list(map(spelled, loaded.levels)),
        rounding=rounding,
        kernel=None if kernel == "fast" else kernel,
        reference_digits=None if reference_digits == 50 else reference_digits,
        max_digits=max_digits,
        max_lattice_error=max_lattice_error,
    )
    inputs = (*loaded.inputs, *choice.inputs)
    return replace(result, inputs=inputs, provenance=Provenance.of(command, model, inputs))


def _audit(
    model: Model,
    choice: Choice,
    ar: Arithmetic[Any],
    demand: Demand,
    min_digits: int,
    parallel: bool | None,
    progress: Progress,
    advice: bool,
    brackets: bool,
    limit: Decimal | None,
) -> Audit:
    started = time.thread_time()
    choice.method_for(model.problem, model.method)  # a wrong name should not wait for the search below
    problem = extended(model, progress)
    method = choice.method_for(problem, model.method)
    method.check_work(problem, ar)
    check_storage(problem, demand, f"the reference for {ar.name}")
    apart = is_long(problem, method, ar) if parallel is None else parallel
    with certifying(problem, demand, progress, apart=apart) as certified:
        run = Run(problem, method, ar, progress)
        propagation = propagate(run, progress)
        commentary = problem.commentary(REGISTRY.solve)
        if len(problem.points) <= MOST_AT_ONCE:
            run.decimals  # noqa: B018  (written out while a second process is still at work)
        measure = partial(_measured, model, run, propagation, commentary, min_digits, progress)
        (result, measures, accuracy, commentary), reference, processes = certified(measure)
    summary = replace(result.summary, **reference_fields(problem, reference), processes=processes)
    result = replace(result, summary=summary)
    spent, incurable = time.thread_time() - started, None
    if run.account:
        from ..function.own.examination import examine

        found = examine(run, reference, propagation, accuracy, result.summary.cause, min_digits, spent, progress)
        result, incurable = _examined(result, found), found.incurable
    if brackets or not problem.discretized:
        rounding = result.worst_error
        budget = measured_budget(model, problem, reference, measures, commentary, rounding, limit, advice, progress)
        result = with_budget(result, budget, limit, measures)
    else:
        result = replace(result, notes=(*result.notes, _NO_BRACKETS))
    if advice and result.summary.first_failure is not None:
        trials = Trials(problem, reference, min_digits)
        return replace(result, advice=advise(trials, method, ar, result.summary.cause, spent, progress, incurable))
    return result


def _measured(
    model: Model,
    run: Run,
    propagation: Propagation,
    commentary: Commentary,
    min_digits: int,
    progress: Progress,
    reference: Reference,
) -> tuple[Audit, list[Measure], Accuracy, Commentary]:
    measures = risk_measures(run.problem, run, reference, model.levels, progress)
    progress("metrics", 0.0)
    accuracy = accuracy_of(run, reference, propagation)
    findings = [*commentary.findings, *run.problem.findings_on(reference.balls), *run.findings.values()]
    with suppress(InputError):  # stages are measured in balls, which a method such as an FFT refuses
        findings += stage_findings(run, accuracy, reference.demand, progress)
    commentary = replace(commentary, findings=findings)
    result = assemble(model, run, propagation, reference, accuracy, measures, commentary, min_digits)
    return result, measures, accuracy, commentary


def _examined(result: Audit, found: "Examination") -> Audit:
    """An error that has been named needs no warning that the prediction misses it."""
    others = [text for text in result.warnings if not (found.omitted and text.startswith("The predicted digits"))]
    return replace(
        result,
        summary=replace(result.summary, cause=found.cause, prediction_omits=found.omitted),
        findings={**findings_table(found.findings), **result.findings},
        warnings=(*found.warnings, *others),
    )
