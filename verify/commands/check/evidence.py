"""What a diagnosis has to go on, and what it returns."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.quantities.tails.model import Transform

from ...harness.progress import Progress
from ...harness.run import log_sum
from .judging import Judgement, Logs


class Diagnosis(NamedTuple):
    cause: str
    text: str
    cure: str


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    found: Judgement
    truths: Logs
    """At all of the problem's points."""
    min_digits: int
    least_normal: float
    progress: Progress
    pmf: Logs | None = None
    """The true pmf, if the problem is that, its cdf or its survival function."""

    @property
    def quantity(self) -> str | None:
        if isinstance(self.problem, Transform):
            return self.problem.quantity
        return "pmf" if isinstance(self.problem, Distribution) else None

    @cached_property
    def wrong(self) -> Vector:
        return np.flatnonzero(self.found.wrong)

    @cached_property
    def relative(self) -> Floats:
        """log10 of the relative errors, kept finite."""
        with np.errstate(invalid="ignore"):
            errors = self.found.errors.sizes - self.found.truths.sizes
        return np.clip(np.nan_to_num(errors, nan=0.0, posinf=1e3, neginf=-40), -40, None)

    def explained_by(self, other: Logs, share: float, margin: float = -math.inf) -> bool:
        """Whether other true values would put this share of the wrong points right, and hardly any right one wrong.

        A point counts as put right only if its error was `margin` decades above what is tolerated.
        """
        found = self.found
        unit = np.maximum(np.maximum(found.values.sizes, other.sizes), -1e300)
        with np.errstate(all="ignore"):
            gap = np.log10(np.abs(found.values.over(unit) - other.over(unit))) + unit
            tolerated = log_sum(found.allowance, other.sizes - min(max(self.min_digits, 3), 9)) + 1e-6
            fits, plain = gap <= tolerated, ~(found.errors.sizes < tolerated + margin)
        known = ~np.isnan(other.sizes) & (found.points.counted | (found.points.status != "out-of-range"))
        telling = found.wrong & known & (found.values.signs != 0)
        mended, spoilt = (fits & plain & telling).sum(), (~fits & known & ~found.wrong).sum()
        wholly = mended and len(found.x) > 2 and (fits | ~known).all() and (found.wrong & known).sum() > 1
        return bool(wholly or (mended >= max(2, share * telling.sum()) and spoilt <= mended / 20))
