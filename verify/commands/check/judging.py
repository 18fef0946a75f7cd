"""The judge's verdict on each given value, with an excuse for those that are right as far as they were printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.arithmetic.base import LOG10_2, magnitude

from ...harness.judge import Judged
from ...harness.run import log_sum
from .given import Given

_SLACK = 1e-9  # for the rounding of the logarithms themselves, at an exact tie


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
    points: Judged
    wrong: Vector
    allowance: Floats
    """log10 of the absolute error that the printing explains."""
    chopped: bool
    """Whether the printing cut the values off instead of rounding them."""


def as_ball(value: Decimal) -> arb:
    return arb(format(value, "e")) if value.is_finite() else arb(float(value))


def judge_given(
    given: Given, truths: Sequence[arb], resolved: Vector, min_digits: int, capacity: int, span: tuple[float, float]
) -> Judgement:
    """Judge another system's values. `span` is the normal range of the arithmetic that it is taken to use."""
    balls = list(map(as_ball, given.values))
    points = Judged.of(
        balls, (truth if known else None for truth, known in zip(truths, resolved, strict=True)), capacity, span
    )
    values, true = Logs.of(balls), Logs.of(truths)
    errors = Logs.of([value - truth for value, truth in zip(balls, truths, strict=True)])
    short = points.failed(min_digits)
    towards_zero, tolerated = errors.signs * true.signs < 0, true.sizes - min_digits
    last_place = np.where(towards_zero, given.printing.last_place, given.printing.from_below)
    allowance = last_place - LOG10_2
    rounded = errors.sizes <= log_sum(allowance, tolerated) + _SLACK
    cut = errors.sizes < log_sum(np.where(towards_zero, last_place, -math.inf), tolerated)
    # Chopping must explain many values that rounding does not, and nearly all: one low last digit is no format.
    unexplained = short & ~rounded
    mended = (unexplained & cut).sum()
    least = 4 if (short & ~towards_zero & (errors.signs != 0)).any() else 2  # with no value rounded up, fewer convince
    chopped = bool(mended >= max(least, 0.9 * unexplained.sum(), (short & (values.signs != 0)).sum() / 5))
    excusable = short & np.isin(points.status, ("ok", "out-of-range")) & (values.sizes < math.inf)
    points = points.explained(excusable & (cut if chopped else rounded), "rounded", excused=True)
    points = points.explained((points.status == "ok") & (values.signs == 0), "lost")
    allowance = last_place if chopped else allowance
    return Judgement(np.array(given.x), values, true, errors, points, points.failed(min_digits), allowance, chopped)
