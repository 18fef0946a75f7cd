"""Continuous claim sizes on (0, inf). Each tail has a formula of its own, so neither is found as 1 less the other."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from flint import arb, arb_series, fmpq

from ..constants.reals import ONE, ZERO, Real, ball, exp, log, power
from .incomplete import lower_gamma, upper_gamma
from .parameters import Family, require_positive


class Continuous(Family, ABC):
    """Every argument x is positive."""

    @abstractmethod
    def cdf(self, x: fmpq) -> Real: ...

    @abstractmethod
    def survival(self, x: fmpq) -> Real: ...

    @abstractmethod
    def mean_below(self, x: fmpq) -> Real:
        """Return E[X; X <= x]."""

    @property
    @abstractmethod
    def density_at_zero(self) -> fmpq | None:
        """The density's limit at 0, or None if it is infinite."""

    @property
    def has_mean(self) -> bool:
        return True

    def mean_above(self, x: fmpq) -> Real:
        """Return E[X; X > x], if the mean is finite."""
        raise NotImplementedError

    def log_density(self, x: arb_series) -> arb_series:
        """Return the logarithm of the density, if the mean is finite."""
        raise NotImplementedError

    def ray_mass(self, angle: arb) -> arb:
        """Bound the integral of |density| along any ray from 0 within `angle` of the real axis, or return nan."""
        raise NotImplementedError

    def shortfall(self, x: fmpq) -> Real:
        """Return E[max(x - X, 0)]."""
        return x * self.cdf(x) - self.mean_below(x)

    def stop_loss(self, x: fmpq) -> Real:
        """Return E[max(X - x, 0)], if the mean is finite."""
        return self.mean_above(x) - x * self.survival(x)

    def mean(self) -> Real:
        return self.mean_below(ONE) + self.mean_above(ONE) if self.has_mean else arb.pos_inf()


def _normal_tail(z: arb) -> arb:
    return (z / ball(2).sqrt()).erfc() / 2


def _power_law_at_zero(shape: fmpq, scale: fmpq) -> fmpq | None:
    """For a density that starts as x^(shape - 1), and is exponential if the shape is 1."""
    return None if shape < 1 else 1 / scale if shape == 1 else ZERO


@dataclass(frozen=True)
class Lognormal(Continuous):
    title = "Lognormal"
    mu: fmpq
    sigma: fmpq

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma)

    def _score(self, x: fmpq) -> arb:
        return (ball(x).log() - self.mu) / self.sigma

    @property
    def density_at_zero(self) -> fmpq:
        return ZERO

    def cdf(self, x: fmpq) -> Real:
        return _normal_tail(-self._score(x))

    def survival(self, x: fmpq) -> Real:
        return _normal_tail(self._score(x))

    def mean(self) -> Real:
        return exp(self.mu + self.sigma**2 / 2)

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() * _normal_tail(self.sigma - self._score(x))

    def mean_above(self, x: fmpq) -> Real:
        return self.mean() * _normal_tail(self._score(x) - self.sigma)

    def log_density(self, x: arb_series) -> arb_series:
        score = (x.log() - ball(self.mu)) / ball(self.sigma)
        return -score * score / 2 - x.log() - (self.sigma * (2 * arb.pi()).sqrt()).log()

    def ray_mass(self, angle: arb) -> arb:
        return ((angle / self.sigma) ** 2 / 2).exp()


@dataclass(frozen=True)
class Gamma(Continuous):
    title = "Gamma"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    @property
    def density_at_zero(self) -> fmpq | None:
        return _power_law_at_zero(self.shape, self.scale)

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


@dataclass(frozen=True)
class Exponential(Continuous):
    title = "Exponential"
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(scale=self.scale)

    @property
    def density_at_zero(self) -> fmpq:
        return 1 / self.scale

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


@dataclass(frozen=True)
class Pareto(Continuous):
    """P(X > x) = (scale / (x + scale))^shape: the second kind, which starts at 0."""

    title = "Pareto"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    @property
    def density_at_zero(self) -> fmpq:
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


@dataclass(frozen=True)
class Weibull(Continuous):
    """P(X > x) = exp(-(x / scale)^shape)."""

    title = "Weibull"
    shape: fmpq
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    def _hazard(self, x: fmpq) -> arb:
        return ball(power(x / self.scale, self.shape))

    @property
    def density_at_zero(self) -> fmpq | None:
        return _power_law_at_zero(self.shape, self.scale)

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


@dataclass(frozen=True)
class Levy(Continuous):
    """P(X <= x) = erfc(sqrt(scale / (2 x))). The mean is infinite."""

    title = "Levy"
    scale: fmpq

    def __post_init__(self) -> None:
        require_positive(scale=self.scale)

    @property
    def density_at_zero(self) -> fmpq:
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
