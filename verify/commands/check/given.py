"""The values to be checked, from a file or from Python."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from flint import fmpq

from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.numbers.literals import decimal_context

from ...inputs.files import STANDARD_INPUT, name_of
from ...inputs.schema import reading_of
from ...inputs.tabular import Column, DataTable, SeriesOptions
from ...inputs.tabular.cells import Grid, frame_rows, grid_of
from ...inputs.tabular.grids import read_grid
from ...inputs.tabular.headings import X_NAMES
from ...inputs.tabular.series import Series, read_curve, read_series
from ...reports.layout import short
from .printing import Printing, printing_of

ValuesSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[Any, Any] | Iterable[Any]
T = TypeVar("T")
_SAMPLE = 20_000


class CheckOptions(SeriesOptions):
    flags = True


@dataclass(frozen=True)
class Given:
    """In ascending order of x."""

    x: list[int]
    values: list[Decimal]
    rows: list[int]
    printing: Printing
    path: Path | None
    column: str
    reading: str
    """How the table was understood, for the reader of a report."""
    warnings: list[str]
    amounts: list[fmpq] | None = None
    """The money of each value, if it lies on no lattice. x is then only its rank."""
    between: bool = False
    """Whether some amounts lie between two points."""
    may_be_money: bool = False
    """Whether x was taken to count points, and could also be money between them."""

    @property
    def prefix(self) -> str:
        return _prefix(self.path)

    @property
    def source(self) -> str:
        return source_of(self.path)

    @property
    def inputs(self) -> list[Path]:
        return inputs_of(self.path)

    def at(self, chosen: list[int]) -> "Given":
        """Return some of the values."""
        printing = self.printing
        printing = replace(printing, last_place=printing.last_place[chosen], from_below=printing.from_below[chosen])
        x, rows = ([column[i] for i in chosen] for column in (self.x, self.rows))
        return replace(self, x=x, values=[self.values[i] for i in chosen], rows=rows, printing=printing)


def read_values(source: ValuesSource, options: CheckOptions) -> Grid:
    """Return the cells of a file, which is read once since it may be standard input, or of values from Python."""
    with located(prefix_of(source)):
        return read_grid(path, options) if (path := path_of(source)) else _grid(source)


def read_given(
    table: DataTable, path: Path | None, options: CheckOptions, quantity: str, step: fmpq | None, start: int
) -> Given:
    """Without a `step`, x is any amount of money."""
    with located(_prefix(path)):
        stepwise = quantity in ("cdf", "survival")
        series = (
            read_series(table, options, quantity, step, start, stepwise=stepwise)
            if step
            else read_curve(table, options, quantity)
        )
        values = series.values.decimals()
    table.warnings += _unjudged(series, quantity, values)
    x, texts, rows = series.x, series.values.texts, table.rows
    if x != sorted(x):
        order = sorted(range(len(x)), key=x.__getitem__)
        x, values, texts, rows = _in(order, x), _in(order, values), _in(order, texts), _in(order, rows)
    table.figure = f"{series.reading} {_figure(values, quantity)}"
    reading, warnings = reading_of(source_of(path), table)
    return Given(
        x=x,
        values=values,
        rows=rows,
        printing=printing_of(values, texts),
        path=path,
        column=series.values.name,
        reading=reading,
        warnings=warnings,
        amounts=series.amounts and sorted(series.amounts),
        between=series.between,
        may_be_money=series.may_be_money,
    )


def _unjudged(series: Series, quantity: str, values: list[Decimal]) -> Iterator[str]:
    """Yield a warning for each other column of results, unless it is the running sum of the values or their steps."""
    table = series.values.table
    if re.search(r"<(?!=)|>=|≥", series.values.name) and quantity in series.values.quantities:
        yield f"{series.values.label} is judged as P(S <= x) or P(S > x), which on a lattice is not what it says."
    elif (named := series.values.quantities) and not named & {quantity, "pmf"}:
        yield f"{series.values.label} is judged as the model's `quantity`, {quantity}, which is not what it says."
    for column in table.unread():
        if not column.is_numeric or column is table.row_names or column.counts_rows or column.answers_to(*X_NAMES):
            continue
        pair = {quantity, *column.quantities} >= {"pmf", "cdf"} and all(b == a + 1 for a, b in pairwise(series.x))
        if not (pair and _accumulates(column, values, own_is_pmf=quantity == "pmf")):
            yield f"{column.label} is not judged{', and does not agree with the values' if pair else ''}."


def _accumulates(column: Column, values: list[Decimal], *, own_is_pmf: bool) -> bool:
    try:
        others = [column.decimal(i) for i in range(min(len(values), _SAMPLE))]
    except InputError:
        return False
    pair = values[: len(others)], others
    places = sum(10.0 ** min(printing_of(each, list(map(str, each))).last_place.max(), 0) for each in pair)
    pmf, cdf = (np.array(each, dtype=float) for each in (pair if own_is_pmf else pair[::-1]))
    with np.errstate(all="ignore"):
        return bool((np.abs(np.diff(cdf) - pmf[1:]) <= places + 1e-9).all())


def _in(order: list[int], entries: list[T]) -> list[T]:
    return [entries[i] for i in order]


def _figure(values: list[Decimal], quantity: str) -> str:
    if quantity != "pmf":
        return f"They run from {short(values[0], 7)} to {short(values[-1], 7)}."
    with localcontext(decimal_context(20)):
        return f"They sum to {short(sum(values, Decimal(0)), 7)}."


def path_of(source: ValuesSource) -> Path | None:
    return Path(source) if isinstance(source, str | PathLike) else None


def source_of(path: Path | None) -> str:
    return name_of(path) if path else "values"


def inputs_of(path: Path | None) -> list[Path]:
    return [path.absolute()] if path and path != STANDARD_INPUT else []


def prefix_of(source: ValuesSource) -> str:
    return _prefix(path_of(source))


def _prefix(path: Path | None) -> str:
    return f"{path}: " if path and path != STANDARD_INPUT else f"{source_of(path)}: "


def _grid(source: object) -> Grid:
    """Return values given in Python as a grid. Its header is row 0, so that a message counts the values from 1."""
    if isinstance(source, pd.Series):
        source = source.rename("value").to_frame()
    if isinstance(source, pd.DataFrame):
        return Grid(frame_rows(source, "x" if len(source.columns) == 1 else ""), typed=True)
    if isinstance(source, Mapping):
        if all(isinstance(part, list | tuple | np.ndarray | pd.Series) for part in source.values()):
            return _grid(pd.DataFrame({name: pd.Series(part, dtype=object) for name, part in source.items()}))
        return Grid(grid_of([["x", "value"], *source.items()], 0))
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(f"must be a path, a table or a list of numbers, not of type {type(source).__name__}.")
    rows = [list(row) if isinstance(row, list | tuple | np.ndarray) else [row] for row in source]
    if any(len(row) > 1 for row in rows):
        return Grid(grid_of([["x", "value"], *rows], 0))
    return Grid(grid_of([["value"], *(["None" if not row or row[0] in (None, "") else row[0]] for row in rows)], 0))
