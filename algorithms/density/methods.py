"""The methods for compound densities, the most stable first."""

from typing import Any

from ..compound import panjer
from ..problem import Method, Rank
from . import equations
from .model import Density

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="stable-form",
        solves=Density,
        algorithm=equations.stable_form,
        summary="The density equation with non-negative kernels only; weighted convolutions for an extended count.",
        source="Gerhold, Schmock and Warnung, (9.7) and Remark 9.6",
        initial_roundings=lambda model: equations.stable_twin(model.quadrature).initial_roundings(model.quadrature),
    ),
    Method(
        name="panjer",
        solves=Density,
        algorithm=equations.classical_equation,
        summary="The classical integral equation for a density. Its kernel changes sign for an extended count.",
        source="Gerhold, Schmock and Warnung, section 9",
        rank=Rank.CLASSICAL,
        objection=lambda model: panjer.objection(model.quadrature),
    ),
)
