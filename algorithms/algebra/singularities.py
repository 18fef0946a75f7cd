"""The singular points of a recurrence's differential equation, and how the solutions that they give rise to grow."""

from dataclasses import dataclass
from typing import NamedTuple

from flint import acb, acb_poly, arb, fmpq

from ..numbers.flint_state import current_precision
from . import polynomials as ring
from .equations import Equation, Relation, to_differential
from .polynomials import NOUGHT, N, Poly, Z
from .work import charge


class _Term(NamedTuple):
    """Near a root, the factor of the i-th derivative starts with leading(root) * (z - root)^valuation."""

    i: int
    valuation: int
    leading: Poly


@dataclass(frozen=True, eq=False)
class Singularity:
    """The roots of one irreducible factor of the leading coefficient. Each gives `multiplicity` solutions."""

    factor: Poly
    multiplicity: int
    regular: bool
    indicial: Poly
    """A polynomial in n, whose roots w allow a series that starts with (z - root)^w. In it z stands for the root."""
    proper: Poly
    """At a regular point, the part of `indicial` that does not merely belong to solutions analytic there."""
    terms: tuple[_Term, ...]

    def exponents(self, root: acb) -> list[fmpq | acb] | None:
        """Return each w for which a solution grows like root^-n n^(-w - 1), up to logarithms where w is repeated."""
        exponents: list[fmpq | acb] = []
        for factor, times in ring.factors(self.proper, N):
            exact = ring.rational_root(factor)
            found = (
                isolated_roots([value_at(c, root) for c in ring.coefficients(factor, N)]) if exact is None else [exact]
            )
            if found is None:
                return None
            exponents += [*found] * times
        return exponents

    @property
    def stretch(self) -> fmpq:
        """At an irregular point, the largest s for which solutions have a factor exp(c n^s): from Newton's polygon."""
        last = self.terms[-1]
        return 1 - min(
            fmpq(last.i - term.i, last.valuation - term.valuation)
            for term in self.terms
            if term.valuation < last.valuation
        )

    def rates(self, root: acb) -> list[acb] | None:
        """Return those c. At the saddle point z = root (1 - c s n^(s - 1)), a derivative is a factor n / root."""
        stretch, last = self.stretch, self.terms[-1]
        edge = {
            term.valuation: value_at(term.leading, root) * (-root * stretch) ** term.valuation / root**term.i
            for term in self.terms
            if last.i - term.i == (1 - stretch) * (last.valuation - term.valuation)
        }
        return isolated_roots([edge.get(power, acb(0)) for power in range(min(edge), last.valuation + 1)])


def all_solutions(relation: Relation) -> Equation:
    """Return the equation that the paper calls E, before its right-hand side is differentiated away."""
    return to_differential(Relation(relation.coefficients))


def singular_factors(equation: Equation) -> list[tuple[Poly, int]]:
    """Return the factors whose roots are the singular points other than 0, with their multiplicities."""
    return [(factor, times) for factor, times in ring.factors(equation.coefficients[-1], Z) if factor != Z]


def singularities(relation: Relation) -> list[Singularity]:
    equation = all_solutions(relation)
    return [singularity(equation, factor) for factor, _ in singular_factors(equation)]


def singularity(equation: Equation, factor: Poly) -> Singularity:
    """Describe an equation at the roots of an irreducible factor of its leading coefficient."""
    slope, terms = factor.derivative("z"), []
    for i, q in enumerate(equation.coefficients):
        if q:
            times, rest = ring.valuation(q, factor)
            terms.append(_Term(i, times, rest * slope**times))
    drop = max(term.i - term.valuation for term in terms)
    lowest = [term for term in terms if term.i - term.valuation == drop]
    own = sum((term.leading * ring.falling(N, term.i) for term in lowest), NOUGHT)
    # Each derivative that makes the equation homogeneous meets (z - root)^(w - drop), and adds a root.
    indicial = _modulo(own, factor) * ring.falling(N - drop, equation.slack)
    regular = lowest[-1] is terms[-1]
    proper = indicial / ring.falling(N, drop + equation.slack) if regular else indicial
    return Singularity(factor, terms[-1].valuation, regular, indicial, proper, tuple(terms))


def _modulo(p: Poly, factor: Poly) -> Poly:
    """Reduce a polynomial in n and z at the roots of a factor, up to a multiplier that is free of n."""
    top = ring.degree(factor, Z)
    leading = ring.coefficients(factor, Z)[-1]
    while ring.has_symbols(factor) and (excess := ring.degree(p, Z) - top) >= 0:
        p = leading * p - ring.coefficients(p, Z)[-1] * Z**excess * factor
        charge(p)
    reduced = p if ring.has_symbols(factor) else p % factor
    return ring.from_coefficients(ring.primitive(ring.coefficients(reduced, N)), N)


def value_at(p: Poly, point: acb) -> acb:
    return acb_poly(ring.univariate(p))(point)


def isolated_roots(coefficients: list[acb]) -> list[acb] | None:
    """Return the roots of a polynomial, or None if they cannot be told apart."""
    if coefficients[-1].contains(0) or coefficients[0].contains(0):
        return None
    # Root finding works to an absolute tolerance, so the roots are first brought near the unit circle.
    scale = abs(coefficients[0] / coefficients[-1]).root(len(coefficients) - 1).mid()
    scaled = acb_poly([c / coefficients[0] * scale**k for k, c in enumerate(coefficients)])
    try:
        return [
            root * scale
            for root in scaled.roots(tol=arb(2) ** -(current_precision() // 2), maxprec=4 * current_precision())
        ]
    except ValueError:
        return None
