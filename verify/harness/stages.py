"""Which stage of a pipeline lost the digits."""

from contextlib import suppress

import numpy as np

from truedigits.algorithms.arithmetic import Ball, Finding, Vector
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.precision import until_enough

from .accuracy import Accuracy
from .judge import Judged
from .progress import Progress, Reporter
from .reference import Demand
from .run import Run

_ORDINARY_LOSS = 3  # digits; below this, a second high-precision run is not worth its time
_MOST_TIMES_THE_DIGITS = 16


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
    held = accuracy.points.digits[accuracy.points.counted]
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
    method = REGISTRY.for_reference(run.problem) if run.method.approximation else run.method
    digits: dict[str, int | None] = dict.fromkeys(run.stages)

    def attempt(dps: int) -> dict[str, int | None]:
        truths = _Stages(progress, f"stages at {dps} digits")
        method.run(run.problem, Ball(dps).using(observer=truths))
        with working_precision(demand.bits):
            digits.update(
                {name: _worst(run, own, truths.stages.get(name, np.empty(0))) for name, own in run.stages.items()}
            )
        return digits

    ceiling = min(demand.max_dps, _MOST_TIMES_THE_DIGITS * demand.first_dps)
    with suppress(InputError):  # over a limit on work, which is no reason to lose a finished audit
        until_enough(
            attempt, lambda found: None not in found.values(), start=demand.first_dps, ceiling=ceiling, growth=4
        )
    return digits


def _worst(run: Run, values: Vector, truths: Vector) -> int | None:
    """Return the least digits of a point that counts, or None if the enclosures are too wide to say."""
    ar = run.ar
    if len(values) != len(truths):
        return None
    tight = [truth if truth.rel_accuracy_bits() > ar.bits + 8 else None for truth in truths]
    worst = Judged.of(map(ar.to_ball, values), tight, ar.capacity, ar.normal_range).worst_digits if tight else None
    if worst != 0 and any(truth is None for truth in tight):
        return None
    return ar.capacity if worst is None else worst
