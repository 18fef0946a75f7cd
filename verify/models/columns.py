"""A severity's pmf from a text file."""

import csv
from pathlib import Path

from flint import fmpq

from ...algorithms.constants.literals import rational
from ...algorithms.constants.reals import ZERO
from ...algorithms.errors import InputError, located
from ...algorithms.limits import POINTS
from .files import read_text
from .schema import whole_number


def read_pmf(path: Path) -> list[fmpq]:
    """Read one probability a line from x = 0, or `x,probability` lines under a header."""
    try:
        reader = csv.reader(read_text(path).split("\n"))
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}.") from None
    header = rows.pop(0)[1] if rows and all(cell.strip()[:1].isalpha() for cell in rows[0][1]) else None
    if not rows:
        raise InputError("holds no probabilities.")
    width = 2 if header and len(header) == 2 and header[0].strip().lower() == "x" else 1
    masses: dict[int, fmpq] = {}
    for position, (line, row) in enumerate(rows):
        with located(f"line {line} "):
            if len(row) != width:
                raise InputError("does not fit. Give one probability a line, or two columns under a header `x,p`.")
            x = whole_number(row[0]) if width == 2 else position
            if x < 0 or x in masses:
                raise InputError(f"has x = {x}, which is {'negative' if x < 0 else 'given twice'}. Correct it.")
            POINTS.check(x, f"has x = {x}, which")
            masses[x] = rational(row[-1])
    return [masses.get(x, ZERO) for x in range(max(masses) + 1)]
