"""How the probabilities themselves decay, from the singularities of the count's and the severity's pgf.

Both have non-negative coefficients. So the pgf of the sum first fails where the severity's does, or else where the
severity's reaches the radius of the count's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from flint import arb

from ...algebra import polynomials as ring
from ...algebra.asymptotics import INFINITE, Edge, Growth, curve_at, rational_edge
from ...algebra.polynomials import Poly, Y, Z
from ...distributions.counts.base import Count
from ..model import Compound


def growth(model: Compound, curve: Poly, candidates: Sequence[arb]) -> Growth:
    """Return what is known of the decay.

    `candidates` are the recurrence's positive singular points, ascending. By Pringsheim's theorem a finite radius is
    one of them, so they are ruled out in turn.
    """
    edge = rational_edge(curve) if ring.degree(curve, Y) == 1 else model.severity.edge(curve)
    tail = model.count.decay() or Growth(arb(1), radius_only=True)
    distinct = all(nearer < farther for nearer, farther in pairwise(candidates))
    for point in candidates:
        if point < 1:
            continue
        found = None
        if edge and distinct and point < edge.radius:
            if not tail.radius.is_finite() or (value := edge.pgf(point)) < tail.radius:
                continue
            if value.is_finite() and value.overlaps(tail.radius) and not tail.radius_only:
                found = _before_the_edge(tail, curve, point)
        elif edge and distinct and edge.order and point.overlaps(edge.radius):
            found = _at_the_edge(model.count, tail, edge._replace(radius=point))
        return found or Growth(point, radius_only=True)
    return Growth(INFINITE)


def _before_the_edge(tail: Growth, curve: Poly, point: arb) -> Growth:
    """Return the growth of the compound when its singularity is the count's.

    The count's singularity passes to the sum, scaled by the severity's slope there. (4.1) and (4.3).
    """
    by_z, by_y = (curve_at(curve.derivative(name), point, tail.radius) for name in "zy")
    span = math.gcd(*(k for k, c in enumerate(ring.coefficients(curve, Z)) if c))
    scale = span * (-by_z / by_y * point / tail.radius) ** -(tail.power + 1)
    constant = tail.constant * scale if tail.constant is not None and scale.is_finite() else None
    return Growth(point, tail.power, constant, span=span)


def _at_the_edge(count: Count, tail: Growth, edge: Edge) -> Growth | None:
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
    if k >= 1 or count.poisson_mean is None:  # further terms of the pgf would enter the exponent
        return law
    return replace(law, constant=arb(rate * (edge.offset - 1)).exp() * (saddle / (2 * arb.pi() * (k + 1))).sqrt())
