"""The methods of pandas that move, choose or compare values, and compute none."""

import inspect
import re
from collections.abc import Callable
from functools import cache, reduce
from operator import or_
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import as_array, converted, floats_of, holds, is_floats, is_traced, listed
from ...numbers import Traced
from ...ordering import by_order
from ...tables import (
    Table,
    as_labels,
    callback,
    columns_of,
    floats_in,
    has_floats,
    labelled,
    ledger,
    like_column,
    mapped,
    ticketed,
    traced,
)
from ...trace import escape, followed, name_of
from ..forms import Rule, read, silent, unfollowed
from .results import filled, numbers, real_result

_STORED = {
    "value",
    "fill_value",
    "other",
    "data",
    "objs",
    "right",
    "left",
    "func",
    "arg",
    "default",
    "cond",
    "caselist",
}
"""The parameters whose floats pandas only stores. It may compare those of any other."""
_LISTING = ("__iter__", "__reversed__", "tolist", "to_list", "item", "copy", "take")
"""The methods of an index that do not compare its values."""
_KEYS = {"by", "on", "left_on", "right_on", "keys", "subset", "index", "columns"}
"""The parameters that name columns which pandas is to compare."""


@cache
def _names(function: Any) -> list[str]:
    return [p.name for p in inspect.signature(function).parameters.values() if p.kind < p.VAR_POSITIONAL]


def named(function: Any, arguments: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return all the arguments of a call by name."""
    names = _names(getattr(function, "__func__", function))[hasattr(function, "__func__") :]
    return dict(zip(names, arguments, strict=False)) | options


def call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Call a function of pandas that computes nothing, with tickets or labels for the numbers that it is given."""
    names = [*named(function, arguments, {}), *[""] * len(arguments)] if holds(arguments, _is_converted) else None
    encoded = [ticketed(v) if names and names[i] in _STORED else labelled(v) for i, v in enumerate(arguments)]
    keywords = {key: (ticketed if key in _STORED else labelled)(value) for key, value in options.items()}
    return traced(guarded(function, *encoded, **keywords))


def _is_converted(value: Any) -> bool:
    return not isinstance(value, int | str | slice | None)


def guarded(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Let only those errors reach the user's handlers that cannot be due to tickets."""
    try:
        return function(*arguments, **options)
    except (TypeError, ValueError) as error:
        text = re.sub(r"'?1\.[2-7]\d{6,}'?", "(a rounded number)", str(error))  # which is a ticket
        escape(f"has `{name_of(function)}` of pandas raise {type(error).__name__}: {text}")


def moving(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    held = labelled(table) if isinstance(table.held, pd.Index) and name not in _LISTING else table.held
    result = call(getattr(held, name), *arguments, **options)
    ledger().check_exports()
    return result


def _get(table: Table, name: str, key: Any) -> Any:
    return traced(table.held[labelled(key)])


def _set(table: Table, name: str, key: Any, value: Any) -> None:
    guarded(table.held.__setitem__, labelled(key), ticketed(value))
    ledger().check_exports()


def with_keys(held: Any, options: dict[str, Any]) -> Any:
    """Give the columns that some options name labels in place of their tickets, which changes no number."""
    if isinstance(held, pd.DataFrame):
        keys = [
            getattr(k, "key", k) if isinstance(k, pd.Grouper) else k
            for name in _KEYS
            for k in _listed(options.get(name))
        ]
        keys = [labelled(key) for key in keys if isinstance(key, str | int | tuple | Traced)]
        for position, (column, values) in enumerate(zip(held.columns, columns_of(held), strict=True)):
            if column in keys and has_floats(pd.Series(values, copy=False)):
                held.isetitem(position, mapped(values, as_labels))
    return held


def _listed(keys: Any) -> list[Any]:
    return (
        keys
        if isinstance(keys, list)
        else list(keys)
        if type(keys) is Table and isinstance(keys.held, pd.Index)
        else [keys]
    )


def _by_keys(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    """Call a method that compares the columns that it is told to, or else all."""
    given = named(getattr(table.held, name), arguments, options)
    if not isinstance(table.held, pd.DataFrame) or not any(given.get(key) is not None for key in _KEYS):
        return _comparing(table, name, *arguments, **options)
    with_keys(table.held, given)
    return moving(table, name, *arguments, **options)


def _comparing(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    if options.get("inplace"):
        table.held._update_inplace(_comparing(table, name, *arguments, **options | {"inplace": False}).held)
        return None
    return traced(guarded(getattr(labelled(table), name), *labelled(arguments), **labelled(options)))


def merged(function: Any, left: Table, right: Any = None, *arguments: Any, **options: Any) -> Any:
    right = options.pop("right") if right is None else right
    given = named(function, (left, right, *arguments), options)
    if not any(given.get(key) is not None and given[key] is not False for key in (*_KEYS, "left_index", "right_index")):
        given["on"] = [column for column in left.held.columns if column in pd.DataFrame(right.held).columns]
    if given.get("tolerance") is not None or given.get("direction") == "nearest":
        unfollowed(name_of(function), "a distance between keys")
    sides = [with_keys(side.held if side.held.ndim > 1 else labelled(side), given) for side in (left, right)]
    return traced(guarded(function, *sides, *labelled(arguments), **labelled(options)))


def _value_counts(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    given = named(table.held.value_counts, arguments, options)
    if given.get("bins") is not None:
        unfollowed(name, "`bins`")
    counts = _by_keys(table, name, **given | {"normalize": False})
    return (counts / counts.sum()).rename("proportion") if given.get("normalize") else counts


def _reindex(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    if options.get("tolerance") is not None or options.get("method") == "nearest":
        unfollowed(name, "a distance between keys")
    return moving(table, name, *arguments, **options)


def ordered(held: Any, function: Callable[[Any], Any], name: str) -> Any:
    """Return what a function makes of a table, if that depends only on the order of its floats."""
    cells: list[Any] = []
    floats = mapped(held, lambda tickets: [cells.append(z := ledger().number(t)) or z.rounded for t in tickets])  # type: ignore[func-returns-value]

    def on(ranks: Any) -> Any:
        remaining = iter(ranks)
        return function(mapped(held, lambda tickets: [next(remaining) for _ in tickets]))

    return by_order(cells, on, function(floats), f"`{name}`")


def _positions(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    """Call a method whose result is no value of the table, such as a place or a rank."""
    if holds((arguments, options), is_traced):
        unfollowed(name, "floats")
    return traced(ordered(table.held, lambda ranks: getattr(ranks, name)(*arguments, **options), name))


def ordered_groups(table: Table, function: Callable[[Any], Any], name: str) -> Any:
    """As `ordered`, for a table or its groups. The columns by which it is grouped stay as they are."""
    if table.rebuild is None:
        return ordered(table.held, function, name)
    sources: list[Any] = []
    table.rebuild(lambda held: sources.append(held) or held)  # type: ignore[func-returns-value]
    (source,), rebuild, selected = sources, table.rebuild, table.held.obj
    if source.ndim == 1:
        return ordered(source, lambda ranks: function(rebuild(lambda _: ranks)), name)
    keys = [selected.name] if selected.ndim == 1 else [key for key in source if key not in table.held.exclusions]

    def on(ranks: Any) -> Any:
        changed = source.copy()
        changed[keys] = ranks
        return function(rebuild(lambda _: changed))

    return ordered(source[keys], on, name)


def ranks(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    """A rank is a whole number or a half, so it is exact. With `pct` it is divided by a count."""
    given = named(table.held.rank, arguments, options)
    if table.rebuild and not hasattr(table.held, "ngroups"):
        unfollowed(name, "a window")
    found = ordered_groups(table, lambda values: values.rank(**given | {"pct": False}), name)
    truth = traced(found * 2) / 2
    if not given.get("pct"):
        return truth
    truth /= traced((found / ordered_groups(table, lambda values: values.rank(**given), name)).round())
    return filled(name, [*map(numbers, columns_of(truth.held))], real_result(table, name, **given))


def _sorting(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    """Find the rows that a method returns from the ranks of the columns that it looks at."""
    held, given = table.held, named(getattr(table.held, name), arguments, options)
    inplace, renumber = given.pop("inplace", False), given.pop("ignore_index", False)
    if isinstance(held, pd.Index) or not has_floats(held):
        return _comparing(table, name, *arguments, **options)
    if given.get("key") is not None or given.get("axis", 0) not in (0, "index"):
        if isinstance(held, pd.Series) and given.get("key"):
            given["key"], held = None, ticketed(followed(given["key"])(table))
        else:
            unfollowed(name, "`key` or `axis`")
    keys = _listed(given.get("by", given.get("columns")))
    if isinstance(held, pd.DataFrame):
        held = held.reset_index()[keys] if any(key not in held for key in keys) else held[keys]
    rows = ordered(held.reset_index(drop=True), lambda numbers: getattr(numbers, name)(**given).index, name)
    result = table.held.take(rows)
    result = result.reset_index(drop=True) if renumber else result
    return table.held._update_inplace(result) if inplace else Table(result)


def _replace(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    given = named(table.held.replace, arguments, options)
    old = _listed(given.get("to_replace"))
    plain = all(type(z) in (int, Traced) for z in [*old, given.get("value")]) and given.keys() <= {
        "to_replace",
        "value",
        "inplace",
    }
    if not (plain and has_floats(table.held)) or any(z != z for z in old):
        return _comparing(table, name, *arguments, **options)
    found = reduce(or_, (table == z for z in old))
    return table.mask(found, given["value"], inplace=given.get("inplace", False))


def _applied(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    """Call `map`, `apply` and their like, which hand values to the user's function."""
    given = named(getattr(table.held, name), arguments, options)
    function = given.get("func", given.get("arg", given.get("mapper")))
    if isinstance(function, np.ufunc):
        return followed(function)(table)
    if (name == "map" and not callable(function)) or (name == "map" and type(function) is Table):
        if isinstance(table.held.dtype, pd.CategoricalDtype) and (
            type(function) is Table or holds(function, is_traced)
        ):
            escape("maps a categorical column to floats, which would be its categories; make it text first")
        return traced(labelled(table).map(ticketed(function), na_action=given.get("na_action")))
    if isinstance(function, str):
        return getattr(table, function)(**{key: value for key, value in given.items() if key != "func"})
    encoded = {
        key: reducers(value) if key != "axis" and (key == "func" or function is None) else ticketed(value)
        for key, value in given.items()
    }
    return traced(guarded(getattr(table.held, name), **encoded))


def reducers(spec: Any, convert: Callable[[Any], Any] = ticketed) -> Any:
    """Return what is given to `agg`, with functions on traced values in place of the names of methods."""
    if isinstance(spec, pd.NamedAgg) or type(spec) is tuple:
        column, function = (spec.column, spec.aggfunc) if isinstance(spec, pd.NamedAgg) else spec
        return column, reducers(function, convert)
    if isinstance(spec, list | dict):
        return (
            [reducers(z, convert) for z in spec]
            if isinstance(spec, list)
            else {k: reducers(z, convert) for k, z in spec.items()}
        )
    if not isinstance(spec, str):
        return callback(spec, convert)
    if spec in ("count", "size", "first", "last", "shift", "ffill", "bfill", "cumcount", "ngroup"):
        return spec

    def by_name(values: Any) -> Any:
        return getattr(values, spec)()

    by_name.__name__ = spec
    return callback(by_name, convert)


def _pipe(table: Table, _: str, function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Some releases of pandas hand the function a copy."""
    handed = table.held.pipe(lambda held: held)
    return followed(function)(table if handed is table.held else Table(handed), *arguments, **options)


def _assign(table: Table, name: str, /, **columns: Any) -> Table:
    result = Table(table.held.copy())
    for key, value in columns.items():
        result[key] = followed(value)(result) if callable(value) and type(value) is not Table else value
    return result


def cast(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    return cast_to(table, real_result(table, name, *arguments, **options), name)


def cast_to(table: Table, real: Any, name: str) -> Any:
    """Return a table whose columns have the types of those of a real result."""
    if isinstance(real, np.ndarray):
        return converted(table.array(), real)
    held = real.copy()
    for i, (old, new) in enumerate(zip(columns_of(table.held), columns_of(real), strict=True)):
        if not has_floats(pd.Series(old, copy=False)) and new.dtype.kind not in "fc":
            continue
        if new.dtype in ("float64", "Float64"):
            floats, items = floats_in(new), traced(np.asarray(old, object))
            is_read = [
                isinstance(item, str) or (z != z and not is_traced(item)) for item, z in zip(items, floats, strict=True)
            ]
            cells = [
                read(np.float64, str(z)) if text else item for text, item, z in zip(is_read, items, floats, strict=True)
            ]
            values = like_column(new, ticketed(converted(cells, floats)))
        elif new.dtype.kind in "fc":
            escape(f"has a column of type {new.dtype}, where only float64 is followed")
        elif new.dtype.kind in "iu" and not isinstance(new, np.ndarray):
            values, known = new.copy(), ~new.isna()
            values[known] = converted(as_array(numbers(old))[known], np.zeros(known.sum(), int))
        elif isinstance(new, np.ndarray) and new.dtype.kind in "biu":
            values = converted(as_array(numbers(old)), new.copy())
        elif isinstance(new, pd.Categorical):
            values = pd.Series(mapped(old, as_labels)).astype(new.dtype).array
        elif new.dtype == object and any(map(is_floats, new)):
            values = old.astype(object)
        elif all(cell.is_exact for cell in listed(as_array(numbers(old)))):
            continue
        else:
            escape(f"casts rounded numbers to the type {new.dtype}")
        if isinstance(held, pd.DataFrame):
            held.isetitem(i, values)
        else:
            held = type(held)(values, name=held.name, **{"index": held.index} if isinstance(held, pd.Series) else {})
    return Table(held)


def _to_numpy(table: Table, name: str, dtype: Any = None, copy: bool = False, **options: Any) -> Any:
    values = table.exported(table.held.to_numpy(copy=copy, **ticketed(options)))
    return values if dtype is None else followed(np.asarray)(values, dtype)


def _as_array(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    return followed(getattr(np, name))(table.array(), *arguments, **options)


def _equals(table: Table, name: str, other: Any) -> bool:
    if type(other) is not Table or not floats_of(table.isna()).equals(floats_of(other.isna())):
        return False
    types = [[column.dtype for column in columns_of(side.held)] for side in (table, other)]
    return types[0] == types[1] and bool(np.all(((table == other) | table.isna()).held))


def _sample(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    given = named(table.held.sample, arguments, options)
    if given.get("weights") is not None:
        unfollowed(name, "`weights`")
    if is_traced(share := given.get("frac")):
        size = table.shape[given.get("axis") in (1, "columns")]
        given["n"], given["frac"] = round(share * size), None  # so that a tie is a branch like any other
    return moving(table, name, **given)


_MOVING = """
    copy head tail drop dropna isna notna isnull notnull rename rename_axis reset_index reindex_like shift ffill bfill
    fillna where mask transpose squeeze to_frame stack unstack melt explode select_dtypes filter take sort_index insert
    pop get xs swaplevel droplevel reorder_levels set_axis add_prefix add_suffix count first_valid_index align update
    last_valid_index combine_first combine asfreq to_period to_timestamp truncate repeat items keys iterrows itertuples
    to_dict tolist to_list item infer_objects between_time at_time asof tz_localize tz_convert to_series append union
    delete intersection difference get_loc get_level_values set_names __iter__ __reversed__ __contains__ __delitem__
    __bool__ case_when
"""
METHODS: dict[str, Rule] = {
    _MOVING: moving,
    "__getitem__": _get,
    "__setitem__": _set,
    "reindex get_indexer": _reindex,
    "sample": _sample,
    "set_index pivot drop_duplicates duplicated": _by_keys,
    "join": lambda table, name, *arguments, **options: moving(
        Table(with_keys(table.held, named(table.held.join, arguments, options))), name, *arguments, **options
    ),
    "merge": lambda table, _, *arguments, **options: merged(pd.merge, table, *arguments, **options),
    "unique isin mode factorize": _comparing,
    "value_counts": _value_counts,
    "nunique idxmax idxmin argmax argmin argsort": _positions,
    "rank": ranks,
    "sort_values nlargest nsmallest": _sorting,
    "replace": _replace,
    "map apply applymap agg aggregate transform": _applied,
    "pipe": _pipe,
    "assign": _assign,
    "astype": cast,
    "to_numpy": _to_numpy,
    "searchsorted ravel": _as_array,
    "equals": _equals,
    "info": silent,
    "to_string to_markdown": lambda table, *arguments, **options: repr(table),
}
