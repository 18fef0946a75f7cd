"""Doubts about the rows of a list of loans, policies, claims or events."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from flint import fmpq

from truedigits.algorithms.numbers.reals import ZERO

from ..tabular import Column
from ..tabular.cells import named_rows
from ..tabular.masses import float_of

_TOTAL = re.compile(r"total|aggregate|sum of|gesamt", re.IGNORECASE)
_CLOSE = 0.002  # a total and its rows may each be rounded
_MOST_SUMMARIES = 5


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
    elif odd := (
        (_named_otherwise(names) if names is not column else []) or _subtotals(sizes) or _summaries(sizes, table.rows)
    ):
        table.warnings.append(
            f"Subtotals or summaries may stand in {named_rows([table.rows[i] for i in odd])}, by their names, sums or "
            "place. They are taken as entries. If they are none, delete them."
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


def _summaries(sizes: Sequence[float], rows: Sequence[int]) -> list[int]:
    """Return the last few rows, if an empty row sets them off or the first is the sum or the mean of those above."""
    for start in range(len(sizes) - 1, max(2, len(sizes) - _MOST_SUMMARIES - 1), -1):
        total = sum(sizes[:start])
        apart = rows[start] - rows[start - 1] > 1 and rows[start - 1] - rows[0] == start - 1
        sums_up = total and start > _MOST_SUMMARIES and abs(sizes[start] / total - 1) < _CLOSE / 1000
        averages = len(set(sizes[:start])) > _MOST_SUMMARIES and abs(sizes[start] * start / total - 1) < _CLOSE / 1000
        if apart or sums_up or averages:
            return list(range(start, len(sizes)))
    return []


def doubt_the_counts(counts: Column, amounts: Column, *, grouped: bool = False) -> None:
    """Warn if the counts may be serial numbers, or the amounts those of all that a row counts."""
    sizes = counts.whole_numbers() or []
    if len(sizes) > 3 and all(a < b for a, b in pairwise(sizes)) and counts.answers_to("n"):
        counts.table.warnings.append(
            f"{counts.label} is taken as counts, but may number the rows. If so, head it `id`."
        )
    elif set(sizes) != {1} and (grouped or _TOTAL.search(amounts.name)):
        counts.table.warnings.append(
            f"{amounts.label} is taken as the amount of each one that {counts.label} counts. "
            "If it is their total, divide it by that."
        )
