"""A page as an xlsx workbook: the words on the first sheet, and each table on one of its own."""

import io
import math
import re
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from truedigits.algorithms.text import printable

from ..formats import number_text
from ..page import Lines, Listing, Page, Picture, Prose, labelled

_MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_BOLD = Font(bold=True)
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def workbook(page: Page) -> bytes:
    book = Workbook(write_only=True)
    _words(book.create_sheet("Summary"), page)
    for section in page.sections:
        if isinstance(section, Listing):
            for start in range(0, len(section.table), _MOST_ROWS):
                _table(_new_sheet(book, section.heading), section.table[start : start + _MOST_ROWS])
        elif isinstance(section, Picture):
            from . import images

            picture = Image(io.BytesIO(images.image(images.figure(section.draw), "png", dpi=110)))
            _new_sheet(book, section.heading).add_image(picture, "A1")
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _new_sheet(book: Workbook, heading: str) -> Any:
    """Return a new sheet, its name cut to Excel's 31 characters and permitted signs. openpyxl numbers repeats."""
    return book.create_sheet(re.sub(r"[\\/?*\[\]:']", " ", printable(heading))[:28].strip() or "Sheet")


def _words(sheet: Any, page: Page) -> None:
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 24, 110
    rows = [("Title", page.heading), ("Subject", page.subtitle), *([page.verdict[:2]] if page.verdict else [])]
    rows += labelled("Warning", page.warnings)
    for section in page.sections:
        rows += section.paragraphs if isinstance(section, Prose) else []
        rows += labelled("", [section.heading, *section.lines]) if isinstance(section, Lines) else []
    rows += page.provenance.facts()
    rows += [("" if i else "Model", line) for i, line in enumerate((page.provenance.model or "").split("\n"))]
    for label, text in rows:
        if text:
            cells = _text(sheet, label), _text(sheet, text)
            cells[0].font, cells[0].alignment, cells[1].alignment = _BOLD, _WRAPPED, _WRAPPED
            sheet.append(cells)


def _table(sheet: Any, table: pd.DataFrame) -> None:
    columns = [_column(sheet, table.iloc[:, i].tolist()) for i in range(len(table.columns))]
    header = [_text(sheet, str(name)) for name in table.columns]
    for position, (cell, column) in enumerate(zip(header, columns, strict=True), 1):
        cell.font = _BOLD
        widths = (len(str(getattr(value, "value", value))) for value in (cell, *column[:50]))
        sheet.column_dimensions[get_column_letter(position)].width = min(60, max(widths) + 2)
    sheet.freeze_panes = "A2"
    sheet.append(header)
    for row in zip(*columns, strict=True):
        sheet.append(row)


def _column(sheet: Any, values: list[Any]) -> list[Any]:
    """Return a column's cells: numbers if a double holds every one of them, and otherwise text, which loses nothing."""
    decimals = [value for value in values if isinstance(value, Decimal) and value.is_finite() and value]
    fit = all(abs(value.adjusted()) < 308 and Decimal(repr(float(value))) == value for value in decimals)

    def cell(value: Any) -> Any:
        if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
            return None
        if isinstance(value, Decimal):
            return _number(sheet, float(value)) if fit and value.is_finite() else _spelt(sheet, number_text(value))
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, Integral) and abs(int(value)) < 2**53:
            return int(value)
        if isinstance(value, float) and math.isfinite(value):
            return value
        return value if isinstance(value, str) and value.isalpha() and len(value) < 100 else _text(sheet, str(value))

    return [cell(value) for value in values]


def _spelt(sheet: Any, number: str) -> Any:
    return number if len(number) <= _LONGEST_TEXT else _text(sheet, number)


def _number(sheet: Any, value: float) -> Any:
    """Return a cell that holds a double exactly. openpyxl writes 16 digits, and a double may need 17."""
    if float(f"{value:.16g}") == value:
        return value
    cell = WriteOnlyCell(sheet, repr(value))
    cell.data_type = "n"
    return cell


def _text(sheet: Any, text: str) -> Any:
    """Return a cell that stays text, even if it starts with `=` and is edited.

    Text that is too long for a cell is left out whole, since the first part of a number spells another number.
    """
    if len(text) > _LONGEST_TEXT // 2 and len(text.encode("utf-16-le", "replace")) > 2 * _LONGEST_TEXT:
        text = f"Too long for a cell ({len(text):,} characters). The CSV and JSON output hold it."
    cell = WriteOnlyCell(sheet, printable(text))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell
