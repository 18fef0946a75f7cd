"""A column of x as lattice points. It may count them, or be money."""

import math
from collections.abc import Sequence

from flint import fmpq

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.numbers.literals import spelled

from .columns import Column
from .headings import INDEX, MONEY, suggests_money
from .options import SeriesOptions
from .readings import Reading, chosen

FLOAT_NOISE = fmpq(1, 10**9)
_ROUNDED_STEP = fmpq(1, 50)
_WORTH_A_TRY = 20_000  # points, for a second reading that is unlikely
_CONVINCING = 10  # rows on neighbouring points, or points skipped between all rows under the other reading


class OffLatticeError(InputError):
    """An x is no point of the model's lattice."""


def lattice_points(column: Column, options: SeriesOptions, step: fmpq) -> tuple[list[int], str | None, bool]:
    """Return the lattice indices, the column's unit if that matters, and whether it may be money all the same."""
    whole = column.whole_numbers()
    amounts = column.numbers() if whole is None else whole
    as_index = whole or multiples(amounts, fmpq(1))
    points = {"index": as_index, "money": as_index if step == 1 else multiples(amounts, step)}
    units = [options.x_unit] if options.x_unit else ["index"] if step == 1 else list(points)
    fitting = [unit for unit in units if len(points[unit]) == len(amounts)]
    doubtful = len(units) > 1 and fitting == ["index"] and _may_be_money(column, as_index, step)
    if not fitting or (doubtful and _is_money(column, as_index, step)):
        units = ["money"] if fitting else units
        index = max(len(points[unit]) for unit in units)
        wanted = {"index": "a whole number", "money": f"a multiple of the step {spelled(step)}"}
        raise OffLatticeError(
            f"{column.place(index)} has x = {quoted(column.texts[index])}, but every x must be "
            f"{', or every x '.join(wanted[unit] for unit in units)}. Correct it, or the model's `step`"
            + (f"; or give {options.spelt('x_unit', 'index')} if it counts points." if fitting else ".")
        )
    if doubtful:
        fitting = ["index", "money"]
    elif len(fitting) > 1:
        fitting = fitting[:1] if points["index"] == points["money"] else _likelier(column, points) or fitting
    meanings = {"index": f"count steps of {spelled(step)}", "money": f"be money in steps of {spelled(step)}"}
    meanings["money"] = "be money that is off the lattice" if doubtful else meanings["money"]
    readings = [Reading(unit, meanings[unit], options.spelt("x_unit", unit)) for unit in fitting]
    unit = chosen(column.label, readings, column.table.warnings, first_is_customary=doubtful)
    named = column.answers_to(*INDEX) and math.gcd(*as_index) < _CONVINCING
    guessed = unit == "index" and not named and len(points["money"]) == len(amounts)
    near = guessed and len(units) > 1 and points["index"] != points["money"] and max(points["money"]) <= _WORTH_A_TRY
    return points[unit], None if step == 1 else unit, doubtful or near


def names_money(column: Column) -> bool:
    return column.answers_to(*MONEY) or suggests_money(column.name) or column.has_currency


def _is_dense(whole: list[int]) -> bool:
    return max(whole) < 4 * len(whole) and math.gcd(*whole) == 1


def _may_be_money(column: Column, whole: list[int], step: fmpq) -> bool:
    """Whether whole numbers that are no multiples of the step could still be amounts."""
    return not column.answers_to(*INDEX) and (names_money(column) or (not _is_dense(whole) and 2 * max(whole) > step))


def _is_money(column: Column, whole: list[int], step: fmpq) -> bool:
    """Whether an index is not plausible: they are too far apart, and of the step's own size."""
    if column.has_currency or (names_money(column) and not _is_dense(whole) and max(whole) >= step):
        return True
    stride, middle = math.gcd(*whole), sorted(whole)[len(whole) // 2]
    sparse = max(whole) > _CONVINCING * len(whole) and 2 * middle >= step >= _CONVINCING
    return sparse or (stride >= _CONVINCING and (step / stride).q == 1)


def multiples(amounts: Sequence[fmpq] | Sequence[int], step: fmpq) -> list[int]:
    """Return amount / step as far as that is whole, but for a float's noise or the rounding of a step such as 1/3."""
    slack = FLOAT_NOISE if 10**30 % int(step.q) == 0 else _ROUNDED_STEP
    found, half = [], fmpq(1, 2)
    for amount in amounts:
        ratio = amount / step
        nearest = (ratio + half).floor()
        if ratio != nearest and abs(ratio - nearest) > slack:
            break
        found.append(int(nearest))
    return found


def _likelier(column: Column, readings: dict[str, list[int]]) -> list[str]:
    if column.answers_to(*INDEX):
        return ["index"]
    if column.answers_to(*MONEY) or column.has_currency:
        return ["money"]
    strides = {unit: math.gcd(*points) for unit, points in readings.items()}
    if max(len(column.texts), max(strides.values()) // max(1, min(strides.values()))) < _CONVINCING:
        return []
    return [min(strides, key=strides.__getitem__)]
