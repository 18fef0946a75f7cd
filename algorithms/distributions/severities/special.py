"""Special functions and small formulas that several families of claim sizes share."""

from flint import arb, fmpq

from ...numbers.flint_state import current_precision
from ...numbers.mpf import Mpf, Mpmath
from ...numbers.reals import ZERO, Real, ball

_LARGE_SHAPE = 64
_MOST_TERMS = 10**5


def lower_gamma(shape: Real, z: Real) -> arb:
    """Return the regularised function. For a large shape Arb's own is slow, or holds no digit."""
    if shape <= _LARGE_SHAPE:
        return ball(z).gamma_lower(ball(shape), regularized=1)
    return _by_series(shape, ball(z)) if 0 < z < shape else 1 - upper_gamma(shape, z)


def upper_gamma(shape: Real, z: Real) -> arb:
    if shape > _LARGE_SHAPE and 0 < z < shape:
        return 1 - _by_series(shape, ball(z))
    return ball(z).gamma_upper(ball(shape), regularized=1)


def _by_series(shape: Real, z: arb) -> arb:
    """Sum z^n / ((shape + 1) ... (shape + n)). The ratio of its terms falls, so a geometric series bounds the rest."""
    total, term, divisor, negligible = arb(1), arb(1), ball(shape + 1), arb(2) ** -current_precision()
    for _ in range(_MOST_TERMS):
        term *= z / divisor
        total += term
        divisor += 1
        if term < negligible:
            break
    rest = term * z / (divisor - z)
    return (shape * z.log() - z - ball(shape + 1).lgamma()).exp() * (total + rest.union(arb(0)))


def beta_function(a: Real, b: Real) -> arb:
    return (ball(a).lgamma() + ball(b).lgamma() - ball(a + b).lgamma()).exp()


def beta_share(a: Real, b: Real, z: Real, rest: Real) -> arb:
    """Return the regularised incomplete beta function at z = 1 - `rest`, from the side on which its series is short."""
    if z * (a + b + 2) < a + 1:
        return ball(z).beta_lower(ball(a), ball(b), regularized=1)
    return 1 - ball(rest).beta_lower(ball(b), ball(a), regularized=1)


def normal_tail(z: arb) -> arb:
    return (z / ball(2).sqrt()).erfc() / 2


def gamma_between(mp: Mpmath, s: Mpf, low: Mpf, high: Mpf) -> Mpf | None:
    """Return the integral of t^(s - 1) exp(-t) from the nearer tail, or None where mpmath would take too long."""
    if s > 10_000 or (low > 1e100 or (high > 1e100 and high != mp.inf)):
        return None
    if high <= s:
        return mp.gammainc(s, 0, high) - (mp.gammainc(s, 0, low) if low else 0)
    return mp.gammainc(s, low) - (0 if high == mp.inf else mp.gammainc(s, high))


def power_law_at_zero(shape: fmpq, scale: fmpq) -> fmpq | None:
    """Return the limit at 0 of a density that starts as x^(shape - 1) and is exponential for shape 1."""
    return None if shape < 1 else 1 / scale if shape == 1 else ZERO


def orders_below(index: Real, size: int) -> int:
    """Return how many of the orders 0 to size - 1 are not proved to reach a tail index."""
    return sum(1 for n in range(size) if not n >= index)
