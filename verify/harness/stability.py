"""Stability, and the first failure with its cause. `docs/reference/metrics.md` states the rules."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.arithmetic.base import LOG10_2

from .accuracy import Accuracy
from .judge import Judged
from .propagation import Propagation, log_roundoff
from .reference import Reference
from .run import Run, log_sum

Stability: TypeAlias = Literal["strongly stable", "stable", "unstable", "unknown"]

UNSTABLE_GROWTH = 100
WRONG_FORMULA, LEAKED_FLOAT = "wrong formula", "leaked float"
_START_DECADES = 4
_FLOAT64_DECADES = 53 * LOG10_2


class Failure(NamedTuple):
    position: int
    cause: str


def error_growth(run: Run, propagation: Propagation, reference: Reference, accuracy: Accuracy) -> Floats:
    """Return log10 of the propagated relative error at each point, over the linear growth that (26) allows."""
    scale = accuracy.true_sizes
    signs = {ball > 0 for ball in reference.balls if ball > 0 or ball < 0}
    if len(signs) > 1:
        # An oscillating solution passes near zero without any error having grown, so judge by its neighbours there.
        padded = np.pad(scale, 1, constant_values=math.inf)
        scale = np.maximum(scale, np.minimum(padded[:-2], padded[2:]))
    with np.errstate(invalid="ignore"):
        relative, allowed = propagation.response - scale, _linear_growth(run)
        if run.account and run.account.short_start and np.isfinite(start := relative[run.steps.argmin()]):
            # Our own methods are handed their start rounded once. A user's exp(-lambda) carries lambda roundoffs.
            allowed = log_sum(allowed, np.full_like(allowed, min(start, _START_DECADES)))
        return np.where(np.isneginf(propagation.response), -math.inf, relative - allowed)


def _linear_growth(run: Run) -> Floats:
    """Return log10 of the roundoffs that (26) allows at each point."""
    return np.log10(run.steps - 1.0 + float(run.initial_roundings))


def unseen_errors(run: Run, accuracy: Accuracy) -> Vector:
    """Return where the measured error is beyond both linear growth and all that the error paths found."""
    if run.method.approximation:
        return np.zeros(len(run.values), dtype=np.bool_)
    with np.errstate(invalid="ignore"):
        excess = accuracy.log_errors - _linear_growth(run) - log_roundoff(run.ar)
    measured = np.isin(accuracy.points.status, ("ok", "zero")) & ~accuracy.range_damage
    unseen: Vector = measured & accuracy.beyond_rounding & (excess > math.log10(UNSTABLE_GROWTH))
    return unseen


def stability_of(run: Run, propagation: Propagation, accuracy: Accuracy, growth: Floats) -> Stability:
    """Return what was observed. A kind verdict is withheld if nothing was, or if the measured error contradicts it."""
    if run.account and run.account.unmeasured:
        return "unknown"
    observed = _observed_stability(run, propagation, growth)
    if observed != "unstable" and (not run.observed or unseen_errors(run, accuracy).any()):
        return "unknown"
    return observed


def _observed_stability(run: Run, propagation: Propagation, growth: Floats) -> Stability:
    # A user's recursion need not be linear, and one that squares its errors adds no terms of opposite sign.
    if not propagation.mixed_signs and not (run.account and (growth > math.log10(UNSTABLE_GROWTH)).any()):
        return "strongly stable"
    # A theorem on the long run is believed unless, on these points, float64 would lose every digit.
    known = run.method.known_stability(run.problem)
    if known == "unstable" or (known and (growth + _linear_growth(run) < _FLOAT64_DECADES).all()):
        return known
    return "stable" if (growth <= math.log10(UNSTABLE_GROWTH)).all() else "unstable"


def propagation_index(run: Run, accuracy: Accuracy) -> float | None:
    """Return log10 of (27) over the points whose true value is in range and not zero."""
    counted = np.isin(accuracy.points.status, ("ok", "lost"))
    if not counted.any():
        return None
    worst = float((accuracy.log_errors - np.log10(run.steps))[counted].max())
    return worst if math.isinf(worst) else worst - log_roundoff(run.ar)


def first_failed(run: Run, points: Judged, min_digits: int) -> int | None:
    """Return the position of the first point that fails, in the order of computation."""
    failed = np.flatnonzero(points.failed(min_digits))
    return int(failed[np.argmin(run.steps[failed])]) if len(failed) else None


def first_failure(run: Run, accuracy: Accuracy, growth: Floats, min_digits: int) -> Failure | None:
    position = first_failed(run, accuracy.points, min_digits)
    return None if position is None else Failure(position, _cause(run, accuracy, growth, position))


def _cause(run: Run, accuracy: Accuracy, growth: Floats, position: int) -> str:
    if run.method.approximation and accuracy.beyond_rounding[position] and accuracy.points.status[position] != "lost":
        return run.method.approximation
    if accuracy.range_damage[position]:
        sizes = run.ar.magnitudes(run.values)[run.steps <= run.steps[position]]
        return "underflow" if (sizes < math.inf).all() else "overflow"
    if run.account and run.account.unmeasured:
        return "unknown"
    if unseen_errors(run, accuracy)[position] and not growth[position] > math.log10(UNSTABLE_GROWTH):
        return "unknown"
    if run.inflation[position] > math.log10(UNSTABLE_GROWTH):  # in this one step, as at a zero of the solution
        return "cancellation"
    cancelled = (run.inflation[run.steps <= run.steps[position]] != 0).any() or not run.recursions
    cancelled = cancelled or growth[position] > math.log10(UNSTABLE_GROWTH)  # as inside a coefficient
    if run.account and not run.mixed_signs and growth[position] > math.log10(UNSTABLE_GROWTH):
        return "amplification"
    return "cancellation" if run.mixed_signs and cancelled and not growth[position] <= 0 else "accumulation"


def within_linear_growth(run: Run, log_error: float) -> bool:
    """Whether a run's worst error, of this log10, is one that a strongly stable method may make."""
    return bool(log_error <= _linear_growth(run).max() + log_roundoff(run.ar) + math.log10(UNSTABLE_GROWTH))
