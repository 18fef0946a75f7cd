"""The transformed beta family and its named members, in the parameters of Klugman, Panjer and Willmot, A.2."""

from dataclasses import dataclass, field

from flint import arb, arb_series, fmpq

from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, power
from ..parameters import require_positive, titled
from .analytic import Analytic
from .law import Law
from .special import beta_function, beta_share, orders_below


@dataclass(frozen=True)
class TransformedBeta(Analytic):
    """With v = (X / scale)^shape2, v / (1 + v) is a beta variable of the shapes shape3 and shape1."""

    shape1: fmpq
    shape2: fmpq
    shape3: fmpq
    scale: fmpq
    text: str = field(compare=False)

    def describe(self) -> str:
        return self.text

    def _odds(self, x: fmpq) -> Real:
        return power(x / self.scale, self.shape2)

    def _norm(self) -> Real:
        if self.shape1 == 1 or self.shape3 == 1:
            return self.shape1 * self.shape3
        return 1 / beta_function(self.shape1, self.shape3)

    @property
    def density_at_zero(self) -> Real | None:
        order = self.shape2 * self.shape3
        return self.shape2 * self._norm() / self.scale if order == 1 else ZERO if order > 1 else None

    def survival(self, x: fmpq) -> Real:
        odds = self._odds(x)
        if self.shape3 == 1:
            return power(1 + odds, -self.shape1)
        if self.shape1 == 1:
            return _one_less_power(1 / odds, self.shape3)
        return beta_share(self.shape1, self.shape3, 1 / (1 + odds), odds / (1 + odds))

    def cdf(self, x: fmpq) -> Real:
        odds = self._odds(x)
        if self.shape3 == 1:
            return _one_less_power(odds, self.shape1)
        if self.shape1 == 1:
            return power(odds / (1 + odds), self.shape3)
        return beta_share(self.shape3, self.shape1, odds / (1 + odds), 1 / (1 + odds))

    @property
    def has_mean(self) -> bool:
        return not self.shape1 * self.shape2 <= 1

    def mean(self) -> Real:
        return self.moments(2)[1] if self.has_mean else arb.pos_inf()

    def mean_below(self, x: fmpq) -> Real:
        if not self.has_mean:
            return self._moment_between(ZERO, x, 1)
        odds = self._odds(x)
        return self.mean() * beta_share(*self._shapes(1), odds / (1 + odds), 1 / (1 + odds))

    def _shapes(self, n: int) -> tuple[fmpq, fmpq]:
        """Return those of the beta variable, once the law is weighted by x^n."""
        return self.shape3 + n / self.shape2, self.shape1 - n / self.shape2

    def _moment_between(self, low: fmpq, high: fmpq, n: int) -> Real:
        a, b = map(ball, self._shapes(n))
        near, far = (ball((v := self._odds(x)) / (1 + v)).beta_lower(a, b) if x else arb(0) for x in (low, high))
        closed = self.scale**n * self._norm() * (far - near)
        return closed if closed.is_finite() else super()._moment_between(low, high, n)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        odds, moments = self._odds(t) if t else ZERO, [self.tail(t)]
        for n in range(1, orders_below(self.shape1 * self.shape2, size)):
            b, a = self._shapes(n)
            share = beta_share(a, b, 1 / (1 + odds), odds / (1 + odds)) if t else ONE
            moments.append(self.scale**n * self._norm() * beta_function(a, b) * share)
        return moments

    def log_density(self, x: arb_series) -> arb_series:
        logarithm = (x / ball(self.scale)).log() * ball(self.shape2)
        rising = ball(self.shape2 * self._norm()).log() + logarithm * ball(self.shape3) - x.log()
        return rising - (1 + logarithm.exp()).log() * ball(self.shape1 + self.shape3)

    def ray_mass(self, angle: arb) -> arb:
        turn = angle * self.shape2  # |1 + w| >= (1 + |w|) cos(arg w / 2)
        return (turn / 2).cos() ** ball(-self.shape1 - self.shape3) if turn < 3 else arb.nan()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        alpha, gamma, tau, scale = (to_mpf(mp, value) for value in (self.shape1, self.shape2, self.shape3, self.scale))
        if not alpha * gamma > n or tau > 1000:
            return None
        with mp.extradps(mp.dps):
            near, far = (1 / (1 + (x / scale) ** gamma) for x in (low, high))
            if far >= 0.999:
                return None
            return scale**n * mp.betainc(alpha - n / gamma, tau + n / gamma, far, near) / mp.beta(alpha, tau)


def _one_less_power(w: Real, shape: fmpq) -> Real:
    """Return 1 - (1 + w)^-shape, without cancellation."""
    rest = power(1 + w, -shape)
    return 1 - rest if isinstance(rest, fmpq) else -(-shape * ball(w).log1p()).expm1()


def _member(title: str, shapes: tuple[fmpq, fmpq, fmpq], **own: fmpq) -> Law:
    require_positive(**own)
    return TransformedBeta(*shapes, own["scale"], titled(title, own))


def transformed_beta(shape1: fmpq, shape2: fmpq, shape3: fmpq, scale: fmpq) -> Law:
    return _member(
        "TransformedBeta", (shape1, shape2, shape3), shape1=shape1, shape2=shape2, shape3=shape3, scale=scale
    )


def burr(shape1: fmpq, shape2: fmpq, scale: fmpq) -> Law:
    """P(X > x) = (1 + (x / scale)^shape2)^-shape1."""
    return _member("Burr", (shape1, shape2, ONE), shape1=shape1, shape2=shape2, scale=scale)


def inverse_burr(shape1: fmpq, shape2: fmpq, scale: fmpq) -> Law:
    """P(X <= x) = (1 + (scale / x)^shape2)^-shape1."""
    return _member("InverseBurr", (ONE, shape2, shape1), shape1=shape1, shape2=shape2, scale=scale)


def beta_prime(shape1: fmpq, shape2: fmpq, scale: fmpq) -> Law:
    """Klugman's generalized Pareto law, whose tail falls as x^-shape1."""
    return _member("GeneralizedPareto", (shape1, ONE, shape2), shape1=shape1, shape2=shape2, scale=scale)


def loglogistic(shape: fmpq, scale: fmpq) -> Law:
    return _member("Loglogistic", (ONE, shape, ONE), shape=shape, scale=scale)


def paralogistic(shape: fmpq, scale: fmpq) -> Law:
    return _member("Paralogistic", (shape, shape, ONE), shape=shape, scale=scale)


def inverse_paralogistic(shape: fmpq, scale: fmpq) -> Law:
    return _member("InverseParalogistic", (ONE, shape, shape), shape=shape, scale=scale)


def inverse_pareto(shape: fmpq, scale: fmpq) -> Law:
    return _member("InversePareto", (ONE, ONE, shape), shape=shape, scale=scale)
