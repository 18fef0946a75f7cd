"""Where in a grid the header and the data lie, and which rows and cells are neither."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

from truedigits.algorithms.errors import quoted

from .cells import Grid, Row, cell_at, count_rows, extent, filled, named_rows
from .headings import is_unit, key, names_a_unit
from .numerals import is_dash, numeral, stands_for_a_number
from .total_rows import without_totals

_SAMPLE = 200
_CHUNK = 2048
_MOST_ALONG = 8  # rows of a table that lies on its side
_WORD = re.compile(r"[^-+.,0-9eE]")
_FOOTNOTE = re.compile(
    r"(?:source|quelle|notes?|remarks?|generated|printed|prepared|exported|created|end|dtype|name:|length:)\b"
    r"|\*+ ?\w|\(\d\) \w|\[\d+ rows|\(\d+ rows",
    re.IGNORECASE,
)


class Layout:
    """A grid's header and rows of data, with a phrase for all else."""

    def __init__(self, grid: Grid, expected: set[str], *, totals: bool) -> None:
        self.header, self.body = _header_and_body(grid.rows, expected)
        self.names = list(self.header.cells) if self.header else []
        self.left_out, self.warnings = list(grid.left_out), list(grid.warnings)
        self._delimiter = grid.delimiter
        self.prose = list(grid.remarks)
        """The words around the table."""
        self.titles = list(grid.remarks)
        """Those of them that are no footnotes or notes beside it."""
        if not self.body:
            return
        if self.header and grid.delimiter == " " and len(self.names) >= (usual := _usual_extent(self.body)):
            joined, firsts = _joined(self.names, expected), [row.cells[0] for row in self.body]
            if len(joined) == usual or (len(joined) == usual - 1 and count_rows(firsts)):
                self.names = joined
            elif len(self.names) > usual:
                self.names = []  # a title
            self.header = Row(self.header.number, self.names) if self.names else None
        self._titles([row for row in grid.rows[:_SAMPLE] if row.number < (self.header or self.body[0]).number])
        self._units()
        self._footnotes()
        self.width = _usual_extent(self.body)
        if self.header and extent(self.header) == self.width - 1 and self.names[0] and self._has_row_names():
            self.names.insert(0, "")  # R's write.table gives the row names no heading
        self.width = max(extent(Row(0, self.names)), 1) if self.header else self.width
        self._margins()
        for text in list(filter(names_a_unit, self.prose))[:3]:
            self.warnings.append(f"Text around the table names a unit, which is not applied: {quoted(text.strip())}.")
        worded = list(self._worded()) if self.width > 1 else []
        if self.header and self._drop_repeats(self.header, worded):
            worded = list(self._worded())
        if totals and self.width > 1:
            self.body = without_totals(self.body, worded, self.left_out, self.warnings)

    def _titles(self, above: Sequence[Row]) -> None:
        if above:
            self.left_out.append(f"{named_rows([row.number for row in above])}, above the table")
        self.prose += [" ".join(filled(row)) for row in above]
        self.titles = list(self.prose)
        for row in above:
            if len(words := " ".join(row.cells).split()) > 2 and all(map(numeral, words)):
                self.warnings.append(f"Row {row.number} holds only numbers, and is left out as a title.")
                break
        units = above[-1].cells if above and self.header else []
        if sum(map(_is_word, units)) > 1 and all(map(is_unit, units)):
            self._add_units(units)
            self.prose.pop()

    def _add_units(self, units: Sequence[str]) -> None:
        pairs = zip_longest(self.names, units, fillvalue="")
        self.names = [f"{name} ({unit.strip('()[]')})" if _is_word(unit) else name for name, unit in pairs]

    def _units(self) -> None:
        """Join a row of units to the headings above it."""
        units = self.body[0].cells
        blank = len(self.names) > 1 or any(map(_is_word, units))
        if self.header and len(self.body) > 1 and all(map(is_unit, units)) and blank:
            self.left_out.append(f"row {self.body[0].number}, of units")
            self._add_units(units)
            self.body = self.body[1:]

    def _footnotes(self) -> None:
        """Text below the table is a footnote if it starts as one, or is prose, or an empty row sets it off."""
        end, wide = len(self.body), _usual_extent(self.body) > 1
        while end > 1 and _is_text(self.body[end - 1]):
            end -= 1
        for i, row in enumerate(self.body[end:], end):
            text, spacing = " ".join(filled(row)), self.body[1].number - self.body[0].number
            apart = i > 1 and row.number - self.body[i - 1].number > spacing
            prose = len(text.split()) > 3 and (len(filled(row)) == 1 or self._delimiter == " ")
            if _FOOTNOTE.match(text) or prose or (wide and apart):
                self.left_out.append(f"{named_rows([row.number for row in self.body[i:]])}, text below the table")
                self.prose += [" ".join(filled(row)) for row in self.body[i:]]
                self.body = self.body[:i]
                return

    def _has_row_names(self) -> bool:
        """Between commas, a cell too many is more often a decimal comma, unless the first cells count the rows."""
        firsts = [row.cells[0] for row in self.body]
        counted = firsts == [str(number) for number in range(1, len(firsts) + 1)]
        noted = not any(numeral(cell_at(row.cells, self.width - 1)) for row in self.body[:_SAMPLE])
        beside = noted and self._delimiter is None
        return not beside and (counted or (self._delimiter != "," and len(set(firsts)) == len(firsts)))

    def _margins(self) -> None:
        """Cut off the notes beside the table. A cell too many that may have shifted its row stays, to be refused."""
        width, sample = self.width, self.body[:_SAMPLE]
        beyond = [row for row in self.body if len(row.cells) > width and any(row.cells[width:])]
        aside = {row.number for row in beyond if self._is_margin(row)}
        self.prose += [" ".join(row.cells[width:]) for row in beyond[:_SAMPLE] if row.number in aside]
        if aside:
            self.body = [Row(row.number, row.cells[:width]) if row.number in aside else row for row in self.body]
            self.body = [row for row in self.body if any(row.cells)] or sample
        gap = next((i for i in range(2, width) if self._is_gap(i, sample)), None)
        if (
            gap
            and (idle := {row.number for row in self.body if not any(row.cells[:gap])})
            and len(idle) < len(self.body)
        ):
            self.body, aside = [row for row in self.body if row.number not in idle], aside | idle
        if aside:
            self.left_out.append(f"what stands beside the table in {named_rows(sorted(aside))}")

    def _is_gap(self, i: int, sample: Sequence[Row]) -> bool:
        return sum(map(bool, self.names[:i])) > 1 and not any(cell_at(row, i) for row in (self.names, *_cells(sample)))

    def _is_margin(self, row: Row) -> bool:
        last, first = row.cells[self.width - 1 : self.width + 1]
        if not first:
            return True
        return not stands_for_a_number(first) and (
            self._delimiter is None or bool(numeral(last) and self._delimiter != " ")
        )

    def _drop_repeats(self, header: Row, worded: Sequence[int]) -> bool:
        """Leave out the headings where they come again, as on each page of a listing. Return whether they did."""
        names = filled(header)
        again = {self.body[i].number for i in worded if filled(self.body[i]) == names}
        if not again or len(again) == len(self.body) or all(map(numeral, names)):
            return False
        self.body = [row for row in self.body if row.number not in again]
        self.left_out.append(f"the headings again in {named_rows(sorted(again))}")
        self.warnings.append(
            f"Row {min(again)} repeats the headings. The rows below it are taken as more of the table."
        )
        return True

    def _worded(self) -> Iterator[int]:
        """Yield the index of each row that may hold a word. Long stretches of plain numbers are passed at once."""
        for start in range(0, len(self.body), _CHUNK):
            chunk = self.body[start : start + _CHUNK]
            if _WORD.search("".join(chain.from_iterable(_cells(chunk)))):
                yield from range(start, start + len(chunk))


def _cells(rows: Sequence[Row]) -> list[list[str]]:
    return [row.cells for row in rows]


def _usual_extent(rows: Sequence[Row]) -> int:
    return Counter(map(extent, rows[:_SAMPLE])).most_common(1)[0][0]


def _joined(words: list[str], expected: set[str]) -> list[str]:
    """Return headings that spaces have split."""
    names: list[str] = []
    while words:
        length = next((n for n in (4, 3, 2) if key("".join(words[:n])) in expected and len(words) >= n), 1)
        if names and words[0].startswith(("(", "[", "%")):
            names[-1] += f" {words[0]}"
            length = 1
        else:
            names.append(" ".join(words[:length]))
        words = words[length:]
    return names


def _is_word(cell: str) -> bool:
    return bool(cell) and not stands_for_a_number(cell) and not is_dash(cell)


def _is_text(row: Row) -> bool:
    return bool(_FOOTNOTE.match(" ".join(filled(row))) and len(filled(row)) < 3) or all(map(_is_word, filled(row)))


def _header_and_body(rows: list[Row], expected: set[str]) -> tuple[Row | None, list[Row]]:
    """A faulty first row of data must not pass for a heading or a title."""
    patterns = [
        frozenset(i for i, cell in enumerate(row.cells) if numeral(cell) or (is_dash(cell) and len(row.cells) > 1))
        for row in rows[:_SAMPLE]
    ]
    usual = Counter(pattern for pattern in reversed(patterns) if pattern).most_common(1)
    if not usual:
        named = [i for i, row in enumerate(rows[:_SAMPLE]) if expected & set(map(key, row.cells))]
        return (rows[named[0]], rows[named[0] + 1 :]) if named else (None, [])
    numeric = usual[0][0]
    first = next(i for i, pattern in enumerate(patterns) if numeric <= pattern)
    span = min(extent(row) for row, pattern in zip(rows, patterns, strict=False) if numeric <= pattern)
    wide = [i for i in range(first) if len(filled(rows[i])) >= len(numeric) - 1 + (len(numeric) == 1)]
    wide = [i for i in wide if extent(rows[i]) >= span - (not _is_title(rows[i], expected))]
    known = {i: len(expected & set(map(key, rows[i].cells))) for i in wide}
    worded = [i for i in wide if not any(map(stands_for_a_number, rows[i].cells)) or _is_from_pandas(rows[i])]
    if any(known.values()) or worded:
        at = max(reversed(known), key=known.__getitem__) if any(known.values()) else worded[-1]
        if len(numeric) > 1 and worded and worded[-1] > at and extent(rows[at]) < extent(rows[worded[-1]]):
            at = worded[-1]
        return rows[at], rows[at + 1 :]
    return None, rows[next(i for i in range(first + 1) if i == first or any(map(stands_for_a_number, rows[i].cells))) :]


def _is_title(row: Row, expected: set[str]) -> bool:
    return len(filled(row)) == 1 and key(filled(row)[0]) not in expected


def _is_from_pandas(row: Row) -> bool:
    return row.cells == ["", *map(str, range(len(row.cells) - 1))]


def upright(grid: Grid) -> Grid:
    """Return a table that lies on its side as columns, whose entries then count as rows. Any other stays as it is."""
    if len(grid.rows) > 2 * _MOST_ALONG:
        return grid
    start = next((i for i, row in enumerate(grid.rows) if sum(bool(numeral(cell)) for cell in row.cells[:9]) > 1), None)
    if start is None:
        return grid
    above, rows = grid.rows[:start], grid.rows[start:]
    around = list(above)
    while len(rows) > 1 and _FOOTNOTE.match(" ".join(filled(rows[-1]))) and _is_text(rows[-1]):
        around.append(rows.pop())
    length = extent(rows[0])
    if not all(len(filled(row)) == 1 or _is_numbered(filled(row)) for row in above):
        return grid
    indent = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    indent += bool(above and _is_numbered(filled(above[-1])) and len(filled(above[-1])) == length - indent - 1)
    lines = [row.cells[indent:length] for row in rows]
    if any(extent(row) != length for row in rows) or not all(map(_is_entry, chain(*(line[1:] for line in lines)))):
        return grid
    labelled = all(not numeral(line[0]) for line in lines)
    counted = len(lines) == 2 and lines[0] == [str(x) for x in range(len(lines[0]))]
    least = 3 if labelled or counted or len(lines) == 1 else 2 * len(lines) + 2
    if len(lines[0]) < least or len(lines) > (_MOST_ALONG if labelled else 3):
        return grid
    titles = (f"{named_rows(sorted(row.number for row in around))} of the file, around the table",) if around else ()
    from_one = len(lines) == 1 and above and re.fullmatch(r"(?i)(?:[pfgx]|prob)1", first := filled(above[-1])[0])
    doubts = (f"The headings from {quoted(first)} on are not read as the values of x.",) if from_one else ()
    return grid._replace(
        warnings=(*grid.warnings, *doubts),
        remarks=(*grid.remarks, *(" ".join(filled(row)) for row in around)),
        rows=[Row(number, list(cells)) for number, cells in enumerate(zip(*lines, strict=True), 1)],
        kind=f"{grid.kind} that runs along a row, whose entries count as rows",
        preamble=0,
        left_out=(*grid.left_out, *titles),
        typed=True,
    )


def _is_entry(cell: str) -> bool:
    return stands_for_a_number(cell) or cell.lower().startswith(("1 in ", "total"))


def _is_numbered(names: Sequence[str]) -> bool:
    """Whether these are headings such as V1, V2 and V3."""
    stem = names[0].rstrip("01")
    return len(names) > 2 and any(list(names) == [f"{stem}{i + n}" for i in range(len(names))] for n in (0, 1))
