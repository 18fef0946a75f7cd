"""A file of observed claims: which column holds them, and how much each row counts."""

import re
from collections.abc import Sequence
from itertools import pairwise

from flint import fmpq

from truedigits.algorithms.distributions.severities.composite import Tabulated
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.reals import ZERO

from ..schema import Context
from ..tabular import Column, DataTable, ReadOptions
from ..tabular.masses import float_of, may_be_pandas_heading
from ..tabular.options import Label
from .data import bounded, opened, range_of, role_column, whole_counts
from .entries import doubt_the_counts, summed
from .unread import doubt_other_amounts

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
_CLAIM_COUNTS = ("count", "frequency", "freq", "anzahl", "number of claims", "no of claims", "claim count")
_WEIGHTS = ("weight", "weights", "probability", "prob", "p", "proportion")
_PERIODS = re.compile(r"year|month|quarter|period|jahr|année", re.IGNORECASE)
_NO_AMOUNTS = re.compile(
    r"^(?:(?!per )\w+[ _])?(?:year|month|date|period|jahr|année|no|nr|number)$|(?:\b|_|claim|policy)id$", re.IGNORECASE
)
_STATISTIC = re.compile(r"(?:min|max|mean|median|std|sd|count|1st qu|3rd qu|na's)\.?|[\d.]+%", re.IGNORECASE)


class ClaimsKeys(ReadOptions):
    claims: str
    column: Label | None = None


def observed_claims(keys: ClaimsKeys, context: Context) -> Tabulated:
    with opened("claims", keys.claims, keys, _CLAIMS, context, vector=True) as table:
        column = table.column(keys.column) if keys.column else _amounts_in(table, keys.spelt("column", "NAME"))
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
            _doubt_the_row_names(column, amounts)
        if len(table.columns) == 1 and not column.answers_to(*_CLAIMS) and (other := _as_a_heading(column)):
            table.warnings.append(f"Row {table.rows[0]} is taken as a claim, but may be {other}.")
        if may_be_pandas_heading(column):
            table.warnings.append(
                f"Row {table.rows[0]} is taken as a claim of 0, for a mean of {mean:,.7g}, but may be the heading that "
                f"pandas writes, for a mean of {mean * len(table) / (len(table) - 1):,.7g}. Head the column `amount`."
            )
    return Tabulated(list(tally), [n / size for n in tally.values()], range_of(amounts, "observed claim"))


def _amounts_in(table: DataTable, option: str) -> Column:
    """The only column of numbers is taken, unless its heading or another's speaks against that."""
    labels = table.columns[0].texts if len(table) > 1 else [column.name for column in table.columns]
    named = table.row_names or not table.columns[0].is_numeric
    if named and len(labels) > 1 and all(map(_STATISTIC.fullmatch, labels)):
        raise InputError("is a summary of claims. Give the claims themselves, one a row.")
    numeric = [column for column in table.columns if column.is_numeric and column is not table.row_names]
    numeric = [column for column in numeric if not _numbers_the_claims(column)] or numeric
    if len(numeric) != 1:
        return role_column(table, _CLAIMS, "the claims", option)
    (only,), names = numeric, table.row_names
    if only.answers_to(*_CLAIMS):
        return only
    if only.answers_to(*_CLAIM_COUNTS, *_WEIGHTS):
        if names and names.is_numeric and not names.counts_rows:
            return names
        raise InputError(
            f"has numbers only in {only.label}, which says how often a claim occurs. Give one amount a row beside it, "
            f'or for ranges use `family = "histogram"`. If these are the claims, choose them with {option}.'
        )
    if _NO_AMOUNTS.search(only.name):
        for column in table.columns:
            if column.answers_to(*_CLAIMS) and not column.answers_to("claim"):
                return column  # whose first cell that is no number is then named
        raise InputError(f"has numbers only in {only.label}. If those are the claims, choose them with {option}.")
    return only


def _doubt_the_row_names(column: Column, amounts: Sequence[fmpq]) -> None:
    names = column.table.row_names
    if names is None or names is column or not names.is_numeric or names.counts_rows:
        return
    if all(amount.q == 1 for amount in amounts) and max(amounts) < max(names.number(i) for i in (0, -1)):
        column.table.warnings.append(
            f"{column.label} is taken as the claims. If it counts those in the row names, head it `count`."
        )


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
