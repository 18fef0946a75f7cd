"""Compound distributions from convolutions alone. Every term is non-negative, so nothing cancels."""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..interfaces import Method, Rank
from ..kernels import convolve
from ..kernels.powers import convolution_power
from ..numbers.reals import ZERO, Real, is_zero
from . import panjer
from .model import Compound


def direct_convolution(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return the sum of P(N = n) times the n-fold convolution of f, by Horner's rule. Panjer and Wang, (2).

    Claims of size zero are first thinned out of N. Then at most x claims reach x, and the sum is finite.
    """
    count, severity, size = model.count, model.severity, model.upto + 1

    def positive_claims() -> list[Real]:
        keep = severity.survival(0)
        return [ZERO, *(ZERO if keep == 0 else mass / keep for mass in severity.masses(size)[1:])]

    f = ar.constants(positive_claims)
    smallest = next((j for j, mass in enumerate(f) if not is_zero(mass)), size)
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
    assert model.count.plain.policies is not None
    (n, p), size = model.count.plain.policies, model.upto + 1
    policy = ar.constants(lambda: model.severity.with_chance(p, size))
    g = with_zero_modified(model, convolution_power(policy, n, size, ar) if n else ar.zeros(size), ar)
    g[:1] = ar.constants(lambda: [model.at_zero()])
    return g


def with_zero_modified(model: Compound, g: Vector, ar: Arithmetic[Any]) -> Vector:
    """Return the model's pmf, given that for its count before P(N = 0) was set."""
    if model.count.plain is not model.count:
        g = g * ar.constants(lambda: [model.count.weight()])
        g[:1] = ar.constants(lambda: [model.at_zero()])
    return g


def binomial_objection(model: Compound) -> str | None:
    return None if model.count.plain.policies else "it needs a binomial count"


def _policy_count(model: Compound) -> int:
    policies = model.count.plain.policies
    return policies.n or 1 if policies else 1


SQUARING = Method(
    name="squaring",
    solves=Compound,
    algorithm=repeated_squaring,
    summary="Convolution power of one policy, for binomial counts. Subtracts nothing.",
    source="Gerhold, Schmock and Warnung, Remark 4.3",
    objection=binomial_objection,
    rank_for=lambda model: (
        Rank.SLOW if panjer.beats_squaring(model.count, model.severity.atom, model.upto + 1) else None
    ),
    serves_as_reference=lambda model: bool(panjer.objection(model)) or not panjer.subtracts_nothing(model),
    initial_roundings=lambda model: 2 * _policy_count(model),
    passes=lambda model: 2 * _policy_count(model).bit_length(),
)


CONVOLUTION = Method(
    name="convolution",
    solves=Compound,
    algorithm=direct_convolution,
    summary="The defining sum of convolutions. Subtracts nothing, but is slow.",
    source="Panjer and Wang, (2)",
    rank=Rank.SLOW,
    passes=passes,
)
