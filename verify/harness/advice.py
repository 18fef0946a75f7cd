"""The cure for a failed run. Nothing is advised that has not been run and has not passed."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from truedigits.algorithms.arithmetic import Arithmetic, DecimalFloat, named_arithmetic
from truedigits.algorithms.arithmetic.base import LOG10_2
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Method
from truedigits.algorithms.text import counted

from .deadline import OutOfTime, within
from .progress import Progress
from .run import MethodError
from .trials import Score, Trials

_SECONDS_A_METHOD = 2.0
_SECONDS_FOR_PRECISION = 12.0
_SPARE_DIGITS = 3  # so that the first guess is likely to pass
_GUESSES = 6  # steps by extrapolation, after which the search halves


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The cure for a failed run. `text` says it in sentences."""

    method: str | None = None
    """Another method that passes in the same arithmetic."""
    method_digits: int | None = None
    arithmetic: str | None = None
    """The arithmetic in which the method under audit passes, while it fails with a bit or a digit less."""
    precision: int | None = None
    unfinished: tuple[str, ...] = ()
    """The methods that were stopped for time, and "precision" if that search was."""
    text: str


def advise(
    trials: Trials,
    method: Method[Any] | None,
    ar: Arithmetic[Any],
    cause: str | None,
    spent: float,
    progress: Progress,
    incurable: str | None = None,
) -> Advice:
    """Look for another method and, if one is named, for its least precision. `spent` is what the audit took.

    `incurable` says why no precision will do, if that is known.
    """
    if trials.reference.label == "unresolved":
        return Advice(text="No cure can be confirmed while the reference is unresolved.")
    other, digits, unfinished, tried = None, None, [], 0
    for candidate in REGISTRY.applicable(trials.problem):
        if (method and candidate.name == method.name) or trials.min_digits > ar.capacity:
            continue
        try:
            score = within(max(_SECONDS_A_METHOD, spent / 2), partial(trials.attempt, candidate, ar), progress)
        except OutOfTime:
            unfinished.append(candidate.name)
        except InputError:  # it does not run in this arithmetic
            continue
        else:
            tried += 1
            if score.passed:
                other, digits, unfinished = candidate.name, score.worst_digits, []
                break
    if other:
        held = "" if digits is None else f" with {counted(digits, 'digit')}"
        text = (
            f"{'Use method' if method else 'Or take the values from method'} `{other}`: it passes in {ar.name}{held}."
        )
    elif trials.min_digits > ar.capacity:
        text = f"No method can hold {counted(trials.min_digits, 'digit')} in {ar.name}."
    elif unfinished:
        slow = ", ".join(f"`{name}`" for name in unfinished)
        text = f"No quick method passes in {ar.name}; too slow to try here: {slow}."
    else:
        which = "other method" if method else "method"
        text = f"No {which} passes in {ar.name}." if tried else f"No {which} applies."
    search = _Search(trials, method, ar, cause) if method and not incurable else None
    sentences = [text, incurable] if incurable else [text]
    if search:
        try:
            within(max(_SECONDS_FOR_PRECISION, 2 * spent), search.run, progress)
        except (OutOfTime, InputError):
            unfinished.append("precision")
        sentences.append(search.sentence(alternative=bool(other), finished="precision" not in unfinished))
    precision = search.passes if search else None
    if other or precision:
        confirmed = "Runs confirmed both." if other and precision else "A run confirmed this."
        sentences.insert(2 if precision else 1, confirmed)
    return Advice(
        method=other,
        method_digits=digits,
        arithmetic=f"{search.family}:{precision}" if search and precision else None,
        precision=precision,
        unfinished=tuple(unfinished),
        text=" ".join(sentences),
    )


class _Search:
    """Closes in on a precision that passes from one that fails. The error falls in step with the roundoff."""

    def __init__(self, trials: Trials, method: Method[Any], ar: Arithmetic[Any], cause: str | None) -> None:
        self._trials, self._method, self._ar, self._cause = trials, method, ar, cause
        family = ar.family
        self.family = family if family in ("decimal", "mp", "ball") else "mp" if family == "exact" else "binary"
        self._per_digit = 1 / LOG10_2 if self.family == "binary" else 1.0
        self._start = ar.bits if self.family == "binary" else ar.capacity
        # With fewer than these, an arithmetic cannot be credited with the digits at all.
        self.fails = max(1 if self.family == "binary" else 0, math.ceil(trials.min_digits * self._per_digit) - 1)
        self.passes: int | None = None
        self._stalled = False

    def run(self, progress: Progress) -> None:
        trials = self._trials.sharpened(progress)
        if trials.reference.label == "unresolved":
            raise OutOfTime
        most = int(trials.reference.demand.max_dps * self._per_digit)
        size, guesses, errors = max(self._start, self.fails + 1), 0, []
        while self.passes is None or self.passes > self.fails + 1:
            try:
                score = trials.attempt(self._method, self._sized(size), progress)
            except MethodError:  # as when a user's assertion meets a value that has lost its digits
                score = Score(False, None, None, 0, math.nan, np.empty(0))
            if score.passed:
                self.passes = size
            else:
                self.fails = size
                errors.append(math.nan if score.broken else score.log_error)
            if self.passes is None:
                # An error that more digits leave as it was is the method's own, or one at a true zero.
                runs = 2 if self._cause == self._method.approximation else 3
                same = len(errors) >= runs and all(math.isclose(e, errors[-1], abs_tol=1e-3) for e in errors[-runs:])
                self._stalled = same and (self._method.approximation is not None or errors[-1] == math.inf)
                if self._stalled or size >= most:
                    return
            guesses += 1
            size = min(most, self._next(size, score, guesses))

    def _next(self, size: int, score: Score, guesses: int) -> int:
        wanting = score.log_error + self._trials.min_digits
        guess = size + math.ceil(wanting * self._per_digit) if math.isfinite(wanting) else None
        if self.passes is None:
            least = size + math.ceil(_SPARE_DIGITS * self._per_digit) if guesses < 3 else 2 * size
            return max(least, guess + math.ceil(self._per_digit) if guess else 2 * size)
        if guess is None or guesses > _GUESSES:
            return (self.fails + self.passes) // 2
        return min(max(guess, self.fails + 1), self.passes - 1)

    def _sized(self, size: int) -> Arithmetic[Any]:
        rounding = self._ar.rounding if isinstance(self._ar, DecimalFloat) else None
        return named_arithmetic(f"{self.family}:{size}", rounding=rounding, kernel=self._ar.kernel)

    def sentence(self, *, alternative: bool, finished: bool) -> str:
        name, family = f"`{self._method.name}`", self.family
        if self.passes is None:
            if self._stalled:
                return f"More precision does not help {name}: its error is the same in {family}:{self.fails}."
            if self.fails < self._start:
                return f"The search for a precision at which {name} passes was too long to finish."
            return f"{name} still fails in {family}:{self.fails}, where the search for a precision stopped."
        text = f"{'Or run' if alternative else 'Run'} {name} in {family}:{self.passes}"
        if not finished:
            return f"{text}; less may do, but the search was too long to finish."
        text += ", the least precision that bisection finds"
        for_range = self._cause in ("underflow", "overflow")
        return f"{text}; its exponents have the range that {self._ar.name} lacks." if for_range else f"{text}."
