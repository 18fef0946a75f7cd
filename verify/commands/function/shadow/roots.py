"""A proved enclosure of the point at which a function changes sign."""

from collections.abc import Callable
from typing import Any

from flint import arb, fmpq

from truedigits.algorithms.numbers.flint_state import current_precision
from truedigits.algorithms.numbers.reals import ZERO, Real, ball

from .truths import order

_Point = tuple[fmpq, Any]


def _sign(value: Any) -> float | None:
    sign = order(value, ZERO)
    return sign if sign == sign else None


def _short(value: Real) -> fmpq:
    return (+ball(value)).mid().fmpq()


def sign_change(function: Callable[[fmpq], Any], guess: fmpq, low: fmpq, high: fmpq, scale: fmpq) -> Real:
    """Enclose the change of sign that a search from `guess` meets first, or return a ball that is not finite.

    The search stays between `low` and `high`, and its first step is a small part of `scale`.
    """
    value = function(guess)
    if _sign(value) == 0:
        return guess
    known: list[_Point] = [] if _sign(value) is None else [(guess, value)]
    reach = scale / 2**48
    while True:
        for x in (max(low, guess - reach), min(high, guess + reach)):
            if (sign := _sign(value := function(x))) == 0:
                return x
            if sign is None:
                continue
            if opposite := [point for point in known if _sign(point[1]) != sign]:
                return _narrowed(function, (x, value), min(opposite, key=lambda point: abs(point[0] - x)))
            known.append((x, value))
        if guess - reach <= low and guess + reach >= high:
            return arb.nan()
        reach *= 64 if reach < scale / 256 else 2


def _narrowed(function: Callable[[fmpq], Any], last: _Point, before: _Point) -> Real:
    """Close in on a change of sign between two points, by secants and, when they stall, by halves."""
    (a, left), (b, _) = sorted((last, before), key=lambda point: point[0])
    tolerance, width = fmpq(1, 2 ** (current_precision() - 8)), 2 * (b - a)
    if a < 0 < b and _sign(function(ZERO)) == 0:
        return ZERO
    for count in range(4 * current_precision()):
        least = tolerance * max(abs(a), abs(b))
        if b - a <= 4 * least:
            break
        secant = ball(last[0]) - arb(last[1]) * ball(last[0] - before[0]) / (arb(last[1]) - arb(before[1]))
        x = _short(secant) if secant.is_finite() and abs(secant) < 2 * ball(abs(a) + abs(b)) else (a + b) / 2
        if count % 6 == 5:
            x, width = (a + b) / 2 if 2 * (b - a) > width else x, b - a
        x = _short(min(max(x, a + least), b - least) if a <= x <= b else (a + b) / 2)
        if (sign := _sign(value := function(x))) == 0:
            return x
        if sign is None:  # too near to tell, so step aside
            while least < b - a:
                for near in (x - least, x + least):
                    if a < near < b and (sign := _sign(function(near))) is not None and sign != 0:
                        a, b = (near, b) if sign == _sign(left) else (a, near)
                least *= 256
            break
        a, b = (x, b) if sign == _sign(left) else (a, x)
        last, before = (x, value), last
    return ball(a).union(ball(b))
