"""The one owner of FLINT's precision and series length, which are global to the process.

A thread owns both from its outermost `working_precision` or `exclusive` until it leaves that, and other threads wait.
FLINT holds the interpreter's lock while it computes, so taking turns costs them nothing.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from flint import ctx

P = ParamSpec("P")
R = TypeVar("R")


class _Ownership:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.thread: int | None = None

    def after_fork(self) -> None:
        """Only the thread that forked lives on, so no other may hold the lock."""
        if self.thread != threading.get_ident():
            self.lock, self.thread = threading.Lock(), None


_OWNERSHIP = _Ownership()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_OWNERSHIP.after_fork)


class _Settings:
    """Only the outermost takes the lock, so a time limit that strikes inside an inner one cannot leave it held."""

    def __init__(self, bits: int | None = None, terms: int | None = None) -> None:
        self._bits, self._terms = bits, terms

    def __enter__(self) -> None:
        self._outermost = _OWNERSHIP.thread != threading.get_ident()
        if self._outermost:
            _OWNERSHIP.lock.acquire()
            _OWNERSHIP.thread = threading.get_ident()
        self._kept = ctx.prec, ctx.cap
        try:
            ctx.prec, ctx.cap = self._bits or ctx.prec, self._terms or ctx.cap
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        ctx.prec, ctx.cap = self._kept
        if self._outermost:
            _OWNERSHIP.thread = None
            _OWNERSHIP.lock.release()


def working_precision(bits: int | None = None) -> _Settings:
    """Return a context in which balls have this many bits, or as many as now. It restores the caller's settings."""
    return _Settings(bits=bits)


def series_terms(terms: int) -> _Settings:
    """Return a context in which a power series has this many terms."""
    return _Settings(terms=terms)


@contextmanager
def two_threads() -> Iterator[None]:
    """Let FLINT share a long product between two cores. Its results are the same."""
    with _Settings():
        kept, ctx.threads = ctx.threads, max(2, ctx.threads)
        try:
            yield
        finally:
            ctx.threads = kept


def current_precision() -> int:
    """Return the bits of the innermost `working_precision`."""
    return int(ctx.prec)


def exclusive(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function own FLINT's state for the whole call. Every public function that computes with balls does."""

    @wraps(function)
    def owning(*arguments: P.args, **options: P.kwargs) -> R:
        with _Settings():
            return function(*arguments, **options)

    return owning
