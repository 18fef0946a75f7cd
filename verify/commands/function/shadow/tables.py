"""What stands for an object of pandas: the same object, with tickets in place of its floats.

Nothing reaches that object but through `rules.pandas`, which says what each method means.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, MappingView, Set
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from .arrays import (
    ROUNDED,
    Array,
    StandIn,
    array_of,
    as_array,
    data,
    floats_of,
    is_floats,
    is_rounded,
    like_tuple,
    listed,
)
from .complexes import Complex
from .ledger import Ledger
from .numbers import FLOATS, Traced, Unknown, given
from .trace import CURRENT, escape

CONTAINERS = (pd.Series, pd.DataFrame, pd.Index, ExtensionArray)
ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor")
_SPECIAL_METHODS = (
    *(f"{form}{name}" for name in ARITHMETIC for form in ("", "r", "i")),
    *("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert", "round"),
    *("setitem", "delitem", "iter", "reversed", "contains", "call", "bool"),
)
Convert = Callable[[list[Any]], Any]
"""Takes the floats of a column, and returns as many."""


def ledger() -> Ledger:
    found: Ledger = CURRENT.get().hooks.ledger
    return found


class Table(StandIn):
    held: Any
    rebuild: Callable[[Callable[[Any], Any]], Any] | None
    """For groups and windows: makes the same ones over something else that is derived from their table."""
    __hash__ = None  # type: ignore[assignment]
    __pandas_priority__ = 10_000

    def __init__(self, held: Any, rebuild: Any = None) -> None:
        vars(self).update(held=held, rebuild=rebuild)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__array"):
            raise AttributeError(name)
        return CURRENT.get().hooks.table_attribute(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.held, name, labelled(value) if name in ("index", "columns", "name") else ticketed(value))

    def __getitem__(self, key: Any) -> Any:
        return self.__getattr__("__getitem__")(key)

    def __len__(self) -> int:
        return len(self.held)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return CURRENT.get().call_ufunc(ufunc, method, *inputs, **options)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """Serve as an index or a mask."""
        return np.asarray(self.plain(), dtype)

    def __repr__(self) -> str:
        return repr(self.floats() if CURRENT.get().is_message() else self.plain())

    def __deepcopy__(self, memo: object) -> "Table":
        return Table(self.held.copy())

    def __copy__(self) -> "Table":
        return Table(self.held.copy())

    def plain(self) -> Any:
        """Return the object itself, if it has no floats."""
        return escape("hands a table with floats to code that is not followed") if has_floats(self.held) else self.held

    def floats(self) -> Any:
        return self.rebuild(_floats) if self.rebuild else _floats(self.held)

    def array(self) -> Any:
        return self.exported(np.asarray(self.held))

    def exported(self, values: Any) -> Any:
        """Return pandas' own array as traced numbers. If that is a view, the copy cannot be written to."""
        if isinstance(values, np.ndarray) and (array := ledger().export_of(values)) is not None:
            return array
        array = traced(values)
        if array is not values and any(np.may_share_memory(values, c) for c in columns_of(self.held)):
            array.flags.writeable = False
            ledger().exported(array, values)
        return array

    def parts(self) -> list[Any]:
        return [traced(floats_in(c) if c.dtype.kind == "f" else np.asarray(c)) for c in columns_of(self.held)]


def _forwarded(name: str) -> Callable[..., Any]:
    return lambda self, *arguments, **options: self.__getattr__(name)(*arguments, **options)


for _name in _SPECIAL_METHODS:
    setattr(Table, f"__{_name}__", _forwarded(f"__{_name}__"))


def columns_of(held: Any) -> list[Any]:
    """Return the arrays in which an object keeps its values, and no copies of them."""
    if isinstance(held, pd.DataFrame):
        return [held._get_column_array(i) for i in range(held.shape[1])]  # type: ignore[operator]
    if isinstance(held, pd.Series | pd.Index):
        return [held._values]  # type: ignore[union-attr]
    return [held] if isinstance(held, ExtensionArray | np.ndarray) else []


def _is_inexact(value: Any) -> bool:
    return is_rounded(value) and value == value


def has_floats(held: Any) -> bool:
    """Whether an object has floats among its values, other than NaNs that mark missing text."""
    if not isinstance(held, CONTAINERS):
        return True
    for column in columns_of(held):
        values = np.asarray(column.categories) if isinstance(column, pd.Categorical) else column
        if values.dtype.kind in "fc" or (values.dtype == object and any(map(_is_inexact, values))):
            return True
    return False


def floats_in(column: Any) -> Any:
    """Return a copy of a column of numbers as floats, with NaN for what is missing."""
    return column.astype(float) if isinstance(column, np.ndarray) else column.to_numpy(float, True, np.nan)


def like_column(column: Any, floats: Any) -> Any:
    """Return floats as the kind of array that a column is. In a nullable one, a NaN need not be missing."""
    return floats if isinstance(column, np.ndarray) else type(column)(floats, column._mask & np.isnan(floats))


def _converted(values: Any, convert: Convert) -> Any:
    if not isinstance(values, np.ndarray):
        if type(values) is pd.arrays.NumpyExtensionArray:
            return type(values)(_converted(np.asarray(values), convert))
        if values.dtype == "Float64":
            return like_column(values, _converted(floats_in(values), convert))
        if values.dtype.kind in "fc":
            escape(f"has a column of type {values.dtype}, where only float64 is followed")
        return values.copy()
    result = values.copy("K")
    if values.dtype == np.float64:
        result[...] = np.array(convert(list(values.flat)), float).reshape(values.shape)
    elif values.dtype.kind in "fc":
        escape(f"has a column of type {values.dtype}, where only float64 is followed")
    elif values.dtype == object:
        places = [i for i, item in enumerate(values.flat) if isinstance(item, FLOATS)]
        for i, new in zip(places, convert([values.flat[i] for i in places]), strict=True):
            result.flat[i] = type(values.flat[i])(new)
    return result


def mapped(held: Any, convert: Convert) -> Any:
    """Return a copy with other floats. It keeps pandas' blocks and their layout, which decide the order of a sum."""
    kind: Any = pd.Index
    if isinstance(held, pd.Series | pd.DataFrame):
        manager = held._mgr.apply(lambda values: _converted(values, convert))
        return held._constructor_from_mgr(manager, manager.axes).__finalize__(held)  # type: ignore[operator]
    if isinstance(held, pd.Index) and not isinstance(held, pd.MultiIndex) and has_floats(held):
        return kind(_converted(columns_of(held)[0], convert), dtype=held.dtype, name=held.name)
    return _converted(held, convert) if isinstance(held, ExtensionArray | np.ndarray) else held


def _numbers(floats: list[Any]) -> list[Traced]:
    return [*map(ledger().number, floats)]


def _floats(held: Any) -> Any:
    return mapped(held, lambda floats: [*map(ROUNDED, _numbers(floats))])


def as_labels(floats: list[Any]) -> list[float]:
    """Turn tickets into labels."""
    return [*map(ledger().label, _numbers(floats))]


def traced(value: Any) -> Any:
    """Return what pandas gives as the run's own values."""
    if isinstance(value, FLOATS):
        return ledger().number(value)
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return np.fromiter(map(traced, value.flat), object, value.size).reshape(value.shape)
        if value.dtype != np.float64 and is_rounded(value):
            escape(f"takes an array of type {value.dtype} from a table")
        return array_of(_numbers(list(value.flat)), value) if value.dtype == np.float64 else value
    if isinstance(value, list | tuple):
        return like_tuple(value, [*map(traced, value)])
    if isinstance(value, dict):
        return {traced(key): traced(item) for key, item in value.items()}
    if isinstance(value, Iterator):
        return map(traced, value)
    return Table(value) if _has_values(value) else value


def _has_values(value: Any) -> bool:
    """Whether a value is one of pandas' containers, or a way into one, such as `loc` or `dt`."""
    kind = type(value)
    if isinstance(value, CONTAINERS):
        return True
    return kind.__module__.startswith("pandas") and kind.__name__.endswith(
        ("Indexer", "Properties", "Methods", "Accessor", "GroupBy", "Resampler")
    )


def _for_pandas(value: Any, convert: Callable[[list[Traced]], Any], held: Callable[[Any], Any]) -> Any:
    def inner(item: Any) -> Any:
        return _for_pandas(item, convert, held)

    kind = type(value)
    if kind is Table:
        return held(value.held)
    if kind is Traced or kind is Complex:
        (found,) = convert([value])
        return value.rounded if type(value.rounded) is int and value.is_exact else _in_type(value.rounded, found)
    if kind is Array:
        values = np.empty_like(np.asarray(value), dtype=float)
        values[...] = np.array(convert(listed(value)), float).reshape(value.shape)
        return values
    if isinstance(value, Unknown) or is_floats(value):
        as_array(value)  # which ends the run, with the reason
    if isinstance(value, np.ndarray) and value.dtype == object:
        return np.fromiter(map(inner, value.flat), object, value.size).reshape(value.shape)
    if isinstance(value, list | tuple):
        return like_tuple(value, [*map(inner, value)])
    if isinstance(value, Mapping):
        return {labelled(key): inner(item) for key, item in value.items()}
    if isinstance(value, Iterator | MappingView | Set) or kind.__name__ == "deque":
        return [*map(inner, value)]
    if isinstance(value, slice):
        return slice(*map(labelled, (value.start, value.stop, value.step)))
    if callable(value) and not isinstance(value, type) and not kind.__module__.startswith("pandas"):
        return callback(value, inner)
    if dataclasses.is_dataclass(value) and not isinstance(value, type) and not kind.__module__.startswith("pandas"):
        return {field.name: inner(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if not isinstance(value, type) and not CURRENT.get().hooks.is_inert(value):
        escape(f"puts a value of type {kind.__name__} in a table")
    return CURRENT.get().hooks.original(value)


def _in_type(like: Any, value: float) -> Any:
    return np.float64(value) if isinstance(like, np.generic) else value


def ticketed(value: Any) -> Any:
    """Return a value for pandas to store."""
    return _for_pandas(value, ledger().tickets, lambda held: held)


def labelled(value: Any) -> Any:
    """Return a value for pandas to compare."""

    def labels(cells: list[Traced]) -> list[float]:
        return [*map(ledger().label, cells)]

    return _for_pandas(value, labels, lambda held: mapped(held, as_labels) if has_floats(held) else held)


def callback(function: Any, convert: Callable[[Any], Any]) -> Callable[..., Any]:
    """Return a function for pandas to call, which hands the user's function traced values."""

    def call(*arguments: Any, **options: Any) -> Any:
        return convert(CURRENT.get().hooks.callee(function)(*traced(arguments), **traced(options)))

    call.__name__ = getattr(function, "__name__", "function")
    return call


def adopted(value: Any) -> Any:
    """Return plain floats and tables as inputs."""
    if type(value) is dict:
        return {key: adopted(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(adopted, value))
    if not isinstance(value, CONTAINERS):
        return data(value)
    if not type(value).__module__.startswith("pandas"):
        return Unknown(f"uses a `{type(value).__name__}`, a subclass of a table, which is not followed")
    keys = [*getattr(value, "axes", ()), *(c.categories for c in columns_of(value) if isinstance(c, pd.Categorical))]
    for key in keys:
        for level in getattr(key, "levels", [key]):
            mapped(level, lambda floats: [ledger().label(given(z)) for z in floats])
    return Table(mapped(value, lambda floats: ledger().tickets(listed(data(np.array(floats, float))))))


def same_floats(table: Table, live: Any) -> bool:
    return type(table.held) is type(live) and isinstance(live, CONTAINERS) and bool(floats_of(table).equals(live))
