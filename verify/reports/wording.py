"""An audit's findings in plain sentences."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...algorithms.constants.literals import decimal_context
from ...algorithms.text import counted
from ..harness.verdict import UNSTABLE_GROWTH
from .layout import short

if TYPE_CHECKING:
    from ..advice import Advice
    from ..results import Audit, Vouched

_CAUSES = {
    "cancellation": "Cancellation. Terms of both signs are added, so rounding errors grow faster than the values.",
    "underflow": "Underflow. A number on the way is too small for {arithmetic}, and later values build on its remains.",
    "overflow": "Overflow. A number on the way is too large for {arithmetic}, and later values are built on it.",
    "aliasing": "Aliasing. Mass from beyond the end of the FFT's grid has wrapped round and lies on these points.",
    "accumulation": "Accumulation. Ordinary rounding errors add up to more than {arithmetic} can spare for {wanted}.",
}
_EVIDENCE = {"enclosure": "a rigorous Arb enclosure", "rationals": "the exact rationals"}


def subject(audit: "Audit") -> str:
    x = audit.points["x"]
    return f"{audit.description}; x = {x.min()}..{x.max()}; {audit.summary.kernel} kernel"


def verdict(audit: "Audit") -> tuple[str, str]:
    """Return one word, and the sentences behind it."""
    s = audit.summary
    wanted = counted(s.min_digits, "digit")
    subject = f"Method `{s.method}` in {s.arithmetic} is {s.stability}"
    if s.first_failure is not None:
        link = "and" if s.stability == "unstable" else "but"
        text = f"{subject}, {link} falls below {wanted} at x = {s.first_failure}. "
        text += f"In all, {s.failed_points:,} of {counted(len(audit.points), 'point')} fail"
        return "FAILED", text + (f"; {s.negative_values:,} wrongly turn negative." if s.negative_values else ".")
    if s.reference == "unresolved":
        return "UNRESOLVED", f"Not every value of method `{s.method}` in {s.arithmetic} could be checked."
    if s.worst_digits is None:
        return (
            "PASSED",
            f"{subject}, but nothing was tested: every true value lies outside the range of {s.arithmetic}.",
        )
    link = "but here" if s.stability == "unstable" else "and"
    scope = "every point in range" if (audit.points["status"] == "out-of-range").any() else "every point"
    return (
        "PASSED",
        f"{subject}, {link} {scope} holds at least {counted(s.worst_digits, 'digit')} ({s.min_digits} required).",
    )


def findings(audit: "Audit") -> list[tuple[str, str]]:
    """Return labelled paragraphs, the verdict first."""
    s = audit.summary
    paragraphs = [audit._with_caveat(*verdict(audit))]
    if s.cause:
        paragraphs.append(
            (
                "Why",
                _CAUSES.get(s.cause, f"{s.cause.capitalize()}, an error of the method itself.").format(
                    arithmetic=s.arithmetic, wanted=counted(s.min_digits, "digit")
                ),
            )
        )
    paragraphs += [("Stability", _stability(audit)), ("Reference", reference(audit.summary, audit.points))]
    return paragraphs + further(audit.findings)


def further(found: Mapping[str, Mapping[str, Any]]) -> list[tuple[str, str]]:
    return [(name.capitalize(), finding["text"]) for name, finding in found.items()]


def _stability(audit: "Audit") -> str:
    s = audit.summary
    if s.stability == "strongly stable":
        text = "No step adds terms of opposite sign."
    elif s.growth is None or not s.growth.is_finite():
        text = "Errors reach points whose true value is 0."
    elif (s.growth > UNSTABLE_GROWTH) != (s.stability == "unstable"):
        text = f"Over these points errors grow at up to {short(s.growth, 2)} times the linear rate. "
        text += "The verdict is a theorem's, about the long run."
    else:
        text = f"Errors grow at up to {short(s.growth, 2)} times the linear rate; above {UNSTABLE_GROWTH} is unstable."
    if s.index is not None:
        text += f" Propagation index {short(s.index, 3)}."
    if s.guaranteed_digits is not None:
        text += f" The a-priori bound is {counted(s.guaranteed_digits, 'digit')}"
        text += "." if s.probable_digits is None else f", or {s.probable_digits} with 99% probability."
    return text


def reference(s: "Vouched", points: pd.DataFrame) -> str:
    run = f"mpmath at {s.reference_precision:,} digits (method `{s.reference_method}`)"
    if s.reference == "proved":
        evidence = _EVIDENCE[s.reference_evidence]
        return f"Proved to {s.reference_digits} digits: {run} agrees with {evidence} at every point."
    if s.reference == "agreed":
        return (
            f"Agreed to {s.reference_digits} digits, not proved: {run} agrees with a disturbed run at half that "
            "precision. The enclosures widen too fast for a proof."
        )
    open_points = points["x"][points["status"] == "unresolved"]
    where = f" at {counted(len(open_points), 'point')}, the lowest x = {open_points.min()}" if len(open_points) else ""
    return (
        f"Unresolved{where}: {run} is not enough, "
        "and the limit on precision or work allows no more. Raise --max-digits, or compute fewer points."
    )


def notes(audit: "Audit") -> list[str]:
    said = list(audit.notes)
    if outside := int((audit.points["status"] == "out-of-range").sum()):
        said.append(
            f"At {counted(outside, 'point')} the true value is outside the range of {audit.summary.arithmetic}."
        )
    if audit.summary.first_failure is not None and len(audit.risk):
        said.append("TVaR uses the exact mean and the points up to VaR. A sum over the run's tail can be far worse.")
    return said


def advice(given: "Advice | None") -> list[tuple[str, str]]:
    return [("Advice", given.text)] if given else []


def measure_name(measure: str, level: Decimal | None) -> str:
    return measure if level is None else f"{measure} {level}"


def risk_cells(risk: pd.DataFrame, source: str, last: int) -> pd.DataFrame:
    """Return the risk measures as text. `source` heads the values under audit."""
    rows = [
        [
            measure_name(row["measure"], row["level"]),
            short(row["value"]),
            short(row["reference"]),
            short(row["digits"]),
            row.get("remark") or risk_remark(row["status"], row["value"], row["reference"], last),
        ]
        for row in risk.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["", source, "reference", "digits", ""], dtype=object)


def risk_remark(status: str, value: Decimal | None, reference: Decimal | None, last: int) -> str:
    if status != "ok" or reference is None:
        remarks = {"not-reached": f"not reached by x = {last}", "unknown": "tail unknown"}
        return remarks.get(status, status)
    if value is None:
        return "the run never gets there"
    if not value.is_finite():
        return "not a number"
    if not reference or abs(value.adjusted() - reference.adjusted()) > 2:
        return "" if value == reference else "wrong in magnitude"
    error = float(decimal_context(17).divide(value, reference)) - 1
    return f"off by {error:+.2%}" if abs(error) >= 0.0001 else ""
