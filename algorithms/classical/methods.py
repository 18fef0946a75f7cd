"""The further methods for compound distributions."""

from collections.abc import Callable
from typing import Any

from ..compound.model import Compound
from ..distributions.factorial import GeneralizedEuler, PoissonLognormal
from ..distributions.sundt import Sundt
from ..problem import Method, Rank
from . import binomial, nested, recursions


def _count_is(kinds: type | tuple[type, ...], name: str) -> Callable[[Compound], str | None]:
    return lambda model: None if isinstance(model.count, kinds) else f"it needs {name} count"


def _whole_support(model: Compound) -> float:
    return (model.largest or 0) / (model.upto + 1)


_without_recursion = _count_is((PoissonLognormal, GeneralizedEuler), "a Poisson-lognormal or Euler")

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="two-stage",
        solves=Compound,
        algorithm=nested.two_stage,
        summary="For a compound count: the secondary's compound is the primary's severity.",
        source="Panjer and Wang, section 11.2",
        objection=_count_is(nested.Nested, "a compound"),
    ),
    Method(
        name="sundt",
        solves=Compound,
        algorithm=recursions.sundt,
        summary="Sundt's recursion for R_k counts. Strongly stable if no a[i] or i a[i] + b[i] is negative.",
        source="Hürlimann, (39)",
        objection=_count_is(Sundt, "a Sundt or Schröter"),
        rank_for=lambda model: Rank.CLASSICAL if model.count.largest else None,  # unstable, as a binomial's is
        serves_as_reference=lambda model: model.count.largest is None,
    ),
    Method(
        name="count-pmf",
        solves=Compound,
        algorithm=recursions.count_pmf,
        summary="For claims of one size: the count's own pmf, by quadrature or in closed form.",
        source="Hürlimann, Example 4.1, corrected",
        objection=lambda model: _without_recursion(model) or recursions.count_pmf_objection(model),
    ),
    Method(
        name="sundt-jewell",
        solves=Compound,
        algorithm=recursions.sundt_jewell,
        summary="Panjer's sum plus a correction for the first probabilities, which may cancel it.",
        source="Panjer and Wang, (85) and (86)",
        rank=Rank.CLASSICAL,
        objection=recursions.sundt_jewell_objection,
    ),
    Method(
        name="de-pril",
        solves=Compound,
        algorithm=recursions.de_pril,
        summary="A shortened Poisson recursion for a piecewise constant or linear pmf. Unstable.",
        source="Panjer and Wang, section 11.3",
        rank=Rank.CLASSICAL,
        objection=recursions.de_pril_objection,
    ),
    Method(
        name="two-direction",
        solves=Compound,
        algorithm=binomial.two_directions,
        summary="Forward and backward for a binomial count, joined where they agree best.",
        source="Panjer and Wang, section 10.1",
        rank=Rank.CLASSICAL,
        objection=binomial.backward_objection,
        passes=_whole_support,
    ),
    Method(
        name="backward",
        solves=Compound,
        algorithm=binomial.backward,
        summary="The binomial recursion from the top of the support down. Unstable near 0.",
        source="Panjer and Wang, (81)",
        rank=Rank.CLASSICAL,
        objection=binomial.backward_objection,
        passes=_whole_support,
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
