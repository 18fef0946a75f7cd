"""Every method for the gross total serves its cover too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arithmetic import Arithmetic, Vector
from ..interfaces import Method, P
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
    return after_the_total(method, model, lambda model, ar: regrouped(model, ar, Pmf(registry, method)))


def after_the_total(method: Method[Any], model: P, algorithm: Callable[[P, Arithmetic[Any]], Vector]) -> Method[P]:
    """Return an algorithm that starts from the gross total's method, under that method's name."""
    gross = model.underlying
    assert gross is not None
    return Method(
        name=method.name,
        solves=type(model),
        algorithm=algorithm,
        summary=f"The gross total by this method, then the aggregate terms. {method.summary}",
        source=method.source,
        rank=method.rank,
        serves_as_reference=lambda model: method.serves_as_reference(model.underlying),
        initial_roundings=lambda _: method.initial_roundings(gross) + len(gross.points),
        approximation=method.approximation,
        known_stability=lambda _: method.known_stability(gross),
        own_seconds=lambda model, ar: 2 * method.seconds(model.underlying, ar),
    )
