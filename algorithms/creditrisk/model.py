"""CreditRisk+ on a lattice: independent sectors, each a mixed Poisson stream of losses.

Gerhold, Schmock and Warnung, section 5.5.
"""

from dataclasses import dataclass, field
from decimal import Decimal

from flint import arb, fmpq

from ..arithmetic import Finding
from ..arithmetic.base import ball_to_decimal
from ..continuous.total import Total
from ..interfaces import Commentary, Distribution, Solver
from ..numbers.flint_state import working_precision
from ..numbers.literals import as_decimal, decimal_context, spelled
from ..numbers.mpf import Mpf, Mpmath
from ..numbers.reals import ZERO, Real, ball
from ..text import counted
from . import estimate
from .sectors import Sector
from .unbanded import Unbanded

_FACT_DIGITS = 30


@dataclass(frozen=True)
class CreditRisk(Distribution):
    """P(the portfolio loses x units) for x = 0..upto. One unit is `step` in money."""

    kind = "creditrisk"
    interpolates = True
    sectors: tuple[Sector, ...]
    obligors: int
    upto: int
    step: fmpq
    unbanded: tuple[Unbanded, ...] | None = field(default=None, repr=False, compare=False)
    """The sectors before banding, if that changed any loss."""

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

    @property
    def discretized(self) -> bool:
        return self.unbanded is not None

    def continuum(self) -> Total:
        sectors = self.unbanded or [
            Unbanded(tuple((band * self.step, rate) for band, rate in sector.rates), sector.variance, sector.alpha)
            for sector in self.sectors
        ]
        return Total(sector.compound() for sector in sectors)

    def cdf_ceiling(self, x: int) -> Real:
        """Return an upper bound on P(loss <= x).

        The loss passes a point if any one default does. Below the mean, Cantelli's inequality may say more.
        """
        large = (sector.clusters(sum((rate for j, rate in sector.rates if j > x), ZERO)) for sector in self.sectors)
        ceiling, gap = ball(-sum(large, ZERO)).exp(), self.mean() - x
        return ceiling.min(ball(1 / (1 + gap**2 / self.variance()))) if gap > 0 else ceiling

    def rough_quantile(self, level: fmpq, farthest: int) -> int | None:
        """Return about the VaR, farthest + 1 if it lies beyond, or None if float64 cannot tell."""
        sizes = [size for sector in self.sectors for size in (sector.defaults, sector.spread, sector.alpha) if size]
        in_range = bool(sizes) and all(estimate.SMALLEST < size < estimate.LARGEST for size in sizes)
        if not in_range or 1 - level < estimate.RESOLUTION:
            return None
        return estimate.rough_quantile(self.sectors, float(level), int(self.mean().ceil()), farthest)

    def pgf_ceiling(self, z: arb) -> arb:
        """Past the radius of convergence a logarithm's argument is negative, which gives nan."""
        gaps = (sum((rate * (1 - z**j) for j, rate in sector.rates), ZERO) for sector in self.sectors)
        return ball(-sum(map(Sector.clusters, self.sectors, gaps), ZERO)).exp()

    def notes(self) -> list[str]:
        short = self.upto < self.mean()
        return ["The points end below the expected loss. To reach the tail, raise `unit` or `upto`."] if short else []

    def mpmath_pgf(self, mp: Mpmath, z: Mpf, size: int) -> Mpf:
        return mp.fprod(sector.mpmath_pgf(mp, z) for sector in self.sectors)

    def commentary(self, solve: Solver) -> Commentary:
        with working_precision(8 * _FACT_DIGITS):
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
        return Commentary([Finding("portfolio", data, text)])


def _decimal(value: fmpq) -> Decimal:
    return as_decimal(value, decimal_context(_FACT_DIGITS))
