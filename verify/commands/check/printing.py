"""How short a table was printed, from its own digits.

A value's own last digit will not do, since most systems drop trailing zeros: 0.25 beside 0.117346 has six decimals.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import repeat

import numpy as np

from truedigits.algorithms.arithmetic import Floats
from truedigits.algorithms.numbers.literals import decimal_context
from truedigits.algorithms.text import counted

_MOST_DECIMALS = 20
"""Past this, a zero among values with unequal decimals was computed as zero, and not rounded to it."""
_CONVINCING = 5  # values that use every digit of a notation, before it counts as a format of its own
_FULL = 15
_NEIGHBOUR_DIGITS = 40
_EXPONENT = re.compile(r"[0-9.][-+eEdDqQ]")


@dataclass(frozen=True)
class Printing:
    last_place: Floats
    """log10 of a unit in each value's last place, or -inf if the value is taken as exact."""
    from_below: Floats
    """The same for a smaller number that rounds up to the value: 0.99955 to 4 digits is 0.9996, and not 1."""
    significant: int
    """The most significant digits that any value shows."""
    description: str


def _each(numbers: Iterable[int]) -> Floats:
    return np.fromiter(numbers, dtype=np.float64)


def printing_of(values: Sequence[Decimal], texts: Sequence[str]) -> Printing:
    """Give each value the coarser of the table's most decimals and its most significant digits."""
    context = decimal_context(_NEIGHBOUR_DIGITS)
    finite, zero = (_each(map(test, values)).astype(bool) for test in (Decimal.is_finite, Decimal.is_zero))
    shown, tops = finite & ~zero, _each(map(Decimal.adjusted, values))
    ends = _each(map(Decimal.adjusted, map(context.multiply, values, repeat(Decimal(0)))))  # 0 keeps the last place
    lengths = np.where(shown, tops - ends + 1, 0)
    significant, end = int(lengths.max()), min(0, int(ends[shown | zero].min(initial=0)))
    last_place = np.full(len(values), -math.inf)
    scientific = _each(map(bool, map(_EXPONENT.search, texts))).astype(bool)
    # A lone 0 or 0.5 says nothing of a format, and neither does 0.000e+00.
    lone = significant < 2 and end > (-1 if shown.sum() >= _CONVINCING else -2)
    if lone or (not shown.any() and scientific.any()):
        return Printing(last_place, last_place, significant, "no evident format")
    last_place[shown] = np.maximum(end, tops - significant + 1)[shown]
    if not (scientific & shown).any() or -end <= _MOST_DECIMALS:
        last_place[zero] = end if -end <= _MOST_DECIMALS or (ends[shown] == end).all() else -math.inf
    lower_tops = _each(map(Decimal.adjusted, map(context.next_minus, map(Decimal.copy_abs, values))))
    from_below = np.where(shown, np.maximum(end, lower_tops - significant + 1), last_place)
    # A spreadsheet's General format fills a width, so it gives fewer digits where it needs an exponent.
    widths = np.where(scientific, np.maximum(2, np.floor(np.log10(np.abs(tops) + 0.5)) + 1), 0)
    notations = np.unique(widths[shown])
    for notation in notations:
        members = np.flatnonzero(shown & (widths == notation))
        longest, finest = lengths[members].max(), ends[members].min()
        uses_all = ends[members] == finest if notation == 0 else lengths[members] == longest
        if len(notations) > 1 and 3 <= longest < _FULL and 2 * uses_all.sum() >= max(len(members), 2 * _CONVINCING):
            for places, firsts in ((last_place, tops), (from_below, lower_tops)):
                places[members] = np.maximum(places[members], np.maximum(finest, firsts[members] - longest + 1))
    fixed = 2 * (last_place[shown] == end).sum() >= shown.sum()
    description = counted(-end, "decimal") if fixed else counted(significant, "significant digit")
    return Printing(last_place, from_below, significant, description)
