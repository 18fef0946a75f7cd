"""The harness's measurements, turned into the tables and the summary that users get."""

import math
from collections.abc import Iterable
from dataclasses import asdict, fields
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..algorithms.arithmetic import Ball, DecimalFloat, Exact, Floats
from ..algorithms.arithmetic.base import ball_to_decimal
from ..algorithms.guarantees import digits_kept, digits_needed
from ..algorithms.methods import reference_method
from ..algorithms.problem import Finding, Problem
from .harness import verdict
from .harness.accuracy import Accuracy
from .harness.propagation import Propagation, log_roundoff
from .harness.reference import Reference
from .harness.risk import Measure
from .harness.trace import Run
from .models import Model
from .results import Audit, Summary

METRIC_DIGITS = 6


def assemble(
    model: Model,
    run: Run,
    propagation: Propagation,
    reference: Reference,
    accuracy: Accuracy,
    measures: list[Measure],
    findings: list[Finding],
    min_digits: int,
    processes: int,
) -> Audit:
    ar, points = run.ar, run.problem.points
    growth = verdict.growth(run, propagation, reference, accuracy)
    stability = verdict.stability(run, propagation, growth)
    failure = verdict.first_failure(run, accuracy, growth, min_digits)
    judged = accuracy.judged.copy()
    if failure:
        judged[failure.position] = True
    index = verdict.propagation_index(run, accuracy)
    guaranteed = stability == "strongly stable" and run.recursions == 1 and ar.unit_roundoff != 0
    guaranteed = guaranteed and not (accuracy.range_damage & judged).any()
    last = int(run.steps.max()) - 1
    summary = Summary(
        method=run.method.name,
        arithmetic=ar.name,
        rounding=ar.rounding if isinstance(ar, DecimalFloat) else None,
        kernel="+".join(sorted(run.kernels)) or "plain",
        min_digits=min_digits,
        passed=failure is None and reference.label != "unresolved",
        stability=stability,
        cause=failure.cause if failure else None,
        first_failure=points[failure.position] if failure else None,
        worst_digits=int(accuracy.digits[judged].min()) if judged.any() else None,
        failed_points=int((judged & (accuracy.digits < min_digits)).sum()),
        negative_values=sum(reference.balls[i] >= 0 for i in np.flatnonzero(ar.signs(run.values) < 0)),
        index=None if index is None else _from_log(index),
        growth=_from_log(float(growth.max())),
        guaranteed_digits=max(0, digits_kept(ar.unit_roundoff, last)) if guaranteed else None,
        probable_digits=max(0, digits_kept(ar.unit_roundoff, last, probable=True))
        if guaranteed and not ar.chops
        else None,
        digits_needed=digits_needed(max(1, min_digits), last) + 1 if guaranteed else None,
        **vouched(run.problem, reference),
        processes=processes,
    )
    return Audit(
        title=model.title,
        description=run.problem.describe(),
        caveat=run.problem.caveat,
        summary=summary,
        points=_points(run, propagation, reference, accuracy),
        risk=risk_table(measures),
        findings=findings_table(findings),
        notes=(*model.notes, *run.problem.notes()),
        inputs=model.inputs,
    )


def vouched(problem: Problem, reference: Reference) -> dict[str, Any]:
    """Return the fields of `Vouched`."""
    return {
        "reference": reference.label,
        "reference_digits": int(reference.digits.min()),
        "reference_precision": reference.dps,
        "reference_method": reference_method(problem).name,
        "reference_evidence": reference.evidence,
    }


def reference_column(reference: Reference, positions: Iterable[int]) -> list[Decimal | None]:
    """Return the true values with every digit that is vouched for."""
    digits, resolved = reference.digits.tolist(), reference.resolved.tolist()
    return [ball_to_decimal(reference.balls[i], digits[i]) if resolved[i] else None for i in positions]


def risk_table(measures: list[Measure]) -> pd.DataFrame:
    names = [field.name for field in fields(Measure)]
    return pd.DataFrame([asdict(row) for row in measures], columns=names, dtype=object).astype({"digits": "Int64"})


def findings_table(findings: Iterable[Finding]) -> dict[str, dict[str, Any]]:
    return {finding.name: {**finding.data, "text": finding.text} for finding in findings}


def _points(run: Run, propagation: Propagation, reference: Reference, accuracy: Accuracy) -> pd.DataFrame:
    ar = run.ar
    resolved = reference.resolved.tolist()
    columns: dict[str, Any] = {
        "x": np.array(run.problem.points),
        "value": [ar.to_decimal(value) for value in run.values],
        "reference": reference_column(reference, range(len(resolved))),
        "relative_error": [
            ball_to_decimal(error, METRIC_DIGITS) if known else None
            for error, known in zip(accuracy.relative_errors, resolved, strict=True)
        ],
        "digits": accuracy.digits,
        "inflation": [_from_log(factor) for factor in run.inflation.tolist()],
        "estimated_digits": pd.Series(_estimated_digits(run)).astype("Int64"),
        "predicted_digits": propagation.predicted_digits.round(1),
        "status": accuracy.status,
    }
    if isinstance(ar, Ball):
        with ar.active():  # widened, so that rounding to decimal cannot make it too small
            columns["radius"] = [
                ball_to_decimal((v.rad() + abs(v) * ar.unit_roundoff / 8).upper() * 1.01, 3) for v in run.values
            ]
    if isinstance(ar, Exact):
        columns["fraction"] = [str(value) for value in run.values]
    columns |= {name: list(column) for name, column in run.problem.columns().items()}
    table = pd.DataFrame(columns)
    if infinite := run.problem.infinite_points:
        known = {
            "value": Decimal("inf"),
            "reference": Decimal("inf"),
            "relative_error": Decimal(0),
            "status": "infinite",
        }
        exact = {"digits": ar.capacity, "estimated_digits": ar.capacity, "predicted_digits": float(ar.capacity)}
        rows = [dict.fromkeys(columns) | known | exact | {"x": x} for x in infinite]
        table = pd.concat([table, pd.DataFrame(rows).astype(table.dtypes.to_dict())], ignore_index=True)
    return table


def _estimated_digits(run: Run) -> Floats:
    """Return (74). As in the paper it may be negative; it is missing once an inflation factor is infinite."""
    if run.ar.unit_roundoff == 0:
        return np.full(len(run.values), float(run.ar.capacity))
    digits = np.floor(1e-12 - run.error_bound - log_roundoff(run.ar))
    return np.where(np.isfinite(digits), digits, math.nan)


def _from_log(logarithm: float) -> Decimal | None:
    """Return 10 ** logarithm."""
    if math.isnan(logarithm):
        return None
    if abs(logarithm) < 300 or math.isinf(logarithm):
        return Decimal(f"{10.0**logarithm:.{METRIC_DIGITS}g}")
    exponent = math.floor(logarithm)
    return Decimal(f"{10.0 ** (logarithm - exponent):.{METRIC_DIGITS}g}e{exponent}")
