"""Workbooks. calamine reads every kind. It sees neither formats nor errors, so openpyxl steps in where those matter."""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import FILE_SIZE

from .cells import Grid, Row, grid_of
from .formats import ACCEPTED, INFLATION, library
from .headings import share_in
from .numerals import Stored, numeral
from .options import ReadOptions

_SAMPLE = 400
_UNSAVED = re.compile(rb"(?:</f>|<f [^>]*/>)\s*(?:<v\s*/>|<v>\s*</v>)?\s*</c>")
_UNSAVED_ODS = re.compile(rb"<table:table-cell (?![^>]*value-type)[^>]*table:formula=")
_FILLED_COLUMN = re.compile(rb'<c r="([A-Z]{1,3})[^>]*[^/]><[^/]')
_ROW = re.compile(rb'<row r="(\d{1,9})')
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"[^>/]*><c ')
_PERCENTAGE = re.compile(rb'<table:table-cell (?=[^>]*value-type="percentage")[^>]*office:value="([^"]+)"')
_SUFFIX = re.compile(r'formatCode="[^"]*?[0#](?:\\? )?(?:&quot;|\\) ?([%‰]|[a-zA-Z]{1,9})')
_ARCHIVES = {"word/": "a Word document", "ppt/": "a PowerPoint file", "Index/": "a Numbers file"}


class _Book(NamedTuple):
    """What a look at the markup tells."""

    kind: str
    unsaved: bool = False
    errors: bool = False
    width: int | None = None
    sparse: bool = False
    """Whether a few cells lie so far out that the rectangle around them would not fit in memory."""
    percentages: frozenset[float] = frozenset()
    suffixes: tuple[str, ...] = ()
    """What number formats write after a number without scaling it."""
    hidden_rows: bool = False


def workbook_grid(data: bytes, options: ReadOptions) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    zipped = data.startswith(b"PK")
    with library(".xlsx or .ods workbook" if zipped else ".xls workbook, or is an encrypted one or a Word document"):
        found = _inspected(data) if zipped else _Book(".xls")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        shown = [sheet.name for sheet in sheets if options.sheet or sheet.visible == SheetVisibleEnum.Visible]
        tables = {}
        for name in chosen_part(shown, options):
            values = [] if found.sparse else book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            has_shares = any(isinstance(cell, str) and share_in(cell) for row in values[:_SAMPLE] for cell in row)
            if found.kind == ".xlsx" and (found.sparse or found.errors or has_shares):
                tables[name] = _as_shown(data, name, found, len(values) or None)
            else:
                tables[name] = _as_stored(values, found.percentages if has_shares else frozenset())
    numeric = [name for name, rows in tables.items() if any(any(map(numeral, row.cells)) for row in rows[:_SAMPLE])]
    if len(numeric) > 1:
        names = ", ".join(map(quoted, numeric))
        raise InputError(f"has numbers on the sheets {names}. Choose one with {options.spelt('sheet', numeric[0])}.")
    name = next(iter(numeric or tables), "")
    others = [quoted(sheet.name) for sheet in sheets if sheet.name != name]
    left_out = (f"the sheet{'s' * (len(others) > 1)} {', '.join(others)}",) if others else ()
    notes = [" ".join(row.cells) for other, rows in tables.items() if other != name for row in rows[:_SAMPLE]]
    kind = f"sheet {quoted(name)} of an {found.kind} workbook"
    remarks = (*found.suffixes, *notes, f"the sheet {name}")
    doubts = ("The workbook hides some rows, as a filter does. They are read like the others.",) * found.hidden_rows
    return Grid(tables.get(name, []), kind, unsaved=found.unsaved, left_out=left_out, remarks=remarks, warnings=doubts)


def chosen_part(names: list[str], options: ReadOptions) -> list[str]:
    """Return the sheet that the options name, or else all."""
    if (wanted := options.sheet) is None:
        return names
    named = [name for name in names if name.casefold() == wanted.casefold()]
    if chosen := named or [name for position, name in enumerate(names, 1) if str(position) == wanted]:
        return chosen
    raise InputError(f"has no sheet {quoted(wanted)}. Choose from {', '.join(map(quoted, names))}.")


def _inspected(data: bytes) -> _Book:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        FILE_SIZE.check(sum(part.file_size for part in archive.infolist()) / INFLATION, "the unpacked workbook")
        names = archive.namelist()
        if "content.xml" in names:
            content = archive.read("content.xml")
            if b"<office:spreadsheet" not in content:
                raise InputError(f"is an OpenDocument file but no spreadsheet, and is not read. {ACCEPTED}")
            percentages = frozenset(map(float, _PERCENTAGE.findall(content)))
            return _Book(".ods", bool(_UNSAVED_ODS.search(content)), percentages=percentages)
        if "xl/workbook.bin" in names:
            return _Book(".xlsb")
        if not any(name.lower().startswith("xl/") for name in names):
            kind = next((kind for top, kind in _ARCHIVES.items() if any(n.startswith(top) for n in names)), None)
            kind = kind or ("an .npz archive" if names and names[0].endswith(".npy") else "a zip archive")
            raise InputError(f"is {kind}, which is not read. {ACCEPTED}")
        sheets = [archive.read(name) for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        styles = archive.read("xl/styles.xml").decode(errors="replace") if "xl/styles.xml" in names else ""
    extents = [_extent(sheet) for sheet in sheets]
    return _Book(
        ".xlsx",
        unsaved=any(b"<f" in sheet and _UNSAVED.search(sheet) for sheet in sheets),
        suffixes=tuple(f"a number format ({text})" for text in dict.fromkeys(_SUFFIX.findall(styles))),
        hidden_rows=any(b"hidden=" in sheet and _HIDDEN_ROW.search(sheet) for sheet in sheets),
        errors=any(b' t="e"' in sheet for sheet in sheets),
        width=max((width for width, _ in extents), default=0) or None,
        sparse=any(w * h > 10**6 + len(sheet) for (w, h), sheet in zip(extents, sheets, strict=True)),
    )


def _extent(sheet: bytes) -> tuple[int, int]:
    """Return the last column and the last row that are filled. A cell that only has a style is not."""
    from openpyxl.utils import column_index_from_string

    width = max((column_index_from_string(name.decode()) for name in set(_FILLED_COLUMN.findall(sheet))), default=0)
    last = _ROW.match(sheet, max(0, sheet.rfind(b"<row ", 0, max(sheet.rfind(b"</v>"), sheet.rfind(b"</is>"), 0))))
    return width, int(last[1]) if last else 0


def _as_stored(rows: Sequence[Sequence[Any]], percentages: frozenset[float]) -> list[Row]:
    """A number cell holds a double, and is taken as the shortest decimal that spells it."""
    columns = enumerate(zip(*rows, strict=True)) if percentages else ()
    shares = {j for j, column in columns if all(v in percentages for v in column if type(v) in (int, float))}

    def cell(j: int, value: Any) -> object:
        if j in shares and type(value) in (int, float):
            return _percent(value)
        return int(value) if type(value) is float and value.is_integer() and abs(value) < 1e15 else value

    return grid_of(map(cell, range(len(row)), row) for row in rows)


def _as_shown(data: bytes, name: str, found: _Book, height: int | None) -> list[Row]:
    import openpyxl

    def shown(cell: Any) -> object:
        if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return _percent(cell.value)
        return cell.value

    sheet: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
    sheet.reset_dimensions()
    rows: Iterable[Any] = sheet.iter_rows() if found.sparse else sheet.iter_rows(max_row=height, max_col=found.width)
    return grid_of(map(shown, row) for row in rows)


def _percent(value: float) -> Stored:
    return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
