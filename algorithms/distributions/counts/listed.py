"""A count that is given by its probabilities."""

from dataclasses import dataclass

from flint import arb, arb_poly, fmpq

from ...kernels.series import recentred
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import Real
from .base import Terms
from .expansion import Expanded


@dataclass(frozen=True)
class ListedCount(Expanded):
    """P(N = 0), P(N = 1), ..., which sum to 1."""

    probabilities: tuple[fmpq, ...]

    def describe(self) -> str:
        return f"A table of 0..{self.largest}"

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        return recentred(self.probabilities[: self.largest + 1], drop, size)

    @property
    def largest(self) -> int:
        return max(n for n, mass in enumerate(self.probabilities) if mass)

    @property
    def reduction(self) -> Terms:
        return Terms(self.probabilities[: self.largest + 1])

    def pgf_ceiling(self, z: arb) -> arb:
        return arb(arb_poly(list(map(arb, self.probabilities)))(z))

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf:
        return mp.fsum(to_mpf(mp, mass) * z**n for n, mass in enumerate(self.probabilities))
