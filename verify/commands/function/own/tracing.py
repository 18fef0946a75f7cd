"""The history of one value of a run, in the form that `blame.py` reads. A number's note is its `Traced` twin."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from flint import arb

from truedigits.algorithms.arithmetic import Arithmetic, Hardware
from truedigits.algorithms.arithmetic.base import LOG10_2, dps_to_bits
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.reals import Formula, Real, enclose

from ..blame import Culprit, blame
from ..shadow.numbers import Traced
from ..shadow.trace import Site
from ..shadow.truths import OPERATIONS
from .code import Code
from .evaluation import FORMULAS, SIGNS, Evaluation
from .numbers import Number, Operator

_REMEMBERED = 600_000  # operations before the value, whose operands are kept
_SPARE_DIGITS = 30
_NAMES = {operator.add: "add", operator.sub: "subtract", operator.mul: "multiply", operator.truediv: "divide"}
_CONVERSION = replace(OPERATIONS["positive"], name="conversion")
_STEPS = {operation: OPERATIONS[name] for operation, name in _NAMES.items()}


class _Reached(BaseException):
    """Ends the run at the value. It is no `Exception`, so that the user's handlers let it through."""


class _Tracing(Evaluation):
    """The true values are midpoints in a precision that the caller has found to be enough."""

    def __init__(self, code: Code, ar: Arithmetic[Any], script: Sequence[Any], last: int | None, bits: int) -> None:
        super().__init__(code, ar, script)
        self._last, self._first = last, (last or 0) - _REMEMBERED
        self._floats, self._bits = isinstance(ar, Hardware), bits
        self._own_precision = ar.family == "ball"
        self.reached: Traced | None = None

    def _noted(self, number: Number, true: arb, step: Any, operands: Sequence[Traced], site: Site | None) -> Number:
        # `blame` reads a float as it is, and of a `Traced` only the true value.
        held = number.value if self._floats else Traced(None, _finite_or_float(self.ar.to_ball(number.value)))
        kept = operands if self._first < number.serial < self._first + 2 * _REMEMBERED else ()
        number.note = Traced(held, _finite_or_float(true.mid()), step, kept, site, number.serial)
        if number.serial == self._last:
            self.reached = number.note
            raise _Reached
        return number

    def new(self, value: Any, depth: int = 0) -> Number:
        number = super().new(value, depth)
        number.note = Traced(math.nan, math.nan)  # stays for an infinite literal
        return number

    def _enclosed(self, formula: Formula) -> Sequence[Real]:
        return enclose(formula, self._bits)

    def constant(self, exact: Real, *, data: bool = False) -> Number:
        number = super().constant(exact)
        with working_precision(self._bits):
            true = arb(exact)
            given = Traced(Traced(None, true), true)
            return self._noted(number, true, _CONVERSION, (given,), self.site())

    def apply(self, operation: Operator, first: Number, second: Number) -> Number:
        result, x, y = super().apply(operation, first, second), first.note, second.note
        if self._own_precision:
            with working_precision(self._bits):
                true = operation(arb(x.true), arb(y.true))
        else:
            true = operation(arb(x.true), y.true)
        return self._noted(result, true, _STEPS[operation], (x, y), self.site())

    def evaluated(self, name: str, result: Number, operands: Sequence[Any]) -> Number:
        twins = [operand.note for operand in operands if type(operand) is Number]
        with working_precision(self._bits):
            truths = [arb(each.note.true) if type(each) is Number else self.real(each) for each in operands]
            try:
                true = arb((SIGNS.get(name) or FORMULAS[name])(*truths))
            except ZeroDivisionError:
                true = arb.nan()
        step = OPERATIONS.get(name) or replace(OPERATIONS["exp"], name=name)
        return self._noted(result, true, step, twins, self.site())

    # The kernels keep no history, so their sums are made term by term.

    def convolve(self, first: list[Number], second: list[Number], size: int) -> list[Number]:
        def terms(x: int) -> list[Number]:
            return [first[j] * second[x - j] for j in range(max(0, x - len(second) + 1), min(x + 1, len(first)))]

        return [sum(terms(x), self.lift(0)) for x in range(min(size, len(first) + len(second) - 1))]

    def solve(self, size: int, **parts: list[Number]) -> list[Number]:
        g, u, v = list(parts["initial"]), parts["u"], parts.get("v")
        for x in range(len(g), size):
            row = (u[j] + (x - j) * v[j] if v else u[j] for j in range(1, min(x + 1, len(u))))
            total = sum(map(operator.mul, row, reversed(g)), self.lift(0))
            total = total + parts["source"][x] if "source" in parts else total
            g.append(total / parts["divisor"][x] if "divisor" in parts else total)
        return g


def _finite_or_float(value: arb) -> arb | float:
    return value if value.is_finite() else float(value)


def traced(
    call: Callable[[Evaluation], Sequence[Number]], lead: Evaluation, result: Number, position: int, dps: int
) -> tuple[list[Culprit], Site | None]:
    """Return the lines that lost the digits of one result of the run `lead`, and the line that made it.

    Its true value must be within reach of `dps` digits.
    """
    ar = lead.ar
    bits = dps_to_bits(max(dps, ar.capacity + _SPARE_DIGITS))
    run = _Tracing(lead.code, ar, lead.decisions, None if lead.used_kernels else result.serial, bits)
    with working_precision(bits):
        try:
            history = call(run)[position].note
        except _Reached:
            history = run.reached
        culprits = blame(history, ar.bits * LOG10_2 if ar.family != "decimal" else ar.capacity)[0]
    return culprits, history.site
