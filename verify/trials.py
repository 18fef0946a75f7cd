"""Further runs against a reference that has been earned once."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from flint import ctx, fmpq

from ..algorithms.arithmetic import Arithmetic, Ball, Floats, Vector
from ..algorithms.errors import require_whole
from ..algorithms.kernels import System
from ..algorithms.limits import DIGITS, STORED_DIGITS
from ..algorithms.methods import reference_method
from ..algorithms.problem import Distribution, Method, Problem
from .harness import verdict
from .harness.accuracy import compare
from .harness.extent import far_enough
from .harness.progress import Progress
from .harness.propagation import Propagation
from .harness.reference import Demand, Reference, earn, enclosures
from .harness.risk import Measure, risk_measures
from .harness.trace import Run
from .harness.worker import MpmathRun, is_long
from .models import Model, ModelSource, load_model, read_levels

DEFAULT_MIN_DIGITS = 6


def check_digits(name: str, digits: int, least: int) -> int:
    require_whole(name, digits, least)
    DIGITS.check(digits, f"{name} = {digits}")
    return int(digits)


def demand_for(ar: Arithmetic[Any], reference_digits: int = 50, max_digits: int | None = None) -> Demand:
    for name, dps in (("reference_digits", reference_digits), ("max_digits", max_digits)):
        if dps is not None:
            check_digits(name, dps, 1)
    return Demand.of(ar, int(reference_digits), max_digits and int(max_digits))


def prepared(source: ModelSource, upto: int | None, levels: Iterable[object] | None) -> Model:
    chosen = None if levels is None else read_levels(levels)
    model = load_model(source, upto=upto)
    return replace(model, levels=chosen or model.levels)


def extended(model: Model, progress: Progress) -> Problem:
    """Return the model's problem, with a last point if the model left that out."""
    if model.open_ended and isinstance(model.problem, Distribution):
        return far_enough(model.problem, model.levels, progress)
    return model.problem


def earn_reference(problem: Problem, demand: Demand, progress: Progress) -> Reference:
    STORED_DIGITS.check(len(problem.points) * demand.first_dps, "the reference")
    with ctx.workprec(demand.bits), MpmathRun(problem, demand.first_dps, detached=is_long(problem)) as mpmath:
        return earn(problem, demand, enclosures(problem, demand.first_dps, progress), mpmath, progress)


def true_measures(problem: Problem, reference: Reference, levels: Sequence[fmpq], progress: Progress) -> list[Measure]:
    """Return the risk measures for their `reference` and `status` alone."""
    if not isinstance(problem, Distribution):
        return []
    zeros = replace(reference_method(problem), algorithm=lambda _, ar: ar.zeros(len(problem.points)))
    return risk_measures(problem, Run(problem, zeros, Ball(reference.demand.digits)), reference, levels, progress)


class Score(NamedTuple):
    """What an audit of a run would say, as far as that needs no error paths."""

    passed: bool
    worst_digits: int | None
    first_failure: int | None
    failed_points: int
    log_error: float
    """log10 of the largest relative error that counts."""
    digits: Floats
    """At each point, or NaN if it does not count."""


class _Untraced(Run):
    """Leaves out the inflation factors, which cost more than the recursion."""

    def solved(self, system: System, values: Vector, kernel: str) -> None:
        pass


@dataclass(frozen=True)
class Trials:
    problem: Problem
    reference: Reference
    min_digits: int

    def attempt(self, method: Method[Any], ar: Arithmetic[Any], progress: Progress) -> Score:
        return self.score(_Untraced(self.problem, method, ar, progress))

    def score(self, run: Run) -> Score:
        """The error paths tell why a point fails, and never whether it does, so zeros can stand in for them."""
        blank = np.zeros(len(run.values))
        accuracy = compare(run, self.reference, Propagation(run.mixed_signs, blank, blank, blank))
        failure = verdict.first_failure(run, accuracy, blank, self.min_digits)
        judged = accuracy.judged.copy()
        if failure:
            judged[failure.position] = True
        return Score(
            passed=failure is None and self.reference.label != "unresolved",
            worst_digits=int(accuracy.digits[judged].min()) if judged.any() else None,
            first_failure=self.problem.points[failure.position] if failure else None,
            failed_points=int((judged & (accuracy.digits < self.min_digits)).sum()),
            log_error=float(accuracy.log_errors[judged].max(initial=-math.inf)),
            digits=np.where(judged, accuracy.digits, math.nan),
        )

    def sharpened(self, progress: Progress) -> "Trials":
        """Return trials whose reference is far better than `min_digits`, as it is unless the arithmetic is not."""
        demand = self.reference.demand
        if demand.digits > self.min_digits + 10:
            return self
        sharper = Demand.of(Ball(self.min_digits), demand.first_dps, demand.max_dps)
        return replace(self, reference=earn_reference(self.problem, sharper, progress))
