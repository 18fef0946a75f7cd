"""Compound distributions from convolutions alone. Every term is non-negative, so nothing cancels."""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..constants.reals import ZERO, Real
from ..distributions.counts import ZeroModified
from ..kernels import convolve
from .model import Compound
from .panjer import binomial_of
from .powers import convolution_power

__all__ = ["convolution_power", "direct_convolution", "passes", "repeated_squaring", "squaring_objection"]


def direct_convolution(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return the sum of P(N = n) times the n-fold convolution of f, by Horner's rule. Panjer and Wang, (2).

    Claims of size zero are first thinned out of N. Then at most x claims reach x, and the sum is finite.
    """
    count, severity, size = model.count, model.severity, model.upto + 1

    def positive_claims() -> list[Real]:
        keep = severity.survival(0)
        return [ZERO, *(ZERO if keep == 0 else mass / keep for mass in severity.masses(size)[1:])]

    f = ar.constants(positive_claims)
    smallest = next((j for j, mass in enumerate(f) if not mass == 0), size)  # noqa: SIM201 (a ball may be neither)
    most = model.upto // smallest if count.largest is None else min(count.largest, model.upto // smallest)
    p = ar.constants(lambda: count.thinned(*severity.atom(), most + 1))
    while most and p[most] == 0:
        most -= 1
    g = p[most : most + 1]
    for n in reversed(range(most)):
        g = convolve(g, f, size - n * smallest, ar)
        g[0] = p[n]
        ar.observer.advanced(1 - n / most)
    return ar.padded(g, size)


def passes(model: Compound) -> float:
    """Return about how many full convolutions the defining sum costs."""
    return 1 + min(model.upto, model.count.largest or model.upto) / 3


def repeated_squaring(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return a compound binomial as the n-fold convolution of one policy. Gerhold, Schmock and Warnung, Remark 4.3."""
    binomial, count, size = binomial_of(model), model.count, model.upto + 1
    assert binomial is not None

    def policy() -> list[Real]:
        return model.severity.with_chance(binomial.p, size)

    g = convolution_power(ar.constants(policy), binomial.n, size, ar) if binomial.n else ar.zeros(size)
    if isinstance(count, ZeroModified):
        g = g * ar.constants(lambda: [count.weight()])
    g[0] = ar.constants(lambda: count.thinned(*model.severity.atom(), 1))[0]
    return g


def squaring_objection(model: Compound) -> str | None:
    return None if binomial_of(model) else "it needs a binomial count"
