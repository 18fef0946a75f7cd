"""A run's values against the reference, point by point."""

import math
from dataclasses import dataclass

import numpy as np
from flint import arb, ctx

from ...algorithms.arithmetic import Floats, Vector
from ...algorithms.arithmetic.base import magnitude
from .propagation import Propagation
from .reference import Reference
from .trace import Run

_BEYOND_ROUNDING = 1.5  # log10 of the factor by which an error must exceed what rounding explains


@dataclass(frozen=True)
class Accuracy:
    relative_errors: list[arb]
    log_errors: Floats
    digits: Vector
    status: Vector
    beyond_rounding: Vector
    """Where the error is larger than rounding explains."""
    range_damage: Vector
    """Where underflow or overflow, and not rounding, made the error."""
    true_sizes: Floats
    """log10 of the true values' magnitudes."""

    @property
    def judged(self) -> Vector:
        """The points that count for or against the run."""
        return np.isin(self.status, ("ok", "zero", "lost"))


def relative_error(value: arb, truth: arb) -> arb:
    """Return an enclosure of |value - truth| / |truth|. Anything but zero is infinitely far from a true zero."""
    if value == truth:
        return arb(0)
    if truth == 0 or not value.is_finite():
        return arb.pos_inf()
    return abs((value - truth) / truth)


def significant_digits(error: arb, capacity: int) -> int:
    """Return the largest v from 0 to `capacity` for which the error is surely below 10 ** -v. Definition 21."""
    if not error < 1:
        return 0
    return int(min(capacity, max(0.0, -magnitude(error.abs_upper()) - 1e-9)))


def compare(run: Run, reference: Reference, propagation: Propagation) -> Accuracy:
    ar = run.ar
    with ctx.workprec(reference.demand.bits):
        values = [ar.to_ball(value) for value in run.values]
        errors = [relative_error(value, truth) for value, truth in zip(values, reference.balls, strict=True)]
        digits = np.array([significant_digits(error, ar.capacity) for error in errors])
        errors = [error if error > 0 or not error.is_finite() else arb(0) for error in errors]
    log_errors, sizes, true_sizes = (np.array(list(map(magnitude, part))) for part in (errors, values, reference.balls))
    low, high = ar.normal_range
    with np.errstate(invalid="ignore"):
        broken = np.isnan(sizes) | np.isposinf(sizes)
        absolute = np.where(np.isneginf(true_sizes), sizes, log_errors + true_sizes)
        unexplained = absolute > propagation.rounding_error + _BEYOND_ROUNDING
    damage = broken | (run.near_range_end & unexplained & (true_sizes > -math.inf))
    conditions = {
        "unresolved": ~reference.resolved,
        "zero": np.isneginf(true_sizes),
        "out-of-range": (true_sizes < low) | (true_sizes > high),
        "lost": broken | (damage & (sizes < low) & (digits == 0)),
    }
    status = np.select(list(conditions.values()), list(conditions), "ok")
    return Accuracy(
        errors, log_errors, np.where(reference.resolved, digits, 0), status, unexplained, damage, true_sizes
    )
