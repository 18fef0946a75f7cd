"""A function's audit from end to end."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.errors import InputError, require_whole
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.flint_state import exclusive
from truedigits.algorithms.text import counted

from ...harness.arguments import DEFAULT_MIN_DIGITS, check_digits, demand_for
from ...harness.progress import Progress, silent
from ...harness.reference import Demand
from ...reports.provenance import Provenance, command_line
from .blame import Culprit
from .calls import Call, assess
from .inputs import Range, explore, read_box, read_points
from .proof import prove
from .results import FunctionAudit, FunctionSummary
from .shadow.copies import Findings
from .supplied import reference_of
from .targets import Arguments, FunctionSource, Target, label, opened, place

DEFAULT_SAMPLES = 200


@exclusive
def audit_function(
    function: FunctionSource,
    at: object = None,
    *,
    search: str | Iterable[object] | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    reference: FunctionSource | None = None,
    min_digits: int = DEFAULT_MIN_DIGITS,
    max_digits: int | None = None,
    progress: Progress | None = None,
) -> FunctionAudit:
    """Call a function as it is, and measure what it returns against the same computation in exact arithmetic.

    >>> import math
    >>> result = audit_function(lambda x: math.sqrt(x + 1) - math.sqrt(x), at=[1.0, 1e15])
    >>> result.points["digits"].tolist(), result.summary.cause, result.summary.reference
    ([15, 0], 'cancellation', 'proved')

    Args:
        function: A callable, or "FILE.py:NAME".
        at: A list with an entry for each call: a tuple of arguments, or the only argument.
        search: An entry for each argument: a pair (low, high) in which to look for the worst point, or a fixed value.
        samples: How many points the search tries.
        seed: The seed of the search's random numbers.
        reference: A function that gives the true values. With it, `function` is a black box and may be compiled.
        min_digits: What every point must hold for the audit to pass.
        max_digits: The precision at which the reference gives up and is `unresolved`.
        progress: Called now and then with the name of the current stage and the fraction of it that is done.

    Raises:
        InputError: If an argument is at fault, or the function raises an exception.
    """
    check_digits("min_digits", min_digits, 0)
    require_whole("samples", samples, 1)
    require_whole("seed", seed, 0)
    POINTS.check(samples, f"samples = {samples}")
    demand = demand_for(named_arithmetic("float64"), max_digits=max_digits)
    box = None if search is None else read_box(search)
    points = read_points(at) if at is not None else [] if box else [()]
    with ExitStack() as stack:
        target = stack.enter_context(opened(function))
        supplied = None if reference is None else stack.enter_context(opened(reference))
        for arguments in [*points, box] if box else points:
            for checked in filter(None, (target, supplied)):
                checked.check(arguments)
        auditor = _Auditor(target, supplied, demand, progress or silent, len(points) + (samples if box else 0))
        calls = [auditor.audit(arguments) for arguments in points]
        calls += explore(box, int(samples), int(seed), auditor.audit) if box else []
    notes = []
    if box:
        notes.append(
            f"The search tried {counted(len(calls) - len(points), 'point')} with seed {seed}, and lists the worst "
            "first. That is a sample, not a bound: there may be worse ones."
        )
        whole = [entry for entry in box if isinstance(entry, Range) and entry.whole]
        notes += [f"{e} was searched in whole numbers. For floats, write {float(e.low)}:{e.high}." for e in whole]
    if assumed := auditor.assumed:
        names = ", ".join(f"`{name}`" for name in sorted(assumed))
        notes.append(f"The floats in {names} were made before the call, and are taken as exact inputs.")
    sampled = {"ranges": label(box), "samples": len(calls) - len(points), "seed": int(seed)} if box else None
    options = {"reference": supplied and supplied.spelling, "min_digits": min_digits, "max_digits": max_digits}
    options |= {"search": label(box), "samples": samples, "seed": seed} if box else {}
    command = command_line("function", target.spelling, *(f"--at={label(point)}" for point in points), **options)
    files = [target.home[0], *(supplied.home[:1] if supplied else ()), *sorted(auditor.files)]
    inputs = tuple(dict.fromkeys(Path(file).absolute() for file in files if os.path.isfile(file)))
    return FunctionAudit(
        summary=_summary(target, calls, int(min_digits), sampled),
        points=_points(calls),
        counted=np.array([point.judged for call in calls for point in call.points]),
        blame=pd.DataFrame(map(asdict, _ranked(calls)), columns=[field.name for field in fields(Culprit)]),
        notes=tuple(notes),
        inputs=inputs,
        provenance=Provenance.of(command, None, inputs),
    )


class _Auditor:
    def __init__(self, target: Target, supplied: Target | None, demand: Demand, progress: Progress, calls: int) -> None:
        self._target, self._supplied, self._demand, self._progress = target, supplied, demand, progress
        self._done, self._calls = 0, calls
        self.assumed: set[str] = set()
        self.files: set[str] = set()

    def audit(self, arguments: Arguments) -> Call:
        self._progress("calls", self._done / self._calls)
        self._done += 1
        target, supplied = self._target, self._supplied
        findings = Findings((supplied or target).package, assumed=self.assumed, files=self.files)
        values = target.call(arguments)
        if supplied is None:
            return assess(arguments, values, prove(target, arguments, values, self._demand, findings), self._demand)
        proof = reference_of(supplied, arguments, self._demand, findings)
        if not proof.obstacle and set(proof.balls) != set(values):
            raise InputError(
                f"{place(supplied.home)}: {supplied.called(arguments)} returns {counted(len(proof.balls), 'number')} "
                f"and {target.name} returns {len(values):,}. The two results must have the same shape."
            )
        return assess(arguments, values, proof, self._demand)


def _ranked(calls: list[Call]) -> list[Culprit]:
    """Return the lines to blame: first what prevents a reference, then each line at the call where it lost most."""
    culprits = [culprit for call in calls for culprit in call.culprits]
    culprits.sort(key=lambda culprit: (culprit.cause != "unresolved", -(culprit.digits_lost or 0)))
    kept: dict[object, Culprit] = {}
    for culprit in culprits:
        kept.setdefault(
            (culprit.file, culprit.line, culprit.cause in ("branch", "unresolved") and culprit.cause), culprit
        )
    return list(kept.values())


def _points(calls: list[Call]) -> pd.DataFrame:
    names = ["value", "reference", "relative_error", "digits", "status"]
    rows = []
    for number, call in enumerate(calls):
        at = label(call.arguments)
        rows += [[number, at, p.element or None, *(getattr(p, name) for name in names)] for p in call.points]
    table = pd.DataFrame(rows, columns=["call", "at", "element", *names], dtype=object)
    table.insert(0, "x", range(len(rows)))
    return table.astype({"call": int, "digits": int})


def _summary(target: Target, calls: list[Call], min_digits: int, search: dict[str, object] | None) -> FunctionSummary:
    points = [(call, point) for call in calls for point in call.points]
    failed = [x for x, (_, point) in enumerate(points) if point.judged and point.digits < min_digits]
    evidence = max((call.evidence for call in calls), key=["rationals", "enclosure", "precisions"].index)
    resolved = all(point.status != "unresolved" for _, point in points)
    causes = [c.cause for c in _ranked([points[failed[0]][0]]) if c.digits_lost] if failed else []
    return FunctionSummary(
        function=target.name,
        arithmetic=min(call.arithmetic for call in calls),
        min_digits=min_digits,
        passed=resolved and not failed,
        cause=causes[0] if causes else None,
        first_failure=failed[0] if failed else None,
        worst_digits=min((point.digits for _, point in points if point.judged), default=None),
        failed_points=len(failed),
        reference="unresolved" if not resolved else "agreed" if evidence == "precisions" else "proved",
        reference_digits=min(point.certified for _, point in points),
        reference_precision=max(call.dps for call in calls),
        reference_evidence=evidence,
        search=search,
    )
