"""A count whose P(N = 0) is set by hand."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from flint import arb, fmpq

from ...algebra.asymptotics import Edge, Growth
from ...algebra.equations import Equation
from ...algebra.generating import up_to_a_constant, with_y
from ...algebra.limits import DEGREE
from ...algebra.polynomials import NOUGHT, Poly, T, Y, Z, degree, substituted
from ...algebra.ratios import lifted
from ...arithmetic import Vector
from ...errors import InputError
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, times
from ..parameters import require
from .base import Count, PanjerClass, Rounding


@dataclass(frozen=True)
class ZeroModified(Count):
    """P(N = 0) is set to p0 and the rest is rescaled. p0 = 0 is the zero-truncated form."""

    base: Count
    p0: fmpq

    def __post_init__(self) -> None:
        require(0 <= self.p0 <= 1, "p0", self.p0, "between 0 and 1")
        if self.base.mean() == 0:
            raise InputError(f"p0 cannot be set, since {self.base.describe()} is always 0. Change its parameters.")

    def describe(self) -> str:
        if self.p0 == 0:
            return f"zero-truncated {self.base.describe()}"
        return f"{self.base.describe()} with P(0) = {spelled(self.p0)}"

    def weight(self) -> Real:
        """Return the factor on the probabilities of 1, 2, ... claims."""
        return (1 - self.p0) / (1 - self.base.pmf(1)[0])

    def pgf_above_zero(self, drop: Real, keep: Real) -> Real:
        return ZERO if drop == 0 else self.weight() * self.base.pgf_above_zero(drop, keep)

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        weight = self.weight()
        rest = self.base.thinned(drop, keep, size)[1:]
        return [self.p0 + self.pgf_above_zero(drop, keep), *(weight * mass for mass in rest)]

    def mean(self) -> Real:
        return times(self.weight(), self.base.mean())

    def binomial_moments(self, size: int) -> list[Real]:
        weight = self.weight()
        rest = [ZERO] * size if weight == 0 else self.base.binomial_moments(size)
        return [ONE, *(weight * moment for moment in rest[1:])]

    @property
    def panjer_class(self) -> PanjerClass | None:
        ratios = self.base.panjer_class
        return ratios and ratios._replace(k=max(1, ratios.k))

    @property
    def largest(self) -> int | None:
        return 0 if self.p0 == 1 else self.base.largest

    @property
    def plain(self) -> Count:
        return self.base

    @property
    def can_be_zero(self) -> bool:
        return self.p0 > 0

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector] | None:
        plain = self.base.complex_pgf

        def pgf(z: Vector, rounded: Rounding) -> Vector:
            assert plain is not None
            above_zero = plain(z, rounded) - rounded(lambda: self.base.pmf(1)[0])
            values: Vector = rounded(lambda: self.p0) + rounded(self.weight) * above_zero
            return values

        return None if plain is None else pgf

    def pgf_ceiling(self, z: arb) -> arb:
        return self.p0 + self.weight() * self.base.pgf_ceiling(z)

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        whole, none = self.base.mpmath_pgf(mp, z), self.base.mpmath_pgf(mp, mp.zero)
        if whole is None or none is None:
            return None
        return to_mpf(mp, self.p0) + to_mpf(mp, 1 - self.p0) * (whole - none) / (1 - none)

    def mpmath_mass(self, mp: Mpmath, n: int) -> Mpf | None:
        mass, none = self.base.mpmath_mass(mp, n), self.base.mpmath_mass(mp, 0)
        if mass is None or none is None:
            return None
        return to_mpf(mp, 1 - self.p0) * mass / (1 - none) if n else to_mpf(mp, self.p0)

    def equation(self) -> Equation:
        return super().equation() if self.panjer_class else up_to_a_constant(self.base.equation())

    def curve(self) -> Poly | None:
        curve = 1 - Y if self.p0 == 1 else self.base.curve()
        if curve is None or self.p0 == 1:
            return curve
        DEGREE.check(degree(curve, Y) ** 2, f"the degree {degree(curve, Y) ** 2} that p0 gives the severity")
        modified = with_y(curve, (lifted(Y) - self.p0) * (1 - T) / (1 - self.p0) + T)  # t is the plain law's P(0)
        return modified.resultant(substituted(substituted(curve, Z, NOUGHT), Y, T), "t")

    def _decay(self) -> Growth | None:
        tail = self.base.decay()
        return tail and replace(tail, constant=None if tail.constant is None else tail.constant * self.weight())

    def edge(self) -> Edge | None:
        plain, weight = self.base.edge(), self.weight()
        if plain is None:
            return None
        offset = 1 - weight
        return Edge(
            lambda z: offset + weight * plain.pgf(z), plain.radius, plain.order, weight * plain.amplitude, offset
        )
