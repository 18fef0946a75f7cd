"""Claim sizes from a short table or an event loss table, and what the readers of a model's tables share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from flint import fmpq

from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.distributions.severities.composite import Tabulated
from truedigits.algorithms.errors import InputError, located, quoted
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.reals import ZERO
from truedigits.algorithms.text import counted

from ..numbers import whole_distribution
from ..schema import Context, Number, Table
from ..tabular import Column, DataTable, ReadOptions, read_table
from ..tabular.masses import float_of
from ..tabular.options import Label
from .entries import summed
from .unread import doubt_shares, doubt_the_unread

_RATES = ("rate", "annual rate", "event rate", "frequency", "freq", "lambda")
_LOSSES = ("loss", "mean loss", "event loss", "expected loss", "perspvalue", "amount")
_CUMULATIVE = re.compile(r"exceed|cumulat|return.?period|\b[ao]?ep\b", re.IGNORECASE)
_SECONDARY = ("sd", "std", "stddev", "std dev", "stddevi", "stddevc", "sdi", "sdc", "standard deviation", "cv")


class TableKeys(Table):
    amounts: list[Number]
    probabilities: list[Number] | None = None


class EventKeys(ReadOptions):
    file: str
    columns: dict[str, Label] | None = None


def short_table(keys: TableKeys) -> Tabulated:
    """Without probabilities, the amounts are equally likely."""
    if not keys.amounts:
        raise InputError("amounts is empty. List at least one.")
    for i, amount in enumerate(keys.amounts):
        require(amount >= 0, f"amounts[{i}]", amount, "0 or more")
    masses = [fmpq(1, len(keys.amounts))] * len(keys.amounts) if keys.probabilities is None else keys.probabilities
    if len(masses) != len(keys.amounts):
        raise InputError(f"probabilities lists {len(masses)} for {len(keys.amounts)} amounts. Give one for each.")
    return Tabulated(keys.amounts, whole_distribution("probabilities", masses), range_of(keys.amounts, "amount"))


def event_losses(keys: EventKeys, context: Context) -> tuple[fmpq, Tabulated]:
    """Return the yearly number of events, and the loss of one."""
    with opened("file", keys.file, keys, [*_RATES, *_LOSSES], context) as table:
        columns = role_columns(table, {"rate": _RATES, "loss": _LOSSES}, keys.columns)
        rates, losses = bounded(columns["rate"], "A rate"), summed(bounded(columns["loss"], "A loss"), columns["loss"])
        if not (total := sum(rates, ZERO)):
            raise InputError(f"{columns['rate'].label} is 0 in every row, so there are no events.")
        doubt_shares(table, _SECONDARY)
        if text := next(filter(_CUMULATIVE.search, [*table.prose, *(c.name for c in table.columns)]), None):
            table.warnings.append(f"Each rate is taken as one event's, but may be cumulative: {quoted(text.strip())}.")
        average = sum((rate * loss for rate, loss in zip(rates, losses, strict=True)), ZERO)
        table.figure = (
            f"The rates are in {columns['rate'].label} and the losses in {columns['loss'].label}. "
            f"The average annual loss is {float_of(average):.7g} before any terms."
        )
        warn_unmodelled(table, {"the uncertainty of an event's loss": _SECONDARY}, list(columns.values()), context)
    return total, Tabulated(losses, [rate / total for rate in rates], range_of(losses, "event"))


def range_of(amounts: Sequence[fmpq], noun: str) -> str:
    ends = " to ".join(dict.fromkeys(map(spelled, (min(amounts), max(amounts)))))
    return f"{counted(len(amounts), noun)} of {ends}"


@contextmanager
def opened(
    key: str, name: str, options: ReadOptions, headings: Sequence[str], context: Context, *, vector: bool = False
) -> Iterator[DataTable]:
    """Yield a model's table, and then record how it was read. Errors inside name the key and the file."""
    path = context.path(name)
    with located(f"{key} {path}: "):
        yield (table := read_table(path, options, headings, vector=vector))
    doubt_the_unread(table, context.warnings)
    context.record(path, table)


def role_column(table: DataTable, names: Sequence[str], role: str, option: str) -> Column:
    """Return the one column that has one of the names."""
    found = list(dict.fromkeys(filter(None, map(table.find, names))))
    found = found if "rating" in names else [column for column in found if column.is_numeric] or found
    if len(found) != 1:
        which = f"several columns that could hold {role}" if found else f"no column {quoted(names[0])} for {role}"
        raise InputError(f"has {which}, among {table.listed(found or table.columns)}. Choose with {option}.")
    return found[0]


def role_columns(
    table: DataTable, roles: Mapping[str, Sequence[str]], chosen: Mapping[str, str] | None, optional: Sequence[str] = ()
) -> dict[str, Column]:
    """Return a column for each role: the one that the user has `chosen`, or else the one that has a name for it."""
    chosen, found = chosen or {}, {}
    if unknown := [role for role in chosen if role not in roles]:
        raise InputError(f"columns.{unknown[0]} is an unknown key. Choose from {', '.join(roles)}.")
    for role, names in roles.items():
        if role in chosen:
            found[role] = table.column(chosen[role])
        elif role not in optional or table.find(*names):
            found[role] = role_column(table, names, f"`{role}`", f'`columns.{role} = "NAME"`')
    if len(set(found.values())) < len(found):
        raise InputError(f"has one column for two of {', '.join(found)}. Name each with `columns`.")
    return found


def bounded(
    column: Column, subject: str, most: fmpq | None = None, blank: fmpq | None = None, mend: str = ""
) -> list[fmpq]:
    values = column.numbers(blank=blank)
    for index, value in enumerate(values):
        if value < 0 or (most is not None and value > most):
            rule = "0 or more" if most is None else "between 0 and 1, as 0.03 or 3% is"
            cure = f" {mend}" if mend and value > 0 else ""
            raise InputError(
                f"{column.place(index)} holds {quoted(column.texts[index])}. {subject} must be {rule}.{cure}"
            )
    return values


def warn_unmodelled(
    table: DataTable, effects: Mapping[str, Sequence[str]], read: Sequence[Column], context: Context
) -> None:
    for effect, names in effects.items():
        named = (c for c in table.columns if c not in read and c.answers_to(*names))
        if asking := [c for c in named if not (c is table.columns[0] and c.counts_rows and len(c.texts) > 9)]:
            context.warnings.append(
                f"The table's {table.listed(asking)} asks for {effect}, which this model leaves out."
            )


def whole_counts(column: Column) -> list[int]:
    counts = bounded(column, "A count")
    for index, count in enumerate(counts):
        if count.q != 1:
            raise InputError(
                f"{column.place(index)} holds {quoted(column.texts[index])}. A count must be a whole number."
            )
    return [int(count.p) for count in counts]
