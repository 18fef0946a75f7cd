"""A claim size's survival function and stop-loss transform as constants, accurate however light its tail."""

import math
from collections.abc import Sequence
from itertools import accumulate

from flint import arb, fmpq

from ..arithmetic.base import LOG10_2, magnitude
from ..distributions.severities.base import Severity
from ..kernels.series import padded
from ..numbers import reals
from ..numbers.flint_state import current_precision
from ..numbers.reals import ZERO, Real, compact
from ..quantities.tails.chernoff import Chernoff
from ..quantities.tails.summation import by_subtraction

_FEW_DIGITS = 60  # guard digits cost less than further points, up to about this many


def claim_tails(severity: Severity, size: int) -> tuple[list[Real], list[Real]]:
    """Return P(Y > n) and E[max(Y - n, 0)] for n = 0..size - 1."""
    masses, *rest = _with_remainders(severity, size)
    survival = list(accumulate(masses[:0:-1], _plus, initial=rest[0]))
    stop_loss = list(accumulate(survival[1:], _plus, initial=rest[1]))
    return padded(survival[::-1], size), padded(stop_loss[::-1], size)


def relative_tails(severity: Severity, size: int) -> list[Real]:
    """Return both of those over the mean, one after the other."""
    mean = mean_of(severity)
    return [value / mean for part in claim_tails(severity, size) for value in part]


def _plus(total: Real, term: Real) -> Real:
    return compact(total + term)


def _with_remainders(severity: Severity, size: int) -> tuple[Sequence[Real], Real, Real]:
    """Return at least `size` masses, or all, and the survival function and stop-loss transform at the last of them."""
    if severity.largest is not None and severity.largest < 4 * size + 20_000:
        return severity.masses(severity.largest + 1), ZERO, ZERO
    masses, last = severity.masses(size), size - 1
    if (excess := severity.stop_loss(last)) is not None:
        return masses, severity.survival(last), excess
    end = math.inf
    if masses[-1] > 0 and magnitude(arb(masses[-1])) < -_FEW_DIGITS and not reals.rational_only():
        # Subtracting from 1 would cancel. If the tail is light, go on until what is left is negligible.
        chernoff = Chernoff(severity.pgf_ceiling)
        end = (
            chernoff.reach(magnitude(arb(masses[-1])) - current_precision() * LOG10_2) if chernoff.exists else math.inf
        )
    if end > 4 * size + 20_000:
        survival, excess = by_subtraction(lambda: padded(severity.masses(size), size), lambda: mean_of(severity))
        return masses, survival, excess
    end = max(size, int(end))
    rest = arb(0, chernoff.bound(end))
    return severity.masses(end + 1), rest, rest


def mean_of(severity: Severity) -> Real:
    mean = severity.mean()
    return fmpq(0) if mean is None else mean
