"""Panjer's recursion."""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..constants.reals import ZERO, Real
from ..distributions.counts import Binomial, ZeroModified
from ..kernels import Convolutional, solve
from .model import Compound


def panjer(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return g with (1 - a f(0)) x g(x) = sum((a (x - j) + (a + b) j) f(j) g(x - j) for j = 1..x).

    Panjer and Wang, (3). A count that obeys its recursion only from n = 2 takes their (88): the term j = x gives
    way to a source P'(f(0)) f(x). Unlike (86), that subtracts nothing, whatever P(N = 0) is.
    """
    count, severity, size = model.count, model.severity, model.upto + 1
    assert count.panjer_class is not None
    a, b, k, scale = count.panjer_class
    common = abs(a or b)

    def weights() -> list[Real]:
        factor = common / (scale - a * severity.masses(1)[0])
        return [ZERO, *(factor * mass for mass in severity.masses(size)[1:])]

    def source() -> list[Real]:
        drop, keep = severity.atom()
        slope = ZERO if keep == 0 else count.thinned(drop, keep, 2)[1] / keep
        return [x * slope * mass for x, mass in enumerate(severity.masses(size))]

    # u and v are multiples of one rounded vector, so a binomial coefficient that should vanish does so exactly.
    w = ar.constants(weights)
    u = ar.constants(lambda: [(a + b) / (common or 1) * j for j in range(len(w))]) * w
    v = None if a == 0 else w if a > 0 else -w
    start = ar.constants(lambda: count.thinned(*severity.atom(), 1))
    system = Convolutional(
        points=model.points,
        initial=ar.zeros(1) if k else start,
        u=u,
        v=v,
        divisor=ar.integers(size),
        source=ar.padded(ar.constants(source), size) if k else None,
    )
    g = solve(system, ar)
    if k:
        g[0] = start[0]
    return g


def binomial_of(model: Compound) -> Binomial | None:
    """Return the binomial that the count is, or that it modifies at zero."""
    count = model.count.base if isinstance(model.count, ZeroModified) else model.count
    return count if isinstance(count, Binomial) else None


def objection(model: Compound) -> str | None:
    if model.count.panjer_class is None:
        return "it needs a count of a Panjer class"
    if model.count.panjer_class.scale == 0 and model.severity.masses(1)[0] == 0:
        return "with p = 1 and no severity mass at zero, the recursion divides by zero"
    return None


def subtracts_nothing(model: Compound) -> bool:
    """Whether every coefficient is non-negative on the model's points. Panjer and Wang, (76) and Theorem 13."""
    binomial = binomial_of(model)
    return binomial is None or model.upto <= binomial.n + 1
