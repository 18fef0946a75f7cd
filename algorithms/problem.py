"""What the harness needs to know of any problem, and of any method that solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from .arithmetic import Arithmetic, Vector


class Problem(ABC):
    """A sequence of numbers, defined exactly."""

    kind: ClassVar[str]

    @property
    @abstractmethod
    def points(self) -> range:
        """The lattice points, ascending."""

    @property
    def terms_per_point(self) -> int:
        """Roughly how many earlier values one value depends on."""
        return len(self.points)

    @abstractmethod
    def describe(self) -> str: ...

    def notes(self) -> list[str]:
        """Return the assumptions that a reader of the results should know."""
        return []

    def exact_steps(self, values: Vector, ar: Arithmetic[Any]) -> int:
        """Return how many leading steps of a run are known to have rounded nothing."""
        return 0

    def steadily_rounded(self, ar: Arithmetic[Any]) -> tuple[int, ...]:
        """Return the positions of the constant coefficients that the arithmetic cannot hold exactly."""
        return ()


P = TypeVar("P", bound=Problem)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[P]):
    """An algorithm for one kind of problem. It returns a value for each of the problem's points."""

    name: str
    solves: type[P]
    algorithm: Callable[[P, Arithmetic[Any]], Vector]
    summary: str
    source: str
    objection: Callable[[P], str | None] = lambda _: None
    """Says why the method does not apply, if it does not."""
    serves_as_reference: Callable[[P], bool] = lambda _: True
    """Whether it has no error but rounding, and is the one to run in high precision if no earlier method is."""
    initial_roundings: Callable[[P], int] = lambda _: 1
    """How many roundoffs a value may carry before the first step; a recursion starts from one."""

    def run(self, problem: P, ar: Arithmetic[Any]) -> Vector:
        with ar.active():
            return self.algorithm(problem, ar)
