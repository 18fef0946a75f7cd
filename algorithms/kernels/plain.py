"""Term-by-term loops for every arithmetic: one rounding for each product and each sum, in a fixed order."""

from typing import Any

import numpy as np

from ..arithmetic import Arithmetic, Exact, Vector
from .systems import System

NAME = "plain"


def solve(system: System, ar: Arithmetic[Any]) -> Vector:
    """Add the terms by ascending j, then the source, and divide last."""
    g = ar.zeros(system.size)
    g[: len(system.initial)] = system.initial
    stored_bits = 0
    for x in range(len(system.initial), system.size):
        terms = system.terms(x, g)
        if len(terms):
            total = np.add.accumulate(terms)[-1]  # `sum` would add in pairs
            g[x] = total if system.divisor is None else total / system.divisor[x]
        if isinstance(ar, Exact):
            stored_bits += g[x].height_bits()
            ar.afford(stored_bits)
        if x % 64 == 0:
            ar.observer.advanced(x / system.size)
    return g


def convolve(first: Vector, second: Vector, size: int, ar: Arithmetic[Any]) -> Vector:
    """Add the products by ascending index into the shorter operand."""
    short, long = sorted((first, second), key=len)
    result = ar.zeros(size)
    for j in range(len(short)):
        part = long[: size - j]
        result[j : j + len(part)] += short[j : j + 1] * part
    return result
