"""The arguments at which a function is audited: given, or found by a seeded search."""

import ast
import math
import random
import struct
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from truedigits.algorithms.errors import InputError, quoted

from .calls import Call
from .targets import Arguments

_LARGEST: Any = sys.float_info.max
_EXPLORING = 0.6  # the part of the samples that is spread over the whole range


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

    def at(self, fraction: float, by_magnitude: bool) -> Any:
        """Return a point, on an even scale or on one that gives every order of magnitude the same room."""
        low, high = float(self.low), float(self.high)
        if fraction <= 0 or fraction >= 1:
            value = self.low if fraction <= 0 else self.high
        elif not by_magnitude:
            value = low * (1 - fraction) + high * fraction
        elif self.whole:
            value = math.sinh(math.asinh(low) * (1 - fraction) + math.asinh(high) * fraction)
        else:
            rank = _rank(low) + round(fraction * (_rank(high) - _rank(low)))
            value = math.copysign(struct.unpack("d", struct.pack("q", abs(rank)))[0], rank)
        return int(min(max(round(value), self.low), self.high)) if self.whole else min(max(float(value), low), high)


def _rank(value: float) -> int:
    """Return how many floats lie between 0 and a value."""
    return int(math.copysign(1, value)) * int(struct.unpack("q", struct.pack("d", abs(value)))[0])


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


def explore(box: Sequence[Any], samples: int, seed: int, audit: Callable[[Arguments], Call]) -> list[Call]:
    """Sample the corners and the whole box, and then ever nearer to the worst point so far."""
    generator = random.Random(seed)
    calls: dict[str, Call] = {}
    worst: tuple[float, list[tuple[float, bool]]] = -math.inf, []
    for step in range(samples):
        progress = (step / samples - _EXPLORING) / (1 - _EXPLORING)
        if step < 2:
            position = [(float(step), False) for _ in box]
        elif progress < 0 or not worst[1]:
            position = [(generator.random(), generator.random() < 0.5) for _ in box]
        else:
            reach = 0.1 * 1e-5**progress
            position = [(min(1, max(0, part + generator.gauss(0, reach))), scale) for part, scale in worst[1]]
        arguments = tuple(e.at(*where) if isinstance(e, Range) else e for e, where in zip(box, position, strict=True))
        key = repr([value for entry, value in zip(box, arguments, strict=True) if isinstance(entry, Range)])
        if key not in calls:
            calls[key] = audit(arguments)
            if calls[key].worst_error > worst[0]:
                worst = calls[key].worst_error, position
    return sorted(calls.values(), key=lambda call: -call.worst_error)
