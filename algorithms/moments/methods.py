"""The methods for moments, the most stable first."""

from functools import partial
from typing import Any

from ..aggregation.composition import composition
from ..aggregation.stable import aggregate, reduces
from ..compound.panjer import never_subtracts
from ..problem import Method, Rank
from . import de_pril
from .generating import by_generating_function
from .model import Moments

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="de-pril",
        solves=Moments,
        algorithm=de_pril.de_pril,
        summary="De Pril's recursion for any Panjer class. It subtracts for binomial and extended counts.",
        source="Gerhold, Schmock and Warnung, Theorem 8.1 and Corollary 8.3",
        objection=de_pril.objection,
        rank_for=lambda model: None if never_subtracts(model.risks[0].claims) else Rank.CLASSICAL,
    ),
    Method(
        name="weighted-convolution",
        solves=Moments,
        algorithm=partial(by_generating_function, aggregate),
        summary="The stable algorithms, run on the moment generating function. Subtracts nothing.",
        source="Gerhold, Schmock and Warnung, Theorem 8.2",
        objection=lambda model: (
            None if any(reduces(risk.claims) for risk in model.risks) else "the count has no known reduction to another"
        ),
    ),
    Method(
        name="composition",
        solves=Moments,
        algorithm=partial(by_generating_function, composition),
        summary="The count's factorial moments, composed with the claim size's moments. Subtracts nothing.",
        source="Faa di Bruno's formula",
        rank=Rank.SLOW,
    ),
)
