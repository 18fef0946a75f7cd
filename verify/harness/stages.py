"""Which stage of a pipeline lost the digits."""

import numpy as np
from flint import arb, ctx

from ...algorithms.arithmetic import Ball, Vector
from ...algorithms.arithmetic.base import magnitude
from ...algorithms.errors import InputError
from ...algorithms.methods import reference_method
from ...algorithms.problem import Finding
from .accuracy import Accuracy, relative_error, significant_digits
from .progress import Progress, Reporter
from .reference import Demand
from .trace import Run

_ORDINARY_LOSS = 3  # digits; below this, a second high-precision run is not worth its time
_ATTEMPTS = 3


class _Stages(Reporter):
    def __init__(self, progress: Progress, stage: str) -> None:
        super().__init__(progress, stage)
        self.stages: dict[str, Vector] = {}

    def reached(self, stage: str, values: Vector) -> None:
        self.stages[stage] = values.copy()


def stage_findings(run: Run, accuracy: Accuracy, demand: Demand, progress: Progress) -> list[Finding]:
    """Measure each stage's output against the same stage in balls, and name the one where the digits fall most."""
    if len(run.stages) < 2:
        return []
    held = accuracy.digits[accuracy.judged]
    if not len(held) or (not run.mixed_signs and held.min() >= run.ar.capacity - _ORDINARY_LOSS):
        unmeasured = [{"name": name, "digits": None} for name in run.stages]
        text = f"None of the {len(unmeasured)} stages costs the result over {_ORDINARY_LOSS} digits."
        return [Finding("stages", {"stages": unmeasured, "culprit": None}, text)]
    digits = _stage_digits(run, demand, progress)
    culprit, largest, least = None, 0, run.ar.capacity
    for name, own in digits.items():
        if own is not None and least - own > largest:
            culprit, largest = name, least - own
        least = least if own is None else min(least, own)
    text = "No stage's own output shows where the digits were lost."
    if culprit is not None:
        text = (
            f'The stage "{culprit}" loses most: {largest} of {run.ar.capacity} digits, which leaves {digits[culprit]}.'
        )
    stages = [{"name": name, "digits": own} for name, own in digits.items()]
    return [Finding("stages", {"stages": stages, "culprit": culprit}, text)]


def _stage_digits(run: Run, demand: Demand, progress: Progress) -> dict[str, int | None]:
    # An approximation cannot run in balls, so its stages are measured against their namesakes in an exact method.
    method = reference_method(run.problem) if run.method.approximation else run.method
    digits: dict[str, int | None] = dict.fromkeys(run.stages)
    dps = demand.first_dps
    for _ in range(_ATTEMPTS):
        truths = _Stages(progress, f"stages at {dps} digits")
        try:
            method.run(run.problem, Ball(dps).using(observer=truths))
        except InputError:  # over a limit on work, which is no reason to lose a finished audit
            break
        with ctx.workprec(demand.bits):
            digits = {name: _worst(run, own, truths.stages.get(name, np.empty(0))) for name, own in run.stages.items()}
        if None not in digits.values() or dps == demand.max_dps:
            break
        dps = min(demand.max_dps, 4 * dps)
    return digits


def _worst(run: Run, values: Vector, truths: Vector) -> int | None:
    """Return the least digits in range, or None if the enclosures are too wide to say."""
    ar, (low, high) = run.ar, run.ar.normal_range
    if len(values) != len(truths):
        return None
    tight: list[tuple[arb, arb]] = [
        (ar.to_ball(value), truth)
        for value, truth in zip(values, truths, strict=True)
        if truth.rel_accuracy_bits() > ar.bits + 8
    ]
    in_range = (pair for pair in tight if pair[1] == 0 or low <= magnitude(pair[1]) <= high)
    worst = min((significant_digits(relative_error(*pair), ar.capacity) for pair in in_range), default=ar.capacity)
    return worst if len(tight) == len(values) or worst == 0 else None
