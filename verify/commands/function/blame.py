"""Where the digits of a result were lost.

Every number on the way has a measured error. The walk starts at the result and follows the error back, giving each
operand its share. A step is charged with the digits that its operand held and that never came back on the way to the
result. So the charges add up to the digits lost, and a cancellation that did no harm is charged nothing.
"""

import heapq
import linecache
import math
import sys
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic.base import magnitude

from .shadow.numbers import FLOATS, Traced, lift
from .shadow.trace import Event, Site
from .targets import shortened

_SMALL_SHARE = 0.01
_NEGLIGIBLE_DIGITS = 0.5
_HOPELESS = 1e6  # stands for the logarithm of an infinite error
_SMALLEST: dict[type, float] = {kind: float(np.finfo(kind).smallest_normal) for kind in (np.float32, np.float16)}


@dataclass(frozen=True)
class Culprit:
    file: str
    line: int
    cause: str
    digits_lost: Decimal | None
    source: str
    detail: str

    @classmethod
    def of(cls, event: Event, cause: str, digits: float | None) -> "Culprit":
        file, line = event.site
        lost = None if digits is None else Decimal(f"{digits:.1f}")
        return cls(shortened(file), line, cause, lost, linecache.getline(file, line).strip(), event.text)


def digits_held(error: float, most: float) -> float:
    return min(most, max(0.0, -error))


@dataclass(slots=True)
class _Step:
    """A number on the way to the result. Sizes and errors are log10."""

    number: Traced
    size: float
    absolute: float
    relative: float
    share: float = 0.0
    """Of the result's error."""
    survived: float = 0.0
    """The digits that it or any later step held, times the share."""

    @classmethod
    def of(cls, number: Traced) -> "_Step":
        held, true = lift(number.rounded, believed=True).true, number.true
        size = magnitude(arb(true))
        if isinstance(held, float) or isinstance(true, float):
            error = -math.inf if type(held) is type(true) else _HOPELESS
            return cls(number, size, error, error)
        gap = arb(held - true)
        if gap.contains(0):
            return cls(number, size, -math.inf, -math.inf)
        absolute = max(-_HOPELESS, min(magnitude(gap), _HOPELESS))
        return cls(number, size, absolute, _HOPELESS if arb(true).contains(0) else min(absolute - size, _HOPELESS))

    def range_fault(self) -> str | None:
        rounded, true = self.number.rounded, self.number.true
        if self.relative == -math.inf or not isinstance(rounded, FLOATS) or isinstance(true, float):
            return None
        if math.isinf(rounded):
            return "overflow"
        tiny: float = _SMALLEST.get(type(rounded), sys.float_info.min)
        return "underflow" if math.fabs(rounded) < tiny and self.size < math.log10(tiny) and true != 0 else None


def blame(result: Traced, most: float) -> tuple[list[Culprit], float]:
    """Return the lines that lost digits, worst first, and the digits left of the `most` that a float holds."""
    last = _Step.of(result)
    last.share, last.survived = 1.0, (left := digits_held(last.relative, most))
    steps, queue = {id(result): last}, [(-result.serial, id(result))]
    charges: dict[Site, dict[tuple[str, str], float]] = defaultdict(lambda: defaultdict(float))
    while queue:  # latest first, so that a step has all its share when its turn comes
        step = steps.pop(heapq.heappop(queue)[1])
        number, survived = step.number, step.survived / step.share
        if number.site is None or not number.operands or survived > most - _NEGLIGIBLE_DIGITS:
            continue
        operands = [steps.get(id(operand)) or _Step.of(operand) for operand in number.operands]
        cause = _cause(step, operands)
        for operand, portion in _shares(step, operands):
            held = digits_held(operand.relative, most)
            if held > survived:
                charges[number.site][cause, number.operation.name] += portion * (held - survived)
            if (key := id(operand.number)) not in steps:
                steps[key] = operand
                heapq.heappush(queue, (-operand.number.serial, key))
            steps[key].share += portion
            steps[key].survived += portion * max(held, survived)
    culprits = []
    for site, causes in sorted(charges.items(), key=lambda entry: -sum(entry[1].values())):
        if (lost := sum(causes.values())) >= _NEGLIGIBLE_DIGITS:
            cause, operation = max(causes, key=causes.__getitem__)
            culprits.append(Culprit.of(Event(site, f"{cause} in `{operation}`"), cause, lost))
    return culprits, left


def _shares(step: _Step, operands: list[_Step]) -> list[tuple[_Step, float]]:
    """Split a step's share by its operands' errors: the absolute ones for a sum, and otherwise the relative ones."""
    additive = step.number.operation.kind in ("sum", "choice")
    errors = [operand.absolute if additive else operand.relative for operand in operands]
    largest = max(errors)
    if largest == -math.inf or step.share < _SMALL_SHARE:  # which keeps the walk narrow
        return [(operands[errors.index(largest)], step.share)]
    parts = [10 ** (error - largest) if error > largest + math.log10(_SMALL_SHARE) else 0 for error in errors]
    return [(operand, step.share * part / sum(parts)) for operand, part in zip(operands, parts, strict=True) if part]


def _cause(step: _Step, operands: list[_Step]) -> str:
    kind = step.number.operation.kind
    fault = step.range_fault()
    if fault and not (fault == "underflow" and kind == "sum" and not any(map(_Step.range_fault, operands))):
        return fault  # A sum of sound operands never underflows, however small its true value.
    if kind == "sum":
        return "cancellation" if any(operand.size > step.size for operand in operands) else "accumulation"
    return {"step": "discontinuity", "function": "amplification"}.get(kind, "accumulation")
