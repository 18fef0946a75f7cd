"""A sector with its losses as the portfolio gives them, before banding."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_series, fmpq

from ..arithmetic import Vector
from ..distributions.counts.base import Count, Rounding
from ..distributions.counts.classical import NegativeBinomial, Poisson
from ..distributions.severities.composite import Tabulated
from ..distributions.severities.law import Law
from ..numbers.flint_state import series_terms
from ..numbers.reals import ONE, ZERO, Real


@dataclass(frozen=True)
class Unbanded:
    rates: tuple[tuple[fmpq, fmpq], ...]
    """Pairs of an amount and its expected number of defaults, by ascending amount."""
    variance: fmpq
    alpha: fmpq

    def compound(self) -> tuple[Count, Law]:
        """Return the number of defaults and the loss of each."""
        defaults = sum((rate for _, rate in self.rates), ZERO)
        losses = Tabulated([amount for amount, _ in self.rates], [rate / defaults for _, rate in self.rates])
        if self.variance == 0:
            return Poisson(defaults), losses
        if self.alpha == 0:
            return NegativeBinomial(1 / self.variance, 1 / (1 + self.variance * defaults)), losses
        return _TemperedDefaults(defaults, self.variance, self.alpha), losses


@dataclass(frozen=True)
class _TemperedDefaults(Count):
    """The pgf is exp(tau / alpha (1 - (1 + defaults (1 - z) / tau)^alpha)), where tau = (1 - alpha) / variance."""

    defaults: fmpq
    variance: fmpq
    alpha: fmpq

    @property
    def _tau(self) -> fmpq:
        return (1 - self.alpha) / self.variance

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        rate = arb(self.defaults * keep / self._tau)
        with series_terms(size):
            series = ((1 - arb_series([1 + rate, -rate]) ** arb(self.alpha)) * arb(self._tau / self.alpha)).exp()
            return [series[n] for n in range(size)]

    def mean(self) -> Real:
        return self.defaults

    def binomial_moments(self, size: int) -> list[Real]:
        if size > 3:
            return super().binomial_moments(size)
        moments: list[Real] = [ONE, self.defaults, self.defaults**2 * (1 + self.variance) / 2]
        return moments[:size]

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector]:
        def pgf(z: Vector, rounded: Rounding) -> Vector:
            base = 1 + rounded(lambda: self.defaults / self._tau) * (1 - z)
            values: Vector = np.exp(rounded(lambda: self._tau / self.alpha) * (1 - base ** rounded(lambda: self.alpha)))
            return values

        return pgf
