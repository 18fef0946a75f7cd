"""Portfolios so large that P(S = 0) underflows. Gerhold, Schmock and Warnung, Remark 4.2."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic import Arithmetic, Vector
from ..arithmetic.base import magnitude
from ..compound.model import Compound
from ..compound.panjer import never_subtracts, panjer
from ..constants.reals import enclose
from ..distributions.counts import NegativeBinomial, Poisson, ZeroModified
from ..kernels import convolve

_LEAST_START = -30  # decades; float32 holds it


def rescaled_objection(model: Compound) -> str | None:
    ratios = model.count.panjer_class
    if ratios is None or ratios.k > 1 or not never_subtracts(model.count):
        return "it needs a Poisson, negative binomial or logarithmic count"
    return None


def _divisible(model: Compound) -> Poisson | NegativeBinomial | None:
    count = model.count.base if isinstance(model.count, ZeroModified) else model.count
    return count if isinstance(count, Poisson | NegativeBinomial) else None


def split_objection(model: Compound) -> str | None:
    return None if _divisible(model) else "it needs a Poisson or negative binomial count"


def halvings(model: Compound) -> int:
    """Return how often the portfolio must be halved for P(S = 0) to be an ordinary number: at least once."""
    count = _divisible(model)
    assert count is not None
    decades = magnitude(arb(enclose(lambda: count.thinned(*model.severity.atom(), 1), 8)[0]))
    return math.ceil(math.log2(max(2.0, decades / _LEAST_START)))


def split_and_convolve(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Run Panjer's recursion for a 2^n-th of the portfolio, and square the result n times."""
    count, n, size = _divisible(model), halvings(model), model.upto + 1
    assert count is not None
    share = Poisson(count.lambda_ / 2**n) if isinstance(count, Poisson) else replace(count, alpha=count.alpha / 2**n)
    g = panjer(replace(model, count=share), ar)
    ar.observer.reached("recursion", g)
    for done in range(1, n + 1):
        g = _squared(g, ar)
        ar.observer.reached(f"convolution {done}", g)
        ar.observer.advanced(done / n)
    if isinstance(modified := model.count, ZeroModified):
        g = g * ar.constants(lambda: [modified.weight()])
        g[:1] = ar.constants(lambda: modified.thinned(*model.severity.atom(), 1))
    return g[:size]


def _squared(g: Vector, ar: Arithmetic[Any]) -> Vector:
    """Skip the zeros at either end, which in hardware floats are most of a large portfolio's points."""
    square, live = ar.zeros(len(g)), np.flatnonzero(~(g == 0))
    if len(live) and (start := 2 * int(live[0])) < len(g):
        core = g[live[0] : live[-1] + 1]
        values = convolve(core, core, len(g) - start, ar)
        square[start : start + len(values)] = values
    return square
