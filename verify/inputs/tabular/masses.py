"""A severity's probabilities from a file, and what else that file could be."""

from pathlib import Path

from flint import fmpq

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.reals import ZERO

from .columns import Column
from .grids import read_grid
from .headings import MONEY, suggests_money
from .numerals import Stored
from .options import SeriesOptions
from .readings import Reading, chosen
from .series import Series, read_series, require_no_blank, series_table

CLAIMS = 'If the file lists claims, write `claims = "FILE"` in place of `file`.'
_WEIGHTS = ("count", "counts", "number", "n", "frequency", "freq", "weight", "weights", "number of claims", "claims")


def read_pmf(path: Path, options: SeriesOptions, step: fmpq, noise: fmpq = ZERO) -> tuple[list[fmpq], Series]:
    """Return P(X = 0), P(X = 1) and so on.

    A point left out has no mass, and one may be below 0 by as much as `noise`.
    """
    table = series_table(read_grid(path, options), options)
    try:
        series = read_series(table, options, "pmf", step)
        require_no_blank(series, options)
        masses = series.values.numbers()
    except InputError as error:
        if any(suggests_money(c.name) for c in table.columns) and not any(map(_may_weigh, table.columns)):
            raise InputError(f"{error} {CLAIMS}") from None
        raise
    if (index := next((i for i, mass in enumerate(masses) if mass < -noise), None)) is not None:
        raise InputError(f"{series.values.place(index)} is negative. A probability must be 0 or more.")
    total = sum(masses, ZERO)
    mean = sum((x * mass for x, mass in zip(series.x, masses, strict=True)), ZERO) / (total or 1)
    _doubt_the_values(series, masses, options)
    if series.x_column is None and not options.x_column:
        _doubt_the_rows(series, masses[0], float_of(mean * step), float_of(step), options)
    table.figure = f"{series.reading} The mean claim is {float_of(mean * step):,.7g} before any terms."
    at = dict(zip(series.x, masses, strict=True))
    return [at.get(x, ZERO) for x in range(max(at) + 1)], series


def float_of(value: fmpq) -> float:
    """Return a figure for a report, which is infinite if no float holds it."""
    return float(value) if abs(value) < 10**308 else float("inf")


def may_be_pandas_heading(column: Column) -> bool:
    """Whether a bare column starts with the 0 that pandas heads it with, rather than with a value."""
    table, (first, *rest) = column.table, column.texts
    if table.has_header or table.grid.typed or first != "0" or not rest:
        return False
    return type(first) is Stored or "0" not in rest


def _may_weigh(column: Column) -> bool:
    return "pmf" in column.quantities or column.answers_to(*_WEIGHTS)


def _doubt_the_values(series: Series, masses: list[fmpq], options: SeriesOptions) -> None:
    """`remainder = "normalize"` makes a distribution of any numbers, so ask here whether these are weights at all."""
    column, table, total = series.values, series.values.table, sum(masses, ZERO)
    if abs(total - 1) < fmpq(1, 20) or options.column:
        return
    if column.quantities and "pmf" not in column.quantities and total > 1:
        table.warnings.append(f"{column.label} is taken as probabilities, but its heading names something else.")
    elif series.x_column is None and not options.x_column and (column.answers_to(*MONEY) or column.has_currency):
        if max(masses) > 1:
            weights = options.spelt("x_column", "none")
            raise InputError(f"{column.label} looks like amounts. {CLAIMS} If they are weights, give {weights}.")
        table.warnings.append(f"{column.label} is taken as probabilities, but may be amounts. {CLAIMS}")
    elif max(masses) > 1 and not _may_weigh(column) and not options.x_column:
        table.warnings.append(f"{column.label} is taken as weights, but may be amounts. {CLAIMS}")
    elif (
        len(masses) > 2
        and (index := next((i for i in (0, -1) if 1000 * (abs(masses[i] - 1) + abs(total - 2)) < 1), None)) is not None
    ):
        table.warnings.append(f"{column.place(index)} is taken as a weight, but may be a total or a heading.")


def _doubt_the_rows(series: Series, first: fmpq, mean: float, step: float, options: SeriesOptions) -> None:
    """No column gives x, so the first row is taken as x = 0."""
    table = series.values.table

    def reading(shift: int, meaning: str, option: str) -> Reading[None]:
        return Reading(None, f"{meaning}, for a mean of {mean + shift * step:,.7g}", option)

    readings = [reading(0, "be x = 0", options.spelt("x_column", "none"))]
    if (names := table.row_names) and names.texts[0] == "1" and first:
        readings.append(reading(1, "be x = 1 as its row name says", options.spelt("x_column", str(names.position))))
    if may_be_pandas_heading(series.values):
        readings.append(reading(-1, "be the heading that pandas writes", "the heading `pmf` in its place"))
    for column in table.unread():
        if not column.quantities and not column.is_numeric and any(column.texts):
            meaning = f"be the amount that {column.label} names, which is not read"
            readings.append(Reading(None, meaning, "that column as plain numbers"))
    chosen(f"Row {table.rows[0]}", readings[:3], table.warnings, first_is_customary=True)
