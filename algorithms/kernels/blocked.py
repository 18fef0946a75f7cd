"""Hardware floats at BLAS speed. Every product is formed, as in the plain loop; only the order of the sums differs.

An FFT would be faster still, but its errors are relative to the largest value, which ruins the tails.
BLAS is held to one thread: on thousands of small products, threads that wait for a busy core cost ten times the work.
"""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import get_blas_funcs
from threadpoolctl import ThreadpoolController

from ..arithmetic import Arithmetic, Vector
from ..arithmetic.systems import Convolutional

NAME = "blocked"
_BLOCK = 128
_POOLS = ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Return a context in which BLAS keeps to one thread."""
    limit: AbstractContextManager[object] = _POOLS.limit(limits=1, user_api="blas")
    return limit


def solve(system: Convolutional, ar: Arithmetic[Any]) -> Vector:
    """Halve the range until it is one block. A finished half enters the next as history; a block is triangular."""
    size, given = system.size, len(system.initial)
    x = ar.integers(size)
    divisor = np.ones_like(x) if system.divisor is None else system.divisor
    g = ar.zeros(size) if system.source is None else system.source.copy()  # right-hand sides, until solved
    g[:given] = system.initial
    u_block = -_strictly_lower(system.u)
    v_block = None if system.v is None else -_strictly_lower(system.v)
    triangular_solve = get_blas_funcs("trsv", (g,))

    def carry(start: int, middle: int, stop: int) -> None:
        start, stop = max(start, middle - system.order), min(stop, middle + system.order)
        if start < middle < stop:
            g[middle:stop] += _window(g[start:middle], system.u, middle - start, stop - start)
            if system.v is not None:
                g[middle:stop] += _window(x[start:middle] * g[start:middle], system.v, middle - start, stop - start)

    def span(start: int, stop: int) -> None:
        n = stop - start
        if n > _BLOCK:
            middle = start + _BLOCK * (-(-n // _BLOCK) // 2)
            span(start, middle)
            carry(start, middle, stop)
            span(middle, stop)
        elif n:
            matrix = u_block[:n, :n].copy() if v_block is None else u_block[:n, :n] + v_block[:n, :n] * x[start:stop]
            np.fill_diagonal(matrix, divisor[start:stop])
            g[start:stop] = triangular_solve(matrix.T, g[start:stop], trans=1)
            ar.observer.advanced(stop / size)

    with one_thread():
        carry(0, given, size)
        span(given, size)
    return g


def convolve(first: Vector, second: Vector, size: int, stride: int = 1) -> Vector:
    """With a stride, the first vector is folded into rows of that length, and each column is convolved at once."""
    with one_thread():
        if stride == 1:
            return _window(first, second, 0, size)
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


def _window(values: Vector, weights: Vector, start: int, stop: int) -> Vector:
    """Return entries start to stop - 1 of the convolution, as products with Toeplitz blocks of the weights."""
    if min(len(values), len(weights), stop - start) <= 2 * _BLOCK:
        if len(weights) < len(values):
            values, weights = weights, values
        return np.convolve(_padded(weights, start - len(values) + 1, stop), values, "valid")
    rows_in, rows_out = -(-len(values) // _BLOCK), -(-(stop - start) // _BLOCK)
    inputs = _padded(values, 0, rows_in * _BLOCK).reshape(rows_in, _BLOCK)
    outputs = np.zeros((rows_out, _BLOCK), values.dtype)
    origin = start - rows_in * _BLOCK
    windows = sliding_window_view(_padded(weights, origin, start + rows_out * _BLOCK), _BLOCK)
    for shift in range(1 - rows_in, rows_out):
        centre = start + shift * _BLOCK
        if -_BLOCK < centre < len(weights) + _BLOCK:
            block = np.ascontiguousarray(windows[centre - origin : centre - origin - _BLOCK : -1])
            low, high = max(0, -shift), min(rows_in, rows_out - shift)
            outputs[low + shift : high + shift] += inputs[low:high] @ block
    return outputs.ravel()[: stop - start]
