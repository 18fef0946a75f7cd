"""A claim size that a user defines by an algebraic equation, and the choice among the equation's solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, arb_poly, fmpq

from ...algebra import polynomials as ring
from ...algebra.asymptotics import INFINITE, Edge, curve_at
from ...algebra.closure import from_algebraic
from ...algebra.equations import Relation, to_recurrence
from ...algebra.generating import at_one
from ...algebra.limits import DEGREE, INITIAL, ORDER
from ...algebra.parsing import parse_ratio
from ...algebra.polynomials import NOUGHT, UNIT, Poly, Y, Z
from ...algebra.ratios import Symbolic
from ...algebra.series import implicit_series, may_solve, solution
from ...algebra.singularities import isolated_roots
from ...errors import InputError, located, quoted
from ...numbers.expressions import Expression
from ...numbers.flint_state import working_precision
from ...numbers.reals import UNKNOWN, ZERO, Memo, Real, ball
from ..equations import CHECK_BITS, brief, evaluated, require_pmf, taken_on_trust
from .algebraic import AlgebraicSeverity

_SIZES_TRIED = (64, 512, 4096)
"""How many masses are looked at, in turn, to tell where they sum to."""
_NEAR = fmpq(1, 100)
_NEGLIGIBLE = fmpq(1, 2**64)


class _Branch(NamedTuple):
    """The series `head`, followed by the solution of `rest` that starts at a simple root."""

    curve: Poly
    head: tuple[fmpq, ...]
    rest: Poly
    minimal: Poly
    """The irreducible polynomial of that root."""
    which: int
    """Its place among that polynomial's real roots."""

    def series(self, size: int) -> list[Real]:
        exact = ring.rational_root(self.minimal)
        root = ball(ring.real_roots(self.minimal)[self.which]) if exact is None else exact
        return [*self.head, *implicit_series(self.rest, root, size - len(self.head))][:size]


@dataclass(frozen=True)
class Algebraic(AlgebraicSeverity):
    """The power series y(z) that solves `equation` and starts as `branch` does."""

    title = "Algebraic"
    equation: str
    branch: tuple[Expression, ...] = ()
    parameters: tuple[tuple[str, fmpq], ...] = ()
    _memo: Memo = field(default_factory=Memo, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        with working_precision(CHECK_BITS):
            _check_series(self)
        _reaches_one(self)

    def _curve(self) -> Poly:
        in_symbols = any(isinstance(value, Symbolic) for _, value in self.parameters)
        return _polynomial(self.equation, self.parameters) if in_symbols else _solved(self)[0].curve

    def _masses(self, size: int) -> Sequence[Real]:
        branch, relation = _solved(self)
        masses = self._memo(size, lambda: solution(relation, lambda: branch.series(min(size, relation.given)), size))
        require_pmf("equation", masses)
        return masses

    def _mean(self) -> Real:
        """Return the slope of the curve at (1, 1): that of one of its tangents there, if it has several."""
        if not _reaches_one(self):
            return UNKNOWN
        centred = at_one(_solved(self)[0].curve)
        sheets, scaled = ring.valuation(ring.substituted(centred, Y, Y * Z), Z)
        tangents = ring.substituted(scaled, Z, NOUGHT)
        least = sum((x * mass for x, mass in enumerate(self._masses(_SIZES_TRIED[sheets > 1]))), ZERO)
        slopes = [slope for slope, _, _ in _roots(tangents) if not slope < least]
        if ring.degree(tangents, Y) < sheets:
            slopes.append(arb.pos_inf())
        return slopes[0] if len(slopes) == 1 else UNKNOWN

    def moments(self, size: int) -> list[Real]:
        if not _reaches_one(self):
            raise InputError(f"the moments of {self.describe()} are not known: it cannot be followed as far as z = 1.")
        return super().moments(size)

    @property
    def premise(self) -> str:
        return taken_on_trust(self.describe(), sums_to_one=_reaches_one(self))

    def _details(self) -> str:
        return quoted(self.equation)[1:-1]

    def edge(self, curve: Poly) -> Edge | None:
        """Up to the next point where they meet or escape, the real solutions of the curve keep their order."""
        critical = ring.real_roots(ring.coefficients(curve, Y)[-1] * curve.discriminant("y"))
        radius = next((z for z in critical if not z < 1), INFINITE)
        start = (1 + max((z.upper() for z in critical if 0 < z < 1), default=arb(0))) / 2

        def solutions(z: arb) -> list[arb]:
            roots = isolated_roots([acb(curve_at(c, z)) for c in ring.coefficients(curve, Y)]) or []
            return sorted((root.real for root in roots if root.imag.contains(0)), key=arb.mid)

        known = arb_poly(list(self.masses(_SIZES_TRIED[1])))(start) + arb(0, (start ** _SIZES_TRIED[1]).upper())
        first = solutions(start)
        places = [place for place, y in enumerate(first) if y.overlaps(known)]

        def pgf(z: arb) -> arb:
            now = solutions(z)
            return now[places[0]] if len(now) == len(first) else arb.nan()

        return Edge(pgf, radius) if len(places) == 1 else None


def _polynomial(equation: str, parameters: Sequence[tuple[str, fmpq]]) -> Poly:
    with located("equation "):
        left, sign, right = equation.partition("=")
        names: dict[str, Poly | fmpq] = {**dict(parameters), "y": Y, "z": Z}
        curve = (parse_ratio(left, names) - parse_ratio(right if sign else "0", names)).top
        if ring.degree(curve, Y) < 1:
            raise InputError(f"{quoted(equation)} has no y in it. Write it in z and the generating function y.")
    DEGREE.check(ring.degree(curve, Y), f"equation, of degree {ring.degree(curve, Y)} in y,")
    ORDER.check(ring.degree(curve, Z), f"equation, of degree {ring.degree(curve, Z)} in z,")
    return curve


def _roots(p: Poly) -> list[tuple[Real, Poly, int]]:
    """Return each real root of a polynomial in y, with its irreducible factor and its place among that one's."""
    roots: list[tuple[Real, Poly, int]] = []
    for factor, _ in ring.factors(p, Y):
        exact = ring.rational_root(factor)
        values: Sequence[Real] = ring.real_roots(factor) if exact is None else [exact]
        roots += [(value, factor, which) for which, value in enumerate(values)]
    return roots


@lru_cache(maxsize=16)
def _solved(law: Algebraic) -> tuple[_Branch, Relation]:
    """Peel off one coefficient after another until the next is a simple root, which then fixes all the rest."""
    whole = _polynomial(law.equation, [(name, fmpq(value)) for name, value in law.parameters])
    pieces = [(factor, factor) for factor, _ in ring.factors(whole, Y)]
    head: list[fmpq] = []
    with working_precision(CHECK_BITS):
        while True:
            starts = [ring.substituted(rest, Z, NOUGHT) for _, rest in pieces]
            product = math.prod(starts, start=UNIT)
            root, minimal, which = _chosen(law, len(head), product)
            pieces = [piece for piece, start in zip(pieces, starts, strict=True) if not start % minimal]
            if ring.valuation(product, minimal)[0] == 1:
                break
            if not isinstance(root, fmpq):
                raise InputError(
                    f"equation has several solutions that share the irrational P({len(head)}) = {brief(root)}, "
                    "and they cannot be told apart. Write an equation for the wanted one alone."
                )
            head.append(root)
            pieces = [(curve, ring.valuation(ring.substituted(rest, Y, root + Z * Y), Z)[1]) for curve, rest in pieces]
    ((curve, rest),) = pieces
    relation = to_recurrence(from_algebraic(curve)).reduced()
    INITIAL.check(relation.given, "equation, to start its series,")
    return _Branch(curve, tuple(head), rest, minimal, which), relation


def _chosen(law: Algebraic, x: int, equation: Poly) -> tuple[Real, Poly, int]:
    roots = [root for root in _roots(equation) if not (root[0] < 0 or root[0] > 1)]
    if not roots:
        raise InputError(f"equation has no power series y(z) with P({x}) between 0 and 1. Check it, and `branch`.")
    choices = " or ".join(brief(value) for value, _, _ in roots)
    if x < len(law.branch):
        hint = _hint(law, x)
        roots.sort(key=lambda root: abs(arb(root[0] - hint)).mid())
        nearest, *others = (abs(arb(value - hint)) for value, _, _ in roots)
        if not (nearest <= _NEAR and all(2 * nearest < other for other in others)):
            raise InputError(f"branch gives P({x}) = {brief(hint)}, but the equation allows {choices}. Name one.")
    elif len(roots) > 1:
        raise InputError(f"branch must list P(0..{x}), since the equation allows P({x}) = {choices}.")
    return roots[0]


def _hint(law: Algebraic, x: int) -> Real:
    return evaluated(f"branch[{x}]", law.branch[x])


def _check_series(law: Algebraic) -> None:
    """Check the series against the equation itself and against `branch`."""
    curve, size = _solved(law)[0].curve, max(_SIZES_TRIED[0], len(law.branch))
    masses = law._masses(max(size, _SIZES_TRIED[1]))[:size]
    if not may_solve(curve, masses, size):
        raise InputError("equation gave a series that does not solve it. This is a fault in truedigits.")
    for x in range(len(law.branch)):
        if not abs(arb(masses[x] - (hint := _hint(law, x)))) <= _NEAR:
            raise InputError(f"branch gives P({x}) = {brief(hint)}, but that solution has {brief(masses[x])}.")


@lru_cache(maxsize=16)
def _reaches_one(law: Algebraic) -> bool:
    """Refuse a series whose sum is not 1, and return whether that could be told."""
    curve = _solved(law)[0].curve
    with working_precision(CHECK_BITS):
        totals = [total for total, _, _ in _roots(ring.substituted(curve, Z, UNIT))]
        if not any(total == 1 for total in totals):
            raise InputError("equation does not hold at z = 1, y = 1, so the probabilities do not sum to 1. Mend it.")
        limit = _near_one(law, curve)
        if limit is not None and limit > 1:
            raise InputError("equation gives probabilities that sum to more than 1. Mend it, or `branch`.")
        reached = sum(map(arb, law._masses(_SIZES_TRIED[-1])), arb(0)) if limit is None else limit
        if rivals := [total for total in totals if total < 1 and not total < reached]:
            raise InputError(
                f"equation gives probabilities that seem to sum to {brief(min(rivals))}, not 1. Mend it, or `branch`."
            )
    return limit is not None


def _near_one(law: Algebraic, curve: Poly) -> arb | None:
    """Return the series' value just below z = 1, past the last point there at which any solution is 1.

    Beyond the last point where they meet or escape, the real solutions keep their order. The series shows which of
    them it is, unless that point is so near to 1 that it converges too slowly.
    """
    critical = _last_root(ring.coefficients(curve, Y)[-1] * curve.discriminant("y"))
    if critical and ring.degree(curve, Y) == 1:
        return arb.pos_inf()
    start = (1 + critical) / 2
    end = 1 - _NEGLIGIBLE * (1 - max(start, _last_root(ring.substituted(curve, Y, UNIT))))
    size = next((size for size in _SIZES_TRIED if arb(start) ** size <= _NEGLIGIBLE), None)
    if size is None:
        return None
    known = arb_poly(list(law._masses(size)))(arb(start)) + arb(0, _NEGLIGIBLE)
    first, last = (ring.real_roots(ring.substituted(curve, Z, UNIT * z)) for z in (start, end))
    found = [value for y, value in zip(first, last, strict=True) if y.overlaps(known)]
    return found[0] if len(found) == 1 else None if found else arb.pos_inf()


def _last_root(p: Poly) -> fmpq:
    """Return a close upper bound on the last root between 0 and 1, or 0 if there is none."""
    return max((z.upper().fmpq() for z in (ring.real_roots(p) if p else []) if 0 < z < 1), default=ZERO)
