"""Expressions as immutable trees. Their operators build larger ones, so that a rewrite reads like its formula."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import add, mul, neg, sub, truediv
from typing import TypeAlias

Operand: TypeAlias = "Term | int | float"

ARITHMETIC = ("+", "-", "*", "/", "**", "neg")
COPIED = ("text", "call")
SERIES = "a series"


@dataclass(frozen=True)
class Term:
    """An operator or a known function with its operands, or one of these:

    - `number`: `value` is not negative.
    - `text`: other syntax. `value` holds the pieces of source that lie around the operands.
    - `call`: the same for a call of an unknown function, whose name is the first piece.
    - `each`: a comprehension. `value` is its `for` clauses.
    - `once`: an operand that should not be computed again for each element. `value` is a name for it.
    - `and`: all of its operands, which are comparisons.
    - `if`: a condition, and the values where it holds and where it does not. `value` says if the first is a series.
    """

    op: str
    args: tuple["Term", ...] = ()
    value: "int | float | str | tuple[str, ...] | None" = None
    size: int = field(init=False, compare=False, repr=False)
    _hash: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", 1 + sum(arg.size for arg in self.args))
        object.__setattr__(self, "_hash", hash((self.op, self.args, self.value)))

    def __hash__(self) -> int:
        return self._hash

    def __neg__(self) -> "Term":
        if self.op in ("*", "/"):
            return Term(self.op, (-self.args[0], self.args[1]))
        return self.args[0] if self.op == "neg" else self if self == ZERO else Term("neg", (self,))

    def __add__(self, other: Operand) -> "Term":
        other = as_term(other)
        if ZERO in (self, other):
            return other if self == ZERO else self
        return Term("-", (self, -other)) if other.is_negated else Term("+", (self, other))

    def __sub__(self, other: Operand) -> "Term":
        return self + -as_term(other)

    def __mul__(self, other: Operand) -> "Term":
        other = as_term(other)
        if other.is_negated:
            return -self * -other
        if ZERO in (self, other):
            return ZERO
        if other == ONE or self in (ONE, -ONE):
            return self if other == ONE else other if self == ONE else -other
        if other.op == "*" and type(self.value) is type(other.args[0].value) is int:
            return self.value * other.args[0].value * other.args[1]
        if other.op == "/" and other.args[0] == ONE:
            return self / other.args[1]
        if self.op == "/" and self.args[0] in (ONE, -ONE):
            return self.args[0] * other / self.args[1]
        return Term("*", (self, other))

    def __truediv__(self, other: Operand) -> "Term":
        other = as_term(other)
        if other.is_negated:
            return -self / -other
        return self if other == ONE or self == ZERO else Term("/", (self, other))

    def __pow__(self, other: Operand) -> "Term":
        return self if as_term(other) == ONE else Term("**", (self, as_term(other)))

    def __radd__(self, other: Operand) -> "Term":
        return as_term(other) + self

    def __rsub__(self, other: Operand) -> "Term":
        return as_term(other) - self

    def __rmul__(self, other: Operand) -> "Term":
        return as_term(other) * self

    def __rtruediv__(self, other: Operand) -> "Term":
        return as_term(other) / self

    @property
    def is_negated(self) -> bool:
        """Whether it is written with a minus in front."""
        return self.op == "neg" or (self.op in ("*", "/") and self.args[0].is_negated)

    @property
    def pieces(self) -> tuple[str, ...]:
        return self.value if isinstance(self.value, tuple) else ()

    @property
    def _settled(self) -> int:
        """How many of its first operands are not to be rewritten."""
        return 0 if self.op != "if" else 2 if self.value == SERIES else 1

    def parts(self) -> Iterator["Term"]:
        """Yield itself and all below it, outermost first, but for conditions and series."""
        yield self
        for arg in self.args[self._settled :]:
            yield from arg.parts()

    def replaced(self, changes: Mapping["Term", "Term"]) -> "Term":
        """Return it with other terms in place of some of its `parts`."""
        if self in changes or not self.args:
            return changes.get(self, self)
        kept = self._settled
        return self.with_args(*self.args[:kept], *(arg.replaced(changes) for arg in self.args[kept:]))

    def with_args(self, *args: "Term") -> "Term":
        """Return the same operation on other operands, with their signs gathered."""
        if args == self.args:
            return self
        return _OPERATORS[self.op](*args) if self.op in _OPERATORS else Term(self.op, args, self.value)


_OPERATORS: dict[str, Callable[..., Term]] = {"+": add, "-": sub, "*": mul, "/": truediv, "neg": neg}


def as_term(value: Operand) -> Term:
    if isinstance(value, Term):
        return value
    return Term("number", value=value) if value >= 0 else Term("neg", (as_term(-value),))


ZERO, ONE, TWO = as_term(0), as_term(1), as_term(2)


def variable(name: str) -> Term:
    return Term("text", value=(name,))


def call(function: str, *operands: Operand) -> Term:
    return Term(function, tuple(map(as_term, operands)))


def less(small: Operand, large: Operand) -> Term:
    if as_term(small) == ZERO and as_term(large).is_negated:
        return call("<", -as_term(large), 0)
    if as_term(small).op == "number":
        return call(">", large, small)
    return call("<", small, large)


def size(term: Term) -> Term:
    positive = -term if term.is_negated else term
    return positive if positive.op in ("number", "abs", "exp", "sqrt") else call("abs", positive)


def both(*conditions: Term) -> Term:
    parts = [part for c in conditions for part in (c.args if c.op == "and" else [c])]
    return call("and", *dict.fromkeys(parts)) if len(set(parts)) > 1 else parts[0]


def listed(items: Iterable[Term]) -> Term:
    operands = tuple(items)
    return Term("text", operands, ("[", *[", "] * (len(operands) - 1), "]"))


def summands(term: Term) -> list[Term]:
    """Return the terms that add up to it, each with its sign."""
    if term.op == "neg":
        return [-part for part in summands(term.args[0])]
    if term.op in ("+", "-"):
        return summands(term.args[0]) + summands(term.args[1] if term.op == "+" else Term("neg", term.args[1:]))
    return [term]


def total(terms: Iterable[Term]) -> Term:
    return reduce(Term.__add__, terms, ZERO)


def factors(term: Term) -> tuple[list[Term], list[Term]]:
    """Return the factors above the line and those below it. A sign is the factor -1, first above the line."""
    above: list[Term] = []
    below: list[Term] = []

    def collect(part: Term, ours: list[Term], others: list[Term]) -> int:
        if part.op == "neg":
            return -collect(part.args[0], ours, others)
        if part.op in ("*", "/"):
            sides = (ours, others) if part.op == "*" else (others, ours)
            return collect(part.args[0], ours, others) * collect(part.args[1], *sides)
        ours += [] if part == ONE else [part]
        return 1

    return ([-ONE, *above] if collect(term, above, below) < 0 else above), below


def product(above: Iterable[Term], below: Iterable[Term] = ()) -> Term:
    return reduce(Term.__mul__, above, ONE) / reduce(Term.__mul__, below, ONE)


def without(items: Iterable[Term], *removed: Term) -> list[Term]:
    """Return the items less one of each that is removed."""
    left = list(items)
    for item in removed:
        left.remove(item)
    return left


def element_of(collection: Term) -> Term:
    """Return the formula for each element of a comprehension or an array."""
    return collection.args[0] if collection.op == "each" else collection


def over(collection: Term, element: Term) -> Term:
    """Return a collection like another, with a different formula for its elements."""
    return Term("each", (element,), collection.value) if collection.op == "each" else element


@dataclass(frozen=True)
class Rewrite:
    """Another form of a term, which has the same true value."""

    term: Term
    method: str
    guards: tuple[Term, ...] = ()
    """Conditions under which it may be the better form, if it is not so everywhere."""
