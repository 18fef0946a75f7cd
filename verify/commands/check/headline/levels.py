"""Columns of levels, return periods and chances of exceedance."""

import re
from collections.abc import Sequence

from flint import fmpq

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.numbers.literals import spelled

from ....inputs.tabular import Column
from ....inputs.tabular.headings import key
from ....inputs.tabular.numerals import is_dash, numeral, stands_for_a_number
from .labels import Label, bare_level, label_of

KEYS = {
    "level": ("level", "confidence", "confidence level", "conf level", "alpha", "non-exceedance probability"),
    "period": (
        "return period",
        "rp",
        "return period years",
        "return periods",
        "return time",
        "wiederkehrperiode",
        "période de retour",
        "1 in",
        "1 in x",
        "1 in n",
    ),
    "exceedance": ("exceedance probability", "ep", "exceedance", "probability of exceedance", "exceedance prob"),
    "percentile": ("percentile", "quantile"),
    "cumulative": ("cumulative probability", "cum prob", "cdf"),
    "probability": ("probability", "prob", "p", "q", "aep", "years"),
}


def levels_in(column: Column, kind: str) -> list[Label | None]:
    """`kind` is one of the `KEYS`, or "names" for row names that have no heading."""
    numbers = {i: column.number(i) for i, text in enumerate(column.texts) if numeral(text)}
    period = kind == "period" or column.answers_to("years")
    in_percent = not period and max(numbers.values(), default=0) > 1
    labels = [label_of(text) if is_given(text) else Label(None, None) for text in column.texts]
    for i, number in numbers.items():
        if kind == "names":
            level = bare_level(spelled(number)) if number > 0 else number
        elif period:
            level = 1 - number if column.texts[i].startswith("1/") else 1 - 1 / number if number else number
        else:
            share = number / 100 if in_percent and "%" not in column.texts[i] else number
            level = 1 - share if kind == "exceedance" else share
        if not 0 <= level <= 1:
            rule = "A return period must be above 1" if period else "It must lie between 0 and 1, or 0 and 100"
            raise InputError(f"{column.place(i)} holds {quoted(column.texts[i])}. {rule}.")
        labels[i] = Label(None, level) if 0 < level < 1 else None
    return labels


def gives_again(column: Column, keys: Column, kind: str) -> bool:
    """Whether a column says what `keys` says, as percentiles do beside return periods."""
    try:
        return any(column.answers_to(*names) for names in KEYS.values()) and restates(column, levels_in(keys, kind))
    except InputError:
        return False


def restates(column: Column, rows: Sequence[Label | None]) -> bool:
    """Whether each cell is about its row's level, chance of exceedance or return period, perhaps in percent."""
    for i, row in enumerate(rows):
        if row and row.level and numeral(column.texts[i]):
            number, half, tail = float(column.decimal(i)), _half_a_place(column, i), float(1 - row.level)
            meanings = (tail, 100 * tail, 1 - tail, 100 - 100 * tail, 1 / tail)
            slacks = (tail, 100 * tail, tail, 100 * tail, 1 / tail)
            if all(abs(number - each) > max(0.11 * slack, half) for each, slack in zip(meanings, slacks, strict=True)):
                return False
    return True


def _half_a_place(column: Column, index: int) -> float:
    exponent = column.decimal(index).as_tuple().exponent
    return 0.5001 * 10.0 ** max(-300, min(0, exponent)) if isinstance(exponent, int) else 0.0


def unrounded(rows: list[Label | None], columns: Sequence[Column]) -> list[Label | None]:
    """Where both are given, take the level or the return period of which the other is the rounding.

    So 96.67% beside 30 is 1 in 30, and 99.7% beside 333 is 0.997.
    """
    periods = next((column for column in columns if column.answers_to(*KEYS["period"])), None)
    levels = next((column for column in columns if column.answers_to(*KEYS["level"], *KEYS["percentile"])), None)
    if periods is None or levels is None:
        return rows
    for i, (row, typed) in enumerate(zip(rows, levels_in(levels, "level"), strict=True)):
        years = int(periods.texts[i]) if re.fullmatch(r"[0-9]{1,9}", periods.texts[i]) else 0
        if row and typed and typed.level and years > 1 and numeral(levels.texts[i]):
            tail = f"{float(1 - typed.level):.12f}".rstrip("0")
            half = _half_a_place(levels, i) * float(typed.level / levels.number(i))
            from_period = float(abs(1 - fmpq(1, years) - typed.level)) <= half
            from_level = 2 * abs(1 / (1 - typed.level) - years) <= 1
            if from_period and (not from_level or figures_in(str(years)) <= figures_in(tail)):
                rows[i] = row._replace(level=1 - fmpq(1, years))
            elif from_level:
                rows[i] = row._replace(level=typed.level)
    return rows


def significant(text: str) -> str:
    return re.sub(r"\D", "", text).strip("0")


def figures_in(text: str) -> int:
    return len(significant(text))


def is_given(text: str) -> bool:
    return bool(text) and not is_dash(text) and not (stands_for_a_number(text) and key(text) in ("na", "null", "none"))
