"""Stability, and the first failure with its cause. `docs/metrics.md` states the rules."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ...algorithms.arithmetic import Floats, Vector
from .accuracy import Accuracy
from .propagation import Propagation, log_roundoff
from .reference import Reference
from .trace import Run

Stability: TypeAlias = Literal["strongly stable", "stable", "unstable"]

UNSTABLE_GROWTH = 100
_FAR_INSIDE_RANGE = 6  # decades


class Failure(NamedTuple):
    position: int
    cause: str


def growth(run: Run, propagation: Propagation, reference: Reference, accuracy: Accuracy) -> Floats:
    """Return log10 of the propagated relative error at each point, over the linear growth that (26) allows."""
    scale = accuracy.true_sizes
    signs = {ball > 0 for ball in reference.balls if ball > 0 or ball < 0}
    if len(signs) > 1:
        # An oscillating solution passes near zero without any error having grown, so judge by its neighbours there.
        padded = np.pad(scale, 1, constant_values=math.inf)
        scale = np.maximum(scale, np.minimum(padded[:-2], padded[2:]))
    budget = np.log10(run.steps - 1.0 + float(run.method.initial_roundings(run.problem)))
    with np.errstate(invalid="ignore"):
        return np.where(np.isneginf(propagation.response), -math.inf, propagation.response - scale - budget)


def stability(run: Run, propagation: Propagation, growth: Floats) -> Stability:
    if not propagation.mixed_signs:
        return "strongly stable"
    if known := run.method.known_stability(run.problem):
        return known
    return "stable" if (growth <= math.log10(UNSTABLE_GROWTH)).all() else "unstable"


def propagation_index(run: Run, accuracy: Accuracy) -> float | None:
    """Return log10 of (27) over the points whose true value is in range and not zero."""
    counted = np.isin(accuracy.status, ("ok", "lost"))
    if not counted.any():
        return None
    worst = float((accuracy.log_errors - np.log10(run.steps))[counted].max())
    return worst if math.isinf(worst) else worst - log_roundoff(run.ar)


def first_failure(run: Run, accuracy: Accuracy, growth: Floats, min_digits: int) -> Failure | None:
    short = accuracy.digits < min_digits
    failed = np.flatnonzero(short & accuracy.judged)
    if not len(failed):
        failed = np.flatnonzero(short & (accuracy.status == "out-of-range") & _poses_as_ordinary(run))
    if not len(failed):
        return None
    position = int(failed[np.argmin(run.steps[failed])])
    return Failure(position, _cause(run, accuracy, growth, position))


def _poses_as_ordinary(run: Run) -> Vector:
    """Zero and infinity are fair answers for a value out of range. An ordinary number is not."""
    low, high = run.ar.normal_range
    sizes = run.ar.magnitudes(run.values)
    return (sizes > low + _FAR_INSIDE_RANGE) & (sizes < high - _FAR_INSIDE_RANGE)


def _cause(run: Run, accuracy: Accuracy, growth: Floats, position: int) -> str:
    if run.method.approximation and accuracy.beyond_rounding[position] and accuracy.status[position] != "lost":
        return run.method.approximation
    if accuracy.range_damage[position]:
        sizes = run.ar.magnitudes(run.values)[run.steps <= run.steps[position]]
        return "underflow" if (sizes < math.inf).all() else "overflow"
    if run.inflation[position] > math.log10(UNSTABLE_GROWTH):  # in this one step, as at a zero of the solution
        return "cancellation"
    cancelled = (run.inflation[run.steps <= run.steps[position]] != 0).any() or not run.recursions
    cancelled = cancelled or growth[position] > math.log10(UNSTABLE_GROWTH)  # as inside a coefficient
    return "cancellation" if run.mixed_signs and cancelled and not growth[position] <= 0 else "accumulation"
