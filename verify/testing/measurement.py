"""The digits of whatever a test hands in: a model, a function, plain values or a finished audit."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from flint import arb

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.numbers.literals import decimal_context, rational
from truedigits.algorithms.text import counted

from ..commands.audit.auditing import audit
from ..commands.function import FunctionAudit, audit_function
from ..commands.function.calls import arithmetic_of, measure
from ..commands.function.inputs import read_keywords
from ..commands.function.results import blame_lines
from ..commands.function.shadow.numbers import EXACT, FLOATS
from ..commands.function.supplied import as_ball
from ..commands.function.targets import elements
from ..harness.reference import Demand, certified_digits
from ..reports.layout import MISSING, short, table
from ..reports.results import counted_points

Key: TypeAlias = tuple[str, str]
"""The arguments of a call, and the index or key in its result. Either may be empty."""

_SHOWN = 5
_AUDIT_OPTIONS = frozenset(inspect.signature(audit_function).parameters) - {"function"}


class Reading(NamedTuple):
    key: Key
    value: Decimal | None
    reference: Decimal | None
    whole_digits: int
    digits: float
    """-log10 of the relative error, from 0 to the arithmetic's capacity."""
    status: str
    judged: bool


@dataclass(frozen=True)
class Measurement:
    result: Any
    readings: list[Reading]
    blame: str = ""
    sampled: bool = False
    """Whether a search chose the points, so that another machine may choose others."""
    advice: Callable[[], str] = str
    """Finds what to do about a failure, which a test that passes need not wait for."""

    @property
    def judged(self) -> list[Reading]:
        return [reading for reading in self.readings if reading.judged]

    def require_sound(self) -> None:
        """Fail for what no number of digits can excuse."""
        __tracebackhide__ = True
        if unresolved := [reading for reading in self.readings if reading.status == "unresolved"]:
            raise self.failure(f"The reference is unresolved at {self.share(unresolved)}.", unresolved)
        if raised := [reading for reading in self.readings if reading.status == "raised"]:
            raise self.failure(f"The function raises an exception in floats only at {self.share(raised)}.", raised)
        present = [reading for reading in self.readings if reading.status != "missing"]
        if undefined := [reading for reading in present if reading.value is None or reading.value.is_nan()]:
            raise self.failure(f"The value is NaN at {self.share(undefined)}.", undefined)
        if not self.judged:
            raise self.failure("Nothing was tested: every true value is out of range or missing.", self.readings)
        summary = getattr(self.result, "summary", None)
        if self.sampled and summary and summary.search.get("skipped"):
            raise AssertionError(self.result.warnings[0].replace("--where", "`where`"))
        if getattr(summary, "lattice_passed", None) is False:
            raise self.failure("The lattice's error is not proved to be within max_lattice_error.", [])

    def require(self, digits: int) -> None:
        __tracebackhide__ = True
        if failed := [reading for reading in self.judged if reading.whole_digits < digits]:
            failed.sort(key=lambda reading: reading.digits)
            raise self.failure(f"Fewer than {counted(digits, 'digit')} at {self.share(failed)}.", failed)

    def share(self, readings: list[Reading]) -> str:
        return f"{len(readings):,} of {len(self.readings):,} point{'s' * (len(self.readings) != 1)}"

    def failure(self, headline: str, worst: list[Reading], before: Mapping[Key, float] | None = None) -> AssertionError:
        rows = [
            [
                name_of(reading.key),
                short(reading.value, 17),
                short(reading.reference, 17),
                MISSING if reading.status == "unresolved" else f"{reading.digits:.1f}",
                *([short(before.get(reading.key))] if before else []),
            ]
            for reading in worst[:_SHOWN]
        ]
        header = ["point", "value", "reference", "digits", *(["baseline"] if before else [])]
        blocks = [headline, table(header, rows, left=1, width=120).rstrip() if rows else "", self.blame, self.advice()]
        return AssertionError("\n\n".join(filter(None, blocks)))


def name_of(key: Key) -> str:
    at, element = key
    return ((f"({at})" if at else "") + (f"[{element}]" if element else "")) or "value"


@exclusive
def measured(subject: Any, reference: Any, options: dict[str, Any], digits: int | None = None) -> Measurement:
    wanted: dict[str, Any] = {} if digits is None else {"min_digits": digits}
    if callable(subject) or (isinstance(subject, str) and ".py:" in subject):
        run = partial(audit_function, subject, reference=reference, **wanted | _with_keywords(subject, options))
        if "advice" in options:
            return _of_result(run())
        return replace(_of_result(run(advice=False)), advice=lambda: run().advice_text())
    if isinstance(getattr(subject, "points", None), pd.DataFrame) and "digits" in subject.points:
        if reference is not None or options:
            raise InputError("a finished audit takes no reference and no options. Give them to the audit itself.")
        return _of_result(subject)
    if reference is not None:
        if options:
            raise InputError(f"plain values take a reference and no options, not `{next(iter(options))}`.")
        return _of_values(subject, reference)
    if isinstance(subject, str | PathLike | Mapping):
        bracketed = options.get("max_lattice_error") is not None
        return _of_result(audit(subject, **{"advice": False, "brackets": bracketed, **wanted, **options}))
    raise InputError('plain values need their true values, as in reference="0.1" or reference=[Fraction(1, 3)].')


def warn_of_namesakes(subject: Any, options: Mapping[str, Any]) -> None:
    """Warn of an option of ours that the function has a parameter for, and may have been meant for it."""
    with suppress(TypeError, ValueError):  # no function, or a compiled one
        for name in sorted(inspect.signature(subject).parameters.keys() & options.keys() - {"kwargs"}):
            if options[name] is not None:
                text = f"`{name}` is taken as an option of the check. For the function, write kwargs={{{name!r}: ...}}."
                warnings.warn(text, stacklevel=2)


def _with_keywords(subject: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return the options of `audit_function`, with those that it has no use for as keywords for the function."""
    known = _AUDIT_OPTIONS
    if "search" not in options:
        with suppress(TypeError, ValueError):
            known -= inspect.signature(subject).parameters.keys() & {"samples", "seed", "where"}
    keywords = {name: value for name, value in options.items() if name not in known}
    ours = {name: value for name, value in options.items() if name in known}
    warn_of_namesakes(subject, ours)
    return ours | {"kwargs": read_keywords(options.get("kwargs")) | keywords}


def _fractional(error: Decimal | None, whole: int, capacity: int) -> float:
    if error is None or not error.is_finite() or not 0 < error < 1:
        return float(whole)
    return max(float(whole), min(-float(error.log10(decimal_context(12))), whole + 1.0, float(capacity)))


def _of_result(result: Any) -> Measurement:
    is_function = isinstance(result, FunctionAudit)
    first_failure = getattr(result.summary, "first_failure", None)
    capacity = named_arithmetic(getattr(result.summary, "arithmetic", "float64")).capacity
    readings = []
    counts = counted_points(result.points, getattr(result, "counted", None))
    for row, judged in zip(result.points.to_dict("records"), counts.tolist(), strict=True):
        key = (row["at"], row["element"] or "") if is_function else ("", str(row["x"]))
        digits = 0 if pd.isna(row["digits"]) else int(row["digits"])
        judged |= row["status"] in ("infinite", "rounded")  # digits that were not printed are not held
        fractional = _fractional(row["relative_error"], digits, capacity)
        readings.append(Reading(key, row["value"], row["reference"], digits, fractional, row["status"], judged))
    if is_function:
        for text in result.warnings:
            warnings.warn(text, stacklevel=2)
        blame = "\n".join(blame_lines(result.blame))
        return Measurement(result, readings, blame, result.summary.search is not None, result.advice_text)
    cause = getattr(result.summary, "cause", None)
    said = [f"The first failure is at x = {first_failure}, by {cause}."] if cause else []
    found = getattr(result, "findings", {})
    if "formula" in found:  # a slip may be too small to fail the test, and would then enter a baseline unseen
        warnings.warn(found["formula"]["text"], stacklevel=2)
    said += [found[name]["text"] for name in ("formula", "leaks", "blame") if name in found]
    return Measurement(result, readings, "\n".join(said))


def _of_values(values: Any, reference: Any) -> Measurement:
    found, truths = elements(values), elements(reference)
    if found.keys() != truths.keys():
        raise AssertionError(f"The values and the reference differ in shape: {len(found):,} against {len(truths):,}.")
    demand = Demand.of(named_arithmetic("float64"))
    readings = []
    with working_precision(demand.bits):
        for key, value in found.items():
            if not isinstance(value, EXACT + FLOATS):
                raise InputError(f"values must be floats, ints or fractions, not of type {type(value).__name__}.")
            point = measure(key, value, _truth(truths[key], demand), demand)
            digits = _fractional(point.relative_error, point.digits, arithmetic_of(value).capacity)
            readings.append(
                Reading(("", key), point.value, point.reference, point.digits, digits, point.status, point.judged)
            )
    return Measurement(values, readings)


def _truth(value: Any, demand: Demand) -> arb | None:
    if isinstance(value, FLOATS):
        return None if math.isnan(value) else arb(float(value))
    with located("reference "):
        ball = as_ball(value)
        ball = arb(rational(value)) if ball is None else ball
    return ball if abs(ball) == math.inf or certified_digits(ball, demand.digits) >= demand.digits else None
