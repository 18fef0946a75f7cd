"""An integral to many digits, by the tanh-sinh rule of Takahasi and Mori, with an estimate of its error.

The rule needs a function that is smooth inside the interval. A corner shows as a change in the decisions that the
function takes, so it is found by bisection and becomes an end.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

from flint import arb, fmpq

from truedigits.algorithms.numbers.flint_state import current_precision

from .trace import CURRENT
from .truths import order

_LEVELS = range(3, 8)  # the step is 2 ** -level
_MOST_VALUES = 40_000
_MOST_BITS = 400
_FARTHEST = 7  # in the rule's own variable, where a node is within 1e-700 of its end


class _Corner(Exception):
    """Holds two places between which the function changes its formula."""


@lru_cache(maxsize=8192)
def _node(t: fmpq, bits: int) -> tuple[fmpq, arb]:
    """Return how far a node in the unit interval is from the end that is nearer, and its weight."""
    near = 1 / (1 + (arb.pi() * arb(t).sinh()).exp())
    return near.mid().fmpq(), (arb.pi() * arb(t).cosh() * near * (1 - near)).mid()


class _Integrand:
    """A function on an interval, which may be infinite at one end, as a function on the unit interval."""

    def __init__(self, function: Callable[[Any], Any], low: Any, high: Any, count: Iterator[int]) -> None:
        self._function, self._low, self._high, self._count = function, low, high, count

    def __call__(self, u: fmpq) -> tuple[arb, list[Any]]:
        """Return the value, and the decisions that led to it."""
        next(self._count)
        if type(self._high) is float:
            x, slope = self._low + u / (1 - u), 1 / (1 - u) ** 2
        elif type(self._low) is float:
            x, slope = self._high - (1 - u) / u, 1 / u**2
        else:
            x, slope = self._low + (self._high - self._low) * u, self._high - self._low
        trace = CURRENT.get()
        outer, trace.choices = trace.choices, []
        try:
            return arb(self._function(x)) * slope, trace.choices
        finally:
            trace.choices = outer


def _rule(f: _Integrand, a: fmpq, b: fmpq, tolerance: arb, floor: arb) -> arb | None:
    """Return the integral over a piece once two steps agree, or None if they never do."""
    bits, total, size, last = current_precision(), arb(0), arb(0), None
    decisions: dict[fmpq, list[Any]] = {}
    reach = [fmpq(_FARTHEST)] * 2
    for level in _LEVELS:
        for side in (0, 1):
            first, small = level == _LEVELS[0], 0
            for k in range(side if first else 1, _FARTHEST * 2**level, 1 if first else 2):
                if (t := fmpq(k, 2**level)) > reach[side]:
                    break
                near, weight = _node(t, bits)
                u = b - (b - a) * near if side else a + (b - a) * near
                value, decided = f(u)
                if near > tolerance * 2**20:  # nearer to an end, a corner that was found is seen again
                    decisions[u] = decided
                term = value * weight * (b - a)
                if not term.is_finite():
                    return arb.nan()
                total, size = total + term, size + abs(term.mid())
                small = small + 1 if first and t > 3 and abs(term) <= tolerance * (size + floor) else 0
                if small == 2:
                    reach[side] = t
            if first and reach[side] == _FARTHEST:  # the terms do not die away
                return None
        for (u, before), (v, after) in pairwise(sorted(decisions.items(), key=lambda entry: entry[0])):
            if before != after:
                raise _Corner(u, v)
        estimate, allowed = total / 2**level, tolerance * (size / 2**level + floor)
        if last is not None and abs((estimate - last).mid()) <= allowed + estimate.rad():
            return arb(estimate + arb(0, (abs(estimate - last) + allowed).abs_upper()))
        last = estimate
    return None


def _corner(f: _Integrand, u: fmpq, v: fmpq, tolerance: arb) -> tuple[fmpq, fmpq, arb]:
    """Narrow a change of formula down. Return the two sides, and a bound for the integral between them."""
    (left, before), (right, _) = f(u), f(v)
    while v - u > tolerance * min(v, 1 - u) / 2**10:
        value, decided = f(middle := u + (v - u) * fmpq(33, 64))  # off centre, so as not to hit a round number
        u, v, left, right = (middle, v, value, right) if decided == before else (u, middle, left, value)
    return u, v, arb(0, ((abs(left) + abs(right)) * (v - u)).abs_upper())


def _adaptive(f: _Integrand, tolerance: arb) -> arb:
    total, pieces = arb(0), [(fmpq(0), fmpq(1))]
    while pieces and total.is_finite():
        a, b = pieces.pop()
        try:
            part = _rule(f, a, b, tolerance, abs(total.mid()))
        except _Corner as corner:
            u, v, part = _corner(f, *corner.args, tolerance)  # type: ignore[call-arg]
            pieces += [(v, b), (a, u)]
        if part is None:
            pieces += [((a + b) / 2, b), (a, (a + b) / 2)]
        else:
            total += part
    return total


def integral(function: Callable[[Any], Any], points: list[Any]) -> Any:
    """Integrate over the intervals between rising points. The ball is not finite if the rules do not come to agree."""
    if all(type(point) is float for point in points) and points[0] < points[1]:
        points = [-math.inf, fmpq(0), math.inf]
    tolerance, count = arb((1, 50 - min(current_precision(), _MOST_BITS))), iter(range(_MOST_VALUES))
    try:
        parts = [
            _adaptive(_Integrand(function, a, b, count), tolerance) for a, b in pairwise(points) if order(a, b) != 0
        ]
    except StopIteration:
        return arb.nan()
    return sum(parts, fmpq(0))
