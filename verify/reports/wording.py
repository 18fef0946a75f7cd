"""The sentences that several reports share."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from truedigits.algorithms.numbers.literals import decimal_context
from truedigits.algorithms.text import counted

from .columns import ReferenceSummary

_EVIDENCE = {"enclosure": "a rigorous Arb enclosure", "rationals": "the exact rationals"}


def further(found: Mapping[str, Mapping[str, Any]]) -> list[tuple[str, str]]:
    return [(name.capitalize(), finding["text"]) for name, finding in found.items()]


def measure_name(measure: str, level: Decimal | None) -> str:
    return measure if level is None else f"{measure} {level}"


_CHECKED = {
    "equation": "Panjer's equation at {points}",
    "steps": "{steps} of the recursions and convolutions",
    "pgf": "the generating function",
    "masses": "{number} of the severity's masses",
    "moments": "{number} of its moments",
}


def reference(s: ReferenceSummary, open_points: Sequence[int] = ()) -> str:
    """Say what was done to certify the reference. `open_points` are those that have none."""
    precision = f"at {s.reference_precision:,} digits (method `{s.reference_method}`)"
    if s.reference_conflict:
        return (
            f"Unresolved: a second computation contradicts the Arb enclosure {precision} on {s.reference_conflict}. "
            "This is a fault in truedigits or in a library under it, so no value is certified."
        )
    if s.reference == "unresolved":
        where = (
            f" at {counted(len(open_points), 'point')}, the lowest x = {min(open_points)}" if len(open_points) else ""
        )
        return (
            f"Unresolved{where}: a run {precision} is not enough, "
            "and the limit on precision or work allows no more. Raise --max-digits, or compute fewer points."
        )
    if s.reference == "agreed":
        text = (
            f"Agreed to {s.reference_digits} digits, not proved: a run {precision} agrees with a disturbed run at half "
            "that precision. The enclosures widen too fast for a proof."
        )
    elif s.reference_repeated:
        evidence = _EVIDENCE[s.reference_evidence]
        text = f"Proved to {s.reference_digits} digits: mpmath {precision} agrees with {evidence} at every point."
    else:
        how = precision if s.reference_evidence == "enclosure" else f"(method `{s.reference_method}`)"
        text = f"Proved to {s.reference_digits} digits by {_EVIDENCE[s.reference_evidence]} {how}."
        if s.reference_residuals:
            text += f" The residual of its equation bounds the error of {counted(s.reference_residuals, 'recursion')}."
        text += " The run is too long for mpmath to repeat."
    checked = [
        words.format(number=number, points=counted(number, "point"), steps=counted(number, "step"))
        for subject, words in _CHECKED.items()
        if (number := s.reference_checks.get(subject))
    ]
    if not checked:
        return f"{text} No constant was checked by a second formula."
    listed = " and ".join(filter(None, (", ".join(checked[:-1]), checked[-1])))
    return f"{text} By code of its own, mpmath confirms {listed}."


class Remark(NamedTuple):
    text: str
    bad: bool = False


def risk_remark(
    status: str, value: Decimal | None, reference: Decimal | None, last: int, source: str = "run"
) -> Remark:
    if status != "ok" or reference is None:
        return Remark({"not-reached": f"not reached by x = {last}", "unknown": "tail unknown"}.get(status, status))
    if value is None:
        return Remark(f"the {source} never gets there", bad=True)
    if not value.is_finite():
        return Remark("not a number", bad=True)
    if not reference or abs(value.adjusted() - reference.adjusted()) > 2:
        return Remark("") if value == reference else Remark("wrong in magnitude", bad=True)
    error = float(decimal_context(17).divide(value, reference)) - 1
    return Remark(f"off by {error:+.2%}", bad=True) if abs(error) >= 0.0001 else Remark("")
