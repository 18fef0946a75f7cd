"""Series of constants, computed inside a formula: in rationals if it must stay exact, and otherwise in balls."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from flint import arb, arb_poly, fmpq, fmpq_poly

from ..arithmetic import Arithmetic, Ball, Exact, Observer
from ..arithmetic.base import LOG10_2
from ..numbers import reals
from ..numbers.flint_state import current_precision
from ..numbers.reals import ONE, ZERO, Real, running_product
from . import online, products

_observer: ContextVar[Observer | None] = ContextVar("formula observer", default=None)
_LONG_COMPOSITION = 32  # terms; past this, rationals cost far more than balls


def formula_arithmetic() -> Arithmetic[Any]:
    """Return the arithmetic whose values are constants at the precision of the formula being evaluated."""
    if reals.rational_only():
        return Exact()
    return Ball(round(current_precision() * LOG10_2)).using(observer=_observer.get())


@contextmanager
def observing_formulas(observer: Observer) -> Iterator[None]:
    """Show an observer the recursions and convolutions in balls that constants are made of."""
    token = _observer.set(observer)
    try:
        yield
    finally:
        _observer.reset(token)


def product(first: Sequence[Real], second: Sequence[Real], size: int) -> list[Real]:
    """Return at most `size` coefficients of a product of polynomials."""
    coefficients: list[Real]
    exact = [[value for value in factor[:size] if isinstance(value, fmpq)] for factor in (first, second)]
    rational = len(exact[0]) == len(first[:size]) and len(exact[1]) == len(second[:size])
    if rational and (reals.rational_only() or len(exact[0]) * len(exact[1]) < 10_000):
        coefficients = list(map(reals.compact, (fmpq_poly(exact[0]) * fmpq_poly(exact[1])).coeffs()[:size]))
    else:
        left, right = ([arb(value) for value in factor[:size]] for factor in (first, second))
        coefficients = list(products.product(left, right, 0, size).coeffs())
        if observer := _observer.get():
            first_balls, second_balls, values = (np.fromiter(part, object) for part in (left, right, coefficients))
            observer.convolved(first_balls, second_balls, values, online.NAME)
    return coefficients + [ZERO] * (min(size, len(first) + len(second) - 1) - len(coefficients))


def composed(outer: Sequence[Real], inner: Sequence[Real], size: int) -> list[Real]:
    """Return `size` coefficients of outer(inner(z)), where inner[0] is 0."""
    if len(inner) == 2:
        return padded([term * reals.power(inner[1], fmpq(k)) for k, term in enumerate(outer)], size)
    if size > _LONG_COMPOSITION and not reals.rational_only():
        factor, partial = arb_poly([arb(term) for term in inner[:size]]), arb_poly([])
        for k in reversed(range(min(size, len(outer)))):
            partial = (partial * factor).truncate(size - k) + arb(outer[k])
        return padded(partial.coeffs(), size)
    total: list[Real] = [ZERO]
    for k in reversed(range(min(size, len(outer)))):
        total = [outer[k], *product(total, inner, size - k)[1:]]
    return padded(total, size)


def padded(values: Sequence[Real], size: int) -> list[Real]:
    return [*values[:size], *[ZERO] * (size - len(values))]


def differences(values: Sequence[Real], order: int = 1) -> list[Real]:
    """Return the backward differences of a sequence that is zero outside the list: `order` entries more."""
    result = list(values)
    for _ in range(order):
        result = [a - b for a, b in zip([*result, ZERO], [ZERO, *result], strict=True)]
    return result


def recentred(polynomial: Sequence[Real], at: Real, size: int) -> list[Real]:
    """Return the first `size` Taylor coefficients of a polynomial at a point."""
    length = len(polynomial)
    if at == 0 or not length:
        return padded(polynomial, size)
    factorials = running_product(ONE, fmpq, length)
    derivatives = [term * factorial for term, factorial in zip(polynomial, factorials, strict=True)]
    sums = product(derivatives[::-1], running_product(ONE, lambda n: at / n, length), length)[::-1]
    return padded([total / factorial for total, factorial in zip(sums, factorials, strict=True)], size)
