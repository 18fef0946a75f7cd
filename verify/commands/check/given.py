"""The values to be checked, from a file or from Python."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from flint import fmpq

from truedigits.algorithms.errors import InputError, located

from ...inputs.tabular import DataTable, SeriesOptions, read_table
from ...inputs.tabular.grids import Grid, grid_of
from ...inputs.tabular.series import HEADINGS, read_curve, read_series
from .printing import Printing, printing_of

ValuesSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[Any, Any] | Iterable[Any]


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
    amounts: list[fmpq] | None = None
    """The money of each value, if it lies on no lattice. x is then only its rank."""

    @property
    def prefix(self) -> str:
        return _prefix(self.path)

    @property
    def source(self) -> str:
        return self.path.name if self.path else "values"

    @property
    def inputs(self) -> list[Path]:
        return [self.path.absolute()] if self.path else []

    def at(self, chosen: list[int]) -> "Given":
        """Return some of the values."""
        printing = self.printing
        printing = replace(printing, last_place=printing.last_place[chosen], from_below=printing.from_below[chosen])
        x, rows = ([column[i] for i in chosen] for column in (self.x, self.rows))
        return replace(self, x=x, values=[self.values[i] for i in chosen], rows=rows, printing=printing)


def read_given(source: ValuesSource, options: CheckOptions, quantity: str, step: fmpq | None, start: int) -> Given:
    """Without a `step`, x is any amount of money."""
    path = Path(source) if isinstance(source, str | PathLike) else None
    with located(_prefix(path)):
        table = read_table(path, options, HEADINGS) if path else DataTable(_grid(source), options, HEADINGS)
        series = read_series(table, options, quantity, step, start) if step else read_curve(table, options, quantity)
        values = series.values.decimals()
    order = sorted(range(len(values)), key=series.x.__getitem__)
    values, texts = [values[i] for i in order], [series.values.texts[i] for i in order]
    return Given(
        x=[series.x[i] for i in order],
        values=values,
        rows=[table.rows[i] for i in order],
        printing=printing_of(values, texts),
        path=path,
        column=series.values.name,
        reading=series.reading,
        amounts=series.amounts and sorted(series.amounts),
    )


def _prefix(path: Path | None) -> str:
    return f"{path}: " if path else "values: "


def _grid(source: object) -> Grid:
    """Return values given in Python as a grid. Its header is row 0, so that a message counts the values from 1."""
    if isinstance(source, pd.Series):
        source = source.rename("value").to_frame()
    if isinstance(source, pd.DataFrame):
        columns = [source.index.to_numpy(), *(column.to_numpy() for _, column in source.items())]
        names = [f"column {name + 1}" if isinstance(name, int) else name for name in source.columns]
        indexed = source.index.name or ("x" if len(names) == 1 else "")
        return Grid(grid_of([[indexed, *names], *zip(*columns, strict=True)], 0))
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
