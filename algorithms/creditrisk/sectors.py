"""One sector of a CreditRisk+ portfolio: a mixed Poisson stream of losses."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..numbers.mpf import Mpf, Mpmath, to_mpf
from ..numbers.reals import ONE, ZERO, Real, ball, compact, exp, log1p, power


@dataclass(frozen=True)
class Sector:
    """Given a factor of mean 1, losses of j units come as a Poisson stream with the factor times their rate."""

    name: str
    rates: tuple[tuple[int, fmpq], ...]
    """Pairs of a band j >= 1 and its expected number of defaults, which is positive, by ascending band."""
    variance: fmpq = ZERO
    """Of the factor. With 0 the sector is pure Poisson."""
    alpha: fmpq = ZERO
    """The index of a tempered stable factor. Its limit 0 is the gamma law."""

    @cached_property
    def defaults(self) -> fmpq:
        return self.moment(0)

    @property
    def largest(self) -> int:
        return self.rates[-1][0]

    @property
    def factor(self) -> str:
        return "none" if self.variance == 0 else "gamma" if self.alpha == 0 else "tempered-stable"

    @property
    def spread(self) -> fmpq:
        """1 / tau of the factor, whose variance is (1 - alpha) / tau."""
        return self.variance / (1 - self.alpha)

    @cached_property
    def p(self) -> fmpq:
        """The paper's p = tau / (lambda + tau)."""
        return 1 / (1 + self.spread * self.defaults)

    def moment(self, order: int) -> fmpq:
        return sum((band**order * rate for band, rate in self.rates), ZERO)

    def banded(self, size: int, factor: Real, order: int = 0) -> list[Real]:
        """Return factor * j ** order * rate(j) for j from 0: `size` of them, or fewer if the rest are zero."""
        values: list[Real] = [ZERO] * min(size, self.largest + 1)
        for band, rate in self.rates:
            if band < size:
                values[band] = factor * (band**order * rate)
        return values

    def clusters(self, defaults: Real) -> Real:
        """Return -log E[exp(-defaults * factor)]. For the sector's own defaults it is the paper's lambda'."""
        if self.variance == 0 or defaults == 0:
            return defaults
        growth = log1p(self.spread * defaults)
        return (ball(self.alpha * growth).expm1() / self.alpha if self.alpha else growth) / self.spread

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf:
        """Return the factor's Laplace transform at the sum of rate(j) (1 - z^j)."""
        gap = mp.fsum(to_mpf(mp, rate) * (1 - z**band) for band, rate in self.rates)
        variance, alpha = to_mpf(mp, self.variance), to_mpf(mp, self.alpha)
        if self.factor != "tempered-stable":
            return (1 + variance * gap) ** (-1 / variance) if variance else mp.exp(-gap)
        tau = (1 - alpha) / variance
        return mp.exp(tau / alpha * (1 - (1 + gap / tau) ** alpha))


def no_loss(sectors: Iterable[Sector]) -> Real:
    """Return the probability that none of the sectors has a default."""
    each = (
        power(sector.p, 1 / sector.variance) if sector.factor == "gamma" else exp(-sector.clusters(sector.defaults))
        for sector in sectors
    )
    return math.prod(map(compact, each), start=ONE)
