"""A limit on the processor time of work that is optional."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .harness.progress import Progress

_TICK = 0.1  # seconds


class OutOfTime(BaseException):
    """No `Exception`, so that code which turns a user's errors into messages lets it through."""


@contextmanager
def limited(progress: Progress, seconds: float) -> Iterator[Progress]:
    """Yield a report of progress that raises `OutOfTime` once this thread has worked for so long.

    A method may spend minutes on its constants without a report, so a timer looks in too, where one is to be had.
    """
    deadline = time.thread_time() + seconds

    def look(*_: object) -> None:
        nonlocal deadline
        if time.thread_time() > deadline:
            deadline += _TICK  # time to unwind
            raise OutOfTime

    def advance(stage: str, fraction: float) -> None:
        look()
        progress(stage, fraction)

    timed = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if not timed or signal.getsignal(signal.SIGVTALRM) != signal.SIG_DFL:
        yield advance
        return
    report = sys.unraisablehook

    def overlook(lost: "sys.UnraisableHookArgs") -> None:
        """The timer may strike in a finalizer, from which nothing can be raised. It strikes again at the next tick."""
        if lost.exc_type is not OutOfTime:
            report(lost)

    sys.unraisablehook = overlook
    signal.signal(signal.SIGVTALRM, look)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
        yield advance
    finally:
        deadline = float("inf")
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
        sys.unraisablehook = report
