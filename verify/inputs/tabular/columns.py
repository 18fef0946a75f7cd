"""Rows of cells as named columns of exact numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property

from flint import fmpq

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import LITERAL
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational
from truedigits.algorithms.text import counted

from .cells import Grid, cell_at, count_rows, extent
from .headings import key, names_a_factor, names_a_unit, quantities_in, share_in, without_unit
from .layout import Layout
from .numerals import Numeral, Stored, is_dash, numeral
from .options import ReadOptions

_SAMPLE = 2000
_FEW = 20
_USUAL = re.compile(r"(?:-?[0-9]{1,30}+(?:\.[0-9]{1,900}+)?(?:[eE][-+]?[0-9]{1,4}+)?\0)*+")
_FRACTION_DIGITS = 120
_UNSAVED = "The workbook has formulas with no saved values. Open it in a spreadsheet program, and save it."
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1")  # row names, also after a trip through pandas or readr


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

    def answers_to(self, *names: str) -> bool:
        return any(key(name) in self._keys for name in names)

    @cached_property
    def _keys(self) -> set[str]:
        return {key(self.name), key(without_unit(self.name))} - {""}

    @cached_property
    def quantities(self) -> set[str]:
        """What the heading could name the values of."""
        return quantities_in(self.name)

    @property
    def counts_rows(self) -> bool:
        return count_rows(self.texts)

    @property
    def has_currency(self) -> bool:
        return any(cell.currency for cell in map(numeral, self.texts[:_SAMPLE]) if cell)

    @cached_property
    def numerals(self) -> list[Numeral | None]:
        return [numeral(text) for text in self.texts]

    @property
    def is_numeric(self) -> bool:
        """Whether at least half of the cells are numbers."""
        sample = self.texts[:: len(self.texts) // _SAMPLE + 1]
        return 2 * sum(bool(numeral(text)) or is_dash(text) for text in sample) >= len(sample)

    @property
    def in_percent(self) -> bool:
        return bool(self.shift) or any("%" in text for text in self.texts[:_SAMPLE])

    @property
    def holds_shares(self) -> bool:
        """Whether it has only numbers up to 1 or percentages, and some lie between 0 and 1."""
        cells = [numeral(text) for text in self.texts[:_SAMPLE] if text]
        sizes = [_size(cell) / (100 if cell.percent else 10**self.shift) if cell else 2 for cell in cells]
        return max(sizes, default=2) <= 1 and any(0 < size < 1 for size in sizes)

    @cached_property
    def marks(self) -> Counter[str]:
        return Counter(mark for cell in self.numerals if cell and (mark := cell.mark))

    @cached_property
    def _is_usual(self) -> bool:
        """Whether every cell is as a program writes it, with a decimal point. A million of those must be quick."""
        joined = "\0".join(self.texts) + "\0"
        if not _USUAL.fullmatch(joined) or joined.count("\0") != len(self.texts):
            return False
        pointed = next((text for text in self.texts if "." in text), None)
        if pointed is None or self.table.options.decimal:
            return pointed is None or self.table.options.decimal == "."
        sample = filter(None, map(numeral, [pointed, *self.texts[:: len(self.texts) // _SAMPLE + 1]]))
        return any(cell.mark == "." for cell in sample) or all(type(text) is Stored for text in self.texts)

    def whole_numbers(self) -> list[int] | None:
        """Return the values if all are plain digits."""
        if self.shift or not all(map(str.isdigit, self.texts)) or not self._is_usual:
            return None
        self.table.use(self)
        return list(map(int, self.texts))

    def numbers(self, *, blank: fmpq | None = None) -> list[fmpq]:
        """Return the exact values. An empty cell is an error, unless `blank` stands in for it."""
        self.table.use(self, dashes_are_plain=blank is not None)
        if self._is_usual and not self.shift:
            return [fmpq(*Decimal(text).as_integer_ratio()) for text in self.texts]
        return [self.number(index) if text or blank is None else blank for index, text in enumerate(self.texts)]

    def number(self, index: int) -> fmpq:
        spelling, shift = self._reading(index)
        try:
            return rational(spelling) / 10**shift if shift else rational(spelling)
        except InputError as error:
            raise InputError(f"{self.place(index)} {error}") from None

    def decimals(self) -> list[Decimal]:
        """Return the values with the digits that were printed, trailing zeros included. NaN and Inf are values."""
        self.table.use(self)
        if self._is_usual and not self.shift:
            return list(map(Decimal, self.texts))
        return [self.decimal(index) for index in range(len(self.texts))]

    def decimal(self, index: int) -> Decimal:
        spelling, shift = self._reading(index)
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
        return value.scaleb(-shift, decimal_context(max(len(spelling), _FRACTION_DIGITS))) if shift else value

    def _reading(self, index: int) -> tuple[str, int]:
        """Return a cell in the syntax of `Decimal`, and the power of ten that it is to be divided by."""
        cell, text, options = self.numerals[index], self.texts[index], self.table.options
        if cell is None:
            if is_dash(text):
                return "0", 0
            if not text and self.table.grid.unsaved:
                raise InputError(f"{self.place(index)} has no value. {_UNSAVED}")
            found = f"holds {quoted(text)}, which is not a number" if text else "is empty"
            raise InputError(f"{self.place(index)} {found}. Correct it, or delete the row.")
        spelling = cell.point if cell.point == cell.comma else self._mark and cell.under(self._mark)
        if spelling:
            return spelling, 2 if cell.percent else self.shift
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
    def shift(self) -> int:
        """The power of ten that the heading divides by. Cells that carry a percent sign overrule it."""
        shift = share_in(self.name)
        return 0 if shift and any("%" in text for text in self.texts) else shift

    def doubts(self, *, dashes_are_plain: bool) -> Iterator[str]:
        """Yield what a reader of the results should be warned of. Several currencies are refused."""
        if not self._is_usual:
            yield from self._doubts_of_cells(dashes_are_plain=dashes_are_plain)
        if self.shift and 0 < (most := max(map(_size, self.numerals))) <= 1:
            yield (
                f"The heading of {self.label} makes {most:g} mean {most / 10**self.shift:g}. No value is above 1, so "
                "they may be fractions already. If so, take the unit out of the heading."
            )
        if names_a_factor(self.name) and not self.table.applies_multiples:
            yield f"The heading of {self.label} names a multiple, which is not applied. The model must be in that unit."

    def _doubts_of_cells(self, *, dashes_are_plain: bool) -> Iterator[str]:
        cells = [(index, cell) for index, cell in enumerate(self.numerals) if cell]
        if len(currencies := dict.fromkeys(cell.currency for _, cell in cells if cell.currency)) > 1:
            raise InputError(f"{self.label} mixes the currencies {' and '.join(currencies)}. Convert them to one.")
        if not dashes_are_plain and (dashes := [index for index, text in enumerate(self.texts) if is_dash(text)]):
            where = f"{counted(len(dashes), 'cell')} from {self.place(dashes[0])}"
            yield f"A dash is taken as 0, as in accounting, in {where}."
        if any(cell.percent for _, cell in cells):
            bare = (
                i for i, cell in cells if not cell.percent and _size(cell) not in (0, 1 - bool(share_in(self.name)))
            )
            stored = type(self.texts[cells[0][0]]) is Stored and not share_in(self.name)
            if not stored and (index := next(bare, None)) is not None:
                yield (
                    f"{self.place(index)} holds {quoted(self.texts[index])} among percentages, and is not divided by "
                    "100. If it is one, add the sign."
                )

    @property
    def role(self) -> str:
        """How the column was read, for a report."""
        cells = [cell for cell in map(numeral, self.texts[:_SAMPLE]) if cell]
        ways = [f"divided by {10**self.shift:,}"] if self.shift else []
        ways += ["in percent"] if any(cell.percent for cell in cells) else []
        ways += [f"in {currency}" for currency in {cell.currency for cell in cells} if currency]
        if any(cell.point != cell.comma and "," in text for text in self.texts[:_SAMPLE] if (cell := numeral(text))):
            ways.append("with a decimal comma" if self._mark == "," else "with commas between thousands")
        return self.heading + (f" ({', '.join(ways)})" if ways else "")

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
        if not marks and any(cell and cell.currency in ("$", "£") for cell in self.numerals):
            return "."
        return marks.pop() if len(marks) == 1 else None if marks else self.table.grid.mark


def _size(cell: Numeral | None) -> float:
    spelling = cell and (cell.point or cell.comma)
    return abs(float(spelling)) if spelling and "/" not in spelling else 0.0


class DataTable:
    """The table in a grid: without the title above it, its empty rows and columns, and R's row names."""

    def __init__(self, grid: Grid, options: ReadOptions, expected: Iterable[str] = (), *, totals: bool = True) -> None:
        """With `totals`, rows that sum up the others are left out."""
        self.grid, self.options = grid, options
        self.figure = ""
        """A total or a mean that the table's owner would know, once a reader has found one."""
        self.applies_multiples = False
        """Whether the reader itself sees to the thousands or millions that a heading names."""
        self._used: list[Column] = []
        layout = Layout(grid, {key(name) for name in expected} - {""}, totals=totals)
        body, names, self.warnings, self._left_out = layout.body, layout.names, layout.warnings, layout.left_out
        self.prose, self.titles = layout.prose, layout.titles
        self._layout_warnings = tuple(self.warnings)
        if not body:
            below = f"has no numbers below row {grid.rows[-1].number}" if grid.rows else "is empty at row 1"
            mend = _UNSAVED if grid.unsaved else "Give a table with a row of numbers for each entry."
            raise InputError(f"{'has no numbers' if grid.unsaved else below}. {mend}")
        self.rows = [row.number for row in body]
        """The number in the file of each row of data."""
        self.has_header = layout.header is not None
        width, cells = layout.width, [row.cells for row in body]
        if set(map(len, cells)) != {width}:
            if row := next((row for row in body if len(row.cells) > width and extent(row) > width), None):
                raise InputError(
                    f"row {row.number} has {extent(row)} cells, and the table has {width}. Correct it, put a number "
                    f"that holds the delimiter in quotes, or name the {options.spelt('delimiter', ';')}."
                )
            cells = [row + [""] * (width - len(row)) for row in cells]
        columns = [
            Column(self, i + 1, " ".join(cell_at(names, i).split()), [row[i] for row in cells]) for i in range(width)
        ]
        self.columns = [column for column in columns if column.name or any(column.texts)]
        unnamed = self.has_header and len(self.columns) > 1 and _UNNAMED.fullmatch(self.columns[0].name)
        self.row_names = self.columns[0] if unnamed else None

    def __len__(self) -> int:
        return len(self.rows)

    def use(self, column: Column, *, dashes_are_plain: bool = False) -> None:
        """Record that a column is read."""
        if column not in self._used:
            self._used.append(column)
            self.warnings += column.doubts(dashes_are_plain=dashes_are_plain)

    def afresh(self) -> "DataTable":
        """Return the table with no column read yet, for another reading of it."""
        self._used, self.warnings = [], list(self._layout_warnings)
        return self

    def unread(self) -> list[Column]:
        return [column for column in self.columns if column not in self._used]

    def units_beside(self) -> Iterator[str]:
        """Yield a warning for each column of text that is not read, and names a unit or several currencies."""
        for column in self.unread():
            if column.is_numeric or len(values := sorted(set(column.texts) - {""})) > _FEW:
                continue
            if column.answers_to("currency", "ccy", "cur", "währung", "devise") and len(values) > 1:
                yield f"{column.label} names {', '.join(values)}. The amounts are not converted."
            elif len(values) < max(2, len(self)) and (unit := next(filter(names_a_unit, values), None)):
                yield f"{column.label} names a unit, which is not applied: {quoted(unit)}."

    def account(self) -> str:
        """Return how the table was read, with every row and column that was not."""
        used = [column for column in self.columns if column in self._used]
        rows = (
            f"row {self.rows[0]}" if len(self) == 1 else f"{len(self):,} rows, from {self.rows[0]} to {self.rows[-1]}"
        )
        text = f"Read as {self.grid.kind}{', in cp1252' * self.grid.guessed_encoding}: {rows}, "
        text += f"in column{'s' * (len(used) > 1)} {', '.join(column.role for column in used)}."
        named = [column for column in self.unread() if column is not self.row_names]
        unread = [f"column{'s' * (len(named) > 1)} {', '.join(column.heading for column in named)}"] if named else []
        unread += ["the row names"] if self.row_names in self.unread() else []
        text += f" Not read: {' and '.join(unread)}." if unread else ""
        text += f" Left out: {'; '.join(self._left_out)}." if self._left_out else ""
        return f"{text} {self.figure}".rstrip()

    def find(self, *names: str) -> Column | None:
        """Return the column with the first of these names that there is, in any case and spacing."""
        for name in names:
            exact = [column for column in self.columns if column.name == name]
            exact = exact or [column for column in self.columns if key(name) and key(column.name) == key(name)]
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
