"""Hürlimann's difference recursions. Their error is absolute, so they lose a digit as the value falls by ten."""

from functools import partial
from typing import Any

import numpy as np
from flint import arb, fmpq

from ...arithmetic import Arithmetic, Ball, Finding, Vector
from ...compound.model import Compound
from ...distributions.counts.sundt import recursion_weights
from ...interfaces import Distribution, Method
from ...kernels import Convolutional, add, solve
from ...kernels.series import differences, padded
from ...numbers.flint_state import working_precision
from ...numbers.reals import ONE, ZERO, Real
from ...registry import Registry
from .model import Transform, finite_mean, for_comparison, only
from .summation import Pmf, running_sum, tails

_TESTED_TERMS = 200
_TEST_DPS = 400


def first_order(problem: Transform, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    """Subtract from 1 for the survival function, and from the mean for the stop-loss transform. (4) and (6)."""
    distribution, size = problem.distribution, len(problem.points)
    g = pmf(distribution, ar)
    ar.observer.reached("pmf", g)
    values = running_sum(ar.constants(lambda: [ONE]), -g, range(-1, size), ar)[1:]
    ar.observer.reached("survival function", values)
    if problem.quantity == "survival":
        return values
    mean = ar.constants(lambda: [finite_mean(distribution)])
    values = running_sum(mean, -values, range(size + 1), ar)
    values = values[:-1] if problem.quantity == "stop-loss" else add([ar.zeros(size) + 1, -values[1:] / mean], ar)
    ar.observer.reached(problem.quantity, values)
    return values


def _start(distribution: Distribution, g: Vector, ar: Arithmetic[Any]) -> Vector:
    """Return the stop-loss values at 0 and 1: the mean, and mean - 1 + g(0)."""
    mean, less_one = ar.constants(lambda: [(mean := finite_mean(distribution)), mean - 1])
    return np.concatenate((ar.vector([mean]), add([ar.vector([less_one]), g[:1]], ar)))


def second_order(problem: Transform, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    """Return pi with pi[n] = 2 pi[n - 1] - pi[n - 2] + g(n - 1). Equation (3)."""
    g = pmf(problem.distribution, ar)
    ar.observer.reached("pmf", g)
    system = Convolutional(
        points=problem.points,
        initial=_start(problem.distribution, g, ar)[: len(g)],
        u=ar.constants(lambda: [ZERO, fmpq(2), -ONE]),
        source=np.concatenate((ar.zeros(1), g[:-1])),
    )
    values = solve(system, ar)
    ar.observer.reached("stop-loss", values)
    return values


def _second_differences(values: Vector, ar: Arithmetic[Any]) -> Vector:
    shifted = np.concatenate((ar.zeros(2), values))
    return add([values, -2 * shifted[1:-1], shifted[:-2]], ar)


def from_stop_loss(problem: Distribution | Transform, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    """Difference the stop-loss transform: once for the survival function (4), and twice for the pmf (3)."""
    distribution = problem.distribution if isinstance(problem, Transform) else problem
    pi = tails(distribution.until(distribution.upto + 1), ar, pmf, stop_loss=True)
    ar.observer.reached("stop-loss", pi)
    if isinstance(problem, Transform):
        values = add([pi[:-1], -pi[1:]], ar)
    else:
        values = add([pi[1:], -2 * pi[:-1], np.concatenate((pi[:1] + 1, pi[:-2]))], ar)  # pi[-1] is mean + 1
    ar.observer.reached("differences", values)
    return values


def _stop_loss_recursion(start: Vector, u: Vector, v: Vector, source: Vector, ar: Arithmetic[Any]) -> Vector:
    """Solve for y[n] = pi[n + 1]. At n = 1 the second difference reaches back to pi[0], which goes to the source."""
    size = len(source)
    if size > 1:
        source[1:2] = add([source[1:2], -start[:1]], ar)
    system = Convolutional(
        points=range(1, size + 1), initial=start[1:], u=u, v=v, source=source, divisor=ar.integers(size)
    )
    return np.concatenate((start[:1], solve(system, ar)))


def theorem_5_1(problem: Transform, ar: Arithmetic[Any]) -> Vector:
    """Return pi with n D^2 pi[n + 1] = R_n^n - mean D R_n^n + sum(D^2 R_j^n pi[n + 1 - j]). Equation (36).

    D is the backward difference, taken in j at fixed n. It needs no pmf.
    """
    model, size = problem.distribution, len(problem.points)
    assert isinstance(model, Compound)
    ratios = model.count.sundt_class
    assert ratios is not None

    def coefficients() -> list[Real]:
        u, v = recursion_weights(*ratios, model.severity.masses(size), size)
        mean, own = finite_mean(model), padded(u, size)
        # R_j^n = beta[j] + n v[j], and R_n^n = u[n].
        beta = [u_j - j * v_j for j, (u_j, v_j) in enumerate(zip(u, v, strict=True))]
        slope = [d + c for d, c in zip(differences(v, 2), padded([ZERO, fmpq(2), -ONE], len(v) + 2), strict=True)]
        level = [d + j * s for j, (d, s) in enumerate(zip(differences(beta, 2), slope, strict=True))]
        before = padded([ZERO, *(u_j + v_j for u_j, v_j in zip(u, v, strict=True))], size)  # R_(n-1)^n
        return [*(r - mean * (r - earlier) for r, earlier in zip(own, before, strict=True)), *level, *slope]

    rounded = ar.constants(coefficients)
    u, v = np.split(rounded[size:], 2)
    start = _start(model, ar.constants(lambda: [model.at_zero()]), ar)
    return _stop_loss_recursion(start, u, v, rounded[:size], ar)[:size]


def _log_derivative(g: Vector, ar: Arithmetic[Any]) -> Vector:
    """Return r with r[n] g(0) = n g(n) - sum(r[j] g(n - j) for j < n). Equation (37)."""
    size = len(g)
    divisor = np.repeat(g[:1], size)
    return solve(
        Convolutional(points=range(size), initial=ar.zeros(1), u=-g, source=ar.integers(size) * g, divisor=divisor), ar
    )


def pseudo_poisson(problem: Distribution | Transform, ar: Arithmetic[Any], pmf: Pmf) -> Vector:
    """Write the distribution as a compound Poisson with weights r of any sign, by (37), and apply (38) or (39)."""
    distribution = problem.distribution if isinstance(problem, Transform) else problem
    g = pmf(distribution, ar)
    ar.observer.reached("pmf", g)
    r = _log_derivative(g, ar)
    ar.observer.reached("weights (37)", r)
    ar.observer.found(divisibility(distribution, pmf))
    size = len(g)
    if isinstance(problem, Transform):
        start, extended = _start(distribution, g, ar), ar.padded(r, size + 2)
        v = ar.constants(lambda: padded([ZERO, fmpq(2), -ONE], size + 2))
        u = add([_second_differences(extended, ar), ar.integers(size + 2) * v], ar)
        source = add([r, -start[:1] * r, start[:1] * np.concatenate((ar.zeros(1), r[:-1]))], ar)
        values = _stop_loss_recursion(start, u, v, source, ar)[:size]
    else:
        values = solve(Convolutional(points=problem.points, initial=g[:1], u=r, divisor=ar.integers(size)), ar)
    ar.observer.reached("recursion", values)
    return values


def divisibility(distribution: Distribution, pmf: Pmf) -> Finding:
    """Return the finding on whether the distribution is infinitely divisible.

    A distribution with g(0) > 0 is infinitely divisible if, and only if, no r[n] is negative.
    """
    last, ar = min(max(distribution.upto, 2), _TESTED_TERMS), Ball(_TEST_DPS)
    with ar.active():
        r = _log_derivative(pmf(distribution.until(last), ar), ar)
    negative = next((n for n, weight in enumerate(r) if weight < 0), None)
    if negative is not None:
        text = (
            f"No: the weight r[{negative}] of (37) is proved negative, so the distribution is not infinitely divisible."
        )
    else:
        text = f"No weight of (37) up to r[{last}] is found negative, as infinite divisibility requires of them all."
    return Finding("divisible", {"refuted": negative is not None, "first_negative": negative, "tested": last}, text)


def _without_mean(distribution: Distribution) -> str | None:
    with working_precision(64):
        mean = distribution.mean()
    return "it needs a finite mean" if mean is None or mean == arb.pos_inf() else None


def _without_atom(distribution: Distribution) -> str | None:
    return None if distribution.can_be_zero else "it divides by P(S = 0), which is 0"


def _outside_sundt_class(distribution: Distribution) -> str | None:
    if isinstance(distribution, Compound) and distribution.count.sundt_class:
        return None
    return "it needs a count of Sundt's class R_k, such as a Poisson, binomial or negative binomial"


def difference_methods(registry: Registry) -> list[Method[Any]]:
    pmf = Pmf(registry)
    return [
        for_comparison(
            name="first-order",
            solves=Transform,
            algorithm=partial(first_order, pmf=pmf),
            summary="Subtracts the pmf from 1, and the survival function from the mean. Loses the tail.",
            source="Hürlimann, (4) and (6)",
            objection=only("survival", "stop-loss", "integrated-tail"),
        ),
        for_comparison(
            name="second-order",
            solves=Transform,
            algorithm=partial(second_order, pmf=pmf),
            summary="The stop-loss transform from its second differences, the pmf. Loses the tail.",
            source="Hürlimann, (3)",
            objection=only("stop-loss"),
        ),
        for_comparison(
            name="hurlimann",
            solves=Transform,
            algorithm=theorem_5_1,
            summary="The stop-loss transform of a compound, without its pmf. Loses the tail.",
            source="Hürlimann, Theorem 5.1",
            objection=only("stop-loss", then=_outside_sundt_class),
        ),
        for_comparison(
            name="pseudo-poisson",
            solves=Transform,
            algorithm=partial(pseudo_poisson, pmf=pmf),
            summary="The stop-loss transform from the pseudo compound Poisson weights. Loses the tail.",
            source="Hürlimann, (37) and (38)",
            objection=only("stop-loss", then=_without_atom),
        ),
        for_comparison(
            name="pseudo-poisson",
            solves=Distribution,
            algorithm=partial(pseudo_poisson, pmf=pmf),
            summary="To the pseudo compound Poisson weights and back, with a test of infinite divisibility.",
            source="Hürlimann, (37) and (39)",
            objection=_without_atom,
        ),
        for_comparison(
            name="from-stop-loss",
            solves=Transform,
            algorithm=partial(from_stop_loss, pmf=pmf),
            summary="The survival function as the differences of the stop-loss transform.",
            source="Hürlimann, (4)",
            objection=only("survival", then=_without_mean),
        ),
        for_comparison(
            name="from-stop-loss",
            solves=Distribution,
            algorithm=partial(from_stop_loss, pmf=pmf),
            summary="The pmf as the second differences of the stop-loss transform. Loses the left tail.",
            source="Hürlimann, (3)",
            objection=_without_mean,
        ),
    ]
