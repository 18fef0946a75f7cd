"""A file as rows of cells. Text is split here, and every other format is handed on."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from truedigits.algorithms.errors import InputError, quoted

from ..files import decode, read_bytes
from . import formats, printouts
from .cells import BLANKS, Grid, Row, named_rows
from .json_tables import json_grid
from .numerals import numeral
from .options import ReadOptions
from .workbooks import workbook_grid

_DELIMITERS = "\t;|, "
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": "\0"}
_KINDS = {"\t": "text with tabs", ";": "text with semicolons", ",": "CSV", " ": "text with spaces", "\0": "one column"}
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_SAMPLE = 400


def read_grid(path: Path, options: ReadOptions) -> Grid:
    """Go by the content, since a file's suffix often lies."""
    data = read_bytes(path)
    if not data.startswith(b"\x1f\x8b"):
        return _grid(data, options)
    grid = _grid(formats.unpacked(data), options)
    return grid._replace(kind=f"{grid.kind}, from gzip")


def _grid(data: bytes, options: ReadOptions) -> Grid:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_grid(data, options)
    if data.startswith(b"PAR1\x15"):
        return formats.parquet_grid(data)
    if data.startswith(b"\x93NUMPY"):
        return formats.array_grid(data)
    formats.refuse_others(data)
    try:
        text, guessed = decode(data, options.encoding), False
    except InputError:
        if options.encoding:
            raise
        text, guessed = decode(data, "cp1252", errors="replace"), True  # digits are the same in every code page
    if 0 < text.count("\0") < len(text) / 50 and not guessed:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL character, as a damaged file does. Delete it.")
    if "\0" in text:
        encoding = options.spelt("encoding", "NAME")
        raise InputError(f"is binary, in no format that is known. {formats.ACCEPTED} For text, name its {encoding}.")
    text = _COLOURS.sub("", text) if "\x1b" in text else text
    if grid := json_grid(text, options):
        return grid._replace(guessed_encoding=guessed)
    written = text.split("\n")
    del text
    lines, prompts = printouts.without_console(written)
    printed = None if options.delimiter else printouts.printed_grid(lines, written)
    if not (printed or options.delimiter or getattr(options, "column", None) or getattr(options, "x_column", None)):
        printed = printouts.wrapped_vector(lines)
    grid = printed or _delimited(lines, options)
    commands = (f"the commands in {named_rows(prompts)}",) if prompts else ()
    preamble = max(
        grid.preamble, *(number for number in [0, *prompts] if grid.rows and number < grid.rows[0].number), 0
    )
    return grid._replace(guessed_encoding=guessed, left_out=(*commands, *grid.left_out), preamble=preamble)


def _delimited(written: list[str], options: ReadOptions) -> Grid:
    written = printouts.with_plain_header(written)
    comments = [number for number, line in enumerate(written, 1) if line.startswith("# ")]
    lines = ["" if line.startswith("# ") else line for line in written] if comments else list(written)
    declared = re.fullmatch(r'"?sep=(.)"?[;, ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    named = options.delimiter or (declared and declared[1])
    delimiter = _named(named) if named else _sniff(lines, options)
    top = next((i for i, line in enumerate(lines) if line.strip()), 0)
    try:
        rows = (delimiter == " " and _aligned(lines)) or list(_split(lines, delimiter))
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}. Look for a quotation mark that is never closed.") from None
    grid = Grid(
        rows,
        _KINDS.get(delimiter, f"text with {quoted(delimiter)} between cells"),
        delimiter,
        preamble=top if written[:top] != lines[:top] else 0,
        remarks=tuple(written[number - 1] for number in comments[:_SAMPLE]),
        left_out=(f"the comments in {named_rows(comments)}",) if comments else (),
    )
    if len(rows) > 1 and len(rows[-1].cells) > 1 and delimiter != " ":
        inside = [
            n for n in comments if n > rows[0].number and written[n - 1].count(delimiter) == len(rows[-1].cells) - 1
        ]
        if alike := [n for n in inside if numeral(written[n - 1].rsplit(delimiter, 1)[-1].strip())]:
            grid = grid._replace(
                warnings=(f"What starts with `# ` may be data, and is left out: {named_rows(alike)}.",)
            )
    return _without_row_names(grid, lines)


def _without_row_names(grid: Grid, lines: Sequence[str]) -> Grid:
    """R quotes its row names and no number, so they are known even without a header."""
    for count, row in enumerate(grid.rows, 1):
        line = lines[row.number - 1]
        if not line.startswith(f'"{count}"{grid.delimiter}') or line.count('"') > 2:
            return grid
    warning = "Column 1 is quoted and counts from 1, so it is taken as R's row names. If it is x, head it `x`."
    return grid._replace(
        rows=[Row(row.number, row.cells[1:]) for row in grid.rows],
        warnings=(*grid.warnings, *[warning] * bool(grid.rows)),
    )


def _named(delimiter: str) -> str:
    character = _NAMED_DELIMITERS.get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\r\n':
        raise InputError(f"the delimiter must be one character, `tab`, `space` or `none`, not {quoted(delimiter)}.")
    return character


def _split(lines: Sequence[str], delimiter: str) -> Iterable[Row]:
    ended = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    reader, number = csv.reader(ended, delimiter=delimiter, skipinitialspace=True), 1
    padded = _is_padded("".join(lines))
    for cells in reader:
        if any(stripped := [cell.strip(BLANKS) for cell in cells] if padded else cells[:]):
            yield Row(number, stripped)
        number = reader.line_num + 1


def _is_padded(text: str) -> bool:
    """Whether a cell may have blanks around it. Between quotes, it may even end in a new line."""
    return any(blank in text for blank in BLANKS + '"')


def _aligned(lines: Sequence[str]) -> list[Row]:
    """Return the rows of a short table that has words with single spaces, and wider ones between its columns."""
    if len(lines) > _SAMPLE:
        return []
    rows = [Row(number, re.split(" {2,}", line.strip())) for number, line in enumerate(lines, 1) if line.strip()]
    widths = {len(row.cells) for row in rows if len(row.cells) > 1 or numeral(row.cells[0].split()[-1])}
    spaced = [cell for row in rows if len(row.cells) > 1 for cell in row.cells if " " in cell]
    worded = all(re.search(r"[^\W\d_eE]", cell) and '"' not in cell for cell in spaced)
    return rows if len(widths) == 1 and widths != {1} and spaced and worded else []


def _sniff(lines: list[str], options: ReadOptions) -> str:
    """Return the delimiter that sets most numbers free, or NUL for a bare column."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE))
    if sample[:1] == [",0"] and all(line.count(",") == 1 for line in sample):  # a Series from pandas
        return ","
    tables, scores = {}, {}
    for delimiter in _DELIMITERS:
        try:
            tables[delimiter] = [row.cells for row in _split(sample, delimiter)]
        except csv.Error:
            tables[delimiter] = []
        kinds = ([bool(numeral(cell)) for cell in row if cell] for row in tables[delimiter] if len(row) > 1)
        scores[delimiter] = sum(any(kind) + all(kind) for kind in kinds)
    best = next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.75 * max(scores.values()))
    whole = [line for line in sample if numeral(line.strip(BLANKS + '"'))]
    if not scores[best]:
        return "\0" if whole else next((d for d in _DELIMITERS[:-1] if any(d in line for line in sample)), "\0")
    if best not in ", " or not whole:
        return best
    # A comma or a space may also lie inside a number: "0,15" is one cell or two.
    numbered = list(_split(sample, best))  # a quoted heading may take several lines
    start = sum(row.number <= sample.index(whole[0]) for row in numbered)
    body = [row for row in tables[best][start:] if any(map(numeral, row))]
    heading = tables[best][start - 1] if start else []
    settled = len({row[0] for row in body}) > 1 or all(map(numeral, heading))  # the row above may be data
    settled |= len(body) == 1 and best == "," and ", " not in sample[sample.index(whole[0]) - 1]
    if len(heading) > 1 and all(len(row) == len(heading) for row in body) and settled:
        return best
    if 2 * len(whole) <= len(body) or (best == "," and options.decimal == "." and all(len(row) > 1 for row in body)):
        return best
    if not body:
        return "\0"
    firsts = [row[0] for row in body]
    if len(heading) == 1 or min(map(len, body)) == 1 or len(set(firsts)) < len(firsts) or options.decimal == ",":
        return "\0"
    if len(whole) < len(body):
        return best
    raise InputError(
        f"row {lines.index(whole[0]) + 1} holds {quoted(whole[0])}, which may be one number or two. "
        f"Give {options.spelt('delimiter', 'none')} for one, or {options.spelt('delimiter', best)} for two."
    )
