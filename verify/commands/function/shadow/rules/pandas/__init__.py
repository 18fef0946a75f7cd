"""Rules for pandas. A method that no rule names may be called only where there are no floats."""

from functools import partial
from typing import Any

import pandas as pd

from ...arrays import holds, is_rounded, is_traced
from ...tables import CONTAINERS, Table, has_floats, labelled, traced
from ...trace import escape
from ..forms import plots, writes
from . import arithmetic, expressions, groups, moving, statistics
from .arithmetic import table_ufunc
from .functions import RULES
from .results import checked

__all__ = ["RULES", "table_attribute", "table_ufunc"]

_METHODS = {
    name: rule
    for module in (moving, arithmetic, statistics, expressions)
    for names, rule in module.METHODS.items()
    for name in names.split()
}
_METHODS["pivot_table"] = groups.pivot_table
_GROUP_METHODS = {name: rule for names, rule in groups.METHODS.items() for name in names.split()}
_WRITERS = ("to_csv", "to_excel", "to_json", "to_pickle", "to_parquet", "to_sql", "to_hdf", "to_feather", "to_stata")
_DESCRIPTIVE = "index columns axes shape size ndim dtype dtypes name names empty hasnans T loc iloc at iat dt str cat"
_PROPERTIES = {*_DESCRIPTIVE.split(), "array", "nlevels", "levels", "codes", "categories", "groups", "indices"}
_PROPERTIES |= {"ngroups"}


def table_attribute(table: Table, name: str) -> Any:
    held = table.held
    if not hasattr(type(held), name):  # a column, or else an AttributeError
        getattr(held, name)
        return (
            table[name]
            if (isinstance(held, pd.DataFrame) and name in held) or table.rebuild
            else traced(getattr(held, name))
        )
    if name in ("plot", "hist", "boxplot"):
        return plots()
    if name in _WRITERS:
        return partial(writes, getattr(held, name))
    if table.rebuild and name in _GROUP_METHODS:
        return partial(checked, _GROUP_METHODS[name], table, name)
    if name in ("groupby", "resample", "rolling", "expanding", "ewm"):
        return partial(groups.grouped, table, name)
    if name == "values":
        return table.exported(held.values)
    if name in _PROPERTIES:
        return traced(getattr(held, name))
    if name.startswith(("is_monotonic", "is_unique", "has_duplicates")):
        return getattr(labelled(table), name)
    if not table.rebuild and name in _METHODS and (isinstance(held, CONTAINERS) or _is_indexing(held, name)):
        return partial(checked, _METHODS[name], table, name)
    if callable(getattr(type(held), name)):
        return partial(_without_floats, table, name)
    return _without_floats(table, name, called=False)


def _is_indexing(held: Any, name: str) -> bool:
    return type(held).__name__.endswith("Indexer") and name in ("__getitem__", "__setitem__")


def _without_floats(table: Table, name: str, /, *arguments: Any, called: bool = True, **options: Any) -> Any:
    """Use text, dates and whole numbers. Floats may come back only as whole numbers with some missing."""
    held, subject = table.held, f"`{type(table.held).__name__}.{name}`"
    accessor = type(held).__name__.endswith(("Properties", "Methods", "Accessor"))
    if (not accessor and has_floats(held)) or holds((arguments, options), _has_floats):
        escape(f"uses {subject} with floats, for which no exact form is known")
    result = getattr(held, name)
    result = result(*labelled(arguments), **labelled(options)) if called else result
    dates = accessor or getattr(getattr(held, "dtype", None), "kind", "") in ("m", "M")
    if holds(result, lambda z: is_rounded(z) or (isinstance(z, CONTAINERS) and has_floats(z))) and not (
        dates and not (result % 1 > 0).any()
    ):
        escape(f"gets floats from {subject}, for which no exact form is known")
    return traced(result)


def _has_floats(value: Any) -> bool:
    return has_floats(value.held) if type(value) is Table else is_traced(value)
