"""The collective risk model."""

from dataclasses import dataclass

from flint import fmpq

from ..constants.reals import ONE, ZERO, Real
from ..distributions.counts import Count
from ..distributions.severities import Severity
from ..problem import Problem


@dataclass(frozen=True)
class Compound(Problem):
    """P(X_1 + ... + X_N = x) for x = 0..upto. One lattice step is `step` in money."""

    kind = "compound"
    count: Count
    severity: Severity
    upto: int
    step: fmpq = ONE

    @property
    def points(self) -> range:
        return range(self.upto + 1)

    @property
    def terms_per_point(self) -> int:
        largest = self.severity.largest
        return self.upto if largest is None else min(self.upto, largest)

    @property
    def largest(self) -> int | None:
        """The end of the support, if it has one."""
        claims, size = self.count.largest, self.severity.largest
        return None if claims is None or size is None else claims * size

    def describe(self) -> str:
        return f"{self.count.describe()} claims; severity {self.severity.describe()}"

    def mean(self) -> Real | None:
        """Return the mean in lattice steps: an infinite ball if it is infinite, and None if it is unknown."""
        claims = self.count.mean()
        if claims == 0:
            return ZERO
        size = self.severity.mean()
        return None if size is None else claims * size
