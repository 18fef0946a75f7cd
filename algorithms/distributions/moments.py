"""The mean and variance of a compound. Each is an infinite ball if it is infinite, and None if it is unknown."""

from collections.abc import Iterable

from flint import arb, fmpq

from ..errors import InputError
from ..numbers.reals import ZERO, Real, is_zero, power, times
from .counts.base import Count
from .severities.base import Severity
from .severities.law import Law


def compound_mean(count: Count, size: Severity | Law) -> Real | None:
    claims = count.mean()
    return ZERO if is_zero(claims) else multiple(claims, size.mean())


def compound_variance(count: Count, size: Severity | Law) -> Real | None:
    """Return E[N] E[X^2] + (E[N (N - 1)] - E[N]^2) E[X]^2."""
    mean = compound_mean(count, size)
    if mean is None or is_zero(mean) or mean == arb.pos_inf():
        return mean
    try:
        claims, sizes = count.binomial_moments(3), size.moments(3)
    except InputError:  # the family does not know them
        return None
    if len(claims) < 3 or len(sizes) < 3:
        return arb.pos_inf()
    return claims[1] * sizes[2] + (2 * claims[2] - claims[1] * claims[1]) * sizes[1] * sizes[1]


def multiple(factor: Real, moment: Real | None) -> Real | None:
    return None if moment is None else times(factor, moment)


def total_of(terms: Iterable[Real | None]) -> Real | None:
    total: Real = ZERO
    for term in terms:
        if term is None:
            return None
        total += term
    return total


def standard_deviation(variance: Real | None) -> Real | None:
    if variance is None or variance == arb.pos_inf():
        return variance
    return power(variance, fmpq(1, 2)) if variance >= 0 else arb(variance).nonnegative_part().sqrt()
