"""Two extensions of Panjer's recursion: Sundt's to longer relations, and Sundt and Jewell's to modified counts."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic import Arithmetic, Finding, Vector
from ..distributions.counts.sundt import recursion_weights
from ..interfaces import Method, Rank
from ..kernels import Convolutional, cancelling, solve
from ..kernels.series import padded, product
from ..numbers.reals import ZERO, Memo, Real, power
from . import panjer
from .model import Compound
from .scaling import carried_exponent, solve_in_blocks


def from_true_start(model: Compound, ar: Arithmetic[Any], u: Vector, v: Vector, source: Vector | None = None) -> Vector:
    """Solve x g(x) = sum((u[j] + (x - j) v[j]) g(x - j)) + source[x] from the true g(0)."""
    start = ar.constants(lambda: [model.at_zero()])
    return solve(_system(model, ar, start, u, v, source), ar)


def _system(
    model: Compound, ar: Arithmetic[Any], start: Vector, u: Vector, v: Vector, source: Vector | None
) -> Convolutional:
    divisor = ar.integers(model.upto + 1)
    opposed = np.flatnonzero(ar.signs(u) * ar.signs(v) < 0)
    if len(opposed):
        u = cancelling(u, np.concatenate((u[opposed[:1]], v[opposed[:1]])), ar)
    return Convolutional(points=model.points, initial=start, u=u, v=v, divisor=divisor, source=source)


def _weights(model: Compound, a: Sequence[fmpq], b: Sequence[fmpq], ar: Arithmetic[Any]) -> tuple[Vector, Vector]:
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
    assert count.sundt_class is not None
    if checked := count.checked_terms:
        text = f"The count's probabilities are known to be non-negative up to n = {checked:,}, not for all n."
        ar.observer.found(Finding("count", {"checked_terms": checked}, text))
    u, v = _weights(model, *count.sundt_class, ar)
    exponent = carried_exponent(model.at_zero, ar)
    if not exponent:
        return from_true_start(model, ar, u, v)
    # g(0) would underflow. A multiple of its term goes to the source, and the exponent is carried along.
    source = ar.padded(ar.constants(lambda: [model.at_zero() * power(fmpq(2), fmpq(-exponent))]) * u, model.upto + 1)
    g = solve_in_blocks(_system(model, ar, ar.zeros(1), u, v, source), exponent, ar)
    g[:1] = ar.constants(lambda: [model.at_zero()])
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

    return from_true_start(model, ar, *_weights(model, [a], [b], ar), ar.constants(source))


def sundt_jewell_objection(model: Compound) -> str | None:
    ratios = model.count.panjer_class
    if ratios is None or not ratios.k or not ratios.scale:
        return "it needs a count of a Panjer class that is truncated or modified"
    return panjer.objection(model)


def _sundt_objection(model: Compound) -> str | None:
    """Return why the method does not apply. It leaves a Panjer class to `panjer`, which is the same recursion there."""
    return None if model.count.sundt_class and not model.count.panjer_class else "it needs a Sundt or Schröter count"


SUNDT = Method(
    name="sundt",
    solves=Compound,
    algorithm=sundt,
    summary="Sundt's recursion for R_k counts. Strongly stable if no a[i] or i a[i] + b[i] is negative.",
    source="Hürlimann, (39)",
    objection=_sundt_objection,
    rank_for=lambda model: Rank.CLASSICAL if model.count.largest else None,  # unstable, as a binomial's is
    serves_as_reference=lambda model: model.count.largest is None,
)


SUNDT_JEWELL = Method(
    name="sundt-jewell",
    solves=Compound,
    algorithm=sundt_jewell,
    summary="Panjer's sum plus a correction for the first probabilities, which may cancel it.",
    source="Panjer and Wang, (85) and (86)",
    rank=Rank.CLASSICAL,
    objection=sundt_jewell_objection,
)
