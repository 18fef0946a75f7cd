"""What mpmath says of an enclosure.

Arb bounds every rounding error, but not a fault in a kernel or in a formula. So mpmath repeats a short run with a
kernel of its own, and repeats a sample of the steps of a long one. It also evaluates the problem's cross-checks, by
formulas that no method uses.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TypeAlias

from flint import arb
from mpmath.libmp import NoConvergence

from truedigits.algorithms.arithmetic import Multiprecision, Vector
from truedigits.algorithms.arithmetic.base import dps_to_bits
from truedigits.algorithms.arithmetic.systems import Convolutional, System
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.interfaces import CrossCheck, Problem
from truedigits.algorithms.kernels import residual
from truedigits.algorithms.kernels.dots import Raw, Steps, convolution_terms, raw, total
from truedigits.algorithms.numbers.mpf import Mpf, Mpmath, from_mpf, mpmath_context
from truedigits.algorithms.numbers.precision import until_enough
from truedigits.algorithms.numbers.reals import settled

from .progress import Progress, Reporter

_QUICK_TERMS = 500_000  # about half a second's worth at 50 digits
_TERMS_A_POINT = 8  # what a point costs beside its terms
_SAMPLE = 6
_SAMPLED_CALLS = 4
_MOST_DIGITS = 40
_GUARD_DIGITS = 15
_DISPUTE_BITS = 20


@dataclass(frozen=True)
class Opinion:
    repeated: bool = False
    """Whether mpmath did the whole run."""
    confirmed: Mapping[str, int] = field(default_factory=dict)
    """How many numbers of each subject it confirmed."""
    conflict: str | None = None
    """The number on which it contradicts the enclosure, if any."""


def sample(points: range) -> list[int]:
    """Return the first two points, the last, and a few at random: the same on every run."""
    if len(points) <= _SAMPLE:
        return list(points)
    return sorted([*points[:2], *random.Random(len(points)).sample(points[2:-1], _SAMPLE - 3), points[-1]])


Call: TypeAlias = Callable[[], Iterator[CrossCheck]]


class Recorder(Reporter):
    """Counts the terms of a run in balls, and keeps its first and last kernel calls and a seeded sample of the rest."""

    def __init__(self, progress: Progress, stage: str, general_terms: int = 0) -> None:
        super().__init__(progress, stage)
        self.terms, self._general_terms = 0, general_terms
        self.residuals = 0
        self._kept: list[Call] = []
        self._last: Call | None = None
        self._seen, self._random = 0, random.Random(0)

    def solved(self, system: System, values: Vector, kernel: str) -> None:
        order, rows = (
            (system.order, 1 + (system.v is not None))
            if isinstance(system, Convolutional)
            else (self._general_terms, 8)
        )
        self.terms += rows * _pairs(system.size, order, system.size) + _TERMS_A_POINT * system.size
        self.residuals += kernel == residual.NAME
        self._keep(partial(_recursion_checks, system, values.copy()))

    def convolved(self, first: Vector, second: Vector, values: Vector, kernel: str) -> None:
        self.terms += _pairs(len(first), len(second), len(values)) + _TERMS_A_POINT * len(values)
        self._keep(partial(_convolution_checks, first.copy(), second.copy(), values.copy()))

    def is_quick(self, dps: int) -> bool:
        """Whether mpmath would repeat the run in about a second."""
        return bool(self.terms * (1 + (dps / 2000) ** 1.6) <= _QUICK_TERMS)

    def checks(self) -> Iterator[CrossCheck]:
        for call in [*self._kept, *filter(None, [self._last])]:
            yield from call()

    def _keep(self, call: Call) -> None:
        earlier, self._last = self._last, call
        if earlier is not None:
            self._seen += 1
            if len(self._kept) < _SAMPLED_CALLS - 1:
                self._kept.append(earlier)
            elif (place := self._random.randrange(1, self._seen)) < len(self._kept):
                self._kept[place] = earlier


def _pairs(first: int, second: int, size: int) -> int:
    """Return about how many products the first `size` entries of a convolution take."""
    return min(first * second, size * size // 2)


def _recursion_checks(system: System, values: Vector) -> Iterator[CrossCheck]:
    chosen = sample(range(len(system.initial), system.size))

    @cache
    def steps(mp: Mpmath) -> Steps:
        """Convert only the values that a chosen step reads."""
        order = system.order if isinstance(system, Convolutional) else system.size
        known = Steps(mp, system)
        for x in chosen:
            known.skip_to(x - order)
            known.extend(raw(mp, values[len(known.values) : x]))
        return known

    def terms(x: int, mp: Mpmath) -> list[Mpf]:
        return [part / steps(mp).divisor(x) for part in _by_sign(mp, steps(mp).terms(x))]

    for x in chosen:
        yield CrossCheck("steps", f"step {x} of a recursion", values[x], partial(terms, x))


def _convolution_checks(first: Vector, second: Vector, values: Vector) -> Iterator[CrossCheck]:
    operands = cache(lambda mp: (raw(mp, first), raw(mp, second)))

    def terms(x: int, mp: Mpmath) -> list[Mpf]:
        return _by_sign(mp, list(convolution_terms(*operands(mp), x)))

    for x in sample(range(len(values))):
        yield CrossCheck("steps", f"entry {x} of a convolution", values[x], partial(terms, x))


def _by_sign(mp: Mpmath, terms: Sequence[Raw]) -> list[Mpf]:
    """Return the sum of the positive terms and that of the negative ones."""
    return [total(mp, [term for term in terms if term[0] == negative]) for negative in (0, 1)]


def mpmath_values(problem: Problem, dps: int, progress: Progress) -> list[arb]:
    """Run the reference method with mpmath doing every operation, and return its values as balls without a radius."""
    ar = Multiprecision(dps).using(kernel="mpmath", observer=Reporter(progress, f"mpmath at {dps} digits"))
    return [ar.to_ball(value) for value in REGISTRY.solve(problem, ar)]


def disputed(values: Sequence[arb], enclosures: Sequence[arb], dps: int) -> set[int]:
    """Return where a run at `dps` digits lies much further from the enclosure than rounding could put it."""
    roundoff = arb((1, -dps_to_bits(dps)))
    pairs = enumerate(zip(values, enclosures, strict=True))
    return {
        i for i, (value, ball) in pairs if abs(value - ball) > (ball.rad() + abs(ball) * roundoff) * 2**_DISPUTE_BITS
    }


def cross_checked(opinion: Opinion, checks: Iterable[CrossCheck], digits: int) -> Opinion:
    """Return the opinion with the outcome of further checks, each to about this many digits."""
    confirmed = Counter(opinion.confirmed)
    for check in () if opinion.conflict else checks:
        holds = _holds(check, min(digits, _MOST_DIGITS))
        if holds is False:
            return replace(opinion, confirmed=dict(confirmed), conflict=check.place)
        confirmed.update([check.subject] if holds else [])
    return replace(opinion, confirmed=dict(confirmed))


def _holds(check: CrossCheck, digits: int) -> bool | None:
    """Return False only if two precisions agree on a value outside the enclosure, and None if mpmath cannot tell."""
    enclosure, earlier = arb(check.enclosure), [arb(0)]

    def attempt(dps: int) -> bool | None:
        mp = mpmath_context(dps)
        terms = check.terms(mp)
        if terms is None:
            raise NotImplementedError
        net, slack = from_mpf(mp.fsum(terms)), from_mpf(mp.fsum(terms, absolute=True)) * arb(10) ** -digits
        before, earlier[0] = earlier[0], net
        if not (net.is_finite() and enclosure.is_finite()):
            return None
        if not abs(net - enclosure) > slack:
            return True
        return False if abs(net - before) * 1000 < abs(net).min(abs(net - enclosure)) else None

    start = digits + _GUARD_DIGITS
    try:
        holds = until_enough(attempt, lambda answer: answer is not None, start=start, ceiling=8 * start)
    except (NotImplementedError, NoConvergence, ArithmeticError, ValueError):  # mpmath has no way to it
        return None
    return holds if holds is False or enclosure == 0 or settled(enclosure, 3 * digits) else None
