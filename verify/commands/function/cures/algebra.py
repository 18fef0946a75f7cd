"""Terms as ratios of polynomials, in which what cancels is cancelled exactly.

Whatever is no sum, product or small whole power is a variable of the polynomials.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from .terms import ONE, ZERO, Term, as_term, product, total

_VARIABLES, _MONOMIALS, _LARGEST_POWER, _LARGEST_POWER_OF_SUM = 16, 200, 24, 4
_SHORT = 2**10  # A float with a longer denominator, such as 0.1, stays as it is written.
_RING: Any = fmpq_mpoly_ctx.get(("x", _VARIABLES), "deglex")


class Intractable(Exception):
    """The term is too large for this algebra, or has no form in it."""


@dataclass(frozen=True)
class Ratio:
    """In lowest terms."""

    top: Any
    bottom: Any

    @classmethod
    def of(cls, top: Any, bottom: Any) -> "Ratio":
        if bottom == 0 or len(top) + len(bottom) > _MONOMIALS:
            raise Intractable
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        return cls(top, bottom)

    @classmethod
    def constant(cls, value: int | fmpq) -> "Ratio":
        return cls(_RING.constant(value), _RING.constant(1))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        if isinstance(other, int):
            return Ratio.of(self.top * other, self.bottom)
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        if isinstance(other, int):
            return Ratio(self.top / other, self.bottom)
        return Ratio.of(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, power: int) -> "Ratio":
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        return Ratio.of(top ** abs(power), bottom ** abs(power))

    @property
    def number(self) -> fmpq | None:
        if not (self.top.is_constant() and self.bottom.is_one()):
            return None
        return fmpq(self.top.leading_coefficient()) if self else fmpq(0)


class Algebra:
    """Turns terms into ratios and back, and remembers which term each variable stands for."""

    def __init__(self) -> None:
        self.variables: list[Term] = []

    def ratio(self, term: Term) -> Ratio:
        op, args = term.op, term.args
        if isinstance(term.value, int | float) and term.value < 2**53 and term.value.as_integer_ratio()[1] <= _SHORT:
            return Ratio.constant(fmpq(*term.value.as_integer_ratio()))
        if op == "neg":
            return -self.ratio(args[0])
        if op in ("+", "-", "*", "/"):
            left, right = map(self.ratio, args)
            return (
                left + right
                if op == "+"
                else left - right
                if op == "-"
                else left * right
                if op == "*"
                else left / right
            )
        if op == "**" and (power := whole(args[1])) is not None:
            base = self.ratio(args[0])
            if abs(power) <= (_LARGEST_POWER if len(base.top) == len(base.bottom) == 1 else _LARGEST_POWER_OF_SUM):
                return base**power
        if term not in self.variables:
            if len(self.variables) == _VARIABLES:
                raise Intractable
            self.variables.append(term)
        return Ratio(_RING.gen(self.variables.index(term)), _RING.constant(1))

    def term(self, ratio: Ratio) -> Term:
        """Return a ratio in factors."""
        if not ratio:
            return ZERO
        (scale, above), (divisor, below) = self._factors(ratio.top), self._factors(ratio.bottom)
        scale /= divisor
        if max(abs(scale.p), scale.q) >= 2**53:
            return product([number(scale), *above], below)
        return product([as_term(int(scale.p)), *above], [as_term(int(scale.q)), *below])

    def _factors(self, polynomial: Any) -> tuple[fmpq, list[Term]]:
        scale, found = polynomial.factor()
        found.sort(key=lambda entry: (len(entry[0]), [-degree for degree in entry[0].degrees()]))
        return scale, [self._sum(factor) ** int(power) for factor, power in found]

    def _sum(self, polynomial: Any) -> Term:
        monomials = [
            product([number(coefficient), *(v ** int(n) for v, n in zip(self.variables, powers, strict=False) if n)])
            for powers, coefficient in polynomial.terms()
        ]
        return total(sorted(monomials, key=lambda monomial: monomial.is_negated))


def number(value: fmpq) -> Term:
    if max(abs(value.p), value.q) < 10**12:
        return as_term(int(value.p)) / int(value.q)
    try:
        return as_term(int(value.p) / int(value.q))
    except OverflowError:
        raise Intractable from None


def whole(term: Term) -> int | None:
    """Return the integer that a term spells, if any."""
    if term.op == "neg":
        inner = whole(term.args[0])
        return None if inner is None else -inner
    return int(term.value) if isinstance(term.value, int | float) and term.value % 1 == 0 else None


@lru_cache(maxsize=4096)
def factored(term: Term) -> Term:
    algebra = Algebra()
    try:
        return algebra.term(algebra.ratio(term))
    except Intractable:
        return term


def tidied(term: Term) -> Term:
    """Return the shorter of a term and its factors."""
    return min(term, factored(term), key=lambda form: form.size)


@lru_cache(maxsize=4096)
def cancels(first: Term, second: Term = ONE) -> bool:
    """Whether some part of one term is also in the other, so that algebra can do part of their subtraction."""
    algebra = Algebra()
    try:
        a, b = algebra.ratio(first), algebra.ratio(second)
    except Intractable:
        return False
    left, right = a.top * b.bottom, b.top * a.bottom
    return bool(len(left - right) < len(left) + len(right))


def is_constant(term: Term) -> bool:
    return all(part.op == "number" or (part.args and part.op not in ("text", "call")) for part in term.parts())
