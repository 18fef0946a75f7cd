"""The two vector operations that every algorithm is built on, each sent to the fastest kernel for its arithmetic."""

from typing import Any

from ..arithmetic import Arithmetic, Ball, Dyadic, Exact, Hardware, Vector
from . import online, plain
from .systems import Convolutional, General, System

__all__ = ["Convolutional", "General", "System", "convolve", "solve"]


def solve(system: System, ar: Arithmetic[Any]) -> Vector:
    """Return the solution of a linear recursion, initial values included."""
    with ar.active():
        system = ar.observer.solving(system)
        fast = system if isinstance(system, Convolutional) and ar.kernel == "fast" else None
        if fast and isinstance(ar, Hardware):
            from . import blocked  # SciPy is slow to import, and the reference's process never needs it

            kernel, values = blocked.NAME, blocked.solve(fast, ar)
        elif fast and isinstance(ar, Dyadic | Ball) and fast.order > online.LEAF:
            kernel, values = online.NAME, online.solve(fast, ar)
        else:
            kernel, values = plain.NAME, plain.solve(system, ar)
        ar.observer.solved(system, values, kernel)
    return values


def convolve(first: Vector, second: Vector, limit: int, ar: Arithmetic[Any]) -> Vector:
    """Return the convolution of two vectors, cut to at most `limit` entries."""
    size = min(limit, len(first) + len(second) - 1)
    with ar.active():
        left = ar.observer.convolving(first[:size])
        right = left if second is first else ar.observer.convolving(second[:size])
        if ar.kernel == "fast" and isinstance(ar, Hardware):
            from . import blocked

            kernel, values = blocked.NAME, blocked.convolve(left, right, size)
        elif ar.kernel == "fast" and isinstance(ar, Dyadic | Ball | Exact):
            kernel, values = online.NAME, online.convolve(left, right, size, ar)
        else:
            kernel, values = plain.NAME, plain.convolve(left, right, size, ar)
        ar.observer.convolved(left, right, values, kernel)
    return values
