"""The digits of a rewritten program, against the proved results of the original."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, cached_property
from typing import Any

from flint import arb

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.arithmetic.base import magnitude
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision

from ....harness.judge import UNLIMITED, judge
from ..auditor import Auditor
from ..calls import Call, Element
from ..search import fits
from ..shadow.numbers import FLOATS, lift
from .sampling import beside

_WORSE = math.log10(4)  # An error may grow fourfold,
_ROUNDING = math.log10(2)  # or to twice what costs the last digit, before a point counts as worse.
NO_NUMBER = -1.0  # the digits of an exception or a NaN, which are worse than a wrong number
_arithmetic = cache(named_arithmetic)
_BITS, _FEW_POINTS = 160, 25
_NEIGHBOURS = (1e-7, -2e-7, 3e-6, -4e-6, 5e-5, -6e-5)


@dataclass
class Case:
    """A call of the original. Digits are -log10 of the relative error here, and so have fractions."""

    call: Call
    points: list[Element]
    unlucky: list[float] | None = None
    """The least digits of the original at and beside it, once they are known."""

    @cached_property
    def capacity(self) -> int:
        return _arithmetic(self.call.arithmetic).capacity

    @cached_property
    def truths(self) -> dict[str, arb]:
        with working_precision(_BITS):
            return {point.element: _ball(point.reference) for point in self.points}

    @cached_property
    def before(self) -> list[float]:
        return [NO_NUMBER if p.value.is_nan() else self._held(p.log_error, p.judged) for p in self.points]

    @classmethod
    def of(cls, call: Call) -> "Case":
        return cls(call, list(filter(_is_fair, call.points)))

    def thinned(self) -> "Case":
        """Return it with a few of its points, among them the worst."""
        worst, step = self.before.index(min(self.before)), math.ceil(len(self.points) / _FEW_POINTS)
        return Case(self.call, self.points[worst % step :: step])

    def after(self, auditor: Auditor) -> list[float]:
        """Run the program as it stands. An exception is kept in the `InputError` that is raised."""
        target = auditor.target
        values = replace(target, function=_fresh(target.function)).call(self.call.arguments)
        if list(values) != [point.element for point in self.call.points]:
            raise InputError("the result has another shape")
        ar, digits = _arithmetic(self.call.arithmetic), []
        with working_precision(_BITS):
            for key, truth in self.truths.items():
                value = values[key]
                span = ar.normal_range if isinstance(value, FLOATS) else UNLIMITED
                point = judge(arb(lift(value, believed=True).true), truth, ar.capacity, span)
                digits.append(NO_NUMBER if value != value else self._held(magnitude(point.error), point.counts))
        return digits

    def is_worse(self, after: list[float], before: list[float]) -> bool:
        enough = self.capacity - _ROUNDING
        return any(
            new < min(old - _WORSE, enough) or (new == NO_NUMBER != old) for old, new in zip(before, after, strict=True)
        )

    def find_luck(self, auditor: Auditor) -> list[float]:
        """Measure the original beside the call, since its error at one point may be small by chance."""
        self.unlucky = self.before
        for step in _NEIGHBOURS:
            other = auditor.tried(beside(self.call.arguments, step))
            if other and list((near := Case.of(other)).truths) == list(self.truths) and NO_NUMBER not in near.before:
                self.unlucky = list(map(min, self.unlucky, near.before))
        return self.unlucky

    def _held(self, log_error: float, counts: bool) -> float:
        """A fair answer to a true value that is out of range cannot be bettered, and has no digits to report."""
        if not counts:
            return math.inf
        return 0.0 if math.isnan(log_error) else min(self.capacity + 0.6, max(0.0, -log_error))


def cases(calls: list[Call]) -> Iterator[Case]:
    return (case for case in map(Case.of, calls) if case.truths)


def _is_fair(point: Element) -> bool:
    """Whether a point has a true value, and is no exception at one that is too large for a float."""
    return point.reference is not None and (fits(point) or point.status != "raised")


def _ball(reference: Decimal | None) -> arb:
    assert reference is not None
    return arb(str(reference)).mid() if reference.is_finite() else arb(float(reference))


def _fresh(function: Any) -> Any:
    """Return a copy of a method's object, which may keep results, or else the function itself."""
    try:
        return copy.deepcopy(function)
    except Exception:
        return function
