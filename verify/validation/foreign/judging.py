"""Each given value against the reference: right, right as far as it was printed, or wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from ....algorithms.arithmetic import Floats, Vector
from ....algorithms.arithmetic.base import LOG10_2, magnitude
from ...harness.accuracy import relative_error, significant_digits
from ...harness.trace import log_sum
from ...reports.sections import JUDGED
from .given import Given

_SLACK = 1e-9  # for the rounding of the logarithms themselves, at an exact tie
_SUBNORMAL_DECADES = 17


class Logs(NamedTuple):
    """Numbers of any size as signs and log10 of magnitudes."""

    signs: Floats
    sizes: Floats

    @classmethod
    def of(cls, balls: Sequence[arb]) -> "Logs":
        sizes = np.array([magnitude(ball) for ball in balls], dtype=np.float64)
        return cls(np.array([-1.0 if ball.mid() < 0 else 1.0 for ball in balls]) * ~np.isneginf(sizes), sizes)

    def at(self, chosen: Vector) -> "Logs":
        return Logs(self.signs[chosen], self.sizes[chosen])

    def over(self, size: float | Floats) -> Floats:
        """Return the numbers in units of 10 ** size."""
        with np.errstate(all="ignore"):
            return np.where(self.signs == 0, 0.0, self.signs * 10 ** (self.sizes - size))


@dataclass(frozen=True)
class Judgement:
    x: Vector
    values: Logs
    truths: Logs
    errors: Logs
    """value - truth."""
    relative_errors: list[arb]
    digits: Vector
    status: Vector
    wrong: Vector
    allowance: Floats
    """log10 of the absolute error that the printing explains."""
    chopped: bool
    """Whether the printing cut the values off instead of rounding them."""

    @property
    def judged(self) -> Vector:
        return np.isin(self.status, JUDGED)


def judge(
    given: Given, truths: Sequence[arb], resolved: Vector, min_digits: int, capacity: int, span: tuple[float, float]
) -> Judgement:
    """`span` is the normal range of the arithmetic that the other system is taken to use."""
    balls = [arb(format(value, "e")) if value.is_finite() else arb(float(value)) for value in given.values]
    relative = [relative_error(value, truth) for value, truth in zip(balls, truths, strict=True)]
    digits = np.where(resolved, [significant_digits(error, capacity) for error in relative], 0)
    relative = [error if error > 0 or not error.is_finite() else arb(0) for error in relative]
    values, true = Logs.of(balls), Logs.of(truths)
    errors = Logs.of([value - truth for value, truth in zip(balls, truths, strict=True)])
    short, broken = resolved & (digits < min_digits), ~(values.sizes < math.inf)
    # Zero, a subnormal and infinity are fair answers for a value out of range. Anything else is judged.
    low, high = span
    tiny = (values.signs == 0) | ((values.sizes > low - _SUBNORMAL_DECADES) & (values.sizes < low + 1))
    outside = ((true.sizes < low) & (true.signs != 0) & tiny) | ((true.sizes > high) & np.isposinf(values.sizes))
    outside &= (digits < capacity) & np.isfinite(true.sizes)
    towards_zero, tolerated = errors.signs * true.signs < 0, true.sizes - min_digits
    last_place = np.where(towards_zero, given.printing.last_place, given.printing.from_below)
    allowance = last_place - LOG10_2
    rounded = errors.sizes <= log_sum(allowance, tolerated) + _SLACK
    cut = errors.sizes < log_sum(np.where(towards_zero, last_place, -math.inf), tolerated)
    # Chopping must explain many values that rounding does not, and nearly all: one low last digit is no format.
    unexplained = short & ~outside & ~rounded
    mended = (unexplained & cut).sum()
    chopped = bool(mended >= max(4, 0.9 * unexplained.sum(), (short & (values.signs != 0)).sum() / 5))
    conditions = {
        "unresolved": ~resolved,
        "infinite": np.isposinf(true.sizes) & (digits > 0),
        "zero": true.signs == 0,
        "out-of-range": outside,
        "rounded": short & ~broken & (cut if chopped else rounded),
        "lost": broken | (values.signs == 0),
    }
    status = np.select(list(conditions.values()), list(conditions), "ok")
    wrong = short & np.isin(status, JUDGED)
    allowance = last_place if chopped else allowance
    return Judgement(np.array(given.x), values, true, errors, relative, digits, status, wrong, allowance, chopped)
