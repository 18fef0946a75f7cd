"""Numbers that carry more than a value, so that a formula written for constants also tells how it varies."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from flint import arb, arb_series, fmpq
from mpmath import libmp
from mpmath.ctx_iv import MPIntervalContext

from .mpf import from_mpf, mpmath_context, to_mpf
from .reals import BallLike, Real, is_zero

_INTERVALS: Any = MPIntervalContext()  # unlike balls, these may reach to infinity
Interval: TypeAlias = Any


class UndecidedError(ArithmeticError):
    """A comparison does not come out the same way throughout an interval."""


class _Varying(BallLike, ABC):
    """Derives a ball's operators and methods from a few."""

    @classmethod
    @abstractmethod
    def constant(cls, value: Real | int) -> Self: ...

    @abstractmethod
    def _plus(self, other: Self) -> Self: ...

    @abstractmethod
    def _times(self, other: Self) -> Self: ...

    @abstractmethod
    def _to(self, exponent: Real | int) -> Self: ...

    @abstractmethod
    def _sign(self) -> int:
        """Return 1 or -1 if that is the sign throughout, and otherwise 0."""

    @abstractmethod
    def exp(self) -> Self: ...

    @abstractmethod
    def log(self) -> Self: ...

    def _lifted(self, other: Any) -> Self:
        return other if isinstance(other, type(self)) else self.constant(other)

    def __add__(self, other: Any) -> Self:
        return self if is_zero(other) else self._plus(self._lifted(other))

    def __mul__(self, other: Any) -> Self:
        return self._times(self._lifted(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __abs__(self) -> Self:
        return self if self > 0 else -self

    def __sub__(self, other: Any) -> Self:
        return self._plus(-self._lifted(other))

    def __rsub__(self, other: Any) -> Self:
        return (-self)._plus(self._lifted(other))

    def __truediv__(self, other: Any) -> Self:
        return self * self._lifted(other)._to(-1)

    def __rtruediv__(self, other: Any) -> Self:
        return self._to(-1)._times(self._lifted(other))

    def __pow__(self, exponent: Any) -> Self:
        return (self.log() * exponent).exp() if isinstance(exponent, _Varying) else self._to(exponent)

    def __rpow__(self, base: Any) -> Self:
        return (self * arb(base).log()).exp()

    def __gt__(self, other: Any) -> bool:
        if sign := self._plus(-self._lifted(other))._sign():
            return sign > 0
        raise UndecidedError

    def __lt__(self, other: Any) -> bool:
        return not self > other

    __ge__, __le__ = __gt__, __lt__

    def sqrt(self) -> Self:
        return self._to(fmpq(1, 2))

    def expm1(self) -> Self:
        return self.exp() - 1

    def log1p(self) -> Self:
        return (self + 1).log()


class Taylor(_Varying):
    """A power series about a point, or about every point of a ball, with as many terms as `series_terms` sets."""

    def __init__(self, series: arb_series) -> None:
        self.series = series

    @classmethod
    def constant(cls, value: Real | int) -> Self:
        return cls(arb_series([arb(value)]))

    def _plus(self, other: Self) -> Self:
        return type(self)(self.series + other.series)

    def _times(self, other: Self) -> Self:
        return type(self)(self.series * other.series)

    def _to(self, exponent: Real | int) -> Self:
        if not self._sign() and not (exponent >= 0 and arb(exponent).is_integer()):
            raise UndecidedError
        return type(self)(self.series ** arb(exponent))

    def _sign(self) -> int:
        return int(self.series[0] > 0) - int(self.series[0] < 0)

    def exp(self) -> Self:
        return type(self)(self.series.exp())

    def log(self) -> Self:
        return type(self)(self.series.log())

    def erf(self) -> Self:
        return type(self)(self.series.erf())

    def erfc(self) -> Self:
        return type(self)(self.series.erfc())

    def atan(self) -> Self:
        return type(self)(self.series.atan())


@dataclass(frozen=True, eq=False)
class Elastic(_Varying):
    """A function f over all x beyond some point: intervals that hold f, x f' and the elasticity x f' / f there."""

    value: Interval
    slope: Interval
    elasticity: Interval

    @classmethod
    def beyond(cls, start: fmpq) -> Self:
        """Return x itself."""
        ray = _INTERVALS.mpf([_interval(start).a, "inf"])
        return cls(ray, ray, _interval(1))

    @classmethod
    def constant(cls, value: Real | int) -> Self:
        return cls(_interval(value), _interval(0), _interval(0))

    def exponents(self) -> tuple[float, float]:
        """Return p and q such that f(x) / f(start) lies between the p-th and the q-th power of x / start."""
        return libmp.to_float(self.elasticity._mpi_[0], rnd="f"), libmp.to_float(self.elasticity._mpi_[1], rnd="c")

    def _with(self, value: Interval, slope: Interval, elasticity: Interval) -> Self:
        """Return bounds from a value, a slope and an elasticity, each of the last two tightened by the other."""
        return type(self)(
            value, _both(slope, _product(value, elasticity)), _both(elasticity, _product(slope, 1 / value))
        )

    def _plus(self, other: Self) -> Self:
        share = 1 / (1 + _product(self.value, 1 / other.value))  # of the other in the sum
        elasticity = self.elasticity + _product(share, other.elasticity - self.elasticity)
        swapped = other.elasticity + _product(1 - share, self.elasticity - other.elasticity)
        return self._with(self.value + other.value, self.slope + other.slope, _both(elasticity, swapped))

    def _times(self, other: Self) -> Self:
        slope = _product(self.slope, other.value) + _product(self.value, other.slope)
        return self._with(_product(self.value, other.value), slope, self.elasticity + other.elasticity)

    def _to(self, exponent: Real | int) -> Self:
        power = _interval(exponent)
        if not (self.value.a >= 0 or arb(exponent).is_integer()):
            raise UndecidedError
        return self._with(self.value**power, _ANY, _product(power, self.elasticity))

    def _sign(self) -> int:
        return int(self.value.a > 0) - int(self.value.b < 0)

    def exp(self) -> Self:
        return self._with(_INTERVALS.exp(_within_reach(self.value)), _ANY, self.slope)

    def log(self) -> Self:
        if not self.value.a >= 0:
            raise UndecidedError
        return self._with(_INTERVALS.log(self.value), self.elasticity, _ANY)

    def erfc(self) -> Self:
        """Return bounds on erfc of this function.

        For z >= 0, erfc(z) <= exp(-z^2), and its hazard rate lies between 2 z and 2 z + 2.
        """
        if not self.value.a >= 0:
            raise UndecidedError
        most, hazard = _INTERVALS.exp(_within_reach(-(self.value.a**2))).b, 2 * self.value + _INTERVALS.mpf([0, 2])
        return self._with(_INTERVALS.mpf([0, most]), _ANY, -_product(hazard, self.slope))

    def erf(self) -> Self:
        return self._concave(lambda z: z.erf(), lambda z: _INTERVALS.exp(_within_reach(-(z**2))), 1)

    def atan(self) -> Self:
        return self._concave(lambda z: z.atan(), lambda z: 1 / (1 + z**2), 2)

    def _concave(self, function: Callable[[arb], arb], flattening: Callable[[Interval], Interval], top: int) -> Self:
        """Return bounds on a concave function g of this one.

        For a concave g through 0, z g'(z) / g(z) lies between g'(z) / g'(0), its `flattening`, and 1.
        """
        if not self.value.a >= 0:
            raise UndecidedError
        low, high = (from_mpf(mpmath_context(15).make_mpf(end)) for end in self.value._mpi_)
        value = _INTERVALS.mpf([_interval(function(low)).a, _interval(function(high)).b if high.is_finite() else top])
        return self._with(value, _ANY, _product(_INTERVALS.mpf([flattening(self.value).a, 1]), self.elasticity))


_ANY = _INTERVALS.mpf(["-inf", "inf"])
_HUGE = 10**9


def _interval(value: Real | int) -> Interval:
    ends = (to_mpf(mpmath_context(15), end) for end in (arb(value).lower(), arb(value).upper()))
    return _INTERVALS.mpf(list(ends))


def _within_reach(exponent: Interval) -> Interval:
    """Widen an interval so that its ends are infinite or small enough to exponentiate."""
    low = "-inf" if exponent.a < -_HUGE else min(exponent.a, _HUGE)
    return _INTERVALS.mpf([low, "inf" if exponent.b > _HUGE else max(exponent.b, -_HUGE)])


def _product(first: Interval, second: Interval) -> Interval:
    """Return the product of two intervals. An infinite end is never reached, so zero times any interval is zero."""
    return _interval(0) if any(part.a == 0 and part.b == 0 for part in (first, second)) else first * second


def _both(first: Interval, second: Interval) -> Interval:
    return _INTERVALS.mpf([max(first.a, second.a), min(first.b, second.b)])
