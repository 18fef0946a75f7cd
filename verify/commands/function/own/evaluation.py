"""One run of a user's function in one arithmetic."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms import kernels
from truedigits.algorithms.arithmetic import Arithmetic, Ball, Exact, Hardware, Observer, Vector
from truedigits.algorithms.arithmetic.base import ROUNDING_GUARD_BITS
from truedigits.algorithms.numbers import functions, reals
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.reals import Formula, Real

from ..shadow.trace import Site
from .code import Code
from .conversions import as_fraction, exactly, is_short, looks_exact
from .numbers import PLAIN, Number, Operator

T = TypeVar("T")

FORMULAS: dict[str, Callable[..., Real]] = {
    **{name: function.evaluate for name, function in functions.FUNCTIONS.items()},
    "power": functions.power,
}
SIGNS: dict[str, Callable[[Any], Any]] = {"negative": operator.neg, "absolute": abs}
"""These round nothing."""
_ON_FLOATS = {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "power", "tanh", "cosh")}
_SMALL = 2**16
_FLOATS_A_LINE = 4
_STALE = "it uses a number that was kept from an earlier run. Keep caches inside the function"


class Evaluation:
    """Does each operation in the arithmetic, and notes whatever is done in floats instead.

    A run that stands in for another follows that one's `decisions`, so that both take the same steps.
    """

    def __init__(self, code: Code, ar: Arithmetic[Any], script: Sequence[Any] | None = None) -> None:
        self.code, self.ar = code, ar.using(observer=Observer())
        self.serial = 0
        self.decisions: list[Any] = []
        self.escapes: dict[Site, None] = {}
        """The lines that turned a number into a float."""
        self.entries: dict[Site, list[float]] = {}
        """The lines at which a float that may have been rounded came in, with the first few such floats."""
        self.floats_return = False
        """Whether any float came in after an escape."""
        self.doubt: Site | None = None
        """The first decision that the balls were too wide for."""
        self.undefined = False
        """Whether an operation had no finite result, which only rounding can excuse."""
        self.reads_precision = False
        """Whether the function asked for it, so that it may compute something else in each."""
        self.used_kernels = self.printed = self._ended = False
        self._script: Iterator[Any] | None = None if script is None else iter(script)
        self._rigorous = isinstance(ar, Ball | Exact)
        self._integers: dict[int, Number] = {}
        self._exact = ar if isinstance(ar, Exact) else None
        self._native: Callable[[Any], Any] = lambda value: value
        if isinstance(ar, Hardware):
            self._native = float if ar.dtype is np.float64 else ar.dtype

    def new(self, value: Any, depth: int = 0) -> Number:
        self.serial = serial = self.serial + 1
        return Number(value, self, serial, depth)

    def site(self) -> Site:
        return self.code.home if self._ended else self.code.site()

    # Numbers that come in

    def constants(self, formula: Formula, *, data: bool = False) -> list[Number]:
        """Round each result of a formula once. `data` are values that a recursion starts from."""
        return [self.constant(exact, data=data) for exact in self._enclosed(formula)]

    def constant(self, exact: Real, *, data: bool = False) -> Number:
        return self.new(self._native(self.ar.constant(exact)))

    def lift(self, operand: Any) -> Number:
        """Return any operand as a number of this run."""
        if type(operand) is int and -_SMALL < operand < _SMALL:
            if operand not in self._integers:
                self._integers[operand] = self.constant(fmpq(operand))
            return self._integers[operand]
        if type(operand) is Number:
            if operand.run is not self:
                raise RuntimeError(_STALE)
            return operand
        if isinstance(operand, float | np.floating):
            self._entered(operand)
        # Text carries no radius, and these may have been read from a number that was printed.
        self.reads_precision |= self.printed and isinstance(operand, float | Decimal | Fraction)
        return self.literal(operand)

    def literal(self, operand: Any) -> Number:
        """Return a plain number at its exact value."""
        if isinstance(operand, float | np.floating | Decimal) and not -math.inf < operand < math.inf:
            return self.new(self._not_finite(float(operand)))
        return self.constant(exactly(operand))

    def _entered(self, operand: Any) -> None:
        self.floats_return |= bool(self.escapes)
        # A float that was computed may only look exact, above all if it has left the range.
        suspect = self.code.strict or (self._ended and operand == operand) or operand == 0 or math.isinf(operand)
        if not looks_exact(operand) or (suspect and not self.code.is_literal(operand) and operand is not math.inf):
            seen = self.entries.setdefault(self.site(), [])
            if len(seen) < _FLOATS_A_LINE and operand not in seen:
                seen.append(float(operand))

    def _enclosed(self, formula: Formula) -> Sequence[Real]:
        return reals.exactly(formula) if self._exact else reals.enclose(formula, self.ar.bits + ROUNDING_GUARD_BITS)

    def _not_finite(self, value: float) -> Any:
        if self._exact:
            raise ArithmeticError(f"rationals hold no {value}")
        return self._native(self.ar.round(arb(value)))

    # Operations

    def apply(self, operation: Operator, first: Number, second: Number) -> Number:
        if operation is operator.truediv and second.value == 0:
            value = self._over_zero(first, second)
        else:
            value = operation(first.value, second.value)
        if self._exact:
            self._exact.afford(value.height_bits() * (16 + self.serial // 64))
        self.serial = serial = self.serial + 1
        return Number(value, self, serial, (first.depth if first.depth > second.depth else second.depth) + 1)

    def _over_zero(self, top: Number, bottom: Number) -> Any:
        """A zero that was computed may be the work of rounding, so floats go on as IEEE 754 has them."""
        if self._rigorous or not bottom.depth:
            raise ZeroDivisionError("division by zero")
        self.undefined = True
        return self._not_finite(math.inf if top.value > 0 else -math.inf if top.value < 0 else math.nan)

    def function(self, name: str, *arguments: Any) -> Number:
        """Return a function's value, rounded once. Whole arguments, such as an exponent, are taken exactly."""
        operands = [a if isinstance(a, int | np.integer) else self.lift(a) for a in arguments]
        depth = max((operand.depth for operand in operands if type(operand) is Number), default=0)
        if name in SIGNS:
            return self.evaluated(name, self.new(SIGNS[name](operands[0].value), depth), operands)  # type: ignore[union-attr]
        return self.evaluated(name, self.new(self._value_of(name, operands), depth + 1), operands)

    def evaluated(self, name: str, result: Number, operands: Sequence[Any]) -> Number:
        """See the result of a function."""
        return result

    def _value_of(self, name: str, operands: Sequence[Any]) -> Any:
        def formula() -> list[Real]:
            return [FORMULAS[name](*map(self.real, operands))]

        if self._rigorous:
            return self._rigorously(name, formula, operands)
        if not (self._native is float and name in _ON_FLOATS):
            try:
                (value,) = self._enclosed(formula)
            except ZeroDivisionError:
                value = arb.nan()
            if isinstance(value, fmpq) or value.is_finite():
                return self._native(self.ar.constant(value))
        near = [self.near(operand) if type(operand) is Number else float(operand) for operand in operands]
        with np.errstate(all="ignore"):
            result = float(_ON_FLOATS[name](*near)) if name in _ON_FLOATS else math.nan
        self.undefined |= not math.isfinite(result)
        return result if self._native is float else self._not_finite(result)

    def _rigorously(self, name: str, formula: Formula, operands: Sequence[Any]) -> Any:
        first = self.real(operands[0])
        if (name in ("sqrt", "log") and first < 0) or (name == "log1p" and first < -1):
            raise ValueError(f"{name} is not defined at {self.shown(self.lift(operands[0])):.6g}")
        if (name == "log" and first == 0) or (name == "log1p" and first == -1):
            return self._not_finite(-math.inf)
        return self.rigorous((reals.exactly(formula) if self._exact else formula())[0])

    def rigorous(self, value: Real) -> Any:
        return self.ar.round(value)

    def real(self, operand: Any) -> Real:
        """Return an operand's value without error: a rational while that is short."""
        if type(operand) is not Number:
            return fmpq(int(operand))
        value = operand.value
        if self._rigorous:
            return value.fmpq() if isinstance(value, arb) and is_short(value) else value
        ball = self.ar.to_ball(value)
        return self.ar.to_rational(value) if ball.is_finite() and is_short(ball.mid()) else ball

    # Kernels

    def convolve(self, first: list[Number], second: list[Number], size: int) -> list[Number]:
        values = kernels.convolve(self.vector(first), self.vector(second), size, self.kernel_arithmetic())
        return self._from_kernel(values, [*first, *second])

    def solve(self, size: int, **parts: list[Number]) -> list[Number]:
        vectors: dict[str, Any] = {name: self.vector(part) for name, part in parts.items()}
        system = kernels.Convolutional(points=range(size), **vectors)
        values = kernels.solve(system, self.kernel_arithmetic())
        return self._from_kernel(values, [number for part in parts.values() for number in part])

    def kernel_arithmetic(self) -> Arithmetic[Any]:
        return self.ar

    def vector(self, numbers: Sequence[Number]) -> Vector:
        return self.ar.vector(number.value for number in numbers)

    def _from_kernel(self, values: Vector, operands: Sequence[Number]) -> list[Number]:
        self.used_kernels, depth = True, max(number.depth for number in operands) + 1
        return [self.new(self._native(value), depth + x) for x, value in enumerate(values)]

    # Decisions, and numbers that go out

    def decided(self, outcome: T) -> T:
        if self._script is not None:
            return next(self._script, outcome)
        self.decisions.append(outcome)
        return outcome

    def compare(self, holds: Operator, first: Number, other: Any) -> bool:
        """A float may set a threshold without being a leak. Balls that overlap are told apart by their midpoints."""
        if isinstance(other, float | np.floating) and math.isinf(other) and self._rigorous:
            return self.decided(bool(holds(self.near(first) if first.value == other else 0.0, other)))
        second = self.literal(other) if isinstance(other, float | np.floating) else self.lift(other)
        x, y = first.value, second.value
        if isinstance(x, arb) or isinstance(y, arb):
            if first is second:
                x = y = 0
            elif not (holds(x, y) or _OPPOSITES[holds](x, y)):
                self.doubt = self.doubt or self.site()
                x, y = arb(x).mid(), arb(y).mid()
        return self.decided(bool(holds(x, y)))

    def integer(self, rounding: Callable[[Fraction], int], number: Number) -> int:
        if self._script is not None and (outcome := next(self._script, None)) is not None:
            return int(outcome)
        value = number.value
        ends = [value.lower(), value.mid(), value.upper()] if isinstance(value, arb) else [self.real(number)]
        outcomes = [rounding(as_fraction(end)) for end in ends]
        if outcomes[0] != outcomes[-1]:
            self.doubt = self.doubt or self.site()
        return self.decided(outcomes[len(outcomes) // 2])

    def hashed(self, number: Number) -> int:
        return self.decided(hash(self.near(number)))

    def near(self, number: Number) -> float:
        value = number.value
        with working_precision(64):
            return float(arb(value) if isinstance(value, fmpq) else value)

    def escaped(self, number: Number) -> float:
        self.escapes[self.site()] = None
        return self.near(number)

    def shown(self, number: Number) -> Decimal:
        self.printed = True
        return self.ar.to_decimal(self.vector([number])[0])

    def result(self, entry: Any) -> Number | None:
        """Return an entry of the function's result as a number of this run, or None if it is no number."""
        self._ended = True
        if isinstance(entry, np.ndarray) and entry.ndim == 0:
            entry = entry[()]
        if isinstance(entry, bool | np.bool_) or not isinstance(entry, (Number, *PLAIN)):
            return None
        return self.lift(entry)

    @property
    def leaky(self) -> bool:
        """Whether the result may depend on a float that was rounded."""
        return bool(self.entries or self.floats_return or (self.code.strict and self.escapes))


_OPPOSITES: dict[Operator, Operator] = {
    operator.lt: operator.ge,
    operator.le: operator.gt,
    operator.gt: operator.le,
    operator.ge: operator.lt,
    operator.eq: operator.ne,
    operator.ne: operator.eq,
}
