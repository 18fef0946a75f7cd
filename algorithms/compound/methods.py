"""The methods for compound distributions, the most stable first."""

from typing import Any

from ..problem import Method, Rank
from . import convolution, panjer
from .model import Compound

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
    ),
    Method(
        name="panjer",
        solves=Compound,
        algorithm=panjer.panjer,
        summary="Panjer's recursion. It subtracts for binomial and extended counts, and underflows for large ones.",
        source="Panjer and Wang, (3), (85) and (88)",
        rank_for=lambda model: None if panjer.binomial_of(model) or panjer.subtracts_nothing(model) else Rank.CLASSICAL,
        objection=panjer.objection,
    ),
    Method(
        name="convolution",
        solves=Compound,
        algorithm=convolution.direct_convolution,
        summary="The defining sum of convolutions. Subtracts nothing, but is slow.",
        source="Panjer and Wang, (2)",
        rank=Rank.SLOW,
    ),
)
