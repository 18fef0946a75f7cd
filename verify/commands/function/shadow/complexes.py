"""A complex number as two traced real ones, so that each part has its own error and history."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import acb, arb

from truedigits.algorithms.numbers.reals import ONE, ZERO

from .numbers import COPY, NUMBERS, Traced, follow, given, lift, rerounded, step
from .trace import CURRENT, escape
from .truths import OPERATIONS, Operation

COMPLEXES = (complex, np.complexfloating)
_Pair = tuple[Any, Any]


def _multiply(z: _Pair, w: _Pair) -> _Pair:
    return z[0] * w[0] - z[1] * w[1], z[0] * w[1] + z[1] * w[0]


def _divide(z: _Pair, w: _Pair) -> _Pair:
    norm, (real, imag) = w[0] * w[0] + w[1] * w[1], _multiply(z, (w[0], -w[1]))
    return real / norm, imag / norm


def _power(z: _Pair, w: _Pair) -> _Pair:
    if w[1] == 0 and w[0] in range(9):
        result = ONE, ZERO
        for _ in range(list(range(9)).index(w[0])):
            result = _multiply(result, z)
        return result
    return _analytic(operator.pow)(z, w)


def _analytic(method: Callable[..., acb]) -> Callable[..., _Pair]:
    def exact(*pairs: _Pair) -> _Pair:
        value = method(*(acb(arb(real), arb(imag)) for real, imag in pairs))
        return value.real, value.imag

    return exact


_MEROMORPHIC = ("exp", "expm1", "sin", "cos", "tan", "sinh", "cosh", "tanh", "gamma", "rgamma", "erf", "erfc")
_WITH_CUT: dict[str, Callable[..., _Pair]] = {
    **{name: _analytic(getattr(acb, name)) for name in ("sqrt", "log", "log1p")},
    "loggamma": _analytic(acb.lgamma),
    "power": _power,
}
_EXACT: dict[str, Callable[..., _Pair]] = {
    "multiply": _multiply,
    "divide": _divide,
    "square": lambda z: _multiply(z, z),
    "reciprocal": lambda z: _divide((ONE, ZERO), z),
    "negative": lambda z: (-z[0], -z[1]),
    "positive": lambda z: z,
    "conjugate": lambda z: (z[0], -z[1]),
    **{name: _analytic(getattr(acb, name)) for name in _MEROMORPHIC},
    **_WITH_CUT,
}


def _binary(name: str, function: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def forward(self: Any, other: Any) -> Any:
        return apply_complex(name, function, self, other) if isinstance(other, SCALARS) else NotImplemented

    return forward, lambda self, other: forward(other, self) if isinstance(other, SCALARS) else NotImplemented


class Complex:
    __slots__ = ("imag", "real", "rounded")

    def __init__(self, rounded: Any, real: Traced, imag: Traced) -> None:
        self.rounded, self.real, self.imag = rounded, real, imag

    __add__, __radd__ = _binary("add", operator.add)
    __sub__, __rsub__ = _binary("subtract", operator.sub)
    __mul__, __rmul__ = _binary("multiply", operator.mul)
    __truediv__, __rtruediv__ = _binary("divide", operator.truediv)
    __pow__, __rpow__ = _binary("power", operator.pow)
    __getitem__: Any = Traced.__getitem__
    __array_ufunc__: Any = Traced.__array_ufunc__
    __iter__ = None

    def __neg__(self) -> Any:
        return apply_complex("negative", operator.neg, self)

    def __pos__(self) -> "Complex":
        return self

    def __abs__(self) -> Any:
        return apply_complex("absolute", abs, self)

    def conjugate(self) -> Any:
        return apply_complex("conjugate", type(self.rounded).conjugate, self)

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, SCALARS):
            return NotImplemented
        other = lift_complex(other)
        return self.imag == other.imag and self.real == other.real

    def __bool__(self) -> bool:
        return not self == 0  # noqa: SIM201

    def __repr__(self) -> str:
        return repr(self.rounded) if repr(self.real) and repr(self.imag) else ""  # each may refuse to become text

    def _refused(self, *_: Any) -> Any:
        escape("takes a complex number for a real one, or for a key")

    __float__ = __complex__ = __int__ = __hash__ = __lt__ = __le__ = __gt__ = __ge__ = _refused


SCALARS = (*NUMBERS, Complex)


def given_complex(value: Any) -> Complex:
    return Complex(value, given(value.real), given(value.imag))


def lift_complex(value: Any) -> Complex:
    if isinstance(value, np.ndarray):
        value = value[()]
    if type(value) is Complex:
        return value
    number = lift(value)
    return Complex(number.rounded, number, given(0.0))


def rerounded_complex(value: Any, rounded: Any, operation: Operation = COPY) -> Complex:
    z = lift_complex(value)
    if type(z.rounded) is type(rounded) and z.rounded == rounded:
        return z
    return Complex(rounded, rerounded(z.real, rounded.real, operation), rerounded(z.imag, rounded.imag, operation))


def apply_complex(name: str, function: Callable[..., Any], *operands: Any) -> Any:
    numbers = [lift_complex(operand) for operand in operands]
    try:
        rounded = function(*(number.rounded for number in numbers))
    except (ArithmeticError, ValueError) as error:
        escape(f"has `{name}` of complex numbers raise {type(error).__name__}")
    return follow_complex(name, rounded, numbers)


def follow_complex(name: str, rounded: Any, operands: Sequence[Complex]) -> Any:
    parts = [part for z in operands for part in (z.real, z.imag)]
    if name == "absolute":
        return follow(OPERATIONS["hypot"], np.hypot, rounded, parts)
    if name in ("add", "subtract"):
        operation, ufunc = OPERATIONS[name], getattr(np, name)
        return Complex(
            rounded,
            follow(operation, ufunc, rounded.real, parts[::2]),
            follow(operation, ufunc, rounded.imag, parts[1::2]),
        )
    if name == "exp" and type(parts[1].true) is not float and type(parts[0].true) is float and parts[0].true < 0:
        return given_complex(rounded)  # which is 0
    if name not in _EXACT or any(type(part.true) is float for part in parts):
        escape(f"takes `{name}` of a complex number" + (" that is not finite" if name in _EXACT else ""))
    pairs = [(z.real.true, z.imag.true) for z in operands]
    # On a branch cut, the sign of a zero says which side is meant.
    below = name in _WITH_CUT and pairs[0][1] == 0 and math.copysign(1, parts[1].rounded) < 0
    try:
        real, imag = _EXACT[name](*[(a, -b) for a, b in pairs] if below else pairs)
    except ZeroDivisionError:
        escape("divides by a complex zero")
    operation, by_part = OPERATIONS[name], name in ("negative", "conjugate")
    CURRENT.get().work += 2
    return Complex(
        rounded,
        step(operation, rounded.real, real, parts[::2] if by_part else parts),
        step(operation, rounded.imag, -imag if below else imag, parts[1::2] if by_part else parts),
    )
