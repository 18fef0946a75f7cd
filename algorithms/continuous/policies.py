"""Many independent policies as one source of claims, through the series of the logarithm of their transform.

With the odds r = q / (1 - q), log(1 - q + q z) = log(1 - q) + r z - (r z)^2 / 2 + ... So the transform is P(S = 0)
times the exponential of that of a measure with masses of both signs, at the multiples of each amount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Floats
from ..distributions.counts.classical import Binomial
from ..distributions.severities.composite import Tabulated
from ..distributions.severities.law import Atoms
from ..numbers.reals import ONE, ZERO, Real
from .discs import UNIT, Discs, up
from .pgf import Pgf
from .spectra import Grid, masses_transform
from .streams import Claims, Source, Stream

_FEW = 12
_HIGHEST_Q = fmpq(9, 20)
_NEGLIGIBLE = 1e-17


class Group(NamedTuple):
    """`size` policies, each of which claims `amount` with probability q."""

    q: fmpq
    amount: fmpq
    size: int


def sources_of(groups: Sequence[Group]) -> list[Source]:
    """A few groups are each a binomial stream, which keeps their atoms exact. So are those whose series is too slow."""
    joined = [group for group in groups if group.q <= _HIGHEST_Q] if len(groups) > _FEW else []
    apart = [group for group in groups if group.q > _HIGHEST_Q or not joined]
    sources: list[Source] = [Stream(Binomial(n, q), Tabulated([amount], [ONE])) for q, amount, n in apart]
    return [*sources, *([_Policies(joined)] if joined else [])]


class _Exponential(Pgf):
    """P(S = 0) exp(z)."""

    def __init__(self, log_nothing: arb) -> None:
        self._log_nothing, self.drop, self.keep = log_nothing, ZERO, ONE

    def pmf(self, size: int) -> list[Real]:
        return [self._log_nothing.exp()] * size

    def __call__(self, z: Discs, most_terms: int) -> Discs:
        values = (z + Discs.of([self._log_nothing])).exp()
        return Discs(np.where(values.rad < 1, values.mid, 0), np.fmin(values.rad, 1))


class _Policies(Source):
    def __init__(self, groups: Sequence[Group]) -> None:
        self._groups, self._unit = groups, max(group.amount for group in groups)
        self._amounts = np.array([float(group.amount / self._unit) for group in groups])
        self._odds = np.array([float(group.q / (1 - group.q)) for group in groups])
        self._sizes = np.array([float(group.size) for group in groups])

    @cached_property
    def pgf(self) -> Pgf:  # type: ignore[override]
        return _Exponential(sum((n * arb(-q).log1p() for q, _, n in self._groups), arb(0)))

    def mean(self) -> Real:
        return sum((n * q * amount for q, amount, n in self._groups), ZERO)

    def variance(self) -> Real:
        return sum((n * q * (1 - q) * amount**2 for q, amount, n in self._groups), ZERO)

    def within(self, period: fmpq) -> Claims:
        """A policy above half a period is left with its chance of no claim."""
        ratio = float(min(self._unit / period, fmpq(10**200)))
        live = np.flatnonzero(self._amounts * ratio < 0.51)
        places, masses, errors, left_out = [np.zeros(1)], [np.zeros(1)], [np.zeros(1)], 0.0
        term = self._sizes[live]
        for k in count(1):
            term = term * self._odds[live]
            small = term < _NEGLIGIBLE / len(self._odds)
            left_out += (term[small] / (1 - self._odds[live[small]])).sum()
            live, term = live[~small], term[~small]
            if not len(live):
                break
            places.append(k * self._amounts[live] * ratio)
            masses.append(term / (k if k % 2 else -k))
            errors.append(term / k * (3 * k + 4) * UNIT)
        signed = Discs(np.concatenate(masses), up(np.concatenate(errors)))
        # The atoms are marked as too many to list.
        return _Signed(
            self.pgf, period, Atoms(unlisted=ONE), None, Discs.rounded(np.concatenate(places), 8), signed, up(left_out)
        )


@dataclass(frozen=True)
class _Signed(Claims):
    places: Discs
    masses: Discs
    left_out: float

    def transforms(self, grid: Grid) -> tuple[Discs, Discs]:
        return masses_transform(self.places, self.masses, grid).widened(self.left_out), Discs(np.zeros(1))

    def ceilings(self, omega: Floats) -> tuple[Discs, Discs]:
        """Return the argument at which the pgf is 1, since a transform of atoms never dies away."""
        nothing = Discs(np.zeros(len(omega)))
        return nothing - Discs.of([arb(self.pgf.pmf(1)[0]).log()]), nothing
