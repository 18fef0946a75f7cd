"""What each operation means in exact arithmetic, under its names in `math`, numpy and `scipy.special`."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

from flint import arb, fmpq

from truedigits.algorithms.numbers import reals
from truedigits.algorithms.numbers.functions import FUNCTIONS, whole
from truedigits.algorithms.numbers.reals import ONE, ZERO, Real, ball

Truth: TypeAlias = fmpq | arb | float
"""A float here is a true infinity, or NaN for what is undefined. A ball that is not finite is merely unknown."""

Kind: TypeAlias = Literal["sum", "product", "step", "choice", "function"]

HALF = fmpq(1, 2)
MISSING = float("nan")
"""The truth of a NaN that was given, and of what is computed from it. It is told from other NaNs by identity."""
_LARGEST_INTEGER = arb((1, 100_000))
_COSTS = {"sum": 0, "product": 0, "step": 0, "choice": 0, "function": 50}


@dataclass(frozen=True)
class Operation:
    name: str
    exact: Callable[..., Any]
    kind: Kind
    cost: int


def exactly(value: Any) -> Truth:
    """Return the value of a binary float of any width."""
    if abs(value) < math.inf:
        return fmpq(*value.as_integer_ratio())
    return float(value) if value == value else MISSING


def order(first: Any, second: Any) -> float | None:
    """Return the sign of first - second: NaN if either is undefined, and None if the balls cannot tell."""
    if type(first) is float or type(second) is float:
        if any(isinstance(side, arb) and not side.is_finite() for side in (first, second)):
            return None
        first, second = (side if type(side) is float else 0.0 for side in (first, second))
        if first != first or second != second:
            return math.nan
    if first < second:
        return -1
    if first > second:
        return 1
    return 0 if first == second or (first is second and first.is_finite()) else None


def floor(z: Real) -> Real:
    if isinstance(z, fmpq):
        return fmpq(z.floor())
    if not -_LARGEST_INTEGER < z < _LARGEST_INTEGER:
        return arb.nan()
    below = z.floor()
    integer = below.unique_fmpz()
    return below if integer is None else fmpq(integer)


def _truncate(z: Real) -> Real:
    if -1 < z < 1:
        return ZERO
    return -floor(-z) if z < 0 else floor(z) if z > 0 else arb.nan()


def _nearest(z: Real) -> Real:
    """Round half to even."""
    return fmpq(round(z)) if isinstance(z, fmpq) else _nearest(z.fmpq()) if _is_short(z) else floor(z + HALF)


def _is_short(z: arb) -> bool:
    return bool(z.is_exact() and z.is_finite() and abs(z.man_exp()[1]) < 100_000)


def _round(z: Real, places: fmpq) -> Real:
    scale = reals.power(fmpq(10), places)
    return _nearest(z * scale) / scale


def _sign(z: Real) -> Real:
    sign = order(z, ZERO)
    return arb(0, 1) if sign is None else fmpq(int(sign))


def _divide(top: Real, bottom: Real) -> Truth:
    if bottom == 0:
        sign = order(top, ZERO)
        return arb.nan() if sign is None else sign * math.inf
    return top / bottom


def _modulo(rounding: Callable[[Real], Real]) -> Callable[[Real, Real], Truth]:
    return lambda top, bottom: math.nan if bottom == 0 else top - bottom * rounding(top / bottom)


def _power(base: Real, exponent: Real) -> Truth:
    if base == 0 and exponent < 0:
        return math.inf
    if base < 0 and not ball(exponent).contains_integer():
        return math.nan
    return reals.power(base, exponent)


def _sqrt(z: Real) -> Truth:
    return math.nan if z < 0 else z.sqrt() if isinstance(z, arb) else reals.power(z, HALF)


def _cbrt(z: Real) -> Real:
    return -_cbrt(-z) if z < 0 else reals.power(z, fmpq(1, 3))


def _log(z: Real, base: Real | None = None) -> Truth:
    if z <= 0:
        return -math.inf if z == 0 else math.nan if z < 0 else arb.nan()
    if base is None:
        return reals.log(z)
    if base <= 0 or base == 1:
        return math.nan
    quotient = ball(reals.log(z) / reals.log(base))
    if isinstance(z, fmpq) and isinstance(base, fmpq) and -5000 < quotient < 5000:
        integer = quotient.unique_fmpz()
        if integer is not None and base ** int(integer) == z:
            return fmpq(integer)
    return quotient


def _log1p(z: Real) -> Truth:
    return _log(z + 1) if z <= -1 else reals.log1p(z)


def _scaled(logarithm: Callable[[Real], Truth]) -> Callable[[Real, Real], Truth]:
    def product(factor: Real, z: Real) -> Truth:
        if factor == 0:
            return ZERO
        value = logarithm(z)
        if not isinstance(value, float):
            return factor * value
        sign = order(factor, ZERO)
        return arb.nan() if sign is None else sign * value

    return product


def _is_pole(z: Real) -> bool:
    return isinstance(z, fmpq) and z.q == 1 and z <= 0


def _gamma(z: Real) -> Truth:
    if _is_pole(z):
        return math.inf if z == 0 else math.nan
    n = whole(z)
    return fmpq(math.factorial(n - 1)) if n is not None and n < 500 else ball(z).gamma()


def _lgamma(z: Real) -> Truth:
    """Return log |gamma(z)|, by the reflection formula where z is negative."""
    if _is_pole(z):
        return math.inf
    if z < 0:
        return (arb.pi() / abs(ball(z).sin_pi())).log() - ball(1 - z).lgamma()
    return ZERO if z == 1 or z == 2 else ball(z).lgamma()


def _extreme(sign: int) -> Callable[[Truth, Truth], Truth]:
    """Return the maximum or minimum of two true values. Both are continuous, so overlapping balls do no harm."""

    def choose(first: Any, second: Any) -> Any:
        found = order(first, second)
        if found is None:
            return ball(first).union(ball(second)) if float not in (type(first), type(second)) else arb.nan()
        if found != found:
            return first if type(first) is float and first != first else second
        return first if found * sign >= 0 else second

    return choose


def _ignoring_nan(choose: Callable[[Truth, Truth], Truth]) -> Callable[[Truth, Truth], Truth]:
    def undefined(z: Truth) -> bool:
        return isinstance(z, float) and math.isnan(z)

    return lambda first, second: second if undefined(first) else first if undefined(second) else choose(first, second)


def _logaddexp(first: Any, second: Any) -> Any:
    if float in (type(first), type(second)):
        return _extreme(1)(first, second)
    if first < second:
        first, second = second, first
    return first + reals.log1p(reals.exp(second - first))


def _analytic(method: Callable[[arb], arb], at: int = 0, value: Real = ZERO) -> Callable[[Real], Real]:
    return lambda z: value if z == at else method(ball(z))


def _within(low: float, high: float, function: Callable[[Real], Truth]) -> Callable[[Real], Truth]:
    return lambda z: math.nan if ball(z) < low or ball(z) > high else function(z)


def _open(low: int, high: int, function: Callable[[Real], Truth], sign: int = 1) -> Callable[[Real], Truth]:
    """Return a function that rises from -inf to inf on an interval, or with a negative `sign` falls."""
    inner = _within(low, high, function)
    return lambda z: -sign * math.inf if z == low else sign * math.inf if z == high else inner(z)


def _atan2(y: Real, x: Real) -> Real:
    return (ZERO if x > 0 else arb.nan()) if y == 0 else arb.atan2(ball(y), ball(x))


def _ndtr(z: Real) -> Real:
    return HALF if z == 0 else (-z / arb(2).sqrt()).erfc() / 2


def _known(name: str) -> Callable[..., Real]:
    return FUNCTIONS[name].evaluate


_TABLE: dict[Kind, dict[str, Any]] = {
    "sum": {"add": operator.add, "subtract": lambda a, b: ZERO if a is b and order(a, b) == 0 else a - b},
    "product": {
        "multiply": operator.mul,
        "divide": _divide,
        "negative": operator.neg,
        "positive conjugate": lambda z: z,
        "absolute fabs": abs,
        "square": lambda z: z * z,
        "reciprocal": lambda z: _divide(ONE, z),
        "ldexp": lambda z, n: z * reals.power(fmpq(2), n),
        "fma": lambda a, b, c: a * b + c,
    },
    "step": {
        "floor": floor,
        "ceil": lambda z: -floor(-z),
        "trunc": _truncate,
        "rint": _nearest,
        "round": _round,
        "sign": _sign,
        "copysign": lambda z, sign: arb.nan() if sign == 0 else abs(z) * _sign(sign),
        "floor_divide": lambda a, b: _divide(a, b) if b == 0 else floor(a / b),
        "heaviside": lambda z, at_zero: at_zero if z == 0 else (_sign(z) + 1) / 2,
        "remainder": _modulo(floor),
        "fmod": _modulo(_truncate),
        "math.remainder": _modulo(_nearest),
    },
    "choice": {
        "maximum": _extreme(1),
        "minimum": _extreme(-1),
        "fmax": _ignoring_nan(_extreme(1)),
        "fmin": _ignoring_nan(_extreme(-1)),
        "clip": lambda z, low, high: _extreme(-1)(_extreme(1)(z, low), high),
        "logaddexp": _logaddexp,
    },
    "function": {
        "power pow float_power": _power,
        "sqrt": _sqrt,
        "cbrt": _cbrt,
        "hypot": lambda *sides: _sqrt(sum((side * side for side in sides), ZERO)),
        "exp": reals.exp,
        "exp2": lambda z: reals.power(fmpq(2), z),
        "exp10": lambda z: reals.power(fmpq(10), z),
        "log": _log,
        "log2": lambda z: _log(z, fmpq(2)),
        "log10": lambda z: _log(z, fmpq(10)),
        "log1p": _log1p,
        **{name: _known(name) for name in ("expm1", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "erfc")},
        "atan arctan": _known("atan"),
        "asin arcsin": _within(-1, 1, _analytic(arb.asin)),
        "acos arccos": _within(-1, 1, _analytic(arb.acos, 1)),
        "asinh arcsinh": _analytic(arb.asinh),
        "acosh arccosh": _within(1, math.inf, _analytic(arb.acosh, 1)),
        "atanh arctanh": _open(-1, 1, _analytic(arb.atanh)),
        "atan2 arctan2": _atan2,
        "radians deg2rad": lambda z: z * arb.pi() / 180,
        "degrees rad2deg": lambda z: z * 180 / arb.pi(),
        "gamma": _gamma,
        "lgamma gammaln": _lgamma,
        "loggamma": _within(0, math.inf, _lgamma),
        "rgamma": lambda z: ball(z).rgamma(),
        "psi": lambda z: ball(z).digamma(),
        "poch": lambda z, n: ball(z).rising(ball(n)),
        "binom": _known("binomial"),
        "beta": lambda a, b: ball(a).gamma() * ball(b).gamma() * ball(a + b).rgamma(),
        "betaln": lambda a, b: ball(a).lgamma() + ball(b).lgamma() - ball(a + b).lgamma(),
        "gammainc": lambda a, z: ball(z).gamma_lower(ball(a), regularized=1),
        "gammaincc": lambda a, z: ball(z).gamma_upper(ball(a), regularized=1),
        "betainc": lambda a, b, z: ball(z).beta_lower(ball(a), ball(b), regularized=1),
        "erfcx": lambda z: ball(z).erfc() * ball(z * z).exp(),
        "erfinv": _open(-1, 1, _analytic(arb.erfinv)),
        "erfcinv": _open(0, 2, _analytic(arb.erfcinv, 1), -1),
        "ndtr": _ndtr,
        "log_ndtr": lambda z: reals.log1p(-_ndtr(-z)) if z > 0 else reals.log(_ndtr(z)),
        "ndtri": _open(0, 1, lambda p: ZERO if p == HALF else -arb(2).sqrt() * ball(2 * p).erfcinv()),
        "expit": lambda z: 1 / (1 + reals.exp(-z)),
        "logit": lambda p: math.inf if p == 1 else _log(p / (1 - p)),
        "xlogy": _scaled(_log),
        "xlog1py": _scaled(_log1p),
        "exp1": lambda z: ball(z).expint(1),
        **{f"{kind}v": _known(f"bessel{kind}") for kind in "ijky"},
        **{f"{kind}{n}": partial(_known(f"bessel{kind}"), fmpq(n)) for kind in "ijky" for n in (0, 1)},
    },
}


def operations(table: dict[Kind, dict[str, Any]]) -> dict[str, Operation]:
    """Return the operations of a table, in which one key may list several names."""
    return {
        name: Operation(name, exact, kind, _COSTS[kind])
        for kind, group in table.items()
        for names, exact in group.items()
        for name in names.split()
    }


def routine(name: str, kind: Kind = "function") -> Operation:
    """Return a step whose truth is found by a rule, to be named in the blame."""
    return Operation(name, lambda z: z, kind, 0)


OPERATIONS = operations(_TABLE)
