"""Ruin over an infinite horizon: one stable recursion, and four classical ways to lose its digits."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeAlias

import numpy as np

from ..arithmetic import Arithmetic, Finding, Vector
from ..interfaces import Method, Rank
from ..kernels import Convolutional, add, solve
from ..kernels.series import differences, padded
from ..numbers.reals import ONE, ZERO, Real
from ..quantities.tails.summation import running_sum
from .claims import mean_of
from .model import Ruin

Algorithm: TypeAlias = Callable[[Ruin, Arithmetic[Any]], Vector]


def _delayed(algorithm: Algorithm) -> Algorithm:
    """Return an algorithm that, for the lower bound, moves its values one point on, after the exact one at 0."""

    @wraps(algorithm)
    def run(model: Ruin, ar: Arithmetic[Any]) -> Vector:
        values = algorithm(model, ar)[: model.upto + 1 - model.delay]
        at_zero = ar.constants(lambda: [1 - model.rho if model.survival else model.rho])
        return np.concatenate((at_zero[: model.delay], values))

    return run


def _points(model: Ruin) -> range:
    return range(model.delay, model.upto + 1 + model.delay)


def _geometric_sum(model: Ruin, weights: Vector, source: Vector, ar: Arithmetic[Any]) -> Vector:
    """Solve g[m] = sum(weights[j] g[m - j] for j = 1..m) + source[m]."""
    return solve(Convolutional(points=_points(model), initial=source[:1], u=weights, source=source), ar)


def _scaled(model: Ruin, values: Callable[[list[Real], list[Real]], list[Real]], ar: Arithmetic[Any]) -> Vector:
    """Round a function of the ladder's pmf and tail, divided by 1 - rho t[0]."""

    def formula() -> list[Real]:
        t, tail = model.ladder()
        scale = 1 - model.rho * t[0]
        return [value / scale for value in values(t, tail)]

    return ar.constants(formula)


def _weights(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    return _scaled(model, lambda t, _: [model.rho * mass for mass in t], ar)


def _from_survival(model: Ruin, survival: Vector, ar: Arithmetic[Any]) -> Vector:
    ar.observer.reached("survival probabilities", survival)
    if model.survival:
        return survival
    ruin = add([ar.zeros(len(survival)) + 1, -survival], ar)
    ar.observer.reached("subtraction from 1", ruin)
    return ruin


def _with_ladder(model: Ruin, t: Vector, free: Vector, ar: Arithmetic[Any]) -> Vector:
    """Solve (1 - rho t[0]) g[m] = free[m] + rho sum(t[j] g[m - j]) for a ladder pmf that was computed in `ar`."""
    ar.observer.reached("ladder heights", t)
    weights = ar.constants(lambda: [model.rho]) * t
    scale = add([ar.zeros(1) + 1, -weights[:1]], ar)
    return _geometric_sum(model, weights / scale, free / scale, ar)


def _rounded_up(model: Ruin, t: Vector, ar: Arithmetic[Any]) -> Vector:
    """Return the ladder heights, moved one step up for the upper bound."""
    return np.concatenate((ar.zeros(1), t[:-1])) if model.bound == "upper" else t


def _no_ruin(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    return np.repeat(ar.constants(lambda: [1 - model.rho]), model.upto + 1)


@_delayed
def renewal(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    """Return psi with (1 - rho t[0]) psi[m] = rho sum(t[j] for j > m) + rho sum(t[j] psi[m - j] for j = 1..m).

    For survival probabilities the first sum gives way to 1 - rho. With the ladder heights rounded up and down, this
    is (92) and (93) of Panjer and Wang. Every term is non-negative.
    """
    source = _scaled(model, lambda _, tail: [1 - model.rho if model.survival else model.rho * p for p in tail], ar)
    return _geometric_sum(model, _weights(model, ar), source, ar)


@_delayed
def subtracted(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    """Return the ruin probabilities from coefficients formed by subtraction.

    The same recursion with t[j] = K(j) - K(j + 1), K being 1 less a rounded cdf. Panjer and Wang, section 11.4.

    The differences alone cost the coefficients digits but the result few, since their errors telescope. It takes the
    absolute error of such a K to ruin a small probability.
    """
    cdf = ar.constants(lambda: [ZERO, *(1 - k for k in replace(model, bound=None).ladder()[1])])
    k = add([ar.zeros(len(cdf)) + 1, -cdf], ar)
    t, tail = _rounded_up(model, add([k[:-1], -k[1:]], ar), ar), k[:-1] if model.bound == "upper" else k[1:]
    free = _no_ruin(model, ar) if model.survival else ar.constants(lambda: [model.rho]) * tail
    g = _with_ladder(model, t, free, ar)
    ar.observer.reached("recursion", g)
    return g


@_delayed
def compound_geometric(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    """Find the pmf of the largest loss by Panjer's recursion, and sum it. Panjer and Wang, section 11.4."""
    first = ar.padded(_scaled(model, lambda *_: [1 - model.rho], ar), model.upto + 1)
    g = _geometric_sum(model, _weights(model, ar), first, ar)
    ar.observer.reached("largest loss", g)
    return _from_survival(model, running_sum(g[:1], g[1:], _points(model), ar), ar)


def _corrected(text: str) -> Finding:
    return Finding("corrected", {}, f"{text} The claim size's own pmf enters, not that of a ladder height.")


@_delayed
def beekman(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    """First t by subtracting the claims' pmf from 1, then the survival probabilities. Hürlimann, (8), corrected."""
    ar.observer.found(
        _corrected("As printed, Hürlimann's (8) convolves with the cdf T for the pmf t, and lacks 1 - rho.")
    )
    size = model.upto + 1
    h = ar.constants(lambda: padded(model.claims.masses(size), size))
    t = running_sum(ar.constants(lambda: [ONE]), -h, range(-1, size), ar)[1:] / ar.constants(
        lambda: [mean_of(model.claims)]
    )
    return _from_survival(model, _with_ladder(model, _rounded_up(model, t, ar), _no_ruin(model, ar), ar), ar)


@_delayed
def one_stage(model: Ruin, ar: Arithmetic[Any]) -> Vector:
    """Return Phi with (v - rho (1 - h[0])) Phi[m] = v Phi[m - 1] - rho sum(h[j] Phi[m - j]), for the mean claim v.

    This is the first difference of Beekman's recursion, as h[j] = v (t[j - 1] - t[j]).
    Hürlimann, Theorem 3.1, corrected.
    """
    ar.observer.found(_corrected("As printed, Hürlimann's Theorem 3.1 gives values above 1; this is its mended form."))

    def weights(t: list[Real], _: list[Real]) -> list[Real]:
        return [model.rho * d + (ONE if j == 1 else ZERO) for j, d in enumerate(differences(t))]

    start = _scaled(model, lambda *_: [1 - model.rho], ar)
    survival = solve(Convolutional(points=_points(model), initial=start, u=_scaled(model, weights, ar)), ar)
    return _from_survival(model, survival, ar)


def _needs_poisson(model: Ruin) -> str | None:
    return "it needs Poisson arrivals" if model.renewal else None


RENEWAL = Method(
    name="renewal",
    solves=Ruin,
    algorithm=renewal,
    summary="The ruin probabilities themselves, from non-negative terms.",
    source="Panjer and Wang, (92) and (93)",
)


SUBTRACTED = Method(
    name="subtracted",
    solves=Ruin,
    algorithm=subtracted,
    summary="The same, with coefficients found by subtracting values of K.",
    source="Panjer and Wang, section 11.4",
    rank=Rank.CLASSICAL,
)


COMPOUND_GEOMETRIC = Method(
    name="compound-geometric",
    solves=Ruin,
    algorithm=compound_geometric,
    summary="Panjer's recursion for the largest loss, summed and subtracted from 1.",
    source="Panjer and Wang, section 11.4",
    rank=Rank.CLASSICAL,
)


BEEKMAN = Method(
    name="beekman",
    solves=Ruin,
    algorithm=beekman,
    summary="Beekman's two stages for the survival probabilities. Loses small ruin probabilities.",
    source="Hürlimann, (8), corrected",
    objection=_needs_poisson,
    rank=Rank.CLASSICAL,
)


ONE_STAGE = Method(
    name="one-stage",
    solves=Ruin,
    algorithm=one_stage,
    summary="The survival probabilities straight from the claims. Loses small ruin probabilities.",
    source="Hürlimann, Theorem 3.1, corrected",
    objection=_needs_poisson,
    rank=Rank.CLASSICAL,
)
