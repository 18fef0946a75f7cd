"""A claim size that a user defines by an algebraic equation, and the choice among the equation's solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from flint import arb, ctx, fmpq

from ...arithmetic.base import ball_to_decimal
from ...constants.expressions import Expression
from ...constants.literals import decimal_context
from ...constants.reals import ZERO, Memo, Real, ball
from ...errors import InputError, located, quoted
from ..algebra import polynomials as ring
from ..algebra.closure import from_algebraic
from ..algebra.equations import Relation, to_recurrence
from ..algebra.parsing import parse_ratio
from ..algebra.polynomials import NOUGHT, UNIT, Poly, Y, Z
from ..algebra.ratios import Symbolic
from ..algebra.series import implicit_series, may_solve, solution
from ..limits import DEGREE, INITIAL, ORDER
from .severities import AlgebraicSeverity, at_one

CHECK_BITS = 256
_SURVEYS = (64, 512, 4096)
"""How many masses are looked at, in turn, to tell where they sum to."""
_NEAR = fmpq(1, 100)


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
        with ctx.workprec(CHECK_BITS):
            _survey(self)

    def curve(self) -> Poly:
        in_symbols = any(isinstance(value, Symbolic) for _, value in self.parameters)
        return _polynomial(self.equation, self.parameters) if in_symbols else _solved(self)[0].curve

    def _masses(self, size: int) -> Sequence[Real]:
        branch, relation = _solved(self)
        masses = self._memo(size, lambda: solution(relation, lambda: branch.series(min(size, relation.given)), size))
        require_pmf("equation", masses)
        return masses

    def _mean(self) -> Real | None:
        """The mean is the slope of the curve at (1, 1): of one of its tangents there, if it has several."""
        centred = at_one(_solved(self)[0].curve)
        sheets, scaled = ring.valuation(ring.substituted(centred, Y, Y * Z), Z)
        tangents = ring.substituted(scaled, Z, NOUGHT)
        slopes = [slope for slope, _, _ in _roots(tangents)]
        if sheets > 1:
            least = sum((x * mass for x, mass in enumerate(self._masses(_SURVEYS[1]))), ZERO)
            slopes = [slope for slope in slopes if not slope < least]
        if ring.degree(tangents, Y) < sheets:
            slopes.append(arb.pos_inf())
        return slopes[0] if len(slopes) == 1 else None

    def _details(self) -> str:
        return quoted(self.equation)[1:-1]


def require_pmf(source: str, masses: Sequence[Real]) -> None:
    """Refuse values that are certainly not probabilities."""
    for x, (mass, total) in enumerate(zip(masses, accumulate(map(arb, masses)), strict=True)):
        if mass < 0 or total > 1:
            fault = f"P({x}) = {_short(mass)}" if mass < 0 else f"P(0..{x}) = 1 + {_short(total - 1)}"
            raise InputError(f"{source} gives {fault}, so it does not define a distribution. Mend it.")


def _short(value: Real) -> str:
    return format(ball_to_decimal(arb(value), 6).normalize(decimal_context(6)), "g")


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
    with ctx.workprec(CHECK_BITS):
        while True:
            starts = [ring.substituted(rest, Z, NOUGHT) for _, rest in pieces]
            product = math.prod(starts, start=UNIT)
            root, minimal, which = _chosen(law, len(head), product)
            pieces = [piece for piece, start in zip(pieces, starts, strict=True) if not start % minimal]
            if ring.valuation(product, minimal)[0] == 1:
                break
            if not isinstance(root, fmpq):
                raise InputError(
                    f"equation has several solutions that share the irrational P({len(head)}) = {_short(root)}, "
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
    choices = " or ".join(_short(value) for value, _, _ in roots)
    if x < len(law.branch):
        hint = _hint(law, x)
        roots.sort(key=lambda root: abs(arb(root[0] - hint)).mid())
        nearest, *others = (abs(arb(value - hint)) for value, _, _ in roots)
        if not (nearest <= _NEAR and all(2 * nearest < other for other in others)):
            raise InputError(f"branch gives P({x}) = {_short(hint)}, but the equation allows {choices}. Name one.")
    elif len(roots) > 1:
        raise InputError(f"branch must list P(0..{x}), since the equation allows P({x}) = {choices}.")
    return roots[0]


def _hint(law: Algebraic, x: int) -> Real:
    return evaluated(f"branch[{x}]", law.branch[x])


def evaluated(name: str, expression: Expression) -> Real:
    try:
        value = expression.evaluate({})
    except ZeroDivisionError:
        raise InputError(f"{name} divides by zero.") from None
    if isinstance(value, arb) and not value.is_finite():
        raise InputError(f"{name} leaves a function's domain or is too large. Mend it.")
    return value


def _survey(law: Algebraic) -> None:
    """Check the series against the equation itself, against `branch`, and that it can sum to nothing but 1."""
    curve, size = _solved(law)[0].curve, max(_SURVEYS[0], len(law.branch))
    masses = law._masses(size)
    if not may_solve(curve, masses, size):
        raise InputError("equation gave a series that does not solve it. This is a fault in truedigits.")
    for x in range(len(law.branch)):
        if not abs(arb(masses[x] - (hint := _hint(law, x)))) <= _NEAR:
            raise InputError(f"branch gives P({x}) = {_short(hint)}, but that solution has {_short(masses[x])}.")
    totals = [total for total, _, _ in _roots(ring.substituted(curve, Z, UNIT))]
    if not any(total == 1 for total in totals):
        raise InputError("equation does not hold at z = 1, y = 1, so the probabilities do not sum to 1. Mend it.")
    for size in _SURVEYS:
        reached = sum(map(arb, law._masses(size)), arb(0))
        rivals = [total for total in totals if total < 1 and not total < reached]
        if not rivals:
            return
    raise InputError(
        f"equation gives probabilities that seem to sum to {_short(min(rivals))}, not 1. Mend it, or `branch`."
    )
