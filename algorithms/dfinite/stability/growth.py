"""How the probabilities themselves decay, from the singularities of the count's and the severity's pgf.

Both have non-negative coefficients. So the pgf of the sum first fails where the severity's does, or else where the
severity's reaches the radius of the count's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb, arb_poly, fmpq

from ...compound.model import Compound
from ...constants.reals import ONE, ZERO, Real
from ...distributions.counts import Count, NegativeBinomial, Poisson, ZeroModified
from ...distributions.generalized.combined import CountSum, Mixture
from ...distributions.generalized.size_biased import PoissonBeta
from ...distributions.generalized.tempered import PoissonTemperedStable
from ...distributions.mixed_poisson import PoissonGIG
from ...distributions.severities import Severity, Shifted
from ...distributions.sundt import Sundt
from ..algebra import polynomials as ring
from ..algebra.equations import Equation
from ..algebra.polynomials import Poly, Y, Z
from ..laws.branches import Algebraic
from ..laws.counts import DFinite
from ..laws.generating import count_equation
from ..laws.severities import GamblersRuin, Linnik
from .singularities import isolated_roots, singularity

INFINITE = arb.pos_inf()
_FOLLOWED_TERMS = 512


@dataclass(frozen=True)
class Growth:
    """a(n) ~ constant * n^power * radius^-n * exp(rate * n^stretch), on the multiples of `span`.

    The constant is None where it is not known. If the law is `bare`, or the radius infinite, the rest has no meaning.
    """

    radius: arb
    power: fmpq = ZERO
    constant: arb | None = None
    stretch: fmpq = ZERO
    rate: Real = ZERO
    span: int = 1
    bare: bool = False
    """Whether all that is known is that the true radius is no smaller."""

    def at(self, n: int) -> arb:
        assert self.constant is not None
        size = arb(n)
        return self.constant * size**self.power / self.radius**n * (self.rate * size**self.stretch).exp()


class _Edge(NamedTuple):
    """A severity's pgf up to its radius, where it behaves as offset + amplitude * (1 - z / radius)^-order."""

    pgf: Callable[[arb], arb]
    radius: arb
    order: fmpq = ZERO
    """Negative if the pgf stays finite, and the offset is then its value. Zero if the radius is only a lower bound."""
    amplitude: Real = ZERO
    offset: Real = ZERO


def growth(model: Compound, curve: Poly, candidates: Sequence[arb]) -> Growth:
    """Return what is known of the decay.

    `candidates` are the recurrence's positive singular points, ascending. By Pringsheim's theorem a finite radius is
    one of them, so they are ruled out in turn.
    """
    edge, tail = _edge(model.severity, curve), _tail(model.count) or Growth(arb(1), bare=True)
    distinct = all(nearer < farther for nearer, farther in pairwise(candidates))
    for point in candidates:
        if point < 1:
            continue
        found = None
        if edge and distinct and point < edge.radius:
            if not tail.radius.is_finite() or (value := edge.pgf(point)) < tail.radius:
                continue
            if value.is_finite() and value.overlaps(tail.radius) and not tail.bare:
                found = _before_the_edge(tail, curve, point)
        elif edge and distinct and edge.order and point.overlaps(edge.radius):
            found = _at_the_edge(model.count, tail, edge._replace(radius=point))
        return found or Growth(point, bare=True)
    return Growth(INFINITE)


def _before_the_edge(tail: Growth, curve: Poly, point: arb) -> Growth:
    """The count's singularity passes to the sum, scaled by the severity's slope there. (4.1) and (4.3)."""
    by_z, by_y = (_at(curve.derivative(name), point, tail.radius) for name in "zy")
    span = math.gcd(*(k for k, c in enumerate(ring.coefficients(curve, Z)) if c))
    scale = span * (-by_z / by_y * point / tail.radius) ** -(tail.power + 1)
    constant = tail.constant * scale if tail.constant is not None and scale.is_finite() else None
    return Growth(point, tail.power, constant, span=span)


def _at_the_edge(count: Count, tail: Growth, edge: _Edge) -> Growth | None:
    if edge.order < 0:
        return Growth(edge.radius, edge.order - 1) if edge.offset < tail.radius else None
    if count.largest is not None:
        return Growth(edge.radius, edge.order * count.largest - 1)
    ratios = count.panjer_class
    if ratios is None or ratios.a != 0:
        return None
    # A Poisson tail, and the saddle point of exp(lambda * amplitude * (1 - z / radius)^-order) / z^n. (4.4)
    k, rate = edge.order, ratios.b / ratios.scale
    saddle = arb(rate * edge.amplitude * k) ** (1 / (k + 1))
    law = Growth(edge.radius, -(k + 2) / (2 * k + 2), stretch=k / (k + 1), rate=saddle * (k + 1) / k)
    if k >= 1 or not isinstance(count, Poisson):  # further terms of the pgf would enter the exponent
        return law
    return replace(law, constant=arb(rate * (edge.offset - 1)).exp() * (saddle / (2 * arb.pi() * (k + 1))).sqrt())


def _tail(count: Count) -> Growth | None:
    """Return the decay of the count's own probabilities."""
    if count.largest is not None:
        return Growth(INFINITE)
    if (ratios := count.panjer_class) is not None:
        a, b, k, scale = ratios
        first = count.pmf(k + 1)[k]
        if not first > 0:
            return None
        if a <= 0:
            return Growth(INFINITE)
        constant = first * arb(scale / a) ** k * arb(k + 1).gamma() * arb(k + 1 + b / a).rgamma()
        return Growth(arb(scale / a), b / a, constant if constant > 0 else None)
    match count:
        case PoissonGIG(psi=psi, chi=chi, theta=theta):
            radius = arb(1 + psi / 2)
            density = arb(psi / chi) ** (theta / 2) / (2 * arb(psi * chi).sqrt().bessel_k(theta))
            return Growth(radius, theta - 1, density / radius**theta)
        case PoissonTemperedStable(lambda_=rate, alpha=alpha, tau=tau, m=m):
            return Growth(arb(1 + tau / rate), -alpha - m - 1)
        case PoissonBeta():
            return Growth(INFINITE)
        case CountSum(counts=parts) | Mixture(counts=parts):
            radii = [tail.radius if tail else arb(1) for tail in map(_tail, parts)]
            return Growth(min(radii, key=arb.mid), bare=True)
        case DFinite() | Sundt():
            return _first_order_tail(count_equation(count))
        case ZeroModified(base=base):
            tail = _tail(base)
            return tail and replace(tail, constant=None if tail.constant is None else tail.constant * count.weight())
    return None


def _first_order_tail(equation: Equation) -> Growth | None:
    """With one solution only, the exponent at each singular point is the pgf's own."""
    if equation.order > 1:
        return None
    points = [(z, q) for q, _ in ring.factors(equation.coefficients[1], Z) for z in ring.real_roots(q) if z > 0]
    for radius, factor in sorted(points, key=lambda point: point[0].mid()):
        local = singularity(equation, factor)
        exponent = ring.rational_root(local.indicial) if local.regular and not ring.degree(local.indicial, Z) else None
        if exponent is None:
            return Growth(radius, bare=True)
        if exponent < 0 or exponent.q != 1:
            return Growth(radius, -exponent - 1)
    return Growth(INFINITE)


def _edge(severity: Severity, curve: Poly) -> _Edge | None:
    if ring.degree(curve, Y) == 1:
        return _rational_edge(curve)
    if isinstance(severity, Shifted):
        edge = _count_edge(severity.count)
    elif isinstance(severity, Linnik):
        alpha, beta, c = severity.alpha, severity.beta, severity.c
        edge = _Edge(lambda z: (1 + c * (1 - z) ** alpha) ** -beta, arb(1), -alpha, offset=ONE)
        if alpha == 1:
            edge = _count_edge(NegativeBinomial(beta, 1 / (1 + c)))
    elif isinstance(severity, GamblersRuin):
        p, capital = severity.p, severity.capital
        edge = _Edge(
            lambda z: (2 * p * z / (1 + (1 - 4 * p * (1 - p) * z).sqrt())) ** capital,
            arb(1 / (4 * p * (1 - p))),
            fmpq(-1, 2),
            offset=(2 - 2 * p) ** -capital,
        )
    elif isinstance(severity, Algebraic):
        return _followed(severity, curve)
    else:
        return None
    return edge and _shifted(edge, severity.shift)


def _followed(severity: Severity, curve: Poly) -> _Edge | None:
    """Up to the next point where they meet or escape, the real solutions of the curve keep their order."""
    critical = ring.real_roots(ring.coefficients(curve, Y)[-1] * curve.discriminant("y"))
    radius = next((z for z in critical if not z < 1), INFINITE)
    start = (1 + max((z.upper() for z in critical if 0 < z < 1), default=arb(0))) / 2

    def solutions(z: arb) -> list[arb]:
        roots = isolated_roots([acb(_at(c, z)) for c in ring.coefficients(curve, Y)]) or []
        return sorted((root.real for root in roots if root.imag.contains(0)), key=arb.mid)

    known = arb_poly(list(severity.masses(_FOLLOWED_TERMS)))(start) + arb(0, (start**_FOLLOWED_TERMS).upper())
    first = solutions(start)
    places = [place for place, y in enumerate(first) if y.overlaps(known)]

    def pgf(z: arb) -> arb:
        now = solutions(z)
        return now[places[0]] if len(now) == len(first) else arb.nan()

    return _Edge(pgf, radius) if len(places) == 1 else None


def _shifted(edge: _Edge, shift: int) -> _Edge:
    factor = edge.radius**shift
    return _Edge(
        lambda z: z**shift * edge.pgf(z), edge.radius, edge.order, factor * edge.amplitude, factor * edge.offset
    )


def _count_edge(law: Count) -> _Edge | None:
    if isinstance(law, NegativeBinomial):
        alpha, p = law.alpha, law.p
        return _Edge(lambda z: (p / (1 - (1 - p) * z)) ** alpha, arb(1 / (1 - p)), alpha, arb(p) ** alpha)
    if isinstance(law, ZeroModified) and (plain := _count_edge(law.base)):
        weight = law.weight()
        offset = 1 - weight
        return _Edge(
            lambda z: offset + weight * plain.pgf(z), plain.radius, plain.order, weight * plain.amplitude, offset
        )
    return None


def _rational_edge(curve: Poly) -> _Edge:
    top, bottom = ring.coefficients(curve, Y)

    def pgf(z: arb) -> arb:
        return -_at(top, z) / _at(bottom, z)

    poles = [(root, *part) for part in ring.factors(bottom, Z) for root in ring.real_roots(part[0]) if root > 0]
    if not poles:
        return _Edge(pgf, INFINITE)
    radius, factor, order = min(poles, key=lambda pole: pole[0].mid())
    leading = _at(bottom / factor**order, radius) * (-radius * _at(factor.derivative("z"), radius)) ** order
    return _Edge(pgf, radius, fmpq(order), -_at(top, radius) / leading)


def _at(p: Poly, z: arb, y: Real = ZERO) -> arb:
    return arb_poly([arb_poly(ring.univariate(c))(z) for c in ring.coefficients(p, Y)])(y)
