"""A check from end to end."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path

from flint import fmpq

from truedigits.algorithms.arithmetic import Ball, named_arithmetic
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.numbers.brackets import QUICK
from truedigits.algorithms.numbers.flint_state import exclusive
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ONE

from ...harness.arguments import DEFAULT_MIN_DIGITS, check_digits, demand_for, prepared
from ...harness.budget import read_limit
from ...harness.progress import Progress, silent
from ...inputs.models import Model, ModelSource
from ...inputs.schema import validate
from ...inputs.tabular import DataTable
from ...inputs.tabular.headings import HEADINGS
from ...inputs.tabular.points import OffLatticeError
from ...inputs.tabular.series import series_table
from ...reports.provenance import Provenance, command_line
from ..layers import reported
from .given import CheckOptions, Given, ValuesSource, path_of, prefix_of, read_given, read_values
from .headline.checking import check_figures
from .headline.figures import Quoted, read_figures
from .headline.simulated import YEARS, read_simulations, read_totals
from .report import Check
from .values import check_values

_DOUBLE_DIGITS = 15
_AT_POINTS = "holds the values at points, and {}. Leave it out, or give a column `level` or `return period`."


@exclusive
def check(
    model: ModelSource,
    values: ValuesSource,
    *,
    min_digits: int | None = None,
    levels: Iterable[object] | None = None,
    arithmetic: str = "float64",
    column: str | int | None = None,
    x_column: str | int | None = None,
    x_unit: str | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_digits: int | None = None,
    max_lattice_error: object = None,
    tolerance: object = None,
    simulations: int | str | None = None,
    advice: bool = True,
    progress: Progress | None = None,
) -> Check:
    """Measure numbers that another system produced against a reference that is proved where possible.

    Args:
        model: The path of a model file, or a dict with the same keys.
        values: The path of a table; or a DataFrame, a Series, a dict from x to value, or a list from the first point.
        min_digits: What every value must hold. By default 6, or as many of them as the printing shows.
        levels: Overrides the model's levels for VaR and TVaR.
        arithmetic: What the other system computes in. It sets the range of fair answers, and the advice.
        column: The heading or position of the values, if that is not plain.
        x_column: The same for x, or "none" if the rows are the points in order.
        x_unit: "index" or "money".
        sheet: The name or position of a workbook's sheet.
        delimiter: One character, "tab", "space" or "none".
        decimal: "." or ",".
        encoding: Such as "cp1250".
        max_digits: The precision at which the reference gives up and is `unresolved`.
        max_lattice_error: As for `audit`.
        tolerance: For headline figures, the relative error allowed. By default, their last printed place.
        simulations: How many simulated years the figures rest on, to allow for their sampling error.
        advice: Whether to look for a method that passes after a failure, and for a finer lattice after a coarse one.
        progress: As for `audit`.

    Raises:
        InputError: If the model, the values or an argument is at fault.
    """
    ar, progress = named_arithmetic(arithmetic), progress or silent
    wanted = DEFAULT_MIN_DIGITS if min_digits is None else check_digits("min_digits", min_digits, 0)
    reading = {"column": column, "x_column": x_column, "x_unit": x_unit, "sheet": sheet}
    reading |= {"delimiter": delimiter, "decimal": decimal, "encoding": encoding}
    options = validate(CheckOptions, reading)
    limit, loaded = read_limit(max_lattice_error), prepared(model, None, levels)
    allowed, years = read_limit(tolerance, "tolerance"), read_simulations(simulations)
    found = read_for(loaded, values, options, years)
    if isinstance(found, Quoted):
        allowed = Decimal(1).scaleb(-min_digits) if allowed is None and min_digits else allowed
        demand = demand_for(Ball(_DOUBLE_DIGITS), max_digits=max_digits)
        with located(loaded.prefix):
            result: Check = check_figures(loaded, found, path_of(values), allowed, limit, demand, progress)
        loaded = replace(loaded, layers=()) if "layer" in result.risk else loaded
    elif allowed is not None:
        raise InputError(f"{prefix_of(values)}{_AT_POINTS.format('--tolerance is for headline figures')}")
    else:
        checked = partial(
            check_values,
            loaded,
            ar=ar,
            min_digits=wanted,
            max_digits=max_digits,
            limit=limit,
            advice=advice,
            progress=progress,
        )
        result = checked(found[0])
        for given in found[1:] if result.summary.failed_points else ():
            with suppress(InputError):
                other = checked(given)
                result = other if 2 * other.summary.failed_points < result.summary.failed_points else result
        if min_digits and (result.summary.rounded_points or result.summary.worst_digits is None):
            # No value is wrong for being short, but the digits that were asked for are not there.
            result = replace(result, summary=replace(result.summary, passed=False))
    command = command_line(
        "check",
        model,
        values,
        min_digits=min_digits,
        levels=None if levels is None else list(map(spelled, loaded.levels)),
        arithmetic=None if ar.name == "float64" else ar.name,
        max_digits=max_digits,
        max_lattice_error=max_lattice_error,
        tolerance=tolerance,
        simulations=simulations,
        **reading,
    )
    return replace(reported(loaded, lambda _: result), provenance=Provenance.of(command, model, result.inputs))


@contextmanager
def _uncollected() -> Iterator[None]:
    """Looking for cycles among a million rows, again and again, would take longer than reading them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _quantity(model: Model) -> str:
    return "ruin" if "ruin" in model.data and "quantity" not in model.data else str(model.data.get("quantity", "pmf"))


@_uncollected()
def read_for(model: Model, values: ValuesSource, options: CheckOptions, years: int | None) -> Quoted | list[Given]:
    """Return a table's headline figures, or else its values at points in each way that they may be read."""
    grid, quantity = read_values(values, options), _quantity(model)
    has_figures = not {"ruin", "recurrence"} & model.data.keys()
    with located(prefix_of(values)):
        titles = [layer.title for layer in model.layers]
        if has_figures and (quoted := read_figures(grid, options, quantity, titles, years)):
            return quoted
        table = series_table(grid, options, (*HEADINGS, *YEARS))
        may_be_totals = has_figures and (years is not None or quantity in ("pmf", "cdf", "survival"))
        if may_be_totals and (quoted := read_totals(table, options, model.levels, years)):
            return quoted
        if years is not None:
            raise InputError(_AT_POINTS.format("--simulations is for headline figures and simulated totals"))
    table.grid = table.grid._replace(rows=[])  # the columns have the cells
    del grid
    return _readings(model, table, path_of(values), options)


def _readings(model: Model, table: DataTable, path: Path | None, options: CheckOptions) -> list[Given]:
    """Return the table on the model's lattice, or else at amounts of money; and then what to try if it fails."""
    problem, quantity = model.problem, _quantity(model)
    has_curve = problem.discretized and problem.true_values([], QUICK) is not None
    if model.stepless and not has_curve:
        raise InputError(
            f"{model.prefix}severity.step is missing, and a table of a {quantity} lies on a lattice. Add the table's "
            'step, or set `quantity = "cdf"` if it holds the cdf of the continuous model.'
        )

    def read(step: fmpq | None, options: CheckOptions = options) -> Given:
        return read_given(table.afresh(), path, options, quantity, step, problem.points.start if step else 0)

    step = None if model.stepless else problem.money or ONE
    try:
        found = [read(step)]
    except OffLatticeError as error:
        with suppress(InputError):
            if has_curve and options.x_unit != "index":
                return [read(None)]
        raise error
    with suppress(InputError):
        if found[0].may_be_money:
            given = read(step, options.model_copy(update={"x_unit": "money"}))
            warning = f"{given.source}: x is taken as money, since the values fit that and not a count of steps."
            found.append(replace(given, warnings=[*given.warnings, warning]))
    with suppress(InputError):
        if has_curve and (found[0].between or found[0].may_be_money):
            found.append(read(None))
    return found
