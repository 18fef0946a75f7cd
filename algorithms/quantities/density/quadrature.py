"""Product integration against the claims' law: the other factor is taken to be linear between the points of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from ...distributions.severities.base import Severity
from ...distributions.severities.discretized import Discretized
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import Real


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

    def mpmath_mass(self, mp: Mpmath, x: int) -> Mpf | None:
        hat = self.hats.mpmath_mass(mp, x)
        return None if hat is None else to_mpf(mp, 1 - self.p0) * hat + (0 if x else to_mpf(mp, self.p0))
