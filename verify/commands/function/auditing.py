"""A function's audit from end to end."""

import itertools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import asdict, fields
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.errors import InputError, quoted, require_whole
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.flint_state import exclusive
from truedigits.algorithms.text import counted

from ...harness.arguments import DEFAULT_MIN_DIGITS, check_digits, demand_for
from ...harness.progress import Progress, silent
from ...reports.provenance import Provenance, command_line
from .advice import Advice, Adviser
from .auditor import Auditor
from .blame import Culprit
from .calls import Call
from .conditioning import fault
from .cures import Cure
from .inputs import Range, read_box, read_keywords, read_points
from .own.alone import auditor_for
from .preconditions import read_precondition
from .results import FunctionAudit, FunctionSummary
from .search import Search, explore, fails, falls_short
from .targets import Arguments, FunctionSource, Target, label, opened, place

DEFAULT_SAMPLES = 200


@exclusive
def audit_function(
    function: FunctionSource,
    at: object = None,
    *,
    kwargs: Mapping[str, Any] | None = None,
    search: str | Iterable[object] | None = None,
    where: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    reference: FunctionSource | None = None,
    arithmetic: str | None = None,
    min_digits: int = DEFAULT_MIN_DIGITS,
    max_digits: int | None = None,
    advice: bool = True,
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
        kwargs: Keyword arguments for every call.
        search: An entry for each argument: a pair (low, high) in which to look for the worst point, or a fixed value.
        where: What the points of the search must meet, in the names of the arguments: "0 < a < b".
        samples: How many points the search tries.
        seed: The seed of the search's random numbers.
        reference: A function that gives the true values. With it, `function` is a black box and may be compiled.
        arithmetic: Runs the function in this arithmetic, as `audit` names them. A parameter `ar` is given its numbers.
        min_digits: What every point must hold for the audit to pass.
        max_digits: The precision at which the reference gives up and is `unresolved`.
        advice: Whether to find condition numbers, the region that fails and cures, which take further runs.
        progress: Called now and then with the name of the current stage and the fraction of it that is done.

    Raises:
        InputError: If an argument is at fault, or the function raises an exception with true values too.
    """
    check_digits("min_digits", min_digits, 0)
    require_whole("samples", samples, 1)
    require_whole("seed", seed, 0)
    POINTS.check(samples, f"samples = {samples}")
    ar = named_arithmetic("float64" if arithmetic is None else arithmetic)
    demand = demand_for(ar, max_digits=max_digits)
    box = None if search is None else read_box(search)
    if where is not None and not box:
        raise InputError("--where limits a search, and there is none. Add --search, or leave it out.")
    points = read_points(at) if at is not None else [] if box else [()]
    min_digits, progress = int(min_digits), progress or silent
    with ExitStack() as stack:
        target = stack.enter_context(opened(function))
        supplied = None if reference is None else stack.enter_context(opened(reference))
        auditor = auditor_for(target, supplied, read_keywords(kwargs), demand, ar)
        for arguments in [*points, box] if box else points:
            auditor.check(arguments)
        allowed = read_precondition(where, auditor.target, box) if box and where is not None else lambda _: True
        steps = itertools.count()

        def audit(arguments: Arguments) -> Call:
            progress("calls", next(steps) / (len(points) + (samples if box else 0)))
            return auditor.audit(arguments)

        calls = [audit(arguments) for arguments in points]
        found = explore(box, int(samples), int(seed), allowed, audit, min_digits) if box else Search()
        if box and not found.calls:
            raise _empty(found, target.name, where)
        calls += found.calls
        adviser = Adviser(auditor, calls, min_digits, allowed, progress)
        in_floats = type(auditor) is Auditor
        advised = adviser.advise(box, next(iter(found.calls), None)) if advice and in_floats else Advice()
    notes = _search_notes(found, box, seed) if box else []
    if assumed := auditor.assumed:
        names = ", ".join(f"`{name}`" for name in sorted(assumed))
        notes.append(f"The floats in {names} were made before the call, and are taken as exact inputs.")
    sampled: dict[str, object] | None = None
    options: dict[str, object] = {"kwargs": auditor.named or None, "reference": supplied and supplied.spelling}
    options |= {"arithmetic": arithmetic, "min_digits": min_digits, "max_digits": max_digits, "no_advice": not advice}
    if box:
        sampled = {"ranges": label(box), "samples": len(found.calls), "seed": int(seed), "where": where}
        sampled |= {"skipped": len(found.skipped), "region": list(map(asdict, advised.region))}
        options |= {"search": label(box), "where": where, "samples": samples, "seed": seed}
    command = command_line("function", target.spelling, *(f"--at={label(point)}" for point in points), **options)
    files = [target.home[0], *(supplied.home[:1] if supplied else ()), *sorted(auditor.files)]
    inputs = tuple(dict.fromkeys(Path(file).absolute() for file in files if os.path.isfile(file)))
    return FunctionAudit(
        summary=_summary(target, calls, min_digits, sampled, advised),
        points=_points(calls, auditor, advised),
        counted=np.array([point.judged for call in calls for point in call.points]),
        blame=pd.DataFrame(map(asdict, _ranked(calls, min_digits)), columns=[field.name for field in fields(Culprit)]),
        cures=pd.DataFrame(map(asdict, advised.cures), columns=[field.name for field in fields(Cure)]),
        notes=(*notes, *sorted(auditor.notes), *advised.notes),
        warnings=(*_search_warnings(found, target.name, int(samples)), *auditor.warnings),
        inputs=inputs,
        provenance=Provenance.of(command, None, inputs),
    )


def _empty(found: Search, name: str, where: str | None) -> InputError:
    if not found.skipped:
        return InputError(f"no point that the search drew meets --where {quoted(where)}. Narrow the ranges to it.")
    return InputError(f"{_skipped(found, name)} No point of the search has a true value: change its ranges.")


def _skipped(found: Search, name: str) -> str:
    """Describe a point that was left out: one with the rarest complaint, which is the likeliest to be a slip."""
    kinds = Counter(type(error and error.__cause__) for _, error in found.skipped)
    arguments, error = min(found.skipped, key=lambda entry: kinds[type(entry[1] and entry[1].__cause__)])
    return f"{str(error).rstrip('.')}." if error else f"{name}({label(arguments)}) is NaN."


def _search_notes(found: Search, box: Arguments, seed: int) -> list[str]:
    whole = [entry for entry in box if isinstance(entry, Range) and entry.whole]
    return [
        f"The search tried {counted(len(found.calls) + len(found.skipped), 'point')} with seed {seed}, and lists the "
        "worst first. That is a sample, not a bound: there may be worse ones.",
        *(f"{e} was searched in whole numbers. For floats, write {float(e.low)}:{e.high}." for e in whole),
    ]


def _search_warnings(found: Search, name: str, samples: int) -> Iterator[str]:
    if found.skipped:
        yield (
            f"The search left out {len(found.skipped):,} of {len(found.skipped) + len(found.calls):,} points, at which "
            f"{name} gives no number and no true value was found. Give its domain with --where. For one, "
            f"{_skipped(found, name)}"
        )
    if found.refused > samples / 2:
        yield f"Few points meet --where, so {found.refused:,} of {samples:,} samples were lost. Narrow the ranges."


def _ranked(calls: list[Call], min_digits: int) -> list[Culprit]:
    """Return the lines to blame, each at the call where it lost most.

    What prevents a reference comes first, and then the lines of the failure that the verdict names.
    """
    named = next((call.culprits for call in calls if fails(call, min_digits)), [])
    culprits = [culprit for call in calls for culprit in call.culprits]
    causes = {(c.file, c.line, c.cause) for c in named if c.digits_lost}
    culprits.sort(
        key=lambda c: (c.cause != "unresolved", (c.file, c.line, c.cause) not in causes, -(c.digits_lost or 0))
    )
    kept: dict[object, Culprit] = {}
    for culprit in culprits:
        kept.setdefault(
            (culprit.file, culprit.line, culprit.cause in ("branch", "unresolved") and culprit.cause), culprit
        )
    return list(kept.values())


def _points(calls: list[Call], auditor: Auditor, advice: Advice) -> pd.DataFrame:
    names = ["value", "reference", "relative_error", "digits", "status"]
    rows, cells = [], attrgetter(*names)
    for number, call in enumerate(calls):
        at, conditions = auditor.label(call.arguments), advice.conditions.get(number, {})
        raised = call.raised and f"{place(call.raised.site)}: {call.raised.text}"
        rows += [(number, at, p.element or None, *cells(p), conditions.get(p.element), raised) for p in call.points]
    table = pd.DataFrame(rows, columns=["call", "at", "element", *names, "condition", "exception"], dtype=object)
    table.insert(0, "x", range(len(rows)))
    return table.astype({"call": int, "digits": int})


def _summary(
    target: Target, calls: list[Call], min_digits: int, search: dict[str, object] | None, advice: Advice
) -> FunctionSummary:
    points = [(call, point) for call in calls for point in call.points]
    failed = [x for x, (_, point) in enumerate(points) if falls_short(point, min_digits)]
    evidence = max((call.evidence for call in calls), key=["rationals", "enclosure", "precisions"].index)
    resolved = all(point.status != "unresolved" for _, point in points)
    causes = [c.cause for c in _ranked([points[failed[0]][0]], min_digits) if c.digits_lost] if failed else []
    condition = at_fault = None
    if failed:
        call, point = points[failed[0]]
        number = next(number for number, other in enumerate(calls) if other is call)
        if (condition := advice.conditions.get(number, {}).get(point.element)) is not None:
            at_fault = fault(condition, point, min_digits, named_arithmetic(call.arithmetic).capacity)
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
        reference_digits=min((point.certified for _, point in points if point.status != "missing"), default=0),
        reference_precision=max(call.dps for call in calls),
        reference_evidence=evidence,
        search=search,
        condition=condition,
        fault=at_fault,
    )
