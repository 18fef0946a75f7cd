"""What every command adds to its report from the model: its warnings, its families as typed, and its layers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from truedigits.algorithms.errors import located

from ..inputs.models import Model, build_model
from ..reports.results import ModelReport
from ..reports.wording import measure_name

R = TypeVar("R", bound=ModelReport)
_VERDICTS = ("passed", "resolved", "lattice_passed")


def reported(model: Model, command: Callable[[Model], R], *, every_layer: bool = False) -> R:
    """Return a command's report. With `every_layer`, it has a row for each layer, and holds only if all do."""
    report = command(model)
    report = replace(report, warnings=(*model.warnings, *report.warnings), typed=tuple(model.typed))
    if len(model.layers) < 2:
        return report
    first, *others = model.layers
    scope = (
        f"The verdict, the points and the risk measures are those of {first.title}, the first of {len(model.layers)}."
    )
    if not every_layer:
        return replace(report, warnings=(*report.warnings, f"{scope} `audit` and `compute` give a row for each."))
    reports, warnings = [report], list(report.warnings)
    for layer in others:
        with located(f"{layer.title}: "):
            reports.append(
                command(
                    replace(build_model(layer.data, model.path, prefix=""), levels=model.levels, method=model.method)
                )
            )
        warnings += [f"{layer.title}: {warning}" for warning in reports[-1].warnings]
        if not getattr(reports[-1], "passed", True) or not getattr(reports[-1], "resolved", True):
            warnings.append(f"{layer.title} does not pass, or is not resolved. Give it a model of its own to see why.")
    failed = {name: False for name in _VERDICTS if any(getattr(each.summary, name, None) is False for each in reports)}
    rows = [_row(layer.title, each) for layer, each in zip(model.layers, reports, strict=True)]
    return replace(
        report,
        summary=replace(report.summary, **failed),  # type: ignore[arg-type]
        layers=pd.DataFrame(
            rows, columns=list(dict.fromkeys(key for row in rows for key in row)), dtype=object
        ).replace({float("nan"): None}),
        warnings=tuple(warnings),
        notes=(scope, *report.notes),
    )


def _row(title: str, report: Any) -> dict[str, Any]:
    figures = report.risk["reference" if "reference" in report.risk else "value"]
    named = map(measure_name, report.risk["measure"], report.risk["level"])
    verdict = report.resolved and getattr(report, "passed", True)
    about = {
        "layer": title,
        "description": report.description,
        "passed": verdict,
        "lattice_error": report.summary.lattice_error,
    }
    return {**about, **dict(zip(named, figures, strict=True))}
