"""A table with one value at each lattice point: a severity, or another system's results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from flint import fmpq

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.literals import spelled

from .columns import Column, DataTable
from .options import SeriesOptions

_INDEX = ("index", "k", "n", "j", "i", "m", "point", "lattice")
_MONEY = ("amount", "loss", "money", "size", "claim", "claim size", "claim amount", "aggregate loss", "capital")
_COUNTERS = ("id", "row", "line", "no", "nr", "number", "obs")
X_NAMES = ("x", *_MONEY, "s", "u", "knots", *_INDEX)
VALUE_NAMES = {
    "pmf": ("pmf", "probability", "prob", "probs", "p", "px", "pxx", "psx", "fx", "fs", "f", "g", "gx", "mass", "pdf"),
    "cdf": ("cdf", "cumulative", "cumulative probability", "distribution"),
    "survival": ("survival", "sf", "tail", "exceedance"),
    "stop-loss": ("stop-loss", "premium"),
    "ruin": ("ruin", "psi", "ruin probability", "probability"),
    "moments": ("moment", "moments"),
    "density": ("density", "pdf"),
}
HEADINGS = (*X_NAMES, "value", *(name for names in VALUE_NAMES.values() for name in names))

_UNITS = {None: "", "money": ", in money", "index": ", in lattice points"}
_FLOAT_NOISE = fmpq(1, 10**9)
_ROUNDED_STEP = fmpq(1, 50)
_CONVINCING = 10  # rows on neighbouring points, or points skipped between all rows under the other reading


class OffLatticeError(InputError):
    """An x is no point of the model's lattice."""


@dataclass(frozen=True)
class Series:
    x: list[int]
    """The lattice index of each row, in the file's order."""
    values: Column
    x_column: Column | None
    unit: str | None = None
    """Whether x is an index or money, if the step makes those differ."""
    amounts: list[fmpq] | None = None
    """The money of each row, if it lies on no lattice. x is then only its rank."""

    @property
    def reading(self) -> str:
        """How the table was understood, for the reader of a report."""
        table = self.values.table
        if self.x_column is not None:
            where = f"x is in {self.x_column.label}" + _UNITS[self.unit]
        else:
            where = f"row {table.rows[0]} is taken as x = {self.x[0]}"
            where += f". Row {gap} is empty, and is no point" if (gap := _gap(table)) else ""
        return f"The values are in {self.values.label}, and {where}."


def read_series(table: DataTable, options: SeriesOptions, quantity: str, step: fmpq, start: int = 0) -> Series:
    """Find the values and their points. Without a column for x, the rows are the points from `start` on."""
    x_column, values = _columns(table, options, quantity)
    if x_column is None:
        POINTS.check(len(table), "the table")
        return Series(list(range(start, start + len(table))), values, None)
    x, unit = _lattice(x_column, options, step)
    _require_distinct(x, x_column, min(start, 0))
    last = x.index(max(x))
    POINTS.check(x[last] - start, f"row {table.rows[last]} has x = {x_column.texts[last]}, which")
    return Series(x, values, x_column, unit)


def read_curve(table: DataTable, options: SeriesOptions, quantity: str) -> Series:
    """Find values at any amounts of money."""
    x_column, values = _columns(table, options, quantity)
    if x_column is None or options.x_unit == "index" or (not options.x_unit and any(map(x_column.answers_to, _INDEX))):
        raise InputError(
            "gives no amounts of money, and the model has no `step` to turn its rows into any. Add a column `amount` "
            "to the table, or `step` to the model."
        )
    amounts = x_column.numbers()
    _require_distinct(amounts, x_column, 0)
    ranks = {amount: rank for rank, amount in enumerate(sorted(amounts))}
    return Series([ranks[amount] for amount in amounts], values, x_column, "money", amounts)


def _require_distinct(x: Sequence[int | fmpq], column: Column, least: int) -> None:
    seen: dict[int | fmpq, int] = {}
    for index, point in enumerate(x):
        if point in seen or point < least:
            fault = f"repeats row {column.table.rows[seen[point]]}" if point in seen else "is negative"
            raise InputError(
                f"row {column.table.rows[index]} has x = {column.texts[index]}, which {fault}. Correct it."
            )
        seen[point] = index


def _gap(table: DataTable) -> int | None:
    """Return the first empty row among the data, unless the whole table is double-spaced."""
    steps = [after - before for before, after in pairwise(table.rows)]
    if len(steps) > 2 and set(steps) == {2}:
        return None
    return next((row + 1 for row, step in zip(table.rows, steps, strict=False) if step > 1), None)


def require_no_blank(series: Series, options: SeriesOptions) -> None:
    """Refuse an empty cell in a bare column: passing over it as an empty row would move every later claim."""
    table = series.values.table
    if len(table.columns) > 1 or options.x_column:
        return
    first = table.rows[0]
    above = [row for row in table.grid.rows if row.number < first]
    spacing = table.rows[1] - first if len(table) > 1 else 1
    headed = not above or any(map(series.values.answers_to, HEADINGS))  # a title is often set off by an empty row
    open_start = first - (above[-1].number if above else table.grid.preamble) > spacing
    blank = _gap(table) or (first - 1 if headed and open_start and series.values.numbers()[0] else None)
    if blank:
        raise InputError(
            f"row {blank} is empty, and no column gives x. Write 0 there if it is a point; if not, delete the row or "
            f"give {options.spelt('x_column', 'none')}."
        )


def _columns(table: DataTable, options: SeriesOptions, quantity: str) -> tuple[Column | None, Column]:
    values = table.column(options.column) if options.column else None
    x = table.column(options.x_column) if options.x_column and options.x_column != "none" else None
    others = [column for column in table.columns if column not in (values, x, table.row_names)]
    seek_x = options.x_column is None
    if seek_x and len(others) > (values is None):  # R heads the values of a plain vector "x"
        exact_first = sorted(others, key=lambda column: column.name != "x")  # R's read.csv calls row names "X"
        x = next((column for name in X_NAMES for column in exact_first if column.answers_to(name)), None)
    others = [column for column in others if column is not x]
    if values is None:
        named = [column for column in others if any(map(column.answers_to, VALUE_NAMES.get(quantity, ())))]
        numeric = [column for column in others if column.is_numeric]
        unheaded = numeric[1:] if seek_x and x is None and len(numeric) == 2 else numeric
        choices = named or [column for column in others if column.answers_to("value")] or unheaded or others
        if len(choices) != 1:
            raise InputError(
                f"has {'several columns' if choices else 'no column'} that could hold the values, among "
                f"{table.listed(table.columns)}. Give a row for each x, and choose with "
                f"{options.spelt('column', 'NAME')}."
            )
        values = choices[0]
    if seek_x and x is None:
        x = _unnamed_x(table, [column for column in others if column is not values], options)
    return x, values


def _unnamed_x(table: DataTable, others: list[Column], options: SeriesOptions) -> Column | None:
    """Return the one column left over. Where it is in doubt, ask: to guess would shift every value."""
    values = [name for names in VALUE_NAMES.values() for name in names]
    left = [column for column in others if column.is_numeric and not any(map(column.answers_to, values))]
    if len(left) == 1 and not any(map(left[0].answers_to, _COUNTERS)) and left[0].name != "#":
        return left[0]
    names = table.row_names
    if not left and names and names.is_numeric:
        counted = ([str(start + i) for i in range(len(table))] for start in (0, 1))
        left = [] if names.texts in counted else [names]
    if left:
        raise InputError(
            f"does not say which column is x, among {table.listed(left)}. Give "
            f"{options.spelt('x_column', left[0].name or str(left[0].position))}, or "
            f"{options.spelt('x_column', 'none')} if the rows are x = 0, 1, 2 and so on."
        )
    return None


def _lattice(column: Column, options: SeriesOptions, step: fmpq) -> tuple[list[int], str | None]:
    """Return the lattice indices, and the column's unit if that matters."""
    amounts = column.numbers()
    as_index = _multiples(amounts, fmpq(1))
    readings = {"index": as_index, "money": as_index if step == 1 else _multiples(amounts, step)}
    units = [options.x_unit] if options.x_unit else ["index"] if step == 1 else list(readings)
    fitting = [unit for unit in units if len(readings[unit]) == len(amounts)]
    if not fitting:
        index = max(len(readings[unit]) for unit in units)
        wanted = {"index": "a whole number", "money": f"a multiple of the step {spelled(step)}"}
        raise OffLatticeError(
            f"{column.place(index)} has x = {quoted(column.texts[index])}, but every x must be "
            f"{', or every x '.join(wanted[unit] for unit in units)}. Correct it, or the model's `step`."
        )
    if len(fitting) > 1 and readings["index"] != readings["money"]:
        fitting = _likelier(column, readings)
        if len(fitting) != 1:
            raise InputError(
                f"{column.label} may count lattice points, or money in steps of {spelled(step)}. "
                f"Give {options.spelt('x_unit', 'index')} or {options.spelt('x_unit', 'money')}."
            )
    return readings[fitting[0]], None if step == 1 else fitting[0]


def _multiples(amounts: list[fmpq], step: fmpq) -> list[int]:
    """Return amount / step as far as that is whole, but for a float's noise or the rounding of a step such as 1/3."""
    slack = _FLOAT_NOISE if 10**30 % int(step.q) == 0 else _ROUNDED_STEP
    multiples = []
    for amount in amounts:
        ratio = amount / step
        nearest = int(ratio.p if ratio.q == 1 else (ratio + fmpq(1, 2)).floor())
        if ratio.q != 1 and abs(ratio - nearest) > slack:
            break
        multiples.append(nearest)
    return multiples


def _likelier(column: Column, readings: dict[str, list[int]]) -> list[str]:
    for unit, names in (("index", _INDEX), ("money", _MONEY)):
        if any(map(column.answers_to, names)):
            return [unit]
    strides = {unit: math.gcd(*points) for unit, points in readings.items()}
    if max(len(column.texts), max(strides.values()) // min(strides.values())) < _CONVINCING:
        return []
    return [min(strides, key=strides.__getitem__)]
