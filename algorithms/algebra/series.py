"""The series that an algebraic equation or a recurrence defines, and a bound on its tail."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from ..limits import STORED_DIGITS
from ..numbers.flint_state import current_precision, working_precision
from ..numbers.precision import with_enough_bits
from ..numbers.reals import ZERO, Formula, Real, compact, settled
from .equations import Relation
from .polynomials import NOUGHT, Poly, Y, Z, coefficients, substituted, univariate

_BITS_LOST_PER_STEP = 64
_BITS_OVER_ALL_STEPS = 2 * 10**10
_SQUARINGS = 14


def implicit_series(curve: Poly, root: Real, size: int) -> list[Real]:
    """Return the series y(z) that starts at a simple root. Each term cancels the lowest that the earlier ones leave."""
    kind: Any = fmpq_poly if isinstance(root, fmpq) else arb_poly
    slope = kind(univariate(substituted(curve, Z, NOUGHT)).derivative())(root)
    series = [root]
    for k in range(1, size):
        series.append(-_residual(curve, kind(series), k + 1)[k] / slope)
    return series


def may_solve(curve: Poly, series: Sequence[Real], size: int) -> bool:
    """Whether the first terms of a series leave nothing in the equation that is surely not zero."""
    return all(term.contains(0) for term in _residual(curve, arb_poly(list(series)), size).coeffs())


def _residual(curve: Poly, y: Any, size: int) -> Any:
    total = type(y)([])
    for c in reversed(coefficients(curve, Y)):
        total = (total * y + type(y)(univariate(c))).truncate(size)
    return total


def solution(relation: Relation, initial: Formula, size: int) -> list[Real]:
    """Return the first `size` values at the current precision. Balls widen at every step, so the steps take more."""
    wanted = current_precision()
    ceiling = 4 * wanted + 4096 + min(_BITS_LOST_PER_STEP * size, _BITS_OVER_ALL_STEPS // max(size, 1))
    return with_enough_bits(
        lambda: _steps(relation, initial(), size, wanted, insist=current_precision() < ceiling),
        lambda values: len(values) == size,
        start=wanted + 64,
        ceiling=ceiling,
    )


def _steps(relation: Relation, initial: Sequence[Real], size: int, wanted: int, *, insist: bool) -> list[Real]:
    """Stop early, if told to insist, at the first value that holds fewer than `wanted` bits."""
    *lower, leading = map(univariate, relation.coefficients)
    window: deque[Real] = deque([ZERO] * relation.order, maxlen=relation.order)
    values: list[Real] = []
    for x in range(size):
        n = x - relation.order
        if x < len(initial):
            value = initial[x]
        else:
            value = compact(-sum((r(n) * a for r, a in zip(lower, window, strict=True)), ZERO) / leading(n))
        if isinstance(value, fmpq):
            STORED_DIGITS.check(value.height_bits() * x // 4, "the size of the exact values")
        elif insist and not settled(value, wanted) and not _vanishes(value, window, wanted):
            break
        window.append(value)
        with working_precision(wanted + 8):
            values.append(+value)
    return values


def _vanishes(value: arb, neighbours: Sequence[Real], bits: int) -> bool:
    """Return whether a value is zero, or tiny beside its neighbours: a zero by cancellation is never exact in balls."""
    return any(value.abs_upper() * 4**bits < abs(neighbour) for neighbour in neighbours)


def tail_bound(relation: Relation, values: Sequence[Real], k: int) -> arb | None:
    """Bound the sum of binomial(n, k) |a(n)| past the values, if they end or all solutions decay geometrically.

    One ball matrix holds every later step. If its m-th power has a norm of 1/2 at most, and the lower powers K, then
    |a(first + j)| <= K 2^(-floor(j / m)) times the largest of the last values, which start at `first`.
    And the sum of (b + 1)^k 2^-b over b >= 0 is at most 4 k! 1.5^k.
    """
    order = relation.order
    first = len(values) - order
    last = [abs(arb(value)).upper() for value in values[first:]]
    if all(value == 0 for value in last):
        return arb(0)
    *lower, leading = polynomials = [univariate(r) for r in relation.coefficients]
    top = leading.degree()
    if any(r.degree() > top for r in lower):
        return None
    reciprocal = arb(0).union(arb(fmpq(1, first)))
    *scaled, divisor = (arb_poly([r[top - k] for k in range(top + 1)])(reciprocal) for r in polynomials)
    shift = [[arb(int(j == i + 1)) for j in range(order)] for i in range(order - 1)]
    power, most = arb_mat([*shift, [-r / divisor for r in scaled]]), arb(1)
    for squarings in range(_SQUARINGS):
        norm = max(sum(map(abs, row), arb(0)).upper() for row in power.tolist())
        if not divisor.contains(0) and norm <= 0.5:
            m = 2**squarings
            bound: arb = most * max(last) * 4 * m * (1.5 * arb(first + m)) ** k
            return bound
        power, most = power * power, most * norm.max(arb(1))
    return None
