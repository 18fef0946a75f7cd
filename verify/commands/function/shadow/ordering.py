"""The order of many true values at once."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, fmpq

from .arrays import TRUE
from .numbers import Traced, counted
from .trace import CURRENT, escape
from .truths import order


def _clusters(cells: Sequence[Traced]) -> list[list[list[int]]] | None:
    """Return positions in rising order: clusters that the balls tell apart, each a list of runs known to be equal.

    Infinities are at the ends, and NaNs are left out. None means that some ball is not finite.
    """
    if any(type(cell) is not Traced for cell in cells):
        escape("orders complex numbers")
    truths = [*map(TRUE, cells)]
    finite = [i for i, true in enumerate(truths) if type(true) is not float]
    lows = highs = truths
    if any(type(truths[i]) is not fmpq for i in finite):
        if not all(arb(truths[i]).is_finite() for i in finite):
            return None
        lows, highs = [arb(true).lower() for true in truths], [arb(true).upper() for true in truths]
    counted(CURRENT.get(), len(cells))
    finite.sort(key=lambda i: cells[i].rounded)  # which leaves little for the slower comparisons to do
    finite.sort(key=lows.__getitem__)
    clusters: list[list[list[int]]] = []
    top = None
    for i in finite:
        if top is None or lows[i] > top:
            clusters.append([[i]])
        elif order(truths[clusters[-1][-1][0]], truths[i]) == 0:
            clusters[-1][-1].append(i)
        else:
            clusters[-1].append([i])
        top = highs[i] if top is None or highs[i] > top else top
    below, above = ([i for i, z in enumerate(truths) if type(z) is float and z == end] for end in (-np.inf, np.inf))
    return [*[[below]] * bool(below), *clusters, *[[above]] * bool(above)]


def sorted_truths(cells: Sequence[Traced]) -> list[tuple[Traced, Any]]:
    """Return each order statistic's truth, with the number that it most likely is. NaNs come last.

    An order statistic is continuous, so balls that overlap need not be told apart: their union holds each of theirs.
    """
    clusters = _clusters(cells)
    if clusters is None:
        return [(cell, arb.nan()) for cell in cells]
    found = []
    for cluster in clusters:
        members = [cells[i] for run in cluster for i in run]
        if len(cluster) == 1:
            found += [(cell, cell.true) for cell in members]
        else:
            union = reduce(arb.union, (arb(cell.true) for cell in members))
            found += [(cell, +union) for cell in members]  # no two are one object, which would mean that they are equal
    return found + [(cell, cell.true) for cell in cells if type(cell.true) is float and cell.true != cell.true]


def by_order(cells: Sequence[Traced], function: Callable[[Any], Any], by_floats: Any, subject: str) -> Any:
    """Decide something that depends only on the order of numbers, by calling a function on their true ranks.

    Where balls overlap, the outcome must be the same whether they are equal, rising or falling.
    """
    trace, clusters = CURRENT.get(), _clusters(cells)
    outcomes = []
    for slope in () if clusters is None else (0, 1, -1) if any(len(c) > 1 for c in clusters) else (0,):
        ranks = np.full(len(cells), np.nan)
        for rank, cluster in enumerate(clusters or ()):
            for place, run in enumerate(sorted(cluster, key=min)):
                ranks[run[0] if len(run) == 1 else run] = rank + slope * place / (2 * len(cluster))
        outcomes.append(function(ranks))
    if not outcomes or not all(_alike(*pair) for pair in pairwise(outcomes)):
        trace.doubted(subject)
        return by_floats
    if trace.choices is not None:
        trace.choices.append(np.asarray(outcomes[0]).tolist())
    if not _alike(outcomes[0], by_floats):
        trace.forked(f"{subject} is not the same in floats and in truth")
    return by_floats if trace.faithful else outcomes[0]


def _alike(first: Any, second: Any) -> bool:
    return bool(first.equals(second) if hasattr(first, "equals") else np.array_equal(first, second))
