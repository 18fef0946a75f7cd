"""How far to compute a distribution whose model leaves `upto` out."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Hardware
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Distribution
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import round_number, spelled
from truedigits.algorithms.quantities.risk import value_at_risk

from .progress import Progress
from .reference import enclosures

_SHORT = 4096
_FARTHEST_FOR_LONG_SEVERITIES = 2**18
_FARTHEST_WITHOUT_A_SEARCH = 2**19


_ROUGH_POINTS = 4096
_SUGGESTED_POINTS = 50_000


class OutOfReachError(InputError):
    """The points would end before the figures that a model is about."""


class CutShortError(OutOfReachError):
    """No number of points would do."""


def far_enough(model: Distribution, levels: Sequence[fmpq], progress: Progress) -> Distribution:
    """Return the model extended a tenth past its highest VaR, so that a run which errs still finds its own.

    A level that is sure to lie out of reach is passed over, and the audit then reports it as not reached. If all are,
    this raises `OutOfReachError`.
    """
    farthest = POINTS.value - 1
    length = model.until(farthest).terms_per_point
    if length > _SHORT:
        farthest = min(farthest, _FARTHEST_FOR_LONG_SEVERITIES)
    farthest = farthest if model.largest is None else min(farthest, model.largest)
    dps = 20 + max(level.height_bits() for level in levels) // 3
    with working_precision(4 * dps):
        mean = model.mean()
        if mean is None and not model.discretized:  # the severity is known only as far as it is listed
            return model.until(length)
        if mean is None and (known := model.cdf_ceiling(POINTS.value)) < min(levels):
            raise CutShortError(
                f"has no VaR at its levels, since the claims beyond `to` leave a total mass of {float(known):.4g}. "
                'Raise `to`, or set `remainder = "last"` or "normalize".'
            )
        typical = float(arb(mean)) if mean is not None and arb(mean).is_finite() else 0.0
        if typical > farthest and length < POINTS.value - 1:
            raise _out_of_reach("the mean", farthest)
        reach = min(POINTS.value - 1, max(farthest, _FARTHEST_WITHOUT_A_SEARCH))
        if (rough := _rough_var(model, levels, reach)) is not None:
            return _past(model, rough, reach if model.largest is None else min(reach, model.largest))
        upto = int(min(farthest, max(64, 1.25 * typical if length < POINTS.value - 1 else 0)))
        wanted, pruned = sorted(levels), False
        while wanted:
            pmf = enclosures(model.until(upto), dps, progress)
            if quantile := value_at_risk(accumulate(pmf), wanted[-1]):
                return _past(model, quantile.x, farthest)
            if upto == farthest:
                if value_at_risk(accumulate(pmf), wanted[0]):
                    return model.until(upto)
                break
            if upto >= _SHORT and not pruned:
                most = model.cdf_ceiling(farthest)
                wanted, pruned = [level for level in wanted if not most < level], True
            else:
                upto = min(farthest, 2 * upto)
    raise _out_of_reach("every VaR", farthest, _step_that_reaches(model, max(levels)))


def _past(model: Distribution, var: int, farthest: int) -> Distribution:
    return model.until(min(farthest, var + var // 10 + 2))


def _rough_var(model: Distribution, levels: Sequence[fmpq], farthest: int) -> int | None:
    """Return about the highest VaR in reach, or None if there is no cheap way to."""
    for level in sorted(levels, reverse=True):
        rough = model.rough_quantile(level, farthest)
        if rough is None or rough < farthest:
            return rough
    raise _out_of_reach("every VaR", farthest)


def _step_that_reaches(model: Distribution, level: fmpq) -> fmpq | None:
    """Return a round step at which the VaR lies well within reach, from a run in float64 on a much coarser lattice."""
    for decades in range(1, 400):
        coarse = model.until(_ROUGH_POINTS).coarsened(10**decades)
        if coarse is None:
            return None
        if not coarse.cdf_ceiling(_ROUGH_POINTS) < level:
            cdf = np.cumsum(REGISTRY.solve_by_default(coarse, Hardware(np.float64)))
            if len(reached := np.flatnonzero(cdf >= min(float(level), 1 - 1e-10))):
                return round_number(coarse.step * (int(reached[0]) + 1) / _SUGGESTED_POINTS, up=True)
    return None


def _out_of_reach(figure: str, farthest: int, step: fmpq | None = None) -> InputError:
    limit = f" {POINTS.variable} is its limit." if farthest == POINTS.value - 1 else ""
    coarser = "a coarser lattice" if step is None else f"a coarser lattice, such as `step = {spelled(step)}`"
    return OutOfReachError(
        f"upto is left out, and {figure} lies beyond {farthest:,} points. Use {coarser}, or set upto.{limit}"
    )
