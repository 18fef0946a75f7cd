"""The inverse Gaussian, normal and beta claim sizes."""

from dataclasses import dataclass
from itertools import pairwise
from math import comb

from flint import arb, arb_series, fmpq

from ...numbers.flint_state import series_terms
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, exp, power, running_product
from ..parameters import require_positive
from .analytic import Analytic
from .law import Law, averages_from_shortfall
from .special import (
    beta_function,
    beta_share,
    gamma_between,
    normal_tail,
    power_law_at_zero,
)


@dataclass(frozen=True)
class InverseGaussian(Analytic):
    """The mean is mu, and the variance mu^3 / shape."""

    title = "InverseGaussian"
    mu: fmpq
    shape: fmpq

    def __post_init__(self) -> None:
        require_positive(mu=self.mu, shape=self.shape)

    def _terms(self, x: fmpq, side: int) -> tuple[arb, arb]:
        root = ball(self.shape / x).sqrt()
        mirrored = exp(2 * self.shape / self.mu) * normal_tail(root * (x / self.mu + 1))
        return normal_tail(side * root * (x / self.mu - 1)), ball(mirrored)

    @property
    def density_at_zero(self) -> Real:
        return ZERO

    def survival(self, x: fmpq) -> Real:
        own, mirrored = self._terms(x, 1)
        return own - mirrored

    def cdf(self, x: fmpq) -> Real:
        return sum(self._terms(x, -1), ZERO)

    def mean(self) -> Real:
        return self.mu

    def mean_below(self, x: fmpq) -> Real:
        own, mirrored = self._terms(x, -1)
        return self.mu * (own - mirrored)

    def mean_above(self, x: fmpq) -> Real:
        return self.mu * sum(self._terms(x, 1), ZERO)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        """Integrate x^n times the density's equation, x^2 f' = (shape / 2 - 3 x / 2 - shape x^2 / (2 mu^2)) f."""
        moments: list[Real] = [self.survival(t), self.mean_above(t)] if t else [ONE, self.mu]
        with series_terms(1):
            density = self.log_density(arb_series([ball(t)]))[0].exp() if t else ZERO
        for n in range(size - 2):
            inner = self.shape * moments[n] + (2 * n + 1) * moments[n + 1] + 2 * t ** (n + 2) * density
            moments.append(self.mu**2 / self.shape * inner)
        return moments[:size]

    def log_density(self, x: arb_series) -> arb_series:
        exponent = (x * ball(1 / self.mu**2) + 1 / x - ball(2 / self.mu)) * ball(self.shape / 2)
        return (self.shape / (2 * arb.pi())).log() / 2 - x.log() * arb(1.5) - exponent

    def ray_mass(self, angle: arb) -> arb:
        return (self.shape / self.mu * (1 - angle.cos())).exp() / angle.cos().sqrt()

    def mgf_ceiling(self, t: arb) -> arb:
        return (self.shape / self.mu * (1 - (1 - 2 * self.mu**2 * t / self.shape).sqrt())).exp()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        """Integrate the density, where the interval is short enough for that to be quick and sure."""
        mu, shape = to_mpf(mp, self.mu), to_mpf(mp, self.shape)

        def exponent(x: Mpf) -> Mpf:
            return shape * (x - mu) ** 2 / (2 * mu**2 * x)

        if not (0 < low < high < 1.5 * low and shape * (high - low) * (1 / mu**2 + 1 / low**2) < 10):
            return None
        scaled = mp.quad(
            lambda t: ((x := low + t * (high - low)) / low) ** (n - 1.5) * mp.exp(exponent(low) - exponent(x)), [0, 1]
        )
        return scaled * (high - low) * low ** (n - 1.5) * mp.exp(-exponent(low)) * mp.sqrt(shape / (2 * mp.pi))


@dataclass(frozen=True)
class PositiveNormal(Analytic):
    """A normal variable, given that it is above 0."""

    title = "Normal"
    mu: fmpq
    sigma: fmpq

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma)

    def chances(self) -> tuple[Real, Real]:
        """Return the probabilities that the variable is below 0, and above."""
        return normal_tail(-self._score(ZERO)), normal_tail(self._score(ZERO))

    def _score(self, x: fmpq) -> arb:
        return ball(x - self.mu) / self.sigma

    def _density(self, x: fmpq) -> arb:
        return (-self._score(x) * self._score(x) / 2).exp() / (self.sigma * (2 * arb.pi()).sqrt() * self.chances()[1])

    @property
    def density_at_zero(self) -> Real:
        return self._density(ZERO)

    def survival(self, x: fmpq) -> Real:
        return normal_tail(self._score(x)) / self.chances()[1]

    def cdf(self, x: fmpq) -> Real:
        below, above = self.chances()
        return (normal_tail(-self._score(x)) - below) / above if self.mu > 0 else 1 - self.survival(x)

    def mean(self) -> Real:
        return self.moments(2)[1]

    def mean_below(self, x: fmpq) -> Real:
        return self.mu * self.cdf(x) + self.sigma**2 * (self._density(ZERO) - self._density(x))

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        """Integrate x^n times the density's equation, sigma^2 f' = (mu - x) f."""
        moments, density = [self.tail(t)], self._density(t)
        for n in range(size - 1):
            moments.append(self.mu * moments[n] + self.sigma**2 * (t**n * density + n * moments[max(n - 1, 0)]))
        return moments

    def log_density(self, x: arb_series) -> arb_series:
        score = (x - ball(self.mu)) / ball(self.sigma)
        return self._density(self.mu).log() - score * score / 2

    def ray_mass(self, angle: arb) -> arb:
        """On a ray, |density| is a multiple of a normal density in |x|, of variance sigma^2 / cos(2 angle)."""
        if not angle < 0.75:
            return arb.nan()
        narrowing, tilt = (2 * angle).cos(), angle.sin() * self.mu / self.sigma
        return (tilt * tilt / (2 * narrowing)).exp() / (narrowing.sqrt() * self.chances()[1])

    def mgf_ceiling(self, t: arb) -> arb:
        return (t * self.mu + (t * self.sigma) ** 2 / 2).exp() / self.chances()[1]

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        """Expand x^n in powers of the score, whose partial moments are incomplete gamma functions."""
        with mp.extradps(mp.dps):
            mu, sigma = to_mpf(mp, self.mu), to_mpf(mp, self.sigma)
            a, b = ((x - mu) / sigma for x in (low, high))
            total = mp.zero
            for sign, near, far in ((1, max(a, 0), b), (-1, max(-b, 0), -a)):
                for i in range(n + 1) if near < far else ():
                    if (part := gamma_between(mp, mp.mpf(i + 1) / 2, near**2 / 2, far**2 / 2)) is None:
                        return None
                    total += comb(n, i) * mu ** (n - i) * (sign * sigma * mp.sqrt(2)) ** i * part
            return total / (2 * mp.sqrt(mp.pi) * mp.ncdf(mu / sigma))


@dataclass(frozen=True)
class Beta(Law):
    """X / scale has a density proportional to t^(shape1 - 1) (1 - t)^(shape2 - 1)."""

    title = "Beta"
    shape1: fmpq
    shape2: fmpq
    scale: fmpq = ONE

    def __post_init__(self) -> None:
        require_positive(shape1=self.shape1, shape2=self.shape2, scale=self.scale)

    @property
    def largest(self) -> fmpq:
        return self.scale

    @property
    def has_mean(self) -> bool:
        return True

    @property
    def density_at_zero(self) -> Real | None:
        return power_law_at_zero(self.shape1, self.scale / self.shape2)

    def _share(self, order: int, x: fmpq, *, above: bool) -> Real:
        """Return the share of E[X^order] that lies above x, or else up to it."""
        a, b, z = self.shape1 + order, self.shape2, min(x / self.scale, ONE)
        if b == 1:
            return 1 - power(z, a) if above else power(z, a)
        if a == 1:
            return power(1 - z, b) if above else 1 - power(1 - z, b)
        if z in (0, 1):
            return 1 - z if above else z
        return beta_share(b, a, 1 - z, z) if above else beta_share(a, b, z, 1 - z)

    def survival(self, x: fmpq) -> Real:
        return self._share(0, x, above=True)

    def cdf(self, x: fmpq) -> Real:
        return self._share(0, x, above=False)

    def mean(self) -> Real:
        return self.scale * self.shape1 / (self.shape1 + self.shape2)

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() * self._share(1, x, above=False)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        a, b = self.shape1, self.shape2
        whole = running_product(ONE, lambda n: self.scale * (a + n - 1) / (a + b + n - 1), size)
        return [moment * self._share(n, t, above=True) for n, moment in enumerate(whole)]

    def cell_averages(self, first: fmpq, step: fmpq, count: int, *, upper: bool) -> list[Real]:
        if not upper:
            return averages_from_shortfall(self, first, step, count, upper=False)
        return [(a - b) / step for a, b in pairwise(self.stop_loss(first + j * step) for j in range(count + 1))]

    def density_series(self, at: arb, step: fmpq, terms: int) -> arb_series:
        with series_terms(terms):
            z, product = arb_series([at / self.scale, ball(step / self.scale)]), arb_series([1])
            for base, shape in ((z, self.shape1), (1 - z, self.shape2)):
                product *= (base.log() * ball(shape - 1)).exp() if shape != 1 else 1
            return product / (beta_function(self.shape1, self.shape2) * self.scale)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        a, b, scale = (to_mpf(mp, value) for value in (self.shape1, self.shape2, self.scale))
        if a + b > 1000:
            return None
        low, high = (min(x / scale, mp.one) for x in (low, high))
        with mp.extradps(mp.dps):
            part = mp.betainc(a + n, b, low, high) if low < a / (a + b) else mp.betainc(b, a + n, 1 - high, 1 - low)
        return scale**n * part / mp.beta(a, b)
