"""What a user's function gets as `ar`."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from truedigits.algorithms.arithmetic import Vector
from truedigits.algorithms.errors import InputError, located, suggestion
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.functions import CONSTANTS

from ....inputs.numbers import expression
from .evaluation import FORMULAS, Evaluation
from .numbers import PLAIN, Number

_PYTHONS: dict[str, Callable[..., Any]] = {"abs": abs, "floor": math.floor, "ceil": math.ceil, "min": min, "max": max}


class Toolkit:
    """Makes numbers of the arithmetic under audit, and offers its functions and kernels.

    Each function of a model's expressions is an attribute: `exp`, `log`, `sqrt` and so on. So are `pi` and `e`.
    """

    def __init__(self, run: Evaluation) -> None:
        self._run = run
        self.name = run.ar.goal.name

    @property
    def digits(self) -> int:
        self._run.reads_precision = True
        return self._run.ar.goal.capacity

    @property
    def epsilon(self) -> Number:
        """The unit roundoff, at which an infinite sum may stop."""
        if not self._run.ar.goal.unit_roundoff:
            raise InputError("stops at `ar.epsilon`, and `exact` has none. Use mp:DIGITS.")
        self._run.reads_precision = True
        return self._run.constant(self._run.ar.goal.unit_roundoff)

    def number(self, value: Any) -> Number:
        """Round an int, a Fraction, a Decimal, or text such as "0.1" or "exp(-1/3)", once."""
        if isinstance(value, str):
            self._run.reads_precision |= self._run.printed
            with located("gives `ar.number` text that "):
                formula = expression(value)
                return self._run.constants(lambda: [formula.evaluate({})])[0]
        if not isinstance(value, (Number, *PLAIN)):
            raise TypeError(f"ar needs a real number, not a value of type {type(value).__name__}")
        return self._run.lift(value)

    def array(self, values: Iterable[Any]) -> Vector:
        """Return a numpy array of numbers."""
        return np.fromiter(self._numbers(values), dtype=object)

    def zeros(self, shape: int | tuple[int, ...]) -> Vector:
        """Return a numpy array of zeros that can hold numbers. One from `np.zeros` holds only floats."""
        return np.full(shape, self._run.lift(0), dtype=object)

    def convolve(self, first: Iterable[Any], second: Iterable[Any], size: int | None = None) -> list[Number]:
        """Return the convolution of two sequences, or its first `size` entries."""
        left, right = self._numbers(first), self._numbers(second)
        if not (left and right) or (size is not None and size < 1):
            raise ValueError("convolve needs two sequences that are not empty, and a size from 1 up")
        return self._run.convolve(left, right, len(left) + len(right) - 1 if size is None else int(size))

    def solve(
        self,
        size: int,
        initial: Iterable[Any],
        u: Iterable[Any],
        v: Iterable[Any] | None = None,
        *,
        divisor: Iterable[Any] | None = None,
        source: Iterable[Any] | None = None,
    ) -> list[Number]:
        """Return `size` values of divisor[x] g[x] = sum((u[j] + (x - j) v[j]) g[x - j] for j >= 1) + source[x]."""
        POINTS.check(size, "calls `ar.solve` for a result that")
        given = {"initial": initial, "u": u, "v": v, "divisor": divisor, "source": source}
        parts = {name: self._numbers(part)[:size] for name, part in given.items() if part is not None}
        if not parts["initial"] or len(parts.get("divisor", range(size))) < size:
            raise ValueError("solve needs an initial value, and a divisor for every x if there is any")
        order = max(1, len(parts["u"]), len(parts.get("v", ())))
        for name, length in ("u", order), ("v", order), ("source", size):
            if name in parts:
                parts[name] += [self._run.lift(0)] * (length - len(parts[name]))
        return self._run.solve(int(size), **parts)

    def _numbers(self, values: Iterable[Any]) -> list[Number]:
        return [self.number(value) for value in values]

    def _apply(self, name: str, *arguments: Any) -> Any:
        if any(isinstance(argument, np.ndarray | list | tuple) for argument in arguments):
            return np.frompyfunc(partial(self._apply, name), len(arguments), 1)(*arguments)
        if name in _PYTHONS:
            return _PYTHONS[name](*arguments)
        return self._run.function(name, *(a if isinstance(a, int | np.integer) else self.number(a) for a in arguments))

    def __getattr__(self, name: str) -> Number | Callable[..., Any]:
        if name in CONSTANTS:
            return self._run.constants(lambda: [CONSTANTS[name]()])[0]
        if name not in FORMULAS:
            raise AttributeError(f"`ar` has no `{name}`. {suggestion(name, dir(self))}")
        return partial(self._apply, name)

    def __dir__(self) -> list[str]:
        return ["name", "digits", "epsilon", "number", "array", "zeros", "convolve", "solve", *CONSTANTS, *FORMULAS]
