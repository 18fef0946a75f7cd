"""What a function would return without rounding: in rationals while they are short, and otherwise in balls."""

from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Ball, Vector
from truedigits.algorithms.numbers.reals import Real

from .code import Code
from .evaluation import Evaluation
from .numbers import Number, Operator


class Enclosing(Evaluation):
    def __init__(self, code: Code, dps: int, script: Sequence[Any] | None = None) -> None:
        super().__init__(code, Ball(dps), script)
        self._longest = 2 * self.ar.bits

    def rigorous(self, value: Real) -> Any:
        return arb(value) if isinstance(value, fmpq) and value.height_bits() > self._longest else value

    def constant(self, exact: Real, *, data: bool = False) -> Number:
        return self.new(self.rigorous(exact))

    def apply(self, operation: Operator, first: Number, second: Number) -> Number:
        result = super().apply(operation, first, second)
        value = result.value
        if type(value) is fmpq and value.height_bits() > self._longest:
            result.value = arb(value)
        return result

    def vector(self, numbers: Sequence[Number]) -> Vector:
        return self.ar.vector(arb(number.value) for number in numbers)
