"""A compound binomial as the N-th power of one policy's polynomial, from either end of its support or from both."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq
from numpy.lib.stride_tricks import sliding_window_view

from ..arithmetic import Arithmetic, Finding, Floats, Observer, Vector
from ..arithmetic.guarantees import digits_kept
from ..interfaces import Method, Rank
from ..kernels import Convolutional, solve
from ..limits import POINTS
from ..numbers import reals
from ..numbers.reals import ZERO, Real, is_zero
from .convolution import binomial_objection
from .model import Compound


def power_recursion(
    polynomial: Callable[[], Sequence[Real]], n: int, factor: Callable[[], Real], points: range, ar: Arithmetic[Any]
) -> Vector:
    """Return the coefficients g of factor * p(z)^n, from x p[0] g[x] = sum((n j - (x - j)) p[j] g[x - j]).

    J.C.P. Miller's formula; Panjer and Wang, section 10, Remark 4.
    """

    def ratios() -> list[Real]:
        p = polynomial()
        return [ZERO, *(mass / p[0] for mass in p[1 : len(points)])]

    w = ar.constants(ratios)
    system = Convolutional(
        points=points,
        initial=ar.constants(lambda: [factor() * reals.power(polynomial()[0], fmpq(n))]),
        u=ar.constants(lambda: [fmpq(n * j) for j in range(len(w))]) * w,
        v=-w,
        divisor=ar.integers(len(points)),
    )
    return solve(system, ar)


class _Portfolio:
    """N policies whose claims lie between `low` and `high`, both of which have mass."""

    def __init__(self, model: Compound, size: int) -> None:
        binomial = model.count.plain.policies
        assert binomial is not None
        self.model, self.n, self._p, self._size = model, binomial.n, binomial.p, size
        support = [j for j, mass in enumerate(reals.enclose(self._policy, 53)) if not is_zero(mass)]
        self.low, self.high = (support[0], support[-1]) if support else (size, size)

    def _policy(self) -> list[Real]:
        return self.model.severity.with_chance(self._p, self._size)

    def forward(self, last: int, ar: Arithmetic[Any]) -> Vector:
        """Return g(0..last)."""
        first = self.n * self.low
        if first > last or not self.n:
            return ar.zeros(last + 1)
        g = power_recursion(
            lambda: self._policy()[self.low :], self.n, self.model.count.weight, range(first, last + 1), ar
        )
        return np.concatenate((ar.zeros(first), g))

    def backward(self, first: int, ar: Arithmetic[Any]) -> Vector:
        """Return g(first..N high). Reversing the polynomial turns Miller's formula into (81), started by (83)."""
        points = range(self.n * self.high, max(first, self.n * self.low) - 1, -1)
        if not points:
            return ar.zeros(0)
        g = power_recursion(
            lambda: self._policy()[self.low : self.high + 1][::-1], self.n, self.model.count.weight, points, ar
        )
        return ar.padded(g, points[0] - first + 1)[::-1]

    def finished(self, g: Vector, ar: Arithmetic[Any]) -> Vector:
        """Cut or extend to the model's points. A count modified at zero changes g(0) alone."""
        model = self.model
        g = ar.padded(g[: model.upto + 1], model.upto + 1)
        if model.count.plain is not model.count or not self.n:
            g[0] = ar.constants(lambda: [model.at_zero()])[0]
        return g


def _whole_support(model: Compound) -> _Portfolio:
    assert model.severity.largest is not None
    return _Portfolio(model, model.severity.largest + 1)


def miller_formula(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Start at the lowest point of the support, which need not be 0."""
    portfolio = _Portfolio(model, model.upto + 1)
    return portfolio.finished(portfolio.forward(model.upto, ar), ar)


def backward(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Start at the highest point of the support. Panjer and Wang, (81) to (83)."""
    portfolio = _whole_support(model)
    return portfolio.finished(portfolio.backward(0, ar), ar)


def two_directions(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Go forward up to where the directions agree best, and backward from there. Panjer and Wang, section 10.1."""
    portfolio = _whole_support(model)
    trial = ar.using(observer=Observer())  # the halves that are thrown away are no part of the result
    gaps = _disagreement(portfolio.forward(portfolio.n * portfolio.high, trial), portfolio.backward(0, trial), ar)
    width = min(len(gaps), max(1, portfolio.high - portfolio.low))  # this many values fix a solution
    worst = sliding_window_view(np.nan_to_num(gaps, nan=-np.inf, posinf=np.inf, neginf=-1e300), width).max(axis=1)
    worst[np.isneginf(worst)] = np.inf  # zeros alone are no evidence
    best = np.flatnonzero(worst == worst.min())
    start = int(best[len(best) // 2])
    meeting = start + width // 2
    ar.observer.found(_meeting(worst, start, width, ar))
    g = portfolio.forward(min(meeting, model.upto), ar)
    if model.upto > meeting:
        g = np.concatenate((g, portfolio.backward(meeting + 1, ar)))
    return portfolio.finished(g, ar)


def _disagreement(up: Vector, down: Vector, ar: Arithmetic[Any]) -> Floats:
    """Return log10 of the difference over the smaller value: nan where both are 0.

    This is least where the two errors are equal, even if neither direction has a digit left there.
    """
    smaller = np.minimum(ar.magnitudes(up), ar.magnitudes(down))
    difference = ar.magnitudes(up - down)
    with np.errstate(invalid="ignore"):
        gaps = np.where(smaller < ar.normal_range[0], np.inf, difference - smaller)
    return np.where(np.isneginf(smaller) & np.isneginf(difference), np.nan, np.where(np.isnan(gaps), np.inf, gaps))


def _meeting(worst: Floats, start: int, width: int, ar: Arithmetic[Any]) -> Finding:
    # Errors that the directions share do not show in their difference, so never promise more than (77) less a digit.
    most = digits_kept(ar.unit_roundoff, len(worst) + width) - 1 if ar.unit_roundoff else ar.capacity
    digits = int(np.clip(np.floor(-worst[start]) - 1, 0, max(most, 0)))
    x = start + width // 2
    if digits == 0:
        text = f"The two directions do not meet in {ar.name}, so they confirm nothing. Use more digits."
        return Finding("meeting", {"met": False, "x": x, "digits": 0, "first": None, "last": None}, text)
    apart = np.flatnonzero(worst > -digits)
    first = int(apart[apart < start].max(initial=-1)) + 1
    last = int(apart[apart > start].min(initial=len(worst))) + width - 2
    text = (
        f"The two directions meet at x = {x}, and agree to {digits} digits over {first}..{last}. "
        "That is evidence of as many at every point in range, short of a proof."
    )
    return Finding("meeting", {"met": True, "x": x, "digits": digits, "first": first, "last": last}, text)


def backward_objection(model: Compound) -> str | None:
    if model.severity.largest is None or not model.count.plain.policies:
        return "it needs a binomial count and a severity with a largest value"
    if (top := model.count.plain.policies.n * model.severity.largest) > POINTS.value:
        return f"it would start at x = {top:,}, past the limit that {POINTS.variable} sets"
    return None


def _passes(model: Compound) -> float:
    return (model.largest or 0) / (model.upto + 1)


TWO_DIRECTION = Method(
    name="two-direction",
    solves=Compound,
    algorithm=two_directions,
    summary="Forward and backward for a binomial count, joined where they agree best.",
    source="Panjer and Wang, section 10.1",
    rank=Rank.CLASSICAL,
    objection=backward_objection,
    passes=_passes,
)


BACKWARD = Method(
    name="backward",
    solves=Compound,
    algorithm=backward,
    summary="The binomial recursion from the top of the support down. Unstable near 0.",
    source="Panjer and Wang, (81)",
    rank=Rank.CLASSICAL,
    objection=backward_objection,
    passes=_passes,
)


JCP_MILLER = Method(
    name="jcp-miller",
    solves=Compound,
    algorithm=miller_formula,
    summary="J.C.P. Miller's formula for an N-fold convolution. Unstable in the right tail.",
    source="Panjer and Wang, section 10, Remark 4",
    rank=Rank.CLASSICAL,
    objection=binomial_objection,
)
