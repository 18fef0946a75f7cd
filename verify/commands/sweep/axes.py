"""What a sweep varies: a key, and the values that it takes."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from os import PathLike, fspath
from typing import Any

import numpy as np
from flint import fmpq

from truedigits.algorithms.errors import InputError, located, quoted, suggestion
from truedigits.algorithms.limits import Limit
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational

CELLS = Limit("TRUEDIGITS_MAX_CELLS", 100_000, "cells")
OPTIONS = ("method", "arithmetic", "rounding", "kernel")
"""The keys that are arguments of the audit. Any other is a key of the model."""

_KEY = re.compile(r"[\w-]+(\.[\w-]+|\[\d+\])*")
_LOG_DIGITS = 4
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[Any, ...]

    @property
    def labels(self) -> list[Any]:
        """The values as a table can hold them."""
        return [value if type(value) in (int, float, Decimal) else _text(value) for value in self.values]


def read_axis(key: object, values: object) -> Axis:
    """Return an axis from text such as "0.1:0.9:9" or "10,20,50", or from the values themselves.

    >>> read_axis("count.p", "0:1:4").values, read_axis("arithmetic", "float64,decimal:10:20:3").values
    ((0, '1/3', '2/3', 1), ('float64', 'decimal:10', 'decimal:15', 'decimal:20'))
    """
    if not isinstance(key, str) or not _KEY.fullmatch(key := key.strip()):
        raise InputError(f"vary: {quoted(key)} is not a key. Write one such as count.p or severity.pmf[1].")
    listed: list[Any] = []
    with located(f"vary {key}: "):
        for value in _from_text(key, values) if isinstance(values, str) else _from_python(values):
            listed.append(value)
            CELLS.check(len(listed), "the number of values")
        if not listed:
            raise InputError("has no values. Give a list such as 1,2,5 or a range such as 0.1:0.9:9.")
    return Axis(key, tuple(listed))


def _from_python(values: object) -> Iterator[Any]:
    if isinstance(values, set | frozenset):
        raise InputError("a set has no order. Give a list.")
    for value in values if isinstance(values, Iterable) and not isinstance(values, Mapping) else [values]:
        if isinstance(value, Fraction):
            yield _exact(rational(value))
        else:
            yield value.item() if isinstance(value, np.generic) else value


def _from_text(key: str, text: str) -> Iterator[Any]:
    for item in _items(text):
        family, _, sizes = item.partition(":")
        if key == "arithmetic" and ":" in sizes:
            yield from (f"{family}:{size}" for size in _range(sizes))
        elif key in OPTIONS:
            yield item
        elif re.match(r"[-+.\d]", item) and ":" in item:
            yield from _range(item)
        else:
            yield _literal(item)


def _items(text: str) -> Iterator[str]:
    """Split at the commas that stand outside brackets and quotes."""
    depth = start = 0
    for mark in re.finditer(r""""[^"]*"|'[^']*'|[][(){},]|\Z""", text):
        depth += (mark[0] in ("(", "[", "{")) - (mark[0] in (")", "]", "}"))
        if mark[0] in (",", "") and depth == 0:
            if item := text[start : mark.start()].strip():
                yield item
            start = mark.end()
    if depth:
        raise InputError(f"the brackets of {quoted(text)} do not match. Close them.")


def _literal(item: str) -> Any:
    """Read a value as a model file would, but let plain words and fractions go without quotes."""
    try:
        value = tomllib.loads(f"value = {item}", parse_float=Decimal)["value"]
    except (ValueError, ArithmeticError, RecursionError):
        return Decimal(item) if re.fullmatch(r"[-+]?\.\d+", item) else item
    return value if isinstance(value, int | Decimal | str | list | dict) else item


def _range(text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"{quoted(text)} is not a range. Write FIRST:LAST:COUNT, or FIRST:LAST:COUNT:log.")
    with located("each part of a range "):
        first, last, count = map(rational, parts[:3])
    if count.q != 1 or count < (1 if first == last else 2):
        raise InputError(f"{quoted(text)} must end in a count of values from 2 up, not in a step.")
    CELLS.check(int(count), f"the range {quoted(text)}")
    inner = [fmpq(i, int(count) - 1) for i in range(1, int(count) - 1)]
    if not parts[3:]:
        between = [first + (last - first) * part for part in inner]
    elif first > 0 and last > 0:
        fine, coarse = decimal_context(20), decimal_context(_LOG_DIGITS)
        start, ratio = as_decimal(first, fine), as_decimal(last / first, fine)
        between = [rational(coarse.multiply(start, fine.power(ratio, as_decimal(part, fine)))) for part in inner]
    else:
        raise InputError(f"{quoted(text)} is logarithmic, so both its ends must be above 0.")
    return [_exact(value) for value in dict.fromkeys([first, *between, last])]


def _exact(value: fmpq) -> int | Decimal | str:
    """Return a rational as a model would spell it."""
    if value.q == 1 and value.height_bits() < 63:
        return int(value)
    context = decimal_context(value.height_bits() + 1)
    decimal = as_decimal(value, context).normalize(context)
    return decimal if pow(10, int(value.q.bit_length()), int(value.q)) == 0 else str(value)


def _text(value: object) -> str:
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key} = {_text(part)}" for key, part in value.items()) + "}"
    elif isinstance(value, list | tuple | np.ndarray):
        text = "[" + ", ".join(map(_text, value)) + "]"
    else:
        text = str(getattr(value, "__name__", value))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def steps(key: str) -> list[str]:
    return re.findall(r"[\w-]+", key)


def assigned(data: Mapping[str, Any], key: str, value: object) -> dict[str, Any]:
    """Return a model with one key set, and leave the original as it is."""
    with located(f"vary {key}: "):
        changed: dict[str, Any] = _assigned(data, steps(key), value)
    return changed


def _assigned(holder: object, path: list[str], value: object) -> Any:
    if not path:
        return value
    step, *rest = path
    if isinstance(holder, Mapping):
        name = next((name for name in holder if str(name) == step), step)
        if rest and name not in holder:
            raise InputError(f"the model has no `{step}` there. {suggestion(step, map(str, holder))}")
        return {**holder, name: _assigned(holder.get(name), rest, value)}
    if not isinstance(holder, list | tuple | np.ndarray):
        raise InputError(f"what stands before `{step}` is a single value, not a table. Shorten the key.")
    if not (step.isdecimal() and len(step) < 10 and int(step) < len(holder)):
        raise InputError(f"the list there needs a position from [0] to [{len(holder) - 1}], not `{step}`.")
    return [_assigned(entry, rest, value) if i == int(step) else entry for i, entry in enumerate(holder)]
