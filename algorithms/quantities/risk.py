"""Risk measures of a pmf on 0, 1, 2, ..., in rationals or balls."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import arb, fmpq

from ..numbers.reals import ZERO, Real


class Quantile(NamedTuple):
    x: int
    certain: bool
    """False if the cdf at x cannot be told from the level, so that the quantile may lie further on."""


def value_at_risk(cdf: Iterable[Real], level: fmpq) -> Quantile | None:
    """Return the first x whose cdf is not surely below the level, or None if the points end first."""
    below = arb(level).lower()  # with which a ball is compared much sooner than with a rational
    for x, mass in enumerate(cdf):
        if not (type(mass) is arb and mass < below) and not mass < level:
            return Quantile(x, mass >= level)
    return None


def tail_value_at_risk(cdf: Sequence[Real], quantile: int, level: fmpq, mean: Real) -> Real:
    """Return VaR + E[max(S - VaR, 0)] / (1 - level).

    The expectation is mean - VaR + E[max(VaR - S, 0)], which covers the whole tail and needs no point past the VaR.
    """
    shortfall = sum(cdf[:quantile], ZERO)
    return quantile + (mean - quantile + shortfall) / (1 - level)


def conditional_tail_expectation(quantile: int, tail_value: Real, level: fmpq, beyond: Real) -> Real:
    """Return E[S | S > VaR] from TVaR. `beyond` is P(S > VaR)."""
    return quantile + (tail_value - quantile) * (1 - level) / beyond


def partial_mean(pmf: Iterable[Real]) -> Real:
    return sum((x * mass for x, mass in enumerate(pmf)), ZERO)
