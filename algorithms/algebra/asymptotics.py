"""How the coefficients of a generating function decay, and how it behaves at its radius of convergence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, arb_poly, fmpq

from ..numbers.reals import ZERO, Real
from . import polynomials as ring
from .equations import Equation
from .polynomials import Poly, Y, Z
from .singularities import singularity

INFINITE = arb.pos_inf()


@dataclass(frozen=True)
class Growth:
    """a(n) ~ constant * n^power * radius^-n * exp(rate * n^stretch), on the multiples of `span`.

    The constant is None where it is not known. With `radius_only`, or an infinite radius, the rest is void.
    """

    radius: arb
    power: fmpq = ZERO
    constant: arb | None = None
    stretch: fmpq = ZERO
    rate: Real = ZERO
    span: int = 1
    radius_only: bool = False
    """Whether all that is known is that the true radius is no smaller."""

    def at(self, n: int) -> arb:
        assert self.constant is not None
        size = arb(n)
        return self.constant * size**self.power / self.radius**n * (self.rate * size**self.stretch).exp()


class Edge(NamedTuple):
    """A severity's pgf up to its radius, where it behaves as offset + amplitude * (1 - z / radius)^-order."""

    pgf: Callable[[arb], arb]
    radius: arb
    order: fmpq = ZERO
    """Negative if the pgf stays finite, and the offset is then its value. Zero if the radius is only a lower bound."""
    amplitude: Real = ZERO
    offset: Real = ZERO


def shifted_edge(edge: Edge, shift: int) -> Edge:
    """Return the edge of z^shift times the pgf."""
    factor = edge.radius**shift
    return Edge(
        lambda z: z**shift * edge.pgf(z), edge.radius, edge.order, factor * edge.amplitude, factor * edge.offset
    )


def first_order_decay(equation: Equation) -> Growth | None:
    """Return the decay if the equation has order 1: with one solution only, the exponent at each point is the pgf's."""
    if equation.order > 1:
        return None
    points = [(z, q) for q, _ in ring.factors(equation.coefficients[1], Z) for z in ring.real_roots(q) if z > 0]
    for radius, factor in sorted(points, key=lambda point: point[0].mid()):
        local = singularity(equation, factor)
        exponent = ring.rational_root(local.indicial) if local.regular and not ring.degree(local.indicial, Z) else None
        if exponent is None:
            return Growth(radius, radius_only=True)
        if exponent < 0 or exponent.q != 1:
            return Growth(radius, -exponent - 1)
    return Growth(INFINITE)


def rational_edge(curve: Poly) -> Edge:
    """Return the edge of a pgf whose curve is linear in y."""
    top, bottom = ring.coefficients(curve, Y)

    def pgf(z: arb) -> arb:
        return -curve_at(top, z) / curve_at(bottom, z)

    poles = [(root, *part) for part in ring.factors(bottom, Z) for root in ring.real_roots(part[0]) if root > 0]
    if not poles:
        return Edge(pgf, INFINITE)
    radius, factor, order = min(poles, key=lambda pole: pole[0].mid())
    leading = curve_at(bottom / factor**order, radius) * (-radius * curve_at(factor.derivative("z"), radius)) ** order
    return Edge(pgf, radius, fmpq(order), -curve_at(top, radius) / leading)


def curve_at(p: Poly, z: arb, y: Real = ZERO) -> arb:
    return arb_poly([arb_poly(ring.univariate(c))(z) for c in ring.coefficients(p, Y)])(y)
