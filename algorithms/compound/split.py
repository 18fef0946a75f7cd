"""A large portfolio as a power of a small one, whose P(S = 0) is in range. Gerhold, Schmock and Warnung, Remark 4.2."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic import Arithmetic, Vector
from ..arithmetic.base import magnitude
from ..interfaces import Method, Rank
from ..kernels import convolve
from ..numbers.reals import enclose
from .convolution import with_zero_modified
from .model import Compound
from .panjer import panjer

_LEAST_START = -30  # decades; float32 holds it


def split_objection(model: Compound) -> str | None:
    return None if model.count.plain.divided(2) else "it needs a Poisson or negative binomial count"


def halvings(model: Compound) -> int:
    """Return how often the portfolio must be halved for P(S = 0) to be an ordinary number: at least once."""
    count = model.count.plain
    decades = magnitude(arb(enclose(lambda: count.thinned(*model.severity.atom(), 1), 8)[0]))
    return math.ceil(math.log2(max(2.0, decades / _LEAST_START)))


def split_and_convolve(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Run Panjer's recursion for a 2^n-th of the portfolio, and square the result n times."""
    n = halvings(model)
    share = model.count.plain.divided(2**n)
    assert share is not None
    g = panjer(replace(model, count=share), ar)
    ar.observer.reached("recursion", g)
    for done in range(1, n + 1):
        g = _squared(g, ar)
        ar.observer.reached(f"convolution {done}", g)
        ar.observer.advanced(done / n)
    return with_zero_modified(model, g, ar)


def _squared(g: Vector, ar: Arithmetic[Any]) -> Vector:
    """Skip the zeros at either end, which in hardware floats are most of a large portfolio's points."""
    square, live = ar.zeros(len(g)), np.flatnonzero(~(g == 0))
    if len(live) and (start := 2 * int(live[0])) < len(g):
        core = g[live[0] : live[-1] + 1]
        values = convolve(core, core, len(g) - start, ar)
        square[start : start + len(values)] = values
    return square


SPLIT = Method(
    name="split",
    solves=Compound,
    algorithm=split_and_convolve,
    summary="Panjer's recursion for a small share of the portfolio, then repeated squaring.",
    source="Gerhold, Schmock and Warnung, Remark 4.2",
    rank=Rank.SLOW,
    objection=split_objection,
    passes=lambda model: 1 + halvings(model),
    initial_roundings=lambda model: 2 ** (min(halvings(model), 60) + 1),
)
