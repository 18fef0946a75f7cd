"""The choice between methods. It imports no subject: `catalogue.py` fills a registry and hands it on."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from .arithmetic import Arithmetic, Vector
from .errors import InputError, quoted, suggestion
from .interfaces import Method, Problem

Adapter: TypeAlias = Callable[[Method[Any], Any], Method[Any]]
"""Turns a method for a problem's `underlying` one into a method for the problem."""


def names_code(method: str) -> bool:
    """Whether a method's name has the form FILE.py:NAME, or is on the way to it."""
    return ":" in method or method.endswith(".py")


class Registry:
    def __init__(self) -> None:
        self.methods: list[Method[Any]] = []
        """Among methods of one rank, the earlier is preferred."""
        self._adapters: dict[type[Problem], Adapter] = {}

    def add(self, *methods: Method[Any]) -> None:
        self.methods += methods

    def adapt(self, kind: type[Problem], adapter: Adapter) -> None:
        """Offer the methods of the underlying problem for this kind too, after its own."""
        self._adapters[kind] = adapter

    def applicable(self, problem: Problem) -> list[Method[Any]]:
        """Return the methods that apply, in the order of preference."""
        return list(self._applicable(problem))

    def choose(self, problem: Problem, name: str | None = None) -> Method[Any]:
        """Return the named method, or the most stable one that applies."""
        for method in self._applicable(problem, name):
            return method
        assert name is not None
        raise self._refusal(problem, name)

    def for_reference(self, problem: Problem) -> Method[Any]:
        """Return the method that proves a problem's values most cheaply, whichever method is under audit."""
        return next(m for m in self._applicable(problem) if not m.approximation and m.serves_as_reference(problem))

    def solve(self, problem: Problem, ar: Arithmetic[Any]) -> Vector:
        """Return a problem's values by its reference method."""
        return self.for_reference(problem).run(problem, ar)

    def solve_by_default(self, problem: Problem, ar: Arithmetic[Any]) -> Vector:
        """Return a problem's values by the method that a user would get."""
        return self.choose(problem).run(problem, ar)

    def _offered(self, problem: Problem, name: str | None) -> list[Method[Any]]:
        """A problem that follows from another takes a general method through that one."""
        named = (
            method for method in self.methods if name in (None, method.name) and isinstance(problem, method.solves)
        )
        return [method for method in named if type(problem) not in self._adapters or method.solves is type(problem)]

    def _applicable(self, problem: Problem, name: str | None = None) -> Iterator[Method[Any]]:
        """Yield lazily, since an objection may take work."""
        offered = self._offered(problem, name)
        ranked = sorted(offered, key=lambda m: m.rank if (own := m.rank_for(problem)) is None else own)
        yield from (method for method in ranked if method.objection(problem) is None)
        if problem.underlying is not None:
            taken, adapter = {method.name for method in offered}, self._adapters[type(problem)]
            yield from (adapter(m, problem) for m in self._applicable(problem.underlying, name) if m.name not in taken)

    def _refusal(self, problem: Problem, name: str) -> InputError:
        usable = [method.name for method in self.applicable(problem)]
        kinds = sorted({method.solves.kind for method in self.methods if method.name == name})
        if not kinds and names_code(name):
            return InputError(
                f"method {quoted(name)} names code, and a model never runs any. Give it to --method, or to `method=`."
            )
        if not kinds:
            return InputError(f"method {quoted(name)} is unknown. {suggestion(name, usable)}")
        while problem.underlying is not None and not self._offered(problem, name):
            problem = problem.underlying
        reasons = (method.objection(problem) for method in self._offered(problem, name))
        reason = next(reasons, f"it is for {' or '.join(kinds)} models")
        return InputError(f"method `{name}` does not apply: {reason}. Use {', '.join(f'`{n}`' for n in usable)}.")
