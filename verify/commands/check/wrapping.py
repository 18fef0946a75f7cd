"""Whether a table's errors are the model's own tail, folded back by an FFT that was too short."""

from functools import partial

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic import Floats
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Distribution

from ...harness.deadline import OutOfTime, within
from ...harness.progress import Progress
from ...harness.reference import enclosures
from .judging import Judgement, Logs

_MOST_POINTS = 2**19
_MOST_LAPS = 256
_SECONDS = 20.0
_MISFIT = 0.05


def wrapped_grid(model: Distribution, found: Judgement, truths: Logs, progress: Progress) -> int | None:
    """Return the FFT's length n, if the error at x is g(x + n) + g(x + 2 n) + ..., or that as tilting damps it."""
    x, sizes = found.x[found.wrong], found.errors.sizes[found.wrong]
    if len(x) < 2 or not np.isfinite(sizes).all() or not -30 < sizes.max() < 0.01:
        return None
    errors = found.errors.at(found.wrong).over(0.0)
    if errors.sum() < 0.9 * np.abs(errors).sum():  # wrapping only ever adds
        return None
    length = int(found.x[-1]) + 1
    power = 1 << (length - 1).bit_length()
    try:
        pmf = within(_SECONDS, partial(_far_pmf, model, power), progress)
    except (OutOfTime, InputError):  # the points at hand still allow the last test below
        pmf = truths.over(0.0)
    for grid in dict.fromkeys((length, power, 2 * power, 2 * length)):
        laps = np.pad(pmf, (0, -len(pmf) % grid)).reshape(-1, grid)[1:, x]
        if len(laps) and (_fits(errors, laps.sum(axis=0), 0.95) or _fits(errors, laps[0], 0.0)):
            return grid
    # A severity that was cut off at the grid's end wraps less than the whole tail, and in another shape.
    from_the_start = found.wrong[0] and (errors > 0).mean() > 0.95 and errors[0] > errors[-1]
    shapeless = length == power and from_the_start and errors.sum() <= 1.01 * (1 - pmf[:length].sum())
    relative = sizes - found.truths.sizes[found.wrong]
    return length if shapeless and relative.max() > relative.min() + 0.5 else None


def _far_pmf(model: Distribution, grid: int, progress: Progress) -> Floats:
    """Return the pmf over a few laps of the grid, and well past the mean."""
    mean = model.mean()
    typical = float(arb(mean)) if mean is not None and arb(mean).is_finite() else 0.0
    reach = min(
        max(4 * grid, 2 * typical + 2 * grid),
        max(min(_MOST_POINTS, _MOST_LAPS * grid), 2 * grid),
        model.largest or np.inf,
    )
    balls = enclosures(model.until(int(reach)), 20, progress)
    return np.array([float(ball) if ball.rel_accuracy_bits() > 10 else 0.0 for ball in balls])


def _fits(errors: Floats, folded: Floats, least: float) -> bool:
    if not folded.max() > 1e-100:
        return False
    factor = errors @ folded / (folded @ folded)
    damped = least > 0 or factor < 0.01  # or else it was no tilting, and a geometric tail would fit any scaled table
    return bool(
        damped and least < factor < 1.05 and np.linalg.norm(errors - factor * folded) < _MISFIT * np.linalg.norm(errors)
    )
