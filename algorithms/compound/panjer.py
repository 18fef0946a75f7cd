"""Panjer's recursion, as it is usually programmed. `scaling.py` keeps its start in range."""

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

from flint import arb, fmpq

from ..arithmetic import Arithmetic, Ball, Hardware, Observer, Vector
from ..arithmetic.base import magnitude
from ..arithmetic.systems import Convolutional
from ..distributions.counts.base import Count, PanjerClass
from ..interfaces import Method, Rank
from ..kernels import add, cancelling, convolve, solve
from ..kernels.powers import convolution_power
from ..numbers.reals import ONE, ZERO, Formula, Real, enclose, is_zero
from .model import Compound

_MANY_POLICIES = 10_000


def panjer(model: Compound, ar: Arithmetic[Any], prefix: str = "") -> Vector:
    """Return the pmf of a compound whose count is of a Panjer class. `prefix` starts the names of its stages."""
    k = _ratios(model).k
    if k == 0:
        return recursion(model, ar.constants(lambda: [model.at_zero()]), None, ar)
    g = _from_second_claim(model, ar) if k == 1 else _from_later_claim(model, ar, prefix)
    g[:1] = ar.constants(lambda: [model.at_zero()])
    if k > 1:
        ar.observer.reached(f"{prefix}recursion", g)
    return g


def recursion(model: Compound, start: Vector, source: Vector | None, ar: Arithmetic[Any]) -> Vector:
    """Return g with g(x) = sum((a + b j / x) f(j) g(x - j) for j = 1..x) / (1 - a f(0)) + source[x] / x.

    Panjer and Wang, (3).
    """
    u, v = _coefficients(model, ar)
    divisor = ar.integers(model.upto + 1)
    return solve(Convolutional(points=model.points, initial=start, u=u, v=v, divisor=divisor, source=source), ar)


def _coefficients(model: Compound, ar: Arithmetic[Any]) -> tuple[Vector, Vector | None]:
    """Return u and v with u[j] + (x - j) v[j] = ((a + b) j + a (x - j)) f(j) / (1 - a f(0)).

    Both are multiples of one rounded vector, so a binomial's coefficient that should vanish does so exactly.
    """
    a, b, _, _ = _ratios(model)
    common = a or b or ONE

    def weights() -> list[Real]:
        factor = common / _divisor(model)
        masses = model.severity.masses(model.upto + 1)[1:]
        near = arb(factor)  # or else each product with a ball would convert it
        return [ZERO, *[mass * near if type(mass) is arb else factor * mass for mass in masses]]

    w = _kept_constants(model, weights, ar) if isinstance(ar, Hardware) else ar.constants(weights)
    u = w * _multiples((a + b) / common, len(w), ar)
    if a + b < 0 < a:
        u = cancelling(u, ar.constants(lambda: [a + b, a]), ar)
    return u, w if a else None


class _Rounding(Observer):
    def rounded(self, constants: Sequence[Real], values: Vector) -> None:
        self.constants = constants


def _kept_constants(model: Compound, weights: Formula, ar: Hardware) -> Vector:
    """Round the weights once for a run and its error paths. On the processor, that costs a quarter of the recursion."""

    def rounded() -> tuple[Sequence[Real], Vector]:
        seen = _Rounding()
        values = ar.using(observer=seen).constants(weights)
        return seen.constants, values

    constants, values = model.memo(("weights", ar.name), rounded)
    ar.observer.rounded(constants, values)
    return values.copy()


def _multiples(ratio: fmpq, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return ratio j for each j below `size`, rounded once."""
    if isinstance(ar, Hardware) and ratio.height_bits() + size.bit_length() <= ar.bits:
        multiples: Vector = ar.integers(size) * int(ratio.p) / int(ratio.q)  # only the division rounds
        return multiples
    if isinstance(ar, Ball) and ratio == 1 and size.bit_length() <= ar.bits:
        return ar.integers(size)
    return ar.constants(lambda: [ratio * j for j in range(size)])


def _from_second_claim(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Serve a count that obeys its relation from n = 2: the term j = x gives way to the source P'(f(0)) f(x).

    Panjer and Wang, (88). Unlike their (86), this subtracts nothing, whatever P(N = 0) is.
    """
    size = model.upto + 1

    def source() -> list[Real]:
        drop, keep = model.severity.atom()
        slope = ZERO if keep == 0 else model.count.thinned(drop, keep, 2)[1] / keep
        return [x * slope * mass for x, mass in enumerate(model.severity.masses(size))]

    return recursion(model, ar.zeros(1), ar.padded(ar.constants(source), size), ar)


def _from_later_claim(model: Compound, ar: Arithmetic[Any], prefix: str) -> Vector:
    """Serve a count that obeys its relation from n = k + 1: each earlier n adds a multiple of f's n-fold convolution.

    Panjer and Wang, (85), which is Theorem 4.1 of Gerhold, Schmock and Warnung.
    """
    size = model.upto + 1
    f, weights = ar.constants(lambda: model.severity.masses(size)), ar.constants(lambda: _defects(model))
    first = next((n for n, weight in enumerate(weights) if not is_zero(weight)), len(weights) - 1)
    claims = convolution_power(f, first + 1, size, ar)
    total = weights[first : first + 1] * claims
    for n in range(first + 1, len(weights)):
        claims = convolve(claims, f, size, ar)
        total = add([total, weights[n : n + 1] * claims], ar)
    source = ar.integers(size) * total
    ar.observer.reached(f"{prefix}source", source)
    return recursion(model, ar.constants(lambda: [model.count.pgf_above_zero(*model.severity.atom())]), source, ar)


def _defects(model: Compound) -> list[Real]:
    """Return by how much P(N = 1), ..., P(N = k) miss the relation, over 1 - a f(0). P(N = 0) is taken as 0."""
    a, b, k, scale = _ratios(model)
    p, divisor = [ZERO, *model.count.pmf(k + 1)[1:]], _divisor(model)
    return [(scale * p[n] - (a + b / n) * p[n - 1]) / divisor for n in range(1, k + 1)]


def _ratios(model: Compound) -> PanjerClass:
    assert model.count.panjer_class is not None
    return model.count.panjer_class


def _divisor(model: Compound) -> Real:
    return _ratios(model).divisor(*model.severity.atom())


def objection(model: Compound) -> str | None:
    ratios = model.count.panjer_class
    if ratios is None:
        return "it needs a count of a Panjer class"
    if ratios.scale in (0, ratios.a) and is_zero(enclose(lambda: [_divisor(model)], 1)[0]):
        reason = "a = 1 and every claim zero" if ratios.scale else "p = 1 and no severity mass at zero"
        return f"with {reason}, the recursion divides by zero"
    return None


def never_subtracts(count: Count) -> bool:
    """Whether the count is of a Panjer class whose recursion has no negative term at any point."""
    ratios = count.panjer_class
    if ratios is None or (ratios.k > 1 and count.modification):
        return False
    return ratios.a >= 0 and ratios.a + ratios.b >= 0


def subtracts_nothing(model: Compound) -> bool:
    """Whether every coefficient is non-negative on the model's points. Panjer and Wang, (76) and Theorem 13."""
    policies = model.count.plain.policies
    return never_subtracts(model.count) if policies is None else model.upto <= policies.n + 1


def beats_squaring(count: Count, atom: Callable[[], tuple[Real, Real]], size: int) -> bool:
    """Whether a binomial count has so many policies that the recursion is the more accurate on `size` points.

    Squaring multiplies the rounding error of one policy by n. Up to n / 2, little cancels in a coefficient.
    """
    policies = count.plain.policies
    if policies is None or policies.n < max(_MANY_POLICIES, 2 * size):
        return False
    return policies.p < 1 or not is_zero(enclose(atom, 1)[0])


def recurs_stably(model: Compound) -> bool:
    """Whether only underflow can keep the recursion from being the best method."""
    return never_subtracts(model.count) or beats_squaring(model.count, model.severity.atom, model.upto + 1)


def underflows(model: Compound) -> bool:
    """Whether a recursion that is otherwise sound would start below the normal range of float64."""
    if not recurs_stably(model):
        return False
    first = enclose(lambda: model.count.thinned(*model.severity.atom(), _ratios(model).k + 1)[-1:], 8)[0]
    return -math.inf < magnitude(arb(first)) < math.log10(sys.float_info.min)


def _rank(model: Compound) -> Rank | None:
    """Return the method's place among the defaults: after every stable one wherever it subtracts or underflows."""
    if model.count.panjer_class is None or model.count.plain.policies:
        return None
    return None if subtracts_nothing(model) and not (_ratios(model).k > 1 and underflows(model)) else Rank.CLASSICAL


PANJER = Method(
    name="panjer",
    solves=Compound,
    algorithm=panjer,
    summary="Panjer's recursion. It subtracts for binomial and extended counts, and underflows for large ones.",
    source="Panjer and Wang, (3), (85) and (88)",
    rank_for=_rank,
    objection=objection,
)
