"""The ladder heights of the surplus in continuous time, whose density is the claims' survival function over their mean.

Ruin is the event that a geometric number of them add up to more than the capital.
"""

from dataclasses import dataclass, field

from flint import arb, arb_poly, fmpq, fmpq_mat

from ..distributions.severities.base import Severity
from ..distributions.severities.law import Law, Phases
from ..distributions.severities.phases import phase_type
from ..numbers.reals import ZERO, Memo, Real
from .claims import relative_tails


@dataclass(frozen=True)
class Ladder(Law):
    """For claims in money."""

    claims: Law
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def survival(self, x: fmpq) -> Real:
        return self.claims.stop_loss(x) / self._mean_claim()

    def moments(self, size: int) -> list[Real]:
        return [moment / (n * self._mean_claim()) for n, moment in enumerate(self.claims.moments(size + 1)) if n]

    def mean(self) -> Real:
        return [*self.moments(2), arb.pos_inf()][1]

    def density_near(self, centre: fmpq, reach: fmpq, terms: int) -> tuple[arb_poly, arb]:
        density, error = self.claims.density_near(centre, reach, terms - 1)
        amounts = self.claims.atoms(centre + reach, every=True).amounts[-2:]
        if any(abs(amount - centre) < reach for amount in amounts):
            return arb_poly([]), arb.pos_inf()
        tail = arb_poly([arb(self.claims.survival(centre))]) - density.integral() * arb(reach)
        return tail * arb(1 / self._mean_claim()), (error * reach / self._mean_claim()).upper()

    def _mean_claim(self) -> Real:
        return self._memo("mean", lambda: [self.claims.mean()])[0]


@dataclass(frozen=True)
class LatticeLadder(Law):
    """For claims on the lattice, in steps. The density is constant between two points."""

    claims: Severity
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def survival(self, x: fmpq) -> Real:
        tail, excess = self._at(int(x.floor()))
        return excess - (x - x.floor()) * tail

    def density_near(self, centre: fmpq, reach: fmpq, terms: int) -> tuple[arb_poly, arb]:
        first, last = (self._at(int(x))[0] for x in ((centre - reach).floor(), (centre + reach).ceil() - 1))
        return arb_poly([arb(first)]), abs(arb(first - last)).upper()

    def _at(self, point: int) -> tuple[Real, Real]:
        """Return the claims' survival function and stop-loss transform, each over their mean."""
        size = max(64, 1 << point.bit_length())
        values = self._memo(size, lambda: relative_tails(self.claims, size))
        return values[point], values[size + point]


def ladder_phases(claims: Phases) -> Phases:
    """Return the ladder height under Poisson arrivals. It starts in each phase by a claim's mean time there."""
    rates = fmpq_mat(list(map(list, claims.rates)))
    times = (-rates.transpose()).solve(fmpq_mat([[chance] for chance in claims.initial])).entries()
    return Phases([time / sum(times, ZERO) for time in times], claims.rates)


def deficit(height: Phases, rho: fmpq) -> Law:
    """Return the largest deficit, given that there is one: as a height ends, another starts with probability rho.

    Asmussen and Albrecher, IX.3.1.
    """
    start = height.initial
    rates = [[own - rho * sum(row, ZERO) * new for own, new in zip(row, start, strict=True)] for row in height.rates]
    return phase_type(start, rates)
