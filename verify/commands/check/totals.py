"""What a given distribution adds up to: its mass, its mean, and the VaR and TVaR that a user of it would quote."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from itertools import accumulate, pairwise

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal, magnitude
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational
from truedigits.algorithms.numbers.reals import Real
from truedigits.algorithms.quantities.risk import partial_mean
from truedigits.algorithms.quantities.tails.model import Transform

from ...harness.judge import UNLIMITED, judge
from ...harness.reference import Reference
from ...harness.risk import Measure
from .given import Given
from .judging import Judgement, as_ball

_SUM_DIGITS = 400
_MASS_DIGITS = 12
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Mass:
    total: Decimal
    lost: Decimal
    """1 - total."""
    last: int
    """The last point of the table, not counting wrong zeros that pad it."""
    beyond: Decimal
    """The true mass after that point."""
    omitted: Decimal
    """The true mass at earlier points that the table leaves out."""
    has_gaps: bool
    """Whether those points hold more than could have been left out as zeros."""
    truncated: bool
    """Whether the true cdf is still below the highest level at the last point."""


def distribution_of(problem: Problem) -> Distribution | None:
    """Return the distribution, if the problem is its pmf, its cdf or its survival function."""
    if isinstance(problem, Transform) and problem.quantity in ("cdf", "survival"):
        return problem.distribution
    return problem if isinstance(problem, Distribution) else None


def as_pmf(problem: Problem, given: Given) -> Given:
    """Return the table with the steps of its cdf or survival function for values."""
    if not isinstance(problem, Transform):
        return given
    with localcontext(decimal_context(_SUM_DIGITS)):
        if problem.quantity == "cdf":
            return replace(given, values=[now - before for before, now in pairwise([Decimal(0), *given.values])])
        return replace(given, values=[before - now for before, now in pairwise([Decimal(1), *given.values])])


def mass_of(given: Given, judgement: Judgement, reference: Reference, levels: Sequence[fmpq]) -> Mass:
    """Return the total probability, mean and risk measures of a given pmf, beside those of the reference."""
    filled = np.flatnonzero(judgement.values.signs != 0)
    meant = np.flatnonzero((judgement.values.signs != 0) | ~judgement.wrong)
    last = given.x[meant[-1] if len(filled) else -1]
    covered = sum(reference.balls[: last + 1], arb(0))
    listed = set(given.x)
    left_out = [ball for x, ball in enumerate(reference.balls[:last]) if x not in listed]
    unseen = judgement.allowance[filled].min() if len(filled) else -np.inf
    visible = sum((ball for ball in left_out if magnitude(ball) > unseen), arb(0))
    with localcontext(decimal_context(_SUM_DIGITS)):
        total = sum(given.values, Decimal(0))
        lost = 1 - total
    return Mass(
        total=decimal_context(17).plus(total),
        lost=decimal_context(_MASS_DIGITS).plus(lost),
        last=last,
        beyond=_mass(1 - covered),
        omitted=_mass(sum(left_out, arb(0))),
        has_gaps=visible > _NEGLIGIBLE,
        truncated=covered < max(levels),
    )


def _mass(ball: arb) -> Decimal:
    return ball_to_decimal(ball, _MASS_DIGITS) if ball > 0 else Decimal(0)


def given_measures(
    model: Distribution, given: Given, mass: Mass, reference: Reference, truths: Sequence[Measure], capacity: int
) -> list[Measure]:
    """Fill in the values from the table's own numbers alone, so that a ruined or missing tail shows in TVaR."""
    rows, further = [], _further(model, given, reference)
    with localcontext(decimal_context(_SUM_DIGITS)) as context:
        step, cdf = as_decimal(model.step, context), list(accumulate(given.values))
        for truth in truths:
            amount = None if mass.has_gaps else _amount(truth.measure, truth.level, given, cdf)
            if truth.measure in further:
                amount = None if mass.has_gaps else ball_to_decimal(arb(further[truth.measure] or 0), _SUM_DIGITS)
            value = None if amount is None else decimal_context(max(17, capacity + 2)).plus(amount * step)
            digits = None
            if truth.status == "ok" and not mass.has_gaps:
                given_ball = arb(str(value)) if value is not None and value.is_finite() else arb.nan()
                digits = judge(given_ball, arb(str(truth.reference)), capacity, UNLIMITED).digits
            rows.append(replace(truth, value=value, digits=digits))
    return rows


def _further(model: Distribution, given: Given, reference: Reference) -> dict[str, Real | None]:
    def error_in(function: Callable[[int], fmpq]) -> Real:
        own = sum((function(x) * as_ball(value) for x, value in zip(given.x, given.values, strict=True)), arb(0))
        return own - sum((function(x) * ball for x, ball in enumerate(reference.balls)), arb(0))

    return model.further(error_in)


def _amount(measure: str, level: Decimal | None, given: Given, cdf: list[Decimal]) -> Decimal | None:
    pairs = list(zip(given.x, given.values, strict=True))
    if level is None:
        mean = sum((x * value for x, value in pairs), Decimal(0))
        return mean if measure == "mean" else sum(((x - mean) ** 2 * value for x, value in pairs), Decimal(0)).sqrt()
    at = next((i for i, total in enumerate(cdf) if total.is_finite() and total >= level), None)
    if at is None:
        return None
    quantile = Decimal(given.x[at])
    if measure in ("TVaR", "CTE"):
        beyond = 1 - level if measure == "TVaR" else cdf[-1] - cdf[at]
        excess = sum(((x - quantile) * value for x, value in pairs[at + 1 :]), Decimal(0))
        return quantile + excess / beyond if beyond else None
    if measure == "percentile" and quantile:
        return quantile - (cdf[at] - level) / given.values[at]
    return quantile


def truncation_of(model: Distribution, reference: Reference, mass: Mass, truths: Sequence[Measure]) -> Decimal:
    """Return the largest share of the mean, a VaR or a TVaR that a right table loses by ending where this one does."""
    end, pmf, losses = mass.last, reference.balls[: mass.last + 1], [arb(0)]
    mean = next((row.reference for row in truths if row.measure == "mean" and row.status == "ok"), None)
    if mean is None:
        return Decimal(int(mass.truncated))
    total = arb(str(mean)) / model.step
    moment, beyond = total - partial_mean(pmf), 1 - sum(pmf, arb(0))
    losses += [moment / total] if total > 0 else []
    for var, tvar in pairwise(truths):
        if (var.measure, tvar.measure) == ("VaR", "TVaR"):
            if var.reference is None or tvar.reference is None or rational(var.reference) > end * model.step:
                return Decimal(1)
            lost = (moment - beyond * arb(str(var.reference)) / model.step) / (1 - rational(var.level))
            losses += [lost * model.step / arb(str(tvar.reference))] if tvar.reference else []
    return max(ball_to_decimal(loss, 6) if loss > 1e-30 else Decimal(0) for loss in losses)
