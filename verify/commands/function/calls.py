"""One call of the user's function, measured against its reference."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic import Hardware
from truedigits.algorithms.arithmetic.base import LOG10_2, magnitude
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import as_decimal, decimal_context, rational

from ...harness.judge import UNLIMITED, Judged, judge, magnitudes
from ...harness.reference import Demand, certified_digits
from ...reports.columns import METRIC_DIGITS, error_column, reportable
from .blame import Culprit, blame, digits_held
from .proof import Proof, rare_collections
from .shadow.numbers import FLOATS, lift
from .shadow.trace import Event
from .targets import Arguments, RaisedError

_hardware: Callable[[Any], Hardware] = cache(Hardware)
_MANY = 100
_FAR = 1e6  # decades


@dataclass(slots=True)
class Element:
    """One number of a call's result, and the judge's verdict on it."""

    element: str
    value: Decimal
    reference: Decimal | None
    relative_error: Decimal | None
    digits: int
    status: str
    judged: bool
    """Whether it counts for or against the function."""
    log_error: float
    certified: int


@dataclass(frozen=True)
class Call:
    """What is kept of a call. Its history is not, since that takes far more memory."""

    arguments: Arguments
    arithmetic: str
    points: list[Element]
    culprits: list[Culprit]
    dps: int
    evidence: str
    raised: Event | None = None
    """The line at which the floats raised, and what, if they returned nothing."""

    @property
    def worst_error(self) -> float:
        return max((point.log_error for point in self.points if point.judged), default=-math.inf)


def arithmetic_of(value: Any) -> Hardware:
    return _hardware(np.float32 if isinstance(value, np.float32) else np.float64)


def measure(element: str, value: Any, truth: arb | None, demand: Demand) -> Element:
    ar = arithmetic_of(value)
    if isinstance(value, FLOATS):
        shown = Decimal(str(value)) if isinstance(value, np.longdouble) else ar.to_decimal(value)
    else:
        exact = rational(int(value) if isinstance(value, bool | np.bool_) else value)
        shown = Decimal(int(exact.p)) if exact.q == 1 else as_decimal(exact, decimal_context(demand.first_dps))
    if truth is None:
        return Element(element, shown, None, None, 0, "unresolved", False, math.nan, 0)
    span = ar.normal_range if isinstance(value, FLOATS) else UNLIMITED
    held = arb(value) if isinstance(value, float) else arb(lift(value, believed=True).true)
    error, digits, status, counts = judge(held, truth, ar.capacity, span)
    certified = certified_digits(truth, demand.first_dps) if truth.is_finite() else demand.first_dps
    reference, relative = reportable(truth, certified), reportable(error, METRIC_DIGITS)
    return Element(element, shown, reference, relative, digits, status, counts, magnitude(error), certified)


def _at_once(values: dict[str, Any], truths: list[arb], demand: Demand) -> list[Element]:
    """Return what `measure` says of each of many doubles."""
    ar, floats = _hardware(np.float64), list(map(float, values.values()))
    verdicts = Judged.of(map(arb, floats), truths, ar.capacity, ar.normal_range)
    certified = [certified_digits(truth, demand.first_dps) for truth in truths]
    references = [Decimal(truth.mid().str(n, radius=False)) for truth, n in zip(truths, certified, strict=True)]
    judged = (column.tolist() for column in (verdicts.digits, verdicts.status, verdicts.counted))
    shown, errors = map(Decimal, map(repr, floats)), magnitudes(verdicts.errors).tolist()
    return list(map(Element, values, shown, references, error_column(verdicts), *judged, errors, certified))


def _measured(values: dict[str, Any], proof: Proof, demand: Demand) -> list[Element]:
    if (
        len(values) > _MANY
        and {*map(type, values.values())} <= {float, np.float64}
        and values.keys() == proof.balls.keys()
    ):
        truths = [proof.balls[key] for key in values]
        if ((abs(sizes := magnitudes(truths)) < _FAR) | np.isneginf(sizes)).all():
            return _at_once(values, truths, demand)
    points = [measure(key, value, proof.balls.get(key), demand) for key, value in values.items()]
    return [
        replace(p, status="missing", certified=demand.first_dps) if p.element in proof.missing else p for p in points
    ]


def assess(arguments: Arguments, values: dict[str, Any], proof: Proof, demand: Demand) -> Call:
    ar = min(map(arithmetic_of, values.values()), key=lambda found: found.bits)
    with working_precision(demand.bits), rare_collections():
        points = _measured(values, proof, demand)
        culprits = [Culprit.of(proof.obstacle, "unresolved", None)] if proof.obstacle else []
        judged = [point for point in points if point.judged]
        most, by_branch = ar.bits * LOG10_2, None
        if judged and proof.history:
            worst = max(judged, key=lambda point: point.log_error)
            found, left = blame(proof.history[worst.element], most)
            culprits += found
            by_branch = max(0.0, left - digits_held(worst.log_error, most))
            if found and found[0].cause in ("underflow", "overflow"):
                points = [replace(p, status="lost") if p.status == "ok" and not p.value else p for p in points]
    if proof.fork:
        culprits.append(Culprit.of(proof.fork, "branch", by_branch))
    return Call(arguments, ar.name, points, culprits, proof.dps, proof.evidence)


def assess_raised(arguments: Arguments, raised: RaisedError, proof: Proof, demand: Demand) -> Call:
    """Return a call that raised in floats as a failed point for each number of its true result."""
    ar = arithmetic_of(math.nan)
    with working_precision(demand.bits):
        points = _measured(dict.fromkeys(proof.elements or proof.balls, math.nan), proof, demand)
        points = [
            p if p.reference is None else replace(p, status="raised", judged=True, digits=0, log_error=math.inf)
            for p in points
        ]
        culprits = [Culprit.of(proof.obstacle, "unresolved", None)] if proof.obstacle else []
        most = ar.bits * LOG10_2
        found = blame(next(iter(proof.history.values())), most)[0] if proof.history else []
    if not found and proof.fork:
        found = [Culprit.of(proof.fork, "branch", most)]
    return Call(arguments, ar.name, points, culprits + found, proof.dps, proof.evidence, raised.event)
