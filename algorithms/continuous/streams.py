"""One compound of a total: its count, and its claims as far as half a period."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Floats
from ..distributions.counts.base import Count
from ..distributions.moments import compound_mean, compound_variance
from ..distributions.severities.composite import parts_of
from ..distributions.severities.law import Atoms, Law
from ..numbers.reals import ZERO, Real, is_zero
from .discs import Discs
from .pgf import Pgf
from .pieces import Octaves, Profile
from .spectra import Grid, atoms_transform, density_ceiling, density_transform

_FEW = 32


class Source(ABC):
    """An independent part of a total. It keeps what every inversion needs."""

    pgf: Pgf

    @abstractmethod
    def mean(self) -> Real | None: ...

    @abstractmethod
    def variance(self) -> Real | None: ...

    @abstractmethod
    def within(self, period: fmpq) -> "Claims": ...

    @property
    def may_claim(self) -> bool:
        return True

    @property
    def marks(self) -> Sequence[fmpq]:
        """The few amounts, if any, that a lattice should hold."""
        return ()


class Stream(Source):
    """A random number of independent claims."""

    def __init__(self, count: Count, law: Law) -> None:
        self._count, self._law = count, law
        self._octaves = Octaves(law) if law.has_density else None

    @cached_property
    def pgf(self) -> Pgf:  # type: ignore[override]
        return Pgf(self._count, sum(self._law.atoms(ZERO).masses, ZERO), self._law.tail(ZERO))

    def mean(self) -> Real | None:
        return compound_mean(self._count, self._law)

    def variance(self) -> Real | None:
        return compound_variance(self._count, self._law)

    @property
    def may_claim(self) -> bool:
        return not (is_zero(self._count.mean()) or is_zero(self.pgf.keep))

    @property
    def marks(self) -> Sequence[fmpq]:
        amounts = parts_of(self._law).atoms.amounts
        return amounts if len(amounts) <= _FEW else ()

    def within(self, period: fmpq) -> "Claims":
        amounts, masses, unlisted = self._law.atoms(period / 2)
        first = int(bool(amounts) and amounts[0] == 0)
        profile = self._octaves.upto(period / 2) if self._octaves else None
        return Claims(self.pgf, period, Atoms(amounts[first:], masses[first:], unlisted), profile)


@dataclass(frozen=True)
class Claims:
    """The claims above 0 and up to half a period. A total with a larger one lies beyond every amount asked about."""

    pgf: Pgf
    period: fmpq
    atoms: Atoms
    profile: Profile | None

    @property
    def has_atoms(self) -> bool:
        return bool(self.atoms.amounts) or not is_zero(self.atoms.unlisted)

    def transforms(self, grid: Grid) -> tuple[Discs, Discs]:
        """Return the transforms of the atoms and of the density, each given that the claim is above 0."""
        nothing = Discs(np.zeros(grid.frequencies))
        atoms = atoms_transform(self.atoms, grid) if self.has_atoms else nothing
        return self._given_a_claim(atoms, density_transform(self.profile, grid) if self.profile else nothing)

    def ceilings(self, omega: Floats) -> tuple[Discs, Discs]:
        """Return bounds on the two transforms from each frequency on, whose sum is at most 1."""
        nothing = Discs(np.zeros(len(omega)))
        atoms: Real = sum(self.atoms.masses, ZERO) + arb(self.atoms.unlisted).union(arb(0))
        density = nothing
        if self.profile:
            whole = Discs.of([self.profile.shortfall(self.period / 2, 0)])
            density = Discs(np.minimum(density_ceiling(self.profile, self.period, omega), whole.mid), whole.rad)
        return self._given_a_claim(nothing + Discs.of([atoms]), density)

    def _given_a_claim(self, atoms: Discs, density: Discs) -> tuple[Discs, Discs]:
        if self.pgf.keep == 1:
            return atoms, density
        factor = Discs.of([1 / self.pgf.keep])
        return atoms * factor, density * factor
