"""Models whose quantity is `moments`: `upto` is the highest order."""

from collections.abc import Mapping, Sequence
from typing import Any

from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.limits import STORED_DIGITS
from truedigits.algorithms.quantities.moments.model import Moments, Risk

from ..schema import Context
from .compound import build_severity
from .families import CONTINUOUS, build_count, build_family
from .sums import read_parts

_DEFAULT_ORDER = 4


def build_moments(count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context) -> Problem:
    return _moments([_risk(count, severity, context)], upto)


def build_summed_moments(parts: Sequence[Mapping[str, Any]], upto: int | None, context: Context) -> Problem:
    risks = []
    for i, table in enumerate(read_parts(parts), 1):
        with located(f"compound {i}: "):
            risks.append(_risk(table.count, table.severity, context))
    return _moments(risks, upto)


def _risk(count: Mapping[str, Any], severity: Mapping[str, Any], context: Context) -> Risk:
    """Return the count and claim size. A continuous one is put on a lattice only if its table asks for that."""
    with located("count."):
        claims = build_count(count)
    name = str(severity.get("family")).strip().lower()
    with located("severity."):
        if name in CONTINUOUS and not {"step", "discretize"} & set(severity):
            return Risk(claims, build_family(name, CONTINUOUS[name], severity, ["step", "discretize"]))
        if name in CONTINUOUS and "step" not in severity:
            raise InputError(
                "discretize needs a `step`. Add one, or leave both out for the continuous claims' moments."
            )
        return Risk(claims, *build_severity(severity, context))


def _moments(risks: Sequence[Risk], upto: int | None) -> Moments:
    order = _DEFAULT_ORDER if upto is None else upto
    require(order >= 0, "upto", order, "0 or more")
    STORED_DIGITS.check(order**3, f"upto = {order}, which for moments is the highest order,")
    return Moments(tuple(risks), order)
