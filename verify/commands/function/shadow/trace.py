"""The state of one run of the shadow code."""

import math
import sys
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple, NoReturn, TypeAlias, TypeVar

T = TypeVar("T")
Site: TypeAlias = tuple[str, int]
"""A file and a line."""

HOOKS = "__truedigits__"
"""The global through which rewritten code reaches its hooks, and by which its frames are known."""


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
    messages: dict[Site, bool] = field(default_factory=dict)
    """The lines that only print, log or raise, and whether they raise."""
    quoted: bool = False
    """Whether a rounded number went into the text of an exception, where a handler could read it."""

    def site(self) -> Site:
        frame: FrameType | None = sys._getframe(2)
        while frame is not None:
            if HOOKS in frame.f_globals:
                return frame.f_code.co_filename, frame.f_lineno
            frame = frame.f_back
        return self.home

    def is_message(self) -> bool:
        """Whether a rounded number may become text on the current line."""
        raises = self.messages.get(self.site())
        self.quoted |= bool(raises)
        return raises is not None

    def forked(self, text: str) -> None:
        if self.fork is None and self.doubt is None:
            self.fork = Event(self.site(), text)

    def decide(self, by_floats: T, by_truth: T | None, subject: str) -> T:
        """Return the outcome that this run follows. None stands for a truth that the balls leave open."""
        if by_truth is None:
            self.doubt = self.doubt or Event(self.site(), f"{subject} is too close to call")
            if not self.faithful:
                raise Stop
            return by_floats
        if by_floats != by_truth:
            self.forked(f"{subject} gives {by_floats} in floats and {by_truth} in truth")
        return by_floats if self.faithful else by_truth


CURRENT: ContextVar[Trace] = ContextVar("trace")


def escape(text: str, site: Site | None = None, stop: type[Stop] = Stop) -> NoReturn:
    """End the run at something that cannot be followed."""
    trace = CURRENT.get()
    trace.escape = trace.escape or Event(site or trace.site(), text)
    raise stop


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))
