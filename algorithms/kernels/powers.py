"""Convolutions of many vectors, or of one with itself."""

from collections.abc import Iterable
from typing import Any

from ..arithmetic import Arithmetic, Vector
from . import convolve


def convolution_power(base: Vector, exponent: int, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return the `exponent`-fold convolution, exponent >= 1, in at most 2 log2(exponent) convolutions."""
    result = base
    bits = f"{exponent:b}"[1:]
    for done, bit in enumerate(bits):
        result = convolve(result, result, size, ar)
        if bit == "1":
            result = convolve(result, base, size, ar)
        ar.observer.advanced((done + 1) / len(bits))
    if not bits:
        ar.observer.computed(result, None, mixed_signs=False)
    return ar.padded(result, size)


def convolve_all(parts: Iterable[Vector], size: int, prefix: str, ar: Arithmetic[Any]) -> Vector:
    """Return the pmf of a sum of independent parts. Gerhold, Schmock and Warnung, Remark 5.23."""
    remaining = iter(parts)
    total = next(remaining)
    for done, part in enumerate(remaining, 1):
        total = convolve(total, part, size, ar)
        ar.observer.reached(f"{prefix}convolution {done}", total)
    return ar.padded(total, size)
