"""The lines at which a run leaves its arithmetic for floats."""

import linecache
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from truedigits.algorithms.errors import InputError

from ..shadow.trace import Site
from ..targets import shortened
from .evaluation import Evaluation

_MOST_LINES = 100_000  # that are followed in the search for a float's origin
_ENDS = 16  # entries that are looked at, at each end of a sequence
_SHOWN = 3


@dataclass(frozen=True)
class Leak:
    file: str
    line: int
    source: str
    detail: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line} {self.detail}" + (f" (`{self.source}`)" if self.source else "")


def leaks_of(run: Evaluation, call: Callable[[Evaluation], object]) -> list[Leak]:
    """Return the leaks of a finished run. `call` repeats it, to find where a float was made."""
    if not run.leaky:
        return []
    details = dict.fromkeys(run.escapes, "turns a number into a float")
    entries = [(site, value) for site, values in run.entries.items() for value in values]
    search = _Origins(Evaluation(run.code, run.ar, run.decisions), {value for _, value in entries})
    origins = search.found(call) if entries else {}
    for site, value in entries:
        if value in origins:
            details.setdefault(origins[value], f"makes the float {value!r}")
        elif site != run.code.home or not details:
            details.setdefault(site, f"{'brings in' if site == run.code.home else 'uses'} the float {value!r}")
    return [
        Leak(shortened(file), line, linecache.getline(file, line).strip(), detail)
        for (file, line), detail in sorted(details.items())
    ]


def described(leaks: list[Leak]) -> str:
    more = f"; and {len(leaks) - _SHOWN} more lines" if len(leaks) > _SHOWN else ""
    return (
        f"{'; '.join(map(str, leaks[:_SHOWN]))}{more}. That work is done in float64, whatever the arithmetic. Use "
        '`ar.exp` and its kin for `math`, `ar.number("0.1")` for a literal, `ar.number(j) / x` for a quotient of ints, '
        "and `ar.zeros` for an array."
    )


class _Done(BaseException):
    """Ends the search. It is no `Exception`, so that the user's handlers let it through."""


class _Origins:
    """Follows a run line by line, for the one after which a float is first in a variable."""

    def __init__(self, run: Evaluation, wanted: set[float]) -> None:
        self._run, self._wanted = run, wanted
        self._found: dict[float, Site] = {}
        self._last: Site | None = None
        self._lines = 0

    def found(self, call: Callable[[Evaluation], object]) -> dict[float, Site]:
        tracer = sys.gettrace()
        with suppress(_Done, InputError):
            try:
                sys.settrace(
                    lambda frame, *_: self._step if self._run.code.is_theirs(frame.f_code.co_filename) else None
                )
                call(self._run)
            finally:
                sys.settrace(tracer)
        return self._found

    def _step(self, frame: FrameType, event: str, argument: Any) -> Any:
        self._wanted.difference_update(*self._run.entries.values())  # used without ever being stored
        for held in [*frame.f_locals.values(), argument] if self._last else ():
            for value in self._wanted.intersection(_floats(held)):
                self._found[value] = self._last or self._run.code.home
                self._wanted.remove(value)
        self._lines += 1
        if not self._wanted or self._lines > _MOST_LINES:
            raise _Done
        running = frame.f_back if event == "return" else frame
        if running is not None and self._run.code.is_theirs(running.f_code.co_filename):
            self._last = running.f_code.co_filename, running.f_lineno
        return self._step


def _floats(held: Any) -> list[float]:
    if isinstance(held, np.ndarray):
        held = held.ravel()
    elif isinstance(held, dict):
        held = list(held.values()) if len(held) <= 2 * _ENDS else []
    entries = [*held[:_ENDS], *held[-_ENDS:]] if isinstance(held, list | tuple | np.ndarray) else [held]
    return [float(entry) for entry in entries if isinstance(entry, float | np.floating)]
