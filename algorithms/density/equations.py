"""The two forms of the integral equation for a compound density, discretised. Gerhold, Schmock and Warnung, section 9.

With quadrature weights w, an integral of k(y) f(y) f_S(x - y) and the term for the atom of S together become the sum of
k(j h) w(j) g(x - j) over j, where g(x) = h f_S(x h) and g(0) carries the atom. Each equation is then its lattice twin.
"""

from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..compound.model import Compound
from ..compound.panjer import panjer
from ..problem import Method
from .model import Density


def classical_equation(model: Density, ar: Arithmetic[Any]) -> Vector:
    """Solve (1 - a P(X = 0)) f_S(x) = source + integral of (a + b y / x) f(y) f_S(x - y) dy, which opens section 9.

    For an extended count a + b y / x changes sign between 0 and x.
    """
    return _heights(model, panjer(model.quadrature, ar), ar)


def stable_form(model: Density, ar: Arithmetic[Any]) -> Vector:
    """Solve an equation with a non-negative kernel, and pass to an extended count by (9.7), once for each k.

    For p = 0 or q = 1 the first equation is the limit of Remark 9.6, which exists with an atom at zero too.
    """
    return _heights(model, stable_twin(model.quadrature).algorithm(model.quadrature, ar), ar)


def stable_twin(quadrature: Compound) -> Method[Any]:
    """Return the most stable method for the count."""
    from ..methods import choose_method  # that table lists this subject too

    return choose_method(quadrature)


def _heights(model: Density, g: Vector, ar: Arithmetic[Any]) -> Vector:
    heights: Vector = g[1:] * ar.constants(lambda: [1 / model.step])
    if model.points.start:
        return heights
    return ar.vector([*ar.constants(lambda: [model.at_zero()]), *heights])
