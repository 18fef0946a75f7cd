"""The harness's measurements as the fields and columns that several results share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from flint import arb

from truedigits.algorithms.arithmetic import Finding
from truedigits.algorithms.arithmetic.base import ball_to_decimal, magnitude
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.interfaces import Problem

from ..harness.judge import Judged
from ..harness.reference import Reference
from ..harness.risk import Measure

METRIC_DIGITS = 6
_SMALL_ERROR = 1e-4  # a larger one may be a short decimal that lies halfway


@dataclass(frozen=True, kw_only=True)
class ReferenceSummary:
    """What every summary says of its reference, and of the lattice that it lies on."""

    reference: str
    reference_digits: int
    reference_precision: int
    reference_method: str
    reference_evidence: str
    reference_repeated: bool = False
    """Whether mpmath repeated the whole run."""
    reference_checks: Mapping[str, int] = field(default_factory=dict, hash=False)
    """How many sampled numbers of each kind mpmath confirmed."""
    reference_conflict: str | None = None
    """The number on which mpmath contradicts the enclosure, if any."""
    lattice_error: Decimal | None = None
    """The largest in magnitude of any figure, with its sign. It rests on estimates."""
    lattice_error_bound: Decimal | None = None
    """What no figure's lattice error is above, if that is proved."""
    truncation_error: Decimal | None = None
    rounding_error: Decimal | None = None
    max_lattice_error: Decimal | None = None
    lattice_passed: bool | None = None
    """Whether the lattice error is proved to be at most `max_lattice_error`, if that was given."""
    reference_residuals: int = 0
    """How many recursions were proved by their residuals, in place of a run in balls."""


def reference_fields(problem: Problem, reference: Reference) -> dict[str, Any]:
    """Return the fields of `ReferenceSummary`."""
    return {
        "reference": reference.label,
        "reference_digits": int(reference.digits.min()),
        "reference_precision": reference.dps,
        "reference_method": REGISTRY.for_reference(problem).name,
        "reference_evidence": reference.evidence,
        "reference_repeated": reference.opinion.repeated,
        "reference_checks": dict(reference.opinion.confirmed),
        "reference_conflict": reference.opinion.conflict,
        "reference_residuals": reference.residuals,
    }


def bracket_fields(digits: int, *, resolved: bool) -> dict[str, Any]:
    """Return the fields of `ReferenceSummary` for a reference that is the bracket of a continuous model."""
    return {
        "reference": "proved" if resolved else "unresolved",
        "reference_digits": digits,
        "reference_precision": 16,
        "reference_method": "inversion",
        "reference_evidence": "bracket",
    }


def reference_column(reference: Reference, positions: Iterable[int]) -> list[Decimal | None]:
    """Return the true values with every digit that is certified."""
    if positions == range(len(reference.balls)):
        return list(reference.decimals)
    digits, resolved = reference.digits.tolist(), reference.resolved.tolist()
    return [ball_to_decimal(reference.balls[i], digits[i]) if resolved[i] else None for i in positions]


def risk_table(measures: list[Measure]) -> pd.DataFrame:
    names = [field.name for field in fields(Measure)]
    return pd.DataFrame([asdict(row) for row in measures], columns=names, dtype=object).astype({"digits": "Int64"})


def findings_table(findings: Iterable[Finding]) -> dict[str, dict[str, Any]]:
    return {finding.name: {**finding.data, "text": finding.text} for finding in findings}


def error_column(points: Judged) -> list[Decimal | None]:
    """Return the relative errors. A small one goes by way of a float, which is quicker and gives the same digits."""
    near = np.fromiter(map(float, points.errors), np.float64)
    column: list[Decimal | None] = list(map(Decimal, map(f"%.{METRIC_DIGITS - 1}e".__mod__, near.tolist())))
    for i in np.flatnonzero(~((near > 1e-300) & (near < _SMALL_ERROR)) | (points.status == "unresolved")).tolist():
        column[i] = None if points.status[i] == "unresolved" else reportable(points.errors[i], METRIC_DIGITS)
    return column


def reportable(ball: arb, digits: int) -> Decimal | None:
    """Return a ball's midpoint, or None if its exponent is too long for a Decimal."""
    return None if 1e17 < abs(magnitude(ball)) < math.inf else ball_to_decimal(ball, digits)
