"""Floating point of any length: MPFR, decimal and mpmath."""

import decimal
import math
from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal
from typing import Any

import gmpy2
import numpy as np
from flint import arb, fmpq, fmpz
from mpmath import libmp

from ..numbers.literals import as_decimal, decimal_context
from ..numbers.mpf import from_mpf, mpmath_context
from ..numbers.reals import Real
from .base import LOG10_2, Arithmetic, ball_to_decimal, dps_to_bits, magnitude
from .vectors import Floats, Vector

ROUNDINGS = {"half-up": decimal.ROUND_HALF_UP, "half-even": decimal.ROUND_HALF_EVEN, "chop": decimal.ROUND_DOWN}


class Dyadic(Arithmetic[Any]):
    """Binary floating point that rounds to nearest."""

    def __init__(self, name: str, bits: int, capacity: int) -> None:
        self.name, self.bits, self.capacity = name, bits, capacity
        self.unit_roundoff = fmpq(1, 2**bits)

    def to_decimal(self, value: Any) -> Decimal:
        return ball_to_decimal(self.to_ball(value), math.ceil(self.bits * LOG10_2) + 1)


class Binary(Dyadic):
    """MPFR through gmpy2, whose exponents end near 2 ** (2 ** 30)."""

    _EXPONENT = 2**30 - 1

    def __init__(self, bits: int) -> None:
        super().__init__(f"binary:{bits}", bits, math.floor(bits * LOG10_2))
        self.normal_range = (-self._EXPONENT * LOG10_2, self._EXPONENT * LOG10_2)

    def active(self) -> AbstractContextManager[Any]:
        context: AbstractContextManager[Any] = gmpy2.context(precision=self.bits)
        return context

    def round(self, value: Real) -> Any:
        if isinstance(value, fmpq):
            return gmpy2.mpfr(gmpy2.mpq(int(value.p), int(value.q)), self.bits)
        if not value.is_finite():
            return gmpy2.mpfr(float(value))
        mantissa, exponent = map(int, value.mid().man_exp())
        rounded, shift = gmpy2.mpfr(mantissa, self.bits), min(abs(exponent), 2**31 - 1)
        return gmpy2.mul_2exp(rounded, shift) if exponent >= 0 else gmpy2.div_2exp(rounded, shift)

    def to_ball(self, value: Any) -> arb:
        if not gmpy2.is_finite(value):
            return arb(float(value))
        mantissa, exponent = value.as_mantissa_exp()
        return arb((int(mantissa), int(exponent)))


class Multiprecision(Dyadic):
    """mpmath, in a context of its own, so that `mpmath.mp` is neither read nor changed."""

    def __init__(self, dps: int) -> None:
        super().__init__(f"mp:{dps}", dps_to_bits(dps), dps)
        self._context = mpmath_context(dps)

    def active(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def round(self, value: Real) -> Any:
        if isinstance(value, fmpq):
            return self._context.make_mpf(libmp.from_rational(int(value.p), int(value.q), self.bits, "n"))
        if not value.is_finite():
            return self._context.mpf(float(value))
        mantissa, exponent = value.mid().man_exp()
        return self._context.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent), self.bits, "n"))

    def to_ball(self, value: Any) -> arb:
        return from_mpf(value)


class DecimalFloat(Arithmetic[Decimal]):
    """Decimal floating point with no guard digit: its unit roundoff is 5e-r for r digits, and twice that chopped."""

    def __init__(self, dps: int, rounding: str) -> None:
        self.name, self.bits, self.capacity = f"decimal:{dps}", dps_to_bits(dps), dps
        self.rounding = rounding
        self.chops = rounding == "chop"
        self.unit_roundoff = fmpq(10 if self.chops else 5, 10**dps)
        self._context = decimal_context(dps)
        self._context.rounding = ROUNDINGS[rounding]

    def active(self) -> AbstractContextManager[Any]:
        return decimal.localcontext(self._context)

    def round(self, value: Real) -> Decimal:
        if isinstance(value, fmpq):
            return as_decimal(value, self._context)
        if magnitude(value) < -1e17:
            return Decimal(0)
        return self._context.plus(ball_to_decimal(value, self.capacity + 12))

    def signs(self, values: Vector) -> Floats:
        return super().signs(np.where(values == values, values, 0))  # to order a NaN would raise

    def to_ball(self, value: Decimal) -> arb:
        if not value.is_finite():
            return arb(float(value))
        return arb(self.to_rational(value)) if abs(value.adjusted()) < 100 else arb(format(value, "e"))

    def to_rational(self, value: Decimal) -> fmpq:
        negative, digits, exponent = value.as_tuple()
        return fmpq(fmpz("".join(map(str, digits)))) * fmpq(10) ** int(exponent) * (-1 if negative else 1)

    def to_decimal(self, value: Decimal) -> Decimal:
        return value
