"""How short a table was printed, from its own digits.

A value's own last digit will not do, since most systems drop trailing zeros: 0.25 beside 0.117346 has six decimals.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from truedigits.algorithms.arithmetic import Floats
from truedigits.algorithms.text import counted

_MOST_DECIMALS = 20
"""Past this, a zero among values with unequal decimals was computed as zero, and not rounded to it."""
_CONVINCING = 5  # values that use every digit of a notation, before it counts as a format of its own
_FULL = 15


@dataclass(frozen=True)
class Printing:
    last_place: Floats
    """log10 of a unit in each value's last place, or -inf if the value is taken as exact."""
    from_below: Floats
    """The same for a smaller number that rounds up to the value: 0.99955 to 4 digits is 0.9996, and not 1."""
    significant: int
    """The most significant digits that any value shows."""
    description: str


def printing_of(values: Sequence[Decimal], texts: Sequence[str]) -> Printing:
    """Give each value the coarser of the table's most decimals and its most significant digits."""
    shown = np.array([value.is_finite() and bool(value) for value in values])
    zero = np.array([value.is_zero() for value in values])
    ends = np.array([int(value.as_tuple().exponent) if value.is_finite() else 0 for value in values], dtype=float)
    tops = np.array([value.adjusted() if value.is_finite() else 0 for value in values], dtype=float)
    lengths = np.where(shown, tops - ends + 1, 0)
    significant, end = int(lengths.max()), min(0, int(ends[shown | zero].min(initial=0)))
    last_place = np.full(len(values), -math.inf)
    scientific = np.array(["e" in text.lower() for text in texts])
    # A lone 0 or 0.5 says nothing of a format, and neither does 0.000e+00.
    lone = significant < 2 and end > (-1 if shown.sum() >= _CONVINCING else -2)
    if lone or (not shown.any() and scientific.any()):
        return Printing(last_place, last_place, significant, "no evident format")
    last_place[shown] = np.maximum(end, tops - significant + 1)[shown]
    if not (scientific & shown).any() or -end <= _MOST_DECIMALS:
        last_place[zero] = end if -end <= _MOST_DECIMALS or (ends[shown] == end).all() else -math.inf
    lower_tops = tops - [not any(digits[1:]) and digits[:1] == (1,) for _, digits, _ in map(Decimal.as_tuple, values)]
    from_below = np.where(shown, np.maximum(end, lower_tops - significant + 1), last_place)
    # A spreadsheet's General format fills a width, so it gives fewer digits where it needs an exponent.
    notations: dict[int, list[int]] = defaultdict(list)
    for i in np.flatnonzero(shown).tolist():
        notations[max(2, len(str(abs(int(tops[i]))))) if scientific[i] else 0].append(i)
    for notation, members in notations.items():
        longest, finest = lengths[members].max(), ends[members].min()
        uses_all = ends[members] == finest if notation == 0 else lengths[members] == longest
        if len(notations) > 1 and 3 <= longest < _FULL and 2 * uses_all.sum() >= max(len(members), 2 * _CONVINCING):
            for places, firsts in ((last_place, tops), (from_below, lower_tops)):
                places[members] = np.maximum(places[members], np.maximum(finest, firsts[members] - longest + 1))
    fixed = 2 * (last_place[shown] == end).sum() >= shown.sum()
    description = counted(-end, "decimal") if fixed else counted(significant, "significant digit")
    return Printing(last_place, from_below, significant, description)
