"""One call of the user's function, measured against its reference."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
from flint import arb, ctx

from ...algorithms.arithmetic import Hardware
from ...algorithms.arithmetic.base import LOG10_2, ball_to_decimal, magnitude
from ...algorithms.constants.literals import as_decimal, decimal_context, rational
from ..harness.accuracy import relative_error, significant_digits
from ..harness.reference import Demand, vouched_digits
from .blame import Culprit, blame, digits_held
from .proof import Proof
from .shadow.numbers import FLOATS, lift
from .targets import Arguments

_METRIC_DIGITS = 6
_FAR_INSIDE_RANGE = 6  # decades
_REPORTABLE = 1e17  # the largest decimal exponent
_hardware: Callable[[Any], Hardware] = cache(Hardware)


@dataclass(frozen=True)
class Point:
    element: str
    value: Decimal
    reference: Decimal | None
    relative_error: Decimal | None
    digits: int
    status: str
    judged: bool
    """Whether it counts for or against the function."""
    log_error: float
    vouched: int


@dataclass(frozen=True)
class Call:
    """What is kept of a call. Its history is not, since that takes far more memory."""

    arguments: Arguments
    arithmetic: str
    points: list[Point]
    culprits: list[Culprit]
    dps: int
    evidence: str

    @property
    def worst_error(self) -> float:
        return max((point.log_error for point in self.points if point.judged), default=-math.inf)


def arithmetic_of(value: Any) -> Hardware:
    return _hardware(np.float32 if isinstance(value, np.float32) else np.float64)


def measure(element: str, value: Any, truth: arb | None, demand: Demand) -> Point:
    ar = arithmetic_of(value)
    if isinstance(value, FLOATS):
        shown = Decimal(str(value)) if isinstance(value, np.longdouble) else ar.to_decimal(value)
    else:
        exact = rational(int(value) if isinstance(value, bool | np.bool_) else value)
        shown = Decimal(int(exact.p)) if exact.q == 1 else as_decimal(exact, decimal_context(demand.first_dps))
    if truth is None:
        return Point(element, shown, None, None, 0, "unresolved", False, math.nan, 0)
    held = arb(lift(value, believed=True).true)
    error = relative_error(held, truth) if truth.is_finite() or held == truth else arb.pos_inf()
    digits = significant_digits(error, ar.capacity)
    error = error if error > 0 or not error.is_finite() else arb(0)
    (low, high), size, true_size = ar.normal_range, magnitude(held), magnitude(truth)
    judged = True
    if truth == 0 or not truth.is_finite():
        status = "zero" if truth == 0 else "infinite"
    elif isinstance(value, FLOATS) and not low <= true_size <= high:
        # Zero and infinity are fair answers, each at its own end of the range. Anything else is not.
        fair = (
            size < low + _FAR_INSIDE_RANGE if true_size < low else size > high - _FAR_INSIDE_RANGE and held * truth > 0
        )
        status, judged = "out-of-range", not fair
    else:
        status = "ok" if size < math.inf else "lost"
    vouched = vouched_digits(truth, demand.first_dps) if truth.is_finite() else demand.first_dps
    return Point(
        element,
        shown,
        _decimal(truth, vouched),
        _decimal(error, _METRIC_DIGITS),
        digits,
        status,
        judged,
        magnitude(error),
        vouched,
    )


def _decimal(ball: arb, digits: int) -> Decimal | None:
    return None if _REPORTABLE < abs(magnitude(ball)) < math.inf else ball_to_decimal(ball, digits)


def assess(arguments: Arguments, values: dict[str, Any], proof: Proof, demand: Demand) -> Call:
    ar = min(map(arithmetic_of, values.values()), key=lambda found: found.bits)
    with ctx.workprec(demand.bits):
        points = [measure(key, value, proof.balls.get(key), demand) for key, value in values.items()]
        culprits = [Culprit.of(proof.obstacle, "unresolved", None)] if proof.obstacle else []
        judged = [point for point in points if point.judged]
        most, by_branch = ar.bits * LOG10_2, None
        if judged and proof.history:
            worst = max(judged, key=lambda point: point.log_error)
            found, left = blame(proof.history[worst.element], most)
            culprits += found
            by_branch = max(0.0, left - digits_held(worst.log_error, most))
            if found and found[0].cause in ("underflow", "overflow"):
                points = [replace(p, status="lost") if p.status == "ok" and not p.value else p for p in points]
    if proof.fork:
        culprits.append(Culprit.of(proof.fork, "branch", by_branch))
    return Call(arguments, ar.name, points, culprits, proof.dps, proof.evidence)
