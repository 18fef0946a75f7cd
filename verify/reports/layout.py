"""Plain-text paragraphs, tables and numbers, 80 columns wide."""

import io
import textwrap
from collections.abc import Sequence
from decimal import Decimal

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from truedigits.algorithms.numbers.literals import decimal_context
from truedigits.algorithms.text import printable

from .formats import number_text

WIDTH = 80
MISSING = "-"


def paragraph(text: str, label: str = "") -> str:
    indent = 11 if label else 0
    wrapped = textwrap.fill(
        printable(text).replace(" = ", "\xa0=\xa0"),
        WIDTH,
        initial_indent=label.ljust(indent),
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
    )
    return wrapped.replace("\xa0", " ")


def table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: int = 0, width: int = WIDTH) -> str:
    """Return aligned columns: the first `left` of them flush left, and the rest flush right."""
    grid = Table(box=None, pad_edge=False, padding=(0, 1))
    for position, name in enumerate(header):
        grid.add_column(Text(name), justify="left" if position < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    text = io.StringIO()
    Console(file=text, width=width, color_system=None, force_jupyter=False, legacy_windows=False).print(grid)
    return "".join(line.replace("\xa0", " ").rstrip() + "\n" for line in text.getvalue().splitlines())


def short(value: object, digits: int = 10) -> str:
    """Return a cell, with a Decimal rounded to at most `digits` significant digits."""
    if value is None or value is pd.NA:
        return MISSING
    if not isinstance(value, Decimal):
        return str(value)
    if not value.is_finite():
        return str(float(value))
    rounded = value.normalize(decimal_context(digits))
    return format(rounded, "f" if -4 <= rounded.adjusted() < max(digits, 6) else "e")


def in_full(value: object) -> str:
    """Return a cell, with every digit of a Decimal."""
    return MISSING if value is None else number_text(value) if isinstance(value, Decimal) else str(value)
