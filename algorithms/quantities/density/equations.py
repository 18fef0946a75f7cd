"""The two forms of the integral equation for a compound density, discretised. Gerhold, Schmock and Warnung, section 9.

With quadrature weights w, an integral of k(y) f(y) f_S(x - y) and the term for the atom of S together become the sum of
k(j h) w(j) g(x - j) over j, where g(x) = h f_S(x h) and g(0) carries the atom. Each is then a recursion on the lattice.
"""

from functools import partial
from typing import Any

from ...arithmetic import Arithmetic, Vector
from ...compound import panjer
from ...interfaces import Method, Rank
from ...registry import Registry
from .model import Density


def classical_equation(model: Density, ar: Arithmetic[Any]) -> Vector:
    """Solve (1 - a P(X = 0)) f_S(x) = source + integral of (a + b y / x) f(y) f_S(x - y) dy, which opens section 9.

    For an extended count a + b y / x changes sign between 0 and x.
    """
    return _heights(model, panjer.panjer(model.quadrature, ar), ar)


def stable_form(registry: Registry, model: Density, ar: Arithmetic[Any]) -> Vector:
    """Solve an equation with a non-negative kernel, and pass to an extended count by (9.7), once for each k.

    For p = 0 or q = 1 the first equation is the limit of Remark 9.6, which exists with an atom at zero too.
    """
    return _heights(model, registry.choose(model.quadrature).algorithm(model.quadrature, ar), ar)


def _heights(model: Density, g: Vector, ar: Arithmetic[Any]) -> Vector:
    heights: Vector = g[1:] * ar.constants(lambda: [1 / model.step])
    if model.points.start:
        return heights
    return ar.vector([*ar.constants(lambda: [model.at_zero()]), *heights])


def stable_form_method(registry: Registry) -> Method[Density]:
    return Method(
        name="stable-form",
        solves=Density,
        algorithm=partial(stable_form, registry),
        summary="The density equation with non-negative kernels only; weighted convolutions for an extended count.",
        source="Gerhold, Schmock and Warnung, (9.7) and Remark 9.6",
        initial_roundings=lambda model: registry.choose(model.quadrature).initial_roundings(model.quadrature),
    )


PANJER = Method(
    name="panjer",
    solves=Density,
    algorithm=classical_equation,
    summary="The classical integral equation for a density. Its kernel changes sign for an extended count.",
    source="Gerhold, Schmock and Warnung, section 9",
    rank=Rank.CLASSICAL,
    objection=lambda model: panjer.objection(model.quadrature),
)
