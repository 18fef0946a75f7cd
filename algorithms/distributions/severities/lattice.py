"""Claim sizes that are given on the lattice: as a list, or as a count."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from flint import arb, arb_poly, fmpq

from ...algebra.asymptotics import Edge, shifted_edge
from ...algebra.generating import listed_pgf, shifted_curve
from ...algebra.limits import ORDER
from ...algebra.polynomials import Poly, Y
from ...numbers.flint_state import working_precision
from ...numbers.mpf import Mpf, Mpmath
from ...numbers.reals import ONE, ZERO, Real
from ..counts.base import Count
from ..parameters import require
from .base import Severity


@dataclass(frozen=True)
class Listed(Severity):
    """A finite pmf. If it sums to less than 1, the rest lies beyond every point computed."""

    pmf: tuple[fmpq, ...]

    @property
    def largest(self) -> int:
        return next((x for x in reversed(range(len(self.pmf))) if self.pmf[x]), 0)

    def masses(self, size: int) -> Sequence[Real]:
        return self.pmf[: min(size, self.largest + 1)]

    def mean(self) -> Real | None:
        return sum((x * mass for x, mass in enumerate(self.pmf)), ZERO) if sum(self.pmf, ZERO) == ONE else None

    def describe(self) -> str:
        return f"a pmf on 0..{self.largest}"

    @property
    def listed(self) -> Sequence[fmpq]:
        return self.pmf

    def pgf_ceiling(self, z: arb) -> arb:
        return arb(_polynomial(self)(z))

    def curve(self) -> Poly:
        ORDER.check(self.largest, f"a severity on 0..{self.largest}")
        return (listed_pgf(self.pmf[: self.largest + 1]) - Y).top


@dataclass(frozen=True)
class Shifted(Severity):
    """A count distribution, moved `shift` points to the right."""

    count: Count
    shift: int = 0

    def __post_init__(self) -> None:
        require(self.shift >= 0, "shift", self.shift, "0 or more")

    @property
    def largest(self) -> int | None:
        return None if self.count.largest is None else self.count.largest + self.shift

    def masses(self, size: int) -> Sequence[Real]:
        size = size if self.largest is None else min(size, self.largest + 1)
        return [ZERO] * size if size <= self.shift else [*[ZERO] * self.shift, *self.count.pmf(size - self.shift)]

    def mean(self) -> Real:
        return self.count.mean() + self.shift

    def moments(self, size: int) -> list[Real]:
        """Expand (shift + N)^n in the binomial(N, j), whose weights are forward differences and never negative."""
        binomial, weights, moments = self.count.binomial_moments(size), [1], []
        for _ in binomial:
            moments.append(sum((weight * moment for weight, moment in zip(weights, binomial, strict=False)), ZERO))
            pairs = pairwise([0, *weights, 0])
            weights = [j * lower + (j + self.shift) * own for j, (lower, own) in enumerate(pairs)]
        return moments

    def describe(self) -> str:
        return self.count.describe() + (f" + {self.shift}" if self.shift else "")

    def pgf_ceiling(self, z: arb) -> arb:
        return z**self.shift * self.count.pgf_ceiling(z)

    def curve(self) -> Poly:
        curve = self.count.curve()
        return super().curve() if curve is None else shifted_curve(curve, self.shift)

    def edge(self, curve: Poly) -> Edge | None:
        edge = self.count.edge()
        return edge and shifted_edge(edge, self.shift)

    def mpmath_mass(self, mp: Mpmath, x: int) -> Mpf | None:
        return None if x < self.shift else self.count.mpmath_mass(mp, x - self.shift)


@lru_cache(maxsize=2)
def _polynomial(severity: Listed) -> arb_poly:
    """Return the pgf, or nan if part of the mass lies beyond the list."""
    with working_precision(128):
        return arb_poly([arb.nan()] if severity.mean() is None else [arb(mass) for mass in severity.pmf])
