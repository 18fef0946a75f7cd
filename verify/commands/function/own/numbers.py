"""The numbers that a user's function computes with. They are of one type in every arithmetic."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
from flint import fmpq, fmpz

Operator: TypeAlias = Callable[[Any, Any], Any]

PLAIN = (int, float, Fraction, Decimal, np.integer, np.floating, np.bool_, fmpq, fmpz)
"""What may stand beside a `Number` in an operation."""


class Operations(Protocol):
    """What a number asks of the `Evaluation` that it belongs to."""

    def lift(self, operand: Any) -> "Number": ...
    def apply(self, operation: Operator, first: "Number", second: "Number") -> "Number": ...
    def function(self, name: str, *arguments: Any) -> "Number": ...
    def compare(self, holds: Operator, first: "Number", other: Any) -> bool: ...
    def integer(self, rounding: Callable[[Fraction], int], number: "Number") -> int: ...
    def hashed(self, number: "Number") -> int: ...
    def escaped(self, number: "Number") -> float: ...
    def shown(self, number: "Number") -> Decimal: ...


def _binary(operation: Operator) -> tuple[Operator, Operator]:
    def forward(self: "Number", other: Any) -> Any:
        run = self.run
        if type(other) is not Number or other.run is not run:
            if not isinstance(other, _OPERANDS):
                return NotImplemented
            other = run.lift(other)
        return run.apply(operation, self, other)

    def reflected(self: "Number", other: Any) -> Any:
        return self.run.apply(operation, self.run.lift(other), self) if isinstance(other, PLAIN) else NotImplemented

    return forward, reflected


def _comparison(holds: Operator) -> Operator:
    def method(self: "Number", other: Any) -> Any:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        if holds in (operator.eq, operator.ne) and type(other) is Number and other.run is not self.run:
            return holds is operator.ne  # a key in a cache that has outlived its run
        return self.run.compare(holds, self, other)

    return method


def _function(name: str) -> Callable[["Number"], "Number"]:
    return lambda self: self.run.function(name, self)


def _integer(rounding: Callable[[Fraction], int]) -> Callable[["Number"], int]:
    return lambda self: self.run.integer(rounding, self)


class Number:
    """A real number of the arithmetic under audit."""

    __slots__ = ("depth", "note", "run", "serial", "value")

    def __init__(self, value: Any, run: Operations, serial: int, depth: int) -> None:
        self.value, self.run, self.serial = value, run, serial
        self.depth = depth
        """The longest chain of operations that led to it."""
        self.note: Any = None
        """Whatever the evaluation keeps beside the value."""

    __add__, __radd__ = _binary(operator.add)
    __sub__, __rsub__ = _binary(operator.sub)
    __mul__, __rmul__ = _binary(operator.mul)
    __truediv__, __rtruediv__ = _binary(operator.truediv)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __floor__, __ceil__ = _integer(math.floor), _integer(math.ceil)
    __int__ = __trunc__ = _integer(math.trunc)
    __neg__, __abs__ = _function("negative"), _function("absolute")
    # numpy looks for these on the elements of an array of objects.
    exp, expm1, log, log1p, sqrt = map(_function, ("exp", "expm1", "log", "log1p", "sqrt"))
    sin, cos, tan, arctan, sinh, cosh, tanh = map(_function, ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh"))
    fabs = __abs__

    def __pow__(self, other: Any) -> Any:
        return self.run.function("power", self, other) if isinstance(other, _OPERANDS) else NotImplemented

    def __rpow__(self, other: Any) -> Any:
        return self.run.function("power", other, self) if isinstance(other, PLAIN) else NotImplemented

    def __floordiv__(self, other: Any) -> "Number":
        return self.run.lift(math.floor(self / other))

    def __rfloordiv__(self, other: Any) -> "Number":
        return self.run.lift(math.floor(other / self))

    def __mod__(self, other: Any) -> Any:
        return self - other * (self // other)

    def __rmod__(self, other: Any) -> Any:
        return other - self * (other // self)

    def __divmod__(self, other: Any) -> tuple["Number", Any]:
        return (quotient := self // other), self - other * quotient

    def __round__(self, places: int | None = None) -> Any:
        if places is None:
            return self.run.integer(round, self)
        scale = Fraction(10) ** places
        return self.run.lift(self.run.integer(lambda value: round(value * scale), self) / scale)

    def __pos__(self) -> "Number":
        return self

    conjugate = __copy__ = __pos__
    real = property(__pos__)

    def __deepcopy__(self, memo: object) -> "Number":
        return self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __index__(self) -> int:
        if not self.is_integer():
            raise TypeError(f"{self} is not a whole number")
        return round(self)  # type: ignore[no-any-return]

    def is_integer(self) -> bool:
        return bool(self == round(self))

    def __hash__(self) -> int:
        return self.run.hashed(self)

    def __float__(self) -> float:
        return self.run.escaped(self)

    def __format__(self, spec: str) -> str:
        return format(self.run.shown(self), spec)

    def __repr__(self) -> str:
        return str(self.run.shown(self))


_OPERANDS = (Number, *PLAIN)
