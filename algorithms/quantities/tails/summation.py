"""Transforms as sums of non-negative terms: the cdf from the left, and the tails from the right."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any

import numpy as np
from flint import arb

from ...arithmetic import Arithmetic, Ball, Exact, Finding, Vector
from ...arithmetic.base import LOG10_2, ball_to_decimal, dps_to_bits, magnitude
from ...errors import InputError
from ...interfaces import Distribution, Method
from ...kernels import Convolutional, solve
from ...kernels.series import formula_arithmetic
from ...limits import DIGITS
from ...numbers.flint_state import current_precision, working_precision
from ...numbers.reals import GUARD_BITS, ONE, ZERO, Formula, Memo, Real, compact, settled
from ...registry import Registry
from .chernoff import Chernoff
from .model import Transform, finite_mean

_MOST_PASSES = 40
_LOOSENESS = 15  # digits by which Chernoff's bound is first assumed to exceed the tail


@dataclass(frozen=True)
class Pmf:
    """Gives the pmf of any distribution: by the named method, or else by its most stable."""

    registry: Registry
    method: Method[Any] | None = None

    def __call__(self, distribution: Distribution, ar: Arithmetic[Any]) -> Vector:
        if self.method is not None:
            return self.method.run(distribution, ar)
        for_reference = isinstance(ar, Ball | Exact) or ar.kernel == "mpmath"
        return (self.registry.solve if for_reference else self.registry.solve_by_default)(distribution, ar)


def running_sum(first: Vector, terms: Vector, points: range, ar: Arithmetic[Any]) -> Vector:
    """Return first[0], and each sum after adding one more term."""
    one = ar.constants(lambda: [ZERO, ONE])
    return solve(Convolutional(points=points, initial=first, u=one, source=np.concatenate((first, terms))), ar)


def cdf(distribution: Distribution, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    g = pmf(distribution, ar)
    ar.observer.reached("pmf", g)
    return running_sum(g[:1], g[1:], distribution.points, ar)


def summation(problem: Transform, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    """Return a transform with no subtraction. Hürlimann's (4) from the right, and his (5)."""
    distribution = problem.distribution
    if problem.quantity == "cdf":
        values = cdf(distribution, ar, pmf)
    elif problem.quantity == "stop-loss":
        values = tails(distribution, ar, pmf, stop_loss=True)
    else:
        values = tails(distribution, ar, pmf, stop_loss=False)
    if problem.quantity == "integrated-tail":
        values = running_sum(values[:1], values[1:], problem.points, ar) / ar.constants(
            lambda: [finite_mean(distribution)]
        )
    ar.observer.reached("summation", values)
    return values


def tails(distribution: Distribution, ar: Arithmetic[Any], pmf: Pmf, *, stop_loss: bool) -> Vector:
    """Return P(S > x), or the stop-loss transform.

    A light tail is computed so far past the last point that Chernoff's bound on the rest is below the roundoff.
    Otherwise the rest is 1, or the mean, less the sum so far: a constant, so its cancellation is met with guard digits.
    """
    upto, largest = distribution.upto, _end_of_mass(distribution)
    farthest = 4 * upto + 20_000
    up_to = partial(_from_the_right, distribution, ar, pmf, stop_loss)
    if largest is not None and largest <= (farthest if isinstance(ar, Exact) else upto + 1000):
        return up_to(max(upto, largest), lambda: [ZERO, ZERO])
    chernoff = _chernoff(distribution)
    if chernoff.exists and not isinstance(ar, Exact):
        least = min(magnitude(chernoff.bound(upto)), 0) - _LOOSENESS
        for _ in range(2):
            margin = ar.goal.bits * LOG10_2 + math.log10(farthest)
            last = chernoff.reach(max(least, ar.goal.normal_range[0]) - margin - 1)
            if largest is not None and largest <= min(last, farthest):
                return up_to(max(upto, largest), lambda: [ZERO, ZERO])
            if last > farthest or _too_costly(pmf.registry, distribution, math.ceil(last)):
                break
            end = max(upto + 1, math.ceil(last))
            bound = chernoff.bound(end)
            values = up_to(end, partial(_unknown_up_to, bound))
            least = float(ar.magnitudes(values[-1:])[0])
            if not magnitude(bound) + margin > max(least, ar.goal.normal_range[0]):
                ar.observer.found(_bounded(end, bound, end if stop_loss else 0))
                return values
    text = f"The tail has no cheap bound, so its part beyond x = {upto} was found by subtraction, with guard digits."
    ar.observer.found(Finding("tail", {"summed_to": upto, "bound": None}, text))
    return up_to(
        upto, partial(_remainders(distribution), stop_loss, partial(_beyond, pmf.registry, distribution, stop_loss))
    )


def _too_costly(registry: Registry, distribution: Distribution, end: int) -> bool:
    """Whether going on to `end` takes so many passes that guard digits on the model's own points cost less."""

    if end <= 4 * distribution.upto + 200:
        return False
    longer = distribution.until(end)
    return registry.choose(longer).passes(longer) > _MOST_PASSES


def _end_of_mass(distribution: Distribution) -> int | None:
    """Return the point beyond which no mass lies. An unknown mean is the mark of mass beyond the listed support."""
    with working_precision(64):
        mean = distribution.mean()
    return None if mean is None else 0 if mean == 0 else distribution.largest


def _from_the_right(
    distribution: Distribution, ar: Arithmetic[Any], pmf: Pmf, stop_loss: bool, end: int, remainders: Formula
) -> Vector:
    """Return the tail sums, added from `end` down. `remainders` gives the survival and stop-loss values at `end`."""
    g = pmf(distribution.until(end), ar)
    ar.observer.reached("pmf", g[: distribution.upto + 1])
    rest, down = ar.constants(remainders), range(end, -1, -1)
    values = running_sum(rest[:1], g[:0:-1], down, ar)
    if stop_loss:
        values = running_sum(rest[1:], values[1:], down, ar)
    return values[::-1][: distribution.upto + 1]


def _unknown_up_to(bound: arb) -> list[Real]:
    """Return two remainders that are known only by a bound. A float rounds them to 0, and a ball keeps the bound."""
    return [arb(0, bound)] * 2


def _bounded(end: int, bound: arb, further: int) -> Finding:
    with working_precision(64):
        most = ball_to_decimal(bound * (further + 1) * 1.1, 2)
    text = f"The tail is summed to x = {end}. By Chernoff's bound, the rest would add at most {most:g} to any value."
    return Finding("tail", {"summed_to": end, "bound": most}, text)


def _beyond(registry: Registry, distribution: Distribution, stop_loss: bool) -> list[Real]:
    mean = partial(finite_mean, distribution) if stop_loss else None
    return by_subtraction(lambda: list(registry.solve(distribution, formula_arithmetic())), mean)


def by_subtraction(pmf: Formula, mean: Callable[[], Real] | None) -> list[Real]:
    """Return the survival function and, given the mean, the stop-loss transform at a pmf's last point, by (4).

    A tail may be smaller than any fixed number of guard digits reaches. The last mass tells how many it takes.
    """

    def remainders(masses: Sequence[Real]) -> list[Real]:
        below = list(accumulate(masses, lambda total, mass: compact(total + mass)))
        return [1 - below[-1], ZERO if mean is None else mean() - (len(masses) - 1) + sum(below[:-1], ZERO)]

    masses = pmf()
    rough = remainders(masses)
    if all(settled(value, current_precision() - GUARD_BITS) for value in rough):
        return rough
    depth = -next((magnitude(arb(mass)) for mass in reversed(masses) if mass > 0), 0)
    if depth > DIGITS.value:
        return rough
    with working_precision(current_precision() + dps_to_bits(math.ceil(depth))):
        try:
            return remainders(pmf())
        except InputError:  # over a limit on work, so the reference will be unresolved
            return rough


@lru_cache(maxsize=2)
def _chernoff(distribution: Distribution) -> Chernoff:
    return Chernoff(distribution.pgf_ceiling)


@lru_cache(maxsize=2)
def _remainders(distribution: Distribution) -> Memo:
    return Memo()


def summation_method(registry: Registry) -> Method[Transform]:
    return Method(
        name="summation",
        solves=Transform,
        algorithm=partial(summation, pmf=Pmf(registry)),
        summary="Sums the pmf from the side on which nothing cancels, and bounds the tail left out.",
        source="Hürlimann, (4) and (5)",
        initial_roundings=lambda problem: registry.choose(problem.distribution).initial_roundings(problem.distribution),
    )


def summed(registry: Registry, method: Method[Any], problem: Transform) -> Method[Transform]:
    """Return `summation` on the pmf that another method gives."""
    return Method(
        name=method.name,
        solves=Transform,
        algorithm=partial(summation, pmf=Pmf(registry, method)),
        summary=f"The pmf by this method, then `summation`. {method.summary}",
        source=method.source,
        rank=method.rank,
        initial_roundings=lambda _: method.initial_roundings(problem.distribution),
        approximation=method.approximation,
        own_seconds=lambda _, ar: method.seconds(problem.distribution, ar),
    )
