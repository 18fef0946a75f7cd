"""Relatives of Panjer's recursion: Sundt and Jewell's, Sundt's and De Pril's."""

from functools import lru_cache
from math import comb
from typing import Any

import numpy as np
from flint import fmpq

from ..aggregation.rescaled import carried_exponent, solve_in_blocks
from ..arithmetic import Arithmetic, Vector
from ..compound.model import Compound
from ..constants.reals import ONE, ZERO, Memo, Real, power
from ..constants.series import differences, padded, product
from ..distributions.counts import Poisson
from ..distributions.severities import Listed
from ..distributions.sundt import CHECKED_TERMS, Sundt, recursion_weights
from ..kernels import Convolutional, add, solve
from ..problem import Finding


def _from_pgf(model: Compound, ar: Arithmetic[Any], u: Vector, v: Vector, source: Vector | None = None) -> Vector:
    """Solve x g(x) = sum((u[j] + (x - j) v[j]) g(x - j)) + source[x] from the true g(0)."""
    start = ar.constants(lambda: [_at_zero(model)])
    return solve(_system(model, ar, start, u, v, source), ar)


def _at_zero(model: Compound) -> Real:
    return model.count.thinned(*model.severity.atom(), 1)[0]


def _system(
    model: Compound, ar: Arithmetic[Any], start: Vector, u: Vector, v: Vector, source: Vector | None
) -> Convolutional:
    divisor = ar.integers(model.upto + 1)
    opposed = np.flatnonzero(ar.signs(u) * ar.signs(v) < 0)
    if len(opposed):  # u and v are rounded apart and then cancel inside a coefficient, where no kernel looks
        u = ar.observer.disturbed(u)
        add([u[opposed[:1]], v[opposed[:1]]], ar)
    return Convolutional(points=model.points, initial=start, u=u, v=v, divisor=divisor, source=source)


def _weights(model: Compound, a: list[fmpq], b: list[fmpq], ar: Arithmetic[Any]) -> tuple[Vector, Vector]:
    def both() -> list[Real]:
        u, v = recursion_weights(a, b, model.severity.masses(model.upto + 1), model.upto + 1)
        return u + v

    weights = ar.constants(lambda: _kept_weights(model)((*a, *b), both))
    return weights[: len(weights) // 2], weights[len(weights) // 2 :]


@lru_cache(maxsize=2)
def _kept_weights(model: Compound) -> Memo:
    return Memo()


def sundt(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return g with (x - R_0^x) g(x) = sum(R_j^x g(x - j) for j = 1..x). Hürlimann, (39), with mass at zero."""
    count = model.count
    assert isinstance(count, Sundt)
    if not count.subtracts_nothing and count.largest is None:
        text = f"The count's probabilities are known to be non-negative up to n = {CHECKED_TERMS:,}, not for all n."
        ar.observer.found(Finding("count", {"checked_terms": CHECKED_TERMS}, text))
    u, v = _weights(model, list(count.a), list(count.b), ar)
    exponent = carried_exponent(lambda: _at_zero(model), ar)
    if not exponent:
        return _from_pgf(model, ar, u, v)
    # g(0) would underflow. A multiple of its term goes to the source, and the exponent is carried along.
    source = ar.padded(ar.constants(lambda: [_at_zero(model) * power(fmpq(2), fmpq(-exponent))]) * u, model.upto + 1)
    g = solve_in_blocks(_system(model, ar, ar.zeros(1), u, v, source), exponent, ar)
    g[:1] = ar.constants(lambda: [_at_zero(model)])
    return g


def sundt_jewell(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Add sum((p[i] - (a + b / i) p[i - 1]) f^{*i}(x) for i = 1..k) to Panjer's sum. Panjer and Wang, (85) and (86).

    For a count modified at zero, that term all but cancels the one for j = x, which their (88) avoids.
    """
    assert model.count.panjer_class is not None
    a, b, k, scale = model.count.panjer_class
    a, b, size = a / scale, b / scale, model.upto + 1

    def source() -> list[Real]:
        f, p = model.severity.masses(size), model.count.pmf(k + 1)
        total: list[Real] = [ZERO]
        for i in range(k, 0, -1):
            total = product([total[0] + p[i] - (a + b / i) * p[i - 1], *total[1:]], f, size)
        return [x * term / (1 - a * f[0]) for x, term in enumerate(padded(total, size))]

    return _from_pgf(model, ar, *_weights(model, [a], [b], ar), ar.constants(source))


def sundt_jewell_objection(model: Compound) -> str | None:
    ratios = model.count.panjer_class
    if ratios is None or not ratios.k or not ratios.scale:
        return "it needs a count of a Panjer class that is truncated or modified"
    return None


def _shortened(model: Compound) -> tuple[int, list[Real], int]:
    """Return the order of differences that leaves the fewest terms, those differences of r, and how many there are."""
    assert isinstance(model.count, Poisson)
    assert isinstance(model.severity, Listed)
    r = [model.count.lambda_ * j * mass for j, mass in enumerate(model.severity.pmf)]
    choices = ((order, differences(r, order)) for order in (2, 3))
    counted = [(d, u, sum(1 for j in range(1, len(u)) if j <= d or u[j] != 0)) for d, u in choices]
    return min(counted, key=lambda choice: choice[2])


def _panjer_terms(model: Compound) -> int:
    return sum(1 for mass in model.severity.masses((model.severity.largest or 0) + 1)[1:] if mass != 0)


def de_pril(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return g with sum((-1)^j C(d, j) (x - j) g(x - j)) = sum(D^d r[j] g(x - j)), D being the backward difference.

    This is Panjer's x g(x) = sum(r[j] g(x - j)), r[j] = lambda j f(j), differenced d times. D^2 r vanishes where f is
    constant and D^3 r where it is linear, which leaves a few terms for each break. Panjer and Wang, section 11.3.
    """
    order, u, terms = _shortened(model)
    v = [ZERO, *(-((-1) ** j) * comb(order, j) * ONE for j in range(1, order + 1))]
    shape = "constant" if order == 2 else "linear"
    text = f"The piecewise {shape} form has {terms} terms a step, where Panjer's has {_panjer_terms(model)}."
    ar.observer.found(Finding("terms", {"shape": shape, "terms": terms, "panjer_terms": _panjer_terms(model)}, text))
    return _from_pgf(model, ar, ar.constants(lambda: u), ar.constants(lambda: padded(v, len(u))))


def de_pril_objection(model: Compound) -> str | None:
    if not isinstance(model.count, Poisson) or not isinstance(model.severity, Listed):
        return "it needs a Poisson count and a listed pmf"
    if _shortened(model)[2] >= _panjer_terms(model):
        return "the pmf is not piecewise constant or linear over stretches long enough to save a term"
    return None


def count_pmf(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """With claims of one size, the compound is the count's own pmf, spread out."""
    size = model.severity.largest or 1
    g = ar.zeros(model.upto + 1)
    g[::size] = ar.observer.disturbed(ar.constants(lambda: model.count.thinned(*model.severity.atom(), len(g[::size]))))
    return g


def count_pmf_objection(model: Compound) -> str | None:
    severity = model.severity
    one_size = isinstance(severity, Listed) and sum(map(bool, severity.pmf[1:])) == 1 and severity.mean() is not None
    return None if one_size else "it needs claims of a single size"
