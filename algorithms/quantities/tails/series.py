"""Probabilities and stop-loss values as alternating series in the factorial moments. Hürlimann, section 4.

The paper asks only that the moments be finite. But these are Taylor series about z = 1, evaluated at 0, and the
pgf's nearest singularity lies on the positive axis: they converge if its radius is above 2, and diverge below.
"""

from collections.abc import Callable
from functools import lru_cache
from math import comb
from typing import Any

from flint import arb

from ...arithmetic import Arithmetic, Finding, Vector
from ...arithmetic.base import LOG10_2, magnitude
from ...compound.model import Compound
from ...errors import InputError
from ...interfaces import Distribution, require_rounding
from ...kernels import add
from ...kernels.series import composed
from ...numbers.flint_state import working_precision
from ...numbers.reals import ZERO, Memo, Real
from ...text import counted
from .model import Transform, for_comparison, only

_FEWEST_TERMS = 32
_MOST_TERMS = 4096
_MOST_PRODUCTS = 60_000

Term = Callable[[int, int, list[Real]], Real]


def _moments(model: Compound, size: int) -> list[Real]:
    """Return the coefficients of the pgf at 1 + w, by composing the count's with the severity's."""
    f = model.severity.masses((model.severity.largest or 0) + 1)
    inner = [ZERO, *(sum((comb(j, k) * f[j] for j in range(k, len(f))), ZERO) for k in range(1, min(size, len(f))))]
    outer = model.count.binomial_moments(size)
    return composed(outer, inner, size)


def _probability(n: int, k: int, m: list[Real]) -> Real:
    return comb(k, n) * m[k]


def _stop_loss(n: int, k: int, m: list[Real]) -> Real:
    return comb(k - 1, n - 1) * m[k + 1] if n else ZERO if k else m[1]


def _paired_stop_loss(n: int, k: int, m: list[Real]) -> Real:
    return comb(k, n) * (m[k + 1] + m[k + 2])


def _summed(model: Compound, term: Term, ar: Arithmetic[Any]) -> Vector:
    """Return the sum of (-1)^(k - n) term(n, k) over k >= n, for each point n."""
    if model.largest is None:
        require_rounding(ar, "series")
    length = _length(model, term, ar.goal.bits)
    size = model.upto + 1

    def table() -> list[Real]:
        m = _moments(model, size + length + 2)
        return [(-1) ** i * term(n, n + i, m) for i in range(length) for n in range(size)]

    how = "ends after" if model.largest is not None else "converges, since the pgf's radius is above 2. It was given"
    ar.observer.found(Finding("series", {"terms": length}, f"The series {how} {counted(length, 'term')}."))
    terms = ar.constants(lambda: _tables(model, term)(length, table))
    return add(list(terms.reshape(length, size)), ar)


@lru_cache(maxsize=2)
def _tables(model: Compound, term: Term) -> Memo:
    return Memo()


@lru_cache(maxsize=8)
def _length(model: Compound, term: Term, bits: int) -> int:
    """Return a number of terms after which, at every point, they fall and are far below the first one's last place."""
    length = _FEWEST_TERMS if model.largest is None else model.largest + 1
    while length <= _MOST_TERMS and length * (model.upto + 1) <= _MOST_PRODUCTS:
        if model.largest is not None:
            return length
        with working_precision(64):
            m = _moments(model, model.upto + length + 3)
            sizes = [[magnitude(arb(term(n, n + i, m))) for i in (0, length - 2, length - 1)] for n in model.points]
        if all(last <= before and last <= first - bits * LOG10_2 - 8 for first, before, last in sizes):
            return length
        length += length // 2
    raise InputError("the series converges too slowly to be summed at these points. Lower upto, or leave out `method`.")


def series(problem: Compound | Transform, ar: Arithmetic[Any]) -> Vector:
    """Sum (22) for the pmf, or (23) for the stop-loss transform."""
    if isinstance(problem, Compound):
        return _summed(problem, _probability, ar)
    assert isinstance(problem.distribution, Compound)
    return _summed(problem.distribution, _stop_loss, ar)


def paired_series(problem: Transform, ar: Arithmetic[Any]) -> Vector:
    """Return the stop-loss transform by (20), in which the terms of (23) are paired."""
    assert isinstance(problem.distribution, Compound)
    return _summed(problem.distribution, _paired_stop_loss, ar)


def objection(model: Distribution) -> str | None:
    if isinstance(model, Compound) and model.count.tail_ratio == 1:
        return "the series diverges, since the count's pgf has radius 1 and it needs one above 2"
    if not isinstance(model, Compound) or model.severity.listed is None or model.severity.mean() is None:
        return "it needs a [count] and a complete listed pmf"
    if (a := model.count.tail_ratio) is None:
        return "it needs a Poisson, binomial, negative binomial or Euler count"
    if a * sum((mass * 2**j for j, mass in enumerate(model.severity.listed)), ZERO) >= 1:
        return "the series diverges, since the pgf is infinite at 2 and it needs a radius above 2"
    if (model.upto + 1) * (_FEWEST_TERMS if model.largest is None else model.largest + 1) > _MOST_PRODUCTS:
        return f"it would take over {_MOST_PRODUCTS:,} terms in all, so it suits only a few points"
    return None


SERIES_METHODS = (
    for_comparison(
        name="series",
        solves=Transform,
        algorithm=series,
        summary="An alternating series in the factorial moments, where it converges.",
        source="Hürlimann, (23)",
        objection=only("stop-loss", then=objection),
    ),
    for_comparison(
        name="paired-series",
        solves=Transform,
        algorithm=paired_series,
        summary="The same series with its terms paired.",
        source="Hürlimann, (20)",
        objection=only("stop-loss", then=objection),
    ),
    for_comparison(
        name="series",
        solves=Compound,
        algorithm=series,
        summary="The pmf as an alternating series in the factorial moments, where it converges.",
        source="Hürlimann, (22)",
        objection=objection,
    ),
)
