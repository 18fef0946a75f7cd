"""Groups and windows. pandas forms them and assembles the result; each one's truth is that of a plain table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import Expanding, ExponentialMovingWindow, Rolling

from ...arrays import as_array, floats_of
from ...numbers import given, lift
from ...tables import Table, callback, columns_of, labelled, ticketed, traced
from ...trace import followed
from ..forms import Rule, as_the_user_calls, check_call, in_truth, unfollowed
from .moving import call, guarded, named, ordered_groups, ranks, reducers, with_keys
from .results import joined, numbers, real_result, relevant
from .statistics import STATISTICS, association, missing, present, quantile

_DECAYS = ("com", "span", "halflife", "alpha")


def _derived(table: Table, step: Callable[[Any], Any]) -> Table:
    rebuild = table.rebuild or (lambda convert: convert(table.held))
    return Table(step(table.held), lambda convert: step(rebuild(convert)))


def grouped(table: Table, name: str, /, *arguments: Any, **options: Any) -> Table:
    given_ = named(getattr(table.held, name), arguments, options)
    if given_.get("win_type") or given_.get("times") is not None or given_.get("method", "single") != "single":
        unfollowed(name, "weights, times or whole tables")
    decay = {key: given_.pop(key) for key in _DECAYS if given_.get(key) is not None}
    with_keys(table.held, given_)
    plain = labelled(given_) | floats_of(decay)
    result = _derived(table, lambda held: getattr(held, name)(**plain))
    vars(result)["decay"] = decay
    return result


def _select(table: Table, name: str, key: Any) -> Table:
    key = labelled(key)
    result = _derived(table, lambda held: held[key])
    vars(result)["decay"] = vars(table).get("decay")
    return result


def _is_window(table: Table) -> bool:
    return isinstance(table.held, Rolling | Expanding | ExponentialMovingWindow)


def _selected(table: Table, real: Any) -> Any:
    """Return the groups of only those columns of which there is a result."""
    source = table.held.obj
    if source.ndim == 1 or real.ndim == 1:
        return table.held
    keys = [] if _is_window(table) else getattr(table.held, "exclusions", ())
    columns = [column for column in real.columns if column in source and column not in keys]
    return table.held if getattr(table.held, "_selection", None) == columns else table.held[columns]


def _statistic(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    real = real_result(table, name, *arguments, **options)
    options = relevant(named(getattr(table.held, name), arguments, options))
    held = _selected(table, real) if options.pop("numeric_only", False) or _is_window(table) else table.held
    with in_truth(name):
        if isinstance(held, ExponentialMovingWindow):
            truth = _weighted(table, name, real, **options)
        elif _is_window(table):
            truth = traced(held.apply(callback(_of_window(name, options), ticketed), raw=True))
        else:
            truth = _of_groups(held, name, real, options)
    return joined(name, truth, real)


def _of_window(name: str, options: dict[str, Any]) -> Rule:
    formula = quantile if name == "quantile" else STATISTICS.get(name)
    if formula is None or name == "sem":
        return unfollowed(name, "a window")  # type: ignore[no-any-return]
    check_call(formula, name, None, **options)

    def statistic(window: Any) -> Any:
        x = present(window)
        if name in ("skew", "kurt") and len(x) > 2 and x.min() == x.max():
            unfollowed(name, "a window of equal values")
        return formula(x, **options)

    return statistic


def _of_groups(held: Any, name: str, real: Any, options: dict[str, Any]) -> Any:
    if options.get("min_count", 0) <= 0:
        options.pop("min_count", None)
    each = callback(lambda group: getattr(group, name)(**options), ticketed)
    if name.startswith("cum") or name in ("diff", "pct_change"):
        return traced(held.transform(each))
    if name == "describe" or np.ndim(floats_of(options.get("q"))):
        found = traced(held.apply(each))
        return found.unstack() if name == "describe" else found
    return traced(held.agg(each))


def _weighted(table: Table, name: str, real: Any, bias: bool = False) -> Any:
    """Return exponentially weighted moments, from running sums of the weights, their squares and the values."""
    held, ((kind, value),) = table.held, vars(table)["decay"].items()
    if name not in ("mean", "var", "std") or type(held) is not ExponentialMovingWindow:
        unfollowed(name, "exponential weights in groups")
    value = lift(value) + given(np.float64(0))
    alpha = {"alpha": value, "com": 1 / (1 + value), "span": 2 / (1 + value)}.get(kind)
    alpha = -np.expm1(np.log(given(0.5)) / value) if alpha is None else alpha
    found = []
    for column in columns_of(
        held.obj if real.ndim == 1 and held.obj.ndim == 1 else held.obj[real.name if real.ndim == 1 else real.columns]
    ):
        x, line, seen = as_array(numbers(column)), [], 0
        weight = squares = mean = spread = given(np.float64(0))
        if not held.adjust and not held.ignore_na and np.isnan(x[np.argmax(~np.isnan(x)) :]).any():
            unfollowed("ewm", "`adjust=False` and gaps")
        for z, gap in zip(x, np.isnan(x), strict=True):
            if not (gap and held.ignore_na):
                weight, squares, spread = weight * (1 - alpha), squares * (1 - alpha) ** 2, spread * (1 - alpha)
            if not gap:
                new, seen = 1 if held.adjust or not seen else alpha, seen + 1
                spread += new * weight / (weight + new) * (z - mean) ** 2
                mean = (weight * mean + new * z) / (weight + new)
                weight, squares = weight + new, squares + new * new
            if seen < max(held.min_periods, 1) or (name != "mean" and not bias and seen < 2):
                line.append(missing())
            else:
                line.append(mean if name == "mean" else spread / (weight if bias else weight - squares / weight))
        found.append(np.sqrt(as_array(line)) if name == "std" else line)
    return found


def _paired(table: Table, name: str, other: Any = None, ddof: int = 1) -> Any:
    """Return the covariance or correlation of two series in each window."""
    source = table.held.obj
    if not _is_window(table) and other is None:
        real = real_result(table, name)
        with in_truth(name):
            truth = table.held.apply(callback(lambda group: getattr(group[real.columns], name)(), ticketed))
        return joined(name, traced(truth), real) if ddof == 1 else unfollowed(name, "`ddof`")
    if type(table.held) not in (Rolling, Expanding) or type(other) is not Table:
        unfollowed(name, "anything but the windows of two series")
    if source.ndim > 1 or other.held.ndim > 1 or not source.index.equals(other.held.index):
        unfollowed(name, "anything but two series with one index")
    real = real_result(table, name, other, ddof=ddof)
    x, y = (as_array(numbers(*columns_of(side))) for side in (source, other.held))
    places = np.where(source.isna() | other.held.isna(), np.nan, np.arange(len(source)))

    def statistic(window: Any) -> Any:
        chosen = window[~np.isnan(window)].astype(int)
        return ticketed(association(x[chosen], y[chosen], "cov" if name == "cov" else "pearson", ddof=ddof))

    with in_truth(name):
        truth = table.rebuild(lambda held: pd.Series(places, held.index)).apply(statistic, raw=True)  # type: ignore[misc]
    return joined(name, Table(truth), real)


def _for_floats(spec: Any) -> Any:
    """Return what is given to `agg`, with functions on plain floats in place of the user's."""
    if isinstance(spec, pd.NamedAgg):
        return spec.column, _for_floats(spec.aggfunc)
    if isinstance(spec, list | tuple):
        return type(spec)(map(_for_floats, spec))
    if isinstance(spec, dict):
        return {key: _for_floats(item) for key, item in spec.items()}
    return as_the_user_calls(spec) if callable(spec) else spec


def _aggregate(table: Table, name: str, func: Any = None, /, *arguments: Any, **options: Any) -> Any:
    func = options.pop("func", func)
    if isinstance(func, str) and name != "transform":
        return getattr(table, func)(*arguments, **options)
    if callable(func):
        return call(getattr(table.held, name), func, *arguments, **options)
    if arguments or (func is not None and options):
        unfollowed(name, "further arguments")
    if _is_window(table):
        if not isinstance(func, list) or not all(isinstance(z, str) for z in func):
            unfollowed(name, "windows, and anything but a list of names")
        real = real_result(table, name, func)
        found = {key: getattr(table, key)() for key in func}
        parts = [found[key[-1]][key[0]] if isinstance(key, tuple) else found[key] for key in real.columns]
        return joined(name, [numbers(*columns_of(part.held)) for part in parts], real)
    specs = ([] if func is None else [func]), options
    return aggregated(name, lambda source, *args, **keys: getattr(source, name)(*args, **keys), table, *specs)


def aggregated(name: str, function: Rule, table: Table, specs: list[Any], named_specs: dict[str, Any]) -> Any:
    """Call a function of a table and of the statistics to take: as it is for the floats, and traced for the truth."""
    real = function(table.floats(), *map(_for_floats, specs), **_for_floats(named_specs))
    with in_truth(name):
        truth = traced(function(table.held, *map(reducers, specs), **reducers(named_specs)))
    return joined(name, truth, real)


def pivot_table(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    given_ = named(table.held.pivot_table, arguments, options)
    function, fill = given_.pop("aggfunc", "mean"), given_.pop("fill_value", None)
    with_keys(table.held, given_)
    plain = labelled(given_)

    def pivoted(source: Any, spec: Any) -> Any:
        filler = ticketed(fill) if source is table.held else floats_of(fill)
        return source.pivot_table(aggfunc=spec, fill_value=filler, **plain)

    return aggregated(name, pivoted, table, [function], {})


def _moving(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    return call(getattr(table.held, name), *arguments, **options)


def _apply(table: Table, name: str, func: Any, /, *arguments: Any, **options: Any) -> Any:
    if isinstance(func, str):
        return getattr(table, func)(*arguments, **options)
    return traced(
        guarded(getattr(table.held, name), callback(func, ticketed), *ticketed(arguments), **ticketed(options))
    )


def _positions(table: Table, name: str, /, *arguments: Any, **options: Any) -> Any:
    return traced(ordered_groups(table, lambda groups: getattr(groups, name)(*arguments, **options), name))


def _value_counts(table: Table, name: str, normalize: bool = False, **options: Any) -> Any:
    if options.get("bins") is not None or (normalize and not table.held.as_index):
        unfollowed(name, "`bins` or `as_index`")
    counts = traced(table.rebuild(lambda held: labelled(Table(held))).value_counts(**options))  # type: ignore[misc]
    if not normalize:
        return counts
    levels = list(range(table.held.size().index.nlevels))
    return (counts / counts.groupby(level=levels).transform("sum")).rename("proportion")


def _extremes(table: Table, name: str) -> Any:
    if table.held.obj.ndim > 1:
        unfollowed(name, "several columns")
    return table.agg(["first", "max", "min", "last"]).set_axis(["open", "high", "low", "close"], axis=1)


METHODS: dict[str, Rule] = {
    "__getitem__": _select,
    "rolling expanding ewm resample": grouped,
    " ".join(STATISTICS) + " quantile describe cumsum cumprod cummax cummin diff pct_change": _statistic,
    "corr cov": _paired,
    "agg aggregate transform": _aggregate,
    "apply filter": _apply,
    "pipe": lambda table, _, function, *arguments, **options: followed(function)(table, *arguments, **options),
    "count size first last head tail shift ffill bfill cumcount ngroup get_group asfreq __iter__": _moving,
    "nth": lambda table, _, *arguments, **options: traced(table.held.nth(*arguments, **options)),
    "idxmax idxmin nunique": _positions,
    "value_counts": _value_counts,
    "rank": ranks,
    "ohlc": _extremes,
    "any all": lambda table, name, **options: traced(table.held.agg(reducers(name), **options)),
    "nlargest nsmallest": lambda table, name, *arguments, **options: table.apply(
        lambda group: getattr(group, name)(*arguments, **options)
    ),
}
