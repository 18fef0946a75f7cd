"""Counts that are given by the Taylor coefficients of their pgf, and the series arithmetic that they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from flint import arb, ctx, fmpq

from ...constants.reals import ONE, ZERO, Formula, Real, ball, compact, settled
from ...constants.series import padded, product
from ..counts import Count, powers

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
    bits, extra = ctx.prec, 32
    while True:
        with ctx.workprec(bits + extra):
            values = list(formula())
        if extra >= _MOST_EXTRA_BITS or all(settled(value, bits) for value in values):
            return values
        extra *= 4


def monotone(function: Callable[[Real], Sequence[Real]], at: Real) -> list[Real]:
    """Evaluate monotone functions sharply at both ends of a ball, so that cancellation cannot magnify its radius."""
    if isinstance(at, fmpq):
        return sharply(lambda: function(at))
    low, high = at.lower(), at.upper()
    ends = zip(sharply(lambda: function(low)), sharply(lambda: function(high)), strict=True)
    return [ball(first).union(ball(second)) for first, second in ends]


def running_product(first: Real, ratio: Callable[[int], Real], size: int) -> list[Real]:
    """Return `size` terms, of which the n-th is ratio(n) times the one before."""
    terms = [first]
    for n in range(1, size):
        terms.append(compact(terms[-1] * ratio(n)))
    return terms[:size]


def recentred(polynomial: Sequence[Real], at: Real, size: int) -> list[Real]:
    """Return the first `size` Taylor coefficients of a polynomial at a point."""
    length = len(polynomial)
    if at == 0 or not length:
        return padded(polynomial, size)
    factorials = running_product(ONE, fmpq, length)
    derivatives = [term * factorial for term, factorial in zip(polynomial, factorials, strict=True)]
    sums = product(derivatives[::-1], running_product(ONE, lambda n: at / n, length), length)[::-1]
    return padded([total / factorial for total, factorial in zip(sums, factorials, strict=True)], size)
