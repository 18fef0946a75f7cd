"""The table of methods. For each kind of problem, the most stable method comes first."""

from typing import Any

from .compound import convolution, panjer
from .compound.model import Compound
from .errors import InputError, quoted, suggestion
from .problem import Method, Problem
from .recurrence import linear
from .recurrence.model import Recurrence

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
        summary="Panjer's recursion. Strongly stable, except for binomial counts.",
        source="Panjer and Wang, (3) and (88)",
        objection=panjer.objection,
    ),
    Method(
        name="convolution",
        solves=Compound,
        algorithm=convolution.direct_convolution,
        summary="The defining sum of convolutions. Subtracts nothing, but is slow.",
        source="Panjer and Wang, (2)",
    ),
    Method(
        name="recurrence",
        solves=Recurrence,
        algorithm=linear.recurrence,
        summary="A linear recurrence, evaluated as it is written.",
        source="Panjer and Wang, (10), (42) and (53)",
    ),
)


def objection(method: Method[Any], problem: Problem) -> str | None:
    """Say why a method does not apply to a problem, if it does not."""
    if not isinstance(problem, method.solves):
        return f"it is for {method.solves.kind} models"
    return method.objection(problem)


def applicable(problem: Problem) -> list[Method[Any]]:
    return [method for method in METHODS if objection(method, problem) is None]


def choose_method(problem: Problem, name: str | None = None) -> Method[Any]:
    """Return the named method, or the most stable one that applies."""
    usable = applicable(problem)
    if name is None:
        return usable[0]
    for method in usable:
        if method.name == name:
            return method
    namesakes = sorted((m for m in METHODS if m.name == name), key=lambda m: not isinstance(problem, m.solves))
    if not namesakes:
        raise InputError(f"method {quoted(name)} is unknown. {suggestion(name, (m.name for m in usable))}")
    others = ", ".join(f"`{method.name}`" for method in usable)
    raise InputError(f"method `{name}` does not apply: {objection(namesakes[0], problem)}. Use {others}.")


def reference_method(problem: Problem) -> Method[Any]:
    """Return the method that proves a problem's values most cheaply, whichever method is under audit."""
    return next(method for method in applicable(problem) if method.serves_as_reference(problem))
