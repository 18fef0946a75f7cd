"""A table with one value at each lattice point: a severity, or another system's results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from flint import fmpq

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.limits import POINTS

from .cells import Grid
from .columns import Column, DataTable
from .headings import HEADINGS, INDEX, X_NAMES, key
from .layout import upright
from .options import SeriesOptions
from .points import FLOAT_NOISE, OffLatticeError, lattice_points, multiples, names_money
from .readings import Reading, chosen

_COUNTERS = ("id", "row", "line", "no", "nr", "number", "obs")
_UNITS = {None: "", "money": ", in money", "index": ", in lattice points"}
_SAMPLE = 200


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
    between: bool = False
    """Whether some amounts lie between two points, and were taken to the lower."""
    may_be_money: bool = False
    """Whether x was taken to count points, and could also be money between them."""

    @property
    def reading(self) -> str:
        """How the table was understood, for the reader of a report."""
        table = self.values.table
        if self.x_column is not None:
            where = f"x is in {self.x_column.label}" + _UNITS[self.unit]
            where += ". An amount between two points has the value of the lower" if self.between else ""
        else:
            where = f"row {table.rows[0]} is taken as x = {self.x[0]}"
            where += f". Row {gap} is empty, and is no point" if (gap := _gap(table)) else ""
        return f"The values are in {self.values.label}, and {where}."


def series_table(grid: Grid, options: SeriesOptions, expected: Iterable[str] = HEADINGS) -> DataTable:
    """Return a table of values, which may also run along a row."""
    by_position = any(name and name.isdigit() for name in (options.column, options.x_column))
    return DataTable(grid if by_position else upright(grid), options, expected)


def read_series(
    table: DataTable, options: SeriesOptions, quantity: str, step: fmpq, start: int = 0, *, stepwise: bool = False
) -> Series:
    """Find the values and their points. Without a column for x, the rows are the points from `start` on.

    `stepwise` says that the values are constant from one point to the next, as a cdf's are, so that any amount will do.
    """
    x_column, values = _columns(table, options, quantity, step)
    if x_column is None:
        POINTS.check(len(table), "the table")
        return Series(list(range(start, start + len(table))), values, None)
    try:
        (x, unit, doubtful), between = lattice_points(x_column, options, step), False
        _require_distinct(x, x_column, min(start, 0))
    except OffLatticeError:
        if not stepwise or options.x_unit == "index" or x_column.answers_to(*INDEX):
            raise
        amounts, unit, between, doubtful = x_column.numbers(), "money", True, False
        _require_distinct(amounts, x_column, 0)
        x = [int((amount / step + FLOAT_NOISE).floor()) for amount in amounts]
    last = x.index(max(x))
    POINTS.check(x[last] - start, f"row {table.rows[last]} has x = {x_column.texts[last]}, which")
    return Series(x, values, x_column, unit, between=between, may_be_money=doubtful)


def read_curve(table: DataTable, options: SeriesOptions, quantity: str) -> Series:
    """Find values at any amounts of money."""
    x_column, values = _columns(table, options, quantity, None)
    if x_column is None or options.x_unit == "index" or (not options.x_unit and x_column.answers_to(*INDEX)):
        raise InputError(
            "gives no amounts of money, and the model has no `step` to turn its rows into any. Add a column `amount` "
            "to the table, or `step` to the model."
        )
    amounts = x_column.numbers()
    _require_distinct(amounts, x_column, 0)
    ranks = {amount: rank for rank, amount in enumerate(sorted(amounts))}
    return Series([ranks[amount] for amount in amounts], values, x_column, "money", amounts)


def _require_distinct(x: Sequence[int | fmpq], column: Column, least: int) -> None:
    if min(x) >= least and len(set(x)) == len(x):
        return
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
    headed = not above or series.values.answers_to(*HEADINGS)  # a title is often set off by an empty row
    open_start = first - (above[-1].number if above else table.grid.preamble) > spacing
    blank = _gap(table) or (first - 1 if headed and open_start and series.values.numbers()[0] else None)
    if blank:
        raise InputError(
            f"row {blank} is empty, and no column gives x. Write 0 there if it is a point; if not, delete the row or "
            f"give {options.spelt('x_column', 'none')}."
        )


def _columns(
    table: DataTable, options: SeriesOptions, quantity: str, step: fmpq | None
) -> tuple[Column | None, Column]:
    """Return the columns of x and of the values."""
    values = table.column(options.column) if options.column else None
    x = table.column(options.x_column) if options.x_column and options.x_column != "none" else None
    others = [column for column in table.columns if column not in (values, x, table.row_names)]
    seek_x = options.x_column is None
    if seek_x and len(others) > (values is None):  # R heads the values of a plain vector "x"
        exact_first = sorted(others, key=lambda column: column.name != "x")  # R's read.csv calls row names "X"
        x = next((column for name in X_NAMES for column in exact_first if column.answers_to(name)), None)
    others = [column for column in others if column is not x]
    values = values or _values(table, others, options, quantity, first_may_be_x=seek_x and x is None)
    rest = [column for column in others if column is not values and column.is_numeric and not column.quantities]
    if seek_x:
        x = _unnamed_x(table, rest, options) if x is None else _best_x(x, rest, options, step)
    return x, values


def _values(
    table: DataTable, others: list[Column], options: SeriesOptions, quantity: str, *, first_may_be_x: bool
) -> Column:
    named = [column for column in others if quantity in column.quantities]
    twins = [column for column in others if sum(key(column.name) == key(each.name) != "" for each in others) == 2]
    if quantity in ("pmf", "cdf") and len(named) != 1 and len(twins) == 2:  # p is a pmf, and P its cdf
        named = [column for column in twins if column.name[0].isupper() == (quantity == "cdf")]
    numeric = [column for column in others if column.is_numeric]
    unheaded = numeric[1:] if first_may_be_x and len(numeric) == 2 else numeric
    choices = named or [column for column in others if column.answers_to("value")] or unheaded or others
    if len(choices) != 1:
        raise InputError(
            f"has {'several columns' if choices else 'no column'} that could hold the values, among "
            f"{table.listed(table.columns)}. Give a row for each x, and choose with {options.spelt('column', 'NAME')}."
        )
    return choices[0]


def _best_x(named: Column, others: list[Column], options: SeriesOptions, step: fmpq | None) -> Column:
    """Return the column with the likeliest heading, unless it merely counts the rows and another holds the amounts."""
    rivals = [column for column in others if names_money(column) or named.answers_to(*INDEX)]
    if not rivals or not (own := _possible_points(named, step)):
        return named
    possible = {column: _possible_points(column, step) for column in rivals}
    rivals = [c for c in rivals if not possible[c] & own and (possible[c] or (names_money(c) and named.counts_rows))]
    money = [column for column in rivals if names_money(column) and possible[column]]
    if len(money) == 1 and named.answers_to(*INDEX) and named.counts_rows:
        return money[0]
    rivals = [column for column in rivals if not column.counts_rows or named.counts_rows]
    readings = [
        Reading(column, f"be in {column.label}", options.spelt("x_column", column.name or str(column.position)))
        for column in (named, *rivals[:2])
    ]
    return chosen("The x of each row", readings, named.table.warnings, first_is_customary=True)


def _possible_points(column: Column, step: fmpq | None) -> set[tuple[int | fmpq, ...]]:
    """Return the first points that a column would give, as an index and as money."""
    try:
        amounts = [column.number(i) for i in range(min(len(column.texts), _SAMPLE))]
    except InputError:
        return set()
    readings = [tuple(amounts)] if step is None else [tuple(multiples(amounts, unit)) for unit in (fmpq(1), step)]
    return {points for points in readings if len(set(points)) == len(amounts)}


def _unnamed_x(table: DataTable, left: list[Column], options: SeriesOptions) -> Column | None:
    """Return the one column left over. Where it is in doubt, ask: to guess would shift every value."""
    money = [column for column in left if names_money(column)]
    if len(money) == 1 and all(column.counts_rows for column in left if column not in money):
        return money[0]
    if len(left) == 1 and not left[0].answers_to(*_COUNTERS) and left[0].name != "#":
        return left[0]
    names = table.row_names
    if not left and names and names.is_numeric and not names.counts_rows:
        left = [names]
    if left:
        raise InputError(
            f"does not say which column is x, among {table.listed(left)}. Give "
            f"{options.spelt('x_column', left[0].name or str(left[0].position))}, or "
            f"{options.spelt('x_column', 'none')} if the rows are x = 0, 1, 2 and so on."
        )
    return None
