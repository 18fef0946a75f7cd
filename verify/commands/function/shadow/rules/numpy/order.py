"""Sorting and searching."""

import operator
from typing import Any

import numpy as np

from ...arrays import (
    Array,
    as_array,
    floats_of,
    listed,
)
from ...numbers import COPY, Traced, step
from ...ordering import by_order, sorted_truths
from ...trace import name_of
from ..forms import Rule, Rules, meaning, on_floats, unfollowed
from .moving import CORE, methods, unless_exact


def _sort(function: Rule, values: Any, *arguments: Any, **options: Any) -> None:
    """Sort or partition in place. The float of each rank is paired with the truth of that rank."""
    position = int(name_of(function) == "partition")
    axis = arguments[position] if len(arguments) > position else options.get("axis", -1)
    function(floats := floats_of(values), *arguments, **options)
    rows, rounded = np.moveaxis(np.asarray(values), axis, -1), np.moveaxis(floats, axis, -1)
    for index in np.ndindex(rows.shape[:-1]):
        row, places = rounded[index], np.argsort(rounded[index], kind="stable")
        for place, (cell, true) in zip(places, sorted_truths(listed(rows[index])), strict=True):
            same = true is cell.true and (cell.rounded == row[place] or type(true) is float)
            rows[index][place] = cell if same else step(COPY, row[place], true, (cell,))


def _by_order(function: Rule, values: Any, /, *arguments: Any, **options: Any) -> Any:
    values = as_array(values)

    def on(numbers: Any) -> Any:
        return function(numbers.reshape(values.shape), *arguments, **options)

    return by_order(listed(values), on, on(floats_of(values)), f"`{name_of(function)}`")


def _searchsorted(function: Rule, a: Any, v: Any, side: str = "left", sorter: Any = None) -> Any:
    by_floats, a, v = on_floats(function, a, v, side, sorter), as_array(a), as_array(v)

    def on(ranks: Any) -> Any:
        return function(ranks[: a.size], ranks[a.size :].reshape(v.shape), side, sorter)

    return by_order(listed(a) + listed(v), on, by_floats, "`searchsorted`")


def interpolated(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, knots, heights = as_array(x), listed(as_array(xp)), listed(as_array(fp))
    if not all(map(operator.le, knots, knots[1:])):
        unfollowed("interp", "points that do not rise")

    def height(point: Traced, k: int) -> Any:
        if point != point:
            return point
        if k < 0 or point == knots[k] or k == len(knots) - 1:
            beyond = left if k < 0 else None if point == knots[k] else right
            return heights[max(k, 0)] if beyond is None else beyond
        return heights[k] + (heights[k + 1] - heights[k]) * (point - knots[k]) / (knots[k + 1] - knots[k])

    places = _searchsorted(np.ndarray.searchsorted, as_array(xp), x.ravel(), "right") - 1
    return np.fromiter(map(height, listed(x), places), object, x.size).reshape(x.shape)[()]


def _unique(function: Rule, values: Any, /, *arguments: Any, **options: Any) -> Any:
    """Decline numpy's hash table for floats, so that it sorts them."""
    return NotImplemented if type(values) is Array else function(values, *arguments, **options)


def _monotonicity(_: Rule, values: Any) -> int:
    steps = np.diff(as_array(values))
    return 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0


RULES: Rules = {
    "numpy": {
        methods("sort partition"): unless_exact(_sort),
        methods("argsort argpartition argmax argmin") + " lexsort": unless_exact(_by_order),
        methods("searchsorted"): unless_exact(_searchsorted),
    },
    f"{CORE}.multiarray": {"interp interp_complex": meaning(interpolated), "_monotonicity": _monotonicity},
    f"{CORE}._multiarray_umath": {"_unique_hash": _unique},
}
