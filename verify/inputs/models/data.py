"""Claim sizes from data: a short table, a file of observed claims, and an event loss table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise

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
from ..tabular.masses import float_of, may_be_pandas_heading
from ..tabular.options import Label
from .entries import doubt_the_counts, summed
from .unread import doubt_other_amounts, doubt_shares, doubt_the_unread

_CLAIMS = (
    "amount",
    "claim",
    "claims",
    "loss",
    "losses",
    "claim amount",
    "loss amount",
    "claim size",
    "size",
    "paid",
    "incurred",
    "total incurred",
    "ultimate",
    "x",
)
_CLAIM_COUNTS = ("count", "frequency", "anzahl", "number of claims", "no of claims", "claim count")
_WEIGHTS = ("weight", "weights", "probability", "prob", "p", "proportion")
_RATES = ("rate", "annual rate", "event rate", "frequency", "freq", "lambda")
_LOSSES = ("loss", "mean loss", "event loss", "expected loss", "perspvalue", "amount")
_CUMULATIVE = re.compile(r"exceed|cumulat|return.?period|\b[ao]?ep\b", re.IGNORECASE)
_PERIODS = re.compile(r"year|month|quarter|period|jahr|année", re.IGNORECASE)
_SECONDARY = ("sd", "std", "stddev", "std dev", "stddevi", "stddevc", "sdi", "sdc", "standard deviation", "cv")


class TableKeys(Table):
    amounts: list[Number]
    probabilities: list[Number] | None = None


class ClaimsKeys(ReadOptions):
    claims: str
    column: Label | None = None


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
    return Tabulated(keys.amounts, whole_distribution("probabilities", masses), _range_of(keys.amounts, "amount"))


def observed_claims(keys: ClaimsKeys, context: Context) -> Tabulated:
    with opened("claims", keys.claims, keys, _CLAIMS, context, vector=True) as table:
        numeric = [column for column in table.columns if column.is_numeric and column is not table.row_names]
        numeric = [column for column in numeric if not _numbers_the_claims(column)] or numeric
        column = table.column(keys.column) if keys.column else numeric[0] if len(numeric) == 1 else None
        column = column or role_column(table, _CLAIMS, "the claims", keys.spelt("column", "NAME"))
        amounts = summed(bounded(column, "A claim"), column)
        weights, subject = _weights(column)
        tally: dict[fmpq, fmpq] = {}
        for amount, weight in zip(amounts, weights, strict=True):
            if weight:
                tally[amount] = tally.get(amount, ZERO) + weight
        if not (size := sum(tally.values(), ZERO)):
            raise InputError("counts no claim at all. List at least one.")
        mean = float_of(sum((amount * times for amount, times in tally.items()), ZERO) / size)
        table.figure = f"The claims are the {subject}, with a mean of {mean:.7g}."
        if not keys.column:
            doubt_other_amounts(table)
        if len(table.columns) == 1 and not column.answers_to(*_CLAIMS) and (other := _as_a_heading(column)):
            table.warnings.append(f"Row {table.rows[0]} is taken as a claim, but may be {other}.")
        if may_be_pandas_heading(column):
            table.warnings.append(
                f"Row {table.rows[0]} is taken as a claim of 0, for a mean of {mean:,.7g}, but may be the heading that "
                f"pandas writes, for a mean of {mean * len(table) / (len(table) - 1):,.7g}. Head the column `amount`."
            )
    return Tabulated(list(tally), [n / size for n in tally.values()], _range_of(amounts, "observed claim"))


def _as_a_heading(column: Column) -> str | None:
    """Return what else the first number of a bare column may be."""
    first, *rest = (bool(re.fullmatch(r"199\d|20[0-3]\d", text)) for text in column.texts[:100])
    if first and column.texts[0] != "2000" and sum(rest) <= len(rest) // 10:
        return "a year that heads the column"
    return "the number of claims below it" if len(rest) > 3 and column.texts[0] == str(len(column.texts) - 1) else None


def _numbers_the_claims(column: Column) -> bool:
    """Whether a column `claim` runs like 101, 102, 103."""
    if not (column.answers_to("claim") and all(map(str.isdigit, column.texts))):
        return False
    return all(int(after) - int(before) == 1 for before, after in pairwise(column.texts))


def _weights(claims: Column) -> tuple[Sequence[int | fmpq], str]:
    """Return how much each row counts, and that in words."""
    for column in claims.table.columns:
        if column is claims or not column.is_numeric:
            continue
        if column.answers_to(*_CLAIM_COUNTS) or (column.answers_to("n") and not column.counts_rows):
            counts = whole_counts(column)
            doubt_the_counts(column, claims, grouped=any(_PERIODS.search(c.name) for c in claims.table.unread()))
            return counts, f"{sum(counts):,} amounts in {claims.label}, as {column.label} counts them"
        if column.answers_to(*_WEIGHTS):
            return bounded(column, "A weight"), f"amounts in {claims.label}, in the proportions of {column.label}"
    return [1] * len(claims.texts), f"{len(claims.texts):,} amounts in {claims.label}"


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
    return total, Tabulated(losses, [rate / total for rate in rates], _range_of(losses, "event"))


def _range_of(amounts: Sequence[fmpq], noun: str) -> str:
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
