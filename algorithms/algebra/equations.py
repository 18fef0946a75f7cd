"""Differential equations, recurrences, and the way from each to the other. Gerhold and Warnung, Theorem 2.2 (i)."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from .polynomials import (
    NOUGHT,
    N,
    Poly,
    Z,
    cleared,
    coefficients,
    factors,
    falling,
    from_coefficients,
    position,
    primitive,
    rational_root,
    substituted,
    valuation,
)


@dataclass(frozen=True)
class Equation:
    """sum(coefficients[i](z) * the i-th derivative of f) is a polynomial of `slack` terms: zero, unless that is set."""

    coefficients: tuple[Poly, ...]
    slack: int = 0

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def homogeneous(self) -> "Equation":
        """Differentiate until the right-hand side is gone."""
        terms = list(self.coefficients)
        for _ in range(self.slack):
            terms = [lower + q.derivative(position(Z)) for lower, q in pairwise([NOUGHT, *terms, NOUGHT])]
        return Equation(primitive(terms))


@dataclass(frozen=True)
class Relation:
    """The recurrence sum(coefficients[k](n) * a(n + k)) = 0 for n >= start, with a(n) = 0 for n < 0."""

    coefficients: tuple[Poly, ...]
    start: int = 0

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def given(self) -> int:
        """How many values come before the first that the recurrence yields."""
        return self.start + self.order

    def stalls(self) -> list[int]:
        """Return the n from `start` on at which the leading coefficient is zero, whatever the symbols are."""
        roots = (rational_root(factor) for factor, _ in factors(self.coefficients[-1], N))
        return sorted(int(root.p) for root in roots if root is not None and root.q == 1 and root >= self.start)

    def reduced(self) -> "Relation":
        """Cancel common factors, and start at an n >= 0 from which every step can be taken."""
        return Relation(primitive(self.coefficients), max(0, self.start, *(n + 1 for n in self.stalls())))


def to_recurrence(equation: Equation) -> Relation:
    """Compare coefficients of z^m: that of z^j times the i-th derivative is (m + i - j)^(falling i) a(m + i - j)."""
    terms = [(i, j, c) for i, q in enumerate(equation.coefficients) for j, c in enumerate(coefficients(q, Z)) if c]
    lowest = min(i - j for i, j, _ in terms)
    sums: dict[int, Poly] = defaultdict(lambda: NOUGHT)
    for i, j, c in terms:
        k = i - j - lowest
        sums[k] += c * falling(N + k, i)
    order = max(sums)
    return Relation(cleared([sums[k] for k in range(order + 1)]), equation.slack + lowest if equation.slack else -order)


def to_differential(relation: Relation) -> Equation:
    """Return the equation that the generating function of every solution obeys, whatever its initial values.

    Multiply by z^(n + order) and sum over n. Then n a(n) becomes z f', and the n before `start` leave a polynomial.
    """
    order = relation.order
    rest = from_coefficients([substituted(r, N, N - k) for k, r in enumerate(relation.coefficients)][::-1], Z)
    terms: list[Poly] = []
    while rest:  # Newton's series in falling powers of n, of which the i-th is z^i times the i-th derivative
        i = len(terms)
        rest, value = divmod(rest, N - i)
        terms.append(value * Z**i)
    shared = min(valuation(term, Z)[0] for term in terms if term)
    return Equation(cleared([term / Z**shared for term in terms]), max(0, relation.start + order - shared))
