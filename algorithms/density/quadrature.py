"""Product integration against the claims' law: the other factor is taken to be linear between the points of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from ..constants.reals import Real
from ..distributions.discretized import Discretized
from ..distributions.severities import Severity


@dataclass(frozen=True)
class Weights(Severity):
    """The integral of each point's hat function against a law with an atom p0 at zero and a density elsewhere.

    They are non-negative and keep the law's mass and mean, so errors in those cannot build up over many claims.
    """

    hats: Discretized
    p0: fmpq

    def masses(self, size: int) -> Sequence[Real]:
        first, *rest = ((1 - self.p0) * mass for mass in self.hats.masses(size))
        return [self.p0 + first, *rest]

    def survival(self, x: int) -> Real:
        return (1 - self.p0) * self.hats.survival(x)

    def mean(self) -> Real:
        return (1 - self.p0) * self.hats.mean()

    def describe(self) -> str:
        return self.hats.describe()
