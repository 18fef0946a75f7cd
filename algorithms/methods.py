"""All methods, and the choice between them. Each subject keeps its own table."""

from typing import Any

from .aggregation import methods as aggregation
from .classical import methods as classical
from .compound import methods as compound
from .creditrisk import methods as creditrisk
from .density import methods as density
from .dfinite import methods as dfinite
from .errors import InputError, quoted, suggestion
from .fourier import methods as fourier
from .moments import methods as moments
from .problem import Method, Problem
from .recurrence import methods as recurrence

_SUBJECTS = (aggregation, compound, classical, moments, creditrisk, density, dfinite, fourier, recurrence)
METHODS: list[Method[Any]] = sorted((m for subject in _SUBJECTS for m in subject.METHODS), key=lambda m: m.rank)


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
    return next(
        method for method in applicable(problem) if not method.approximation and method.serves_as_reference(problem)
    )
