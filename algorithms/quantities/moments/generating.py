"""Moments from non-negative terms alone. Gerhold, Schmock and Warnung, Theorem 8.2.

Divided by n!, (8.3) is (4.5) with E[X^j] / j! in place of P(X = j). So every stable algorithm for the pmf, run on the
moment generating function, is one for the moments.
"""

from collections.abc import Callable
from functools import partial
from math import factorial
from typing import Any

from flint import fmpq

from ...arithmetic import Arithmetic, Vector
from ...compound.claims import Claims
from ...compound.composition import composition
from ...compound.stable import aggregate, reduces
from ...distributions.counts.base import Count
from ...interfaces import Method, Rank
from ...kernels.powers import convolve_all
from ...numbers.reals import ONE, ZERO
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


WEIGHTED_CONVOLUTION = Method(
    name="weighted-convolution",
    solves=Moments,
    algorithm=partial(by_generating_function, aggregate),
    summary="The stable algorithms, run on the moment generating function. Subtracts nothing.",
    source="Gerhold, Schmock and Warnung, Theorem 8.2",
    objection=lambda model: (
        None if any(reduces(risk.claims) for risk in model.risks) else "the count has no known reduction to another"
    ),
)


COMPOSITION = Method(
    name="composition",
    solves=Moments,
    algorithm=partial(by_generating_function, composition),
    summary="The count's factorial moments, composed with the claim size's moments. Subtracts nothing.",
    source="Faa di Bruno's formula",
    rank=Rank.SLOW,
)
