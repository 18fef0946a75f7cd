"""The one reader for every table that users bring. `docs/reference/files.md` says what it accepts.

A message names the row but not the file, so call these, and a column's methods, inside `located`.
"""

from collections.abc import Iterable
from pathlib import Path

from .columns import Column, DataTable
from .grids import read_grid
from .layout import upright
from .masses import read_pmf
from .options import ReadOptions, SeriesOptions

__all__ = ["Column", "DataTable", "ReadOptions", "SeriesOptions", "read_pmf", "read_table"]


def read_table(path: Path, options: ReadOptions, expected: Iterable[str] = (), *, vector: bool = False) -> DataTable:
    """Read any format. `expected` lists headings that help to tell the header from a title.

    A `vector` may also run along a row.
    """
    grid = read_grid(path, options)
    return DataTable(upright(grid) if vector else grid, options, expected)
