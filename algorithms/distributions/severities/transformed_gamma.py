"""The transformed gamma family and its inverses, in the parameters of Klugman, Panjer and Willmot, A.3."""

from dataclasses import dataclass, field
from math import prod

from flint import arb, arb_series, fmpq

from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, power
from ..parameters import require_positive, titled
from .analytic import Analytic
from .law import Law
from .special import gamma_between, lower_gamma, orders_below, upper_gamma

_LONGEST_PRODUCT = 64


@dataclass(frozen=True)
class TransformedGamma(Analytic):
    """(X / scale)^exponent is a gamma variable. A negative exponent gives a tail that falls as a power."""

    shape: fmpq
    exponent: fmpq
    scale: fmpq
    text: str = field(compare=False)

    def describe(self) -> str:
        return self.text

    def _share(self, n: int, x: fmpq, *, above: bool) -> Real:
        """Return the share of E[X^n] that lies above x, or else up to it."""
        side = upper_gamma if above == (self.exponent > 0) else lower_gamma
        return side(self.shape + n / self.exponent, power(x / self.scale, self.exponent))

    @property
    def density_at_zero(self) -> Real | None:
        order = self.shape * self.exponent
        if order == 1:
            return self.exponent / self.scale * ball(self.shape).rgamma()
        return ZERO if order > 1 or order < 0 else None

    def survival(self, x: fmpq) -> Real:
        return self._share(0, x, above=True)

    def cdf(self, x: fmpq) -> Real:
        return self._share(0, x, above=False)

    def _finite(self, size: int) -> int:
        return size if self.exponent > 0 else orders_below(-self.shape * self.exponent, size)

    @property
    def has_mean(self) -> bool:
        return self._finite(2) == 2

    def mean(self) -> Real:
        return self.moments(2)[1] if self.has_mean else arb.pos_inf()

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() * self._share(1, x, above=False) if self.has_mean else self._moment_between(ZERO, x, 1)

    def _moment_between(self, low: fmpq, high: fmpq, n: int) -> Real:
        """Only the inverses have infinite moments, so the exponent is negative."""
        order = ball(self.shape + n / self.exponent)
        near, far = (ball(power(x / self.scale, self.exponent)).gamma_upper(order) if x else ZERO for x in (low, high))
        return self.scale**n * (far - near) * ball(self.shape).rgamma()

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        moments = [self.tail(t)]
        for n in range(1, self._finite(size)):
            ratio = _gamma_ratio(self.shape, n / self.exponent)
            moments.append(self.scale**n * ratio * (self._share(n, t, above=True) if t else ONE))
        return moments

    def log_density(self, x: arb_series) -> arb_series:
        logarithm = (x / ball(self.scale)).log() * ball(self.exponent)
        constant = abs(ball(self.exponent)).log() - ball(self.shape).lgamma()
        return constant + logarithm * ball(self.shape) - logarithm.exp() - x.log()

    def ray_mass(self, angle: arb) -> arb:
        turn = abs(angle * self.exponent)
        return turn.cos() ** ball(-self.shape) if turn < 1.5 else arb.nan()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        shape, exponent, scale = (to_mpf(mp, value) for value in (self.shape, self.exponent, self.scale))
        ends = sorted((x / scale) ** exponent if x or exponent > 0 else mp.inf for x in (low, high))
        part = gamma_between(mp, shape + n / exponent, *ends)
        return None if part is None else scale**n * part / mp.gamma(shape)


def _gamma_ratio(shape: fmpq, by: fmpq) -> Real:
    """Return Gamma(shape + by) / Gamma(shape), which is rational if `by` is whole."""
    if isinstance(by, fmpq) and by.q == 1 and abs(by) <= _LONGEST_PRODUCT:
        factors = prod((min(by, ZERO) + shape + j for j in range(abs(int(by.p)))), start=ONE)
        return factors if by > 0 else 1 / factors
    return (ball(shape + by).lgamma() - ball(shape).lgamma()).exp()


def _member(title: str, gamma_shape: fmpq, exponent: fmpq, /, **own: fmpq) -> Law:
    require_positive(**own)
    return TransformedGamma(gamma_shape, exponent, own["scale"], titled(title, own))


def transformed_gamma(shape1: fmpq, shape2: fmpq, scale: fmpq) -> Law:
    return _member("TransformedGamma", shape1, shape2, shape1=shape1, shape2=shape2, scale=scale)


def inverse_transformed_gamma(shape1: fmpq, shape2: fmpq, scale: fmpq) -> Law:
    return _member("InverseTransformedGamma", shape1, -shape2, shape1=shape1, shape2=shape2, scale=scale)


def inverse_gamma(shape: fmpq, scale: fmpq) -> Law:
    return _member("InverseGamma", shape, -ONE, shape=shape, scale=scale)


def inverse_weibull(shape: fmpq, scale: fmpq) -> Law:
    return _member("InverseWeibull", ONE, -shape, shape=shape, scale=scale)


def inverse_exponential(scale: fmpq) -> Law:
    return _member("InverseExponential", ONE, -ONE, scale=scale)
