"""High precision in quasi-linear time, on polynomial products that keep each coefficient's relative accuracy."""

from collections.abc import Iterable
from operator import mul
from typing import Any

from flint import arb, arb_poly, fmpq_poly

from ..arithmetic import Arithmetic, Ball, Exact, Vector
from ..arithmetic.systems import Convolutional
from ..numbers.flint_state import working_precision
from .products import product

NAME = "online"
LEAF = 32
"""A recursion of this order or less gains nothing from products."""
_SHORT = 16


def solve(system: Convolutional, ar: Arithmetic[Any]) -> Vector:
    """Halve the range until it is short. A finished half enters the next through one polynomial product."""
    size, order = system.size, system.order
    initial = _balls(system.initial, ar)
    divisor = None if system.divisor is None else [d if isinstance(d, int) else _ball(d, ar) for d in system.divisor]
    u = [arb(0), *_balls(system.u[1:], ar)]
    v = None if system.v is None else [arb(0), *_balls(system.v[1:], ar)]
    u_near, v_near = u[1:_SHORT], v and v[1:_SHORT]
    keeps_radii = isinstance(ar, Ball)
    g: list[arb] = []
    xg: list[arb] = []

    def leaf(start: int, stop: int, history: arb_poly) -> None:
        for x in range(start, stop):
            if x < len(initial):
                value = initial[x]
            else:
                value = sum(map(mul, u_near, reversed(g[start:])), history[x - start])
                if v_near:
                    value = sum(map(mul, v_near, reversed(xg[start:])), value)
                if divisor:
                    value /= divisor[x]
            g.append(value if keeps_radii else value.mid())
            if v:
                xg.append(x * g[x])

    def span(start: int, stop: int, history: arb_poly) -> None:
        if stop - start <= _SHORT:
            leaf(start, stop, history)
            return
        middle = (start + stop) // 2
        span(start, middle, history.truncate(middle - start))
        first = max(start, middle - order)
        carried = product(g[first:], u[: stop - first], middle - first, stop - first)
        if v:
            carried += product(xg[first:], v[: stop - first], middle - first, stop - first)
        ar.observer.advanced(middle / size)
        span(middle, stop, history.right_shift(middle - start) + carried)

    with working_precision(ar.bits):
        span(0, size, arb_poly([] if system.source is None else _balls(system.source, ar)))
        return ar.vector(map(ar.round, g))


def convolve(first: Vector, second: Vector, size: int, ar: Arithmetic[Any]) -> Vector:
    result = ar.zeros(size)
    if isinstance(ar, Exact):
        ar.afford(size * sum(max(value.height_bits() for value in operand) for operand in (first, second)))
        values = ar.vector((fmpq_poly(list(first)) * fmpq_poly(list(second))).coeffs()[:size])
    else:
        with working_precision(ar.bits + 16):  # so that the arithmetic's own rounding decides the last place
            left = _balls(first, ar)
            balls = product(left, left if second is first else _balls(second, ar), 0, size).coeffs()
        values = ar.vector(map(ar.round, balls))
    result[: len(values)] = values
    return result


def _ball(value: Any, ar: Arithmetic[Any]) -> arb:
    return value if isinstance(value, arb) else ar.to_ball(value)


def _balls(values: Iterable[Any], ar: Arithmetic[Any]) -> list[arb]:
    return [_ball(value, ar) for value in values]
