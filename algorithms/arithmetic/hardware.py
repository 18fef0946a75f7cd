"""IEEE binary32 and binary64 on the processor, with real underflow and overflow."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..numbers.reals import Real, all_settled
from .base import LOG10_2, Arithmetic
from .vectors import Floats, Vector


class Hardware(Arithmetic[Any]):
    def __init__(self, dtype: type[np.float32] | type[np.float64]) -> None:
        limits = np.finfo(dtype)
        self.dtype = dtype
        self.name = dtype.__name__
        self.bits = limits.nmant + 1
        self.capacity = math.floor(self.bits * LOG10_2)
        self.unit_roundoff = fmpq(1, 2**self.bits)
        self.normal_range = (math.log10(limits.smallest_normal), math.log10(limits.max))

    def active(self) -> AbstractContextManager[Any]:
        return np.errstate(all="ignore")

    def round(self, value: Real) -> Any:
        if isinstance(value, arb):
            return self.dtype(float(value))
        try:
            return self.dtype(int(value.p) / int(value.q))  # float(fmpq) would chop
        except OverflowError:
            return self.dtype(math.inf if value > 0 else -math.inf)

    def _round_all(self, values: Sequence[Real]) -> Vector:
        """Take the usual cases straight to a double, since a dense model's constants cost as much as its recursion."""
        if not all_settled(values, 2):
            return super()._round_all(values)
        return self.vector(
            [float(v) if isinstance(v, arb) or (v.height_bits() <= 53 and v.q == 1) else self.round(v) for v in values]
        )

    def to_ball(self, value: Any) -> arb:
        return arb(float(value))

    def to_decimal(self, value: Any) -> Decimal:
        return Decimal(repr(float(value)))

    def magnitudes(self, values: Vector) -> Floats:
        with self.active():
            return np.log10(np.abs(values, dtype=np.float64))
