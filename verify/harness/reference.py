"""The reference values, and the evidence for them. The precision rises until there is enough, or a limit is met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Arithmetic, Ball, Exact, Multiprecision, Vector
from truedigits.algorithms.arithmetic.base import LOG10_2, ROUNDING_GUARD_BITS, ball_to_decimal, dps_to_bits, magnitude
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.kernels import residual
from truedigits.algorithms.kernels.series import observing_formulas
from truedigits.algorithms.limits import DIGITS, STORED_DIGITS
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.mpf import midpoints
from truedigits.algorithms.numbers.precision import until_enough
from truedigits.algorithms.numbers.reals import UNKNOWN, Real, settled

from .judge import magnitudes
from .noise import Noise, Pattern
from .progress import Progress, Reporter, silent
from .second_opinion import Opinion, Recorder, cross_checked, disputed, mpmath_values, sample

Label: TypeAlias = Literal["proved", "agreed", "unresolved"]
Evidence: TypeAlias = Literal["enclosure", "rationals", "precisions"]

_SPARE_DIGITS = 19
_FAR_DECADES = 1e9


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
    """Each holds the true value: for certain, unless the label is `agreed`."""
    digits: Vector
    """The significant digits of each midpoint that are certified."""
    dps: int
    evidence: Evidence
    opinion: Opinion
    residuals: int = 0
    """How many of its recursions were proved by their residuals."""

    @property
    def resolved(self) -> Vector:
        return self.digits >= self.demand.digits

    @property
    def truths(self) -> list[arb | None]:
        """The balls, with None where one is unresolved."""
        return [ball if known else None for ball, known in zip(self.balls, self.resolved.tolist(), strict=True)]

    @property
    def label(self) -> Label:
        if not self.resolved.all():
            return "unresolved"
        return "agreed" if self.evidence == "precisions" else "proved"

    @cached_property
    def decimals(self) -> list[Decimal | None]:
        """The true values with every digit that is certified, and None where one is unresolved."""
        column: list[Decimal | None] = [None] * len(self.balls)
        sizes, digits = magnitudes(self.balls), self.digits.tolist()
        for i in np.flatnonzero(self.resolved & ~(abs(sizes) < _FAR_DECADES)).tolist():
            column[i] = ball_to_decimal(self.balls[i], digits[i])
        for i in np.flatnonzero(self.resolved & (abs(sizes) < _FAR_DECADES)).tolist():
            column[i] = Decimal(self.balls[i].mid().str(digits[i], radius=False))
        return column

    def with_opinion(self, opinion: Opinion) -> "Reference":
        """Return the reference with mpmath's last word. After a contradiction, no value is resolved."""
        if opinion.conflict:
            return replace(self, balls=[UNKNOWN] * len(self.balls), digits=np.zeros_like(self.digits), opinion=opinion)
        confirmed = replace(self, opinion=opinion)
        vars(confirmed).update({**vars(self), "opinion": opinion})  # with the decimals, if they are ready
        return confirmed

    def __getstate__(self) -> dict[str, Any]:
        """A ball does not pickle, so it travels as its midpoint's mantissa and exponent, and its radius."""
        finite = [ball if ball.is_finite() else UNKNOWN for ball in self.balls]
        return {**vars(self), "balls": (*midpoints(finite), list(map(_plain_radius, finite)))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, balls=[arb((m, e), radius) for m, e, radius in zip(*state["balls"], strict=True)])


def _plain_radius(ball: arb) -> float | tuple[int, ...]:
    """Return it exactly: as a float, which holds its 30 bits and is quicker, or as a mantissa and an exponent."""
    radius = ball.rad()
    return near if 1e-290 < (near := float(radius)) < 1e290 else tuple(map(int, radius.man_exp()))


def enclosures(problem: Problem, dps: int, progress: Progress) -> list[arb]:
    observer = Reporter(progress, f"enclosure at {dps} digits")
    return list(REGISTRY.solve(problem, balls_for(problem, dps).using(observer=observer)))


def balls_for(problem: Problem, dps: int) -> Ball:
    """Return the arithmetic that encloses a problem's values most quickly."""
    points = len(problem.points)
    long = points >= residual.SHORTEST and problem.terms_per_point >= residual.LOWEST_ORDER and not problem.general
    return residual.Certifying(dps, points) if long else Ball(dps)


def rationals(problem: Problem, progress: Progress) -> list[fmpq] | None:
    """Return the exact values, if they are rational and not too long."""
    budget = min(3e7, 3e8 / (1 + problem.terms_per_point))
    try:
        return list(REGISTRY.solve(problem, Exact(budget).using(observer=Reporter(progress, "exact values"))))
    except InputError:
        return None


def check_storage(problem: Problem, demand: Demand, subject: str = "the reference") -> None:
    STORED_DIGITS.check(len(problem.points) * demand.first_dps, subject)


def certify(problem: Problem, demand: Demand, progress: Progress = silent) -> Reference:
    """Prove the values if that is affordable, and otherwise look for agreement between precisions.

    If mpmath contradicts the enclosure anywhere, no value is resolved.
    """
    proof = Proof(problem, demand, progress)
    reference = proof.unchecked()
    return reference.with_opinion(proof.checked(reference))


class Proof:
    """Attempts at rising precision. Once the exact values are known, they take the place of further enclosures."""

    def __init__(self, problem: Problem, demand: Demand, progress: Progress) -> None:
        check_storage(problem, demand)
        self._problem, self._demand, self._progress = problem, demand, progress
        self.exact: list[fmpq] | None = None

    def unchecked(self) -> Reference:
        """Return the values. They are no reference until they have the opinion that `checked` gives."""
        with working_precision(self._demand.bits):
            reference = until_enough(
                self.attempt,
                self.is_final,
                start=self._demand.first_dps,
                ceiling=lambda _: self.ceiling,
                needed=lambda reference: reference.dps + _shortfall(reference) + _SPARE_DIGITS,
            )
            if reference.label == "unresolved" and self.exact is None and not reference.opinion.conflict:
                return _by_agreement(self._problem, reference, self._progress)
            return reference

    @property
    def ceiling(self) -> int:
        return _affordable(self._problem, self._demand, 1 if self.exact is None else 5)

    def is_final(self, reference: Reference) -> bool:
        if reference.label == "proved" or reference.opinion.conflict:
            return True
        return reference.dps + _shortfall(reference) > self.ceiling

    def attempt(self, dps: int) -> Reference:
        if self.exact is not None:
            return _compared(self._demand, self._repeated(dps), self.exact, dps, "rationals")
        balls, values = self._enclosed(dps), self._repeated(dps)
        reference = replace(_compared(self._demand, values, balls, dps, "enclosure"), residuals=self._run.residuals)
        outside = disputed(values, balls, dps) if values else set()
        if outside and (
            outside := outside & disputed(mpmath_values(self._problem, 2 * dps, self._progress), balls, dps)
        ):
            return self._contradicted(reference, min(outside))
        if reference.label == "proved" or dps > self._demand.first_dps:
            return reference
        self.exact = rationals(self._problem, self._progress)
        if self.exact is None:
            return reference
        if outside := {i for i, value in enumerate(self.exact) if abs(balls[i] - value) > 0}:
            return self._contradicted(reference, min(outside))
        return _compared(self._demand, values, self.exact, dps, "rationals")

    def checked(self, reference: Reference) -> Opinion:
        """Let mpmath check the inputs, the model's own identities, and the steps that neither it nor they covered."""
        problem, opinion, digits = self._problem, reference.opinion, self._demand.digits - 2
        report = partial(self._progress, "checks in mpmath")
        report(0.0)
        with working_precision(Ball(self._demand.first_dps).bits + ROUNDING_GUARD_BITS):  # as the constants were
            opinion = cross_checked(opinion, problem.input_checks(sample), digits)
            report(0.1)
            if reference.label != "unresolved":
                opinion = cross_checked(opinion, problem.solution_checks(reference.balls, sample), digits)
            report(0.6)
            opinion = cross_checked(opinion, self._formulas.checks(), digits)
            if not (opinion.repeated or "equation" in opinion.confirmed):
                opinion = cross_checked(opinion, self._run.checks(), digits)
        return opinion

    def _enclosed(self, dps: int) -> list[arb]:
        stage = f"enclosure at {dps} digits"
        self._run = Recorder(self._progress, stage, self._problem.terms_per_point)
        self._formulas = Recorder(self._progress, stage)
        with observing_formulas(self._formulas):
            return list(REGISTRY.solve(self._problem, balls_for(self._problem, dps).using(observer=self._run)))

    def _repeated(self, dps: int) -> list[arb] | None:
        return mpmath_values(self._problem, dps, self._progress) if self._run.is_quick(dps) else None

    def _contradicted(self, reference: Reference, position: int) -> Reference:
        conflict = f"the value at x = {self._problem.points[position]}"
        return replace(reference, opinion=replace(reference.opinion, conflict=conflict))


def _compared(
    demand: Demand, values: list[arb] | None, truths: Sequence[Real], dps: int, evidence: Evidence
) -> Reference:
    """Give each of mpmath's values the radius that reaches over all of its enclosure. Without any, take that."""
    with working_precision(demand.bits):
        if values is None:
            balls = [+truth if type(truth) is arb else +arb(truth) for truth in truths]
        else:
            pairs = zip(values, truths, strict=True)
            balls = [arb(0) if truth == 0 else +value + arb(0, (value - truth).abs_upper()) for value, truth in pairs]
    bits = [ball.rel_accuracy_bits() if ball.is_finite() else 0 for ball in balls]
    digits = np.array(list(map(cache(partial(_digits_in, most=demand.first_dps)), bits)))
    return Reference(demand, balls, digits, dps, evidence, Opinion(repeated=values is not None))


def certified_digits(ball: arb, most: int) -> int:
    """Return how many digits of the midpoint can be printed with an error below one unit in the last place."""
    return _digits_in(ball.rel_accuracy_bits(), most) if ball.is_finite() else 0


def _digits_in(bits: int, most: int) -> int:
    return max(0, min(most, math.floor(min(bits, 4 * most + 8) * LOG10_2) - 1))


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
    """Random errors that also notice a constant that is itself in doubt, which two precisions could get wrong alike."""

    doubtful = False

    def rounded(self, constants: Sequence[Real], values: Vector) -> None:
        self.doubtful |= not all(settled(constant, self._ar.bits) for constant in constants)


def _by_agreement(problem: Problem, enclosed: Reference, progress: Progress) -> Reference:
    """Compare a run with one at half the precision and with random errors in every step.

    Two clean runs can agree on a wrong answer, when both round the same small part away. The errors rule that out:
    whatever would make such a part matter also amplifies them.
    """
    demand, highest = enclosed.demand, _affordable(problem, enclosed.demand, 5) // 2

    def run(ar: Arithmetic[Any], observer: Reporter) -> list[arb]:
        return [ar.to_ball(value) for value in REGISTRY.solve(problem, ar.using(observer=observer))]

    def attempt(dps: int) -> Reference:
        ar, stage = Multiprecision(dps), f"agreement at {dps} and {2 * dps} digits"
        noise = _StrictNoise(ar, 16 * ar.unit_roundoff, seed=dps, pattern=Pattern(), progress=progress, stage=stage)
        rough = run(ar, noise)
        if noise.doubtful:
            return enclosed
        agreed = _compared(
            demand, run(Multiprecision(2 * dps), Reporter(progress, stage)), rough, 2 * dps, "precisions"
        )
        balls, digits = list(enclosed.balls), enclosed.digits.copy()
        for i in np.flatnonzero(agreed.resolved & ~enclosed.resolved):
            if agreed.balls[i] != 0 and agreed.balls[i].overlaps(balls[i]):
                balls[i], digits[i] = agreed.balls[i], agreed.digits[i]
        return replace(agreed, balls=balls, digits=digits, opinion=enclosed.opinion)

    if highest < demand.first_dps:
        return enclosed
    return until_enough(
        attempt, lambda reference: reference.label != "unresolved", start=demand.first_dps, ceiling=highest
    )
