"""Every method for the gross total serves its cover too."""

from typing import Any

import numpy as np

from ..arithmetic import Arithmetic, Vector
from ..interfaces import Method
from ..quantities.tails.summation import Pmf, tails
from ..registry import Registry
from .model import Covered


def regrouped(model: Covered, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    """Add each gross probability to the point of its payment. The atom at a limit is a tail, summed from the right."""
    gross = model.underlying
    g = pmf(gross, ar)
    ar.observer.reached("gross total", g)
    if gross.upto == model.flat_from:
        g = np.concatenate((g, tails(gross, ar, pmf, stop_loss=False)[-1:]))
    moves = [(x, point, share) for x in range(len(g)) for point, share in model.targets(x) if point <= model.upto]
    sources, points, shares = zip(*moves, strict=True)
    terms, values = g[list(sources)], ar.zeros(model.upto + 1)
    if any(share != 1 for share in shares):
        terms = terms * ar.constants(lambda: shares)
    np.add.at(values, list(points), ar.observer.disturbed(terms))
    ar.observer.computed(values, None, mixed_signs=False)
    return values


def covering(registry: Registry, method: Method[Any], model: Covered) -> Method[Covered]:
    gross = model.underlying
    return Method(
        name=method.name,
        solves=Covered,
        algorithm=lambda model, ar: regrouped(model, ar, Pmf(registry, method)),
        summary=f"The gross total by this method, then the aggregate terms. {method.summary}",
        source=method.source,
        rank=method.rank,
        serves_as_reference=lambda model: method.serves_as_reference(model.underlying),
        initial_roundings=lambda _: method.initial_roundings(gross) + len(gross.points),
        approximation=method.approximation,
        known_stability=lambda _: method.known_stability(gross),
        own_seconds=lambda model, ar: 2 * method.seconds(model.underlying, ar),
    )
