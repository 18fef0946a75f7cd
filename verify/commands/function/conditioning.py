"""Condition numbers: the sum of |x df/dx / f| over the floats in a call's arguments.

Each derivative is a difference of two true results. The step is far smaller than a float's last place, since only the
argument's true value moves.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import LOG10_2, dps_to_bits
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision

from ...harness.reference import Demand
from ...reports.columns import METRIC_DIGITS, reportable
from .auditor import Auditor
from .calls import Call, Element
from .search import fits
from .shadow.numbers import FLOATS, Traced
from .shadow.truths import exactly
from .targets import Arguments

_STEP, _FINE_STEP = 64, 1200  # the relative step is 2 ** -this
_LINEAR = 1e-7  # the largest relative change of a result that gives its derivative
_LINEAR_IN_FLOATS = 1e-3  # the same, where the step cannot be less than to the next float
_LARGE = 1e12  # An argument beyond this may move by a whole period of a sine.
_NEGLIGIBLE = 1e-15
_SLACK_DIGITS = 2  # by which a code may fall short of what its arguments allow, and not be at fault

_Path = tuple[Any, ...]


class _Unmeasurable(Exception):
    pass


class _Steep(Exception):
    pass


class _Input(NamedTuple):
    path: _Path
    """The indices and keys that lead to it from the arguments and the keywords."""
    value: Any
    in_array: bool


def float_count(arguments: Arguments, keywords: Mapping[str, Any]) -> int | None:
    """Return how many floats a call is given, or None if some may lie in an object that cannot be taken apart."""

    def count(value: Any) -> int:
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            return int(value.size) if value.dtype.kind == "f" else 0
        return int(isinstance(value, FLOATS)) + sum(count(item) for _, item in _parts(value))

    try:
        return count((arguments, dict(keywords)))
    except _Unmeasurable:
        return None


def conditions(auditor: Auditor, call: Call) -> dict[str, Decimal]:
    """Return the condition number of each element of a result, where it has one. `float_count` must not be None."""
    inputs = list(_inputs((call.arguments, dict(auditor.keywords)), ()))
    try:
        try:
            if any(abs(found.value) > _LARGE and not found.in_array for found in inputs):
                raise _Steep
            return _summed(auditor, call, inputs, _STEP)
        except _Steep:
            return _summed(auditor, call, inputs, _FINE_STEP)
    except _Unmeasurable:
        return {}


def fault(condition: Decimal, point: Element, min_digits: int, capacity: int) -> str:
    """Say what a failure is due to: the `code`, the `problem` or `both`."""
    allowed = allowed_digits(condition, capacity)
    if not fits(point):
        return "problem"
    if allowed >= min(min_digits, capacity):
        return "code"
    return "both" if point.status in ("raised", "lost") or allowed - point.digits > _SLACK_DIGITS else "problem"


def allowed_digits(condition: Decimal, capacity: int) -> int:
    """Return the digits of a result that outlast one rounding of each argument."""
    if not condition.is_finite():
        return 0
    return max(0, math.floor(capacity + 0.95 - float(max(condition, Decimal(1)).log10())))


def _summed(auditor: Auditor, call: Call, inputs: list[_Input], bits: int) -> dict[str, Decimal]:
    demand, known = auditor.demand, [p for p in call.points if p.reference is not None and p.reference.is_finite()]
    if bits == _FINE_STEP:
        digits = demand.digits + math.ceil(bits * LOG10_2)
        demand = replace(demand, digits=digits, first_dps=digits + 20, max_dps=max(demand.max_dps, 4 * digits))
    with working_precision(dps_to_bits(demand.first_dps + 10)):
        if bits == _FINE_STEP:
            fine = _truth(auditor, (call.arguments, dict(auditor.keywords)), demand)
            base = {p.element: fine[p.element] for p in known if p.element in fine}
        else:
            base = {p.element: arb(str(p.reference)) * arb(1, 10.0 ** (1 - p.certified)) for p in known}
        totals = dict.fromkeys(base, arb(0))
        for found in inputs if base else ():
            slopes = _slopes(auditor, call, found, base, bits, demand)
            totals = {key: total + slopes[key] for key, total in totals.items() if key in slopes}
        shown = {key: reportable(total, METRIC_DIGITS) for key, total in totals.items()}
    return {key: value for key, value in shown.items() if value is not None}


def _slopes(
    auditor: Auditor, call: Call, found: _Input, base: dict[str, arb], bits: int, demand: Demand
) -> dict[str, arb]:
    """Return |x df/dx / f| for one float. At the end of the function's domain the step is taken inwards."""
    slopes: dict[str, arb] = {}
    for moved, step in _steps(found, bits):
        whole = _replaced((call.arguments, dict(auditor.keywords)), found.path, moved)
        for key, ball in _truth(auditor, whole, demand).items():
            if key not in base or key in slopes or not ball.is_finite():
                continue
            if base[key] == 0:
                slopes[key] = arb(0) if ball == 0 else arb.pos_inf()
                continue
            change = abs(ball / base[key] - 1)
            if change > (_LINEAR if type(moved) is Traced else _LINEAR_IN_FLOATS):
                if type(moved) is Traced and bits == _STEP:
                    raise _Steep
                slopes |= {key: arb.pos_inf()} if type(moved) is Traced else {}
            else:
                slope = change / step
                slopes[key] = slope.mid() if slope > _NEGLIGIBLE and slope.rel_accuracy_bits() > 8 else arb(0)
        if len(slopes) == len(base):
            return slopes
    if not slopes:
        raise _Unmeasurable
    return slopes


def _steps(found: _Input, bits: int) -> Iterator[tuple[Any, fmpq]]:
    """Yield a float moved a little, and its relative step. Some code takes exact floats only, and arrays hold those."""
    exact, step = exactly(found.value), fmpq(1, 2**bits)
    assert isinstance(exact, fmpq)
    for sign in () if found.in_array else (1, -1):
        yield Traced(found.value, exact * (1 + sign * step)), step
    neighbour = type(found.value)(np.nextafter(found.value, type(found.value)(0)))
    yield neighbour, abs(fmpq(*neighbour.as_integer_ratio()) / exact - 1)


def _truth(auditor: Auditor, whole: Any, demand: Demand) -> dict[str, arb]:
    try:
        return auditor.truth(whole[0], whole[1], demand).balls
    except InputError:  # a supplied reference raised
        return {}


def _parts(value: Any) -> list[tuple[Any, Any]]:
    if type(value) in (list, tuple):
        return list(enumerate(value))
    if type(value) is dict:
        return list(value.items())
    if (
        value is None
        or callable(value)
        or isinstance(value, (*FLOATS, int, str, range, Fraction, np.integer, np.bool_))
    ):
        return []
    raise _Unmeasurable


def _inputs(value: Any, path: _Path) -> Iterator[_Input]:
    """Yield the floats that a relative change would move."""
    if type(value) is np.ndarray:
        cells = np.ndenumerate(value) if value.dtype.kind == "f" else ()
        yield from (_Input((*path, index), cell, True) for index, cell in cells if cell and math.isfinite(cell))
    elif isinstance(value, FLOATS):
        yield from [_Input(path, value, False)] if value and math.isfinite(value) else []
    else:
        for key, item in _parts(value):
            yield from _inputs(item, (*path, key))


def _replaced(value: Any, path: _Path, new: Any) -> Any:
    if not path:
        return new
    copied = list(value) if type(value) is tuple else value.copy()
    copied[path[0]] = _replaced(value[path[0]], path[1:], new)
    return tuple(copied) if type(value) is tuple else copied
