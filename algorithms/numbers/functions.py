"""The functions that a user's expression may call."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, fmpq

from ..errors import InputError
from ..limits import POWER
from . import reals
from .reals import ONE, ZERO, Real, ball

_LARGEST_EXACT_FACTORIAL = 20_000


@dataclass(frozen=True)
class Function:
    arity: int
    evaluate: Callable[..., Real]

    def __call__(self, arguments: Sequence[Real]) -> Real:
        return _within_limit(self.evaluate(*arguments))


def whole(value: Real) -> int | None:
    """Return the integer that a constant is known to equal, if any."""
    return int(value.p) if isinstance(value, fmpq) and value.q == 1 else None


def power(base: Real, exponent: Real) -> Real:
    return _within_limit(reals.power(base, exponent))


def _within_limit(value: Real) -> Real:
    if isinstance(value, arb) and value.is_finite() and not 1e-300 < abs(float(value)) < 1e300:
        POWER.check(abs(int(value.mid().man_exp()[1])) * 3 // 10, "a power or function value")
    return value


def _gamma(value: Real) -> Real:
    n = whole(value)
    if n is not None and n <= 0:
        raise InputError(f"meets the pole of the gamma function at {n}")
    if n is not None and n <= _LARGEST_EXACT_FACTORIAL:
        return reals.compact(fmpq(math.factorial(n - 1)))
    return ball(value).gamma()


def _binomial(top: Real, bottom: Real) -> Real:
    n, k = whole(top), whole(bottom)
    if k is not None and (k < 0 or (n is not None and 0 <= n < k)):
        return ZERO
    if k is not None and n is not None and 0 <= n <= _LARGEST_EXACT_FACTORIAL:
        return reals.compact(fmpq(math.comb(n, k)))
    if k is not None and k <= 100:
        return math.prod(((top - i) / (i + 1) for i in range(k)), start=ONE)
    return ball(top - bottom + 1).rising(ball(bottom)) * ball(bottom + 1).rgamma()


def _floor(value: Real) -> Real:
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    return value.floor()


def _least(first: Real, second: Real) -> Real:
    if first <= second:
        return first
    return second if second <= first else ball(first).min(ball(second))


def _analytic(method: str, at_zero: fmpq) -> Function:
    return Function(1, lambda z: at_zero if z == 0 else getattr(ball(z), method)())


def _with_order(method: Callable[[arb, arb], arb]) -> Function:
    return Function(2, lambda order, z: method(ball(z), ball(order)))


FUNCTIONS: dict[str, Function] = {
    "abs": Function(1, abs),
    "floor": Function(1, _floor),
    "ceil": Function(1, lambda z: -_floor(-z)),
    "min": Function(2, _least),
    "max": Function(2, lambda a, b: -_least(-a, -b)),
    "sqrt": Function(1, lambda z: reals.power(z, fmpq(1, 2))),
    "exp": Function(1, reals.exp),
    "expm1": _analytic("expm1", ZERO),
    "log": Function(1, reals.log),
    "log1p": Function(1, reals.log1p),
    "sin": _analytic("sin", ZERO),
    "cos": _analytic("cos", ONE),
    "tan": _analytic("tan", ZERO),
    "atan": _analytic("atan", ZERO),
    "sinh": _analytic("sinh", ZERO),
    "cosh": _analytic("cosh", ONE),
    "tanh": _analytic("tanh", ZERO),
    "erf": _analytic("erf", ZERO),
    "erfc": _analytic("erfc", ONE),
    "gamma": Function(1, _gamma),
    "lgamma": Function(1, lambda z: ball(z).lgamma()),
    "factorial": Function(1, lambda z: _gamma(z + 1)),
    "binomial": Function(2, _binomial),
    "besseli": _with_order(arb.bessel_i),
    "besselj": _with_order(arb.bessel_j),
    "besselk": _with_order(arb.bessel_k),
    "bessely": _with_order(arb.bessel_y),
    "expint": _with_order(arb.expint),
}

CONSTANTS: dict[str, Callable[[], Real]] = {
    "pi": lambda: ball(4) * ball(1).atan(),
    "e": lambda: reals.exp(ONE),
}
