"""Joining what a method of pandas really returns to the truth that a formula gives."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, as_array, data, floats_of, holds, is_floats, is_traced, listed, merge
from ...numbers import FLOATS, Traced, given
from ...tables import CONTAINERS, Table, columns_of, floats_in, has_floats, ledger, like_column, mapped, traced
from ...trace import CURRENT, escape
from ...truths import routine
from ..forms import Rule, check_call, in_truth, on_floats

_ROUNDING = 1e-7  # a larger difference between two ways to compute a statistic of harmless numbers is not rounding
_INERT = {"out": None, "dtype": None, "engine": None, "engine_kwargs": None, "inplace": False, "keepdims": False}


def numbers(column: Any) -> Any:
    """Return one of pandas' columns as an `Array` if it has floats, and otherwise as it is."""
    if not isinstance(column, np.ndarray):
        if column.dtype.kind == "f" or (column.dtype.kind in "iu" and column.isna().any()):
            return traced(floats_in(column))
        return column.to_numpy() if column.dtype.kind in "biu" and not column.isna().any() else column
    found = traced(column)
    if column.dtype == object and all(isinstance(z, (int, np.integer, *FLOATS)) or z is None for z in column):
        return as_array(found.tolist()) if is_traced(found) else found
    return found


def _merged(name: str, truth: Any, floats: Any) -> Any:
    own = np.asarray(floats_of(as_array(truth)))
    if CURRENT.get().faithful and own.shape == np.shape(floats) and (np.isnan(floats) & np.isfinite(own)).any():
        escape(f"gets a missing value from `{name}` where its exact form gives a number")
    if own.shape == np.shape(floats):
        known = np.isfinite(own) & np.isfinite(floats)
        gaps = np.abs(own - floats)[known] - _ROUNDING * np.abs(own[known])
        ledger().disagreement = max(ledger().disagreement, gaps.max(initial=0))
    return merge(as_array(truth) if np.ndim(floats) else listed(truth)[0], floats, routine(name, "sum"))


def _whole(name: str, truth: Any) -> Any:
    if not is_traced(truth):
        return truth
    with in_truth(name):
        return (
            int(truth)
            if truth.is_integer()
            else escape(f"gets whole numbers from `{name}` where the true ones are not")
        )


def filled(name: str, truths: list[Any], real: Any) -> Table:
    """Return a real result with tickets, given the truth of each column."""
    held = mapped(real, lambda floats: floats)
    columns = columns_of(held)
    if len(truths) != len(columns) or any(len(a) != len(b) for a, b in zip(truths, columns, strict=True)):
        escape(f"gets a result of another shape from `{name}` than its exact form gives")
    for truth, column in zip(truths, columns, strict=True):
        if column.dtype.kind == "f":
            tickets = np.array(ledger().tickets(listed(_merged(name, truth, floats_in(column)))))
            column[:] = like_column(column, tickets)
        elif isinstance(column, np.ndarray) and column.dtype == object:
            for i, (true, value) in enumerate(zip(truth, column, strict=True)):
                if (isinstance(value, FLOATS) and value == value) or is_traced(true):
                    column[i] = type(value)(*ledger().tickets([_merged(name, true, value)]))
        elif column.dtype.kind in "biu":
            known = ~np.asarray(pd.isna(column))
            whole = [_whole(name, z) for z, is_known in zip(truth, known, strict=True) if is_known]
            column[known] = np.array(whole, getattr(column.dtype, "numpy_dtype", column.dtype))
    return Table(held)


def joined(name: str, truth: Any, real: Any) -> Any:
    """Return a real result, be it a number or a table, with its truth: a number, a table, or a list of columns."""
    if isinstance(real, pd.Series | pd.DataFrame | pd.Index):
        if type(truth) is Table:
            if not all(map(_same_keys, getattr(truth.held, "axes", ()), getattr(real, "axes", ()))):
                escape(f"gets a result with other keys from `{name}` than its exact form gives")
            truth = [*map(numbers, columns_of(truth.held))]
        return filled(name, truth, real)
    if is_floats(real):
        return _merged(name, truth, real)
    if type(truth) is Traced and isinstance(real, np.integer):
        return type(real)(_whole(name, truth))
    if type(truth) is Array or holds(truth, is_traced):
        escape(f"gets a value of type {type(real).__name__} from `{name}` in place of a float")
    return real if isinstance(truth, int | np.integer) and truth == real else truth


def _same_keys(first: Any, second: Any) -> bool:
    return bool(first.equals(second) or first.tolist() == second.tolist())


def relevant(options: dict[str, Any]) -> dict[str, Any]:
    """Return options without those that are at a value which changes nothing."""
    return {key: value for key, value in options.items() if key not in _INERT or value is not _INERT[key]}


def real_result(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    return on_floats(getattr(table.floats(), name), *arguments, **options)


def method(formula: Callable[..., Any], *, keeps_ints: bool = False) -> Rule:
    """Return the rule for a method whose floats are pandas' own. The formula gets those, the table and the options.

    With `keeps_ints`, the method cannot overflow, and is left alone where it has nothing to do with floats.
    """

    def rule(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
        if options.get("inplace"):
            table.held._update_inplace(rule(table, name, *arguments, **options | {"inplace": False}).held)
            return None
        real, options = real_result(table, name, *arguments, **options), relevant(options)
        exact = not has_floats(table.held) and not (
            has_floats(real) if isinstance(real, CONTAINERS) else is_floats(real)
        )
        exact = exact and not holds((arguments, options), is_traced)
        if exact and (keeps_ints or not any(column.dtype.kind in "iu" for column in columns_of(table.held))):
            return traced(real)
        check_call(formula, name, real, table, *arguments, **options)
        with in_truth(name):
            truth = formula(real, table, *arguments, **options)
        return joined(name, truth, real)

    return rule


def checked(rule: Rule, table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    """Apply a rule. If pandas' floats are far from the formula's, make sure that the two mean the same.

    Either pandas has lost digits, or the rule is not right for this call. On harmless numbers only the latter shows.
    """
    book = ledger()
    outer, book.disagreement = book.disagreement, 0.0
    try:
        result = rule(table, name, *arguments, **options)
        if book.disagreement and not options.get("inplace") and not holds((arguments, options), _is_users):
            book.disagreement = 0.0
            with CURRENT.get().following(floats=True):
                rule(
                    _harmless(table), name, *map(_harmless, arguments), **{k: _harmless(v) for k, v in options.items()}
                )
            if book.disagreement > _ROUNDING:
                escape(f"calls `{name}` in a way that means something else than its exact form")
    finally:
        book.disagreement = outer
    return result


def _is_users(value: Any) -> bool:
    return callable(value) and type(value) is not Table


def _harmless(table: Any) -> Any:
    """Return a table of the same build, whose numbers are the tickets themselves. Other numbers become exact."""
    if type(table) is not Table:
        return data(floats_of(table)) if holds(table, lambda value: type(value) in (Traced, Array)) else table

    def swapped(held: Any) -> Any:
        book = ledger()
        return mapped(
            held, lambda ts: [t if t != t or book.number(t).rounded == t else book.tickets([given(t)])[0] for t in ts]
        )

    if (rebuild := table.rebuild) is None:
        return Table(swapped(table.held))
    result = Table(rebuild(swapped), lambda convert: rebuild(lambda held: convert(swapped(held))))
    vars(result)["decay"] = vars(table).get("decay")
    return result
