"""The further methods for compound distributions."""

from typing import Any

from ..compound.model import Compound
from ..problem import Method, Rank
from . import binomial

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="two-direction",
        solves=Compound,
        algorithm=binomial.two_directions,
        summary="Forward and backward for a binomial count, joined where they agree best.",
        source="Panjer and Wang, section 10.1",
        rank=Rank.CLASSICAL,
        objection=binomial.backward_objection,
    ),
    Method(
        name="backward",
        solves=Compound,
        algorithm=binomial.backward,
        summary="The binomial recursion from the top of the support down. Unstable near 0.",
        source="Panjer and Wang, (81)",
        rank=Rank.CLASSICAL,
        objection=binomial.backward_objection,
    ),
    Method(
        name="jcp-miller",
        solves=Compound,
        algorithm=binomial.miller_formula,
        summary="J.C.P. Miller's formula for an N-fold convolution. Unstable in the right tail.",
        source="Panjer and Wang, section 10, Remark 4",
        rank=Rank.CLASSICAL,
        objection=binomial.binomial_objection,
    ),
)
