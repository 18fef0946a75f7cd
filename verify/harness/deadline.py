"""A limit on the processor time of work that is optional. It works in any thread, and on any system."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from truedigits.algorithms.numbers.flint_state import working_precision

from .progress import Progress

T = TypeVar("T")

_TICK = 0.1  # seconds


class OutOfTime(BaseException):
    """No `Exception`, so that code which turns a user's errors into messages lets it through."""


def within(seconds: float, work: Callable[[Progress], T], progress: Progress) -> T:
    """Return the result of `work`, or raise `OutOfTime` once this thread has spent so long on it.

    A method may spend minutes on its constants without reporting progress, so a second thread watches the clock too.
    """
    watch, report = _Watch(seconds), sys.unraisablehook

    def advance(stage: str, fraction: float) -> None:
        if watch.is_late():
            raise OutOfTime
        progress(stage, fraction)

    def overlook(lost: "sys.UnraisableHookArgs") -> None:
        """Ignore a timeout that was raised in a finalizer, which cannot pass it on. The next tick raises it again."""
        if lost.exc_type is not OutOfTime:
            report(lost)

    with working_precision():  # restores the precision, wherever the work is cut off
        try:
            sys.unraisablehook = overlook
            threading.Thread(target=watch.run, daemon=True).start()
            return work(advance)
        finally:
            watch.active, sys.unraisablehook = False, report  # before any call, at which a strike could land
            with watch.striking:
                watch.ended.set()


class _Watch:
    def __init__(self, seconds: float) -> None:
        self._thread, self._clock = threading.get_ident(), _processor_clock()
        self._deadline = self._clock() + seconds
        self.active, self.striking, self.ended = True, threading.Lock(), threading.Event()

    def is_late(self) -> bool:
        late = self._clock() > self._deadline
        if late:
            self._deadline = self._clock() + _TICK  # time to unwind
        return late

    def run(self) -> None:
        while self.active and not self.ended.wait(_TICK):
            with self.striking:
                if self.active and self.is_late():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._thread), ctypes.py_object(OutOfTime)
                    )


def _processor_clock() -> Callable[[], float]:
    """Return a clock of this thread's work that another thread can read, or else that of the whole process."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time
