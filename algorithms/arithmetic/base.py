"""What every arithmetic offers to an algorithm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from copy import copy
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, Generic, Literal, Self, TypeAlias, TypeVar

import numpy as np
from flint import arb, fmpq

from ..errors import InputError
from ..numbers import reals
from ..numbers.flint_state import working_precision
from ..numbers.literals import as_decimal, decimal_context
from ..numbers.reals import Formula, Real
from .observer import Observer
from .vectors import Floats, Vector

T = TypeVar("T")
Kernel: TypeAlias = Literal["fast", "plain", "mpmath"]
"""The last is for the reference alone: mpmath does every operation, however long that takes."""

LOG10_2 = math.log10(2)
ROUNDING_GUARD_BITS = 24


class Arithmetic(ABC, Generic[T]):
    """Numbers of type T and their rounding. Python's operators on them round as they should inside `active()`."""

    name: str
    bits: int
    """The significand's length, or enough bits to hold it."""
    capacity: int
    """The most decimal digits that a result can be credited with."""
    unit_roundoff: fmpq
    chops = False
    normal_range = (-math.inf, math.inf)
    """log10 of the least and the greatest magnitude that keeps full precision."""
    dtype: type = object
    kernel: Kernel = "fast"
    observer = Observer()
    _goal: "Arithmetic[Any] | None" = None

    @property
    def family(self) -> str:
        """The name without its size."""
        return self.name.partition(":")[0]

    @property
    def goal(self) -> "Arithmetic[Any]":
        """The arithmetic whose precision and range decide where an infinite process stops.

        It is this one, except in a run that stands in for another's and so must take the same steps.
        """
        return self._goal or self

    def using(
        self, *, kernel: Kernel | None = None, observer: Observer | None = None, goal: "Arithmetic[Any] | None" = None
    ) -> Self:
        """Return the same arithmetic with another kernel, observer or goal."""
        twin = copy(self)
        twin.kernel, twin.observer, twin._goal = kernel or self.kernel, observer or self.observer, goal or self._goal
        return twin

    @abstractmethod
    def active(self) -> AbstractContextManager[Any]:
        """Return a context that sets this precision and then restores the caller's."""

    @abstractmethod
    def round(self, value: Real) -> T:
        """Round a rational, or the midpoint of an enclosure, once."""

    @abstractmethod
    def to_ball(self, value: T) -> arb:
        """Return an enclosure of a number, exact if it is binary and otherwise at the current FLINT precision."""

    @abstractmethod
    def to_decimal(self, value: T) -> Decimal:
        """Return a number with enough decimal digits to identify it."""

    def to_rational(self, value: T) -> fmpq:
        """Return the exact value of a finite number."""
        return self.to_ball(value).mid().fmpq()

    def constants(self, formula: Formula) -> Vector:
        """Evaluate a formula without error and round each result once."""
        exact = reals.enclose(formula, self.bits + ROUNDING_GUARD_BITS)
        with self.active():
            values = self._round_all(exact)
        self.observer.rounded(exact, values)
        return values

    def constant(self, value: Real) -> T:
        """Round one result of a formula, inside `active()`."""
        return self._round_any(value)

    def _round_all(self, values: Sequence[Real]) -> Vector:
        return self.vector(map(self.round if reals.all_settled(values, 2) else self._round_any, values))

    def _round_any(self, value: Real) -> T:
        if isinstance(value, arb) and not reals.settled(value, 2):
            if not value.is_finite():
                raise InputError("needs a constant that is too large to evaluate. Use less extreme parameters.")
            return self._round_doubtful(value)
        return self.round(value)

    def _round_doubtful(self, value: arb) -> T:
        """Round a constant that cannot be told from zero, such as sin(pi)."""
        return self.round(reals.ZERO)

    def vector(self, values: Iterable[Any]) -> Vector:
        return np.fromiter(values, dtype=self.dtype)

    def zeros(self, size: int) -> Vector:
        return np.full(size, self.round(reals.ZERO), dtype=self.dtype)

    def padded(self, values: Vector, size: int) -> Vector:
        """Return a copy of the values, extended with zeros."""
        return np.concatenate((values, self.zeros(size - len(values))))

    def integers(self, size: int) -> Vector:
        """Return 0, 1, ..., size - 1 as exact operands."""
        return np.arange(size).astype(self.dtype)

    def signs(self, values: Vector) -> Floats:
        return (values > 0).astype(np.float64) - (values < 0)

    def magnitudes(self, values: Vector) -> Floats:
        """Return log10 |value|, which fits a float whatever the exponent."""
        with working_precision(64):
            return np.array([magnitude(self.to_ball(value)) for value in values], dtype=np.float64)


def magnitude(value: arb) -> float:
    """Return log10 of the absolute midpoint: -inf for zero, and inf or nan for those."""
    near = abs(float(value))
    if 1e-300 < near < 1e300:
        return math.log10(near)
    middle = value.mid()
    if not middle.is_finite():
        return near
    mantissa, exponent = middle.man_exp()
    if not mantissa:
        return -math.inf
    return math.log10(abs(int(mantissa))) + LOG10_2 * max(min(int(exponent), 10**300), -(10**300))


def dps_to_bits(dps: int) -> int:
    """Return the precision that mpmath uses for `dps` digits."""
    return round((dps + 1) / LOG10_2)


def outwards(value: Real, side: int) -> Decimal:
    """Return 17 digits that are surely at or below a number if `side` is -1, and at or above it if 1."""
    if isinstance(value, arb) and value.is_exact() and (value == 0 or value == 1):
        return Decimal(int(value == 1))
    if isinstance(value, fmpq):
        context = decimal_context(17)
        context.rounding = ROUND_FLOOR if side < 0 else ROUND_CEILING
        return as_decimal(value, context)
    if not value.is_finite():
        infinite = value in (arb.pos_inf(), arb.neg_inf())  # even with a radius, such as adding a ball leaves
        return Decimal(float(value)) if infinite else side * Decimal("inf")
    with working_precision(100):
        end = value.lower() if side < 0 else value.upper()
        return ball_to_decimal(end + side * abs(end) / 10**16, 17)


def ball_to_decimal(value: arb, dps: int) -> Decimal:
    """Round the midpoint of a ball to `dps` significant digits."""
    middle = value.mid()
    if not middle.is_finite():
        return Decimal(float(middle))
    if abs(magnitude(middle)) > 1e17 and middle != 0:
        raise InputError("has values with a decimal exponent beyond 1e17, which cannot be reported. Lower `upto`.")
    return Decimal(middle.str(dps, radius=False))
