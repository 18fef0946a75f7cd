"""The method that derives a recurrence and runs it."""

from typing import Any, Literal

from ..arithmetic import Arithmetic, Vector
from ..compound.model import Compound
from ..problem import Finding, Method, Rank
from .derivation import derived, objection, offering_another_method
from .evaluation import finite_recurrence
from .stability.dominance import analysis


def _reported(model: Compound, ar: Arithmetic[Any]) -> Vector:
    with offering_another_method(model):
        relation = derived(model).relation
    theory = analysis(model)
    data = {"order": relation.order, "start": relation.start, "stability": theory.verdict}
    text = (
        f"The derived recurrence has order {relation.order}, and is {theory.verdict} in the long run. {theory.reason}"
    )
    ar.observer.found(Finding("recurrence", data, text))
    return finite_recurrence(model, ar)


def _known_stability(model: Compound) -> Literal["stable", "unstable"] | None:
    """The theory is about large n, so it says nothing of a distribution that ends."""
    verdict = analysis(model).verdict
    return None if verdict == "undecided" or model.largest is not None else verdict


METHODS: tuple[Method[Any], ...] = (
    Method(
        name="d-finite",
        solves=Compound,
        algorithm=_reported,
        summary="A recurrence of finite order, derived by computer algebra. Linear time, but it subtracts.",
        source="Gerhold and Warnung, Corollary 2.3",
        rank=Rank.CLASSICAL,
        objection=objection,
        serves_as_reference=lambda _: False,
        known_stability=_known_stability,
    ),
)
