"""An error path through a function's own operations.

The error of an operation is drawn by its operands, as a rounding error is: a formula that is computed again at every
step is wrong in the same way each time. A number's note is its exact value, for as long as nothing has been rounded.
"""

import operator
from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Arithmetic
from truedigits.algorithms.numbers.reals import Real

from ....harness.noise import Noise
from .code import Code
from .evaluation import SIGNS, Evaluation
from .numbers import Number, Operator

_DRAWS = 4093
_SMALL_BITS = 24
_LONGEST_BITS = 4096
_SALTS = {operator.add: 1, operator.sub: 2, operator.mul: 3, operator.truediv: 4}


class Disturbing(Evaluation):
    def __init__(self, code: Code, ar: Arithmetic[Any], script: Sequence[Any], noise: Noise) -> None:
        super().__init__(code, ar, script)
        self._noisy = ar
        self._factors = [1 + float(error) for error in noise.errors(_DRAWS)]
        self._goal = ar.goal if noise.pattern.quiet or noise.pattern.steady else None
        """The arithmetic whose exact steps get no error, if the path is to know of them."""

    def _holds(self, exact: Real) -> bool:
        """Whether a number is taken to need no rounding. Every arithmetic holds the small whole ones."""
        if not isinstance(exact, fmpq) or exact.height_bits() > _LONGEST_BITS:
            return False
        if self._goal is None:
            return bool(exact.q == 1 and exact.height_bits() <= _SMALL_BITS)
        with self._goal.active():
            held = self._goal.round(exact)
            return bool(self._goal.to_ball(held).is_finite() and self._goal.to_rational(held) == exact)

    def constant(self, exact: Real, *, data: bool = False) -> Number:
        number = super().constant(exact)
        if self._holds(exact) and (self._goal or not data):
            number.note = exact
        else:
            parts = exact.mid().man_exp() if isinstance(exact, arb) else (exact.p, exact.q)
            number.value *= self._factors[hash((data and number.serial, *map(int, parts))) % _DRAWS]
        return number

    def apply(self, operation: Operator, first: Number, second: Number) -> Number:
        result, salt = super().apply(operation, first, second), _SALTS[operation]
        if first.note is not None and second.note is not None and (salt < 4 or second.note != 0):
            exact = operation(first.note, second.note)
            if self._holds(exact):
                result.note = exact
                return result
        if salt > 2 or (first.value != 0 and second.value != 0):
            result.value *= self._factors[hash((salt, first.value, second.value)) % _DRAWS]
        return result

    def evaluated(self, name: str, result: Number, operands: Sequence[Any]) -> Number:
        notes = [operand.note if type(operand) is Number else fmpq(int(operand)) for operand in operands]
        if name in SIGNS:
            result.note = None if notes[0] is None else SIGNS[name](notes[0])
        elif name == "power" and None not in notes and (exact := _short_power(*notes)) and self._holds(exact):
            result.note = exact
        else:
            values = (operand.value if type(operand) is Number else operand for operand in operands)
            result.value *= self._factors[hash((len(name), *values)) % _DRAWS]
        return result

    def kernel_arithmetic(self) -> Arithmetic[Any]:
        return self._noisy


def _short_power(base: fmpq, exponent: fmpq) -> fmpq | None:
    if exponent.q != 1 or base == 0 or (abs(base) != 1 and base.height_bits() * abs(exponent) > _LONGEST_BITS):
        return None
    return base ** int(exponent.p)
