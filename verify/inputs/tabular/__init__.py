"""The one reader for every table that users bring. `docs/reference/files.md` says what it accepts.

A message names the row but not the file, so call these, and a column's methods, inside `located`.
"""

from collections.abc import Iterable
from pathlib import Path

from flint import fmpq

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.reals import ZERO

from .columns import Column, DataTable
from .grids import read_grid
from .options import ReadOptions, SeriesOptions
from .series import HEADINGS, read_series, require_no_blank

__all__ = ["Column", "DataTable", "ReadOptions", "SeriesOptions", "read_pmf", "read_table"]


def read_table(path: Path, options: ReadOptions, expected: Iterable[str] = ()) -> DataTable:
    """Read CSV, TSV, xlsx or a bare column. `expected` lists headings that help to tell the header from a title."""
    return DataTable(read_grid(path, options), options, expected)


def read_pmf(path: Path, options: SeriesOptions, step: fmpq, noise: fmpq = ZERO) -> tuple[list[fmpq], str | None]:
    """Return P(X = 0), P(X = 1) and so on, and a remark if that rests on a guess.

    A point left out has no mass. A mass may be below 0 by as much as `noise`.
    """
    series = read_series(read_table(path, options, HEADINGS), options, "pmf", step)
    require_no_blank(series, options)
    masses = series.values.numbers()
    for index, mass in enumerate(masses):
        if mass < -noise:
            raise InputError(f"{series.values.place(index)} is negative. A probability must be 0 or more.")
    at = dict(zip(series.x, masses, strict=True))
    strange = series.x_column is None and series.values.name and not any(map(series.values.answers_to, HEADINGS))
    guessed = strange or (series.unit and not options.x_unit)
    return [at.get(x, ZERO) for x in range(max(at) + 1)], series.reading if guessed else None
