"""The reference values, and the evidence for them. The precision rises until there is enough, or a limit is met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from flint import arb, ctx, fmpq

from ...algorithms.arithmetic import Arithmetic, Ball, Exact, Multiprecision, Vector
from ...algorithms.arithmetic.base import LOG10_2, dps_to_bits, magnitude
from ...algorithms.constants.reals import Real, settled
from ...algorithms.errors import InputError
from ...algorithms.limits import DIGITS, STORED_DIGITS
from ...algorithms.methods import reference_method
from ...algorithms.problem import Problem
from .noise import Noise, Pattern
from .progress import Progress, Reporter
from .worker import MpmathRun, mpmath_values

Label: TypeAlias = Literal["proved", "agreed", "unresolved"]
Evidence: TypeAlias = Literal["enclosure", "rationals", "precisions"]

_SPARE_DIGITS = 19


@dataclass(frozen=True)
class Demand:
    """What is asked of a reference."""

    digits: int
    """The least that every value must hold."""
    first_dps: int
    max_dps: int

    @classmethod
    def of(cls, ar: Arithmetic[Any], first_dps: int = 50, max_dps: int | None = None) -> "Demand":
        digits = max(30, ar.capacity + 10) + 1  # the last printed digit may be off by one
        first_dps = max(first_dps, digits + _SPARE_DIGITS)
        max_dps = max_dps or max(DIGITS.value, first_dps)
        return cls(digits, min(first_dps, max_dps), max_dps)

    @property
    def bits(self) -> int:
        """A precision at which to calculate with the reference's values."""
        return dps_to_bits(max(self.first_dps, self.digits) + 10)


@dataclass(frozen=True)
class Reference:
    demand: Demand
    balls: list[arb]
    """Centred on the mpmath values. Each holds the true value: for certain, unless the label is `agreed`."""
    digits: Vector
    """The significant digits of each centre that are vouched for."""
    dps: int
    evidence: Evidence

    @property
    def resolved(self) -> Vector:
        return self.digits >= self.demand.digits

    @property
    def label(self) -> Label:
        if not self.resolved.all():
            return "unresolved"
        return "agreed" if self.evidence == "precisions" else "proved"


def vouched_digits(ball: arb, most: int) -> int:
    """Return how many digits of the midpoint can be printed with an error below one unit in the last place."""
    if not ball.is_finite():
        return 0
    return max(0, min(most, math.floor(min(ball.rel_accuracy_bits(), 4 * most + 8) * LOG10_2) - 1))


def enclosures(problem: Problem, dps: int, progress: Progress) -> list[arb]:
    ar = Ball(dps).using(observer=Reporter(progress, f"enclosure at {dps} digits"))
    return list(reference_method(problem).run(problem, ar))


def rationals(problem: Problem, progress: Progress) -> list[fmpq] | None:
    """Return the exact values, if they are rational and not too long."""
    budget = min(3e7, 3e8 / (1 + problem.terms_per_point))
    try:
        ar = Exact(budget).using(observer=Reporter(progress, "exact values"))
        return list(reference_method(problem).run(problem, ar))
    except InputError:
        return None


def earn(
    problem: Problem, demand: Demand, first_enclosures: list[arb], first: MpmathRun, progress: Progress
) -> Reference:
    """Prove the values if that is affordable, and otherwise look for agreement between precisions."""
    dps = demand.first_dps
    values = first.values(Reporter(progress, f"mpmath at {dps} digits"))
    reference = _checked(demand, values, first_enclosures, dps, "enclosure")
    if reference.label == "proved":
        return reference
    exact = rationals(problem, progress)
    if exact is not None:
        reference = _checked(demand, values, exact, dps, "rationals")
    ceiling = _affordable(problem, demand, 1 if exact is None else 5)
    while reference.label != "proved" and (least := dps + _shortfall(reference)) <= ceiling:
        dps = min(ceiling, max(2 * dps, least + _SPARE_DIGITS))
        values = mpmath_values(problem, dps, Reporter(progress, f"mpmath at {dps} digits"))
        truths: Sequence[Real] = enclosures(problem, dps, progress) if exact is None else exact
        reference = _checked(demand, values, truths, dps, reference.evidence)
    if reference.label == "proved" or exact is not None:
        return reference
    return _by_agreement(problem, reference, progress)


def _checked(demand: Demand, values: list[arb], truths: Sequence[Real], dps: int, evidence: Evidence) -> Reference:
    """Give each mpmath value the radius that reaches over all of its enclosure."""
    with ctx.workprec(demand.bits):
        balls = [
            arb(0) if truth == 0 else +value + arb(0, (value - truth).abs_upper())
            for value, truth in zip(values, truths, strict=True)
        ]
    digits = np.array([vouched_digits(ball, demand.first_dps) for ball in balls])
    return Reference(demand, balls, digits, dps, evidence)


def _shortfall(reference: Reference) -> int:
    """Return a lower estimate of the further digits needed: the radii shrink in step with the roundoff."""
    open_balls = (reference.balls[i] for i in np.flatnonzero(~reference.resolved))
    widths = [magnitude(ball.rad()) - magnitude(ball) for ball in open_balls if ball.is_finite() and ball.mid() != 0]
    return max(1, math.ceil(max(widths, default=0.0)) + reference.demand.digits + 2)


def _affordable(problem: Problem, demand: Demand, effort: int) -> int:
    """Return the precision at which one run takes about 40 MB a vector or half a minute, times `effort`."""
    points = len(problem.points)
    by_memory = min(effort * 1e8, STORED_DIGITS.value) / points
    by_time = 1000 * (effort * 2e7 / (points * (1 + problem.terms_per_point))) ** 0.625
    return min(demand.max_dps, max(4 * demand.first_dps, int(min(by_memory, by_time))))


class _StrictNoise(Noise):
    """Also notices a constant that is itself in doubt, which two precisions could get wrong alike."""

    doubtful = False

    def rounded(self, constants: Sequence[Real], values: Vector) -> None:
        self.doubtful |= not all(settled(constant, self._ar.bits) for constant in constants)


def _by_agreement(problem: Problem, enclosed: Reference, progress: Progress) -> Reference:
    """Compare a run with one at half the precision and with random errors in every step.

    Two clean runs can agree on a wrong answer, when both round the same small part away. The errors rule that out:
    whatever would make such a part matter also amplifies them.
    """
    demand, best = enclosed.demand, enclosed
    ceiling = _affordable(problem, demand, 5)
    dps = demand.first_dps
    while best.label == "unresolved" and 2 * dps <= ceiling:
        ar = Multiprecision(dps)
        stage = f"mpmath at {dps} digits"
        noise = _StrictNoise(ar, 16 * ar.unit_roundoff, seed=dps, pattern=Pattern(), progress=progress, stage=stage)
        rough = [ar.to_ball(value) for value in reference_method(problem).run(problem, ar.using(observer=noise))]
        dps *= 2
        if noise.doubtful:
            continue
        values = mpmath_values(problem, dps, Reporter(progress, f"mpmath at {dps} digits"))
        agreed = _checked(demand, values, rough, dps, "precisions")
        balls, digits = list(enclosed.balls), enclosed.digits.copy()
        for i in np.flatnonzero(agreed.resolved & ~enclosed.resolved):
            if agreed.balls[i] != 0 and agreed.balls[i].overlaps(balls[i]):
                balls[i], digits[i] = agreed.balls[i], agreed.digits[i]
        best = replace(agreed, balls=balls, digits=digits)
    return best
