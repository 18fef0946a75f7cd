"""The defining sum in about 2 sqrt(n) convolutions, for counts that have no stable recursion."""

from collections.abc import Sequence
from math import isqrt
from typing import Any

import numpy as np
from flint import arb, arb_poly

from ..arithmetic import Arithmetic, Ball, Dyadic, Hardware, Vector
from ..distributions.counts.base import Count
from ..kernels import convolve
from ..numbers.flint_state import working_precision
from ..numbers.reals import ONE, Real, enclose, is_zero
from .claims import Claims


def composition(count: Count, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Return the sum of P(N = n) times the n-fold convolution of f, with zero claims first thinned out of N."""
    size, most = claims.size, claims.size - 1
    degenerate = enclose(claims.atom, 1)[1] == 0  # the masses are then those of a moment generating function

    def inverse() -> list[Real]:
        return [ONE if degenerate else 1 / claims.atom()[1]]

    scale = ar.constants(inverse)
    if isinstance(ar, Hardware):  # masses that have underflowed must not turn P(S = 0) into nan
        scale = np.minimum(scale, np.finfo(ar.dtype).max)
    f = claims.masses[:size] * scale
    f[:1] = ar.zeros(1)
    smallest = next((j for j, mass in enumerate(f) if not is_zero(mass)), size)
    most = most // smallest if count.largest is None else min(count.largest, most // smallest)
    expand = count.taylor if degenerate else count.thinned
    return polynomial_of(ar.constants(lambda: expand(*claims.atom(), most + 1)), f, size, ar, smallest)


def polynomial_of(coefficients: Vector, f: Vector, size: int, ar: Arithmetic[Any], zeros: int = 0) -> Vector:
    """Return the sum of coefficients[n] times the n-fold convolution of f, whose first `zeros` entries are 0.

    The first powers of f are formed once and serve every block of coefficients; Horner's rule joins the blocks.
    """
    width = isqrt(len(coefficients) - 1) + 1
    powers = [ar.constants(lambda: [ONE]), f[:size]]
    while len(powers) <= width:
        powers.append(convolve(powers[-1], f, size, ar))
    combine, coefficients = _Combiner(powers[:width], ar), ar.observer.disturbed(coefficients)
    g = ar.zeros(0)
    for start in reversed(range(0, len(coefficients), width)):
        length = size - start * zeros
        block = combine(coefficients[start : start + width], length)
        carried = convolve(g, powers[width], length, ar) if len(g) else g
        longest = max(len(block), len(carried))
        g = ar.padded(block, longest) + ar.padded(carried, longest)
        ar.observer.advanced(1 - start / len(coefficients))
    return ar.padded(g, size)


class _Combiner:
    """Forms sums of non-negative multiples of fixed vectors: in FLINT, where the online kernel would be used."""

    def __init__(self, vectors: Sequence[Vector], ar: Arithmetic[Any]) -> None:
        self._vectors, self._ar = vectors, ar
        online = ar.kernel == "fast" and isinstance(ar, Dyadic | Ball)
        self._polynomials = [arb_poly(self._balls(vector)) for vector in vectors] if online else None

    def _balls(self, values: Vector) -> list[arb]:
        return [value if isinstance(value, arb) else self._ar.to_ball(value) for value in values]

    def __call__(self, weights: Vector, limit: int) -> Vector:
        ar = self._ar
        total = ar.zeros(min(limit, len(self._vectors[len(weights) - 1])))
        if self._polynomials is None:
            for weight, vector in zip(np.split(weights, len(weights)), self._vectors, strict=False):
                total[: len(vector)] += weight * vector[:limit]
            return total
        with working_precision(ar.bits + 16):
            pairs = zip(self._balls(weights), self._polynomials, strict=False)
            balls = sum((polynomial.truncate(limit) * weight for weight, polynomial in pairs), arb_poly()).coeffs()
        total[: len(balls)] = ar.vector(map(ar.round, balls))
        return total
