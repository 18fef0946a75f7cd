"""The stable methods of Gerhold, Schmock and Warnung, and those for large portfolios and for sums of compounds."""

from functools import partial
from math import isqrt
from typing import Any

from ..arithmetic import Arithmetic, Vector
from ..compound import panjer
from ..compound.convolution import direct_convolution, passes
from ..compound.model import Compound
from ..distributions.generalized.size_biased import SizeBiased
from ..problem import Method, Rank
from . import large
from .claims import Claims
from .composition import composition
from .stable import aggregate, chain_depth, reduces
from .sums import CompoundSum, by_parts, part_objection
from .weighted import chain

_LONG_CHAIN = 64  # convolutions; past this, `composition` needs fewer


def _stable(model: Compound, ar: Arithmetic[Any], prefix: str = "") -> Vector:
    return aggregate(model.count, Claims.of(model.severity, model.upto + 1, ar, prefix), ar)


def _weighted(model: Compound, ar: Arithmetic[Any]) -> Vector:
    if not isinstance(model.count, SizeBiased) or model.severity.largest == 0:
        return _stable(model, ar)
    return chain(model.count, _chain_length(model), None, Claims.of(model.severity, model.upto + 1, ar), ar)


def _chain_length(model: Compound) -> int:
    count = model.count
    if isinstance(count, SizeBiased):
        return min(model.upto, count.largest or model.upto)
    return 0 if count.panjer_class is None else chain_depth(count.panjer_class)


def _is_classical(model: Compound) -> bool:
    return panjer.binomial_of(model) is not None or large.rescaled_objection(model) is None


def _weighted_objection(model: Compound) -> str | None:
    if _is_classical(model):
        return "the count needs no reduction to another"
    if isinstance(model.count, SizeBiased) or reduces(model.count):
        return None
    return "the count has no known reduction to one with a stable recursion"


METHODS: tuple[Method[Any], ...] = (
    Method(
        name="rescaled",
        solves=Compound,
        algorithm=_stable,
        summary="Panjer's recursion with a carried exponent, for portfolios whose P(S = 0) underflows.",
        source="Panjer and Wang, (88)",
        objection=large.rescaled_objection,
        rank_for=lambda model: None if panjer.underflows(model) else Rank.SLOW,
        serves_as_reference=lambda _: False,
    ),
    Method(
        name="composition",
        solves=Compound,
        algorithm=lambda model, ar: composition(model.count, Claims.of(model.severity, model.upto + 1, ar), ar),
        summary="The defining sum in about 2 sqrt(n) convolutions, for any count. Subtracts nothing.",
        source="Panjer and Wang, (2)",
        rank=Rank.SLOW,
        passes=lambda model: 1 + 2 * isqrt(min(model.upto, model.count.largest or model.upto)),
        objection=lambda model: (
            "the count has a faster method that subtracts nothing" if _is_classical(model) else None
        ),
    ),
    Method(
        name="weighted-convolution",
        solves=Compound,
        algorithm=_weighted,
        summary="A stable recursion for a simpler count, then weighted convolutions. Subtracts nothing.",
        source="Gerhold, Schmock and Warnung, Theorem 4.5 and Algorithms 5.3, 5.6, 5.12 and 5.18",
        objection=_weighted_objection,
        passes=lambda model: 1 + min(model.upto / 3, _chain_length(model)),
        rank_for=lambda model: Rank.SLOW if _chain_length(model) > _LONG_CHAIN else None,
    ),
    Method(
        name="split",
        solves=Compound,
        algorithm=large.split_and_convolve,
        summary="Panjer's recursion for a small share of the portfolio, then repeated squaring.",
        source="Gerhold, Schmock and Warnung, Remark 4.2",
        rank=Rank.SLOW,
        objection=large.split_objection,
        passes=lambda model: 1 + large.halvings(model),
        initial_roundings=lambda model: 2 ** (min(large.halvings(model), 60) + 1),
    ),
    Method(
        name="by-parts",
        solves=CompoundSum,
        algorithm=partial(by_parts, _stable),
        passes=lambda model: 2 * len(model.parts),
        summary="Each compound by a method that subtracts nothing, then their convolution.",
        source="Gerhold, Schmock and Warnung, Remark 5.23",
    ),
    Method(
        name="convolution",
        solves=CompoundSum,
        algorithm=partial(by_parts, lambda part, ar, _: direct_convolution(part, ar)),
        passes=lambda model: sum(passes(part) for part, _ in model.strided),
        summary="Each compound by its defining sum, then their convolution.",
        source="Panjer and Wang, (2)",
        rank=Rank.SLOW,
    ),
    Method(
        name="panjer",
        solves=CompoundSum,
        algorithm=partial(by_parts, panjer.panjer),
        passes=lambda model: 2 * len(model.parts),
        summary="Each compound by Panjer's recursion, then their convolution.",
        source="Gerhold, Schmock and Warnung, Theorem 4.1 and Remark 5.23",
        rank=Rank.CLASSICAL,
        objection=partial(part_objection, panjer.objection),
    ),
)
