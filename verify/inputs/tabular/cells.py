"""A table's rows of cells, whatever file they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from .numerals import Stored

if TYPE_CHECKING:
    import pandas as pd

BLANKS = " \t\n\xa0\u202f\u200b\ufeff\x1a"
_MOST_LISTED = 8


@dataclass(slots=True)
class Row:
    number: int
    """As an editor or a spreadsheet counts."""
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    kind: str = "a table"
    """The format, for a report."""
    delimiter: str | None = None
    guessed_encoding: bool = False
    preamble: int = 0
    """How many rows at the top are comments or name the delimiter, with the empty ones among and after them."""
    unsaved: bool = False
    """Whether it is a workbook with formulas that have no saved value."""
    mark: str | None = None
    """The decimal mark to take if no cell gives one away."""
    left_out: tuple[str, ...] = ()
    """A phrase for each part of the file that is not among the rows."""
    remarks: tuple[str, ...] = ()
    """Words in those parts, which may name a unit."""
    warnings: tuple[str, ...] = ()
    typed: bool = False
    """Whether the format tells headings from values, so that a first row of numbers is surely data."""


def grid_of(rows: Iterable[Iterable[object]], first: int = 1) -> list[Row]:
    """Return rows of Python objects as cells."""
    numbered = (Row(number, list(map(_cell, row))) for number, row in enumerate(rows, first))
    return [row for row in numbered if any(row.cells)]


def frame_rows(frame: "pd.DataFrame", index: str | None) -> list[Row]:
    """Return a DataFrame under a header in row 0. `index` heads its index, or is None to leave that out."""
    names = [f"column {name + 1}" if isinstance(name, int) else name for name in frame.columns]
    columns = [column.to_numpy() for _, column in frame.items()]
    if index is not None:
        names, columns = [str(frame.index.name or index), *names], [frame.index.to_numpy(), *columns]
    return grid_of([names, *zip(*columns, strict=True)], 0)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value if type(value) is Stored else value.strip(BLANKS)
    if isinstance(value, float) or (isinstance(value, Real | Decimal) and not isinstance(value, bool)):
        return Stored(value)
    return "" if value is None else str(value).strip(BLANKS)


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def extent(row: Row) -> int:
    """Return the position of the last cell that is filled."""
    return next((i + 1 for i in reversed(range(len(row.cells))) if row.cells[i]), 0)


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def named_rows(numbers: Sequence[int]) -> str:
    """Return a phrase such as "rows 2, 7"."""
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_LISTED]))}{more}"


def count_rows(texts: Sequence[str]) -> bool:
    """Whether the cells of a column only number its rows, from 0 or from 1."""
    return any(all(map(str.__eq__, texts, map(str, count(start)))) for start in (0, 1))
