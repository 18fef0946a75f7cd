"""Doubts about the rows of a list of loans, policies, claims or events, and about the columns that are not read."""

import re
from collections import Counter
from collections.abc import Sequence

from flint import fmpq

from truedigits.algorithms.errors import quoted
from truedigits.algorithms.numbers.reals import ZERO

from ..tabular import Column, DataTable
from ..tabular.cells import named_rows
from ..tabular.headings import key, names_a_unit, unheeded_in
from ..tabular.masses import float_of

_NO_COUNTS = re.compile(r"age|year|term|date|id\b|no\.?$|nr|code|class|group|band|sex|duration|premium", re.IGNORECASE)
_CLOSE = 0.002  # a total and its rows may each be rounded
_FEW = 20


def summed(amounts: list[fmpq], column: Column) -> list[fmpq]:
    """Return a table's main amounts, after noting their sum and warning of rows that may be no entries."""
    table, total = column.table, float_of(sum(amounts, ZERO))
    table.figure = f"The sum of {column.label} is {total:,.12g}."
    names, sizes = table.columns[0], list(map(float_of, amounts))
    ends = [i for i in (0, len(sizes) - 1) if total and len(sizes) > 2 and abs(2 * sizes[i] / total - 1) < _CLOSE]
    if ends := [i for i in ends if not _looks_like_an_entry(names, i)]:
        table.warnings.append(
            f"{column.place(ends[0])} is the sum of the other rows, and is taken as one more entry. "
            "If it is their total, delete it or label it `Total`."
        )
    elif odd := (_named_otherwise(names) if names is not column else []) or _subtotals(sizes):
        table.warnings.append(
            f"Subtotals or summaries may stand in {named_rows([table.rows[i] for i in odd])}, by their names or sums. "
            "They are taken as entries. If they are none, delete them."
        )
    return amounts


def _looks_like_an_entry(names: Column, index: int) -> bool:
    """Whether a row is named like its neighbour, as L4 is like L3. With no names, 1 + 2 = 3 is too likely a chance."""
    own, neighbour = (re.sub(r"\d+", "0", names.texts[i]) for i in (index, index - 1 if index else 1))
    if not names.is_numeric:
        return own == neighbour or len(own) == len(neighbour) == 1
    return len(names.texts) < 4 and own == neighbour


def _named_otherwise(names: Column) -> list[int]:
    """Return the few rows that lack a code, or a number, such as most have."""
    shapes = [(any(map(str.isalpha, text)), any(map(str.isdigit, text))) for text in names.texts]
    usual, times = Counter(shapes).most_common(1)[0]
    if not usual[1] or times < max(3, 0.6 * len(shapes)):
        return []
    return [i for i, shape in enumerate(shapes) if shape != usual]


def _subtotals(sizes: Sequence[float]) -> list[int]:
    """Return the rows that part the whole table into blocks, if each is the sum of the block above or below it."""
    for order in range(len(sizes)), range(len(sizes) - 1, -1, -1):
        found, block, length = list[int](), 0.0, 0
        for i in order:
            if length > 1 and block and abs(sizes[i] / block - 1) < _CLOSE / 10:
                found, block, length = [*found, i], 0.0, 0
            else:
                block, length = block + sizes[i], length + 1
        if len(found) > 1 and not length:
            return sorted(found)
    return []


def doubt_the_unread(table: DataTable) -> None:
    """Warn of words in a heading that were passed over, and of a column of text with a unit or several currencies."""
    for column in table.columns:
        if column not in table.unread() and column.is_numeric and (words := unheeded_in(column.name)):
            table.warnings.append(f"{column.label} is read as it stands. The words {quoted(words)} are not applied.")
    for column in table.unread():
        if column.is_numeric or len(values := set(column.texts) - {""}) > _FEW:
            continue
        if column.answers_to("currency", "ccy", "cur", "währung", "devise") and len(values) > 1:
            table.warnings.append(f"{column.label} names {', '.join(sorted(values))}. The amounts are not converted.")
        elif len(values) < max(2, len(table)) and (unit := next(filter(names_a_unit, sorted(values)), None)):
            table.warnings.append(f"{column.label} names a unit, which is not applied: {quoted(unit)}.")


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


def doubt_repeated_events(table: DataTable) -> None:
    for column in table.unread():
        if column.answers_to("event id", "id", "event no", "event number") and len(set(column.texts)) < len(table):
            table.warnings.append(
                f"{column.label} repeats, and each row is taken as an event of its own. Keep one row for each."
            )
