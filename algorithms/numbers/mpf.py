"""Constants as mpmath numbers, and back."""

from functools import lru_cache
from typing import Any, TypeAlias

import mpmath
from flint import arb, fmpq
from mpmath import libmp

from .reals import Real

Mpmath: TypeAlias = Any
"""An mpmath context."""
Mpf: TypeAlias = Any


@lru_cache(maxsize=16)
def mpmath_context(dps: int) -> Mpmath:
    """Return a context of our own, so that `mpmath.mp` is neither read nor changed."""
    context = mpmath.MPContext()
    context.dps = dps
    return context


def to_mpf(mp: Mpmath, value: Real | int) -> Mpf:
    """Return a ball's midpoint or a whole number exactly, and a rational rounded once."""
    if isinstance(value, fmpq):
        return mp.make_mpf(libmp.from_rational(int(value.p), int(value.q), mp.prec, "n"))
    if isinstance(value, int):
        return mp.make_mpf(libmp.from_int(value))
    return mp.make_mpf(raw_midpoint(value))


def raw_midpoint(ball: arb) -> tuple[Any, ...]:
    """Return a ball's midpoint as mpmath holds a number: its sign, an odd mantissa, the exponent and the length."""
    number: tuple[Any, ...]
    if not ball.is_finite():
        number = libmp.from_float(float(ball))
    else:
        mantissa, exponent = ball.mid().man_exp()
        whole = libmp.MPZ(int(mantissa))
        number = (
            (1, -whole, int(exponent), whole.bit_length())
            if whole < 0
            else (0, whole, int(exponent), whole.bit_length())
        )
    return number


def from_mpf(value: Mpf) -> arb:
    """Return the same number as a ball without a radius."""
    negative, mantissa, exponent, _ = value._mpf_
    if not mantissa:
        return arb(float(value))
    return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))
