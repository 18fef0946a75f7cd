"""A run's values against the reference, and whether rounding explains their errors."""

import math
from dataclasses import dataclass

import numpy as np

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.numbers.flint_state import working_precision

from .judge import Judged, magnitudes
from .propagation import Propagation
from .reference import Reference
from .run import Run

_BEYOND_ROUNDING = 1.5  # log10 of the factor by which an error must exceed what rounding explains


@dataclass(frozen=True)
class Accuracy:
    points: Judged
    log_errors: Floats
    beyond_rounding: Vector
    """Where the error is larger than rounding explains."""
    range_damage: Vector
    """Where underflow or overflow, and not rounding, made the error."""
    true_sizes: Floats
    """log10 of the true values' magnitudes."""


def judge_run(run: Run, reference: Reference) -> Judged:
    ar = run.ar
    with working_precision(reference.demand.bits):
        return Judged.of(map(ar.to_ball, run.values.tolist()), reference.truths, ar.capacity, ar.normal_range)


def accuracy_of(run: Run, reference: Reference, propagation: Propagation) -> Accuracy:
    points, sizes = judge_run(run, reference), run.ar.magnitudes(run.values)
    log_errors, true_sizes = magnitudes(points.errors), magnitudes(reference.balls)
    with np.errstate(invalid="ignore"):
        broken = np.isnan(sizes) | np.isposinf(sizes)
        absolute = np.where(np.isneginf(true_sizes), sizes, log_errors + true_sizes)
        unexplained = absolute > propagation.rounding_error + _BEYOND_ROUNDING
    damage = broken | (run.near_range_end & unexplained & (true_sizes > -math.inf))
    vanished = damage & (sizes < run.ar.normal_range[0]) & (points.digits == 0) & (points.status == "ok")
    return Accuracy(points.explained(vanished, "lost"), log_errors, unexplained, damage, true_sizes)


def passes(points: Judged, reference: Reference, min_digits: int) -> bool:
    """Whether every point has a reference, some point counts, and none fails."""
    return reference.label != "unresolved" and bool(points.counted.any()) and not points.failed(min_digits).any()
