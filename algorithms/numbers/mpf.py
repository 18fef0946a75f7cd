"""Constants as mpmath numbers, and back."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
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
    if not value.is_finite():
        return mp.mpf(float(value))
    mantissa, exponent = value.mid().man_exp()
    return mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


def midpoints(balls: Iterable[arb]) -> tuple[list[int], list[int]]:
    """Return the mantissas, which are odd or 0, and the exponents of finite balls' midpoints."""
    parts = list(map(int, chain.from_iterable(map(arb.man_exp, map(arb.mid, balls)))))
    return parts[::2], parts[1::2]


def from_mpf(value: Mpf) -> arb:
    """Return the same number as a ball without a radius."""
    negative, mantissa, exponent, _ = value._mpf_
    if not mantissa:
        return arb(float(value))
    return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))
