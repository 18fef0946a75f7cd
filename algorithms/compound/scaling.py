"""Panjer's recursion with a carried exponent, for the large portfolios whose P(S = 0) underflows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Arithmetic, Hardware, Observer, Vector
from ..arithmetic.base import LOG10_2, magnitude
from ..kernels import Convolutional, System, solve
from ..numbers.reals import ONE, ZERO, Constant, Real, enclose, exp, power
from .claims import Claims

_SHORTEST_BLOCK = 128
_FAR_EXPONENT = 2**15  # takes any hardware float out of range


def scaled_recursion(
    ratios: Callable[[], tuple[Real, Real]],
    start: Constant,
    slope: Constant,
    claims: Claims,
    ar: Arithmetic[Any],
    scale: fmpq = ONE,
) -> Vector:
    """Return the series of P(f), where (scale - a s) P'(s) - (a + b) P(s) is constant and no term is negative.

    `ratios` gives a and a + b; `start` and `slope` give P and P' at f(0). Panjer and Wang, (88).
    """
    size = claims.size

    def coefficients() -> list[Real]:
        a, total = ratios()
        divisor = scale - a + a * claims.atom()[1]
        return [a / divisor, total / divisor]

    exponent = carried_exponent(slope, ar)
    a, total = np.split(ar.constants(coefficients), 2)
    weighted = claims.weighted(ar)
    system = Convolutional(
        points=range(size),
        initial=ar.zeros(1),
        u=total * weighted,
        v=None if enclose(ratios, 1)[0] == 0 else a * claims.masses[:size],
        divisor=ar.integers(size),
        source=ar.padded(ar.constants(lambda: [slope() * power(fmpq(2), fmpq(-exponent))]) * weighted, size),
    )
    g = solve_in_blocks(system, exponent, ar) if exponent else solve(system, ar)
    g[:1] = ar.constants(lambda: [start()])
    return g


def compound_poisson(rate: Constant, claims: Claims, ar: Arithmetic[Any], start: Constant | None = None) -> Vector:
    """Return a compound Poisson pmf for any rate. With `start`, return the multiple of it that starts there."""
    first = start or (lambda: exp(-rate() * claims.atom()[1]))
    return scaled_recursion(lambda: (ZERO, rate()), first, lambda: rate() * first(), claims, ar)


def carried_exponent(leading: Constant, ar: Arithmetic[Any]) -> int:
    """Return the power of two to take out. Doing so rounds nothing, so only a narrow range has any use for it."""
    if not isinstance(ar, Hardware):
        return 0
    decades = magnitude(arb(enclose(lambda: [leading()], 8)[0]))
    return int(decades / LOG10_2) if -1e15 < decades < ar.normal_range[0] / 4 else 0


class _KernelName(Observer):
    name = ""

    def solved(self, system: System, values: Vector, kernel: str) -> None:
        self.name = kernel


def solve_in_blocks(clean: Convolutional, first_exponent: int, ar: Arithmetic[Any]) -> Vector:
    """Return 2^first_exponent times the solution. Each time that it overflows, its history is scaled back to 1.

    The blocks are one recursion, and the observer is told of them as one.
    """
    system, kernel = ar.observer.solving(clean), _KernelName()
    assert isinstance(system, Convolutional)
    size, unwatched = system.size, ar.using(observer=kernel)
    scaled, values = ar.zeros(size), ar.zeros(size)
    done, length, exponent = 1, _SHORTEST_BLOCK, first_exponent
    while done < size:
        first = max(0, done - system.order)
        block = _block(system, scaled[first:done], range(first, min(size, done + length)), first_exponent - exponent)
        fresh = solve(block, unwatched)[done - first :]
        overflows = np.flatnonzero(~np.isfinite(fresh))
        kept = int(overflows[0]) if len(overflows) else len(fresh)
        scaled[done : done + kept] = fresh[:kept]
        values[done : done + kept] = _shifted(fresh[:kept], exponent)
        done, length = done + kept, _SHORTEST_BLOCK + kept + (kept // 4 if len(overflows) else kept)
        if len(overflows):
            history = scaled[max(0, done - system.order) : done]
            shift = min(-exponent, int(np.frexp(history.max())[1]))
            if shift <= 0 and not kept:  # one step alone overflows
                values[done:] = fresh[0]
                break
            history[:], exponent = _shifted(history, -shift), exponent + shift
        ar.observer.advanced(done / size)
    ar.observer.solved(system, values, kernel.name or "plain")
    return values


def _block(system: Convolutional, history: Vector, points: range, source_exponent: int) -> Convolutional:
    """Return the system on some of its points, with its steps counted from the first of them."""
    assert system.divisor is not None
    assert system.source is not None
    u, v, span = system.u[: len(points)], system.v, slice(points.start, points.stop)
    v = None if v is None else v[: len(points)]
    return replace(
        system,
        points=points,
        initial=history,
        u=u if v is None else u + points.start * v,
        v=v,
        divisor=system.divisor[span],
        source=_shifted(system.source[span], source_exponent),
    )


def _shifted(values: Vector, exponent: int) -> Vector:
    shifted: Vector = np.ldexp(values, max(-_FAR_EXPONENT, exponent))
    return shifted
