"""The weighted convolution, and chains of them. Gerhold, Schmock and Warnung, Theorem 4.5(a).

If P is a pgf, the weighted convolution takes the series of P'(f) to that of P(f). A count whose own recursion cancels
is thus reached from a derivative of its pgf whose recursion does not.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

from ..arithmetic import Arithmetic, Hardware, Vector
from ..distributions.counts.base import Count
from ..kernels import convolve
from ..numbers.reals import ONE, Constant, Real, is_zero
from .claims import Claims

Base: TypeAlias = Callable[[Constant, Constant, Claims], Vector]
"""Returns the series of a multiple of P(f), given its value and its slope at f(0)."""

_MOST_STAGES = 32


def weighted_convolution(weighted: Vector, previous: Vector, factor: Vector, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return p[n] = factor / n * sum(weighted[j] * previous[n - j]) for n >= 1, and p[0] = 0.

    `weighted` is j f(j), and `factor` has one entry. Every term is non-negative, so nothing cancels. (5.2).
    """
    p = ar.zeros(size)
    if size > 1 and len(weighted) > 1:
        sums = convolve(weighted[1:], previous, size - 1, ar)
        p[1 : len(sums) + 1] = factor / ar.integers(len(sums) + 1)[1:] * sums
    return p


def chain(count: Count, depth: int, base: Base | None, claims: Claims, ar: Arithmetic[Any]) -> Vector:
    """Return a compound by `depth` weighted convolutions from that derivative of the pgf, which `base` expands.

    Each derivative is normalised to a pmf, which makes the factors the b_1 of (5.1) and (5.8). One that is infinite
    at 1 is left as it is, which gives Lemmas 5.2 and 5.5. Each needs one point fewer than the last, so a chain as
    long as the result needs no base.
    """
    if depth >= claims.size - 1:
        depth, base = claims.size - 1, None
    # A factor may be large, so hardware floats are kept high in their range until the end.
    lift = fmpq(2) ** (np.finfo(ar.dtype).maxexp * 3 // 8) if isinstance(ar, Hardware) and depth else ONE

    def norms() -> list[Real]:
        moments: list[Real] = count.binomial_moments(depth + 1) if depth else [ONE]
        moments = [moment for moment in moments if not is_zero(moment)]
        return moments + moments[-1:] * (depth + 1 - len(moments))

    def starts() -> list[Real]:
        return [lift * term / norm for term, norm in zip(count.taylor(*claims.atom(), depth + 1), norms(), strict=True)]

    def slope() -> Real:
        return lift * (depth + 1) * count.taylor(*claims.atom(), depth + 2)[-1] / norms()[-1]

    def factors() -> list[Real]:
        totals = norms()
        return [j * totals[j] / totals[j - 1] for j in range(1, depth + 1)]

    if base is not None and not depth:
        return base(lambda: starts()[0], slope, claims)
    first, b, lower = ar.constants(starts), ar.constants(factors), ar.constants(lambda: [1 / lift])
    p = first[depth:]
    if base is not None:
        p = base(lambda: starts()[-1], slope, replace(claims, size=claims.size - depth))
        ar.observer.reached(f"{claims.prefix}recursion", p * lower)
    weighted = claims.weighted(ar)
    for j in reversed(range(depth)):
        p = weighted_convolution(weighted, p, b[j : j + 1], claims.size - j, ar)
        p[0] = first[j]
        if j % (depth // _MOST_STAGES + 1) == 0:
            ar.observer.reached(f"{claims.prefix}weighted convolution {depth - j}", p * lower)
        ar.observer.advanced(1 - j / depth)
    return ar.padded(p * lower, claims.size)
