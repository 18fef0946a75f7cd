"""The sum of a fixed number of claims."""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..kernels import convolve


def convolution_power(base: Vector, exponent: int, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return the `exponent`-fold convolution, exponent >= 1, in at most 2 log2(exponent) convolutions."""
    result = base
    bits = f"{exponent:b}"[1:]
    for done, bit in enumerate(bits):
        result = convolve(result, result, size, ar)
        if bit == "1":
            result = convolve(result, base, size, ar)
        ar.observer.advanced((done + 1) / len(bits))
    return ar.padded(result, size)
