"""From an audit's calls to the cure that it offers."""

import inspect
import math
from dataclasses import dataclass, field
from functools import partial

from ....harness.deadline import OutOfTime, within
from ....harness.progress import Progress
from ..auditor import Auditor
from ..calls import Call
from ..preconditions import Precondition
from ..search import fails
from ..targets import shortened
from .finding import Finder, Finding
from .formulas import Formula, Lines, formulas
from .trials import Program

_MOST_FORMULAS = 12


@dataclass(frozen=True)
class Cure:
    """Text to put in place of the lines from `line` to `last_line`. The rows of one audit are applied together."""

    file: str
    line: int
    rewrite: str
    digits: int | None
    """None if every true value is out of range."""
    last_line: int
    source: str
    method: str
    digits_before: int
    failed_points: int
    other_calls: int


@dataclass(frozen=True)
class Offer:
    cures: list[Cure] = field(default_factory=list)
    cut_short: bool = False


def find_cure(
    auditor: Auditor,
    calls: list[Call],
    *,
    wanted: int,
    min_digits: int,
    allowed: Precondition,
    seconds: float,
    progress: Progress,
) -> Offer:
    """Try to improve the calls that hold fewer than `wanted` digits."""
    poor = [call for call in calls if fails(call, wanted)]
    raising = {(shortened(call.raised.site[0]), call.raised.site[1]) for call in poor if call.raised}
    blamed = raising | {(c.file, c.line) for call in poor for c in call.culprits if c.digits_lost}
    if not blamed:
        return Offer()
    home, function = auditor.function.home, inspect.unwrap(auditor.function.function)
    files = {shortened(home[0]), *(file for file, _ in blamed)}
    with Program(files, getattr(function, "__globals__", None)) as program:
        found: list[Formula] = []
        for text, namespace in program.texts.items():
            name = shortened(text.filename)
            lines = Lines(*({line for file, line in sites if file == name} for sites in (blamed, raising)))
            found += formulas(text, namespace, lines, home[1] if text.filename == home[0] else None)
        found = sorted(found, key=lambda formula: not formula.blamed)[:_MOST_FORMULAS]
        finder, cut_short = Finder(auditor, program, calls, wanted, allowed), False
        try:
            within(seconds, partial(finder.find, found), progress)
        except OutOfTime:
            cut_short = True
    return Offer(_rows(finder.found, min_digits) if finder.found else [], cut_short)


def _rows(found: Finding, min_digits: int) -> list[Cure]:
    before, after = (max(0, math.floor(min(*digits, 99) - 1e-9)) for digits in (found.before, found.after))
    failed = sum(digits < min_digits + 1e-9 * bool(min_digits) for digits in found.after)
    method = ", ".join(dict.fromkeys(found.methods))
    return [
        Cure(
            file=shortened(edit.text.filename),
            line=edit.line,
            rewrite=edit.rewrite,
            digits=after if min(found.after) < math.inf else None,
            last_line=edit.last_line,
            source=b"".join(edit.text.lines[edit.line - 1 : edit.last_line]).decode().strip(),
            method=method,
            digits_before=before,
            failed_points=failed,
            other_calls=found.others,
        )
        for edit in sorted(found.edits, key=lambda edit: (edit.text.filename, edit.line))
    ]
