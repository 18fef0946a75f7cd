"""Rules for the functions and constructors of pandas."""

from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, as_array, floats_of, holds, is_traced
from ...numbers import given
from ...tables import Table, columns_of, labelled, ledger, ticketed, traced
from ...trace import CURRENT, followed
from ..forms import Rule, Rules, in_truth, on_exact, on_floats, read, silent, unchanged, unfollowed
from ..python import runs_text
from .groups import aggregated
from .moving import call, cast_to, guarded, merged, named
from .statistics import present, quantile


def _constructor(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    given_ = dict(zip(("data", "index", "columns" if function is pd.DataFrame else "dtype"), arguments, strict=False))
    given_ |= options
    if len(arguments) > 3:
        unfollowed(function.__name__, "so many positional arguments")
    kind, source = given_.pop("dtype", None), given_.pop("data", None)
    values = ticketed(source)
    table = Table(guarded(function, values, **labelled(given_)))
    pairs = zip(source.values(), values.values(), strict=True) if type(source) is dict else [(source, values)]
    for array, tickets in pairs:
        if type(array) is Array and any(np.may_share_memory(tickets, column) for column in columns_of(table.held)):
            array.flags.writeable = False  # in the user's run, a change to either would show in the other
            ledger().exported(array, tickets)
    return table if kind is None else table.astype(kind)


def _from_class(function: Rule, kind: Any, /, *arguments: Any, **options: Any) -> Any:
    if options.get("dtype") is not None or options.get("coerce_float") or isinstance(options.get("index"), str):
        unfollowed(function.__name__, "`dtype`, `coerce_float` or a column for the index")
    return call(getattr(kind, function.__name__), *arguments, **options)


def _keys(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    return traced(guarded(function, *labelled(arguments), **labelled(options)))


def _missing(function: Rule, value: Any) -> Any:
    return traced(function(ticketed(value) if holds(value, is_traced) else value))


def _to_numeric(function: Rule, values: Any, *arguments: Any, **options: Any) -> Any:
    if options.get("downcast") or len(arguments) > 1:
        unfollowed("to_numeric", "`downcast`")
    if type(values) is not Table:
        return values if is_traced(values) else read(function, values, *arguments, **options)
    return cast_to(values, on_floats(function, values, *arguments, **options), "to_numeric")


def _cut(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Put each value in the bin in which its truth lies. The bins keep the names that the floats give them."""
    given_, name = named(function, arguments, options), function.__name__
    if given_.get("retbins") or not given_.get("ordered", True):
        unfollowed(name, "`retbins` or `ordered`")
    real, values, bins = on_floats(function, **given_), as_array(given_["x"]), given_["q" if name == "qcut" else "bins"]
    right, whole = given_.get("right", True), isinstance(bins, int)
    with in_truth(name):
        if name == "qcut":
            levels = as_array(np.arange(bins + 1)) / bins if whole else as_array(bins)
            edges = as_array([quantile(present(values), level) for level in levels])
        elif whole:
            low, high = present(values).min(), present(values).max()
            edges = low + (high - low) * as_array(np.arange(bins + 1)) / bins
            edges[0], edges[-1] = -given(np.inf), given(np.inf)
        else:
            edges = as_array(bins)
        edges = np.unique(edges) if given_.get("duplicates") == "drop" else edges
        codes = np.searchsorted(edges, values, side="left" if right else "right") - 1
        if name == "qcut" or given_.get("include_lowest"):
            codes[values == edges[0]] = 0
        codes[np.isnan(values) | (codes >= len(edges) - 1)] = -1
    found: Any = real.array if isinstance(real, pd.Series) else real
    numbered = given_.get("labels") is False
    if not np.array_equal(codes, np.nan_to_num(np.asarray(found, float), nan=-1) if numbered else found.codes):
        CURRENT.get().forked(f"`{name}` puts a value in another bin in floats than in truth")
        if not CURRENT.get().faithful:
            found = (
                np.where(codes < 0, np.nan, codes) if numbered else pd.Categorical.from_codes(codes, dtype=found.dtype)
            )
            real = pd.Series(found, real.index, name=real.name) if isinstance(real, pd.Series) else found
    labelled(given_.get("labels"))
    return traced(real)


def _crosstab(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    given_ = named(function, arguments, options)
    how = given_.pop("normalize", False)
    if how is not False and given_.get("margins"):
        unfollowed("crosstab", "`normalize` and `margins`")
    values, statistic = given_.pop("values", None), given_.pop("aggfunc", None)
    plain = labelled(given_)
    if values is None:
        counts = traced(function(**plain))
    else:
        column = (
            values if type(values) is Table else followed(pd.Series)(values, getattr(given_["index"], "index", None))
        )
        counts = aggregated(
            "crosstab", lambda held, spec: function(values=held, aggfunc=spec, **plain), column, [statistic], {}
        )
    if how is False:
        return counts
    if how is True or how == "all":
        return (counts / counts.sum().sum()).fillna(0)
    return (counts.div(counts.sum(axis=1), axis=0) if how in ("index", 0) else counts / counts.sum()).fillna(0)


def _as_method(function: Rule, table: Any = None, /, *arguments: Any, **options: Any) -> Any:
    table = options.pop("data", options.pop("frame", table))
    return getattr(table, function.__name__)(*arguments, **options)


def _dummies(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    given_ = named(function, arguments, options)
    if given_.get("columns") is not None or getattr(given_["data"], "ndim", 1) == 1:
        given_["data"] = Table(labelled(followed(pd.DataFrame if given_.get("columns") else pd.Series)(given_["data"])))
    return call(function, **given_)


def _question(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    return function(*floats_of(arguments), **options)


_QUESTIONS = "numeric float integer bool object string datetime64_any extension_array complex"
RULES: Rules = {
    "pandas": {
        "Series DataFrame": _constructor,
        "DataFrame.from_dict DataFrame.from_records": _from_class,
        "Index Categorical MultiIndex.from_arrays MultiIndex.from_tuples MultiIndex.from_product unique": _keys,
        "concat": call,
        "merge merge_asof merge_ordered": merged,
        "isna notna": _missing,
        "to_numeric": _to_numeric,
        "cut qcut": _cut,
        "crosstab": _crosstab,
        "pivot pivot_table melt": _as_method,
        "get_dummies": _dummies,
        "read_csv read_table read_excel read_parquet read_json read_fwf read_feather read_pickle": read,
        "Timedelta DateOffset": on_exact,
        "to_timedelta": lambda function, *arguments, **options: traced(on_exact(function, *arguments, **options)),
        "NamedAgg": unchanged,
        "eval": runs_text,
        "set_option": silent,
    },
    "pandas.api.types": {
        " ".join(f"is_{kind}_dtype" for kind in _QUESTIONS.split()) + " is_list_like is_scalar is_number": _question,
        "is_float is_integer is_bool": _question,
    },
}
