"""Rows of cells as named columns of exact numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property

from flint import fmpq

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import LITERAL
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational

from .grids import Grid, Row
from .numerals import Numeral, numeral, stands_for_a_number
from .options import ReadOptions

_SAMPLE = 200
_FRACTION_DIGITS = 120
_IN_PERCENT = re.compile(r"[(\[] ?(in )?(%|percent|pct) ?[)\]]$|(?<![0-9]) ?%$|[ _](percent|pct)$", re.IGNORECASE)
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1")  # row names, also after a trip through pandas or readr
_UNIT = re.compile(r"\s+[(\[][^()\[\]]*[)\]]$")


def key(name: str) -> str:
    """Return what is left of a heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True, eq=False)
class Column:
    table: "DataTable"
    position: int
    """Counted from 1, as in the file."""
    name: str
    texts: list[str]

    @property
    def label(self) -> str:
        return f"column {self.heading}"

    @property
    def heading(self) -> str:
        """The name in quotes, or else the position."""
        return quoted(self.name) if self.name else str(self.position)

    def place(self, index: int) -> str:
        """Return how a message names one cell, such as "row 7, column 'pd'"."""
        return f"row {self.table.rows[index]}" + (f", {self.label}" if len(self.table.columns) > 1 else "")

    def answers_to(self, name: str) -> bool:
        return bool(key(name)) and key(name) in (key(self.name), key(_UNIT.sub("", _IN_PERCENT.sub("", self.name))))

    @cached_property
    def numerals(self) -> list[Numeral | None]:
        return [numeral(text) for text in self.texts]

    @property
    def is_numeric(self) -> bool:
        """Whether at least half of the cells are numbers."""
        return 2 * sum(map(bool, self.numerals)) >= len(self.texts)

    @cached_property
    def marks(self) -> Counter[str]:
        return Counter(mark for cell in self.numerals if cell and (mark := cell.mark))

    def numbers(self, *, blank: fmpq | None = None) -> list[fmpq]:
        """Return the exact values. An empty cell is an error, unless `blank` stands in for it."""
        values = []
        for index, text in enumerate(self.texts):
            if not text and blank is not None:
                values.append(blank)
                continue
            spelling, percent = self._reading(index)
            try:
                values.append(rational(spelling) / 100 if percent else rational(spelling))
            except InputError as error:
                raise InputError(f"{self.place(index)} {error}") from None
        return values

    def decimals(self) -> list[Decimal]:
        """Return the values with the digits that were printed, trailing zeros included. NaN and Inf are values."""
        return [self._decimal(index) for index in range(len(self.texts))]

    def _decimal(self, index: int) -> Decimal:
        spelling, percent = self._reading(index)
        try:
            if "/" in spelling:
                value = as_decimal(rational(spelling), decimal_context(_FRACTION_DIGITS))
            else:
                value = Decimal(spelling)
            if len(spelling) > 1000:
                LITERAL.check(len(spelling), quoted(spelling))
            if value.is_finite() and abs(value.adjusted()) > 10**15:
                raise InvalidOperation
        except InvalidOperation:
            raise InputError(f"{self.place(index)} has too long an exponent: {quoted(spelling)}.") from None
        except InputError as error:
            raise InputError(f"{self.place(index)} {error}") from None
        return value.scaleb(-2, decimal_context(len(spelling))) if percent else value

    def _reading(self, index: int) -> tuple[str, bool]:
        cell, text, options = self.numerals[index], self.texts[index], self.table.options
        if cell is None:
            found = f"holds {quoted(text)}, which is not a number" if text else "is empty"
            raise InputError(f"{self.place(index)} {found}. Correct it, or delete the row.")
        spelling = cell.point if cell.point == cell.comma else self._mark and cell.under(self._mark)
        if spelling:
            return spelling, cell.percent or self._in_percent
        if self._mark:
            raise InputError(
                f"{self.place(index)} holds {quoted(text)}, but the decimal mark is {quoted(self._mark)}"
                + (". Correct it, or the option." if options.decimal else " in other rows. Correct it.")
            )
        raise InputError(
            f"{self.place(index)} holds {quoted(text)}, which is {cell.point} or {cell.comma}, by the decimal mark. "
            f"Give {options.spelt('decimal', '.')} or {options.spelt('decimal', ',')}."
        )

    @cached_property
    def _in_percent(self) -> bool:
        return bool(_IN_PERCENT.search(self.name)) and not any(cell and cell.percent for cell in self.numerals)

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, on the column's own evidence or else on the table's."""
        if self.table.options.decimal:
            return self.table.options.decimal
        if self.marks:
            return self.marks.most_common(1)[0][0]
        marks = {mark for column in self.table.columns if column.is_numeric for mark in column.marks}
        if not marks and self.table.grid.delimiter == "," and not any("," in text for text in self.texts):
            return "."
        return marks.pop() if len(marks) == 1 else None


class DataTable:
    """The table in a grid: without the title above it, its empty rows and columns, and R's row names."""

    def __init__(self, grid: Grid, options: ReadOptions, expected: Iterable[str] = ()) -> None:
        self.grid, self.options = grid, options
        header, body = _parts(grid.rows, {key(name) for name in expected} - {""})
        if not body:
            below = f"has no numbers below row {grid.rows[-1].number}" if grid.rows else "is empty at row 1"
            raise InputError(f"{below}. Give a table with a row of numbers for each entry.")
        self.rows = [row.number for row in body]
        """The number in the file of each row of data."""
        self.has_header = header is not None
        names = [] if header is None else header.cells
        width = Counter(_extent(row) for row in body).most_common(1)[0][0]
        if header and _extent(header) == width - 1 and names[0] and _has_row_names(body, grid.delimiter):
            names = ["", *names]  # R's write.table gives the row names no heading
        width = max(width, len(names)) if header is None else max(_extent(Row(0, names)), 1)
        for row in body:
            if _extent(row) > width:
                raise InputError(
                    f"row {row.number} has {_extent(row)} cells, and the table has {width}. Correct it, put a number "
                    f"that holds the delimiter in quotes, or name the {options.spelt('delimiter', ';')}."
                )
        columns = [
            Column(self, i + 1, " ".join(_at(names, i).split()), [_at(row.cells, i) for row in body])
            for i in range(width)
        ]
        self.columns = [column for column in columns if column.name or any(column.texts)]
        unnamed = self.has_header and len(self.columns) > 1 and _UNNAMED.fullmatch(self.columns[0].name)
        self.row_names = self.columns[0] if unnamed else None

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> Column | None:
        """Return the column with the first of these names that there is, in any case and spacing."""
        for name in names:
            exact = [column for column in self.columns if column.name == name]
            found = exact or [column for column in self.columns if column.answers_to(name)]
            if len(found) > 1:
                places = " and ".join(str(column.position) for column in found)
                raise InputError(f"has the heading {quoted(name)} on columns {places}. Rename all but one.")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        """As `find`, but the column must be there. A whole number that is no heading is a position."""
        if found := self.find(*names) or next((c for c in self.columns if str(c.position) in names), None):
            return found
        message = f"has no column {' or '.join(map(quoted, names))}. "
        if not self.has_header:
            raise InputError(message + "Add a row of headings.")
        message += f"Its columns are {self.listed(self.columns)}."
        if self.grid.guessed_encoding:
            message += f" It is not UTF-8 and was read as cp1252; if that is wrong, give {self._encoding}."
        raise InputError(message)

    @property
    def _encoding(self) -> str:
        return self.options.spelt("encoding", "NAME")

    @staticmethod
    def listed(columns: Sequence[Column]) -> str:
        names = [column.heading for column in columns]
        return ", ".join(names[:20]) + (" and more" if len(names) > 20 else "")


def _at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _extent(row: Row) -> int:
    return next((i + 1 for i in reversed(range(len(row.cells))) if row.cells[i]), 0)


def _has_row_names(body: Sequence[Row], delimiter: str | None) -> bool:
    """Between commas, a cell too many is more often a decimal comma, unless the first cells count the rows."""
    firsts = [row.cells[0] for row in body]
    counted = firsts == [str(number) for number in range(1, len(body) + 1)]
    return counted or (delimiter != "," and len(set(firsts)) == len(firsts))


def _parts(rows: list[Row], expected: set[str]) -> tuple[Row | None, list[Row]]:
    """Return the header and the data. A faulty first row of data must not pass for a heading or a title."""
    patterns = [frozenset(i for i, cell in enumerate(row.cells) if numeral(cell)) for row in rows[:_SAMPLE]]
    usual = Counter(pattern for pattern in reversed(patterns) if pattern).most_common(1)
    if not usual:
        named = [i for i, row in enumerate(rows[:_SAMPLE]) if expected & set(map(key, row.cells))]
        return (rows[named[0]], rows[named[0] + 1 :]) if named else (None, [])
    numeric = usual[0][0]
    first = next(i for i, pattern in enumerate(patterns) if numeric <= pattern)
    wide = [i for i in range(first) if sum(map(bool, rows[i].cells)) >= len(numeric) - 1 + (len(numeric) == 1)]
    wide = [i for i in wide if _extent(rows[i]) >= _extent(rows[first]) - (not _is_title(rows[i], expected))]
    known = {i: len(expected & set(map(key, rows[i].cells))) for i in wide}
    worded = [i for i in wide if not any(map(stands_for_a_number, rows[i].cells)) or _is_from_pandas(rows[i])]
    if any(known.values()) or worded:
        at = max(reversed(known), key=known.__getitem__) if any(known.values()) else worded[-1]
        if len(numeric) > 1 and worded and worded[-1] > at and _extent(rows[at]) < _extent(rows[worded[-1]]):
            at = worded[-1]
        return rows[at], rows[at + 1 :]
    return None, rows[next(i for i in range(first + 1) if any(map(stands_for_a_number, rows[i].cells))) :]


def _is_title(row: Row, expected: set[str]) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) == 1 and key(filled[0]) not in expected


def _is_from_pandas(row: Row) -> bool:
    return row.cells == ["", *map(str, range(len(row.cells) - 1))]
