"""How a method carries rounding errors to each point, measured without a reference.

The method is run again in 53 bits with random errors far above that arithmetic's own. The spread of those paths
over the size of the errors is the absolute error that one unit of roundoff leaves behind. For a linear recursion
this stays true where the paths have lost every digit, so one measurement serves any precision.
"""

import math
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from flint import fmpq

from truedigits.algorithms.arithmetic import Arithmetic, Ball, Binary, Floats, Hardware
from truedigits.algorithms.arithmetic.base import LOG10_2, magnitude
from truedigits.algorithms.kernels.blocked import Rough
from truedigits.algorithms.numbers.flint_state import working_precision

from .noise import Noise, Pattern
from .progress import Progress
from .run import Run, log_sum

_NOISE_BITS = 40
_ROUGH_NOISE_BITS = 20
_ROUGH_MARGIN = 3.0  # log10 of the factor by which those errors must exceed the rough kernel's own, at every point
_LINEAR_ERROR = -2.0  # log10 of the relative error up to which a path is linear in them
_LONG_SUM = 16_384
_BITS_BEYOND_A_RADIUS = 30
_PATHS = 6
_SLOW_SECONDS = 60
_PATHS_WITHOUT_CANCELLATION = 3
_BEYOND_ROUNDING = 3.0  # log10 of the factor by which an error must exceed the paths' to be put down to the range


@dataclass(frozen=True)
class Propagation:
    mixed_signs: bool
    response: Floats
    """log10 of the absolute error at each point, for one unit of roundoff in every step."""
    rounding_error: Floats
    """log10 of the absolute error to expect in the run. Steps known to be exact add none."""
    predicted_digits: Floats


def log_roundoff(ar: Arithmetic[Any]) -> float:
    roundoff = ar.unit_roundoff
    return math.log10(int(roundoff.p)) - math.log10(int(roundoff.q)) if roundoff else -math.inf


def propagate(run: Run, progress: Progress) -> Propagation:
    # The run in 53 bits: on the processor, and again in MPFR if the processor's range may have been too narrow.
    def in_53_bits(ar: Arithmetic[Any]) -> Run:
        return Run(run.problem, run.method, ar.using(goal=run.ar), progress)

    narrow = run if run.ar.name == "float64" else in_53_bits(Hardware(np.float64))
    # Where nothing cancels, underflow harms only the values that are themselves near it, so a slow run is spared.
    spared = run is narrow and not (run.mixed_signs or run.recursions)
    spared = spared and run.method.seconds(run.problem, Binary(53)) > _SLOW_SECONDS
    base = in_53_bits(Binary(53)) if narrow.near_range_end and not spared else narrow
    # Theorem 8 is for the linear kernels. A user's function, which has an account, may be anything.
    whole_paths = base is narrow or base.mixed_signs or base.account
    respond = partial(_response, base) if whole_paths else partial(_patched_response, narrow, base)
    response = felt = respond(Pattern(run.ar.chops), progress)
    if run.ar.unit_roundoff:
        quiet = run.problem.exact_steps(run.values, run.ar)
        steady = run.problem.steadily_rounded(run.ar)
        if quiet > (run.steps <= 1).sum() or steady:
            felt = respond(Pattern(run.ar.chops, quiet, steady), progress)
    with np.errstate(invalid="ignore"):
        rounding_error = felt + log_roundoff(run.ar)
    if isinstance(run.ar, Ball):
        rounding_error = _with_wide_balls(run, rounding_error, progress)
    return Propagation(base.mixed_signs, response, rounding_error, _predicted(run, base, response, rounding_error))


def _gap(run: Run, other: Run) -> Floats:
    """Return log10 of the distance between two runs at each point."""
    with working_precision(run.ar.bits + 64):
        pairs = zip(run.values, other.values, strict=True)
        return np.array([magnitude(run.ar.to_ball(own) - other.ar.to_ball(theirs)) for own, theirs in pairs])


def _with_wide_balls(run: Run, rounding_error: Floats, progress: Progress) -> Floats:
    """Arb divides a wide ball with only the bits that its radius warrants. That shows as a gap to a run in floats."""
    if all(ball.rel_accuracy_bits() > run.ar.bits - _BITS_BEYOND_A_RADIUS for ball in run.values):
        return rounding_error
    gap = _gap(
        run, Run(run.problem, run.method, Binary(run.ar.bits).using(kernel=run.ar.kernel, goal=run.ar), progress)
    )
    with np.errstate(invalid="ignore"):
        return np.where(gap > rounding_error + 1, gap, rounding_error)


def _patched_response(narrow: Run, wide: Run, pattern: Pattern, progress: Progress) -> Floats:
    """Return the response to the errors, from hardware floats wherever they have the range.

    Where nothing cancels, paths in MPFR are not worth their time: Theorem 8 stands in where the processor fails.
    """
    sizes = wide.ar.magnitudes(wide.values)
    with np.errstate(invalid="ignore"):
        sound = (abs(narrow.ar.magnitudes(narrow.values) - sizes) < 1e-9) & (sizes > narrow.ar.normal_range[0] + 16)
    roundings = wide.steps ** (1.0 if pattern.chops else 0.5) + float(wide.method.initial_roundings(wide.problem) - 1)
    expected: Floats = sizes + np.log10(roundings / math.sqrt(3))
    return np.where(sound, _response(narrow, pattern, progress), expected) if sound.any() else expected


def _response(base: Run, pattern: Pattern, progress: Progress) -> Floats:
    ar = base.ar.using(kernel="fast")
    if _worth_transforms(base):
        rough = Rough().using(goal=base.ar.goal)
        sizes, noise = ar.magnitudes(base.values), -_ROUGH_NOISE_BITS * LOG10_2
        if (ar.magnitudes(base.method.run(base.problem, rough) - base.values) <= sizes + noise - _ROUGH_MARGIN).all():
            response = _spread(base, rough, _ROUGH_NOISE_BITS, pattern, progress)
            if (response + noise <= sizes + _LINEAR_ERROR).all():
                return response
    return _spread(base, ar, _NOISE_BITS, pattern, progress)


def _worth_transforms(base: Run) -> bool:
    """Whether the paths are long, and may take much larger errors in return for a quicker and rougher kernel.

    Where nothing cancels, relative errors only add (Panjer and Wang, Theorem 7), so the response stays linear in them.
    """
    sound = base.ar.name == "float64" and not (base.mixed_signs or base.near_range_end or base.method.approximation)
    return sound and not base.account and base.kernels == {"blocked"} and base.problem.terms_per_point >= _LONG_SUM


def _spread(base: Run, ar: Arithmetic[Any], noise_bits: int, pattern: Pattern, progress: Progress) -> Floats:
    paths = _PATHS if base.mixed_signs else _PATHS_WITHOUT_CANCELLATION
    squares = []
    for seed in range(paths):
        stage = f"error path {seed + 1} of {paths}"
        noise = Noise(ar, fmpq(1, 2**noise_bits), seed=seed, pattern=pattern, progress=progress, stage=stage)
        path = base.method.run(base.problem, ar.using(observer=noise))
        with ar.active():
            squares.append(2 * ar.magnitudes(path - base.values))
    return (reduce(log_sum, squares) - math.log10(paths)) / 2 + noise_bits * LOG10_2


def _predicted(run: Run, base: Run, response: Floats, rounding_error: Floats) -> Floats:
    ar = run.ar
    most = max(ar.capacity, -log_roundoff(ar)) if ar.unit_roundoff else ar.capacity
    with np.errstate(invalid="ignore"):
        digits = np.where(np.isneginf(rounding_error), most, ar.magnitudes(run.values) - rounding_error)
        if run.near_range_end and base is not run:
            # What underflow and overflow did shows as a gap to the run that has no range to speak of.
            gap = _gap(run, base)
            explained = gap <= response + max(log_roundoff(ar), log_roundoff(base.ar)) + _BEYOND_ROUNDING
            digits = np.where(explained, digits, np.minimum(digits, base.ar.magnitudes(base.values) - gap))
        elif run.near_range_end:
            digits = np.minimum(
                digits, ar.magnitudes(run.values) - ar.normal_range[0] + ar.capacity - np.log10(run.steps) / 2
            )
    predicted: Floats = np.clip(np.nan_to_num(digits, nan=0.0, posinf=0.0), 0, most)
    return predicted
