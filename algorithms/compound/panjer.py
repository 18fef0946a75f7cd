"""Panjer's recursion."""

import math
import sys
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic import Arithmetic, Vector
from ..arithmetic.base import magnitude
from ..constants.reals import ZERO, Real, enclose
from ..distributions.counts import Binomial, Count, ZeroModified
from ..distributions.generalized.truncated import Modified
from ..kernels import Convolutional, add, convolve, solve
from .model import Compound
from .powers import convolution_power


def panjer(model: Compound, ar: Arithmetic[Any], prefix: str = "") -> Vector:
    """Return g with (1 - a f(0)) x g(x) = sum((a (x - j) + (a + b) j) f(j) g(x - j) for j = 1..x).

    Panjer and Wang, (3). A count that obeys its recursion only from n = 2 takes their (88): the term j = x gives
    way to a source P'(f(0)) f(x). Unlike (86), that subtracts nothing, whatever P(N = 0) is. One that obeys it later
    still takes their (85), which is Theorem 4.1 of Gerhold, Schmock and Warnung. `prefix` names the stages.
    """
    count, severity, size = model.count, model.severity, model.upto + 1
    assert count.panjer_class is not None
    a, b, k, _ = count.panjer_class
    common = abs(a or b)
    ratio = (a + b) / (common or 1)

    def weights() -> list[Real]:
        factor = common / _divisor(model)
        return [ZERO, *(factor * mass for mass in severity.masses(size)[1:])]

    def source() -> list[Real]:
        drop, keep = severity.atom()
        slope = ZERO if keep == 0 else count.thinned(drop, keep, 2)[1] / keep
        return [x * slope * mass for x, mass in enumerate(severity.masses(size))]

    # u and v are multiples of one rounded vector, so a binomial coefficient that should vanish does so exactly.
    w = ar.constants(weights)
    u = ar.constants(lambda: [ratio * j for j in range(len(w))]) * w
    v = None if a == 0 else w if a > 0 else -w
    if a + b < 0 < a:  # u and v are rounded apart and then cancel inside each coefficient, where no kernel looks
        u = ar.observer.disturbed(u)
        add(np.split(ar.constants(lambda: [a + b, a]), 2), ar)
    start = ar.constants(lambda: count.thinned(*severity.atom(), 1))
    h: Vector | None
    if k > 1:
        initial, h = ar.constants(lambda: [count.pgf_above_zero(*severity.atom())]), _late_source(model, ar)
        ar.observer.reached(f"{prefix}source", h)
    else:
        initial, h = (ar.zeros(1), ar.padded(ar.constants(source), size)) if k else (start, None)
    g = solve(Convolutional(points=model.points, initial=initial, u=u, v=v, divisor=ar.integers(size), source=h), ar)
    if k:
        g[0] = start[0]
    if k > 1:
        ar.observer.reached(f"{prefix}recursion", g)
    return g


def _divisor(model: Compound) -> Real:
    """Return scale - a f(0), from whichever of f(0) and 1 - f(0) does not cancel."""
    assert model.count.panjer_class is not None
    a, _, _, scale = model.count.panjer_class
    drop, keep = model.severity.atom()
    return scale - a + a * keep if a > 0 else scale - a * drop


def defects(count: Count) -> list[Real]:
    """Return by how much P(N = 1), ..., P(N = k) miss the recursion, with P(N = 0) taken as 0."""
    assert count.panjer_class is not None
    a, b, k, scale = count.panjer_class
    p = [ZERO, *count.pmf(k + 1)[1:]]
    return [scale * p[n] - (a + b / n) * p[n - 1] for n in range(1, k + 1)]


def _late_source(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return x times the second sum of (85)."""
    size = model.upto + 1
    f = ar.constants(lambda: model.severity.masses(size))
    weights = ar.constants(
        lambda: [defect / divisor for divisor in [_divisor(model)] for defect in defects(model.count)]
    )
    first = next((n for n, weight in enumerate(weights) if not weight == 0), len(weights) - 1)  # noqa: SIM201
    power = convolution_power(f, first + 1, size, ar)
    total = weights[first : first + 1] * power
    for n in range(first + 1, len(weights)):
        power = convolve(power, f, size, ar)
        total = add([total, weights[n : n + 1] * power], ar)
    source: Vector = ar.integers(size) * total
    return source


def binomial_of(model: Compound) -> Binomial | None:
    """Return the binomial that the count is, or that it modifies at zero."""
    count = model.count.base if isinstance(model.count, ZeroModified) else model.count
    return count if isinstance(count, Binomial) else None


def objection(model: Compound) -> str | None:
    ratios = model.count.panjer_class
    if ratios is None:
        return "it needs a count of a Panjer class"
    if ratios.scale == 0 and model.severity.masses(1)[0] == 0:
        return "with p = 1 and no severity mass at zero, the recursion divides by zero"
    if ratios.a == ratios.scale and enclose(lambda: [_divisor(model)], 1)[0] == 0:
        return "with a = 1 and every claim zero, the recursion divides by zero"
    return None


def never_subtracts(count: Count) -> bool:
    """Whether the count is of a Panjer class whose recursion has no negative term at any point."""
    ratios = count.panjer_class
    if ratios is None or (ratios.k > 1 and isinstance(count, Modified)):
        return False
    return ratios.a >= 0 and ratios.a + ratios.b >= 0


def subtracts_nothing(model: Compound) -> bool:
    """Whether every coefficient is non-negative on the model's points. Panjer and Wang, (76) and Theorem 13."""
    binomial = binomial_of(model)
    return never_subtracts(model.count) if binomial is None else model.upto <= binomial.n + 1


def underflows(model: Compound) -> bool:
    """Whether a recursion that never subtracts would start below the normal range of float64."""
    ratios = model.count.panjer_class
    if ratios is None or not never_subtracts(model.count):
        return False
    first = enclose(lambda: model.count.thinned(*model.severity.atom(), ratios.k + 1)[-1:], 8)[0]
    return -math.inf < magnitude(arb(first)) < math.log10(sys.float_info.min)
