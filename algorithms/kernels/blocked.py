"""Hardware floats at BLAS speed. Every product is formed, as in the plain loop; only the order of the sums differs.

An FFT would be faster still, but its errors are relative to the largest value, which ruins the tails.
BLAS is held to one thread: on thousands of small products, threads that wait for a busy core cost ten times the work.
"""

import sys
from contextlib import AbstractContextManager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import ThreadpoolController

from ..arithmetic import Arithmetic, Hardware, Vector
from ..arithmetic.systems import Convolutional

NAME = "blocked"
_BLOCK = 128
_DENSE = 16_384  # the order from which the values, and not the weights, make the Toeplitz blocks
_LONG_FOR_TRANSFORMS = 512


class Rough(Hardware):
    """float64 in which long products go through the FFT. That is quasi-linear, but small values may lose every digit.

    It serves the error paths, which need few digits and test that they have them.
    """

    def __init__(self) -> None:
        super().__init__(np.float64)


def one_thread() -> AbstractContextManager[object]:
    """Return a context in which BLAS keeps to one thread."""
    limit: AbstractContextManager[object] = _pools("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
    return limit


@cache
def _pools(with_scipy: bool) -> Any:
    """SciPy brings a BLAS of its own, which is found only once it is loaded."""
    return ThreadpoolController()


@cache
def _blas(name: str, dtype: np.dtype[Any]) -> Any:
    from scipy.linalg.blas import get_blas_funcs  # slow to import, and the reference's process never needs it

    return get_blas_funcs(name, dtype=dtype)


def solve(system: Convolutional, ar: Arithmetic[Any]) -> Vector:
    """Halve the range until it is one block. A finished half enters the next as history; a block is triangular."""
    size, given = system.size, len(system.initial)
    x = ar.integers(size)
    divisor = np.ones_like(x) if system.divisor is None else system.divisor
    g = ar.zeros(size) if system.source is None else system.source.copy()  # right-hand sides, until solved
    g[:given] = system.initial
    u_block = -_strictly_lower(system.u)
    v_block = None if system.v is None else -_strictly_lower(system.v)
    window = _transformed_window if isinstance(ar, Rough) else _dense_window if system.order >= _DENSE else _window
    triangular_solve = _blas("trsv", g.dtype)

    def carry(start: int, middle: int, stop: int) -> None:
        start, stop = max(start, middle - system.order), min(stop, middle + system.order)
        if start < middle < stop:
            g[middle:stop] += window(g[start:middle], system.u, middle - start, stop - start)
            if system.v is not None:
                g[middle:stop] += window(x[start:middle] * g[start:middle], system.v, middle - start, stop - start)

    def span(start: int, stop: int) -> None:
        n = stop - start
        if n > _BLOCK:
            middle = start + _BLOCK * (-(-n // _BLOCK) // 2)
            span(start, middle)
            carry(start, middle, stop)
            span(middle, stop)
        elif n:
            matrix = u_block[:n, :n] if v_block is None else u_block[:n, :n] + v_block[:n, :n] * x[start:stop]
            np.fill_diagonal(matrix, divisor[start:stop])
            g[start:stop] = triangular_solve(matrix.T, g[start:stop], trans=1)
            ar.observer.advanced(stop / size)

    with one_thread():
        carry(0, given, size)
        span(given, size)
    return g


def convolve(first: Vector, second: Vector, size: int, ar: Arithmetic[Any], stride: int = 1) -> Vector:
    """With a stride, the first vector is folded into rows of that length, and each column is convolved at once."""
    _blas("gemm", first.dtype)  # before the threads are limited
    with one_thread():
        if stride == 1:
            return (_transformed_window if isinstance(ar, Rough) else _window)(first, second, 0, size)
        rows = -(-size // stride)
        folded, block = _padded(first, 0, rows * stride).reshape(rows, stride), min(_BLOCK, max(16, len(second) // 2))
        reach = min(rows, int(np.flatnonzero(second).max(initial=0)) + 1) - 1
        band = sliding_window_view(_padded(second[: reach + 1], 1 - block, reach + block), reach + block)[
            :, ::-1
        ].copy()
        result = np.empty_like(folded)
        for start in range(0, rows, block):
            low, stop = max(0, start - reach), min(rows, start + block)
            result[start:stop] = band[: stop - start, low - start + reach : stop - start + reach] @ folded[low:stop]
        return result.ravel()[:size]


def _padded(values: Vector, start: int, stop: int) -> Vector:
    """Return values[start:stop], with zeros where the indices fall outside."""
    result = np.zeros(stop - start, values.dtype)
    inside = values[max(start, 0) : max(stop, 0)]
    result[max(-start, 0) : max(-start, 0) + len(inside)] = inside
    return result


def _strictly_lower(weights: Vector) -> Vector:
    """Return the block whose entry (i, k) is weights[i - k] below the diagonal."""
    return np.tril(sliding_window_view(_padded(weights, 1 - _BLOCK, _BLOCK), _BLOCK)[:, ::-1], -1)


def _transformed_window(values: Vector, weights: Vector, start: int, stop: int) -> Vector:
    """Return the same as `_window`, with errors that are relative to the largest values and weights.

    In a heavy tail both of those come first, and they meet in no entry. Two halves keep them in separate transforms.
    """
    if min(len(values), len(weights), stop - start) < _LONG_FOR_TRANSFORMS:
        return _window(values, weights, start, stop)
    total = np.zeros(stop - start)
    for low, high in pairwise((0, len(values) // 2, len(values))):
        reach = _padded(weights, start - high + 1, stop - low)
        quarter = 1 << (len(reach) - 1).bit_length() - 2
        length = quarter * -(-len(reach) // quarter)
        cyclic = np.fft.irfft(np.fft.rfft(values[low:high], length) * np.fft.rfft(reach, length), length)
        total += cyclic[high - low - 1 : len(reach)]
    return total


def _dense_window(values: Vector, weights: Vector, start: int, stop: int) -> Vector:
    """Return the same as `_window`. n values meet 2n weights, so blocks of the values are half as many to set up.

    Going through the weights backwards keeps the sums close to their usual order, and so keeps their accuracy.
    """
    if len(values) <= 4 * _BLOCK:  # too few rows to pay for a block
        return _by_dots(values, weights, start, stop)
    if max(len(values), stop - start) <= 64 * _BLOCK:
        return _by_one_product(values, weights, start, stop)
    return _window(weights[:stop], values, start, stop, direction=-1)


def _by_one_product(values: Vector, weights: Vector, start: int, stop: int) -> Vector:
    """Each row of one matrix has the weights that a few entries need, and each of the other the values, one lag on."""
    size, width = len(values), _BLOCK // (4 if len(values) <= 16 * _BLOCK else 2)
    rows, length = -(-(stop - start) // width), size + width - 1
    backwards = _padded(weights, start - size + 1, start + rows * width)[::-1].copy()
    lags = sliding_window_view(backwards, length)[::-width]
    shifted = sliding_window_view(_padded(values, 1 - width, length), length)
    product: Vector = np.ascontiguousarray(lags) @ np.ascontiguousarray(shifted).T
    return product.ravel()[: stop - start]


def _by_dots(values: Vector, weights: Vector, start: int, stop: int) -> Vector:
    low = start - len(values) + 1
    inside = low >= 0 and stop <= len(weights)
    return np.convolve(weights[low:stop] if inside else _padded(weights, low, stop), values, "valid")


def _window(values: Vector, weights: Vector, start: int, stop: int, direction: int = 1) -> Vector:
    """Return entries start to stop - 1 of the convolution, as products with Toeplitz blocks of the weights."""
    if min(len(values), len(weights), stop - start) <= 2 * _BLOCK:
        if len(weights) < len(values):
            values, weights = weights, values
        return _by_dots(values, weights, start, stop)
    rows_in, rows_out = -(-len(values) // _BLOCK), -(-(stop - start) // _BLOCK)
    inputs = np.ascontiguousarray(_padded(values, 0, rows_in * _BLOCK).reshape(rows_in, _BLOCK)[:, ::direction])
    outputs = np.zeros((rows_out, _BLOCK), values.dtype)
    origin = start - rows_in * _BLOCK
    windows = sliding_window_view(_padded(weights, origin, start + rows_out * _BLOCK), _BLOCK)
    block, multiply_add = np.empty((_BLOCK, _BLOCK), values.dtype), _blas("gemm", values.dtype)
    for shift in range(1 - rows_in, rows_out)[::direction]:
        centre = start + shift * _BLOCK
        if -_BLOCK < centre < len(weights) + _BLOCK:
            block[:] = windows[centre - origin : centre - origin - _BLOCK : -1][::direction]
            low, high = max(0, -shift), min(rows_in, rows_out - shift)
            target = outputs[low + shift : high + shift]
            if high - low == 1:
                target += inputs[low:high] @ block
            else:  # the same in place, for which BLAS wants the transposes
                multiply_add(1.0, block.T, inputs[low:high].T, 1.0, target.T, 0, 0, 1)
    return outputs.ravel()[: stop - start]
