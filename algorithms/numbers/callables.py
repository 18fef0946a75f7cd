"""Python callables as coefficients. They receive numbers that stay exact, so `1 / x` is not rounded."""

import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Rational
from pickle import PicklingError
from typing import Any, NoReturn

from flint import fmpq

from ..errors import InputError, suggestion
from . import functions as library
from .expressions import Variables
from .literals import rational
from .reals import Real


def _real(value: object) -> Real:
    return value.value if isinstance(value, Number) else rational(value)


def _operator(combine: Callable[[Real, Real], Real], *, reflected: bool = False) -> Callable[["Number", object], Any]:
    def method(self: "Number", other: object) -> Any:
        if not isinstance(other, Rational | float | Decimal):
            return NotImplemented
        operand = _real(int(other) if isinstance(other, bool) else other)
        return Number(combine(operand, self.value) if reflected else combine(self.value, operand))

    return method


def _comparison(
    holds: Callable[[Any, Any], Any], fails: Callable[[Any, Any], Any]
) -> Callable[["Number", object], Any]:
    def method(self: "Number", other: object) -> Any:
        if not isinstance(other, Rational | float | Decimal):
            return NotImplemented
        operand = _real(other)
        if not holds(self.value, operand) and not fails(self.value, operand):
            raise InputError("compares two numbers that are too close to tell apart")
        return bool(holds(self.value, operand))

    return method


def _floor_divide(top: Real, bottom: Real) -> Real:
    return library.FUNCTIONS["floor"]([top / bottom])


def _remainder(top: Real, bottom: Real) -> Real:
    return top - bottom * _floor_divide(top, bottom)


class Number:
    """An exact number with Python's operators. It indexes lists and feeds `range`, but never becomes a float."""

    def __init__(self, value: Real) -> None:
        self.value = value

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, reflected=True)
    __floordiv__, __rfloordiv__ = _operator(_floor_divide), _operator(_floor_divide, reflected=True)
    __mod__, __rmod__ = _operator(_remainder), _operator(_remainder, reflected=True)
    __pow__, __rpow__ = _operator(library.power), _operator(library.power, reflected=True)
    __lt__, __le__ = _comparison(operator.lt, operator.ge), _comparison(operator.le, operator.gt)
    __gt__, __ge__ = _comparison(operator.gt, operator.le), _comparison(operator.ge, operator.lt)
    __eq__ = _comparison(operator.eq, operator.ne)

    def __neg__(self) -> "Number":
        return Number(-self.value)

    def __pos__(self) -> "Number":
        return self

    def __abs__(self) -> "Number":
        return Number(library.FUNCTIONS["abs"]([self.value]))

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> int:
        return hash(self._rational())

    def __index__(self) -> int:
        index = library.whole(self.value)
        if index is None:
            raise InputError(f"uses {self.value} where a whole number is needed")
        return index

    def __float__(self) -> NoReturn:
        raise InputError("rounds its argument to a float; use `truedigits.verify.functions` in place of `math`")

    def __repr__(self) -> str:
        return str(self.value)

    @property
    def numerator(self) -> int:
        return int(self._rational().p)

    @property
    def denominator(self) -> int:
        return int(self._rational().q)

    def _rational(self) -> fmpq:
        if not isinstance(self.value, fmpq):
            raise InputError("uses an irrational number as a fraction")
        return self.value


Rational.register(Number)  # so that `Fraction(1, x)` works


class Callback:
    """A user's callable behind the interface of a parsed expression."""

    def __init__(self, function: Callable[..., object], variables: Sequence[str]) -> None:
        self.function, self.variables = function, variables
        self.returned_float = False

    def __call__(self, at: Variables) -> Real:
        try:
            result = self.function(*(Number(at[name]) for name in self.variables))
        except (InputError, ZeroDivisionError):
            raise
        except Exception as error:
            raise InputError(f"raised {type(error).__name__} ({error})") from error
        if isinstance(result, float) and not result.is_integer():
            self.returned_float = True
        return _real(result)

    def __reduce__(self) -> NoReturn:
        raise PicklingError("another process would have to import the user's module, and so run it")


class _Functions:
    """The functions and constants of expressions, for use in callables: `functions.exp(-x) * functions.pi`."""

    def __getattr__(self, name: str) -> Any:
        if name in library.CONSTANTS:
            return Number(library.CONSTANTS[name]())
        if name not in library.FUNCTIONS:
            raise AttributeError(f"There is no function `{name}`. {suggestion(name, dir(self))}")
        return lambda *arguments: Number(library.FUNCTIONS[name]([_real(value) for value in arguments]))

    def __dir__(self) -> list[str]:
        return [*library.FUNCTIONS, *library.CONSTANTS]


functions = _Functions()
