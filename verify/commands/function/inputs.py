"""The arguments at which a function is audited: given, or as ranges to search."""

import ast
import math
import struct
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from truedigits.algorithms.errors import InputError, quoted

from .targets import Arguments

Scale: TypeAlias = Literal["even", "ordinary", "all"]
SCALES: tuple[Scale, ...] = get_args(Scale)
ORDINARY_DECADES = 20
"""An ordinary number lies within so many orders of magnitude of 1."""

_LARGEST: Any = sys.float_info.max


@dataclass(frozen=True)
class Range:
    """Whole numbers if both ends are ints, and otherwise floats."""

    low: Any
    high: Any

    def __post_init__(self) -> None:
        ends = self.low, self.high
        if not all(isinstance(end, Real) and -_LARGEST <= end <= _LARGEST for end in ends) or self.low > self.high:
            raise InputError(f"the range {self} must run from a finite number to a larger one.")

    def __repr__(self) -> str:
        return f"{self.low!r}:{self.high!r}"

    @property
    def whole(self) -> bool:
        return isinstance(self.low, Integral) and isinstance(self.high, Integral)

    def at(self, fraction: float, scale: Scale) -> Any:
        """Return a point on an even scale, or on one that gives all or the ordinary orders of magnitude equal room."""
        low, high = float(self.low), float(self.high)
        if fraction <= 0 or fraction >= 1:
            value = self.low if fraction <= 0 else self.high
        elif scale == "even":
            value = low * (1 - fraction) + high * fraction
        elif self.whole:
            value = math.sinh(math.asinh(low) * (1 - fraction) + math.asinh(high) * fraction)
        elif scale == "ordinary" and (ends := (_decades(low), _decades(high)))[0] < ends[1]:
            decades = ends[0] * (1 - fraction) + ends[1] * fraction
            value = math.copysign(10 ** (abs(decades) - ORDINARY_DECADES), decades)
        else:
            value = float_of(rank_of(low) + round(fraction * (rank_of(high) - rank_of(low))))
        return int(min(max(round(value), self.low), self.high)) if self.whole else min(max(float(value), low), high)


def _decades(value: float) -> float:
    """Return how many ordinary orders of magnitude lie between 0 and a value."""
    above = math.log10(abs(value)) + ORDINARY_DECADES if value else 0
    return math.copysign(min(max(above, 0), 2 * ORDINARY_DECADES), value)


def rank_of(value: float) -> int:
    """Return how many floats lie between 0 and a value."""
    return int(math.copysign(1, value)) * int(struct.unpack("q", struct.pack("d", abs(value)))[0])


def float_of(rank: int) -> float:
    return math.copysign(struct.unpack("d", struct.pack("q", abs(rank)))[0], rank)


def parse_arguments(text: str, *, ranges: bool = False) -> Arguments:
    """Read `1.5,2,[0.1,0.9]` as Python would. With `ranges`, an argument may also be `LOW:HIGH`."""

    def read(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Slice) and ranges and node.step is None:
            return Range(read(node.lower), read(node.upper))
        if isinstance(node, ast.List | ast.Tuple):
            return (list if isinstance(node, ast.List) else tuple)(map(read, node.elts))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return -read(node.operand)
        if isinstance(node, ast.Name) and node.id in ("inf", "nan"):
            return float(node.id)
        return ast.literal_eval(node)  # type: ignore[arg-type]

    if not text.strip():
        return ()
    try:
        tree = ast.parse(f"_[{text.strip().removesuffix(',')},]", mode="eval").body
        if not (isinstance(tree, ast.Subscript) and isinstance(tree.value, ast.Name)):
            raise ValueError(text)
        return tuple(read(tree.slice))
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        option, example = ("--search", "1e-9:1.0,5") if ranges else ("--at", "1e15 or 0.5,3")
        raise InputError(f"{option} {quoted(text)} cannot be read. Write Python numbers, as in {example}.") from None


def parse_keywords(text: str) -> dict[str, Any]:
    """Read `rate=0.05,kind="due"`."""
    source = f"_({text})"
    try:
        call = ast.parse(source, mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
            raise ValueError(text)
        found = {k.arg: parse_arguments(ast.get_source_segment(source, k.value) or "") for k in call.keywords if k.arg}
        if len(found) < len(call.keywords):
            raise ValueError(text)
    except (SyntaxError, ValueError, InputError, RecursionError, MemoryError):
        raise InputError(f"--kwargs {quoted(text)} cannot be read. Name each once, as in rate=0.05,n=10.") from None
    return {name: value for name, (value,) in found.items()}


def read_keywords(keywords: object) -> dict[str, Any]:
    if keywords is None:
        return {}
    if not isinstance(keywords, Mapping) or not all(isinstance(name, str) for name in keywords):
        raise InputError(f'`kwargs` must map names to values, as in {{"rate": 0.05}}, not {quoted(keywords)}.')
    return dict(keywords)


def read_points(at: object) -> list[Arguments]:
    """Return the arguments of each call.

    A list holds one entry for each call. A tuple is the arguments of one call, and anything else is one argument.
    """
    points = list(at) if isinstance(at, list | range | np.ndarray) else [at]
    if not points:
        raise InputError("`at` is empty. Give at least one point.")
    return [point if isinstance(point, tuple) else (point,) for point in points]


def read_box(search: str | Iterable[object]) -> Arguments:
    """Return the region to search. Each entry is a pair (low, high), or an argument that stays fixed."""
    if isinstance(search, str):
        box = parse_arguments(search, ranges=True)
    else:
        box = tuple(Range(*entry) if isinstance(entry, tuple) and len(entry) == 2 else entry for entry in search)
    if not any(isinstance(entry, Range) for entry in box):
        raise InputError("the search has no range. Write LOW:HIGH for at least one argument, or (low, high) in a list.")
    return box
