"""Whole computations inside a formula: in rationals if it must stay exact, and otherwise in balls."""

from collections.abc import Sequence
from typing import Any

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly

from ..arithmetic import Arithmetic, Ball, Exact
from ..arithmetic.base import LOG10_2
from ..kernels import products
from . import reals
from .reals import ZERO, Real

_LONG_COMPOSITION = 32  # terms; past this, rationals cost far more than balls


def formula_arithmetic() -> Arithmetic[Any]:
    """Return the arithmetic whose values are constants at the precision of the formula being evaluated."""
    return Exact() if reals.rational_only() else Ball(round(ctx.prec * LOG10_2))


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
