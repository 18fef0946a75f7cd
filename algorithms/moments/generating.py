"""Moments from non-negative terms alone. Gerhold, Schmock and Warnung, Theorem 8.2.

Divided by n!, (8.3) is (4.5) with E[X^j] / j! in place of P(X = j). So every stable algorithm for the pmf, run on the
moment generating function, is one for the moments.
"""

from collections.abc import Callable
from math import factorial
from typing import Any

from flint import fmpq

from ..aggregation.claims import Claims
from ..aggregation.stable import convolve_all
from ..arithmetic import Arithmetic, Vector
from ..constants.reals import ONE, ZERO
from ..distributions.counts import Count
from .model import Moments, Risk


def by_generating_function(
    compound: Callable[[Count, Claims, Arithmetic[Any]], Vector], model: Moments, ar: Arithmetic[Any]
) -> Vector:
    size = model.size
    stretch = max(1, size // 8)  # of the argument, so that n! stays in range as long as the moments do

    def series(risk: Risk, prefix: str) -> Vector:
        masses = ar.constants(lambda: [m * stretch**n / factorial(n) for n, m in enumerate(risk.claim_moments(size))])
        return compound(risk.claims, Claims(masses, lambda: (ONE, ZERO), size, prefix), ar)

    if size == 1 or not model.live:
        return ar.padded(ar.constants(lambda: [ONE]), size)
    several = len(model.risks) > 1
    parts = (series(r, f"compound {i}: " if several else "") for i, r in enumerate(model.risks, 1) if r in model.live)
    factorials = ar.constants(lambda: [fmpq(factorial(n), stretch**n) for n in range(size)])
    moments: Vector = convolve_all(parts, size, "", ar) * factorials
    moments[0] = factorials[0]
    return moments
