"""Doubts about the columns of a list of loans, policies, claims or events that are not read."""

import re
from collections.abc import Iterable

from truedigits.algorithms.errors import quoted

from ..tabular import Column, DataTable
from ..tabular.headings import key, unheeded_in

_NO_COUNTS = re.compile(
    r"age|year|term|date|id\b|no\.?$|nr|code|class|group(?!\.\d)|band|sex|duration|premium", re.IGNORECASE
)
_IDS = re.compile(
    r"(?:event|policy|contract|loan|facility|account|claim|obligor|borrower|counterparty|customer)"
    r"(?:id|no|nr|number|ref|name)|claim|policy|contract|loan|facility|obligor|borrower|counterparty|id|name"
)
_VIEWS = re.compile(
    r"scenario|persp|^(?:view|basis|case|run|version|model)$|^asof|^asat|snapshot|stichtag|"
    r"(?:reporting|valuation|reference)date"
)
_LOGARITHM = re.compile(r"(?<![a-z])(?:log|ln)(?![a-z])", re.IGNORECASE)
_FACTORS = ("scale", "multiplier", "factor", "unit", "units", "fx", "fx rate", "exchange rate", "exposure")
_SWITCHES = ("include", "included", "exclude", "excluded", "active", "in force", "status", "in scope", "use")


def doubt_the_unread(table: DataTable, said: Iterable[str]) -> None:
    """Warn of all that was passed over and could change the meaning. What has been `said` of a column is enough."""
    unread = table.unread()
    for column in (column for column in table.columns if column not in unread):
        if column.is_numeric and (words := unheeded_in(column.name)):
            table.warnings.append(f"{column.label} is read as it stands. The words {quoted(words)} are not applied.")
        elif column.is_numeric and column.name.endswith(".."):
            table.warnings.append(f"{column.label} is read as it stands. R may have turned a unit such as % into dots.")
        elif _LOGARITHM.search(column.name):
            table.warnings.append(f"{column.label} is read as it stands, and not as logarithms.")
    table.warnings += table.units_beside()
    told = " ".join([*table.warnings, *said])
    for column in unread:
        if not (column.name and column.heading in told) and (doubt := _doubt_of(column)):
            table.warnings.append(f"{column.label} {doubt}")


def _doubt_of(column: Column) -> str | None:
    values = set(column.texts) - {""}
    if _IDS.fullmatch(key(column.name)) and len(values) < sum(map(bool, column.texts)):
        return "repeats, and each row is taken as an entry of its own, independent of the others. Keep one for each."
    if _VIEWS.search(key(column.name)) and len(values) > 1:
        return "tells several views apart, and the rows of all are added up. Keep those of one."
    if column.answers_to(*_SWITCHES) and len(set(column.texts)) > 1:
        return "is not read, so every row counts. Delete those that should not."
    if column.is_numeric and column.answers_to(*_FACTORS) and values != {"1"}:
        return "is not applied to the amounts."
    return None


def doubt_shares(table: DataTable, known: Iterable[str]) -> None:
    """Warn of the columns of fractions that are not read, such as a recovery rate under a name that is not `known`."""
    names = tuple(known)
    if shares := [column for column in table.unread() if column.holds_shares and not column.answers_to(*names)]:
        table.warnings.append(
            f"The shares in {table.listed(shares)} are not read. If they scale the amounts or the rates, apply them."
        )


def doubt_a_count(table: DataTable) -> None:
    """Warn of whole numbers that may say how many policies a row stands for."""
    for column in table.unread()[table.columns[0] in table.unread() :]:
        if all(map(str.isdigit, column.texts)) and not column.counts_rows and not _NO_COUNTS.search(column.name):
            table.warnings.append(
                f"{column.label} is not read, so each row is one policy. "
                f'If it counts them, set `columns.count = "{column.name}"`.'
            )


def doubt_other_amounts(table: DataTable) -> None:
    """Warn of the columns of numbers that could hold the claims or their weights, and are not read."""
    others = [column for column in table.unread() if column.is_numeric and column is not table.row_names]
    if others := [c for c in others if not (_NO_COUNTS.search(c.name) or (c.counts_rows and key(c.name) != "n"))]:
        table.warnings.append(
            f"The numbers in {table.listed(others)} are not read. To settle which are the claims, give `column`."
        )
