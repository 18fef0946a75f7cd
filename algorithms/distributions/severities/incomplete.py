"""The regularised incomplete gamma functions. For a large shape Arb's lower one is slow, or holds no digit."""

from flint import arb, fmpq

from ...numbers.flint_state import current_precision
from ...numbers.reals import Real, ball

_LARGE_SHAPE = 64
_MOST_TERMS = 10**5


def lower_gamma(shape: fmpq, z: Real) -> arb:
    if shape <= _LARGE_SHAPE:
        return ball(z).gamma_lower(ball(shape), regularized=1)
    return _by_series(shape, ball(z)) if 0 < z < shape else 1 - upper_gamma(shape, z)


def upper_gamma(shape: fmpq, z: Real) -> arb:
    if shape > _LARGE_SHAPE and 0 < z < shape:
        return 1 - _by_series(shape, ball(z))
    return ball(z).gamma_upper(ball(shape), regularized=1)


def _by_series(shape: fmpq, z: arb) -> arb:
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
