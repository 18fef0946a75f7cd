"""The harness's measurements, turned into the tables, the summary and the warnings of an audit."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import Ball, DecimalFloat, Exact, Floats
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.arithmetic.guarantees import digits_kept, digits_needed
from truedigits.algorithms.interfaces import Commentary

from ...harness.accuracy import Accuracy, passes
from ...harness.judge import Judged
from ...harness.propagation import Propagation, log_roundoff
from ...harness.reference import Reference
from ...harness.risk import Measure
from ...harness.run import Run
from ...harness.stability import error_growth, first_failure, propagation_index, stability_of
from ...inputs.models import Model
from ...reports.columns import (
    METRIC_DIGITS,
    error_column,
    findings_table,
    reference_column,
    reference_fields,
    risk_table,
)
from .report import Audit, Summary

_OVERRATED = 3  # digits


def assemble(
    model: Model,
    run: Run,
    propagation: Propagation,
    reference: Reference,
    accuracy: Accuracy,
    measures: list[Measure],
    commentary: Commentary,
    min_digits: int,
) -> Audit:
    ar, points, judged = run.ar, run.problem.points, accuracy.points
    growth = error_growth(run, propagation, reference, accuracy)
    stability = stability_of(run, propagation, accuracy, growth)
    failure = first_failure(run, accuracy, growth, min_digits)
    index = propagation_index(run, accuracy)
    guaranteed = stability == "strongly stable" and run.recursions == 1 and ar.unit_roundoff != 0
    guaranteed = guaranteed and not (accuracy.range_damage & judged.counted).any()
    last = int(run.steps.max()) - 1
    summary = Summary(
        method=run.method.name,
        arithmetic=ar.name,
        rounding=ar.rounding if isinstance(ar, DecimalFloat) else None,
        kernel="+".join(sorted(run.kernels)) or "plain",
        min_digits=min_digits,
        passed=passes(judged, reference, min_digits),
        stability=stability,
        cause=failure.cause if failure else None,
        first_failure=points[failure.position] if failure else None,
        worst_digits=judged.worst_digits,
        failed_points=int(judged.failed(min_digits).sum()),
        negative_values=sum(reference.balls[i] >= 0 for i in np.flatnonzero(ar.signs(run.values) < 0)),
        index=None if index is None else _from_log(index),
        growth=_from_log(float(growth.max())),
        guaranteed_digits=max(0, digits_kept(ar.unit_roundoff, last)) if guaranteed else None,
        probable_digits=max(0, digits_kept(ar.unit_roundoff, last, probable=True))
        if guaranteed and not ar.chops
        else None,
        digits_needed=digits_needed(max(1, min_digits), last) + 1 if guaranteed else None,
        **reference_fields(run.problem, reference),
        processes=1,
        prediction_omits=run.method.approximation,
    )
    return Audit(
        title=model.title,
        description=run.problem.describe(),
        caveat=commentary.caveat,
        summary=summary,
        points=_points(run, propagation, reference, judged, commentary),
        counted=np.pad(judged.counted, (0, len(run.problem.infinite_points))),
        warnings=tuple(_warnings(run, propagation, judged)),
        risk=risk_table(measures),
        findings=findings_table(commentary.findings),
        notes=(*model.notes, *run.problem.notes()),
        inputs=model.inputs,
    )


def _warnings(run: Run, propagation: Propagation, judged: Judged) -> Iterator[str]:
    """Say where `predicted_digits` must not be believed."""
    if own := run.method.approximation:
        yield f"The predicted digits are for rounding alone. They leave out this method's own error: {own}."
        return
    predicted = np.minimum(propagation.predicted_digits, run.ar.capacity)
    excess = np.where(judged.counted, predicted - judged.digits - 1, 0)
    if excess.max() > _OVERRATED:
        worst = int(excess.argmax())
        yield (
            f"The predicted digits miss an error of this run: {propagation.predicted_digits[worst]:.1f} are predicted "
            f"at x = {run.problem.points[worst]}, and {judged.digits[worst]} hold. Go by the measured digits."
        )


def _points(
    run: Run, propagation: Propagation, reference: Reference, judged: Judged, commentary: Commentary
) -> pd.DataFrame:
    ar = run.ar
    columns: dict[str, Any] = {
        "x": np.array(run.problem.points),
        "value": run.decimals,
        "reference": reference_column(reference, range(len(run.values))),
        "relative_error": error_column(judged),
        "digits": judged.digits,
        "inflation": list(map(cache(_from_log), run.inflation.tolist())),
        "estimated_digits": pd.Series(_estimated_digits(run)).astype("Int64"),
        "predicted_digits": propagation.predicted_digits.round(1),
        "status": judged.status,
    }
    if isinstance(ar, Ball):
        with ar.active():  # widened, so that rounding to decimal cannot make it too small
            columns["radius"] = [
                ball_to_decimal((v.rad() + abs(v) * ar.unit_roundoff / 8).upper() * 1.01, 3) for v in run.values
            ]
    if isinstance(ar, Exact):
        columns["fraction"] = [str(value) for value in run.values]
    columns |= {name: list(column) for name, column in commentary.columns.items()}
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
