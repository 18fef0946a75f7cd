"""Arithmetics that cannot be wrong: Arb enclosures and rationals."""

from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..errors import IrrationalError
from ..limits import STORED_DIGITS
from ..numbers import reals
from ..numbers.flint_state import working_precision
from ..numbers.literals import as_decimal, decimal_context
from ..numbers.reals import Formula, Real
from .base import LOG10_2, Arithmetic, ball_to_decimal, dps_to_bits
from .vectors import Floats, Vector


class Ball(Arithmetic[arb]):
    """Midpoints with radii that bound every error. An audit judges the midpoints."""

    def __init__(self, dps: int) -> None:
        self.name, self.bits, self.capacity = f"ball:{dps}", dps_to_bits(dps), dps
        self.chops = True  # Arb rounds midpoints towards zero
        self.unit_roundoff = fmpq(2, 2**self.bits)

    def active(self) -> AbstractContextManager[Any]:
        return working_precision(self.bits)

    def round(self, value: Real) -> arb:
        return +value if isinstance(value, arb) else arb(value)

    def _round_doubtful(self, value: arb) -> arb:
        return value

    def to_ball(self, value: arb) -> arb:
        return value.mid()

    def to_decimal(self, value: arb) -> Decimal:
        return ball_to_decimal(value, self.capacity + 3)

    def signs(self, values: Vector) -> Floats:
        return np.array([float(value.mid().sgn()) for value in values], dtype=np.float64)


class Exact(Arithmetic[fmpq]):
    """Rationals. They have no last digit; an audit checks the first 40 and prints 50."""

    name = "exact"
    capacity = 40
    bits = dps_to_bits(capacity)
    unit_roundoff = fmpq(0)

    def __init__(self, budget: float | None = None) -> None:
        self.budget = STORED_DIGITS.value if budget is None else budget

    def afford(self, bits: int) -> None:
        """Refuse to go on once the values of one vector, of this height in all, outgrow the budget of digits."""
        if 2 * bits * LOG10_2 > self.budget:
            raise STORED_DIGITS.refusal("the size of the exact values")

    def active(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def round(self, value: Real) -> fmpq:
        if isinstance(value, arb):
            raise IrrationalError
        return value

    def constants(self, formula: Formula) -> Vector:
        return self.vector(reals.exactly(formula))

    def to_ball(self, value: fmpq) -> arb:
        return arb(value)

    def to_rational(self, value: fmpq) -> fmpq:
        return value

    def to_decimal(self, value: fmpq) -> Decimal:
        return as_decimal(value, decimal_context(50))
