"""The signs, the range and the inflation factors of a function's own operations.

A number's note is the sum of the absolute terms that it is made of, or None if they share a sign, and whether it
depends on a value that the function returns. Each such value is a fresh term, so that its factor is Panjer and Wang's
(70) for one step.
"""

import math
import operator
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from flint import arb

from truedigits.algorithms import kernels
from truedigits.algorithms.arithmetic import Arithmetic, Ball, Floats, Hardware, Observer, Vector
from truedigits.algorithms.numbers.reals import Real

from ....harness.inflation import inflation
from .code import Code
from .evaluation import SIGNS, Evaluation
from .numbers import Number, Operator

SHORT = 8
"""The most operations in a row that a formula of the parameters is taken to have."""
_MILD = 100
_CONSTANT, _RECURRING = (None, False), (None, True)


class _Kernels(Observer):
    def __init__(self, ar: Arithmetic[Any]) -> None:
        self._ar = ar
        self.names: set[str] = set()
        self.factors: Floats | None = None
        """log10 of the last call's inflation factors, if it added terms of both signs."""

    def solved(self, system: kernels.System, values: Vector, kernel: str) -> None:
        factors, mixed = inflation(system, values, self._ar)
        self.names.add(kernel)
        self.factors = factors if mixed else None

    def convolved(self, first: Vector, second: Vector, values: Vector, kernel: str) -> None:
        self.names.add(kernel)
        self.factors = None
        if any((signs < 0).any() and (signs > 0).any() for signs in map(self._ar.signs, (first, second))):
            gross = kernels.convolve(abs(first), abs(second), len(values), self._ar)
            with np.errstate(invalid="ignore"):
                self.factors = np.fmax(self._ar.magnitudes(gross) - self._ar.magnitudes(values), 0)


class Watching(Evaluation):
    """A second run, which knows from the first which of its numbers will be returned."""

    def __init__(self, code: Code, ar: Arithmetic[Any], script: Sequence[Any], returned: Collection[int]) -> None:
        super().__init__(code, ar, script)
        self._returned, self._balls = returned, isinstance(ar, Ball)
        self._range = tuple(10 ** (end / 2) for end in ar.normal_range) if isinstance(ar, Hardware) else None
        self.kernels = _Kernels(self.ar)
        self.mixed_signs = self.near_range_end = self.operated = False
        self.gross: dict[int, Any] = {}
        """By serial, for each returned number in which terms of both signs met."""

    def new(self, value: Any, depth: int = 0) -> Number:
        number = super().new(value, depth)
        number.note = _RECURRING if number.serial in self._returned else _CONSTANT
        return number

    def constant(self, exact: Real, *, data: bool = False) -> Number:
        number = super().constant(exact)
        self._watch_range(number.value, exact != 0)
        return number

    def _entered(self, operand: Any) -> None:
        super()._entered(operand)
        self.near_range_end |= bool(self._range and self.leaky and (operand == 0 or math.isinf(operand)))

    def apply(self, operation: Operator, first: Number, second: Number) -> Number:
        result = super().apply(operation, first, second)
        (own, recurs), (other, other_recurs) = first.note, second.note
        x, y, self.operated = first.value, second.value, True
        if self._balls:
            x, y = x.mid(), y.mid()
        gross = None
        if operation is operator.add or operation is operator.sub:
            opposed = (x > 0 > y or x < 0 < y) if operation is operator.add else (x > 0 < y or x < 0 > y)
            if opposed or own is not None or other is not None:
                gross = (abs(x) if own is None else own) + (abs(y) if other is None else other)
                if opposed and not self.mixed_signs:
                    self.mixed_signs = recurs or other_recurs or not self._is_mild(result, gross)
        else:
            self._watch_range(result.value, x != 0 and y != 0)
            # A coefficient is one number, whatever cancelled in it.
            if own is not None and (recurs or not (other_recurs or self._is_mild(first, own))):
                gross = own * abs(y) if operation is operator.mul else None if y == 0 else own / abs(y)
            elif other is not None and (other_recurs or not (recurs or self._is_mild(second, other))):
                gross = other * abs(x) if operation is operator.mul else None if y == 0 else abs(x / y / y) * other
        return self._noted(result, gross, recurs or other_recurs)

    def evaluated(self, name: str, result: Number, operands: Sequence[Any]) -> Number:
        numbers = [operand for operand in operands if type(operand) is Number]
        self.operated = True
        if name not in SIGNS:
            self._watch_range(result.value, name in ("exp", "power", "erfc") and all(n.value != 0 for n in numbers))
        gross = numbers[0].note[0] if name in SIGNS else None
        return self._noted(result, gross, any(number.note[1] for number in numbers))

    def kernel_arithmetic(self) -> Arithmetic[Any]:
        return self.ar.using(observer=self.kernels)

    def _from_kernel(self, values: Vector, operands: Sequence[Number]) -> list[Number]:
        numbers, factors = super()._from_kernel(values, operands), self.kernels.factors
        self.mixed_signs |= factors is not None
        self.operated = True
        for x, number in enumerate(numbers):
            self._watch_range(number.value, False)
            factor = 0.0 if factors is None else float(factors[x])
            scale = self.ar.round(arb(10) ** min(factor, 1e6)) if factor > 0 and self.ar.unit_roundoff else None
            self._noted(number, None if scale is None else abs(number.value) * scale, True)
        return numbers

    def _noted(self, result: Number, gross: Any, recurs: bool) -> Number:
        if result.serial in self._returned:
            result.note = _RECURRING
            if gross is not None:
                self.gross[result.serial] = gross
        elif gross is None:
            result.note = _RECURRING if recurs else _CONSTANT
        else:
            result.note = gross, recurs
        return result

    def _is_mild(self, number: Number, gross: Any) -> bool:
        """Whether this is a formula of the parameters, such as 1 - p, in which under two digits cancel."""
        return number.depth <= SHORT and bool(gross <= _MILD * abs(number.value))

    def _watch_range(self, value: Any, nonzero: bool) -> None:
        if self._range and not self._range[0] < abs(value) < self._range[1] and (nonzero or value != 0):
            self.near_range_end = True

    def inflation(self, results: Sequence[Number]) -> Floats:
        """Return log10 of (70) for each result."""
        factors = np.zeros(len(results))
        if where := [i for i, number in enumerate(results) if number.serial in self.gross]:
            gross = self.ar.magnitudes(self.ar.vector(self.gross[results[i].serial] for i in where))
            with np.errstate(invalid="ignore"):
                factors[where] = np.maximum(gross - self.ar.magnitudes(self.vector([results[i] for i in where])), 0)
        return factors
