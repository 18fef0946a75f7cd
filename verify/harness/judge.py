"""The one judge of a value against its truth. Every command and assertion takes its verdict on a point from here."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.arithmetic.base import magnitude

_SUBNORMAL_DECADES = 17
_DIGIT_MARGIN = 1e-9  # for the rounding of a logarithm
UNLIMITED = (-math.inf, math.inf)


class Point(NamedTuple):
    """The verdict on one value. `docs/reference/metrics.md` defines the statuses."""

    error: arb
    """The relative error, or 0 if the reference cannot tell it from 0."""
    digits: int
    status: str
    counts: bool
    """Whether the point counts for or against the values."""


def judge(value: arb, truth: arb | None, capacity: int, span: tuple[float, float]) -> Point:
    """Judge a value from an arithmetic that holds `capacity` digits, and whose normal range has the log10 `span`.

    `truth` is None if the reference is unresolved.
    """
    if truth is None:
        return Point(arb.nan(), 0, "unresolved", False)
    error = relative_error(value, truth)
    digits = significant_digits(error, capacity)
    error = error if error > 0 or not error.is_finite() else arb(0)
    true_size = magnitude(truth)
    if math.isinf(true_size):
        return Point(error, digits, "zero" if true_size < 0 else "infinite", True)
    if span[0] <= true_size <= span[1]:
        return Point(error, digits, "ok" if value.is_finite() else "lost", True)
    # Underflow and overflow are fair answers, each at its own end of the range. Any other answer is a claim.
    size = magnitude(value)
    if value.is_finite() and value != 0 and not span[0] - _SUBNORMAL_DECADES < size <= span[1]:
        return Point(error, digits, "ok", True)  # from a wider arithmetic than was assumed
    fair = size < span[0] + 1 if true_size < span[0] else size == math.inf and value * truth.mid().sgn() > 0
    return Point(error, digits, "out-of-range", not fair)


@dataclass(frozen=True)
class Judged:
    """The verdicts on a sequence of values."""

    errors: list[arb]
    digits: Vector
    status: Vector
    counted: Vector

    @classmethod
    def of(
        cls, values: Iterable[arb], truths: Iterable[arb | None], capacity: int, span: tuple[float, float]
    ) -> "Judged":
        """Return what `judge` says of each. Points whose truth and error both fit a float are judged all at once."""
        own, true, unknown, zero = list(values), list(truths), arb.nan(), arb(0)
        known = [unknown if truth is None else truth for truth in true]
        errors = [abs((value - truth) / truth) for value, truth in zip(own, known, strict=True)]
        sizes, ceilings = _plain_magnitudes(known), _plain_magnitudes(map(arb.abs_upper, errors))
        ordinary = (span[0] + 1 < sizes) & (sizes < span[1] - 1) & ~np.isnan(ceilings)
        digits = np.clip(np.where(ordinary, -ceilings - _DIGIT_MARGIN, 0), 0, capacity).astype(np.int64)
        errors = [error if error > zero else zero for error in errors]
        status, counted = np.full(len(own), "ok", dtype="<U12"), np.full(len(own), True)
        for i in np.flatnonzero(~ordinary).tolist():
            errors[i], digits[i], status[i], counted[i] = judge(own[i], true[i], capacity, span)
        return cls(errors, digits, status, counted)

    def failed(self, min_digits: int) -> Vector:
        return self.counted & (self.digits < min_digits)

    @property
    def worst_digits(self) -> int | None:
        """The least digits of a point that counts, or None if nothing was tested."""
        return int(self.digits[self.counted].min()) if self.counted.any() else None

    def explained(self, points: Vector, status: str, *, excused: bool = False) -> "Judged":
        """Return the verdicts with a status for some points, by a caller who knows why they are off."""
        return replace(self, status=np.where(points, status, self.status), counted=self.counted & ~(points & excused))


def relative_error(value: arb, truth: arb) -> arb:
    """Return an enclosure of |value - truth| / |truth|. Anything but zero is infinitely far from a true zero."""
    if value == truth:
        return arb(0)
    if truth == 0 or not (value.is_finite() and truth.is_finite()):
        return arb.pos_inf()
    return abs((value - truth) / truth)


def significant_digits(error: arb, capacity: int) -> int:
    """Return the largest v from 0 to `capacity` for which the error is surely below 10 ** -v. Definition 21."""
    if not error < 1:
        return 0
    return int(min(capacity, max(0.0, -magnitude(error.abs_upper()) - _DIGIT_MARGIN)))


def magnitudes(balls: Sequence[arb]) -> Floats:
    """Return the `magnitude` of each."""
    sizes = _plain_magnitudes(balls)
    for i in np.flatnonzero(np.isnan(sizes)).tolist():
        sizes[i] = magnitude(balls[i])
    return sizes


def _plain_magnitudes(balls: Iterable[arb]) -> Floats:
    """Return the magnitudes of the midpoints that are well inside a float's range, and nan for the others."""
    near = np.abs(np.fromiter(map(float, balls), np.float64))
    return np.log10(np.where((near > 1e-300) & (near < 1e300), near, math.nan))
