"""The statistics of a table's columns or rows, by their textbook formulas. Missing values are left out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, as_array, is_floats, is_traced, listed
from ...numbers import given
from ...tables import Table, columns_of, labelled, ticketed
from ...trace import escape
from ..forms import Rule, check_call, unfollowed
from .results import method, numbers


def missing() -> Any:
    return given(np.float64("nan"))


def _mean(x: Any) -> Any:
    return x.sum() / len(x) if len(x) else missing()


def _covariance(x: Any, y: Any, ddof: int = 1) -> Any:
    return ((x - _mean(x)) * (y - _mean(y))).sum() / (len(x) - ddof) if len(x) > ddof else missing()


def _variance(x: Any, ddof: int = 1) -> Any:
    return np.square(x - _mean(x)).sum() / (len(x) - ddof) if len(x) > ddof else missing()


def _skew(x: Any) -> Any:
    n, centred = len(x), x - _mean(x)
    if n < 3 or (squares := np.square(centred).sum()) == 0:
        return missing() if n < 3 else 0
    return (np.square(centred) * centred).sum() * n * np.sqrt((n - 1) / squares) / squares / (n - 2)


def _kurtosis(x: Any) -> Any:
    n, squares = len(x), np.square(x - _mean(x))
    if n < 4 or squares.sum() == 0:
        return missing() if n < 4 else 0
    return (
        (n - 1)
        * (n * (n + 1) * np.square(squares).sum() / np.square(squares.sum()) - 3 * (n - 1))
        / ((n - 2) * (n - 3))
    )


def quantile(x: Any, q: Any = None, interpolation: str = "linear") -> Any:
    if not len(x):
        return missing()
    ranked, place = np.sort(x), (len(x) - 1) * (given(0.5) if q is None else q)
    low, high = ranked[math.floor(place)], ranked[math.ceil(place)]
    if interpolation in ("lower", "higher", "nearest") or low is high:
        return low if interpolation == "lower" else ranked[round(place)] if interpolation == "nearest" else high
    return (low + high) / 2 if interpolation == "midpoint" else low + (high - low) * (place - math.floor(place))


def _sum(x: Any, min_count: int = 0) -> Any:
    return x.sum() if len(x) >= min_count else missing()


def _product(x: Any, min_count: int = 0) -> Any:
    return x.prod() if len(x) >= min_count else missing()


def _deviation(x: Any, ddof: int = 1) -> Any:
    return np.sqrt(_variance(x, ddof))


def _standard_error(x: Any, ddof: int = 1) -> Any:
    return np.sqrt(_variance(x, ddof) / max(len(x), 1))


STATISTICS: dict[str, Callable[..., Any]] = {
    "sum": _sum,
    "prod": _product,
    "mean": _mean,
    "var": _variance,
    "std": _deviation,
    "sem": _standard_error,
    "min": lambda x: x.min() if len(x) else missing(),
    "max": lambda x: x.max() if len(x) else missing(),
    "median": lambda x: quantile(x),
    "skew": _skew,
    "kurt": _kurtosis,
}
STATISTICS |= {"product": STATISTICS["prod"], "kurtosis": _kurtosis}


def present(values: Any) -> Any:
    x = as_array(values)
    return x[~np.isnan(x)]


def _is_numeric(column: Any) -> bool:
    return bool(column.dtype.kind in "biuf")


def _lines(table: Table, axis: Any, numeric_only: bool) -> list[Any]:
    """Return the runs of values of which a statistic is taken."""
    columns = [numbers(column) for column in columns_of(table.held) if _is_numeric(column) or not numeric_only]
    if table.held.ndim == 1 or axis in (0, "index"):
        return columns
    if not all(type(column) is Array or _is_numeric(column) for column in columns):
        unfollowed("a statistic of rows", "values that are no numbers")
    stacked = as_array([as_array(column) for column in columns]).reshape(len(columns), len(table.held))
    return [stacked.ravel()] if axis is None else list(stacked.T)


def _reduction(name: str) -> Rule:
    def formula(
        real: Any, table: Table, axis: Any = 0, skipna: bool = True, numeric_only: bool = False, **options: Any
    ) -> Any:
        if axis is None and hasattr(real, "index"):
            axis = 0
        check_call(STATISTICS[name], name, None, **options)
        lines, found = _lines(table, axis, numeric_only), []
        for line, value in zip(
            lines, real if hasattr(real, "index") and not isinstance(real, str) else [real], strict=True
        ):
            if type(line) is not Array and not _is_numeric(line):
                found.append(
                    value
                    if not is_floats(value)
                    else missing()
                    if value != value
                    else unfollowed(name, "values that are no numbers")
                )
                continue
            x = present(line)
            true = STATISTICS[name](x, **options) if skipna or len(x) == len(line) else missing()
            if not is_floats(value) and not true == int(value):  # noqa: SIM201
                escape(f"overflows numpy's {getattr(line, 'dtype', 'integers')}")
            found.append(true if is_floats(value) else value)
        return [found] if isinstance(real, pd.Series) else found[0]

    return method(formula, keeps_ints=name in ("min", "max"))


def _running(ufunc: Any) -> Rule:
    def along(line: Any, skipna: bool) -> Any:
        x = as_array(line).copy()
        known = ~np.isnan(x) if skipna else np.ones(len(x), bool)
        x[known] = ufunc.accumulate(x[known])
        return x

    def formula(real: Any, table: Table, axis: Any = 0, skipna: bool = True, numeric_only: bool = False) -> Any:
        found = [along(line, skipna) for line in _lines(table, axis or 0, numeric_only)]
        return found if axis in (0, "index", None) else list(as_array(found).T)

    return method(formula, keeps_ints=ufunc in (np.maximum, np.minimum))


def _quantiles(
    real: Any, table: Table, q: Any = None, *, axis: Any = 0, numeric_only: bool = False, interpolation: str = "linear"
) -> Any:
    lines = [*map(present, _lines(table, axis, numeric_only))]
    if q is None or not np.ndim(levels := as_array(q)):
        found = [quantile(line, q, interpolation) for line in lines]
        if not isinstance(real, pd.Series):
            return found[0]
        labelled(given(0.5) if q is None else q)  # which names the result
        return [found]
    labelled(levels)
    return [[quantile(line, level, interpolation) for level in levels] for line in lines]


def _describe(real: Any, table: Table, percentiles: Any = None) -> Any:
    levels = sorted(listed(as_array([given(0.25), given(0.5), given(0.75)] if percentiles is None else percentiles)))
    if len(real) == len(levels) + 6:  # with the median, which older releases always add
        levels = sorted([*levels, given(0.5)])
    columns = columns_of(table.held if real.ndim == 1 else table.held[real.columns])
    if not all(column.dtype.kind in "iuf" for column in columns) or len(real) != len(levels) + 5:
        unfollowed("describe", "columns that are no numbers")
    return [
        [
            len(x),
            *(STATISTICS[name](x) for name in ("mean", "std", "min")),
            *(quantile(x, q) for q in levels),
            STATISTICS["max"](x),
        ]
        for x in (present(numbers(column)) for column in columns)
    ]


def association(x: Any, y: Any, name: str, min_periods: Any = None, ddof: int = 1) -> Any:
    """Return the covariance, or a correlation, of the pairs in which neither value is missing."""
    same, x, y = x is y, as_array(x), as_array(y)
    known = ~(np.isnan(x) | np.isnan(y))
    x, y = x[known], y[known]
    if len(x) < (min_periods or 1):
        return missing()
    if name == "cov":
        return _covariance(x, y, ddof)
    if name == "spearman":
        x, y = (as_array(Table(pd.Series(ticketed(z))).rank()) for z in (x, y))
    elif name != "pearson":
        unfollowed("corr", f"the method {name!r}")
    if len(x) < 2 or (product := _variance(x) * _variance(y)) == 0:
        return missing()
    return 1 if same else _covariance(x, y) / np.sqrt(product)


def _pairwise(real: Any, table: Table, other: Any, name: str, numeric_only: bool, **options: Any) -> Any:
    if table.held.ndim == 1:
        x, y = (numbers(*columns_of(side)) for side in table.held.align(other.held, join="inner"))
        return association(x, y, name, **options)
    lines = _lines(table, 0, numeric_only)
    if options.get("ddof", 1) != 1 and any(is_traced(line) and np.isnan(line).any() for line in lines):
        unfollowed("cov", "`ddof` and missing values")
    return [[association(x, y, name, **options) for y in lines] for x in lines]


def _corr(
    real: Any,
    table: Table,
    other: Any = None,
    *,
    method: Any = "pearson",
    min_periods: Any = None,
    numeric_only: bool = False,
) -> Any:
    return _pairwise(
        real, table, other, other if isinstance(other, str) else method, numeric_only, min_periods=min_periods
    )


def _cov(
    real: Any, table: Table, other: Any = None, *, min_periods: Any = None, ddof: int = 1, numeric_only: bool = False
) -> Any:
    if isinstance(other, int):
        other, min_periods = None, other
    return _pairwise(real, table, other, "cov", numeric_only, min_periods=min_periods, ddof=ddof)


def _corrwith(real: Any, table: Table, other: Table, *, method: Any = "pearson", numeric_only: bool = False) -> Any:
    pairs = ((table[key], other if other.held.ndim == 1 else other[key]) for key in real.index)
    return [[_pairwise(None, *pair, method, numeric_only) for pair in pairs]]


METHODS: dict[str, Rule] = {
    **{name: _reduction(name) for name in STATISTICS},
    "cumsum": _running(np.add),
    "cumprod": _running(np.multiply),
    "cummax": _running(np.maximum),
    "cummin": _running(np.minimum),
    "quantile": method(_quantiles),
    "describe": method(_describe),
    "corr": method(_corr),
    "cov": method(_cov),
    "corrwith": method(_corrwith),
    "autocorr": method(lambda real, table, lag=1: _pairwise(real, table, table.shift(lag), "pearson", False)),
}
