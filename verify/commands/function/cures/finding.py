"""The search for a cure, through sequences of rewrites. Each is tried by running it."""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from truedigits.algorithms.errors import InputError

from ....harness.progress import Progress
from ..auditor import Auditor
from ..calls import Call
from ..preconditions import Precondition
from .formulas import Edit, Formula, Style, unused
from .judging import NO_NUMBER, Case, cases
from .sampling import calls_around
from .terms import Term
from .trials import Program, Unfit
from .versions import Version

_TRIALS, _SERIES_TRIALS, _POLISHING_TRIALS = 700, 200, 250  # runs where the original is poor
_CHECKS_A_STEP = 6  # runs at every point
_STEPS = 5  # rewrites in a row
_PROBES = 10
_GAIN = 2  # digits
_NEARLY_ALL = 1.5  # digits short of the arithmetic's, at which the search is content
_SHORT = 20  # the cost at which it looks for no shorter cure
_NODES_A_DIGIT = 20  # how much longer a formula may grow for one more digit


@dataclass(frozen=True)
class Finding:
    edits: list[Edit]
    methods: tuple[str, ...]
    before: list[float]
    after: list[float]
    """The digits at each audited point."""
    others: int
    """How many further calls it was tried at."""


class _Tried(NamedTuple):
    digits: int
    """Where the original is poor."""
    hope: int
    """The same if a guard kept the original wherever that is better."""
    cost: int
    version: Version

    @property
    def promise(self) -> float:
        return self.hope - self.cost / _NODES_A_DIGIT


class _WrongStyle(Exception):
    """The text does not suit the types of its operands. The argument is a style that may."""


class Finder:
    def __init__(self, auditor: Auditor, program: Program, calls: list[Call], wanted: int, allowed: Precondition):
        """A call that holds fewer than `wanted` digits is poor."""
        self._auditor, self._program, self._wanted, self._allowed = auditor, program, wanted, allowed
        self._audited = list(cases(calls))
        poor = [case for case in self._audited if min(case.before) < wanted]
        self._probes = [case.thinned() for case in poor[:: math.ceil(len(poor) / _PROBES) or 1]]
        self._baseline = round(_score([case.before for case in self._probes])) if poor else 0
        self._raises = any(case.call.raised for case in poor)
        self._others: list[Case] | None = None
        self._style = Style()
        self._seen: set[tuple[Term, ...]] = set()
        self._best: tuple[float, _Tried] | None = None
        self.found: Finding | None = None
        """The best cure so far."""

    def find(self, formulas: list[Formula], progress: Progress) -> None:
        """Search among the rewrites that are exact, and then, as the last resort, among series."""
        start = Version.of(formulas)
        self._seen.add(start.terms)
        for versions, trials in ((start.rewritten(), _TRIALS), (start.expanded(), _SERIES_TRIALS)):
            if self._probes and not self._is_content():
                self._search(versions, len(self._seen) + trials, progress)

    def _search(self, versions: Iterable[Version], last_trial: int, progress: Progress) -> None:
        """Go on in turn from the version that holds most digits, and from the one with the fewest rewrites."""
        waiting: list[_Tried] = []
        orders = [lambda tried: -tried.promise, lambda tried: (tried.version.steps, -tried.promise)]
        while True:
            progress("cures", min(1, len(self._seen) / (_TRIALS + _SERIES_TRIALS)))
            waiting += [tried for tried in self._step(versions) if tried.version.steps < _STEPS]
            if self._best and self._is_content():
                last_trial = min(last_trial, len(self._seen) + _POLISHING_TRIALS * (self._best[1].cost > _SHORT))
            if not waiting or len(self._seen) >= last_trial:
                return
            orders.reverse()
            chosen = min(waiting, key=orders[1])
            waiting = [tried for tried in waiting if tried is not chosen]
            versions = chosen.version.rewritten()

    def _is_content(self) -> bool:
        return self._best is not None and self._best[1].digits >= self._probes[0].capacity - _NEARLY_ALL

    def _step(self, versions: Iterable[Version]) -> list[_Tried]:
        """Try versions where the original is poor, check the best everywhere, and return those to go on from."""
        found = self._tried(versions)
        for tried in self._promising(found, _CHECKS_A_STEP):
            if not self._is_harmless(tried):
                guarded = self._promising(self._tried(tried.version.guarded()), len(self._seen))
                found += filter(None, [next((other for other in guarded if self._is_harmless(other)), None)])
        return found

    def _promising(self, found: list[_Tried], most: int) -> Iterable[_Tried]:
        for tried in heapq.nlargest(most, found, key=lambda tried: tried.promise):
            if tried.hope > self._baseline and (not self._best or tried.promise > self._best[1].promise - 0.25):
                yield tried

    def _tried(self, versions: Iterable[Version]) -> list[_Tried]:
        """Run those that are new, and can be run."""
        found = []
        for version in versions:
            while version.terms not in self._seen:
                try:
                    with self._program.edited(self._edits(version)):
                        held = [self._digits(case) for case in self._probes]
                    better = [list(map(max, new, case.before)) for new, case in zip(held, self._probes, strict=True)]
                    digits = round(_score(held))
                    hope = round(_score(better))
                    found.append(_Tried(digits, hope if hope > self._baseline else digits, version.cost, version))
                except _WrongStyle as wrong:
                    (self._style,) = wrong.args
                    continue
                except Unfit:
                    pass
                self._seen.add(version.terms)
        return found

    def _edits(self, version: Version) -> list[Edit]:
        edits = [formula.edit(term, self._style) for formula, term in version.changed]
        for formula, _ in version.changed if self._raises else ():
            edits += unused(formula, edits)
        return edits

    def _digits(self, case: Case) -> list[float]:
        try:
            return case.after(self._auditor)
        except InputError as error:
            style, cause = self._style, error.__cause__
            if style.masks and isinstance(cause, AttributeError) and "'mask'" in str(cause):
                raise _WrongStyle(style._replace(masks=False)) from None
            if not style.arrays and any(word in str(cause) for word in ("array", "Series", "series", "DataFrame")):
                raise _WrongStyle(style._replace(arrays=True)) from None
            return [NO_NUMBER] * len(case.truths)

    def _is_harmless(self, tried: _Tried) -> bool:
        """Run a version at every point, and keep it if no point is worse and it is the best cure so far."""
        every, edits = [*self._audited, *self._sample()], self._edits(tried.version)
        held: dict[int, list[float]] = {}
        try:
            with self._program.edited(edits):
                for case in sorted(every, key=lambda case: case.unlucky is None):  # first those that sank others
                    held[id(case)] = digits = self._digits(case)
                    if case.unlucky and case.is_worse(digits, case.unlucky):
                        return False
        except _WrongStyle:
            return False
        after = [held[id(case)] for case in every]
        suspects = (pair for pair in zip(every, after, strict=True) if pair[0].is_worse(pair[1], pair[0].before))
        if any(case.is_worse(digits, case.unlucky or case.find_luck(self._auditor)) for case, digits in suspects):
            return False
        found = Finding(
            edits,
            methods=tuple(rewrite.method for _, rewrite in tried.version.made),
            before=[digits for case in self._audited for digits in case.before],
            after=[digits for case in self._audited for digits in held[id(case)]],
            others=len(every) - len(self._audited),
        )
        worth = tried.digits - tried.cost / _NODES_A_DIGIT + _score(after) / 4
        if self._gains(found) and (not self._best or worth > self._best[0]):
            self.found, self._best = found, (worth, tried._replace(hope=tried.digits))
        return True

    def _gains(self, found: Finding) -> bool:
        """Whether the worst point gains, or half of the poor ones do."""
        gains = [new - max(old, 0) for old, new in zip(found.before, found.after, strict=True) if old < self._wanted]
        worst = min(found.after) - max(0, min(found.before))
        return worst >= _GAIN or 2 * sum(gain >= _GAIN for gain in gains) >= len(gains)

    def _sample(self) -> list[Case]:
        """Return the original's calls away from the failure."""
        if self._others is None:
            failures = [case.call.arguments for case in self._probes]
            self._others = list(cases(calls_around(failures, self._auditor, self._allowed)))
        return self._others


def _score(digits: list[list[float]]) -> float:
    """Return the mean over calls of their digits, in which the worst element counts for half."""
    return fmean(min(15.0, (min(held) + fmean(held)) / 2) for held in digits)
