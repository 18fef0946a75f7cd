"""Enclosures of a long recursion in which no term is negative, from a candidate and one product of balls.

Relative errors then only add (Panjer and Wang, Theorem 7), so the defects of the steps bound the candidate's error.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import reduce
from itertools import accumulate, chain
from operator import mul, truediv

from flint import arb, arb_poly

from ..arithmetic import Ball, Vector
from ..arithmetic.systems import Convolutional
from ..numbers.flint_state import current_precision, two_threads, working_precision
from .candidate import candidate
from .products import product

NAME = "residual"
SHORTEST, LOWEST_ORDER = 4096, 256
"""With fewer points or a lower order, a run in balls is as quick."""

_FOR_TWO_THREADS = 2**15  # terms of the shorter factor
_MOST_BITS = 1200  # beyond, the products outweigh all that a candidate saves
_WIDEST_INPUT_BITS = 40  # an input that has lost more is better served by balls, in which it widens only what it feeds
_SLACK_BITS = 6
_STRETCH = 4096
_LONGEST_FACTORS = 2**20  # coefficients, of both together
_CANDIDATE_SHARE = 0.6


class Certifying(Ball):
    """Balls for a reference, in which `solve` proves by residual what it can.

    Guard bits make up for the sum of the defects, so the enclosures are no wider than those of `Ball(dps)`.
    """

    def __init__(self, dps: int, points: int) -> None:
        super().__init__(dps)
        guard = points.bit_length() + 6
        self.bits += guard
        self.unit_roundoff /= 2**guard


def solve(system: Convolutional, ar: Certifying) -> Vector | None:
    """Return enclosures of the solution, or None if the system does not qualify or its candidate fails."""
    if system.size < SHORTEST or system.order < LOWEST_ORDER or ar.bits > _MOST_BITS or len(system.initial) > 1:
        return None
    if system.source is not None:
        system = replace(system, source=_without_trailing_zeros(system.source))
    if (accuracy := _accuracy(system)) is None:
        return None
    advanced = ar.observer.advanced
    values = candidate(system, ar.bits, lambda done: advanced(_CANDIDATE_SHARE * done))
    balls = values and _certified(
        system, values, accuracy, lambda done: advanced(_CANDIDATE_SHARE + (1 - _CANDIDATE_SHARE) * done)
    )
    return ar.vector(balls) if balls else None


def certificate(system: Convolutional, values: Sequence[arb]) -> list[arb] | None:
    """Return enclosures of the solution around any candidate, or None if it misses a step by more than rounding."""
    accuracy = _accuracy(system)
    return None if accuracy is None else _certified(system, values, accuracy, lambda _: None)


def _without_trailing_zeros(values: Vector) -> Vector:
    return values[: 1 + next((x for x in range(len(values) - 1, 0, -1) if not values[x].is_zero()), 0)]


def _accuracy(system: Convolutional) -> int | None:
    """Return the bits that every input holds, or None unless each is surely 0 or surely positive, and tight.

    The divisors must be positive whole numbers.
    """
    given = len(system.initial)
    if system.divisor is not None and not all(type(d) is int and d > 0 for d in system.divisor[given:].tolist()):
        return None
    parts = (system.initial, system.u[1:], system.v, system.source)
    inputs = list(chain.from_iterable(part.tolist() for part in parts if part is not None))
    zero, bits = arb(0), current_precision()
    if not all(type(value) is arb and value >= zero and value.is_finite() for value in inputs):
        return None
    accuracy = min(bits, min(map(arb.rel_accuracy_bits, inputs), default=bits))
    return accuracy if accuracy >= bits - _WIDEST_INPUT_BITS else None


def _certified(
    system: Convolutional, values: Sequence[arb], accuracy: int, advanced: Callable[[float], None]
) -> list[arb] | None:
    """Return c(x) (1 +- S / (1 - S)) for the candidate c, where S adds up the defects at least as far as x.

    Let s(x) be the right side of step x with c in the place of g, or the initial value itself. Let e(x) bound
    |s(x) / (d(x) c(x)) - 1| for all inputs inside their balls, and let s(x) be exactly 0 wherever c(x) is. No
    coefficient and no source is negative, so L c <= g <= H c before x, with L <= 1 <= H, gives L s <= d g <= H s at x.
    By induction

        (1 - S) c(x) <= prod(1 - e) c(x) <= g(x) <= prod(1 + e) c(x) <= c(x) / (1 - S).

    The product takes the coefficients' midpoints, which saves a third of its time. A ball lies within a share
    w = 2^-accuracy of its midpoint, and so does a sum of such terms. Their defect e' thus gives e = e' + w (1 + e').
    """
    zero, given = arb(0), len(system.initial)
    if len(values) != system.size or not all(value >= zero and value.is_finite() for value in values):
        return None
    allowed, width, total = arb((1, _SLACK_BITS - accuracy)), arb((1, -accuracy)), arb(0)
    system, far_terms = _without_far_terms(system, values)
    balls: list[arb] = []
    for start, right in _right_sides(system, values):
        own = list(values[start : start + _STRETCH])
        left = own if system.divisor is None else list(map(mul, own, system.divisor[start:][: len(own)].tolist()))
        if start < given:
            left = [*own[: given - start], *left[given - start :]]
            for i, value in enumerate(system.initial[start:][: len(own)].tolist()):
                right[i] = value
        defects = _defects(left, right)
        defects += width * (len(own) + defects) + far_terms * len(own)
        total += defects
        if not (defects <= allowed * len(own) and total < 1):
            return None
        factor = arb(1, (total / (1 - total)).upper())
        balls += [value * factor for value in own]
        advanced(len(balls) / system.size)
    return balls


def _without_far_terms(system: Convolutional, values: Sequence[arb]) -> tuple[Convolutional, arb]:
    """Return the system without the lags past some J that cannot matter, and a bound on their part in any defect.

    A light tail would make the product steep and slow. With c(y) <= F c(x) for all y < x, and d >= 1, those lags add at
    most F sum(u[j] + size v[j] for j > J) to s(x) / (d(x) c(x)).
    """
    weights = system.u if system.v is None else system.u + system.v * system.size
    negligible, zero = arb((1, -current_precision())), arb(0)
    first = next((x for x, value in enumerate(values) if value > zero), 0)
    if not (weights[-1] < negligible and first <= len(system.initial) and all(c > zero for c in values[first:])):
        return system, zero  # a step whose value is zero must be shown to have no terms at all
    with working_precision(53):
        highest = accumulate(values[first:], arb.max)
        fall = reduce(arb.max, map(truediv, highest, values[first:])).upper()
        tail, order = zero, system.order
        while order > 1 and (longer := tail + weights[order]) * fall < negligible:
            tail, order = longer, order - 1
        near = replace(system, u=system.u[: order + 1], v=None if system.v is None else system.v[: order + 1])
        return near, (tail * fall).upper()


def _defects(left: list[arb], right: arb_poly) -> arb:
    """Return an upper bound on the sum of |right / left - 1|. It is infinite if only one of a pair is surely zero."""
    gaps = (right - arb_poly(left)).coeffs()
    with working_precision(53):
        total = sum(map(arb.abs_upper, map(truediv, gaps, left)), arb(0))
        if not total.is_finite():  # which may be for a step at which both sides are zero
            live = ((gap, own) for gap, own in zip(gaps, left, strict=False) if not gap.is_zero())
            total = sum(((gap / own).abs_upper() for gap, own in live), arb(0))
        return total.upper() if total.is_finite() else arb.pos_inf()


def _right_sides(system: Convolutional, values: Sequence[arb]) -> Iterator[tuple[int, arb_poly]]:
    """Yield the first step of each stretch, and enclosures of its right sides for the coefficients' midpoints."""
    size, order = system.size, system.order
    u = [arb(0), *map(arb.mid, system.u[1:size].tolist())]
    v = None if system.v is None else [arb(0), *map(arb.mid, system.v[1:size].tolist())]
    with working_precision(current_precision() + size.bit_length()):  # so that they too have no radius
        weighted = [] if v is None else list(map(mul, values, range(size)))
    length = _STRETCH * (1 + 8 * order // _STRETCH)
    for start in range(0, size, length):
        first, stop = max(0, start - order), min(size, start + length)
        sums = _window(values[first:stop], u, start - first, stop - first)
        if v is not None:
            sums += _window(weighted[first:stop], v, start - first, stop - first)
        if system.source is not None:
            sums += arb_poly(system.source[start:stop].tolist())
        yield from _stretches(sums.truncate(stop - start), start, stop)


def _stretches(sums: arb_poly, start: int, stop: int) -> Iterator[tuple[int, arb_poly]]:
    """Cut the sums by halving, since each cut copies what it keeps."""
    half = _STRETCH * (-(-(stop - start) // _STRETCH) // 2)
    if not half:
        yield start, sums
    else:
        yield from _stretches(sums.truncate(half), start, start + half)
        yield from _stretches(sums.right_shift(half), start + half, stop)


def _window(first: Sequence[arb], second: Sequence[arb], start: int, stop: int) -> arb_poly:
    """Return what `product` does. Very long factors are halved, since Arb needs 1.5 kB for each coefficient."""
    if len(first) < len(second):
        first, second = second, first
    if min(len(first), stop) + min(len(second), stop) <= _LONGEST_FACTORS:
        with two_threads() if len(second) >= _FOR_TWO_THREADS else nullcontext():
            return product(first[:stop], second[:stop], start, stop)
    half = min(len(first), stop) // 2
    later = _window(first[half:stop], second, max(0, start - half), stop - half).left_shift(max(0, half - start))
    return later + _window(first[:half], second, start, stop)
