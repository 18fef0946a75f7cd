"""A claim size as the stable algorithms take it: already in the arithmetic, so that one compound can feed the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from ..arithmetic import Arithmetic, Vector
from ..distributions.severities.base import Severity
from ..numbers.reals import Real


@dataclass(frozen=True)
class Claims:
    masses: Vector
    """P(X = 0), P(X = 1), ...: `size` of them, or fewer if the rest are zero."""
    atom: Callable[[], tuple[Real, Real]]
    """Gives P(X = 0) and P(X > 0) without error, since a start such as exp(-rate P(X > 0)) magnifies any."""
    size: int
    """How many points of the compound are wanted."""
    prefix: str = ""
    """What the names of the stages start with."""

    @classmethod
    def of(cls, severity: Severity, size: int, ar: Arithmetic[Any], prefix: str = "") -> Self:
        return cls(ar.constants(lambda: severity.masses(size)), severity.atom, size, prefix)

    def within(self, part: str) -> Self:
        """Return the same claims, for a named part of a pipeline."""
        return replace(self, prefix=f"{self.prefix}{part}: ")

    def weighted(self, ar: Arithmetic[Any]) -> Vector:
        """Return j P(X = j)."""
        masses = self.masses[: self.size]
        weighted: Vector = ar.integers(len(masses)) * masses
        return weighted
