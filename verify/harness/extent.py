"""How far to compute a distribution whose model leaves `upto` out."""

from collections.abc import Sequence
from itertools import accumulate

from flint import arb, ctx, fmpq

from ...algorithms.compound.risk import value_at_risk
from ...algorithms.errors import InputError
from ...algorithms.limits import POINTS
from ...algorithms.problem import Distribution
from .progress import Progress
from .reference import enclosures

_SHORT = 4096
_FARTHEST_FOR_LONG_SEVERITIES = 2**18
_FARTHEST_WITHOUT_A_SEARCH = 2**19


def far_enough(model: Distribution, levels: Sequence[fmpq], progress: Progress) -> Distribution:
    """Return the model extended a tenth past its highest VaR, so that a run which errs still finds its own.

    A level that is sure to lie out of reach is passed over, and the audit then reports it as not reached.
    """
    farthest = POINTS.value - 1
    length = model.until(farthest).terms_per_point
    if length > _SHORT:
        farthest = min(farthest, _FARTHEST_FOR_LONG_SEVERITIES)
    farthest = farthest if model.largest is None else min(farthest, model.largest)
    dps = 20 + max(level.height_bits() for level in levels) // 3
    with ctx.workprec(4 * dps):
        mean = model.mean()
        if mean is None:  # the severity is known only as far as it is listed
            return model.until(length)
        typical = float(arb(mean)) if arb(mean).is_finite() else 0.0
        if typical > farthest and length < POINTS.value - 1:
            raise _out_of_reach("the mean", farthest)
        reach = min(POINTS.value - 1, max(farthest, _FARTHEST_WITHOUT_A_SEARCH))
        if (rough := _rough_var(model, levels, reach)) is not None:
            return _past(model, rough, reach)
        upto = int(min(farthest, max(64, 1.25 * typical if length < POINTS.value - 1 else 0)))
        wanted, pruned = sorted(levels), False
        while wanted:
            pmf = enclosures(model.until(upto), dps, progress)
            if quantile := value_at_risk(accumulate(pmf), wanted[-1]):
                return _past(model, quantile.x, farthest)
            if upto == farthest:
                break
            if upto >= _SHORT and not pruned:
                most = model.cdf_ceiling(farthest)
                wanted, pruned = [level for level in wanted if not most < level], True
            else:
                upto = min(farthest, 2 * upto)
    return model.until(upto)


def _past(model: Distribution, var: int, farthest: int) -> Distribution:
    return model.until(min(farthest, var + var // 10 + 2))


def _rough_var(model: Distribution, levels: Sequence[fmpq], farthest: int) -> int | None:
    """Return about the highest VaR in reach, or None if there is no cheap way to."""
    for level in sorted(levels, reverse=True):
        rough = model.rough_quantile(level, farthest)
        if rough is None or rough < farthest:
            return rough
    raise _out_of_reach("every VaR", farthest)


def _out_of_reach(figure: str, farthest: int) -> InputError:
    limit = f" {POINTS.variable} is its limit." if farthest == POINTS.value - 1 else ""
    return InputError(
        f"upto is left out, and {figure} lies beyond {farthest:,} points. Use a coarser lattice, or set upto.{limit}"
    )
