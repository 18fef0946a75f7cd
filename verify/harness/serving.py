"""A worker's side of the one protocol. It imports no numerical library until a job needs one.

The worker writes `READY` on a line, so that whatever the interpreter printed as it started can be passed over. Then it
reads pickled requests, each with the size limits and a pickled function of a `Progress`. It answers each with pickled
messages: "started", any number of "progress", and "done" or "failed".

Only the main thread reads the requests. On Windows, loading a library hangs while another thread waits on that pipe.
"""

import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from truedigits.algorithms.limits import adopt_limits

READY = b"truedigits worker ready"

_IDLE_SECONDS = 300
_TICK_SECONDS = 0.2


class _Server:
    def __init__(self) -> None:
        self._requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in 0, 1:  # so that no library can take a request, or pass a message off as a reply
            os.dup2(nowhere, stream)
        self.idle_since: float | None = time.monotonic()
        self._reported = 0.0

    def serve(self) -> None:
        self._replies.write(b"\n" + READY + b"\n")
        self._replies.flush()
        while True:
            limits, job = pickle.load(self._requests)
            self.idle_since = None
            adopt_limits(limits)
            try:
                work = pickle.loads(job)
                self._send("started", None)
                self._send("done", work(self._report))
            except Exception as error:
                self._send("failed", repr(error))
            self.idle_since = time.monotonic()

    def _report(self, stage: str, fraction: float) -> None:
        if time.monotonic() > self._reported + _TICK_SECONDS:
            self._reported = time.monotonic()
            self._send("progress", (stage, fraction))

    def _send(self, kind: str, content: object) -> None:
        self._replies.write(pickle.dumps((kind, content)))
        self._replies.flush()


def _has_ended(parent: int) -> Callable[[], bool]:
    """Return a test of whether the process that started this one is gone."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        return lambda: _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_OBJECT_0
    first = os.getppid()  # not `parent`, if the interpreter was started through a wrapper
    return lambda: os.getppid() != first


def _watch(server: _Server, orphaned: Callable[[], bool]) -> NoReturn:
    """End the process, even in the middle of a job, once nobody is waiting for it."""
    while not orphaned() and time.monotonic() - (server.idle_since or math.inf) < _IDLE_SECONDS:
        time.sleep(_TICK_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    _server = _Server()
    threading.Thread(target=_watch, args=(_server, _has_ended(int(sys.argv[1]))), daemon=True).start()
    with suppress(EOFError, OSError):
        _server.serve()
    os._exit(0)
