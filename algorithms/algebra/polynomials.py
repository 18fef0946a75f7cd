"""Polynomials over the rationals, all in one ring.

z is the variable of a generating function, y an algebraic function of z, and n an index or an exponent. t is there
to be eliminated. The other variables stand for a model's symbols.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

from flint import acb, arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly
from flint.utils.flint_exceptions import DomainError

from ..numbers.reals import ZERO

Poly: TypeAlias = fmpq_mpoly

RING = fmpq_mpoly_ctx.get(("t", "y", "z", "n", *(f"s{i}" for i in range(12))), "lex")
T, Y, Z, N, *SYMBOLS = RING.gens()
NOUGHT, UNIT = RING.constant(0), RING.constant(1)


def position(variable: Poly) -> int:
    return variable.degrees().index(1)


def degree(p: Poly, variable: Poly) -> int:
    """Return the degree in one variable: -1 for zero."""
    return int(p.degrees()[position(variable)])


def has_symbols(p: Poly) -> bool:
    return any(power > 0 for power in p.degrees()[-len(SYMBOLS) :])


def coefficients(p: Poly, variable: Poly) -> list[Poly]:
    """Return the coefficients of 1, variable, variable^2, ..."""
    at = position(variable)
    parts: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, value in p.terms():
        parts[int(powers[at])][(*powers[:at], 0, *powers[at + 1 :])] = value
    return [RING.from_dict(parts[k]) for k in range(degree(p, variable) + 1)]


def from_coefficients(values: Iterable[Poly | fmpq], variable: Poly) -> Poly:
    return sum((value * variable**k for k, value in enumerate(values)), NOUGHT)


def number(p: Poly) -> fmpq:
    """Return the value of a constant."""
    assert p.is_constant()
    return p.leading_coefficient() if p else ZERO


def univariate(p: Poly) -> fmpq_poly:
    """Return a polynomial that has one variable at most."""
    values = [ZERO] * (int(p.total_degree()) + 1)
    for powers, value in p.terms():
        values[int(sum(powers))] = value
    return fmpq_poly(values)


def substituted(p: Poly, variable: Poly, value: Poly) -> Poly:
    return p.compose(*(value if generator == variable else generator for generator in RING.gens()))


def specialised(p: Poly, values: Sequence[fmpq]) -> Poly:
    """Give the first symbols values."""
    return p.subs({position(symbol): value for symbol, value in zip(SYMBOLS, values, strict=False)})


def falling(p: Poly, length: int) -> Poly:
    """Return p (p - 1) ... (p - length + 1)."""
    return reduce(Poly.__mul__, (p - k for k in range(length)), UNIT)


def common_factor(polynomials: Iterable[Poly]) -> Poly:
    factor = NOUGHT
    for p in sorted(polynomials, key=len):
        factor = factor.gcd(p)
        if factor.is_one():
            break
    return factor


def cleared(polynomials: Sequence[Poly]) -> tuple[Poly, ...]:
    """Scale to coprime whole coefficients, so that the last polynomial's leading one is positive."""
    unit = reduce(fmpq.gcd, (value for p in polynomials for value in p.coeffs()), ZERO)
    last = next(p for p in reversed(polynomials) if p)
    return tuple(p / (unit if last.leading_coefficient() > 0 else -unit) for p in polynomials)


def primitive(polynomials: Sequence[Poly]) -> tuple[Poly, ...]:
    """Divide by all that the polynomials have in common."""
    factor = common_factor(polynomials)
    return cleared([p / factor for p in polynomials])


def factors(p: Poly, variable: Poly) -> list[tuple[Poly, int]]:
    """Return the irreducible factors in which a variable occurs, with their multiplicities."""
    return [(factor, int(times)) for factor, times in p.factor()[1] if degree(factor, variable) > 0]


def valuation(p: Poly, factor: Poly) -> tuple[int, Poly]:
    """Return how often a factor divides a polynomial other than zero, and what is left."""
    times = 0
    while True:
        try:
            times, p = times + 1, p / factor
        except DomainError:
            return times, p


def rational_root(factor: Poly) -> fmpq | None:
    """Return the root of an irreducible polynomial in one variable, if it is a rational number."""
    if factor.total_degree() != 1 or has_symbols(factor):
        return None
    constant, slope = univariate(factor).coeffs()
    return -constant / slope


def complex_roots(p: Poly) -> list[acb]:
    """Return enclosures of the distinct roots of a polynomial in one variable."""
    pairs: list[Any] = univariate(p).complex_roots()
    return [root for root, _ in pairs]


def real_roots(p: Poly) -> list[arb]:
    """Return the real ones, ascending."""
    return sorted((root.real for root in complex_roots(p) if root.imag == 0), key=arb.mid)
