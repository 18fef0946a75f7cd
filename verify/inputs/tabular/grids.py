"""A text file or a workbook as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import FILE_SIZE

from ..files import decode, read_bytes
from .numerals import Stored, numeral
from .options import ReadOptions

_DELIMITERS = "\t;|, "
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": "\0"}
_SAMPLE = 400
_BLANKS = " \t\n\xa0\u202f\u200b\ufeff\x1a"
_INFLATION = 10  # how much larger than the limit on a file a workbook may be once it is unpacked


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts."""
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    delimiter: str | None = None
    guessed_encoding: bool = False
    preamble: int = 0
    """How many rows at the top are comments or name the delimiter, with the empty ones among and after them."""


def read_grid(path: Path, options: ReadOptions) -> Grid:
    """Go by the content, since a file's suffix often lies."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return Grid(_workbook(data, options))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an .xls workbook or an encrypted one. Save it as plain .xlsx or CSV.")
    try:
        text, guessed = decode(data, options.encoding), False
    except InputError:
        if options.encoding:
            raise
        text, guessed = decode(data, "cp1252", errors="replace"), True  # digits are the same in every code page
    if "\0" in text:
        raise InputError(f"is not text. Give CSV, TSV or .xlsx, or name its {options.spelt('encoding', 'NAME')}.")
    written = text.split("\n")
    lines = ["" if line.startswith("# ") else line for line in written]
    declared = re.fullmatch(r'"?sep=(.)"?[;, ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = _named(options.delimiter) if options.delimiter else declared[1] if declared else _sniff(lines, options)
    top = next((i for i, line in enumerate(lines) if line.strip()), 0)
    try:
        return Grid(list(_split(lines, delimiter)), delimiter, guessed, top if written[:top] != lines[:top] else 0)
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}. Look for a quotation mark that is never closed.") from None


def grid_of(rows: Iterable[Iterable[object]], first: int = 1) -> list[Row]:
    """Return rows of Python objects as cells."""
    numbered = (Row(number, [_cell(value) for value in row]) for number, row in enumerate(rows, first))
    return [row for row in numbered if any(row.cells)]


def _cell(value: object) -> str:
    if isinstance(value, Stored):
        return value
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value).strip(_BLANKS)


def _named(delimiter: str) -> str:
    character = _NAMED_DELIMITERS.get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\r\n':
        raise InputError(f"the delimiter must be one character, `tab`, `space` or `none`, not {quoted(delimiter)}.")
    return character


def _split(lines: Sequence[str], delimiter: str) -> Iterable[Row]:
    ended = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    reader, number = csv.reader(ended, delimiter=delimiter, skipinitialspace=True), 1
    for cells in reader:
        if any(cells := [cell.strip(_BLANKS) for cell in cells]):
            yield Row(number, cells)
        number = reader.line_num + 1


def _sniff(lines: list[str], options: ReadOptions) -> str:
    """Return the delimiter that sets most numbers free, or NUL for a bare column."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE))
    tables, scores = {}, {}
    for delimiter in _DELIMITERS:
        try:
            tables[delimiter] = [row.cells for row in _split(sample, delimiter)]
        except csv.Error:
            tables[delimiter] = []
        kinds = ([bool(numeral(cell)) for cell in row if cell] for row in tables[delimiter] if len(row) > 1)
        scores[delimiter] = sum(any(kind) + all(kind) for kind in kinds)
    best = next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.75 * max(scores.values()))
    whole = [line for line in sample if numeral(line.strip(_BLANKS + '"'))]
    if not scores[best]:
        return "\0" if whole else next((d for d in _DELIMITERS[:-1] if any(d in line for line in sample)), "\0")
    if best not in ", " or not whole:
        return best
    # A comma or a space may also lie inside a number: "0,15" is one cell or two.
    start = sample.index(whole[0])
    body = [row for row in tables[best][start:] if any(map(numeral, row))]
    heading = tables[best][start - 1] if start else []
    settled = len({row[0] for row in body}) > 1 or all(map(numeral, heading))  # the row above may be data
    if len(heading) > 1 and all(len(row) == len(heading) for row in body) and settled:
        return best
    if 2 * len(whole) <= len(body) or (best == "," and options.decimal == "." and all(len(row) > 1 for row in body)):
        return best
    firsts = [row[0] for row in body]
    if len(heading) == 1 or min(map(len, body)) == 1 or len(set(firsts)) < len(firsts) or options.decimal == ",":
        return "\0"
    if len(whole) < len(body):
        return best
    raise InputError(
        f"row {lines.index(whole[0]) + 1} holds {quoted(whole[0])}, which may be one number or two. "
        f"Give {options.spelt('delimiter', 'none')} for one, or {options.spelt('delimiter', best)} for two."
    )


def _workbook(data: bytes, options: ReadOptions) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            FILE_SIZE.check(sum(part.file_size for part in archive.infolist()) / _INFLATION, "the unpacked workbook")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            shown = [sheet for sheet in book.worksheets if options.sheet or sheet.sheet_state == "visible"]
            sheets = {sheet.title: _sheet(sheet) for sheet in _chosen(shown, options.sheet)}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged archive or its XML raises
        raise InputError(f"is not a sound .xlsx workbook ({quoted(error)}). Save it again, or as CSV.") from None
    filled = [name for name, rows in sheets.items() if sum(any(map(numeral, row.cells)) for row in rows[:_SAMPLE])]
    if len(filled) > 1:
        names = ", ".join(map(quoted, filled))
        raise InputError(f"has numbers on the sheets {names}. Choose one with {options.spelt('sheet', filled[0])}.")
    return sheets[filled[0]] if filled else next(iter(sheets.values()), [])


def _chosen(sheets: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return sheets
    named = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if chosen := named or [sheet for position, sheet in enumerate(sheets, 1) if str(position) == name]:
        return chosen
    raise InputError(f"has no sheet {quoted(name)}. Choose from {', '.join(quoted(s.title) for s in sheets)}.")


def _sheet(sheet: Any) -> list[Row]:
    """Return a sheet's rows. A number cell holds a double, and is taken as the shortest decimal that spells it."""

    def shown(cell: Any) -> object:
        if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return Stored(f"{Decimal(repr(cell.value)).scaleb(2)}%")
        return cell.value

    sheet.reset_dimensions()  # some writers declare too few rows
    return grid_of(map(shown, row) for row in sheet.iter_rows(min_row=1, min_col=1))
