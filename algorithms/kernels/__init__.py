"""The vector operations that every algorithm is built on, each sent to the fastest kernel for its arithmetic.

The harness sees signs and injects errors only here, so whatever may cancel must pass through one of them.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add as plus
from typing import Any

from ..arithmetic import Arithmetic, Ball, Dyadic, Exact, Hardware, Multiprecision, Vector
from ..arithmetic.systems import Convolutional, General, System
from . import blocked, dots, mpfr, online, plain, residual

__all__ = ["Convolutional", "General", "System", "add", "cancelling", "convolve", "solve"]


def solve(system: System, ar: Arithmetic[Any]) -> Vector:
    """Return the solution of a linear recursion, initial values included."""
    with ar.active():
        system = ar.observer.solving(system)
        fast = system if isinstance(system, Convolutional) and ar.kernel == "fast" else None
        if fast and isinstance(ar, Hardware):
            kernel, values = blocked.NAME, blocked.solve(fast, ar)
        elif fast and isinstance(ar, Dyadic | Ball) and fast.order > online.LEAF:
            proved = residual.solve(fast, ar) if isinstance(ar, residual.Certifying) else None
            kernel, values = (online.NAME, online.solve(fast, ar)) if proved is None else (residual.NAME, proved)
        elif fast and isinstance(ar, Multiprecision):
            kernel, values = plain.NAME, mpfr.solve(fast, ar)
        elif ar.kernel == "mpmath" and isinstance(ar, Multiprecision):
            kernel, values = dots.NAME, dots.solve(system, ar)
        else:
            kernel, values = plain.NAME, plain.solve(system, ar)
        ar.observer.solved(system, values, kernel)
    return values


def convolve(first: Vector, second: Vector, limit: int, ar: Arithmetic[Any], *, stride: int = 1) -> Vector:
    """Return the convolution of two vectors, cut to at most `limit` entries. The second's lie `stride` points apart."""
    size = min(limit, len(first) + (len(second) - 1) * stride)
    if stride > 1:
        dense, second = second[: (size - 1) // stride + 1], ar.zeros(min(size, (len(second) - 1) * stride + 1))
        second[::stride] = dense
    with ar.active():
        left = ar.observer.disturbed(first[:size])
        right = left if second is first else ar.observer.disturbed(second[:size])
        if ar.kernel == "fast" and isinstance(ar, Hardware):
            kernel, values = blocked.NAME, blocked.convolve(left, right[::stride], size, ar, stride)
        elif ar.kernel == "fast" and isinstance(ar, Dyadic | Ball | Exact):
            kernel, values = online.NAME, online.convolve(left, right, size, ar)
        elif ar.kernel == "mpmath" and isinstance(ar, Multiprecision):
            kernel, values = dots.NAME, dots.convolve(left, right, size, ar)
        else:
            kernel, values = plain.NAME, plain.convolve(left, right, size, ar)
        ar.observer.convolved(left, right, values, kernel)
    return values


def add(parts: Sequence[Vector], ar: Arithmetic[Any]) -> Vector:
    """Return the sum of vectors of one length, added in the order given. To subtract one, negate it."""
    with ar.active():
        operands = [ar.observer.disturbed(part) for part in parts]
        values: Vector = reduce(plus, operands)
        ar.observer.summed(operands, values)
    return values


def cancelling(operand: Vector, parts: Vector, ar: Arithmetic[Any]) -> Vector:
    """Return the operand, after telling the observer that terms with the signs of `parts` cancel in its use.

    The kernels see a coefficient u[j] + (x - j) v[j] as one number, though u and v were rounded apart.
    """
    operand = ar.observer.disturbed(operand)
    add([parts[i : i + 1] for i in range(len(parts))], ar)
    return operand
