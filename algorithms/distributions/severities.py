"""Claim sizes on the lattice 0, 1, 2, ..."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from flint import fmpq

from ..constants.reals import ONE, ZERO, Real
from ..errors import InputError
from .counts import Count
from .parameters import require


class Severity(ABC):
    @abstractmethod
    def masses(self, size: int) -> Sequence[Real]:
        """Return P(X = 0), P(X = 1), ...: `size` of them, or fewer if the rest are zero."""

    @abstractmethod
    def mean(self) -> Real | None:
        """Return the mean in lattice steps: an infinite ball if it is infinite, and None if it is unknown."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def largest(self) -> int | None:
        """The last point that has mass, if there is one."""
        return None

    def survival(self, x: int) -> Real:
        """Return P(X > x)."""
        return 1 - sum(self.masses(x + 1), ZERO)

    def moments(self, size: int) -> list[Real]:
        """Return E[X^n] in lattice steps for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""
        if self.mean() is None:
            raise InputError("has no moments, since part of the severity lies beyond. Set another `remainder`.")
        if self.largest is None:
            raise InputError(f"the moments of {self.describe()} are not known. List its pmf instead.")
        masses = [(x, mass) for x, mass in enumerate(self.masses(self.largest + 1)) if not mass == 0]  # noqa: SIM201
        return [sum((x**n * mass for x, mass in masses), ZERO) for n in range(size)]

    def with_chance(self, chance: Real, size: int) -> list[Real]:
        """Return the masses of a claim that occurs with this probability, and is 0 otherwise."""
        f = self.masses(size)
        return [1 - chance + chance * f[0], *(chance * mass for mass in f[1:])]

    def atom(self) -> tuple[Real, Real]:
        """Return P(X = 0) and P(X > 0)."""
        return self.masses(1)[0], self.survival(0)


@dataclass(frozen=True)
class Listed(Severity):
    """A finite pmf. If it sums to less than 1, the rest lies beyond every point computed."""

    pmf: tuple[fmpq, ...]

    @property
    def largest(self) -> int:
        return next((x for x in reversed(range(len(self.pmf))) if self.pmf[x]), 0)

    def masses(self, size: int) -> Sequence[Real]:
        return self.pmf[: min(size, self.largest + 1)]

    def mean(self) -> Real | None:
        return sum((x * mass for x, mass in enumerate(self.pmf)), ZERO) if sum(self.pmf, ZERO) == ONE else None

    def describe(self) -> str:
        return f"a pmf on 0..{self.largest}"


@dataclass(frozen=True)
class Shifted(Severity):
    """A count distribution, moved `shift` points to the right."""

    count: Count
    shift: int = 0

    def __post_init__(self) -> None:
        require(self.shift >= 0, "shift", self.shift, "0 or more")

    @property
    def largest(self) -> int | None:
        return None if self.count.largest is None else self.count.largest + self.shift

    def masses(self, size: int) -> Sequence[Real]:
        size = size if self.largest is None else min(size, self.largest + 1)
        return [ZERO] * size if size <= self.shift else [*[ZERO] * self.shift, *self.count.pmf(size - self.shift)]

    def mean(self) -> Real:
        return self.count.mean() + self.shift

    def moments(self, size: int) -> list[Real]:
        """Expand (shift + N)^n in the binomial(N, j), whose weights are forward differences and never negative."""
        binomial, weights, moments = self.count.binomial_moments(size), [1], []
        for _ in binomial:
            moments.append(sum((weight * moment for weight, moment in zip(weights, binomial, strict=False)), ZERO))
            pairs = pairwise([0, *weights, 0])
            weights = [j * lower + (j + self.shift) * own for j, (lower, own) in enumerate(pairs)]
        return moments

    def describe(self) -> str:
        return self.count.describe() + (f" + {self.shift}" if self.shift else "")
