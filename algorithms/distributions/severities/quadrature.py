"""Proved integrals and sums of a survival function of which only the formula is known.

The axis is cut into pieces. On each, the function is a Taylor polynomial with Lagrange's remainder, or else lies
between its values at the ends, since it never rises. Far out, a bound on its elasticity puts it below a power of x.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import factorial
from typing import Any, NamedTuple, TypeAlias

from flint import arb, arb_poly, arb_series, fmpq

from ...arithmetic.base import LOG10_2, magnitude
from ...numbers.calculus import Elastic, Taylor
from ...numbers.flint_state import current_precision, series_terms, working_precision
from ...numbers.reals import ONE, UNKNOWN, ZERO, Real, ball

Survival: TypeAlias = Callable[[Any], Any]

_SPARED_BITS = 40  # of the guard bits that a formula is given
_MOST_PIECES = 40_000
_DIRECT_TERMS = 32
_FAR = [fmpq(2) ** k for k in (16, 64, 256, 1024)]
NO_FORMULA = (ArithmeticError, AttributeError, TypeError, ValueError)


class _Piece(NamedTuple):
    """Between `low` and `high`, the function is within `error` of polynomial(x - centre)."""

    low: fmpq
    high: fmpq
    centre: fmpq
    polynomial: arb_poly
    error: arb


def finite_moments(survival: Survival, size: int) -> int:
    """Return how many of the moments of order 0 to size - 1 are not proved infinite."""
    least = max((_exponents(survival, start)[0] for start in _FAR if survival(start) > 0), default=-math.inf)
    return size if least < -size else min(size, max(1, math.ceil(-least)))


def integral(survival: Survival, n: int, low: fmpq, high: fmpq | None = None) -> arb:
    """Return the integral of x^n times the survival function. Without `high` it runs to infinity."""

    def weight(a: fmpq, b: fmpq) -> arb:
        return arb((b ** (n + 1) - a ** (n + 1)) / (n + 1))

    def over(piece: _Piece) -> arb:
        primitive = (piece.polynomial * arb_poly([piece.centre, 1]) ** n).integral()
        return arb(primitive(arb(piece.high - piece.centre)) - primitive(arb(piece.low - piece.centre)))

    return _Walk(survival, n, weight, over).total(low, high)


def lattice_moment(survival: Survival, n: int, edge: fmpq | None) -> arb:
    """Return the sum of ((j + 1)^n - j^n) T(j) over j >= 0.

    T(j) is the survival function at j + edge or, without an edge, its integral from j to j + 1.
    """

    def directly(a: int, b: int) -> arb:
        cells = range(a, b)
        tails = cell_averages(survival, fmpq(a), b - a) if edge is None else [_at(survival, j + edge) for j in cells]
        return sum((((j + 1) ** n - j**n) * tail for j, tail in zip(cells, tails, strict=True)), arb(0))

    def over(piece: _Piece) -> arb:
        with working_precision(current_precision() + 2 * piece.high.height_bits()):  # for the differences
            j, ends = arb_poly([piece.centre, 1]), (arb(piece.low - piece.centre), arb(piece.high - piece.centre))
            primitive = piece.polynomial.integral()
            tail = primitive(arb_poly([1, 1])) - primitive if edge is None else piece.polynomial(arb_poly([edge, 1]))
            weight = ((j + 1) ** n - j**n).truncate(n)
        return _polynomial_sum(weight * tail, *ends)

    return _Walk(survival, n - 1, lambda a, b: arb(b**n - a**n), over, directly).total(ZERO, None)


def taylor_series(survival: Survival, at: arb, step: fmpq, terms: int) -> arb_series:
    """Return the series in t of the function at `at` + t `step`, or raise one of `NO_FORMULA`."""
    with series_terms(terms):
        value = survival(Taylor(arb_series([at, step])))
        return (value if isinstance(value, Taylor) else Taylor.constant(value)).series


def cell_averages(survival: Survival, first: fmpq, count: int) -> list[Real]:
    """Return the integrals over `count` cells of length 1 from `first` on, each to its own relative accuracy."""
    if count < 2:
        return [integral(survival, 0, first, first + 1)] if count else []
    piece = _expanded(survival, first, first + count, _at(survival, first + count) * _tolerance())
    if piece is None:
        half = count // 2
        return cell_averages(survival, first, half) + cell_averages(survival, first + half, count - half)
    primitive = piece.polynomial.integral()
    knots = [primitive(arb(first + j - piece.centre)) for j in range(count + 1)]
    return [b - a + piece.error for a, b in pairwise(knots)]


@dataclass
class _Walk:
    """Adds up the pieces from the left, each to an accuracy that is relative to the sum so far."""

    survival: Survival
    degree: int
    """The weight is at most (degree + 1) (x + 1)^degree."""
    weight: Callable[[fmpq, fmpq], arb]
    """Of a whole piece."""
    over: Callable[[_Piece], arb]
    directly: Callable[[int, int], arb] | None = None
    """For a sum, whose pieces end at whole numbers."""
    pieces: int = 0

    def total(self, low: fmpq, high: fmpq | None) -> arb:
        if high is not None:
            return self._between(low, high, arb(0))
        if not any(_exponents(self.survival, start)[1] < -self.degree - 1 for start in _FAR):
            return UNKNOWN
        end = 2 * low or ONE
        total = self._between(low, end, arb(0))
        while not (rest := self._beyond(end)) <= total.mid() * _tolerance() and self.pieces < _MOST_PIECES:
            total, end = total + self._between(end, 2 * end, total), 2 * end
        return total + rest.union(arb(0)) if rest.is_finite() else UNKNOWN

    def _beyond(self, start: fmpq) -> arb:
        """Bound the rest by S(x) <= S(start) (x / start)^-(degree + 1 + excess). A sum has one term more."""
        excess = arb(min(-_exponents(self.survival, start)[1], 1e9)) - self.degree - 1
        if not excess > 0:
            return arb.pos_inf()
        weight = (self.degree + 1) * arb(2 * start) ** self.degree
        return (_at(self.survival, start) * weight * (1 + start / excess)).upper()

    def _between(self, low: fmpq, high: fmpq, earlier: arb) -> arb:
        total, todo, scale = arb(0), [(low, high)], earlier.mid() if low else self._scale(high)
        while todo:
            a, b = todo.pop()
            self.pieces += 1
            top, bottom, weight = _at(self.survival, a), _at(self.survival, b), self.weight(a, b)
            allowed = ((scale + total.mid()) / weight + abs(bottom.mid())) * _tolerance()
            if self.directly and b - a <= _DIRECT_TERMS:
                total += self.directly(int(a.p), int(b.p))
            elif top.mid() - bottom.mid() <= allowed + top.rad() + bottom.rad() or self.pieces >= _MOST_PIECES:
                total += top.union(bottom) * weight
            elif piece := _expanded(self.survival, a, b, allowed):
                total += self.over(piece) + piece.error * weight
            else:
                middle = fmpq(((a + b) / 2).floor()) if self.directly else (a + b) / 2
                todo += [(middle, b), (a, middle)]
        return total

    def _scale(self, high: fmpq) -> arb:
        """Return a lower bound on an integral from 0, so that the pieces near 0 need not each be sharp."""
        if self.directly:
            return arb(0)
        ends = (high / 2**k for k in range(0, 4096, 4))
        end = next((end for end in ends if _at(self.survival, end) > 0.25), high)
        return (_at(self.survival, end) * self.weight(ZERO, end)).mid()


def _tolerance() -> arb:
    return arb((1, _SPARED_BITS - current_precision())).min(arb((1, -20)))


def _at(survival: Survival, x: fmpq) -> arb:
    return ball(survival(x))


def _exponents(survival: Survival, start: fmpq) -> tuple[float, float]:
    """Return the powers of x between which the function falls from `start` on."""
    try:
        beyond = survival(Elastic.beyond(start))
    except NO_FORMULA:
        return -math.inf, 0.0
    return beyond.exponents() if isinstance(beyond, Elastic) else (-math.inf, -math.inf if beyond == 0 else 0.0)


def _expanded(survival: Survival, low: fmpq, high: fmpq, allowed: arb) -> _Piece | None:
    """Return a Taylor polynomial that errs by no more than is allowed, if one of moderate degree does."""
    top = _at(survival, low)
    if 4 * high > 5 * low or not (allowed > 0 and top > 0):
        return None
    bits = min(current_precision(), max(0, round((magnitude(top) - magnitude(allowed)) / LOG10_2)))
    terms, centre, reach = bits // 2 + 4, (low + high) / 2, (high - low) / 2

    try:
        with working_precision(64 + (centre / reach).ceil().bit_length()):
            error = (
                abs(taylor_series(survival, arb(low).union(arb(high)), ONE, terms + 1)[terms]).upper()
                * arb(reach) ** terms
            )
        if not error <= allowed:
            return None
        coefficients = taylor_series(survival, arb(centre), ONE, terms).coeffs()
        error += arb_poly([term.rad() for term in coefficients])(arb(reach))
        return _Piece(low, high, centre, arb_poly([term.mid() for term in coefficients]), arb(0, error.upper()))
    except NO_FORMULA:
        return None


def _polynomial_sum(q: arb_poly, low: arb, high: arb) -> arb:
    """Return q(low) + q(low + 1) + ... + q(high - 1), as the difference of sum(B(k) / k! D^(k - 1) q) at the ends.

    For a polynomial that formula of Euler and Maclaurin is exact. On coefficients times factorials it is a product.
    """
    integral: list[arb] = q.integral().coeffs()
    factorials, bernoulli = _euler_maclaurin(len(integral), current_precision())
    product = arb_poly(list(map(operator.mul, integral, factorials))[::-1]) * bernoulli
    primitive = arb_poly([product[len(integral) - 1 - n] / scale for n, scale in enumerate(factorials)])
    return arb(primitive(high) - primitive(low))


@lru_cache(maxsize=256)
def _euler_maclaurin(size: int, _bits: int) -> tuple[list[arb], arb_poly]:
    """Return k! and the series of B(k) / k!, for k below `size`."""
    factorials = [arb(factorial(k)) for k in range(size)]
    return factorials, arb_poly([fmpq.bernoulli(k) / scale for k, scale in enumerate(factorials)])
