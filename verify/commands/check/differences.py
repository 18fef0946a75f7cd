"""The usual differences of model between two systems. One is named only if a run under it matches the table."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from truedigits.algorithms.arithmetic import Floats, Hardware
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.distributions.severities.rules import RULES
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.literals import rational, spelled

from ...harness.deadline import OutOfTime, within
from ...harness.progress import Progress, Reporter
from ...inputs.models import Model, build_model
from ...inputs.numbers import number
from .evidence import Diagnosis, Evidence
from .totals import distribution_of

_SECONDS = 10
_HEAD = 8
_FLOAT_NOISE = 1e-13  # of the largest value, which a severity from differences costs either system
_MOST_HALVINGS = 10
_ACTUAR_TOLERANCE, _ACTUAR_STEPS = 1e-6, 500
_NUDGE, _MOST_ROUNDING = fmpq(1, 10**7), 1e-3
_SAME = "A run that does the same matches."
_SIZES = ("lambda", "mean", "mu", "alpha", "size", "r", "n", "m")
_CUTS = {
    "beyond": "cuts the severity off",
    "normalize": "cuts the severity off and scales it to sum to 1",
    "last": "cuts the severity off and puts the rest on its last point",
}


class _Change(NamedTuple):
    table: str
    keys: Mapping[str, Any]
    meaning: str


def other_model(model: Model, evidence: Evidence) -> Diagnosis | None:
    claims = next((name for name in ("severity", "events", "individual") if name in model.data), None)
    if (
        claims is None
        or evidence.problem.points.start != 0
        or not (np.abs(evidence.found.values.over(0.0)) < 1e100).all()
    ):
        return None
    with suppress(OutOfTime), np.errstate(all="ignore"):
        search = partial(_Search, model, claims, evidence)
        return within(_SECONDS, lambda progress: next(search(progress).matches(), None), evidence.progress)
    return None


class _Search:
    def __init__(self, model: Model, claims: str, evidence: Evidence, progress: Progress) -> None:
        self._model, self._claims, self._evidence, self._found = model, claims, evidence, evidence.found
        self._ar = Hardware(np.float64).using(observer=Reporter(progress, "other models"))
        self._last, self._values = int(self._found.x[-1]), self._found.values.over(0.0)
        share = 10.0 ** -min(max(evidence.min_digits, 3), 9)
        self._slack = 10**self._found.allowance * (1 + 1e-9) + share * np.abs(self._values)
        self._slack += _FLOAT_NOISE * min(np.abs(self._values).max(), 1.0)

    def matches(self) -> Iterator[Diagnosis]:
        errors = np.abs(self._found.errors.over(0.0))
        if (errors > self._slack).sum() < min(2, len(errors)):  # too little for a match to mean anything
            return
        alike: list[tuple[_Change, ...]] = [
            (change,) for change in self._changes() if self._starts_alike((change,), 0.2)
        ]
        for changes in alike:
            yield from self._tried(changes)
        if self._claims == "severity" and "to" not in self._model.data["severity"]:
            unchanged: list[tuple[_Change, ...]] = [()] if self._starts_alike((), 0.9) else []
            for changes in sorted([*unchanged, *alike], key=self._head_misfit):
                yield from self._cut(changes)
        yield from self._convolved()
        yield from self._rounded_inputs()

    def _changes(self) -> Iterator[_Change]:
        data = self._model.data
        if self._evidence.problem.discretized:
            for rule in RULES:
                if rule != data[self._claims].get("discretize"):
                    yield _Change(self._claims, {"discretize": rule}, "discretises the severity by another rule")
        for table in ("count", "severity"):
            for key, value in data.get(table, {}).items():
                with suppress(InputError):
                    yield from _conventions(table, key, value)

    def _run(self, changes: tuple[_Change, ...], upto: int) -> Floats | None:
        data = dict(self._model.data)
        for change in changes:
            data[change.table] = {**data[change.table], **change.keys}
        try:
            problem = build_model(data, self._model.path, upto=upto).problem
            values = np.array(REGISTRY.solve_by_default(problem, self._ar), dtype=float)
        except InputError:  # there is no such model
            return None
        return values if len(values) > upto and problem.money == self._evidence.problem.money else None

    def _fits(self, values: Floats | None) -> bool:
        return values is not None and bool((np.abs(values[self._found.x] - self._values) <= self._slack).all())

    def _head_misfit(self, changes: tuple[_Change, ...]) -> float:
        """Return the largest relative gap in the first few values, which a short run tells."""
        head = self._found.x < _HEAD
        if (values := self._run(changes, min(_HEAD, self._last))) is None:
            return np.inf
        own, given = values[self._found.x[head]], self._values[head]
        gaps = np.maximum(np.abs(own - given) - self._slack[head], 0) / np.maximum(np.maximum(own, given), 1e-300)
        return float(gaps.max(initial=0.0))

    def _starts_alike(self, changes: tuple[_Change, ...], share: float) -> bool:
        return self._head_misfit(changes) < share

    def _tried(self, changes: tuple[_Change, ...]) -> Iterator[Diagnosis]:
        if self._starts_alike(changes, 1e-3) and self._fits(self._run(changes, self._last)):
            tables: dict[str, list[str]] = {}
            for change in changes:
                tables.setdefault(change.table, []).extend(_line(*pair) for pair in change.keys.items())
            meaning = "; and it ".join(change.meaning for change in changes)
            lines = " and ".join(line for own in tables.values() for line in own)
            placed = ", and ".join(f"{' and '.join(own)} under [{table}]" for table, own in tables.items())
            text = (
                f"Another model, and no numerical fault: that system {meaning}. A run with {lines} matches its values."
            )
            yield Diagnosis("model", text, f"If that is the model you mean, put {placed}.")

    def _cut(self, changes: tuple[_Change, ...]) -> Iterator[Diagnosis]:
        """The cdf at a point moves one way as the cut does, so halving finds the only cut that could match."""
        step, whole = self._evidence.problem.money, self._run(changes, self._last)
        if step is None or whole is None:
            return
        step = number(self._model.data["severity"].get("step", step))
        summed = np.cumsum if self._evidence.quantity == "pmf" else np.asarray
        given, x = summed(self._values), self._found.x
        noise = np.sqrt(summed(self._slack**2)) if summed is np.cumsum else self._slack
        row = int(np.argmax(np.abs(summed(whole[x]) - given) / noise))
        sign = np.sign(summed(whole[x])[row] - given[row])
        for remainder, meaning in _CUTS.items():

            def cut(points: int, remainder: str = remainder, meaning: str = meaning) -> tuple[_Change, ...]:
                keys = {"to": points * step, **({} if remainder == "beyond" else {"remainder": remainder})}
                return (*changes, _Change("severity", keys, meaning))

            @cache
            def is_too_far(points: int) -> bool:
                values = self._run(cut(points), int(x[row]))
                return values is not None and np.sign(summed(values[x[: row + 1]])[row] - given[row]) == sign

            if is_too_far(2) and is_too_far(1):  # cutting moves the values the other way
                continue
            end = 4
            while not is_too_far(end) and end < 64 * (self._last + 1):
                end *= 4
            first = bisect_left(range(end), True, lo=end // 4, key=is_too_far)
            for points in filter(None, (first - 1, first, first - 2, first + 1) if first > 1 else (1, 2)):
                yield from self._tried(cut(points))

    def _rounded_inputs(self) -> Iterator[Diagnosis]:
        """A parameter that differs only in its later digits moves the values along their derivative."""
        if not self._starts_alike((), 0.1) or (base := self._run((), self._last)) is None:
            return
        for table in ("count", "severity"):
            for key, written in self._model.data.get(table, {}).items():
                with suppress(InputError):
                    moved = self._run((_Change(table, {key: number(written) * (1 + _NUDGE)}, ""),), self._last)
                    if moved is None or not (slope := (moved - base)[self._found.x] / self._slack).any():
                        continue
                    share = (
                        float(_NUDGE) * (slope @ ((self._values - base[self._found.x]) / self._slack)) / (slope @ slope)
                    )
                    if not abs(share) < _MOST_ROUNDING:
                        continue
                    for digits in range(2, 10):
                        value = rational(f"{float(number(written)) * (1 + share):.{digits}g}")
                        near = abs(float(value / number(written) - 1) - share) < abs(share) / 20
                        if near and self._fits(self._run((_Change(table, {key: value}, ""),), self._last)):
                            text = f"Rounded inputs. A run with {_line(key, value)} under [{table}] matches the values."
                            yield Diagnosis("accumulation", text, "Give both systems the same inputs to every digit.")

    def _convolved(self) -> Iterator[Diagnosis]:
        """actuar's `convolve = n` squares its result n times, after a recursion that ends early.

        The user must first divide the count into as many parts, and may have forgotten to.
        """
        problem = distribution_of(self._evidence.problem)
        if not isinstance(problem, Compound):
            return
        count, whole = self._model.data.get("count", {}), self._starts_alike((), 1e-3)
        key = next((key for key in _SIZES if key in count), None)
        for n in range(1, min(_MOST_HALVINGS + 1, self._last.bit_length())):
            summed = f"As with actuar's `convolve = {n}`, the total is the sum of {2**n} parts"
            divided = problem.count.divided(2**n) if whole else None
            if divided and (end := self._end_of_parts(replace(problem, count=divided), n)):
                text = f"{summed} that each end at x = {end}, so it lacks some of its tail. {_SAME}"
                yield Diagnosis("truncation", text, "Lower `tol` in that system, and raise `maxit`.")
            size = key and number(count[key]) * 2**n
            if (
                key
                and size
                and self._starts_alike((_Change("count", {key: size}, ""),), 1e-3)
                and self._end_of_parts(problem, n)
            ):
                text = (
                    f"Another model: the count is {2**n} times as large. {summed}, each with the whole count. {_SAME}"
                )
                cure = f"Divide the count by {2**n} in that system, or put {_line(key, size)} under [count]."
                yield Diagnosis("model", text, cure)

    def _end_of_parts(self, part: Compound, n: int) -> int | None:
        """Return where the part must end for its 2 ** n copies to sum to the table, if there is such a point."""
        pmf = np.array(REGISTRY.solve_by_default(part.until(self._last), self._ar), dtype=float)
        reached = np.searchsorted(np.cumsum(pmf), [(1 - _ACTUAR_TOLERANCE) ** 0.5**n, 1 - _ACTUAR_TOLERANCE])
        for end in dict.fromkeys((self._last // 2**n, *reached.tolist(), _ACTUAR_STEPS, self._last)):
            values = pmf[: end + 1]
            for _ in range(n):
                values = np.convolve(values, values)[: self._last + 1]
            values = np.pad(values, (0, self._last + 1 - len(values)))
            forms = {"pmf": values, "cdf": values.cumsum(), "survival": 1 - values.cumsum()}
            if self._fits(forms[self._evidence.quantity or "pmf"]):
                return int(end)
        return None


def _line(key: str, value: str | fmpq) -> str:
    text = value if isinstance(value, str) else spelled(value)
    return f'`{key} = "{text}"`' if isinstance(value, str) or "/" in text else f"`{key} = {text}`"


def _conventions(table: str, key: str, value: object) -> Iterator[_Change]:
    if key in ("p", "prob", "q") and 2 * number(value) != 1:
        yield _Change(table, {key: 1 - number(value)}, f"takes {key} for the chance of the other outcome")
    if key in ("scale", "rate", "beta", "theta") and number(value) not in (0, 1):
        yield _Change(table, {key: 1 / number(value)}, "takes a scale for a rate, or a rate for a scale")
