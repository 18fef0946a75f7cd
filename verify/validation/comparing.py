"""Every method that applies to a model, against one reference."""

import sys
import time
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from flint import ctx

from ...algorithms.arithmetic import Arithmetic, Floats, named_arithmetic
from ...algorithms.errors import InputError, located
from ...algorithms.methods import applicable
from ...algorithms.problem import Method, Rank
from ...algorithms.text import counted
from ..deadline import OutOfTime, limited
from ..harness import accuracy, verdict
from ..harness.progress import Progress, Reporter, silent
from ..harness.propagation import propagate
from ..harness.trace import Run
from ..models import ModelSource
from ..reports import formats, screen, wording
from ..reports.layout import MISSING, short
from ..reports.page import Listing, Page, Picture, Prose
from ..reports.provenance import Provenance, command_line
from ..results import ModelReport, Vouched
from ..tabulation import vouched
from ..trials import DEFAULT_MIN_DIGITS, Trials, check_digits, demand_for, earn_reference, extended, prepared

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
class ComparisonSummary(Vouched):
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

    @property
    def passed(self) -> bool:
        return self.summary.passed

    @property
    def resolved(self) -> bool:
        return self.summary.reference != "unresolved"

    def to_text(self) -> str:
        verdict, *paragraphs = self._paragraphs()
        cells = screen.frame(self._cells(), left=2, width=100)
        return screen.screen(
            [self.title, self._subject()], screen.labelled([verdict]), cells, screen.labelled(paragraphs)
        )

    def to_json(self) -> str:
        return self._json(summary=asdict(self.summary), methods=self.methods)

    def to_csv(self) -> str:
        """Return the methods."""
        return formats.to_csv(self.methods)

    def _page(self) -> Page:
        verdict, *paragraphs = self._paragraphs()
        caption = "`digits` is the least at any point. `seconds` is one run, with its constants, on this machine."
        failed = [passed is False for passed in self.methods["passed"]]
        dots = f"The dotted line is the {counted(self.summary.min_digits, 'digit')} required. Red points miss it."
        return Page(
            title=self.title or "Comparison of methods",
            subtitle=self._subject(),
            verdict=verdict,
            good=self.passed if self.resolved else None,
            sections=[
                Listing("Methods", self.methods, caption, self._cells(), failed),
                Picture("Correct digits", self._draw, dots),
                Prose("Findings", paragraphs),
            ],
            provenance=self.provenance,
        )

    def _draw(self, figure: "Figure") -> None:
        from ..reports.media import plots

        held = {name: self.digits[name].to_numpy(dtype=float, na_value=np.nan) for name in self.digits.columns[1:]}
        plots.digits_by_method(figure, self.digits["x"].to_numpy(), held, self.summary.min_digits)

    def _subject(self) -> str:
        return f"{self.description}; x = {self.digits['x'].min()}..{self.digits['x'].max()}"

    def _paragraphs(self) -> list[tuple[str, str]]:
        s, rows = self.summary, self.methods.to_dict("records")
        finished, good = [row for row in rows if row["status"] == "ok"], [row for row in rows if row["passed"]]
        wanted = f"{counted(s.min_digits, 'digit')} at every point in {s.arithmetic}"
        if not self.resolved:
            verdict = "UNRESOLVED", "Not every value could be checked, so no method can pass."
        elif good:
            verb = "holds" if len(good) == 1 else "hold"
            verdict = "PASSED", f"{len(good)} of {counted(len(finished), 'method')} {verb} {wanted}. Use `{s.best}`."
        else:
            which = "method" if len(finished) == len(rows) else "method that finished"
            verdict = "FAILED", f"No {which} holds {wanted}. An `audit` finds the precision that one needs."
        remarks = [f"`{row['method']}`: {row['remark']}" for row in rows if row["remark"]]
        return [
            self._with_caveat(*verdict),
            ("Reference", wording.reference(s, pd.DataFrame({"x": [], "status": []}))),
            *(("Note", note) for note in (*remarks, *self.notes)),
        ]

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


def compare(
    model: ModelSource,
    *,
    arithmetic: str = "float64",
    min_digits: int = DEFAULT_MIN_DIGITS,
    upto: int | None = None,
    rounding: str | None = None,
    kernel: str = "fast",
    time_limit: float | None = None,
    max_digits: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run every method that applies, and give the digits, stability and time of each.

    A method that refuses the arithmetic, or passes `time_limit` seconds, gets a row that says so. The limit is by
    default 5, or three times what the reference took if that is more. The other arguments are those of `audit`.
    """
    ar, progress = named_arithmetic(arithmetic, rounding=rounding, kernel=kernel), progress or silent
    check_digits("min_digits", min_digits, 0)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}.")
    demand = demand_for(ar, max_digits=max_digits)
    loaded, started = prepared(model, upto, None), time.monotonic()
    with located(loaded.prefix), ctx.workprec(demand.bits):
        problem = extended(loaded, progress)
        trials = Trials(problem, earn_reference(problem, demand, progress), int(min_digits))
        seconds = time_limit or max(_LEAST_SECONDS, _TIMES_THE_REFERENCE * (time.monotonic() - started))
        results = [_measured(trials, method, ar, seconds, progress) for method in applicable(problem)]
    best = next((row.method for row, _ in results if row.passed), None)
    digits = {row.method: pd.Series(held).astype("Int64") for row, held in results if held is not None}
    options: dict[str, object] = {"upto": upto, "rounding": rounding, "kernel": None if kernel == "fast" else kernel}
    options |= {"time_limit": time_limit, "max_digits": max_digits}
    command = command_line("compare", model, arithmetic=ar.name, min_digits=min_digits, **options)
    return Comparison(
        title=loaded.title,
        description=problem.describe(),
        caveat=problem.caveat,
        summary=ComparisonSummary(
            arithmetic=ar.name,
            min_digits=min_digits,
            passed=bool(best),
            best=best,
            **vouched(problem, trials.reference),
        ),
        methods=pd.DataFrame([asdict(row) for row, _ in results], dtype=object),
        digits=pd.DataFrame({"x": problem.points, **digits}),
        notes=(*loaded.notes, *problem.notes()),
        inputs=loaded.inputs,
        provenance=Provenance.of(command, model, loaded.inputs),
    )


def _measured(
    trials: Trials, method: Method[Any], ar: Arithmetic[Any], seconds: float, progress: Progress
) -> tuple[_Row, Floats | None]:
    """Return a method's row, and its digits at the points that count."""
    try:
        started, modules = time.perf_counter(), len(sys.modules)
        with limited(progress, seconds) as watched:
            run = Run(trials.problem, method, ar, watched)
        taken = time.perf_counter() - started
    except OutOfTime:
        return _Row(
            method=method.name, status="too slow", remark=f"Stopped after {seconds:.3g} s. Raise --time-limit."
        ), None
    except InputError as error:
        return _Row(method=method.name, status="refused", remark=str(error)), None
    if run.recursions or len(sys.modules) > modules or taken < _RETIMED_BELOW:  # inflation factors and imports cost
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
    if method.rank == Rank.SLOW and score.passed and not run.mixed_signs:  # its error paths could add nothing
        return replace(row, stability="strongly stable"), score.digits
    try:
        with limited(progress, 2 * seconds) as watched:
            propagation = propagate(run, watched)
    except (OutOfTime, InputError):
        return replace(row, remark="Its stability took too long to measure. Raise --time-limit."), score.digits
    found = accuracy.compare(run, trials.reference, propagation)
    growth = verdict.growth(run, propagation, trials.reference, found)
    failure = verdict.first_failure(run, found, growth, trials.min_digits)
    stability = verdict.stability(run, propagation, growth)
    return replace(row, stability=stability, cause=failure.cause if failure else None), score.digits


def _timed(run: Run, progress: Progress) -> float:
    ar, started = run.ar.using(observer=Reporter(progress, f"timing {run.method.name}")), time.perf_counter()
    run.method.run(run.problem, ar)
    return time.perf_counter() - started
