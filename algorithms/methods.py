"""All methods, and the choice between them. Each subject keeps its own table."""

from collections.abc import Iterator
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
from .ruin import methods as ruin
from .tails import methods as tails
from .tails.model import Transform

_SUBJECTS = (aggregation, compound, classical, moments, creditrisk, density, dfinite, fourier, tails, ruin, recurrence)
METHODS: list[Method[Any]] = [method for subject in _SUBJECTS for method in subject.METHODS]


def applicable(problem: Problem) -> list[Method[Any]]:
    return list(_applicable(problem))


def _applicable(problem: Problem, name: str | None = None) -> Iterator[Method[Any]]:
    """Yield the methods that apply, lazily, since an objection may take work. A transform also takes its pmf's."""
    offered = (m for m in METHODS if name in (None, m.name) and isinstance(problem, m.solves))
    ranked = sorted(offered, key=lambda m: m.rank if (own := m.rank_for(problem)) is None else own)
    yield from (method for method in ranked if method.objection(problem) is None)
    if isinstance(problem, Transform):
        own = {method.name for method in METHODS if method.solves is Transform}
        inherited = _applicable(problem.distribution, name)
        yield from (tails.through(method, problem) for method in inherited if method.name not in own)


def choose_method(problem: Problem, name: str | None = None) -> Method[Any]:
    """Return the named method, or the most stable one that applies."""
    for method in _applicable(problem, name):
        return method
    assert name is not None
    usable = applicable(problem)
    if isinstance(problem, Transform) and not any(m.name == name and m.solves is Transform for m in METHODS):
        problem = problem.distribution
    namesakes = [method for method in METHODS if method.name == name]
    if not namesakes:
        raise InputError(f"method {quoted(name)} is unknown. {suggestion(name, (m.name for m in usable))}")
    reasons = (method.objection(problem) for method in namesakes if isinstance(problem, method.solves))
    kinds = " or ".join(sorted({method.solves.kind for method in namesakes}))
    others = ", ".join(f"`{method.name}`" for method in usable)
    raise InputError(f"method `{name}` does not apply: {next(reasons, f'it is for {kinds} models')}. Use {others}.")


def reference_method(problem: Problem) -> Method[Any]:
    """Return the method that proves a problem's values most cheaply, whichever method is under audit."""
    return next(
        method for method in _applicable(problem) if not method.approximation and method.serves_as_reference(problem)
    )
