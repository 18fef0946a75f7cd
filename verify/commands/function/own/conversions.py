"""Plain numbers as exact ones, and back."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpz

from truedigits.algorithms.arithmetic.base import magnitude
from truedigits.algorithms.numbers.literals import rational
from truedigits.algorithms.numbers.reals import Real

_LONGEST_EXACT_DECADES = 10_000


def exactly(operand: Any) -> fmpq:
    if isinstance(operand, float | np.floating):
        return fmpq(*operand.as_integer_ratio())
    return fmpq(int(operand)) if isinstance(operand, int | np.integer | np.bool_ | fmpz) else rational(operand)


def looks_exact(value: Any) -> bool:
    """Whether a float is surely the number that was meant: a short decimal that it holds exactly, or a power of 2.

    >>> [looks_exact(value) for value in (0.5, 1e10, 2.0**-70, 0.1, 1 / 3, 1e-300)]
    [True, True, True, False, False, False]
    """
    near = float(value)
    if not math.isfinite(near) or math.frexp(abs(near))[0] == 0.5:
        return True
    return Decimal(f"{near:.{6 if isinstance(value, np.float32) else 15}g}") == Decimal(near)


def is_short(value: arb) -> bool:
    return bool(value.is_exact() and value.is_finite() and (value == 0 or abs(magnitude(value)) < 400))


def as_fraction(value: Real) -> Fraction:
    if isinstance(value, arb):
        if not value.is_finite() or magnitude(value) > _LONGEST_EXACT_DECADES:
            raise OverflowError(f"cannot convert {float(value)} to an integer")
        tiny = value != 0 and magnitude(value) < -_LONGEST_EXACT_DECADES
        value = fmpq(1 if value > 0 else -1, 10**_LONGEST_EXACT_DECADES) if tiny else value.mid().fmpq()
    return Fraction(int(value.p), int(value.q))
