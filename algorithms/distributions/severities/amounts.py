"""Claim sizes in money, on no lattice: what the brackets of a continuous model ask of them."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from ...interfaces import CrossCheck
from ...numbers.reals import ZERO, Real


class Atoms(NamedTuple):
    """Amounts that have a probability of their own, in ascending order."""

    amounts: Sequence[fmpq] = ()
    masses: Sequence[Real] = ()
    unlisted: Real = ZERO
    """A bound on the mass of further atoms, which were asked for but are too many to list."""


class Amount(ABC):
    @abstractmethod
    def mean(self) -> Real | None:
        """Return the mean: an infinite ball if it is infinite, and None if it is unknown."""

    @abstractmethod
    def moments(self, size: int) -> list[Real]:
        """Return E[X^n] for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""

    def atoms(self, upto: fmpq) -> Atoms:
        """Return the atoms from 0 to `upto`, both included."""
        return Atoms()

    def describe(self) -> str:
        return "a table of amounts"

    def moment_checks(self, size: int) -> Iterator[CrossCheck]:
        """Yield the finite moments below `size`, if there is a second formula for them."""
        return iter(())


@dataclass(frozen=True, eq=False)
class Tabulated(Amount):
    """Finitely many amounts, in ascending order."""

    amounts: Sequence[fmpq]
    masses: Sequence[Real]

    def mean(self) -> Real:
        return self.moments(2)[1]

    def moments(self, size: int) -> list[Real]:
        return [
            sum((x**n * mass for x, mass in zip(self.amounts, self.masses, strict=True)), ZERO) for n in range(size)
        ]

    def atoms(self, upto: fmpq) -> Atoms:
        end = bisect_right(self.amounts, upto)
        return Atoms(self.amounts[:end], self.masses[:end])
