"""Counts whose first probabilities are removed or replaced. Gerhold, Schmock and Warnung, Corollary 4.7."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, fmpq

from ...errors import InputError
from ...kernels.series import recentred
from ...limits import POINTS
from ...numbers.flint_state import current_precision
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ZERO, Real, ball, settled, times
from ..parameters import require, require_probabilities
from .base import Count, PanjerClass, Share, Terms
from .expansion import Expanded, sharply

_MOST_CHECKED = 1000


@dataclass(frozen=True)
class Truncated(Expanded):
    """A count, given that it is at least k. (4.9)."""

    base: Count
    k: int

    def __post_init__(self) -> None:
        require(self.k >= 0, "truncate", self.k, "0 or more")
        POINTS.check(self.k, f"truncate = {self.k}")
        if not self._mass() > 0:
            raise InputError(
                f"truncate or `modify` leaves too little of {self.base.describe()} from {self.k} on. Cut fewer values."
            )

    def describe(self) -> str:
        return f"{self.k}-truncated {self.base.describe()}"

    def _mass(self) -> Real:
        return sharply(lambda: [1 - sum(self.base.pmf(self.k + 1)[:-1], ZERO)])[0]

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        terms, mass = self.base.taylor(drop, keep, size), self._mass()
        length = min(self.k, len(terms))
        if not length:
            first = []
        elif isinstance(drop, arb):
            first = self._less_head(drop, keep, length)
            if drop < 0.5 and not all(settled(term, current_precision() - 40) for term in first):
                first = self._by_series(drop, length)
        else:
            first = sharply(lambda: self._less_head(drop, keep, length))
        return [term / mass for term in (*first, *terms[length:])]

    def _less_head(self, drop: Real, keep: Real, size: int) -> list[Real]:
        if drop == 0:
            return [ZERO] * size
        head = recentred(self.base.pmf(self.k), drop, size)
        return [whole - part for whole, part in zip(self.base.taylor(drop, keep, size), head, strict=True)]

    def _by_series(self, drop: arb, size: int) -> list[Real]:
        """Return the Taylor coefficients of the pgf at `drop` from its power series.

        For drop < 1/2, binomial(j, n) drop^(j - n) falls from j = 2 n on, which bounds what is left out.
        """
        stop = 2 * self.k + 2
        while True:
            terms = recentred([*[ZERO] * self.k, *self.base.pmf(stop)[self.k :]], drop, size)
            bounds = recentred([*[ZERO] * stop, fmpq(1)], drop, size)
            if (
                all(bound * 2 ** current_precision() < term for bound, term in zip(bounds, terms, strict=True))
                or stop > 2**15
            ):
                return [term + ball(bound).union(ball(0)) for term, bound in zip(terms, bounds, strict=True)]
            stop *= 2

    def mean(self) -> Real:
        if not arb(self.base.mean()).is_finite():
            return self.base.mean()
        excess = sharply(
            lambda: [self.base.mean() - sum((n * p for n, p in enumerate(self.base.pmf(self.k + 1)[:-1])), ZERO)]
        )
        return excess[0] / self._mass()

    @property
    def panjer_class(self) -> PanjerClass | None:
        ratios = self.base.panjer_class
        return ratios and ratios._replace(k=max(self.k, ratios.k))

    @property
    def largest(self) -> int | None:
        return self.base.largest

    @property
    def can_be_zero(self) -> bool:
        return self.k == 0 and self.base.can_be_zero

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        whole = self.base.mpmath_pgf(mp, z)
        if whole is None or self.k > _MOST_CHECKED or self.base.mpmath_mass(mp, 0) is None:
            return None
        head = [self.base.mpmath_mass(mp, n) for n in range(self.k)]
        return (whole - mp.fdot(head, [z**n for n in range(self.k)])) / (1 - mp.fsum(head))


@dataclass(frozen=True)
class Modified(Expanded):
    """P(N = 0), ..., P(N = k - 1) are `head`, and the k-truncated count shares what is left."""

    tail: Truncated
    head: tuple[fmpq, ...]

    def __post_init__(self) -> None:
        require_probabilities("modify", self.head)

    def describe(self) -> str:
        return f"{self.tail.base.describe()} starting with {', '.join(map(spelled, self.head))}"

    @property
    def rest(self) -> fmpq:
        """The probability that is left for the truncated count."""
        return 1 - sum(self.head, ZERO)

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        head = recentred(self.head, drop, size)
        if self.rest == 0:
            return head
        return [part + self.rest * term for part, term in zip(head, self.tail.taylor(drop, keep, size), strict=False)]

    def mean(self) -> Real:
        first = sum((n * mass for n, mass in enumerate(self.head)), ZERO)
        return first + times(self.rest, self.tail.mean()) if self.rest else first

    @property
    def panjer_class(self) -> PanjerClass | None:
        return self.tail.panjer_class

    @property
    def largest(self) -> int | None:
        return self.tail.largest if self.rest else max(n for n, mass in enumerate(self.head) if mass)

    @property
    def modification(self) -> tuple[Sequence[fmpq], Count]:
        return self.head, self.tail

    @property
    def reduction(self) -> Terms:
        """Corollary 4.7."""
        return Terms(self.head, [Share("truncated count", self.rest, self.tail)] if self.rest else [])

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        tail = self.tail.mpmath_pgf(mp, z)
        head = mp.fsum(to_mpf(mp, mass) * z**n for n, mass in enumerate(self.head))
        return None if tail is None else head + to_mpf(mp, self.rest) * tail
