"""What a claim count is. A family must give `thinned` and `mean`. Whatever else it gives opens further methods to it,
or makes one faster or tighter.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

from flint import arb, fmpq

from ...algebra.asymptotics import INFINITE, Edge, Growth
from ...algebra.equations import Equation, Relation, to_differential
from ...algebra.generating import equation_from, listed_pgf
from ...algebra.limits import ORDER
from ...algebra.polynomials import NOUGHT, UNIT, N, Poly, Y, Z
from ...algebra.ratios import Ratio, lifted, numerators
from ...arithmetic import Vector
from ...errors import InputError, IrrationalError
from ...numbers.mpf import Mpf, Mpmath
from ...numbers.reals import ONE, ZERO, Constant, Real, ball, compact, enclose, exactly, is_zero, powers
from ..parameters import Family

Rounding: TypeAlias = Callable[[Callable[[], Real]], Any]
"""Rounds a constant into the numbers at hand."""


class PanjerClass(NamedTuple):
    """scale * P(N = n) = (a + b / n) * P(N = n - 1) for n > k. The scale lets a binomial have p = 1."""

    a: fmpq
    b: fmpq
    k: int = 0
    scale: fmpq = ONE

    def divisor(self, drop: Real, keep: Real) -> Real:
        """Return scale - a f(0), from whichever of f(0) = `drop` and 1 - f(0) = `keep` does not cancel."""
        return self.scale - self.a + self.a * keep if self.a > 0 else self.scale - self.a * drop


class Policies(NamedTuple):
    """A count of n independent policies, each of which claims with probability p."""

    n: int
    p: fmpq


class Summands(NamedTuple):
    """A sum of independent counts."""

    counts: Sequence["Count"]


class Clusters(NamedTuple):
    """The `depth`-th derivative of the pgf is a multiple of that of a Poisson number of clusters."""

    rate: Constant
    cluster: "Count"
    depth: int


class Link(NamedTuple):
    """The term (alpha + beta / n) P(base = n - lag) of P(N = n)."""

    lag: int
    alpha: fmpq
    beta: fmpq
    base: "Count"


class Share(NamedTuple):
    """The term weight * P(base = n) of P(N = n). `name` is that of its stage in a report."""

    name: str
    weight: fmpq
    base: "Count"


class Terms(NamedTuple):
    """For n >= 1, P(N = n) is head[n], plus the shares, plus `factor` times the links. None is negative."""

    head: Sequence[fmpq] = ()
    shares: Sequence[Share] = ()
    links: Sequence[Link] = ()
    factor: Constant = lambda: ONE


Reduction: TypeAlias = Policies | Summands | Clusters | Terms
"""How a count is made of simpler ones, in a way that lets its compound be computed without a subtraction."""


class Count(Family, ABC):
    size_biased: ClassVar[bool] = False
    """Whether the family is closed under size-biasing, so that a chain of weighted convolutions suits it."""
    pmf_only: ClassVar[bool] = False
    """Whether there is no recursion for its compounds, so that its own pmf is the best way to claims of one size."""

    @abstractmethod
    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the first `size` probabilities of the count of claims that are each kept with probability `keep`.

        `drop` is 1 - keep; both are given since either may be tiny. The first entry is the pgf at `drop`.
        """

    @abstractmethod
    def mean(self) -> Real: ...

    @property
    def panjer_class(self) -> PanjerClass | None:
        return None

    @property
    def largest(self) -> int | None:
        """The end of the support, if it has one."""
        return None

    def pmf(self, size: int) -> list[Real]:
        return self.thinned(ZERO, ONE, size)

    def binomial_moments(self, size: int) -> list[Real]:
        """Return E[binomial(N, n)] for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""
        ratios = self.panjer_class
        if ratios is None or ratios.k:
            raise InputError(f"the moments of {self.describe()} are not known. Use another family for the count.")
        a, b, _, scale = ratios
        return by_ratios([ONE], a / (scale - a), (a + b) / (scale - a), size)

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the Taylor coefficients of the pgf at `drop`. At 1 they are `binomial_moments`."""
        if keep == 0:
            return self.binomial_moments(size)
        return [mass / scale for mass, scale in zip(self.thinned(drop, keep, size), powers(keep, size), strict=True)]

    def pgf_above_zero(self, drop: Real, keep: Real) -> Real:
        """Return the pgf at `drop`, less P(N = 0)."""
        at_drop, at_zero = self.thinned(drop, keep, 2), self.pmf(2)
        if isinstance(drop, arb) and drop < 0.5:
            # The pgf is convex, so the difference lies between drop * P'(0) and drop * P'(drop).
            bracket = drop * ball(at_zero[1]).union(ball(at_drop[1] / keep))
            return min(bracket, ball(at_drop[0] - at_zero[0]), key=arb.rad)
        return at_drop[0] - at_zero[0]

    # What the methods for a compound ask.

    @property
    def can_be_zero(self) -> bool:
        """Whether P(N = 0) is positive. A family whose probabilities are costly should say so without them."""
        return not is_zero(enclose(lambda: self.pmf(1), 1)[0])

    @property
    def plain(self) -> "Count":
        """The count before P(N = 0) was set."""
        return self

    def weight(self) -> Real:
        """Return the factor that takes the probabilities of 1, 2, ... claims from `plain`'s to these."""
        return ONE

    @property
    def reduction(self) -> Reduction | None:
        """The stable algorithm, unless that is the recursion of a Panjer class or the defining sum."""
        return None

    @property
    def policies(self) -> Policies | None:
        """n and p, if this is a binomial count."""
        return None

    @property
    def poisson_mean(self) -> fmpq | None:
        """The mean, if this is a Poisson count."""
        return None

    @property
    def modification(self) -> "tuple[Sequence[fmpq], Count] | None":
        """The first probabilities and the truncated count that shares the rest, if the first were set by hand."""
        return None

    @property
    def sundt_class(self) -> tuple[Sequence[fmpq], Sequence[fmpq]] | None:
        """a and b, if P(N = n) = sum((a[i] + b[i] / n) P(N = n - i)) from n = 1."""
        ratios = self.panjer_class
        if ratios is None or ratios.k or not ratios.scale:
            return None
        return [ratios.a / ratios.scale], [ratios.b / ratios.scale]

    @property
    def checked_terms(self) -> int | None:
        """How many probabilities are known not to be negative, if that is not known of all."""
        return None

    @property
    def tail_ratio(self) -> fmpq | None:
        """One over the pgf's radius of convergence, for a family whose factorial moments are cheap in any number."""
        ratios = self.panjer_class
        return None if ratios is None or ratios.k else max(ratios.a, ZERO)

    def divided(self, parts: int) -> "Count | None":
        """Return the count of which this is the sum of `parts` copies, if the family has one."""
        return None

    # Its generating function.

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector] | None:
        """The pgf at complex numbers in the unit disc, as an FFT needs it."""
        return None

    def pgf_ceiling(self, z: arb) -> arb:
        """Return an upper bound on E[z^N] for z > 1: nan if it is infinite, or if there is none at hand."""
        ratios = self.panjer_class
        if ratios is None or not ratios.scale:
            return arb.nan() if self.largest is None else z**self.largest
        # From k on, the probabilities are at most a multiple of the coefficients of a Poisson or negative binomial pgf.
        a, b, k = max(ratios.a, ZERO) / ratios.scale, max(ratios.b, ZERO) / ratios.scale, ratios.k
        whole = (b * z).exp() if a == 0 else (1 - a * z) ** arb(-1 - b / a) if a * z < 1 else arb.nan()
        *head, last = self.pmf(k + 1)
        c = math.prod((a + b / n for n in range(1, k + 1)), start=ONE)
        return sum((mass * z**n for n, mass in enumerate(head)), last / c * whole if c else last * z**k)

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        """Return E[z^N] for 0 <= z <= 1 by a formula that no method uses, as a check on the reference."""
        return None

    def mpmath_mass(self, mp: Mpmath, n: int) -> Mpf | None:
        """Return P(N = n) by a formula that no method uses."""
        return None

    def equation(self) -> Equation:
        """Return a differential equation for the pgf, or raise `InputError` with the reason why there is none."""
        if self.panjer_class is not None:
            a, b, k, scale = self.panjer_class
            ORDER.check(k, "the number of probabilities that the count sets apart")
            step = numerators([-lifted(a) * (N + 1) - b, lifted(scale) * (N + 1)])
            if all(step):
                return to_differential(Relation(tuple(step), k))
            # One side of the relation is zero: the count ends at k, or is a binomial with p = 1.
            return Equation((NOUGHT, UNIT), k) if scale else Equation((1 - lifted(b).top, Z), k)
        if (pgf := self._polynomial()) is None:
            raise InputError(f"no differential equation is known for the count {self.describe()}.")
        return equation_from(-pgf.derivative(Z), pgf)

    def curve(self) -> Poly | None:
        """Return a polynomial in y and z that vanishes when y is the pgf, if one is known."""
        pgf = self._polynomial()
        return None if pgf is None else (pgf - Y).top

    def _polynomial(self) -> Ratio | None:
        """Return the pgf, if the count is finite and its probabilities are rational."""
        largest = self.largest
        if largest is None:
            return None
        ORDER.check(largest, f"a law on 0..{largest}")
        try:
            return listed_pgf(exactly(lambda: self.pmf(largest + 1)))
        except IrrationalError:
            return None

    def decay(self) -> Growth | None:
        """Return how the probabilities decay, if that is known."""
        if self.largest is not None:
            return Growth(INFINITE)
        if self.panjer_class is None:
            return self._decay()
        a, b, k, scale = self.panjer_class
        first = self.pmf(k + 1)[k]
        if not first > 0:
            return None
        if a <= 0:
            return Growth(INFINITE)
        constant = first * arb(scale / a) ** k * arb(k + 1).gamma() * arb(k + 1 + b / a).rgamma()
        return Growth(arb(scale / a), b / a, constant if constant > 0 else None)

    def _decay(self) -> Growth | None:
        """Return how fast the probabilities fall, for a count that has no end and is of no Panjer class."""
        return None

    def edge(self) -> Edge | None:
        """Return how the pgf behaves at its radius, if it is algebraic and that is known."""
        return None


def by_ratios(known: list[Real], a: Real, b: Real, size: int) -> list[Real]:
    """Extend a pmf with P(n) = (a (n - 1) + b) / n * P(n - 1)."""
    for n in range(len(known), size):
        known.append(compact(known[-1] * ((a * (n - 1) + b) / n)))
    return known[:size]
