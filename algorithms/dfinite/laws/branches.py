"""A claim size that a user defines by an algebraic equation, and the choice among the equation's solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from flint import arb, arb_poly, ctx, fmpq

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
_NEGLIGIBLE = fmpq(1, 2**64)
UNKNOWN = arb(0, 2**1000)
"""A ball too wide to vouch for anything."""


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
        _reaches_one(self)

    def curve(self) -> Poly:
        in_symbols = any(isinstance(value, Symbolic) for _, value in self.parameters)
        return _polynomial(self.equation, self.parameters) if in_symbols else _solved(self)[0].curve

    def _masses(self, size: int) -> Sequence[Real]:
        branch, relation = _solved(self)
        masses = self._memo(size, lambda: solution(relation, lambda: branch.series(min(size, relation.given)), size))
        require_pmf("equation", masses)
        return masses

    def _mean(self) -> Real:
        """The mean is the slope of the curve at (1, 1): of one of its tangents there, if it has several."""
        if not _reaches_one(self):
            return UNKNOWN
        centred = at_one(_solved(self)[0].curve)
        sheets, scaled = ring.valuation(ring.substituted(centred, Y, Y * Z), Z)
        tangents = ring.substituted(scaled, Z, NOUGHT)
        least = sum((x * mass for x, mass in enumerate(self._masses(_SURVEYS[sheets > 1]))), ZERO)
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


def require_pmf(source: str, masses: Sequence[Real]) -> None:
    """Refuse values that are certainly not probabilities."""
    for x, (mass, total) in enumerate(zip(masses, accumulate(map(arb, masses)), strict=True)):
        if mass < 0 or total > 1:
            fault = f"P({x}) = {_short(mass)}" if mass < 0 else f"P(0..{x}) = 1 + {_short(total - 1)}"
            raise InputError(f"{source} gives {fault}, so it does not define a distribution. Mend it.")


def taken_on_trust(law: str, *, sums_to_one: bool) -> str:
    claims = "none of its later values is negative" + ("" if sums_to_one else ", and that they sum to 1")
    return (
        f"{law} is a distribution as far as it was computed. The reference and the risk measures take on trust "
        f"that {claims}."
    )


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
    """Check the series against the equation itself and against `branch`."""
    curve, size = _solved(law)[0].curve, max(_SURVEYS[0], len(law.branch))
    masses = law._masses(max(size, _SURVEYS[1]))[:size]
    if not may_solve(curve, masses, size):
        raise InputError("equation gave a series that does not solve it. This is a fault in truedigits.")
    for x in range(len(law.branch)):
        if not abs(arb(masses[x] - (hint := _hint(law, x)))) <= _NEAR:
            raise InputError(f"branch gives P({x}) = {_short(hint)}, but that solution has {_short(masses[x])}.")


@lru_cache(maxsize=16)
def _reaches_one(law: Algebraic) -> bool:
    """Refuse a series whose sum is not 1, and return whether that could be told."""
    curve = _solved(law)[0].curve
    with ctx.workprec(CHECK_BITS):
        totals = [total for total, _, _ in _roots(ring.substituted(curve, Z, UNIT))]
        if not any(total == 1 for total in totals):
            raise InputError("equation does not hold at z = 1, y = 1, so the probabilities do not sum to 1. Mend it.")
        limit = _near_one(law, curve)
        if limit is not None and limit > 1:
            raise InputError("equation gives probabilities that sum to more than 1. Mend it, or `branch`.")
        reached = sum(map(arb, law._masses(_SURVEYS[-1])), arb(0)) if limit is None else limit
        if rivals := [total for total in totals if total < 1 and not total < reached]:
            raise InputError(
                f"equation gives probabilities that seem to sum to {_short(min(rivals))}, not 1. Mend it, or `branch`."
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
    size = next((size for size in _SURVEYS if arb(start) ** size <= _NEGLIGIBLE), None)
    if size is None:
        return None
    known = arb_poly(list(law._masses(size)))(arb(start)) + arb(0, _NEGLIGIBLE)
    first, last = (ring.real_roots(ring.substituted(curve, Z, UNIT * z)) for z in (start, end))
    found = [value for y, value in zip(first, last, strict=True) if y.overlaps(known)]
    return found[0] if len(found) == 1 else None if found else arb.pos_inf()


def _last_root(p: Poly) -> fmpq:
    """Return a close upper bound on the last root between 0 and 1, or 0 if there is none."""
    return max((z.upper().fmpq() for z in (ring.real_roots(p) if p else []) if 0 < z < 1), default=ZERO)
