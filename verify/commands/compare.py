"""Every method that applies to a model, against one reference."""

import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import Arithmetic, Floats, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError, located, quoted
from truedigits.algorithms.interfaces import Method, Rank
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.text import counted

from ..harness.accuracy import accuracy_of
from ..harness.arguments import DEFAULT_MIN_DIGITS, check_digits, demand_for, extended, prepared
from ..harness.budget import read_limit
from ..harness.deadline import OutOfTime, within
from ..harness.lattices import on_a_lattice
from ..harness.progress import Progress, Reporter, silent
from ..harness.propagation import propagate
from ..harness.reference import certify
from ..harness.risk import risk_measures
from ..harness.run import Run
from ..harness.stability import error_growth, first_failure, stability_of, within_linear_growth
from ..harness.trials import Trials
from ..inputs.models import ModelSource
from ..reports import budget as budgets
from ..reports import formats, wording
from ..reports.columns import ReferenceSummary, reference_fields, risk_table
from ..reports.layout import MISSING, short
from ..reports.page import Grid, Listing, Page, Picture, Prose, Verdict, labelled
from ..reports.provenance import Provenance, command_line
from ..reports.results import ModelReport, with_budget
from .budgeting import measured_budget
from .choice import MethodSource, choosing, is_code
from .layers import reported

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_SECONDS = 5.0
_TIMES_THE_REFERENCE = 3
_RETIMED_BELOW = 0.5  # seconds


@dataclass(frozen=True, kw_only=True)
class _Row:
    method: str
    status: str
    passed: bool | None = None
    worst_digits: int | None = None
    stability: str | None = None
    cause: str | None = None
    first_failure: int | None = None
    failed_points: int | None = None
    seconds: float | None = None
    remark: str | None = None


@dataclass(frozen=True, kw_only=True)
class ComparisonSummary(ReferenceSummary):
    """The verdict of a comparison."""

    arithmetic: str
    min_digits: int
    passed: bool
    """Whether any method does."""
    best: str | None
    """The first method that passes, in the order of preference."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(ModelReport):
    """A row for each method, and the digits of each at every point."""

    summary: ComparisonSummary
    methods: pd.DataFrame
    digits: pd.DataFrame
    """`x`, and a column for each method that finished. A point that does not count is missing."""
    risk: pd.DataFrame = field(default_factory=lambda: risk_table([]))
    """The reference's risk measures with their brackets, if the model was discretised."""

    @property
    def passed(self) -> bool:
        return self.summary.passed

    @property
    def resolved(self) -> bool:
        return self.summary.reference != "unresolved"

    def _parts(self) -> dict[str, Any]:
        return self._with_model(summary=asdict(self.summary), methods=self.methods, risk=self.risk)

    def to_csv(self) -> str:
        """Return the methods."""
        return formats.to_csv(self.methods)

    def _page(self) -> Page:
        caption = "`digits` is the least at any point. `seconds` is one run, with its constants, on this machine."
        cells, failed = self._cells(), [passed is False for passed in self.methods["passed"]]
        dots = f"The dotted line is the {counted(self.summary.min_digits, 'digit')} required. Red points miss it."
        remarks = [f"`{row['method']}`: {row['remark']}" for row in self.methods.to_dict("records") if row["remark"]]
        return Page(
            kind="Comparison of methods",
            title=self.title,
            subtitle=f"{self.description}; x = {self.digits['x'].min()}..{self.digits['x'].max()}",
            verdict=self._qualified(self._verdict()),
            sections=[
                Listing("Methods", self.methods, caption, cells, failed, [Grid(cells, left=2, width=100)]),
                Picture("Correct digits", self._draw, dots),
                *budgets.sections(self.budget),
                Prose(
                    "Findings",
                    [("Reference", wording.reference(self.summary)), *labelled("Note", (*remarks, *self.notes))],
                ),
                Prose("Advice", self._lattice_advice()),
            ],
            provenance=self.provenance,
        )

    def _draw(self, figure: "Figure") -> None:
        from ..reports.media import plots

        held = {name: self.digits[name].to_numpy(dtype=float, na_value=np.nan) for name in self.digits.columns[1:]}
        plots.digits_by_method(figure, self.digits["x"].to_numpy(), held, self.summary.min_digits)

    def _verdict(self) -> Verdict:
        s, rows = self.summary, self.methods.to_dict("records")
        finished, good = [row for row in rows if row["status"] == "ok"], [row for row in rows if row["passed"]]
        wanted = f"{counted(s.min_digits, 'digit')} at every point in {s.arithmetic}"
        if not self.resolved:
            return Verdict("UNRESOLVED", "Not every value could be checked, so no method can pass.")
        if good:
            verb = "holds" if len(good) == 1 else "hold"
            return Verdict(
                "PASSED", f"{len(good)} of {counted(len(finished), 'method')} {verb} {wanted}. Use `{s.best}`.", True
            )
        if any(row["worst_digits"] is None for row in finished):
            return Verdict(
                "UNTESTED", f"No method can pass: every true value lies outside the range of {s.arithmetic}."
            )
        which = "method" if len(finished) == len(rows) else "method that finished"
        return Verdict("FAILED", f"No {which} holds {wanted}. An `audit` finds the precision that one needs.", False)

    def _cells(self) -> pd.DataFrame:
        rows = [
            [
                row["method"],
                row["stability"] or (MISSING if row["status"] == "ok" else row["status"]),
                short(row["worst_digits"]),
                short(row["first_failure"]),
                row["cause"] or MISSING,
                MISSING if row["seconds"] is None else f"{row['seconds']:.4f}",
            ]
            for row in self.methods.to_dict("records")
        ]
        return pd.DataFrame(rows, columns=["method", "stability", "digits", "fails at", "cause", "seconds"])


@exclusive
def compare(
    model: ModelSource,
    *,
    arithmetic: str = "float64",
    method: MethodSource | Iterable[MethodSource] | None = None,
    min_digits: int = DEFAULT_MIN_DIGITS,
    upto: int | None = None,
    upto_amount: object = None,
    rounding: str | None = None,
    kernel: str = "fast",
    time_limit: float | None = None,
    max_digits: int | None = None,
    advice: bool = True,
    max_lattice_error: object = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run every method that applies, and give the digits, stability and time of each.

    A method that refuses the arithmetic, or passes `time_limit` seconds, gets a row that says so. The limit is by
    default 5, or three times what the reference took if that is more. `method` adds functions of your own, each as in
    `audit`, after the others. The other arguments are those of `audit`.
    """
    ar, progress = named_arithmetic(arithmetic, rounding=rounding, kernel=kernel), progress or silent
    check_digits("min_digits", min_digits, 0)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}.")
    demand = demand_for(ar, max_digits=max_digits)
    limit, loaded = read_limit(max_lattice_error), prepared(model, upto, None, upto_amount)
    with choosing(_functions(method)) as choices, located(loaded.prefix), working_precision(demand.bits):
        loaded, started = on_a_lattice(loaded), time.monotonic()
        problem = extended(loaded, progress)
        trials = Trials(problem, certify(problem, demand, progress), int(min_digits))
        commentary = problem.commentary(REGISTRY.solve)
        seconds = time_limit or max(_LEAST_SECONDS, _TIMES_THE_REFERENCE * (time.monotonic() - started))
        own = [_measured(trials, choice.method_for(problem), ar, seconds, progress, True) for choice in choices]
        results = [*(_measured(trials, each, ar, seconds, progress) for each in REGISTRY.applicable(problem)), *own]
        best = next((row.method for row, _ in results if row.passed), None)
        held = [row.worst_digits for row, _ in results if row.worst_digits is not None and best in (None, row.method)]
        lost = Decimal(1).scaleb(-max(held)) if held else None
        measures = (
            risk_measures(problem, None, trials.reference, loaded.levels, progress) if problem.discretized else []
        )
        budget = measured_budget(loaded, problem, trials.reference, measures, commentary, lost, limit, advice, progress)
    digits = {row.method: pd.Series(held).astype("Int64") for row, held in results if held is not None}
    options: dict[str, object] = {"upto": upto, "rounding": rounding, "kernel": None if kernel == "fast" else kernel}
    options |= {"time_limit": time_limit, "max_digits": max_digits}
    options |= {"upto_amount": upto_amount, "max_lattice_error": max_lattice_error}
    inputs = (*loaded.inputs, *(path for choice in choices for path in choice.inputs))
    words = [word for choice in choices for word in ("--method", choice.spelling)]
    if isinstance(model, Mapping):
        words, options["method"] = [], words[1::2] or None
    command = command_line("compare", model, *words, arithmetic=ar.name, min_digits=min_digits, **options)
    result = Comparison(
        title=loaded.title,
        description=problem.describe(),
        caveat=commentary.caveat,
        summary=ComparisonSummary(
            arithmetic=ar.name,
            min_digits=min_digits,
            passed=bool(best),
            best=best,
            **reference_fields(problem, trials.reference),
        ),
        methods=pd.DataFrame([asdict(row) for row, _ in results], dtype=object),
        digits=pd.DataFrame({"x": problem.points, **digits}),
        risk=risk_table(measures),
        notes=(*loaded.notes, *problem.notes()),
        warnings=tuple(_own_warning(row) for row, _ in own if row.remark or not row.passed),
        inputs=inputs,
        provenance=Provenance.of(command, model, inputs),
    )
    return reported(loaded, lambda _: with_budget(result, budget, limit, measures))


def _functions(method: object) -> list[object]:
    several = isinstance(method, Iterable) and not (isinstance(method, str) or callable(method))
    sources = [] if method is None else list(method) if several else [method]  # type: ignore[call-overload]
    for source in sources:
        if not is_code(source):
            raise InputError(
                f"method {quoted(source)} is no function. Every named method that applies is compared; this option "
                "adds your own, as FILE.py:NAME."
            )
    return sources


def _own_warning(row: _Row) -> str:
    """The verdict is on the best method, and must not be taken for one on the user's."""
    if row.passed:
        return f"Your `{row.method}` passes, but see its note."
    if row.first_failure is None:
        return f"Your `{row.method}` has not passed" + ("." if row.status == "ok" else f": it is {row.status}.")
    return f"Your `{row.method}` fails at x = {row.first_failure}" + (f". Cause: {row.cause}." if row.cause else ".")


def _measured(
    trials: Trials, method: Method[Any], ar: Arithmetic[Any], seconds: float, progress: Progress, given: bool = False
) -> tuple[_Row, Floats | None]:
    """Return a method's row, and its digits at the points that count. A fault in a `given` function is bad input."""
    try:
        started, modules = time.perf_counter(), len(sys.modules)
        run = within(seconds, partial(Run, trials.problem, method, ar), progress)
        taken = time.perf_counter() - started
    except OutOfTime:
        return _Row(
            method=method.name, status="too slow", remark=f"Stopped after {seconds:.3g} s. Raise --time-limit."
        ), None
    except InputError as error:
        if given and not isinstance(error.__cause__, InputError):
            raise
        return _Row(method=method.name, status="refused", remark=str(error)), None
    if (
        run.recursions or run.account or len(sys.modules) > modules or taken < _RETIMED_BELOW
    ):  # inflation factors and imports cost
        taken = _timed(run, progress)
    score = trials.score(run)
    row = _Row(
        method=method.name,
        status="ok",
        passed=score.passed,
        worst_digits=score.worst_digits,
        first_failure=score.first_failure,
        failed_points=score.failed_points,
        seconds=round(taken, 6),
    )
    if (
        method.rank == Rank.SLOW
        and run.observed
        and not run.mixed_signs
        and score.passed
        and within_linear_growth(run, score.log_error)
    ):
        # Its error paths could add nothing.
        return replace(row, stability="strongly stable"), score.digits
    try:
        propagation = within(2 * seconds, partial(propagate, run), progress)
    except (OutOfTime, InputError):
        return replace(row, remark="Its stability took too long to measure. Raise --time-limit."), score.digits
    found = accuracy_of(run, trials.reference, propagation)
    growth = error_growth(run, propagation, trials.reference, found)
    failure = first_failure(run, found, growth, trials.min_digits)
    stability = stability_of(run, propagation, found, growth)
    row = replace(row, stability=stability, cause=failure.cause if failure else None)
    if run.account:
        from .function.own.examination import examine

        own = examine(run, trials.reference, propagation, found, row.cause, trials.min_digits, seconds, progress)
        row = replace(row, cause=own.cause, remark=" ".join([*own.warnings, *(f.text for f in own.findings)]) or None)
    return row, score.digits


def _timed(run: Run, progress: Progress) -> float:
    ar, started = run.ar.using(observer=Reporter(progress, f"timing {run.method.name}")), time.perf_counter()
    run.method.run(run.problem, ar)
    return time.perf_counter() - started
