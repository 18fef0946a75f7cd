"""What is known of a figure that is only bounded, and how hard to try for it."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

from flint import arb, fmpq

from .reals import Real, times

MOST_FREQUENCIES = 2**21


class Effort(NamedTuple):
    width: float
    """The relative half-width that is wanted."""
    frequencies: int
    """The most that an inversion may use. Its time and memory are about proportional."""
    every: bool = False
    """Whether it is of use only if every figure reaches the width, so that one which cannot ends it early."""

    @classmethod
    def within(cls, width: float, *, every: bool = False) -> Self:
        """Return the effort that spares nothing to reach this width."""
        return cls(max(width, 1e-14), MOST_FREQUENCIES, every)


QUICK = Effort(1e-7, 2**15)


class Bracket(NamedTuple):
    """lower <= truth <= upper is proved, if the ends are given. The estimate never is."""

    lower: Real | None = None
    upper: Real | None = None
    estimate: Real | None = None
    prospect: float = math.inf
    """About the least `width` that more effort could reach."""
    undefined: bool = False
    """Whether the figure is proved not to exist, as CTE does not when nothing lies above the VaR."""

    @classmethod
    def of(cls, value: Real | None) -> Self:
        """Return the bracket of a constant, which may be an infinite ball or unknown."""
        if isinstance(value, arb) and value != arb.pos_inf():
            return cls(value.lower(), value.upper(), value.mid()) if value.is_finite() else cls()
        return cls(value, value, value)

    @property
    def width(self) -> float:
        """Half the bracket's length over its least magnitude: 0 if it is a point, and inf if it proves no digit."""
        if self.lower is None or self.upper is None:
            return math.inf
        if self.lower == self.upper:
            return 0.0
        return float(arb(self.upper - self.lower) / (2 * self.lower)) if self.lower > 0 else math.inf

    @property
    def ball(self) -> arb:
        return arb.nan() if self.lower is None or self.upper is None else arb(self.lower).union(arb(self.upper))

    def scaled(self, factor: fmpq) -> "Bracket":
        """Return the bracket of a positive multiple."""
        return self if self.lower == arb.pos_inf() else self.mapped(lambda value: times(factor, value))

    def mapped(self, function: Callable[[Real], Real]) -> "Bracket":
        """Return the bracket of a monotone function's value."""
        lower, upper, estimate = (None if value is None else function(value) for value in self[:3])
        if lower is None or upper is None:
            return Bracket(estimate=estimate)
        least = min(_end(value, upper=False) for value in (lower, upper))
        return Bracket(least, max(_end(value, upper=True) for value in (lower, upper)), estimate, self.prospect)

    def narrowed(self, other: "Bracket") -> "Bracket":
        """Return what both prove, with the estimate of the narrower and the prospect of the second."""
        if self.lower is None or self.upper is None or other.lower is None or other.upper is None:
            return self if other.lower is None else other
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        if lower > upper:  # one of the proofs is at fault, and there is no telling which
            return Bracket(estimate=other.estimate)
        if other.estimate is None:
            other = other._replace(prospect=min(self.prospect, other.prospect))
        best = min((other, self), key=lambda each: (each.estimate is None, float(each.upper - each.lower)))  # type: ignore[operator]
        estimate = None if best.estimate is None else min(max(best.estimate, lower), upper)
        return Bracket(lower, upper, estimate, other.prospect)


def _end(value: Real, *, upper: bool) -> Real:
    return value if not isinstance(value, arb) or not value.is_finite() else value.upper() if upper else value.lower()
