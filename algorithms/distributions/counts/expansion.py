"""Counts that are given by the Taylor coefficients of their pgf."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

from flint import arb, fmpq

from ...kernels.series import padded
from ...numbers.flint_state import current_precision
from ...numbers.precision import with_enough_bits
from ...numbers.reals import ONE, ZERO, Formula, Real, all_settled, ball, powers
from .base import Count

_MOST_EXTRA_BITS = 2**16


class Expanded(Count, ABC):
    """Probabilities, thinned or not, and moments all come from one expansion."""

    @abstractmethod
    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]: ...

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        if keep == 0:
            return padded([ONE], size)
        return [term * scale for term, scale in zip(self.taylor(drop, keep, size), powers(keep, size), strict=True)]

    def binomial_moments(self, size: int) -> list[Real]:
        return [ONE, *self.taylor(ONE, ZERO, size)[1:]]

    def mean(self) -> Real:
        return [*self.binomial_moments(2), arb.pos_inf()][1]


def sharply(formula: Formula) -> list[Real]:
    """Evaluate a formula that has exact inputs to the current precision, however much it cancels."""
    bits = current_precision()
    return list(
        with_enough_bits(formula, partial(all_settled, bits=bits), start=bits + 32, ceiling=bits + _MOST_EXTRA_BITS)
    )


def monotone(function: Callable[[Real], Sequence[Real]], at: Real) -> list[Real]:
    """Evaluate monotone functions sharply at both ends of a ball, so that cancellation cannot magnify its radius."""
    if isinstance(at, fmpq):
        return sharply(lambda: function(at))
    low, high = at.lower(), at.upper()
    ends = zip(sharply(lambda: function(low)), sharply(lambda: function(high)), strict=True)
    return [ball(first).union(ball(second)) for first, second in ends]
