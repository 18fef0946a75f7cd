"""JSON as pandas, R's jsonlite and `json.dump` write it."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

from truedigits.algorithms.errors import InputError, quoted

from .cells import Grid, grid_of
from .numerals import Stored, numeral
from .options import ReadOptions
from .workbooks import chosen_part

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|-?(?:[\d.eE+-]+|NaN|Infinity|null)\s*(?:,|\]\s*$)))')
_FENCED = re.compile(r"(?:\s*(?:```\w*|//.*)\n)+((?s:.*?))(?:```\s*)?")
_MOST_REMARKS = 200
_Table: TypeAlias = tuple[Sequence[Any], Iterable[Sequence[Any]]]


def json_grid(text: str, options: ReadOptions) -> Grid | None:
    """Return the cells under a header in row 0, or None if the text is no JSON."""
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1]
    if not _START.match(text):
        return None
    decoder = json.JSONDecoder(parse_float=Stored, parse_int=Stored, parse_constant=Stored, object_pairs_hook=_object)
    left_out: dict[str, Any] = {}
    try:
        try:
            document = decoder.decode(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [decoder.decode(line) for line in text.split("\n") if line.strip()]
        header, rows = _table(document, options, left_out)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}.") from None
    cells = list(map(_cells, rows))
    keys = (f"the key{'s' * (len(left_out) > 1)} {', '.join(map(quoted, list(left_out)[:20]))}",) if left_out else ()
    grid = grid_of([header, *cells], 0) if header else grid_of(cells)
    return Grid(grid, "JSON", left_out=keys, remarks=tuple(islice(_remarks(left_out), _MOST_REMARKS)), typed=True)


def _remarks(parts: Mapping[str, Any]) -> Iterator[str]:
    """Yield each key beside the table with its value, which may be a unit, a measure or a figure."""
    for name, part in parts.items():
        for inner, value in part.items() if isinstance(part, Mapping) else [(name, part)]:
            lone = value[0] if isinstance(value, list) and len(value) == 1 else value
            yield from [f"{inner}: {lone}"] * isinstance(lone, str)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        twice = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError(f"is JSON that has the key {quoted(twice)} twice in one object. Keep one.")
    return found


def _cells(row: Sequence[Any]) -> Sequence[Any]:
    """A row of nothing but null must not vanish, as an empty row does."""
    if any(isinstance(cell, list | dict) for cell in row):
        raise InputError("is JSON that is nested more deeply than a table. Give a list of numbers, rows or records.")
    return row if any(row) else ["null"]


def _table(document: Any, options: ReadOptions, left_out: dict[str, Any]) -> _Table:
    if isinstance(document, list):
        if document and all(isinstance(row, Mapping) for row in document):
            names = list(dict.fromkeys(name for row in document for name in row))
            return names, ([row.get(name) for name in names] for row in document)
        return (), (row if isinstance(row, list) else [row] for row in document)
    if isinstance(document.get("data"), list) and document.keys() <= {"data", "columns", "index", "name", "schema"}:
        return _split(document, *_table(document["data"], options, left_out))
    nested = [name for name, part in document.items() if _holds_a_table(part)]
    if nested:
        if len(chosen := chosen_part(nested, options) if len(nested) > 1 else nested) > 1:
            option = options.spelt("sheet", chosen[0])
            raise InputError(f"has tables under the keys {', '.join(map(quoted, chosen))}. Choose one with {option}.")
        left_out |= {name: part for name, part in document.items() if name != chosen[0]}
        return _table(document[chosen[0]], options, left_out)
    if lists := {name: part for name, part in document.items() if isinstance(part, list) and len(part) > 1}:
        if len(set(map(len, lists.values()))) > 1:
            raise InputError("is JSON whose lists differ in length. Give one entry for each row in each.")
        left_out |= {name: part for name, part in document.items() if name not in lists}
        return list(lists), zip(*lists.values(), strict=True)
    parts = list(document.values())
    if parts and all(isinstance(part, Mapping) for part in parts):
        labels = dict.fromkeys(label for part in parts for label in part)
        return ["x" if len(parts) == 1 else "", *document], ([x, *(part.get(x) for part in parts)] for x in labels)
    return ["x", "value"], _pairs(document)


def _holds_a_table(part: Any) -> bool:
    inner = part if isinstance(part, list) else part.values() if isinstance(part, Mapping) else ()
    kinds = (list, dict) if isinstance(part, list) else list
    return any(isinstance(each, kinds) and len(each) > 0 for each in inner)


def _split(document: Mapping[str, Any], header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> _Table:
    """Return what pandas writes with `orient="split"` or `"table"`."""
    names = document["columns"] if isinstance(document.get("columns"), list) else header
    names = [f"column {name}" if numeral(str(name)) else name for name in names]
    if isinstance(index := document.get("index"), list) and len(index) == len(document["data"]):
        names = names or [document.get("name") or "value"]
        return ["x" if len(names) == 1 else "", *names], ([x, *row] for x, row in zip(index, rows, strict=True))
    return names, rows


def _pairs(document: Mapping[str, Any]) -> Iterable[Sequence[Any]]:
    """Yield each key with its value. {"VaR": {"0.99": 5}} is the key "VaR 0.99", and R puts a lone number in a list."""
    for name, part in document.items():
        if isinstance(part, Mapping):
            yield from ([f"{name} {inner}", value] for inner, value in part.items())
        else:
            yield [name, *part] if isinstance(part, list) else [name, part]
