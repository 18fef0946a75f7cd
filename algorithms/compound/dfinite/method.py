"""The method that derives a recurrence and runs it."""

from functools import partial
from typing import Any, Literal

from ...arithmetic import Arithmetic, Finding, Vector
from ...interfaces import Method, Rank
from ...registry import Registry
from ..model import Compound
from .derivation import derived, objection, offering_another_method
from .dominance import analysis
from .evaluation import finite_recurrence


def _reported(registry: Registry, model: Compound, ar: Arithmetic[Any]) -> Vector:
    with offering_another_method(registry, model):
        relation = derived(model).relation
    theory = analysis(model)
    data = {"order": relation.order, "start": relation.start, "stability": theory.verdict}
    text = (
        f"The derived recurrence has order {relation.order}, and is {theory.verdict} in the long run. {theory.reason}"
    )
    ar.observer.found(Finding("recurrence", data, text))
    return finite_recurrence(model, ar)


def _known_stability(model: Compound) -> Literal["stable", "unstable"] | None:
    """Return the verdict of the asymptotic theory, or None where it has none, as for a distribution that ends."""
    verdict = analysis(model).verdict
    return None if verdict == "undecided" or model.largest is not None else verdict


def d_finite_method(registry: Registry) -> Method[Compound]:
    return Method(
        name="d-finite",
        solves=Compound,
        algorithm=partial(_reported, registry),
        summary="A recurrence of finite order, derived by computer algebra. Linear time, but it subtracts.",
        source="Gerhold and Warnung, Corollary 2.3",
        rank=Rank.CLASSICAL,
        objection=objection,
        serves_as_reference=lambda _: False,
        known_stability=_known_stability,
    )
