"""The methods for ruin."""

from typing import Any

from ..problem import Method, Rank
from . import finite, ultimate
from .model import FiniteRuin, Ruin


def _periods(model: FiniteRuin) -> float:
    """Each period adds a capital to carry along."""
    return model.horizon * (1 + model.horizon / 2 / (model.upto + 1))


METHODS: tuple[Method[Any], ...] = (
    Method(
        name="renewal",
        solves=Ruin,
        algorithm=ultimate.renewal,
        summary="The ruin probabilities themselves, from non-negative terms.",
        source="Panjer and Wang, (92) and (93)",
    ),
    Method(
        name="subtracted",
        solves=Ruin,
        algorithm=ultimate.subtracted,
        summary="The same, with coefficients found by subtracting values of K.",
        source="Panjer and Wang, section 11.4",
        rank=Rank.CLASSICAL,
    ),
    Method(
        name="compound-geometric",
        solves=Ruin,
        algorithm=ultimate.compound_geometric,
        summary="Panjer's recursion for the largest loss, summed and subtracted from 1.",
        source="Panjer and Wang, section 11.4",
        rank=Rank.CLASSICAL,
    ),
    Method(
        name="beekman",
        solves=Ruin,
        algorithm=ultimate.beekman,
        summary="Beekman's two stages for the survival probabilities. Loses small ruin probabilities.",
        source="Hürlimann, (8), corrected",
        rank=Rank.CLASSICAL,
    ),
    Method(
        name="one-stage",
        solves=Ruin,
        algorithm=ultimate.one_stage,
        summary="The survival probabilities straight from the claims. Loses small ruin probabilities.",
        source="Hürlimann, Theorem 3.1, corrected",
        rank=Rank.CLASSICAL,
    ),
    Method(
        name="periods",
        solves=FiniteRuin,
        algorithm=finite.by_periods,
        summary="One convolution for each period. Subtracts nothing.",
        source="After Panjer and Wang, section 11.5",
        initial_roundings=lambda model: 2 * model.horizon + 1,
        passes=_periods,
    ),
    Method(
        name="differencing",
        solves=FiniteRuin,
        algorithm=finite.differencing,
        summary="The same equation, solved for the next higher capital. Unstable.",
        source="After Panjer and Wang, section 11.5",
        rank=Rank.CLASSICAL,
        objection=finite.differencing_objection,
        passes=_periods,
    ),
)
