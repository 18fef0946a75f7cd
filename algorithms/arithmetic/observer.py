"""The hooks through which a run is watched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..numbers.reals import Real
from .systems import System
from .vectors import Vector


@dataclass(frozen=True)
class Finding:
    """A fact about a problem or a run that is not a point: data for JSON, and a sentence for people."""

    name: str
    data: Mapping[str, Any]
    """Strings, Decimals, whole numbers, booleans, and lists and dicts of those."""
    text: str


class Observer:
    """Sees a run from inside the kernels. The default changes and records nothing."""

    def rounded(self, constants: Sequence[Real], values: Vector) -> None:
        """Exact constants entered the arithmetic."""

    def solving(self, system: System) -> System:
        """Return the system to solve in place of this one."""
        return system

    def solved(self, system: System, values: Vector, kernel: str) -> None:
        """A recursion ended."""

    def disturbed(self, operand: Vector) -> Vector:
        """Return the vector to use in place of one that carries fresh rounding errors."""
        return operand

    def convolved(self, first: Vector, second: Vector, values: Vector, kernel: str) -> None:
        """A convolution ended."""

    def summed(self, parts: Sequence[Vector], values: Vector) -> None:
        """Vectors were added, entry by entry."""

    def computed(self, values: Vector, kernel: str | None, *, mixed_signs: bool) -> None:
        """An operation outside the kernels ended. Without a `kernel` it added nothing up."""

    def reached(self, stage: str, values: Vector) -> None:
        """One stage of a pipeline ended. The names and lengths must not depend on the arithmetic."""

    def found(self, finding: Finding) -> None:
        """The method learnt something that belongs in the report."""

    def advanced(self, fraction: float) -> None:
        """This much of the current piece of work is done."""
