"""One compound of a total: its count, and its claims as far as half a period."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Floats
from ..distributions.counts.base import Count
from ..distributions.severities.amounts import Amount, Atoms
from ..distributions.severities.continuous import Continuous
from ..numbers.reals import ZERO, Real, is_zero
from .discs import Discs
from .pgf import Pgf
from .pieces import Octaves, Profile
from .spectra import Grid, atoms_transform, density_ceiling, density_transform


class Stream:
    """A random number of independent claims. It keeps what every inversion needs."""

    def __init__(self, count: Count, amount: Amount) -> None:
        self.count, self.amount = count, amount
        self._octaves = Octaves(amount) if isinstance(amount, Continuous) else None

    @cached_property
    def pgf(self) -> Pgf:
        return Pgf(self.count, sum(self.amount.atoms(ZERO).masses, ZERO))

    def within(self, period: fmpq) -> "Claims":
        amounts, masses, unlisted = self.amount.atoms(period / 2)
        first = int(bool(amounts) and amounts[0] == 0)
        profile = self._octaves.upto(period / 2) if self._octaves else None
        return Claims(self.pgf, period, Atoms(amounts[first:], masses[first:], unlisted), profile)


class Claims(NamedTuple):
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
            whole = Discs.of([self.profile.integrals(self.period / 2)[0]])
            density = Discs(np.minimum(density_ceiling(self.profile, self.period, omega), whole.mid), whole.rad)
        return self._given_a_claim(nothing + Discs.of([atoms]), density)

    def _given_a_claim(self, atoms: Discs, density: Discs) -> tuple[Discs, Discs]:
        if self.pgf.keep == 1:
            return atoms, density
        factor = Discs.of([1 / self.pgf.keep])
        return atoms * factor, density * factor
