"""Arithmetic on tables. pandas aligns the operands, and numpy's ufuncs find each column's truth."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, as_array, as_arrays, floats_of, holds, is_floats, is_traced, merge
from ...numbers import given
from ...tables import ARITHMETIC, Table, columns_of, has_floats, ledger, traced
from ...trace import escape, followed, name_of
from ...ufuncs import call_ufunc, check_integers, nonzero
from ..forms import Rule, on_floats, unfollowed
from ..numpy.order import interpolated
from .results import filled, method, numbers

_UFUNCS = {
    **{"add": np.add, "sub": np.subtract, "subtract": np.subtract, "mul": np.multiply, "multiply": np.multiply},
    **{"truediv": np.divide, "div": np.divide, "divide": np.divide, "floordiv": np.floor_divide},
    **{"mod": np.remainder, "pow": np.power, "and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor},
    **{"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal},
    **{"eq": np.equal, "ne": np.not_equal},
    **{"neg": np.negative, "pos": np.positive, "abs": np.absolute, "invert": np.invert},
}


def spread(value: Any, like: Any, axis: Any = "columns") -> list[Any]:
    """Return an operand's values for each column of a result, aligned as pandas aligns them."""
    count, down = len(columns_of(like)), like.ndim == 1 or axis in (0, "index")
    if type(value) is Table and isinstance(held := value.held, pd.Series | pd.DataFrame) and hasattr(like, "index"):
        if isinstance(held, pd.DataFrame):
            held = held if held.columns.equals(like.columns) else held.reindex(columns=like.columns)
            return [*map(numbers, columns_of(_aligned(held, like.index)))]
        (column,) = map(numbers, columns_of(_aligned(held, like.index if down else like.columns)))
        return [column] * count if down else list(column)
    if type(value) is Table:
        (value,) = map(numbers, columns_of(value.held))
    if not isinstance(value, list | tuple | np.ndarray | range | pd.api.extensions.ExtensionArray):
        return [value] * count
    array: Any = value if hasattr(value, "dtype") else followed(np.asarray)(value)
    if array.ndim == 2:
        return list(followed(np.broadcast_to)(array, like.shape).T)
    return [array] * count if down or not array.ndim else list(array)


def _aligned(held: Any, index: Any) -> Any:
    if held.index.equals(index):
        return held
    if held.index.nlevels < index.nlevels:
        (level,) = held.index.names
        return held.reindex(index, level=level)
    return held.reindex(index)


def _is_numeric(value: Any) -> bool:
    return is_traced(value) or np.asarray(value).dtype.kind in "biu"


def _column(ufunc: Any, operands: list[Any], real: Any) -> Any:
    """Return the truth of one column of a result."""
    if real.dtype.kind != "f" and not holds(operands, is_traced):
        if real.dtype.kind in "iu" and all(map(_is_numeric, operands)):
            real = np.asarray(real)
            check_integers(ufunc, real, *operands)
        return real
    if ufunc is np.divide and all(
        pd.api.types.is_timedelta64_dtype(pd.Series(z)) for z in operands if not is_traced(z)
    ):
        spans = [pd.Series(z).to_numpy("timedelta64[ns]") for z in operands if not is_traced(z)]
        if len(spans) == 2:
            operands = [followed(np.where)(np.isnat(z), given(math.nan), z.astype(np.int64)) for z in spans]
    if not all(map(_is_numeric, operands)):
        if real.dtype.kind == "b" and any(z is None or isinstance(z, str) for z in operands):
            return real
        escape(f"takes `{name_of(ufunc)}` of floats and values that are no numbers")
    if real.dtype.kind == "b" and ufunc.__name__.startswith("bitwise"):
        escape("combines floats as if they were truth values")
    operands = [z if real.dtype.kind == "b" else as_array(z) for z in operands]
    return followed(np.broadcast_to)(call_ufunc(ufunc, "__call__", *operands), len(real))


def _elementwise(ufunc: Any, operands: Any, real: Any, axis: Any = "columns", fill: Any = None) -> Any:
    if not isinstance(real, pd.Series | pd.DataFrame | pd.Index):  # as from an index or one of pandas' arrays
        if not holds(operands, lambda z: has_floats(z.held) if type(z) is Table else is_traced(z)) and not is_floats(
            real
        ):
            return traced(real)
        return call_ufunc(ufunc, "__call__", *map(as_arrays, operands))
    rows = [list(row) for row in zip(*(spread(operand, real, axis) for operand in operands), strict=True)]
    if fill is not None:
        rows = [_completed(first, second, fill) for first, second in rows]
    return filled(name_of(ufunc), [_column(ufunc, *pair) for pair in zip(rows, columns_of(real), strict=True)], real)


def _completed(first: Any, second: Any, fill: Any) -> list[Any]:
    """Fill in a value that is missing on one side only."""
    gaps = [call_ufunc(np.isnan, "__call__", side) for side in (first, second)]
    return [
        followed(np.where)(gap & (gaps[0] ^ gaps[1]), fill, side)
        for gap, side in zip(gaps, (first, second), strict=True)
    ]


def table_ufunc(ufunc: Any, /, *inputs: Any, **options: Any) -> Any:
    if ufunc is np.matmul:
        return _product(on_floats(ufunc, *inputs), *inputs)
    if options:
        if options.get("out") is not None and not holds(options["out"], lambda z: type(z) is Table):
            return call_ufunc(ufunc, "__call__", *map(as_arrays, inputs), **options)
        unfollowed(name_of(ufunc), "a table and options")
    return _elementwise(ufunc, inputs, on_floats(ufunc, *inputs))


def _operator(
    table: Table, name: str, /, *other: Any, axis: Any = "columns", fill_value: Any = None, **options: Any
) -> Any:
    if len(other) > 1 or options.keys() - {"other", "level"}:
        unfollowed(name, "these arguments")
    other, word = (options.pop("other"),) if "other" in options else other, name.strip("_")
    reflected = word not in _UFUNCS
    options |= {} if axis == "columns" else {"axis": axis}
    options |= {} if fill_value is None else {"fill_value": fill_value}
    real = on_floats(getattr(table.floats(), name), *other, **options)
    if real is NotImplemented:
        return real
    operands = (*other, table) if reflected else (table, *other)
    return _elementwise(_UFUNCS[word[reflected:]], operands, real, axis, fill_value)


def _in_place(table: Table, name: str, other: Any) -> Table:
    result = getattr(table, f"__{name[3:]}")(other)
    if not isinstance(table.held, pd.Series | pd.DataFrame):
        return result  # type: ignore[no-any-return]
    table.held._inplace_method(None, lambda *_: result.held)  # type: ignore[operator]
    ledger().check_exports()
    return table


def _product(real: Any, left: Any, right: Any) -> Any:
    if type(left) is Table and type(right) is Table and hasattr(right.held, "reindex") and hasattr(left.held, "axes"):
        right = Table(_aligned(right.held, left.held.axes[-1]))
    arrays = [z.to_numpy() if type(z) is Table else z for z in (left, right)]
    truth = followed(np.dot)(*arrays)
    if isinstance(real, pd.DataFrame) and all(type(z) is Array for z in arrays) and np.may_share_memory(*arrays):
        real.iloc[:] = floats_of(truth)  # which copies of the two tables would not give
    if not hasattr(real, "index"):
        return merge(truth, real) if is_floats(real) else truth
    return filled("dot", list(truth.T) if truth.ndim == 2 else [truth], real)


def _dot(table: Table, name: str, other: Any) -> Any:
    real = on_floats(getattr(table.floats(), name), other)
    return _product(real, *((other, table) if name == "__rmatmul__" else (table, other)))


def _round(real: Any, table: Table, decimals: Any = 0) -> Any:
    places = decimals.to_dict() if type(decimals) is Table else decimals
    keys = table.held.columns if table.held.ndim == 2 else [None]
    found = []
    for key, column in zip(keys, columns_of(table.held), strict=True):
        digits: Any = places.get(key) if isinstance(places, dict) else places
        rounds = digits is not None and column.dtype.kind == "f"
        found.append(
            np.round(numbers(column), digits) if rounds else numbers(column) if has_floats(pd.Series(column)) else None
        )
    return [new if truth is None else truth for truth, new in zip(found, columns_of(real), strict=True)]


def _clip(real: Any, table: Table, lower: Any = None, upper: Any = None, axis: Any = "columns") -> Any:
    columns = spread(table, real)
    for bound, choose in ((lower, np.fmax), (upper, np.fmin)):
        if bound is not None:
            pairs = zip(map(as_array, columns), spread(bound, real, axis), strict=True)
            columns = [np.where(np.isnan(column), column, choose(column, limit)) for column, limit in pairs]
    return columns


def _diff(real: Any, table: Table, periods: int = 1, axis: Any = 0) -> Any:
    return table - table.shift(periods, axis=axis)


def _pct_change(real: Any, table: Table, periods: int = 1, *, fill_method: Any = "unset", axis: Any = 0) -> Any:
    pads = fill_method in ("pad", "ffill") or (fill_method == "unset" and pd.__version__.startswith("2."))
    if not pads and fill_method not in (None, "unset"):
        unfollowed("pct_change", "`fill_method`")
    table = table.ffill(axis=axis) if pads else table
    return table / table.shift(periods, axis=axis) - 1


def _interpolate(
    real: Any,
    table: Table,
    method: str = "linear",
    *,
    limit: Any = None,
    limit_direction: Any = None,
    limit_area: Any = None,
) -> Any:
    """The floats show which gaps are filled."""
    index = table.held.index
    if method not in ("linear", "index", "values", "time"):
        unfollowed("interpolate", f"the method {method!r}")
    places = (
        np.arange(len(index)) if method == "linear" else index.asi8 if hasattr(index, "asi8") else Table(index).array()
    )
    found = []
    for column, floats in zip(map(numbers, columns_of(table.held)), columns_of(real), strict=True):
        if floats.dtype.kind == "f" and (known := ~np.isnan(column)).any():
            column = column.copy()
            gaps = ~known & ~pd.isna(floats)
            column[gaps] = interpolated(places[gaps], places[known], column[known])
        found.append(column)
    return found


def _between(table: Table, name: str, left: Any, right: Any, inclusive: str = "both") -> Any:
    above = table >= left if inclusive in ("both", "left") else table > left
    return above & (table <= right if inclusive in ("both", "right") else table < right)


def _any_or_all(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    held = table.held
    if has_floats(held):
        held = held.copy()
        for column in columns_of(held):
            if is_floats(column):
                column[...] = np.where(np.isnan(column), np.nan, nonzero(numbers(column)))
            elif has_floats(pd.Series(column)):
                unfollowed(name, "floats among other objects")
    return traced(getattr(held, name)(*floats_of(arguments), **floats_of(options)))


_BINARY = [name for name in ARITHMETIC if name != "matmul"]
METHODS: dict[str, Rule] = {
    " ".join(f"{name} r{name} __{name}__ __r{name}__" for name in _UFUNCS): _operator,
    " ".join(f"__i{name}__" for name in _BINARY): _in_place,
    "dot __matmul__ __rmatmul__": _dot,
    "round __round__": method(_round, keeps_ints=True),
    "clip": method(_clip, keeps_ints=True),
    "diff": method(_diff),
    "pct_change": method(_pct_change),
    "interpolate": method(_interpolate, keeps_ints=True),
    "between": _between,
    "any all": _any_or_all,
}
