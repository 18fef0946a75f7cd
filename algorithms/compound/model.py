"""The collective risk model."""

from dataclasses import dataclass

from flint import fmpq

from ..constants.reals import ONE, ZERO, Real
from ..distributions.counts import Count, times
from ..distributions.parameters import premises
from ..distributions.severities import Severity
from ..problem import Distribution


@dataclass(frozen=True)
class Compound(Distribution):
    """P(X_1 + ... + X_N = x) for x = 0..upto. One lattice step is `step` in money."""

    kind = "compound"
    count: Count
    severity: Severity
    upto: int
    step: fmpq = ONE

    @property
    def terms_per_point(self) -> int:
        largest = self.severity.largest
        return self.upto if largest is None else min(self.upto, largest)

    @property
    def largest(self) -> int | None:
        claims, size = self.count.largest, self.severity.largest
        return None if claims is None or size is None else claims * size

    def describe(self) -> str:
        return f"{self.count.describe()} claims; severity {self.severity.describe()}"

    def notes(self) -> list[str]:
        return premises(self.count, self.severity)

    def mean(self) -> Real | None:
        claims = self.count.mean()
        if claims == 0:
            return ZERO
        size = self.severity.mean()
        return None if size is None else times(claims, size)

    def cdf_ceiling(self, x: int) -> Real:
        """The sum passes a point if any one claim does."""
        large = self.severity.survival(x)
        return self.count.thinned(1 - large, large, 1)[0]
