"""CreditRisk+ on a lattice: independent sectors, each a mixed Poisson stream of losses.

Gerhold, Schmock and Warnung, section 5.5.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from flint import arb, ctx, fmpq

from ..arithmetic.base import ball_to_decimal
from ..constants.literals import as_decimal, decimal_context, spelled
from ..constants.reals import ONE, ZERO, Real, ball, compact, exp, log1p, power
from ..problem import Distribution, Finding
from ..text import counted
from . import survey

_FACT_DIGITS = 30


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


def no_loss(sectors: Iterable[Sector]) -> Real:
    """Return the probability that none of the sectors has a default."""
    each = (
        power(sector.p, 1 / sector.variance) if sector.factor == "gamma" else exp(-sector.clusters(sector.defaults))
        for sector in sectors
    )
    return math.prod(map(compact, each), start=ONE)


@dataclass(frozen=True)
class CreditRisk(Distribution):
    """P(the portfolio loses x units) for x = 0..upto. One unit is `step` in money."""

    kind = "creditrisk"
    interpolates = True
    sectors: tuple[Sector, ...]
    obligors: int
    upto: int
    step: fmpq

    @property
    def terms_per_point(self) -> int:
        if any(sector.variance for sector in self.sectors):
            return self.upto
        return min(self.upto, max((sector.largest for sector in self.sectors), default=0))

    @property
    def largest(self) -> int | None:
        return None if self.sectors else 0

    def describe(self) -> str:
        factors = [sector.factor for sector in self.sectors]
        parts = [counted(factors.count(law), f"{law} sector") for law in ("gamma", "tempered-stable") if law in factors]
        parts += ["Poisson defaults" + (" besides" if parts else " only")] if "none" in factors else []
        return f"CreditRisk+ for {counted(self.obligors, 'obligor')} in units of {spelled(self.step)}; " + (
            ", ".join(parts) or "no loss is possible"
        )

    def mean(self) -> fmpq:
        return sum((sector.moment(1) for sector in self.sectors), ZERO)

    def variance(self) -> fmpq:
        return sum((sector.moment(2) + sector.variance * sector.moment(1) ** 2 for sector in self.sectors), ZERO)

    def cdf_ceiling(self, x: int) -> Real:
        """The loss passes a point if any one default does. Below the mean, Cantelli's inequality may say more."""
        large = (sector.clusters(sum((rate for j, rate in sector.rates if j > x), ZERO)) for sector in self.sectors)
        ceiling, gap = ball(-sum(large, ZERO)).exp(), self.mean() - x
        return ceiling.min(ball(1 / (1 + gap**2 / self.variance()))) if gap > 0 else ceiling

    def rough_quantile(self, level: fmpq, farthest: int) -> int | None:
        """Return about the VaR, farthest + 1 if it lies beyond, or None if float64 cannot tell."""
        sizes = [size for sector in self.sectors for size in (sector.defaults, sector.spread, sector.alpha) if size]
        in_range = bool(sizes) and all(survey.SMALLEST < size < survey.LARGEST for size in sizes)
        if not in_range or 1 - level < survey.RESOLUTION:
            return None
        return survey.rough_quantile(self.sectors, float(level), int(self.mean().ceil()), farthest)

    def pgf_ceiling(self, z: arb) -> arb:
        """Past the radius of convergence a logarithm's argument is negative, which gives nan."""
        gaps = (sum((rate * (1 - z**j) for j, rate in sector.rates), ZERO) for sector in self.sectors)
        return ball(-sum(map(Sector.clusters, self.sectors, gaps), ZERO)).exp()

    def notes(self) -> list[str]:
        short = self.upto < self.mean()
        return ["The points end below the expected loss. To reach the tail, raise `unit` or `upto`."] if short else []

    def findings(self) -> list[Finding]:
        with ctx.workprec(8 * _FACT_DIGITS):
            deviation = ball_to_decimal(arb(self.variance()).sqrt() * self.step, _FACT_DIGITS)
        sectors = [
            {
                "name": sector.name,
                "factor": sector.factor,
                "variance": _decimal(sector.variance),
                "defaults": _decimal(sector.defaults),
                "expected_loss": _decimal(sector.moment(1) * self.step),
            }
            for sector in self.sectors
        ]
        mean = _decimal(self.mean() * self.step)
        data = {"obligors": self.obligors, "expected_loss": mean, "standard_deviation": deviation, "sectors": sectors}
        text = f"The expected loss is {mean:,.10g}, with a standard deviation of {deviation:,.10g}."
        if variances := [_decimal(sector.variance) for sector in self.sectors if sector.variance]:
            span = " to ".join(dict.fromkeys(f"{variance:.4g}" for variance in (min(variances), max(variances))))
            text += f" Sector variance: {span}."
        return [Finding("portfolio", data, text)]


def _decimal(value: fmpq) -> Decimal:
    return as_decimal(value, decimal_context(_FACT_DIGITS))
