"""Further runs against one reference."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from truedigits.algorithms.arithmetic import Arithmetic, Ball, Floats, Vector
from truedigits.algorithms.arithmetic.base import magnitude
from truedigits.algorithms.interfaces import Method, Problem
from truedigits.algorithms.kernels import System

from .accuracy import judge_run, passes
from .progress import Progress
from .reference import Demand, Reference, certify
from .run import Run
from .stability import first_failed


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
    broken: bool = False
    """Whether some value is infinite or no number, which hides how large its error was."""


class _Untraced(Run):
    """Leaves out the inflation factors, which cost more than the recursion."""

    watches = False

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
        points = judge_run(run, self.reference)
        first = first_failed(run, points, self.min_digits)
        errors = (magnitude(error) for error, counts in zip(points.errors, points.counted, strict=True) if counts)
        return Score(
            passed=passes(points, self.reference, self.min_digits),
            worst_digits=points.worst_digits,
            first_failure=None if first is None else self.problem.points[first],
            failed_points=int(points.failed(self.min_digits).sum()),
            log_error=max(errors, default=-math.inf),
            digits=np.where(points.counted, points.digits, math.nan),
            broken=bool((points.counted & ~(run.ar.magnitudes(run.values) < math.inf)).any()),
        )

    def sharpened(self, progress: Progress) -> "Trials":
        """Return trials whose reference is far better than `min_digits`, as it is unless the arithmetic is not."""
        demand = self.reference.demand
        if demand.digits > self.min_digits + 10:
            return self
        sharper = Demand.of(Ball(self.min_digits), demand.first_dps, demand.max_dps)
        return replace(self, reference=certify(self.problem, sharper, progress))
