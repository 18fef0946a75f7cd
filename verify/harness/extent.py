"""How far to compute a distribution whose model leaves `upto` out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from flint import arb, ctx, fmpq

from ...algorithms.compound.model import Compound
from ...algorithms.compound.risk import value_at_risk
from ...algorithms.errors import InputError
from ...algorithms.limits import POINTS
from .progress import Progress
from .reference import enclosures

_SHORT = 4096
_FARTHEST_FOR_LONG_SEVERITIES = 2**18


def far_enough(model: Compound, levels: Sequence[fmpq], progress: Progress) -> Compound:
    """Return the model extended a tenth past its highest VaR, so that a run which errs still finds its own.

    A level that is sure to lie out of reach is passed over, and the audit then reports it as not reached.
    """
    farthest = POINTS.value - 1
    if replace(model, upto=farthest).terms_per_point > _SHORT:
        farthest = min(farthest, _FARTHEST_FOR_LONG_SEVERITIES)
    farthest = farthest if model.largest is None else min(farthest, model.largest)
    dps = 20 + max(level.height_bits() for level in levels) // 3
    with ctx.workprec(4 * dps):
        mean = model.mean()
        if mean is None:  # the severity is known only as far as it is listed
            return replace(model, upto=model.severity.largest or 0)
        typical = float(arb(mean)) if arb(mean).is_finite() else 0.0
        if typical > farthest and model.severity.largest is not None:
            raise InputError(
                f"upto is left out, and the mean lies beyond {farthest:,} points. Use a coarser lattice, or set upto."
            )
        upto = int(min(farthest, max(64, 1.25 * typical if model.severity.largest is not None else 0)))
        wanted, pruned = sorted(levels), False
        while wanted:
            pmf = enclosures(replace(model, upto=upto), dps, progress)
            if quantile := value_at_risk(accumulate(pmf), wanted[-1]):
                return replace(model, upto=min(farthest, quantile.x + quantile.x // 10 + 2))
            if upto == farthest:
                break
            if upto >= _SHORT and not pruned:
                # The sum passes a point if any one claim does.
                large = model.severity.survival(farthest)
                most = model.count.thinned(1 - large, large, 1)[0]
                wanted, pruned = [level for level in wanted if not most < level], True
            else:
                upto = min(farthest, 2 * upto)
    return replace(model, upto=upto)
