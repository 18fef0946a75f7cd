"""A claim size's density as polynomials on dyadic intervals, with a proved bound on what they miss."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import comb, factorial
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly, fmpq

from ..arithmetic import Floats
from ..distributions.severities.law import Law
from ..numbers.mpf import from_mpf, mpmath_context, to_mpf
from ..numbers.reals import ZERO, Real
from .discs import up

TERMS = 24
_NEGLIGIBLE = 1e-18
_FINEST = fmpq(1, 2**26)  # of the cut: no frequency of an inversion turns by a radian over less
_MOST_TRIES = 4096  # in an octave
_SECOND_OPINION_ABOVE = 1e-4


class Piece(NamedTuple):
    """Between `low` and `high`, the law is polynomial(t) dt for -1 <= t <= 1, but for a total variation of `error`."""

    low: fmpq
    high: fmpq
    polynomial: arb_poly
    coefficients: Floats
    error: float
    smooth: bool
    """If not, only the mass is right. It may lie anywhere in the piece."""

    @classmethod
    def of(cls, low: fmpq, high: fmpq, polynomial: arb_poly, error: arb, *, smooth: bool) -> "Piece":
        terms: list[arb] = polynomial.coeffs()
        error += 2 * sum((term.rad() for term in terms), arb(0))
        coefficients = np.zeros(TERMS)
        coefficients[: len(terms)] = [float(term) for term in terms]
        return cls(low, high, arb_poly([term.mid() for term in terms]), coefficients, up(float(error)), smooth)

    def integrals(self, t: arb, count: int = 3) -> list[arb]:
        """Return the mass up to t, and its repeated integrals in money."""
        polynomial, values = self.polynomial, []
        for order in range(count):
            polynomial = polynomial.integral()
            polynomial -= polynomial(arb(-1))
            values.append(polynomial(t) * ((self.high - self.low) / 2) ** order)
        return values

    @property
    def mass(self) -> arb:
        return self.integrals(arb(1), 1)[0]


def from_moments(moments: Sequence[Real], x: fmpq, order: int) -> Real:
    """Return the integral of (x - X)^order / order! from the moments of X."""
    terms = ((-1) ** n * comb(order, n) * x ** (order - n) * moments[n] for n in range(order + 1))
    return sum(terms, ZERO) / factorial(order)


class Profile:
    """The density on (0, cut], without the law's atoms."""

    def __init__(self, pieces: Sequence[Piece], missed: float) -> None:
        self.pieces = pieces
        self.error = up(missed + sum(piece.error for piece in pieces))
        """A bound on the total variation between the law and the pieces, if each rough one's mass were well placed."""

    def shortfall(self, x: fmpq, order: int) -> arb:
        """Return E[(x - X)^order; 0 < X <= x] / order!, over the density alone."""
        ends, moments = self._running
        i = bisect_left(ends, x)
        value, error = from_moments(moments[i], x, order), arb(0, self.error)
        if i < len(ends) and (piece := self.pieces[i]).low < x:
            value += piece.integrals(arb((2 * x - piece.low - piece.high) / (piece.high - piece.low)), order + 1)[-1]
            error += 0 if piece.smooth else arb(0, piece.mass.abs_upper())
        return arb(value + error * x**order)

    @cached_property
    def _running(self) -> tuple[list[fmpq], list[tuple[arb, arb, arb]]]:
        """The pieces' ends, and the moments of order 0 to 2 before each."""
        moments = [(arb(0), arb(0), arb(0))]
        for piece in self.pieces:
            (mass, first, second), high, before = piece.integrals(arb(1)), piece.high, moments[-1]
            slip = arb(0) if piece.smooth else arb(0, (mass * (high - piece.low)).abs_upper())
            own = mass, mass * high - first + slip, (mass * high - 2 * first + 2 * slip) * high + 2 * second
            moments.append((before[0] + own[0], before[1] + own[1], before[2] + own[2]))
        return [piece.high for piece in self.pieces], moments


class Octaves:
    """Finds the pieces of a law, and keeps them by octave for other cuts."""

    def __init__(self, law: Law) -> None:
        self._law = law
        self._found: dict[fmpq, tuple[list[Piece], float]] = {}
        self._tails: dict[fmpq, arb] = {}

    def upto(self, cut: fmpq) -> Profile:
        """Return the profile up to a power of two."""
        octaves, high = [], cut
        while not (below := self._mass(ZERO, high)) * arb(high / cut / _FINEST).min(arb(1)) < _NEGLIGIBLE:
            if high * 2**100 < cut:  # the formula gives no narrow ball
                break
            if high not in self._found:
                self._found[high] = self._octave(high / 2, high)
            octaves.append(self._found[high])
            high /= 2
        pieces = [_rough(ZERO, high, below), *(piece for pieces, _ in reversed(octaves) for piece in pieces)]
        return Profile(pieces, sum(missed for _, missed in octaves))

    def _tail(self, x: fmpq) -> arb:
        if x not in self._tails:
            self._tails[x] = arb(self._law.density_tail(x))
        return self._tails[x]

    def _mass(self, low: fmpq, high: fmpq) -> arb:
        return self._tail(low) - self._tail(high)

    def _octave(self, low: fmpq, high: fmpq) -> tuple[list[Piece], float]:
        """Return the pieces and the mass that they leave out. Any disagreement between formulas counts as left out."""
        mass = self._mass(low, high)
        if mass < _NEGLIGIBLE:
            return [], up(float(mass.abs_upper()))
        pieces = sorted(self._split(low, high), key=lambda piece: piece.low)
        doubt = abs(mass - sum((piece.mass for piece in pieces), arb(0)))
        if mass > _SECOND_OPINION_ABOVE:
            mp = mpmath_context(30)
            if (second := self._law.mpmath_moment(mp, 0, to_mpf(mp, low), to_mpf(mp, high))) is not None:
                doubt += abs(mass - from_mpf(second))
        return pieces, up(float(doubt.upper()))

    def _split(self, low: fmpq, high: fmpq) -> Iterator[Piece]:
        """Halve the heaviest interval that has no good polynomial yet."""
        middle = (low + high) / 2
        expands = self._law.density_near(low * fmpq(1009, 997), low / 2**40, 2)[1].is_finite()
        todo, tries = [(-1.0, low, middle), (-1.0, middle, high)], _MOST_TRIES if expands else 64
        while todo:
            _, a, b = heapq.heappop(todo)
            centre, reach, tries = (a + b) / 2, (b - a) / 2, tries - 1
            polynomial, error = self._law.density_near(centre, reach, TERMS)
            if error * reach < _NEGLIGIBLE:
                yield Piece.of(a, b, polynomial * arb(reach), 2 * error * reach, smooth=True)
            elif (mass := self._mass(a, b)) < _NEGLIGIBLE or tries < len(todo) or reach * 2**90 < high:
                yield _rough(a, b, mass)
            else:
                heapq.heappush(todo, (-float(mass), a, centre))
                heapq.heappush(todo, (-float(mass), centre, b))


def _rough(low: fmpq, high: fmpq, mass: arb) -> Piece:
    return Piece.of(low, high, arb_poly([mass / 2]), arb(0), smooth=False)
