"""Chooses the period and the frequencies of an inversion, and raises them until its brackets are narrow enough."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Floats
from ..numbers.brackets import QUICK, Bracket, Effort
from .inversion import REACH, Inversion
from .spectra import Grid

_FIRST_FREQUENCIES = 2**12
_SAFETY = 0.8
_CAUTION = 2
_QUICK_ROUNDS, _MOST_ROUNDS = 3, 7
_MOST_DAMPING = 64


class Reading(NamedTuple):
    bracket: Bracket
    at: fmpq
    """The amount at which the inversion's error decides the bracket's width."""
    order: int
    """0 if that is the cdf's error, and 1 if the shortfall's."""


Inverter: TypeAlias = Callable[[Grid], Inversion]
Reader: TypeAlias = Callable[[Inversion], Sequence[Reading]]


def period_for(amount: fmpq) -> fmpq:
    """Return the least power of two whose bounds reach this amount."""
    least = amount / REACH
    period = fmpq(2) ** (least.p.bit_length() - least.q.bit_length())
    return period if period >= least else 2 * period


def refined(invert: Inverter, read: Reader, period: fmpq, effort: Effort, furthest: int) -> list[Bracket]:
    """Return what is read from inversions of at least this period, which are as good as the effort allows.

    Each inversion tells which error is at fault. More frequencies cure blur, more damping cures aliasing, and a longer
    period magnifies rounding errors less. A prospect is for `furthest` frequencies, the most of any effort.
    """
    damping = math.ceil(2 - math.log(max(effort.width, 1e-12)))
    first = min(_FIRST_FREQUENCIES, effort.frequencies)
    grid, best = Grid(period * (2 if effort.width < 2e-6 else 1), first, damping), None
    for _ in range(_QUICK_ROUNDS if effort.frequencies <= QUICK.frequencies else _MOST_ROUNDS):
        inversion = invert(grid)
        readings = read(inversion)
        found = [reading.bracket for reading in readings]
        best = found if best is None else list(map(Bracket.narrowed, best, found))
        if not (wanting := [i for i, bracket in enumerate(best) if bracket.width > effort.width]):
            break
        counts = [grid.frequencies << k for k in range((effort.frequencies // grid.frequencies).bit_length())]
        noise, aliasing, blur = _forecast(inversion, [readings[i] for i in wanting], [*counts, furthest])
        del inversion
        scale = np.array([_spread(found[i]) for i in wanting]) / (noise + aliasing + blur[0])
        widths = scale * (noise + blur[:-1])
        for i, width in zip(wanting, (scale * (noise + blur[-1])).tolist(), strict=True):
            best[i] = best[i]._replace(prospect=_CAUTION * width)
        futile = effort.every and (widths[-1] > effort.width).any()
        count = _enough(counts, widths, 0 if futile else effort.width)
        excess = scale * aliasing / np.maximum(effort.width / 4, widths[counts.index(count)] / 4)
        more = math.ceil(math.log(min(1e9, excess.max(where=excess > 1, initial=1))))
        noisy = ((widths[-1] > _SAFETY * effort.width) & (noise > 4 * blur[-2])).any()
        factor = 2 if noisy and grid.period < 16 * period and 2 * count <= min(effort.frequencies, 2**18) else 1
        better = Grid(grid.period * factor, count * factor, min(_MOST_DAMPING, grid.damping + more))
        if better == grid:
            break
        grid = better
    assert best is not None
    return best


def _forecast(
    inversion: Inversion, readings: Sequence[Reading], counts: Sequence[int]
) -> tuple[Floats, Floats, Floats]:
    noise, aliasing, blur = np.empty(len(readings)), np.empty(len(readings)), np.empty((len(counts), len(readings)))
    for order in {reading.order for reading in readings}:
        own = [i for i, reading in enumerate(readings) if reading.order == order]
        noise[own], aliasing[own], blur[:, own] = inversion.forecast([readings[i].at for i in own], order, counts)
    return noise, aliasing, blur


def _enough(counts: Sequence[int], widths: Floats, wanted: float) -> int:
    """Return the frequencies for every bracket that can reach the width. The others get only what is quick."""
    needed = counts[0]
    for column in widths.T:
        reached = np.flatnonzero(column <= _SAFETY * wanted)
        if len(reached) or column[-1] <= wanted:
            needed = max(needed, counts[min(max(1, reached[0]), len(counts) - 1) if len(reached) else -1])
        else:
            quick = [i for i, count in enumerate(counts) if count <= QUICK.frequencies]
            needed = max([needed, *(counts[i] for i in quick[1:] if not column[i] > 0.7 * column[i - 1])])
    return needed


def _spread(bracket: Bracket) -> float:
    """Return the half-width over the middle, which is finite even where the bracket reaches down to 0."""
    if bracket.lower is None or bracket.upper is None or not arb(bracket.upper).is_finite():
        return math.inf
    return float(arb(bracket.upper - bracket.lower) / (bracket.upper + bracket.lower))
