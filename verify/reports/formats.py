"""JSON and CSV. A `Decimal` is written as a string of all its digits, so no reader need pass it through a float."""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from importlib.metadata import version
from types import SimpleNamespace
from typing import Any

import pandas as pd

SCHEMA = 1
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+|/\d+)?|-inf")


def number_text(value: Decimal) -> str:
    return format(value, "g") if value.is_finite() else str(float(value))


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return number_text(value)
    return None if value is pd.NA or (isinstance(value, float) and value != value) else value


def _rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    return zip(*(map(_plain, table[name].tolist()) for name in table.columns), strict=True)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in _rows(table)]


def to_json(parts: Mapping[str, Any]) -> str:
    """Return one document, with a line for each row of a table so that two results can be compared by `diff`."""
    encode = json.JSONEncoder(default=_plain, allow_nan=False).encode
    lines = []
    for key, part in {"schema": SCHEMA, "version": version("truedigits"), **parts}.items():
        if isinstance(part, pd.DataFrame) and len(part):
            lines.append(f' "{key}": [\n  ' + ",\n  ".join(map(encode, records(part))) + "\n ]")
        else:
            lines.append(f' "{key}": {encode([] if isinstance(part, pd.DataFrame) else part)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def to_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV.

    The writer quotes only the line ends that it uses itself, so it is given both, and each row's own is replaced.
    """
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerow(map(inert, table.columns))
    writer.writerows(map(inert, row) for row in _rows(table))
    return "".join(f"{line[:-2]}\n" for line in lines)
