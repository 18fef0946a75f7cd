"""Rows that sum up the others. A label alone does not settle it, since an obligor may be called Total."""

import math
import re
from collections.abc import Iterable, Sequence

from truedigits.algorithms.errors import quoted

from .cells import Row, cell_at, filled, named_rows
from .numerals import is_dash, numeral

_SUMS = r"(?:sub|grand)?totals?|total[ei]|totaal|totaux|sum(?:m?[ae])?|gesamt\w*|insgesamt|zwischensumme|razem|итого"
_MENTIONS = re.compile(
    rf"\b(?:{_SUMS})\b|^(?:(?:all|overall)(?: \w+s)?|portfolio|book|[Σ∑]|合[計计]|总计)$", re.IGNORECASE
)
_PLAINLY = re.compile(rf"(?:grand|portfolio) totals?|sub[ -]?total.*|(?:{_SUMS}) ?(?:[:/(&].*|of .*)|totals", re.I)
_AVERAGE = re.compile(r"(?:(?:weighted|wtd\.?) )?(?:average|avg\.?|mean|mittelwert|durchschnitt|moyenne|aal):?", re.I)
_STATISTIC = re.compile(
    r"(?:min(?:imum)?|max(?:imum)?|median|count|sd|std?\.? ?dev\.?|std|standard deviation|variance|check):?",
    re.IGNORECASE,
)
_CLOSE = 0.002  # a total and its rows may each be rounded
_MOST_TRIED = 200
_MOST_DOUBTS = 3


def without_totals(body: list[Row], worded: Iterable[int], left_out: list[str], warnings: list[str]) -> list[Row]:
    """Return the rows of data, and say what became of each other one. Only the `worded` can have a label."""
    if len(body) < 2:
        return body
    labels = {i: label for i in worded if (label := _label(body[i]))}
    odd = [i for i in (0, len(body) - 1) if i not in labels and len(body) > 2 and _stands_out(body, i, labels)]
    marked = sorted([*labels, *odd])
    if not marked or len(labels) == len(body):
        return body
    skipped = set(marked)
    data = [row for i, row in enumerate(body) if i not in skipped]
    dropped, doubts = list[int](), 0
    for n, i in enumerate(marked):
        row, label = body[i], labels.get(i, "")
        before, after = marked[n - 1] + 1 if n else 0, marked[n + 1] if n + 1 < len(marked) else len(body)
        blocks = [body[before:i], body[i + 1 : after]] if label else []
        blocks += [data] if n < _MOST_TRIED or n > len(marked) - 3 else []
        trailing = len(body) - i == len(marked) - n
        closing = trailing and re.fullmatch(_SUMS, label, re.IGNORECASE)
        plain = bool(_PLAINLY.fullmatch(label) or (closing and _largest(row) > max(map(_largest, data), default=0)))
        place = f"Row {row.number}, {quoted(label)},"
        adds_up = any(
            _adds_up(row, block, anywhere=plain or bool(closing)) for block in blocks if len(block) > (not plain)
        )
        complete = bool(data) and _is_complete(row, data)
        if _STATISTIC.fullmatch(label):
            dropped += [i] if not complete or i - 1 in dropped or (trailing and i < len(body) - 1) else []
        elif _AVERAGE.fullmatch(label) and complete and not any(_averages(row, block) for block in blocks):
            # It may be a grade or a class, like Good and Poor. As the last row, it may be a weighted average.
            if trailing and label == filled(row)[0]:
                warnings.append(f"{place} is not the mean of the others, and is taken as an entry. If none, delete it.")
        elif adds_up or _AVERAGE.fullmatch(label):
            dropped.append(i)
            if not label:
                warnings.append(f"Row {row.number} is the sum of the others, and is left out as their total.")
        elif plain or (len(label.split()) == 1 and not complete):
            dropped.append(i)
            warnings.append(f"{place} is left out as a total, but the rows do not add up to it. Is one missing?")
        elif label and (doubts := doubts + 1) <= _MOST_DOUBTS:
            warnings.append(
                f"{place} is not the sum of the others, and is taken as an entry. If it is none, delete it."
            )
    if dropped:
        what = "a total or an average" if len(dropped) == 1 else "totals or averages"
        left_out.append(f"{named_rows([body[i].number for i in dropped])}, {what}")
    gone = set(dropped)
    return [row for i, row in enumerate(body) if i not in gone] if gone else body


def _label(row: Row) -> str | None:
    words = (cell for cell in row.cells if cell and not cell[0].isdigit() and len(cell) < 80)
    return next((w for w in words if _MENTIONS.search(w) or _AVERAGE.fullmatch(w) or _STATISTIC.fullmatch(w)), None)


def _stands_out(body: Sequence[Row], i: int, labels: dict[int, str]) -> bool:
    """Whether a row lacks the first cell that all the others have, or has a word for that number, or little else."""
    others = [row for j, row in enumerate(body[:_MOST_TRIED]) if j != i and j not in labels]
    if not others:
        return False
    first = next(j for j, cell in enumerate(others[0].cells) if cell)
    own, firsts = cell_at(body[i].cells, first), [cell_at(row.cells, first) for row in others]
    unlike = (not own and all(firsts)) or (not numeral(own) and all(map(numeral, firsts)))
    return unlike or 2 * len(filled(body[i])) <= min(len(filled(row)) for row in others)


def _is_complete(row: Row, data: Sequence[Row]) -> bool:
    def has_number(row: Row, j: int) -> bool:
        return bool(numeral(cell := cell_at(row.cells, j))) or is_dash(cell)

    sample = data[:_MOST_TRIED]
    return all(has_number(row, j) or not all(has_number(r, j) for r in sample) for j in range(len(sample[0].cells)))


def _adds_up(row: Row, block: Sequence[Row], *, anywhere: bool, times: int = 1) -> bool:
    """Rates and weights often add up by chance, so only the row's largest number counts, unless `anywhere`."""
    for mark in ".,":
        totals = [_size(cell, mark) for cell in row.cells]
        largest = max((total for total in totals if math.isfinite(total)), default=0.0)
        for j, total in enumerate(totals):
            if 0 < total < math.inf and (anywhere or total == largest):
                found = sum(_size(cell_at(each.cells, j), mark) for each in block) / times
                if abs(found - total) <= _CLOSE * total:
                    return True
    return False


def _averages(row: Row, block: Sequence[Row]) -> bool:
    """Whether the row's label comes first, as no id does, and its largest number is the block's mean or sum."""
    leads = len(block) > 1 and _AVERAGE.fullmatch(filled(row)[0])
    return bool(leads) and any(_adds_up(row, block, anywhere=False, times=n) for n in (len(block), 1))


def _largest(row: Row) -> float:
    sizes = (_size(cell, ".") for cell in row.cells)
    return max((size for size in sizes if math.isfinite(size)), default=0.0)


def _size(cell: str, mark: str) -> float:
    if not (number := numeral(cell)):
        return 0.0
    spelling = number.under(mark)
    return float(spelling) / (100 if number.percent else 1) if spelling and "/" not in spelling else math.nan
