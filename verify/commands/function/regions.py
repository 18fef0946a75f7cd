"""Where the failures around a search's worst point begin, along each argument."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .auditor import Auditor
from .inputs import ORDINARY_DECADES, Range, float_of, rank_of
from .preconditions import Precondition
from .search import fails
from .targets import Arguments

_BINADE = 2**52  # floats from one power of two to the next
_FIRST_STEP, _ORDINARY_STEP, _LONGEST_STEP = 2**8, 3 * _BINADE, 100 * _BINADE
_PASSES = 3  # steps in a row that end the walk
_RESOLUTION = 16  # An edge is found to this fraction of a binade, or of its distance from the worst point.


@dataclass(frozen=True)
class Stretch:
    """The values of one argument among which calls fail, with the others as at the worst point."""

    argument: str
    low: float
    high: float
    """At each end either the range ends, or the calls pass, or the function's domain ends."""


def stretch(
    auditor: Auditor, worst: Arguments, position: int, name: str, within: Range, allowed: Precondition, min_digits: int
) -> Stretch:
    rank: Callable[[Any], int] = int if within.whole else rank_of
    value: Callable[[int], Any] = int if within.whole else float_of
    start, first, last = (rank(x) for x in (worst[position], within.low, within.high))

    def fails_at(place: int) -> bool:
        arguments = (*worst[:position], value(place), *worst[position + 1 :])
        call = auditor.tried(arguments) if first <= place <= last and allowed(arguments) else None
        return call is not None and fails(call, min_digits)

    def failure_from(place: int, end: int) -> int | None:
        """Return a failure at a place or a little further on. One call may pass by luck."""
        nudge = 0 if within.whole else min(abs(place - start), _BINADE, abs(end - place)) // 137
        places = (place + steps * nudge * (1 if end > place else -1) for steps in (0, 3, 7, 13, 23))
        return next(filter(fails_at, dict.fromkeys(places)), None)

    def edge(end: int) -> Any:
        bad, place, passed = start, start, list[int]()
        while place != end and (len(passed) < _PASSES or not (within.whole or abs(place - bad) > _ORDINARY_STEP)):
            step = max(1, abs(place - start)) if within.whole else _step(abs(place - start), value(place))
            place = min(place + step, end) if end > start else max(place - step, end)
            if (found := failure_from(place, end)) is None:
                passed.append(place)
            else:
                bad, place, passed = found, found, []
        if not passed:
            return value(end)
        good = passed[0]
        while abs(good - bad) > (1 if within.whole else max(1, min(abs(good - start), _BINADE) // _RESOLUTION)):
            found = failure_from(middle := (good + bad) // 2, good)
            good, bad = (middle, bad) if found is None else (good, found)
        return bad if within.whole else _shortest(value(bad), value(good))

    return Stretch(name, edge(first), edge(last))


def _step(covered: int, at: float) -> int:
    """Go faster as the way grows, but never so fast that a stretch of ordinary numbers which pass is missed."""
    decades = abs(math.log10(abs(at))) if at else math.inf
    longest = _ORDINARY_STEP + int(min(_LONGEST_STEP, max(0, decades - ORDINARY_DECADES) * 3 * _BINADE))
    return min(max(_FIRST_STEP, 15 * covered), longest)


def _shortest(bad: float, good: float) -> float:
    """Return the number with the fewest digits that lies between two."""
    low, high = sorted((bad, good))
    if low <= 0 <= high:
        return 0.0
    rounded = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 18))
    return next((number for number in rounded if low <= number <= high), bad)
