"""The methods for CreditRisk+, the most stable first."""

from typing import Any

from ..problem import Method, Rank
from . import rational, stable
from .model import CreditRisk

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="clusters",
        solves=CreditRisk,
        algorithm=stable.by_clusters,
        summary="One Poisson recursion, with a carried exponent, on clusters of defaults. Subtracts nothing.",
        source="Gerhold, Schmock and Warnung, (5.46)",
    ),
    Method(
        name="convolution",
        solves=CreditRisk,
        algorithm=stable.by_sectors,
        summary="Each sector by its own recursion, then their convolution. Subtracts nothing.",
        source="Gerhold, Schmock and Warnung, (5.44) and Remark 5.23",
        rank=Rank.SLOW,
    ),
    Method(
        name="recursion-1997",
        solves=CreditRisk,
        algorithm=rational.rational_recursion,
        summary="The original recursion on the rational logarithmic derivative. Unstable with many volatile sectors.",
        source="Credit Suisse, CreditRisk+ (1997)",
        rank=Rank.CLASSICAL,
        objection=rational.objection,
    ),
)
