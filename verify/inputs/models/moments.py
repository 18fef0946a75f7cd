"""Models whose quantity is `moments`: `upto` is the highest order."""

from collections.abc import Mapping, Sequence
from typing import Any

from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.limits import STORED_DIGITS
from truedigits.algorithms.quantities.moments.model import Moments, Risk

from ..schema import Context
from .compound import build_events
from .families import build_count
from .severity import build_law, build_severity, is_on_lattice
from .sums import read_parts

_DEFAULT_ORDER = 4


def build_moments(count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context) -> Problem:
    return _moments([_risk(count, severity, context)], upto)


def build_summed_moments(parts: Sequence[Mapping[str, Any]], upto: int | None, context: Context) -> Problem:
    risks = []
    for i, table in enumerate(read_parts(parts, context), 1):
        with located(f"compound {i}: "):
            risks.append(_risk(table.count, table.severity, context))
    return _moments(risks, upto)


def build_event_moments(events: Mapping[str, Any], upto: int | None, context: Context) -> Problem:
    model = build_events(events, 0, context)
    stepless, context.stepless = context.stepless, False
    return _moments(
        [
            Risk(model.count, model.severity.in_money(model.step))
            if stepless
            else Risk(model.count, model.severity, model.step)
        ],
        upto,
    )


def _risk(count: Mapping[str, Any], severity: Mapping[str, Any], context: Context) -> Risk:
    """Return the count and claim size. A continuous one is put on a lattice only if its table asks for that."""
    with located("count."):
        claims = build_count(count)
    with located("severity."):
        if "step" not in severity and not is_on_lattice(severity):
            if idle := [key for key in ("discretize", "to", "remainder") if key in severity]:
                raise InputError(
                    f"{idle[0]} needs a `step`. Add one, or leave it out for the moments of the claims as they are."
                )
            return Risk(claims, build_law(severity, context))
        return Risk(claims, *build_severity(severity, context))


def _moments(risks: Sequence[Risk], upto: int | None) -> Moments:
    order = _DEFAULT_ORDER if upto is None else upto
    require(order >= 0, "upto", order, "0 or more")
    STORED_DIGITS.check(order**3, f"upto = {order}, which for moments is the highest order,")
    return Moments(tuple(risks), order)
