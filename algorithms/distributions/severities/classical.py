"""The usual continuous claim sizes. Each tail has a formula of its own, so neither is found as 1 less the other."""

from dataclasses import dataclass
from math import comb

from flint import arb, arb_series, fmpq

from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, exp, log, power, running_product
from ..parameters import require_positive
from .analytic import Analytic, moved_moments
from .law import MOST_PHASES, Law, Phases, averages_from_shortfall
from .segments import Segment
from .special import gamma_between, lower_gamma, normal_tail, orders_below, power_law_at_zero, upper_gamma


@dataclass(frozen=True)
class Lognormal(Analytic):
    title = "Lognormal"
    mu: fmpq
    sigma: fmpq

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma)

    def _score(self, x: fmpq) -> arb:
        return (ball(x).log() - self.mu) / self.sigma

    @property
    def density_at_zero(self) -> Real:
        return ZERO

    def cdf(self, x: fmpq) -> Real:
        return normal_tail(-self._score(x))

    def survival(self, x: fmpq) -> Real:
        return normal_tail(self._score(x))

    def mean(self) -> Real:
        return exp(self.mu + self.sigma**2 / 2)

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() * normal_tail(self.sigma - self._score(x))

    def mean_above(self, x: fmpq) -> Real:
        return self.mean() * normal_tail(self._score(x) - self.sigma)

    def log_density(self, x: arb_series) -> arb_series:
        score = (x.log() - ball(self.mu)) / ball(self.sigma)
        return -score * score / 2 - x.log() - (self.sigma * (2 * arb.pi()).sqrt()).log()

    def ray_mass(self, angle: arb) -> arb:
        return ((angle / self.sigma) ** 2 / 2).exp()

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        return [moment * law.tail(t) for moment, law in self._biased(size)]

    def moments_between(self, low: fmpq, high: fmpq, size: int) -> list[Real]:
        """A high moment lies almost wholly above any limit, so two of `moments_above` would cancel."""
        return [moment * Segment(law, low, high).mass() for moment, law in self._biased(size)]

    def _biased(self, size: int) -> list[tuple[Real, Law]]:
        """Return each moment, and the law whose density is x^n times this one's over that moment."""
        laws = (Lognormal(self.mu + n * self.sigma**2, self.sigma) for n in range(size))
        return [(exp(n * (self.mu + law.mu) / 2), law) for n, law in enumerate(laws)]

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf:
        mu, sigma = to_mpf(mp, self.mu), to_mpf(mp, self.sigma)
        a, b = ((mp.log(x) - mu) / sigma - n * sigma for x in (low, high))
        return mp.exp(n * mu + (n * sigma) ** 2 / 2) * (mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a))


@dataclass(frozen=True)
class Gamma(Analytic):
    title = "Gamma"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    @property
    def density_at_zero(self) -> Real | None:
        return power_law_at_zero(self.shape, self.scale)

    @property
    def phases(self) -> Phases | None:
        if self.shape.q != 1 or self.shape > MOST_PHASES:
            return None
        each, rate = range(int(self.shape.p)), 1 / self.scale
        return Phases([fmpq(i == 0) for i in each], [[rate * ((j == i + 1) - (j == i)) for j in each] for i in each])

    def cdf(self, x: fmpq) -> Real:
        return lower_gamma(self.shape, x / self.scale)

    def survival(self, x: fmpq) -> Real:
        return upper_gamma(self.shape, x / self.scale)

    def mean(self) -> Real:
        return self.shape * self.scale

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() * lower_gamma(self.shape + 1, x / self.scale)

    def mean_above(self, x: fmpq) -> Real:
        return self.mean() * upper_gamma(self.shape + 1, x / self.scale)

    def log_density(self, x: arb_series) -> arb_series:
        z = x / ball(self.scale)
        return z.log() * ball(self.shape - 1) - z - ball(self.shape).lgamma() - ball(self.scale).log()

    def ray_mass(self, angle: arb) -> arb:
        return angle.cos() ** ball(-self.shape)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        whole = running_product(ONE, lambda n: self.scale * (self.shape + n - 1), size)
        return [m * upper_gamma(self.shape + n, t / self.scale) if t else m for n, m in enumerate(whole)]

    def mgf_ceiling(self, t: arb) -> arb:
        return (1 - t * self.scale) ** arb(-self.shape) if t * self.scale < 1 else arb.nan()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        shape, scale = to_mpf(mp, self.shape), to_mpf(mp, self.scale)
        part = gamma_between(mp, shape + n, low / scale, high / scale)
        return None if part is None else scale**n * part / mp.gamma(shape)


@dataclass(frozen=True)
class Exponential(Analytic):
    title = "Exponential"
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(scale=self.scale)

    @property
    def density_at_zero(self) -> Real:
        return 1 / self.scale

    @property
    def phases(self) -> Phases | None:
        return Gamma(ONE, self.scale).phases

    def cdf(self, x: fmpq) -> Real:
        return -ball(-x / self.scale).expm1()

    def survival(self, x: fmpq) -> Real:
        return exp(-x / self.scale)

    def mean(self) -> Real:
        return self.scale

    def mean_below(self, x: fmpq) -> Real:
        return self.scale * lower_gamma(fmpq(2), x / self.scale)

    def mean_above(self, x: fmpq) -> Real:
        return (x + self.scale) * self.survival(x)

    def log_density(self, x: arb_series) -> arb_series:
        return -x / ball(self.scale) - ball(self.scale).log()

    def ray_mass(self, angle: arb) -> arb:
        return 1 / angle.cos()

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        return Gamma(ONE, self.scale).moments_above(t, size)

    def mgf_ceiling(self, t: arb) -> arb:
        return Gamma(ONE, self.scale).mgf_ceiling(t)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        return Gamma(ONE, self.scale).mpmath_moment(mp, n, low, high)


@dataclass(frozen=True)
class Pareto(Analytic):
    """P(X > x) = (scale / (x + scale))^shape: the second kind, which starts at 0."""

    title = "Pareto"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    @property
    def density_at_zero(self) -> Real:
        return self.shape / self.scale

    def cdf(self, x: fmpq) -> Real:
        return 1 - self.survival(x)

    def survival(self, x: fmpq) -> Real:
        return power(self.scale / (x + self.scale), self.shape)

    @property
    def has_mean(self) -> bool:
        return self.shape > 1

    def mean_below(self, x: fmpq) -> Real:
        if self.shape == 1:
            return self.scale * log(1 + x / self.scale) - x * self.survival(x)
        return (self.scale - (self.shape * x + self.scale) * self.survival(x)) / (self.shape - 1)

    def mean_above(self, x: fmpq) -> Real:
        return (self.shape * x + self.scale) * self.survival(x) / (self.shape - 1)

    def log_density(self, x: arb_series) -> arb_series:
        return ball(self.shape / self.scale).log() - (1 + x / ball(self.scale)).log() * ball(self.shape + 1)

    def ray_mass(self, angle: arb) -> arb:
        return (angle / 2).cos() ** ball(-self.shape - 1)  # |1 + z| >= (1 + |z|) cos(arg z / 2)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        """Return the finite E[X^n; X > t], using that X - t, given X > t, is again Pareto."""
        shape, scale = self.shape, self.scale + t
        excess = running_product(self.survival(t), lambda n: n * scale / (shape - n), orders_below(shape, size))
        return moved_moments(excess, t)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf:
        """Expand x^n in powers of y = 1 + x / scale, whose density is shape y^(-shape - 1)."""
        scale = to_mpf(mp, self.scale)
        a, b = 1 + low / scale, 1 + high / scale
        powers = (to_mpf(mp, i - self.shape) for i in range(n + 1))
        integrals = [(b**p - a**p) / p if p else mp.log(b / a) for p in powers]
        return (
            to_mpf(mp, self.shape) * scale**n * mp.fdot(integrals, [(-1) ** (n - i) * comb(n, i) for i in range(n + 1)])
        )

    def _moment_between(self, low: fmpq, high: fmpq, n: int) -> Real:
        a, b = (1 + x / self.scale for x in (low, high))
        exponents = (i - self.shape for i in range(n + 1))
        integrals = (log(b / a) if p == 0 else (power(b, p) - power(a, p)) / p for p in exponents)
        return (
            self.shape
            * self.scale**n
            * sum(((-1) ** (n - i) * comb(n, i) * part for i, part in enumerate(integrals)), ZERO)
        )


@dataclass(frozen=True)
class Weibull(Analytic):
    """P(X > x) = exp(-(x / scale)^shape)."""

    title = "Weibull"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    def _hazard(self, x: fmpq) -> arb:
        return ball(power(x / self.scale, self.shape))

    @property
    def density_at_zero(self) -> Real | None:
        return power_law_at_zero(self.shape, self.scale)

    def cdf(self, x: fmpq) -> Real:
        return -(-self._hazard(x)).expm1()

    def survival(self, x: fmpq) -> Real:
        return exp(-self._hazard(x))

    def mean(self) -> Real:
        return self.scale * ball(1 + 1 / self.shape).gamma()

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() * lower_gamma(1 + 1 / self.shape, self._hazard(x))

    def mean_above(self, x: fmpq) -> Real:
        return self.mean() * upper_gamma(1 + 1 / self.shape, self._hazard(x))

    def log_density(self, x: arb_series) -> arb_series:
        logarithm = (x / ball(self.scale)).log()
        hazard = (logarithm * ball(self.shape)).exp()
        return ball(self.shape / self.scale).log() + logarithm * ball(self.shape - 1) - hazard

    def ray_mass(self, angle: arb) -> arb:
        return 1 / (angle * self.shape).cos() if angle * self.shape < 1.5 else arb.nan()

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        hazard, orders = self._hazard(t), [ball(1 + n / self.shape) for n in range(size)]
        return [self.scale**n * (hazard.gamma_upper(s) if t else s.gamma()) for n, s in enumerate(orders)]

    def mgf_ceiling(self, t: arb) -> arb:
        if self.shape <= 1:
            return Exponential(self.scale).mgf_ceiling(t) if self.shape == 1 else arb.nan()
        # The hazard lies above its tangent of slope t + 1 / scale, so P(X > x) <= exp(c - (t + 1 / scale) x).
        c = (self.shape - 1) * ((t * self.scale + 1) / self.shape) ** arb(self.shape / (self.shape - 1))
        return 1 + t * self.scale * c.exp()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        shape, scale = to_mpf(mp, self.shape), to_mpf(mp, self.scale)
        part = gamma_between(mp, 1 + n / shape, (low / scale) ** shape, (high / scale) ** shape)
        return None if part is None else scale**n * part


@dataclass(frozen=True)
class Levy(Law):
    """P(X <= x) = erfc(sqrt(scale / (2 x))). The mean is infinite."""

    title = "Levy"
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(scale=self.scale)

    @property
    def density_at_zero(self) -> Real:
        return ZERO

    def cdf(self, x: fmpq) -> Real:
        return ball(self.scale / (2 * x)).sqrt().erfc()

    def survival(self, x: fmpq) -> Real:
        return ball(self.scale / (2 * x)).sqrt().erf()

    @property
    def has_mean(self) -> bool:
        return False

    def mean_below(self, x: fmpq) -> Real:
        return (2 * self.scale * x / arb.pi()).sqrt() * exp(-self.scale / (2 * x)) - self.scale * self.cdf(x)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        return [self.survival(t) if t else ONE]

    def cell_averages(self, first: fmpq, step: fmpq, count: int, *, upper: bool) -> list[Real]:
        return averages_from_shortfall(self, first, step, count, upper=upper)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        """Return the partial moment, using that scale / (2 X) is a gamma variable of shape 1/2."""
        half = to_mpf(mp, self.scale / 2)
        part = gamma_between(mp, 0.5 - n * mp.one, half / high, half / low if low else mp.inf)
        return None if part is None else half**n * part / mp.sqrt(mp.pi)
