"""Term-by-term loops for every arithmetic: one rounding for each product and each sum, in a fixed order."""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from operator import add, mul
from typing import Any

import numpy as np

from ..arithmetic import Arithmetic, Exact, Vector
from ..arithmetic.systems import Convolutional, System

NAME = "plain"


def solve(system: System, ar: Arithmetic[Any]) -> Vector:
    """Add the terms by ascending j, then the source, and divide last."""
    g = ar.zeros(system.size)
    g[: len(system.initial)] = system.initial
    sums = _list_sums(system, g) if isinstance(system, Convolutional) and ar.dtype is object else _row_sums(system, g)
    divisor, exact, stored_bits = system.divisor, ar if isinstance(ar, Exact) else None, 0
    for x, total in enumerate(sums, len(system.initial)):
        if total is not None:
            g[x] = total if divisor is None else total / divisor[x]
        if exact:
            stored_bits += g[x].height_bits()
            exact.afford(stored_bits)
        if x % 64 == 0:
            ar.observer.advanced(x / system.size)
    return g


def _row_sums(system: System, g: Vector) -> Iterator[Any]:
    """Yield the sum of each step, or None if it has no terms. The caller fills in g meanwhile."""
    for x in range(len(system.initial), system.size):
        terms = system.terms(x, g)
        yield np.add.accumulate(terms)[-1] if len(terms) else None  # `sum` would add in pairs


def _list_sums(system: Convolutional, g: Vector) -> Iterator[Any]:
    """Yield the same sums in the same order from lists, since numbers that are objects gain nothing from numpy."""
    u, v = system.u[1:].tolist(), None if system.v is None else system.v[1:].tolist()
    recent = deque(system.initial.tolist()[::-1][: system.order], system.order)
    for x in range(len(system.initial), system.size):
        row = u if v is None else map(add, u, map(mul, range(x - 1, -1, -1), v))
        terms: Iterator[Any] = map(mul, row, recent)
        if system.source is not None:
            terms = chain(terms, [system.source[x]])
        first: Any = next(terms, None)
        yield sum(terms, first)
        recent.appendleft(g[x])


def convolve(first: Vector, second: Vector, size: int, ar: Arithmetic[Any]) -> Vector:
    """Add the products by ascending index into the shorter operand."""
    short, long = sorted((first, second), key=len)
    result = ar.zeros(size)
    for j in range(len(short)):
        part = long[: size - j]
        result[j : j + len(part)] += short[j : j + 1] * part
    return result
