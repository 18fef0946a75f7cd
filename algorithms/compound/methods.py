"""The methods for compound distributions, the most stable first."""

from typing import Any

from ..problem import Method, Rank
from . import convolution, panjer
from .model import Compound


def _panjer_rank(model: Compound) -> Rank | None:
    """Where it subtracts or underflows, every stable method goes first. For a binomial, `squaring` already does."""
    ratios = model.count.panjer_class
    if ratios is None or panjer.binomial_of(model):
        return None
    return (
        None if panjer.subtracts_nothing(model) and not (ratios.k > 1 and panjer.underflows(model)) else Rank.CLASSICAL
    )


METHODS: tuple[Method[Any], ...] = (
    Method(
        name="squaring",
        solves=Compound,
        algorithm=convolution.repeated_squaring,
        summary="Convolution power of one policy, for binomial counts. Subtracts nothing.",
        source="Gerhold, Schmock and Warnung, Remark 4.3",
        objection=convolution.squaring_objection,
        serves_as_reference=lambda model: bool(panjer.objection(model)) or not panjer.subtracts_nothing(model),
        initial_roundings=lambda model: 2 * (model.count.largest or 1),
        passes=lambda model: 2 * (model.count.largest or 1).bit_length(),
    ),
    Method(
        name="panjer",
        solves=Compound,
        algorithm=panjer.panjer,
        summary="Panjer's recursion. It subtracts for binomial and extended counts, and underflows for large ones.",
        source="Panjer and Wang, (3), (85) and (88)",
        rank_for=_panjer_rank,
        objection=panjer.objection,
    ),
    Method(
        name="convolution",
        solves=Compound,
        algorithm=convolution.direct_convolution,
        summary="The defining sum of convolutions. Subtracts nothing, but is slow.",
        source="Panjer and Wang, (2)",
        rank=Rank.SLOW,
        passes=convolution.passes,
    ),
)
