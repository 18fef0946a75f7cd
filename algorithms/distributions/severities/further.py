"""Further continuous claim sizes, in the parameters of Klugman, Panjer and Willmot."""

from dataclasses import dataclass
from itertools import pairwise

from flint import arb, arb_series, fmpq

from ...numbers.flint_state import series_terms
from ...numbers.literals import spelled
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, exp, power, running_product
from ..parameters import require_positive
from .analytic import Analytic
from .law import Law, averages_from_shortfall
from .special import gamma_between, lower_gamma, normal_tail, orders_below, power_law_at_zero, upper_gamma


def _beta(a: Real, b: Real) -> arb:
    return (ball(a).lgamma() + ball(b).lgamma() - ball(a + b).lgamma()).exp()


def _beta_share(a: Real, b: Real, z: Real, rest: Real) -> arb:
    """Return the regularised incomplete beta function at z = 1 - `rest`, from the side on which its series is short."""
    if z * (a + b + 2) < a + 1:
        return ball(z).beta_lower(ball(a), ball(b), regularized=1)
    return 1 - ball(rest).beta_lower(ball(b), ball(a), regularized=1)


@dataclass(frozen=True)
class Burr(Analytic):
    """P(X > x) = (1 + (x / scale)^shape2)^-shape1."""

    title = "Burr"
    shape1: fmpq
    shape2: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape1=self.shape1, shape2=self.shape2, scale=self.scale)

    def _odds(self, x: fmpq) -> Real:
        return power(x / self.scale, self.shape2)

    @property
    def density_at_zero(self) -> Real | None:
        return power_law_at_zero(self.shape2, self.scale / self.shape1)

    def survival(self, x: fmpq) -> Real:
        return power(1 + self._odds(x), -self.shape1)

    def cdf(self, x: fmpq) -> Real:
        tail = self.survival(x)
        return 1 - tail if isinstance(tail, fmpq) else -(-self.shape1 * ball(self._odds(x)).log1p()).expm1()

    @property
    def has_mean(self) -> bool:
        return not self.shape1 * self.shape2 <= 1

    def mean(self) -> Real:
        return self.moments(2)[1] if self.has_mean else arb.pos_inf()

    def mean_below(self, x: fmpq) -> Real:
        a, b, odds = 1 + 1 / self.shape2, self.shape1 - 1 / self.shape2, self._odds(x)
        if self.has_mean:
            return self.mean() * _beta_share(a, b, odds / (1 + odds), 1 / (1 + odds))
        closed = self.scale * self.shape1 * ball(odds / (1 + odds)).beta_lower(ball(a), ball(b))
        return closed if closed.is_finite() else super().mean_below(x)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        odds, moments = self._odds(t) if t else ZERO, [self.tail(t)]
        for n in range(1, orders_below(self.shape1 * self.shape2, size)):
            a, b = self.shape1 - n / self.shape2, 1 + n / self.shape2
            share = _beta_share(a, b, 1 / (1 + odds), odds / (1 + odds)) if t else ONE
            moments.append(self.scale**n * self.shape1 * _beta(a, b) * share)
        return moments

    def log_density(self, x: arb_series) -> arb_series:
        logarithm = (x / ball(self.scale)).log() * ball(self.shape2)
        constant = ball(self.shape1 * self.shape2).log()
        return constant + logarithm - x.log() - (1 + logarithm.exp()).log() * ball(self.shape1 + 1)

    def ray_mass(self, angle: arb) -> arb:
        turn = angle * self.shape2  # |1 + w| >= (1 + |w|) cos(arg w / 2)
        return (turn / 2).cos() ** ball(-self.shape1 - 1) if turn < 3 else arb.nan()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        alpha, gamma, scale = (to_mpf(mp, value) for value in (self.shape1, self.shape2, self.scale))
        if not alpha * gamma > n:
            return None
        near, far = (1 / (1 + (x / scale) ** gamma) for x in (low, high))
        with mp.extradps(mp.dps):
            return scale**n * alpha * mp.betainc(alpha - n / gamma, 1 + n / gamma, far, near) if far < 0.999 else None


def loglogistic(shape: fmpq, scale: fmpq) -> Law:
    require_positive(shape=shape)
    return _LogLogistic(ONE, shape, scale)


class _LogLogistic(Burr):
    def describe(self) -> str:
        return f"Loglogistic(shape = {spelled(self.shape2)}, scale = {spelled(self.scale)})"


@dataclass(frozen=True)
class InverseGamma(Analytic):
    """scale / X is a gamma variable."""

    title = "InverseGamma"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    @property
    def density_at_zero(self) -> Real:
        return ZERO

    def survival(self, x: fmpq) -> Real:
        return lower_gamma(self.shape, self.scale / x)

    def cdf(self, x: fmpq) -> Real:
        return upper_gamma(self.shape, self.scale / x)

    @property
    def has_mean(self) -> bool:
        return not self.shape <= 1

    def mean(self) -> Real:
        return self.scale / (self.shape - 1) if self.has_mean else arb.pos_inf()

    def mean_below(self, x: fmpq) -> Real:
        return self._moment_between(ZERO, x, 1)

    def _moment_between(self, low: fmpq, high: fmpq, n: int) -> Real:
        near, far = (ball(self.scale / x).gamma_upper(ball(self.shape - n)) if x else ZERO for x in (low, high))
        return self.scale**n * (far - near) * ball(self.shape).rgamma()

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        whole = running_product(ONE, lambda n: self.scale / (self.shape - n), orders_below(self.shape, size))
        return [m * lower_gamma(self.shape - n, self.scale / t) if t else m for n, m in enumerate(whole)]

    def log_density(self, x: arb_series) -> arb_series:
        z = ball(self.scale) / x
        return z.log() * ball(self.shape) - z - x.log() - ball(self.shape).lgamma()

    def ray_mass(self, angle: arb) -> arb:
        return angle.cos() ** ball(-self.shape)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        shape, scale = to_mpf(mp, self.shape), to_mpf(mp, self.scale)
        part = gamma_between(mp, shape - n, scale / high, scale / low if low else mp.inf)
        return None if part is None else scale**n * part / mp.gamma(shape)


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
        return _beta_share(b, a, 1 - z, z) if above else _beta_share(a, b, z, 1 - z)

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
            return product / (_beta(self.shape1, self.shape2) * self.scale)

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        a, b, scale = (to_mpf(mp, value) for value in (self.shape1, self.shape2, self.scale))
        if a + b > 1000:
            return None
        low, high = (min(x / scale, mp.one) for x in (low, high))
        with mp.extradps(mp.dps):
            part = mp.betainc(a + n, b, low, high) if low < a / (a + b) else mp.betainc(b, a + n, 1 - high, 1 - low)
        return scale**n * part / mp.beta(a, b)
