"""Rational functions, and linear algebra over them."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partialmethod
from typing import Any, TypeAlias

from flint import fmpq

from .polynomials import NOUGHT, RING, UNIT, Poly, common_factor, position, primitive
from .work import charge

Operand: TypeAlias = "Ratio | Poly | fmpq | int"


class Ratio:
    """A quotient of polynomials in lowest terms."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Poly, bottom: Poly = UNIT) -> None:
        if not bottom:
            raise ZeroDivisionError
        charge(top, bottom)
        shared = top.gcd(bottom) * bottom.leading_coefficient()
        self.top, self.bottom = top / shared, bottom / shared

    def __bool__(self) -> bool:
        return bool(self.top)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __add__(self, operand: Operand) -> "Ratio":
        other = lifted(operand)
        if not (self and other):
            return self or other
        shared = self.bottom.gcd(other.bottom)
        left, right = self.bottom / shared, other.bottom / shared
        return Ratio(self.top * right + other.top * left, left * other.bottom)

    def __sub__(self, operand: Operand) -> "Ratio":
        return self + -lifted(operand)

    def __rsub__(self, operand: Operand) -> "Ratio":
        return -self + operand

    def __mul__(self, operand: Operand) -> "Ratio":
        other = lifted(operand)
        return Ratio(self.top * other.top, self.bottom * other.bottom) if self and other else NIL

    def __truediv__(self, operand: Operand) -> "Ratio":
        other = lifted(operand)
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __rtruediv__(self, operand: Operand) -> "Ratio":
        return lifted(operand) / self

    def __pow__(self, exponent: int) -> "Ratio":
        return Ratio(self.top**exponent, self.bottom**exponent) if exponent >= 0 else 1 / self**-exponent

    __radd__, __rmul__ = __add__, __mul__

    def derivative(self, variable: Poly) -> "Ratio":
        top, bottom, at = self.top, self.bottom, position(variable)
        return Ratio(top.derivative(at) * bottom - top * bottom.derivative(at), bottom**2)


NIL = Ratio(NOUGHT)


class Symbolic(fmpq):
    """A sample value that remembers the formula it stands for.

    A distribution that is built from these checks its parameters as ever, and what it derives from them by the four
    operations can be `lifted` back to a formula.
    """

    def __init__(self, value: fmpq, formula: Ratio) -> None:
        super().__init__(value)
        self.formula = formula

    def _combined(self, combine: Callable[[Any, Any], Any], direction: int, other: object) -> Any:
        if not isinstance(other, fmpq | int):
            return NotImplemented
        values, formulas = (fmpq(self), fmpq(other)), (self.formula, lifted(other))
        return Symbolic(combine(*values[::direction]), combine(*formulas[::direction]))

    __add__ = __radd__ = partialmethod(_combined, operator.add, 1)
    __mul__ = __rmul__ = partialmethod(_combined, operator.mul, 1)
    __sub__ = partialmethod(_combined, operator.sub, 1)
    __rsub__ = partialmethod(_combined, operator.sub, -1)
    __truediv__ = partialmethod(_combined, operator.truediv, 1)
    __rtruediv__ = partialmethod(_combined, operator.truediv, -1)

    def __neg__(self) -> Any:
        return self * -1


def lifted(value: Operand) -> Ratio:
    if isinstance(value, Ratio):
        return value
    if isinstance(value, Symbolic):
        return value.formula
    return Ratio(value if isinstance(value, Poly) else RING.constant(value))


def numerators(ratios: Sequence[Ratio]) -> list[Poly]:
    """Multiply by the least common denominator."""
    common = UNIT
    for ratio in ratios:
        common *= ratio.bottom / common.gcd(ratio.bottom)
    return [ratio.top * (common / ratio.bottom) for ratio in ratios]


def dependence(vectors: Iterable[Sequence[Ratio]]) -> tuple[Poly, ...]:
    """Return coprime polynomials c with sum(c[i] * vectors[i]) = 0, taking as few vectors as will do.

    Each row carries the combination that made it. Dividing out its common factor at every step keeps it as small as
    the answer allows, which Bareiss's elimination does not.
    """
    pivots: list[tuple[int, list[Poly]]] = []
    for count, vector in enumerate(vectors):
        width = len(vector)
        row = numerators([*vector, *(lifted(int(i == count)) for i in range(width + 1))])
        for column, pivot in pivots:
            if row[column]:
                shared = row[column].gcd(pivot[column])
                mine, theirs = pivot[column] / shared, row[column] / shared
                row = [mine * own - theirs * other for own, other in zip(row, pivot, strict=True)]
                charge(*row)
                shared = common_factor(row)
                row = [entry / shared for entry in row]
        if not any(row[:width]):
            return primitive(row[width : width + count + 1])
        column = min((i for i in range(width) if row[i]), key=lambda i: len(row[i]))
        pivots.append((column, [entry / row[column].leading_coefficient() for entry in row]))
    raise ValueError("the vectors are independent")
