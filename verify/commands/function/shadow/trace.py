"""The state of one run of the shadow code."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple, NoReturn, TypeAlias, TypeVar

T = TypeVar("T")
Site: TypeAlias = tuple[str, int]
"""A file and a line."""

HOOKS = "__truedigits__"
"""The global through which rewritten code reaches its hooks, and by which its frames are known."""
DRAWS = "draws a plot"
"""Why a top-level statement that can change no number is left out."""
BLAMED = "__truedigits_blamed__"
"""A global of the modules whose lines are named in reports: the user's, and those of the audited package."""


class Event(NamedTuple):
    site: Site
    text: str


class Stop(BaseException):
    """Ends a run. The reason is kept in the trace, so that a bare `except` cannot swallow it."""


class Declined(Stop):
    """Ends a run at a call that must not be made twice, whatever numbers it would give."""


@dataclass
class Trace:
    home: Site
    """Stands in for the line when none of the user's is running."""
    call_ufunc: Callable[..., Any]
    """What a number does when numpy hands it a ufunc."""
    faithful: bool
    """Whether branches go as the floats decide. Otherwise they go as the true values do."""
    rational_bits: int
    """The length at which a rational is traded for a ball."""
    budget: float = math.inf
    hooks: Any = None
    remembers: bool = False
    """Whether results keep their operands, for the blame."""
    operations: int = 0
    work: int = 0
    """What the special functions cost, in multiplications."""
    escape: Event | None = None
    """What could not be followed."""
    doubt: Event | None = None
    """The first decision for which the balls were too wide."""
    fork: Event | None = None
    """The first decision on which the floats and the true values differ."""
    raised: type[BaseException] | None = None
    """The exception that ended the run."""
    failed_step: Any = None
    """The traced result of the last operation that raised in floats only."""
    hashed: bool = False
    """Whether a rounded number was a key, which may be a fork that no comparison shows."""
    agreed: bool = False
    """Whether some ball rests on an estimate of its error, and not on a bound."""
    shared: dict[Any, Any] | None = None
    """If a dict, it keeps the ball of each operation by its operands. That costs time, and settles ties."""
    choices: list[Any] | None = None
    """If a list, it collects the outcome of each decision. Where they change, a function may have a corner."""
    sources: dict[str, Any] = field(default_factory=dict)
    """The `Source` of each file that is followed."""
    quoted: bool = False
    """Whether a rounded number went into the text of an exception, where a handler could read it."""

    def site(self, mark: str = BLAMED) -> Site:
        frame: FrameType | None = sys._getframe(1)
        while frame is not None:
            if mark in frame.f_globals:
                return frame.f_code.co_filename, frame.f_lineno
            frame = frame.f_back
        return self.home

    def is_message(self) -> bool:
        """Whether a rounded number may become text on the current line."""
        filename, line = self.site(HOOKS)
        raises = self.sources[filename].messages.get(line) if filename in self.sources else None
        self.quoted |= bool(raises)
        return raises is not None

    def event(self, text: str) -> Event:
        """Return what happens now, at the user's line, with the place in a library if that is where it happens."""
        frames, frame = [], sys._getframe(1)
        while frame.f_back is not None and BLAMED not in frame.f_globals:
            frames += [frame] if HOOKS in frame.f_globals else []
            frame = frame.f_back
        return Event(self.site(), text + (inside(frames[0], frames[0].f_lineno) if frames else ""))

    def forked(self, text: str) -> None:
        if self.fork is None and self.doubt is None:
            self.fork = self.event(text)

    def doubted(self, subject: str) -> None:
        self.doubt = self.doubt or self.event(f"{subject} is too close to call")
        if not self.faithful:
            raise Stop

    def decide(self, by_floats: T, by_truth: T | None, subject: str) -> T:
        """Return the outcome that this run follows. None stands for a truth that the balls leave open."""
        if by_truth is None:
            self.doubted(subject)
            return by_floats
        if self.choices is not None:
            self.choices.append(by_truth)
        if by_floats != by_truth:
            self.forked(f"{subject} gives {by_floats} in floats and {by_truth} in truth")
        return by_floats if self.faithful else by_truth

    @contextmanager
    def following(self, *, floats: bool) -> Iterator[None]:
        """Branch one way for a while, inside a routine of which only the floats or only the truth is wanted."""
        kept, doubt = (self.faithful, self.fork, self.hashed, self.failed_step), self.doubt
        self.faithful = floats
        try:
            yield
        finally:
            self.faithful, self.fork, self.hashed, self.failed_step = kept
            self.doubt = doubt if floats else self.doubt


CURRENT: ContextVar[Trace] = ContextVar("trace")


def inside(frame: FrameType, line: int) -> str:
    return f", inside `{frame.f_code.co_name}` at line {line} of {frame.f_globals.get('__name__')}"


def escape(text: str, site: Site | None = None, stop: type[Stop] = Stop) -> NoReturn:
    """End the run at something that cannot be followed."""
    trace = CURRENT.get()
    trace.escape = trace.escape or (Event(site, text) if site else trace.event(text))
    raise stop


def followed(function: Any) -> Any:
    """Return what this run calls in place of a function."""
    return CURRENT.get().hooks.callee(function)


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))
