"""Ruin within a number of periods. Panjer and Wang, section 11.5, only cite such recursions; these are derived here.

With k the pmf of a period's claims, the first period gives

    psi(u, t) = P(claims > u + 1) + sum(k[j] psi(u + 1 - j, t - 1) for j = 0..u + 1),      psi(u, 0) = 0.

The survival probabilities obey the same without the first term, from 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..arithmetic import Arithmetic, Ball, Binary, Vector
from ..interfaces import Method, Rank
from ..kernels import Convolutional, add, convolve, solve
from ..kernels.series import formula_arithmetic
from ..numbers.reals import Memo
from .model import FiniteRuin

_MOST_DIFFERENCED = 500
_FEW_TERMS = 12


def _periods(model: FiniteRuin, ar: Arithmetic[Any]) -> Iterator[Vector]:
    """Yield the values after 0, 1, ..., horizon periods. Each period needs one capital fewer than the last."""
    size = model.upto + model.horizon + 1
    k, at_once = ar.constants(lambda: model.period_pmf(size)), ar.constants(lambda: model.at_once(size - 1))
    values = ar.zeros(size) + int(model.survival)
    yield values
    exposed = 0 if model.survival else len(k) - 1  # from this capital on, no single claim ruins
    # A few passes over the numbers cost less than turning them into a polynomial and back.
    convolver = ar.using(kernel="plain") if len(k) <= _FEW_TERMS and isinstance(ar, Binary | Ball) else ar
    for period in range(model.horizon):
        values = convolve(values, k, len(values), convolver)[1:]
        if exposed:
            values[:exposed] = add([values[:exposed], at_once[: min(exposed, len(values))]], ar)
        ar.observer.advanced((period + 1) / model.horizon)
        yield values


def by_periods(model: FiniteRuin, ar: Arithmetic[Any]) -> Vector:
    """Step through time. Every term is non-negative."""
    for values in _periods(model, ar):
        last = values
    return last


def differencing(model: FiniteRuin, ar: Arithmetic[Any]) -> Vector:
    """Step through capital, by solving the same equation for its term j = 0, which subtracts all the others.

    It starts from the values at capital 0 for the horizons up to `horizon + upto`, here constants.
    """
    longest = replace(model, upto=0, horizon=model.horizon + model.upto, _memo=Memo())
    at_zero = ar.constants(lambda: model.remembered(lambda: [v[0] for v in _periods(longest, formula_arithmetic())]))
    size = model.upto + 1
    k, at_once = ar.constants(lambda: model.period_pmf(size)), ar.constants(lambda: model.at_once(model.upto))
    values = at_zero[-1:]
    for count in range(2, size + 1):
        later = values if model.survival else add([values, -at_once[: count - 1]], ar)
        system = Convolutional(
            points=range(count) if count == size else range(-count, 0),  # earlier rounds are at other horizons
            initial=at_zero[-count:][:1],
            u=-k[:count],
            source=np.concatenate((ar.zeros(1), later)),
            divisor=np.repeat(k[:1], count),
        )
        values = solve(system, ar)
    return values


def differencing_objection(model: FiniteRuin) -> str | None:
    if model.period_pmf(1)[0] == 0:
        return "it divides by the probability of a period without claims, which is 0"
    if model.upto > _MOST_DIFFERENCED:
        return f"its work grows with the cube of the capital, so upto may be at most {_MOST_DIFFERENCED}"
    return None


def _passes(model: FiniteRuin) -> float:
    """Return the method's cost in passes over the lattice: each period adds a capital to carry along."""
    return model.horizon * (1 + model.horizon / 2 / (model.upto + 1))


PERIODS = Method(
    name="periods",
    solves=FiniteRuin,
    algorithm=by_periods,
    summary="One convolution for each period. Subtracts nothing.",
    source="After Panjer and Wang, section 11.5",
    initial_roundings=lambda model: 2 * model.horizon + 1,
    passes=_passes,
)


DIFFERENCING = Method(
    name="differencing",
    solves=FiniteRuin,
    algorithm=differencing,
    summary="The same equation, solved for the next higher capital. Unstable.",
    source="After Panjer and Wang, section 11.5",
    rank=Rank.CLASSICAL,
    objection=differencing_objection,
    passes=_passes,
)
