"""One function, measured call by call."""

import inspect
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.text import counted

from ...harness.reference import Demand
from .calls import Call, assess, assess_raised
from .proof import Outcome, Proof, prove, rare_collections
from .shadow.arrays import floats_of
from .shadow.copies import Findings
from .supplied import reference_of
from .targets import Arguments, RaisedError, Target, label, place

_TRIAL_DIGITS = 1400  # enough to tell any two floats apart twice over


@dataclass
class Auditor:
    function: Target
    reference: Target | None
    keywords: Mapping[str, Any]
    """What every call is given beside its arguments."""
    demand: Demand
    assumed: set[str] = field(default_factory=set)
    files: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)
    doubts: set[str] = field(default_factory=set)
    seconds: float = 0.0
    """The processor time of the quickest call so far."""

    @property
    def target(self) -> Target:
        return _bound(self.function, self.keywords)

    @property
    def warnings(self) -> list[str]:
        return sorted(self.doubts)

    def label(self, arguments: Arguments) -> str:
        return ", ".join(filter(None, (label(arguments), self.named)))

    @property
    def named(self) -> str:
        return ", ".join(f"{name}={label((value,))}" for name, value in self.keywords.items())

    def check(self, arguments: Arguments) -> None:
        for checked in filter(None, (self.function, self.reference)):
            self._check_keywords(checked, arguments)
            _bound(checked, self.keywords).check(arguments)

    @rare_collections()
    def audit(self, arguments: Arguments) -> Call:
        """Measure a call. An exception is passed on unless the true computation has a result."""
        start = time.thread_time()
        try:
            values = self.target.call(arguments, self.doubts)
        except RaisedError as raised:
            proof = self._proof(arguments, self.keywords, raised.__cause__, self.demand)
            if not proof.balls:
                raise
            call = assess_raised(arguments, raised, proof, self.demand)
        else:
            proof = self._proof(arguments, self.keywords, values, self.demand)
            if self.reference and not proof.obstacle and set(proof.balls) != set(values):
                raise ShapeError(
                    f"{place(self.reference.home)}: {self.reference.called(arguments)} returns "
                    f"{counted(len(proof.balls), 'number')} and {self.function.name} returns {len(values):,}. "
                    "The two results must have the same shape."
                )
            call = assess(arguments, values, proof, self.demand)
        spent = time.thread_time() - start
        self.seconds = min(self.seconds or spent, spent)
        return call

    def tried(self, arguments: Arguments) -> Call | None:
        """Measure a call that the user did not ask for, and that may lie outside the function's domain."""
        demand = replace(self.demand, max_dps=min(self.demand.max_dps, _TRIAL_DIGITS))
        try:
            return replace(self, demand=demand, assumed=set(), files=set(), notes=set(), doubts=set()).audit(arguments)
        except InputError:
            return None

    def truth(self, arguments: Arguments, keywords: Mapping[str, Any], demand: Demand) -> Proof:
        """Return the true result alone. An argument may be a `Traced` number whose true value is no float."""
        proof = self._proof(arguments, keywords, None, demand)
        if not proof.balls and not self.reference:
            try:
                _bound(self.function, floats_of(dict(keywords))).call(floats_of(arguments))
            except RaisedError as raised:
                return self._proof(arguments, keywords, raised.__cause__, demand)
        return proof

    def _check_keywords(self, checked: Target, arguments: Arguments) -> None:
        with suppress(ValueError):  # compiled
            try:
                inspect.signature(checked.function).bind_partial(*arguments, **self.keywords)
            except TypeError as error:
                if self.keywords:
                    called = f"{checked.name}({self.label(arguments)})"
                    raise InputError(f"{place(checked.home)}: {called} cannot be called: {error}.") from None

    def _proof(self, arguments: Arguments, keywords: Mapping[str, Any], values: Outcome, demand: Demand) -> Proof:
        findings = Findings(
            (self.reference or self.function).package,
            assumed=self.assumed,
            files=self.files,
            notes=self.notes,
            warnings=self.doubts,
        )
        if self.reference:
            return reference_of(_bound(self.reference, keywords), arguments, demand, findings)
        return prove(_bound(self.function, keywords), arguments, values, demand, findings)


class ShapeError(InputError):
    """The function and its reference return results of different shapes."""


def _bound(target: Target, keywords: Mapping[str, Any]) -> Target:
    return replace(target, function=partial(target.function, **keywords), module=None) if keywords else target
