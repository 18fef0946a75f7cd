"""What an audit adds to its measurements: condition numbers, the failing region and cures. Each takes further runs."""

import os
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.text import counted

from ...harness.deadline import OutOfTime, within
from ...harness.progress import Progress
from .auditor import Auditor
from .calls import Call
from .conditioning import conditions, float_count
from .cures import Cure, find_cure
from .inputs import Range
from .preconditions import Precondition, argument_names
from .regions import Stretch, stretch
from .search import fails
from .targets import Arguments

_SECONDS, _SECONDS_IF_PASSED = 20, 3  # of processor time, for each kind of advice
_FEW_FLOATS = 8
_TOLERATED = 3  # digits that a call which passes may lose, before a cure is looked for


@dataclass
class Advice:
    conditions: dict[int, dict[str, Decimal]] = field(default_factory=dict)
    """By the number of the call, and the element."""
    region: list[Stretch] = field(default_factory=list)
    cures: list[Cure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Adviser:
    auditor: Auditor
    calls: list[Call]
    min_digits: int
    allowed: Precondition
    progress: Progress
    advice: Advice = field(default_factory=Advice)

    def advise(self, box: Arguments | None, worst: Call | None) -> Advice:
        """Return all the advice. `worst` is the worst call that the search of a `box` found."""
        seconds = _SECONDS if self._failed else _SECONDS_IF_PASSED
        with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The user asked for none of these calls, nor for what they say.
            self._limited(seconds, partial(self._conditions, seconds), "Some condition numbers are left out")
            if box and worst and fails(worst, self.min_digits):
                self._limited(seconds, partial(self._region, box, worst), "The failing region was not traced in full")
            try:
                self._cures(seconds)
            except Exception as error:  # The measurements stand without a cure, and must not be lost to it.
                self.advice.notes.append(f"No cure could be looked for: the search met a {type(error).__name__}.")
        return self.advice

    @property
    def _failed(self) -> bool:
        return any(fails(call, self.min_digits) for call in self.calls)

    def _cures(self, seconds: float) -> None:
        capacity = min(named_arithmetic(call.arithmetic).capacity for call in self.calls)
        offer = find_cure(
            self.auditor,
            self.calls,
            wanted=max(1, min(self.min_digits, capacity)) if self._failed else capacity - _TOLERATED,
            min_digits=self.min_digits,
            allowed=self.allowed,
            seconds=seconds,
            progress=self.progress,
        )
        self.advice.cures = offer.cures
        if self._failed and offer.cut_short:
            self.advice.notes.append(f"The search for a cure was stopped after {counted(int(seconds), 'second')}.")

    def _limited(self, seconds: float, work: Callable[[Progress], None], shortfall: str) -> None:
        try:
            within(seconds, work, self.progress)
        except OutOfTime:
            self.advice.notes.append(f"{shortfall}, as that would take more than {counted(int(seconds), 'second')}.")

    def _conditions(self, seconds: float, progress: Progress) -> None:
        auditor, too_long = self.auditor, False
        order = sorted(enumerate(self.calls), key=lambda entry: not fails(entry[1], self.min_digits))
        for done, (number, call) in enumerate(order):
            progress("condition numbers", done / len(order))
            floats = float_count(call.arguments, auditor.keywords) or 0
            if floats * auditor.seconds > seconds and (floats > _FEW_FLOATS or auditor.seconds > seconds):
                too_long = True
            elif floats:
                self.advice.conditions[number] = conditions(auditor, call)
        if too_long:
            raise OutOfTime

    def _region(self, box: Arguments, worst: Call, progress: Progress) -> None:
        for position, (name, entry) in enumerate(zip(argument_names(self.auditor.target, len(box)), box, strict=True)):
            progress("failing region", position / len(box))
            if isinstance(entry, Range):
                found = stretch(self.auditor, worst.arguments, position, name, entry, self.allowed, self.min_digits)
                self.advice.region.append(found)
