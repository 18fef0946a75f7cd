"""How far a discretised equation's solution lies from the true density: an estimate from two finer grids."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from flint import arb, fmpq

from ...arithmetic import Ball, Finding, Vector
from ...arithmetic.base import ball_to_decimal

FINEST = 4
_DPS = 24
_CREDIBLE_ERROR = fmpq(1, 4)


@dataclass(frozen=True)
class Refinement:
    """For each point, the estimated relative error and the estimated true density: None where there is no telling."""

    points: range
    errors: Sequence[Decimal | None]
    densities: Sequence[Decimal | None]

    def finding(self) -> Finding:
        pairs = zip(self.points, self.errors, strict=True)
        known = sorted((error, x) for x, error in pairs if x and error is not None)
        unsettled = self.errors.count(None)
        data = {"proved": False, "median_error": None, "worst_error": None, "unsettled_points": unsettled}
        if not known:
            text = "The step is too coarse to estimate its error, so trust no value as the true density. Lower `step`."
            return Finding("grid", data, text)
        (median, _), (worst, where) = known[len(known) // 2], known[-1]
        text = (
            f"Apart from rounding, the values differ from the true density by a relative {median:.1e} at the median "
            f"point, and by up to {worst:.1e} at x = {where}. This discretisation error is an estimate from half and a "
            "quarter of the step, not a bound. Halving `step` divides it by about 4."
        )
        if unsettled:
            first = self.points[self.errors.index(None)]
            text += f" Left out are {unsettled:,} of the points, from x = {first}, at which no digit can be trusted."
        return Finding("grid", data | {"median_error": median, "worst_error": worst}, text)


def refine(points: range, solution: Callable[[int, Ball], Vector]) -> Refinement:
    """Compare the solutions at the points, on grids that are 1, 2 and 4 times as fine."""
    ar = Ball(_DPS)
    with ar.active():
        estimates = list(map(_estimate, *(solution(fineness, ar) for fineness in (1, 2, FINEST))))
    if not points.start:  # the limit at 0 owes nothing to the grid
        estimates[0] = Decimal(0), estimates[0][1]
    return Refinement(points, *zip(*estimates, strict=True))


def _estimate(coarse: arb, middle: arb, fine: arb) -> tuple[Decimal | None, Decimal | None]:
    """Return the relative error of the first value, and Richardson's extrapolation to the digits that it may hold.

    The rule has order 2. The error allows for order 1 beyond these grids, which adds an eighth to it.
    """
    if coarse == middle == fine == 0:
        return Decimal(0), Decimal(0)
    limit = fine + (fine - middle) / 3
    error = (abs(coarse - middle) + 2 * abs(middle - fine)) / limit
    if not (limit > 0 and error < _CREDIBLE_ERROR):
        return None, None
    bound = ball_to_decimal(error.upper(), 3)
    return bound, ball_to_decimal(limit, min(15, max(1, -bound.adjusted())))
