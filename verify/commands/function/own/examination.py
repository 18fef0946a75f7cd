"""What an audit adds for a user's function: its leaks, whether its formula is wrong, and the lines to blame."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from functools import partial
from typing import TypeVar

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic import Finding, Vector
from truedigits.algorithms.arithmetic.base import LOG10_2, magnitude
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.quantities.tails.model import Transform

from ....harness.accuracy import Accuracy, accuracy_of
from ....harness.deadline import OutOfTime, within
from ....harness.judge import relative_error
from ....harness.progress import Progress
from ....harness.propagation import Propagation, propagate
from ....harness.reference import Reference, certify
from ....harness.run import MethodError, Run
from ....harness.stability import LEAKED_FLOAT, WRONG_FORMULA, first_failed
from ....reports.columns import METRIC_DIGITS, reportable
from ....reports.layout import short
from ..blame import Culprit
from ..shadow.trace import Site
from ..targets import place
from .formulas import Unrounded, on_its_branches, unrounded
from .leaks import described, leaks_of
from .method import Record
from .tracing import traced

T = TypeVar("T")

_LEAST_SECONDS = 10.0
_FLOAT64_ERRORS = 3 - 53 * LOG10_2  # log10 of what a leak may cost, over the response to one roundoff
_FLOAT_DECADES = 300
_SUDDEN = -5  # log10 of a relative error
_SHOWN_LINES = 3
_RANGE = {"underflow", "overflow"}


@dataclass
class Examination:
    cause: str | None
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    incurable: str | None = None
    """Why no precision makes the function pass, if that is so."""

    @property
    def omitted(self) -> str | None:
        """The error that is no rounding, which the predicted digits leave out."""
        if any(finding.name == "formula" for finding in self.findings):
            return WRONG_FORMULA
        return LEAKED_FLOAT if self.cause == LEAKED_FLOAT else None


def examine(
    run: Run,
    reference: Reference,
    propagation: Propagation,
    accuracy: Accuracy,
    cause: str | None,
    min_digits: int,
    spent: float,
    progress: Progress,
) -> Examination:
    """Return the cause, in place of the harness's own, and all else. `spent` is what the audit has taken so far."""
    record, where = run.account, ""
    assert isinstance(record, Record)
    if record.problem is not run.problem and run.problem.underlying is not None:
        # The function gave the distribution from which the points follow, so that is what it answers for.
        problem, where = run.problem.underlying, " of the gross total's pmf"
        own = Run(problem, record.method, run.ar, progress)
        reference, propagation = certify(problem, reference.demand, progress), propagate(own, progress)
        run, accuracy = own, accuracy_of(own, reference, propagation)
    examiner = _Examiner(run, reference, min_digits, max(_LEAST_SECONDS, spent), where, progress)
    return examiner.examine(propagation, accuracy, cause)


class _Examiner:
    def __init__(
        self, run: Run, reference: Reference, min_digits: int, seconds: float, where: str, progress: Progress
    ) -> None:
        assert isinstance(run.account, Record)
        self._run, self._record, self._reference, self._min_digits = run, run.account, reference, min_digits
        self._seconds, self._where, self._progress = seconds, where, progress
        self._call, self._name = partial(self._record.algorithm.results, run.problem), f"`{run.method.name}`"
        self._order = np.argsort(run.steps, kind="stable")
        self._found = Examination(None)

    def examine(self, propagation: Propagation, accuracy: Accuracy, cause: str | None) -> Examination:
        found, run = self._found, self._run
        found.cause = cause
        self._warn()
        failure = first_failed(run, accuracy.points, self._min_digits)
        if failure is None and not (accuracy.beyond_rounding & accuracy.points.counted).any():
            return found
        exact = self._unrounded(failure)
        wrong = np.zeros(len(run.values), dtype=bool) if exact is None else self._wrong(exact, propagation)
        if exact and exact.differs.any():
            self._explain(exact, wrong, failure)
        if cause is not None and failure is not None and found.cause != WRONG_FORMULA:
            self._blame(failure, exact)
        if exact and not exact.differs.any() and exact.decisions != self._record.lead.decisions:
            self._doubt_the_branches(exact.dps, accuracy.beyond_rounding)
        if failure is not None and self._is_written(failure):
            found.cause = found.cause and "unknown"
            found.warnings.append(
                f"At x = {run.problem.points[failure]}{self._where}, {self._name} returns a plain NaN, which no "
                "operation of the arithmetic made."
            )
        return found

    def _is_written(self, position: int) -> bool:
        number, lead = self._record.results[position], self._record.lead
        return not (number.depth or lead.leaky) and math.isnan(lead.near(number))

    def _doubt_the_branches(self, dps: int, unexplained: Vector) -> None:
        """Warn of a fault on a path that only the rounded run takes, such as a fallback after an underflow."""
        work = partial(on_its_branches, self._call, self._record.lead, self._reference, dps)
        with suppress(OutOfTime, InputError):
            path = self._in_time(work, "the function on its own branches")
            if (astray := path.differs & unexplained).any():
                first = int(self._order[astray[self._order].argmax()])
                error = reportable(relative_error(path.values[first], self._reference.balls[first]), METRIC_DIGITS)
                self._found.warnings.append(
                    f"In {self._run.ar.name}, {self._name} branches or rounds to a whole number otherwise than it "
                    f"would without rounding, and that is off by a relative {short(error, 3)} at x = "
                    f"{self._run.problem.points[first]}{self._where}. More precision only avoids that."
                )

    def _warn(self) -> None:
        lead, found = self._record.lead, self._found
        if leaks := leaks_of(lead, self._call):
            text = described(leaks)
            found.findings.append(Finding("leaks", {"lines": list(map(asdict, leaks))}, text))
            if lead.ar.name != "float64":
                lines = ", ".join(f"{leak.file}:{leak.line}" for leak in leaks[:_SHOWN_LINES])
                found.warnings.append(f"Floats leak into this run at {lines}, so it is not all in {lead.ar.name}.")
        if lead.doubt:
            found.warnings.append(
                f"At {place(lead.doubt)} the balls were too wide for a decision, so their midpoints made it. "
                "The radii are then no bounds."
            )
        if self._record.unmeasured:
            found.warnings.append(
                f"Stability and the predicted digits are unknown, as an error path stopped: {self._record.unmeasured}"
            )

    def _in_time(self, work: Callable[[], T], stage: str) -> T:
        self._progress(stage, 0.0)
        return within(self._seconds, lambda _: work(), self._progress)

    def _unrounded(self, failure: int | None) -> Unrounded | None:
        results: list[Unrounded] = []
        code, reason = self._record.lead.code, "its balls stay too wide."
        try:
            work = partial(unrounded, self._call, code, self._reference, self._order, failure, results.append)
            self._in_time(work, "the function without rounding")
        except OutOfTime:
            reason = "that takes too long."
        except InputError as error:
            if self._record.lead.undefined and isinstance(error, MethodError):  # rounding was not to blame for that
                raise
            reason = str(error)
        if failure is not None and not (results and results[-1].settled[failure]):
            self._found.warnings.append(
                f"A wrong formula cannot be ruled out. {self._name} was not followed without rounding: {reason}"
            )
        return results[-1] if results else None

    def _wrong(self, exact: Unrounded, propagation: Propagation) -> Vector:
        """Return where the gap is the formula's.

        Leaked floats round unseen, and their errors may grow. So beside them a gap counts only if it is large at once,
        at a value within their range.
        """
        if not self._record.lead.leaky:
            return exact.differs
        with np.errstate(invalid="ignore"):
            gaps = np.array(list(map(magnitude, exact.gaps)))
            beyond: Vector = exact.differs & (gaps > propagation.response + _FLOAT64_ERRORS)
        before = -math.inf
        for i in self._order[beyond[self._order]].tolist() if self._record.observed else ():
            size, true_size = magnitude(exact.values[i]), magnitude(self._reference.balls[i])
            if not max(abs(size), abs(true_size)) < _FLOAT_DECADES:
                break
            if gaps[i] - true_size > max(_SUDDEN, before - _SUDDEN):
                later: Vector = beyond & (self._run.steps >= self._run.steps[i])
                return later
            before = max(before, gaps[i] - true_size)
        return np.zeros_like(beyond)

    def _explain(self, exact: Unrounded, wrong: Vector, failure: int | None) -> None:
        found, truths = self._found, self._reference.balls
        errors = {i: relative_error(exact.values[i], truths[i]) for i in np.flatnonzero(exact.differs).tolist()}
        failing = [i for i, error in errors.items() if error > arb(10) ** -self._min_digits]
        if wrong[failing].any():
            doubt = ", unless its leaks are to blame" if self._record.lead.leaky else ""
            found.incurable = f"More precision does not help {self._name}: its formula is wrong{doubt}."
        elif failing and self._record.lead.leaky:
            found.incurable = f"More precision does not help {self._name} until its leaks are mended."
        if found.cause is not None and failure in failing:
            in_floats = self._run.ar.bits <= 53 and found.cause != "unknown"
            found.cause = WRONG_FORMULA if wrong[failure] else found.cause if in_floats else LEAKED_FLOAT
        if wrong.any():
            first = int(self._order[wrong[self._order].argmax()])
            finding = self._formula(
                exact, first, errors[first], max((errors[i] for i in errors if wrong[i]), key=magnitude)
            )
            found.findings.insert(0, finding)
            if found.cause != WRONG_FORMULA:
                found.warnings.append(
                    f"The formula of {self._name} is wrong from x = {finding.data['x']}{self._where}, by a relative "
                    f"{short(finding.data['relative_error'], 3)} there."
                )

    def _formula(self, exact: Unrounded, first: int, error: arb, largest: arb) -> Finding:
        problem, lead = self._run.problem, self._record.lead
        value, truth = (reportable(ball, 17) for ball in (exact.values[first], self._reference.balls[first]))
        size, worst = (reportable(each, METRIC_DIGITS) for each in (error, largest))
        proved = exact.proved and self._reference.label == "proved" and not lead.leaky
        site = self._traced(first, exact.dps)[1]
        shown = 10 if size is None or size > Decimal("1e-8") else 17
        given = f"gives {short(value, shown)}" if value != truth else "is off"
        text = (
            f"Without any rounding, {self._name} {given} at x = {problem.points[first]}"
            f"{self._where}, where the truth is {short(truth, shown)}: a relative error of {short(size, 3)}"
        )
        text += f", and up to {short(worst, 3)} at other points." if worst != size else "."
        text += f" That value is made at {place(site)}." if site else ""
        if lead.leaky:
            text += " That is not proved: its leaked floats are to blame instead, if they lose as much in one step."
        elif not exact.proved:
            text += " Two precisions agree on that; it is not proved, since its steps depend on the precision."
        if not lead.leaky and size is not None and Decimal("1e-19") < size < Decimal("1e-15"):
            text += " A constant that was once a float, as in `Fraction(math.exp(-1))`, is off by about as much."
        if isinstance(problem, Transform):
            text += f" This model asks for the {problem.quantity}, not for the pmf."
        data: dict[str, object] = {
            "x": problem.points[first],
            "value": value,
            "reference": truth,
            "relative_error": size,
        }
        data |= {"largest_error": worst, "proved": proved, "line": site and place(site), "gross": bool(self._where)}
        return Finding("formula", data, text)

    def _traced(self, position: int, dps: int) -> tuple[list[Culprit], Site | None]:
        record = self._record
        try:
            work = partial(traced, self._call, record.lead, record.results[position], position, dps)
            return self._in_time(work, "the lines to blame")
        except (OutOfTime, InputError):
            return [], None

    def _blame(self, failure: int, exact: Unrounded | None) -> None:
        found = self._found
        if exact is None or not exact.settled[failure] or found.cause == LEAKED_FLOAT:
            return
        culprits, site = self._traced(failure, exact.dps)
        followed = (culprits or site) and not self._record.lead.leaky
        if found.cause in _RANGE and followed and not any(culprit.cause in _RANGE for culprit in culprits):
            found.cause = "unknown"  # the harness goes by a NaN, or by numbers that only come near the range's end
        if culprits:
            lines = [f"{c.file}:{c.line} loses {c.digits_lost} digits by {c.detail} (`{c.source}`)" for c in culprits]
            x = self._run.problem.points[failure]
            text = f"On the way to x = {x}{self._where}, {'; '.join(lines[:_SHOWN_LINES])}."
            found.findings.append(Finding("blame", {"lines": list(map(asdict, culprits))}, text))
            # The harness tells underflow from overflow by the values, and 1 / inf is 0.
            vague = found.cause in ("accumulation", "unknown") or {found.cause, culprits[0].cause} == _RANGE
            if vague and (culprits[0].digits_lost or 0) > 2:
                found.cause = culprits[0].cause
