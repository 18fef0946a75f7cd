"""The one loop that raises precision."""

from collections.abc import Callable
from typing import TypeVar

from .flint_state import working_precision

T = TypeVar("T")


def until_enough(
    attempt: Callable[[int], T],
    enough: Callable[[T], bool],
    *,
    start: int,
    ceiling: int | Callable[[T], int],
    growth: int = 2,
    needed: Callable[[T], int] = lambda _: 0,
) -> T:
    """Return the first result that is `enough`, or else the one at the ceiling. The caller must tell which it got.

    Args:
        attempt: Computes at a precision, in bits or in digits as the caller likes.
        enough: Whether to stop at a result.
        start: The first precision.
        ceiling: The last precision. It may depend on what a result has cost.
        growth: The least factor from one precision to the next.
        needed: The precision that a result suggests, if that is more.

    >>> until_enough(lambda bits: bits, lambda bits: bits > 100, start=53, ceiling=1000)
    106
    """
    precision = start
    while not enough(result := attempt(precision)):
        highest = ceiling(result) if callable(ceiling) else ceiling
        if precision >= highest:
            break
        precision = min(highest, max(growth * precision, needed(result)))
    return result


def with_enough_bits(
    formula: Callable[[], T], enough: Callable[[T], bool], *, start: int, ceiling: int, growth: int = 2
) -> T:
    """As `until_enough`, for a formula that computes with balls at the working precision."""

    def attempt(bits: int) -> T:
        with working_precision(bits):
            return formula()

    return until_enough(attempt, enough, start=start, ceiling=ceiling, growth=growth)
