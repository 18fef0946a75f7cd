"""mpmath's plain loop, carried out by MPFR.

Both round every operation to nearest, ties to even, so they give the same bits, and MPFR is several times as fast.
Its exponents are bounded, though. If it meets their end, or anything that is not finite, mpmath does the work itself.
"""

from dataclasses import replace
from typing import Any

import gmpy2

from ..arithmetic import Binary, Multiprecision, Vector
from ..arithmetic.systems import Convolutional
from . import plain

_LONGEST_EXPONENT = 2**29


def solve(system: Convolutional, ar: Multiprecision) -> Vector:
    twin = Binary(ar.bits).using(observer=ar.observer)
    parts = {name: getattr(system, name) for name in ("initial", "divisor", "source", "u", "v")}
    with twin.active() as context:
        moved: dict[str, Any] = {
            name: twin.vector(map(_to_mpfr, part)) for name, part in parts.items() if part is not None
        }
        g = plain.solve(replace(system, **moved), twin)
        in_range = not (context.underflow or context.overflow)
    if not (in_range and all(isinstance(value, gmpy2.mpfr) and value.is_finite() for value in g)):
        return plain.solve(system, ar)
    mpf = type(ar.zeros(1)[0])
    return ar.vector(mpf((mantissa, int(exponent))) for mantissa, exponent in map(gmpy2.mpfr.as_mantissa_exp, g))


def _to_mpfr(value: Any) -> Any:
    """Return the same number, or NaN if MPFR cannot hold it in the current precision."""
    if isinstance(value, int):
        return value
    if not hasattr(value, "_mpf_"):
        return gmpy2.nan()
    negative, mantissa, exponent, bits = value._mpf_
    if (not mantissa and exponent) or abs(exponent) > _LONGEST_EXPONENT or bits > gmpy2.get_context().precision:
        return gmpy2.nan()
    whole = gmpy2.mpfr(-mantissa if negative else mantissa)
    return gmpy2.mul_2exp(whole, exponent) if exponent >= 0 else gmpy2.div_2exp(whole, -exponent)
