"""Worker processes, for a long reference and for the cells of a sweep. `serving.py` describes the protocol.

Each is a fresh interpreter: forking is unsafe beside BLAS threads, and `multiprocessing` would import the user's script
again. Each has one BLAS thread, so that the order of a sum does not depend on the number of cores.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from threading import TIMEOUT_MAX, Lock, Timer
from typing import Any, Self

from truedigits.algorithms.limits import current_limits

from . import serving
from .progress import Progress, silent

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerError(Exception):
    """A job got no result. The message is a sentence about "it", the job."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        self._ready = self.overdue = False
        self.process = subprocess.Popen(
            [sys.executable or "", "-P", "-m", serving.__name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
            start_new_session=True,  # Ctrl-C is for the caller, which then ends its workers
        )

    def ask(self, request: bytes, timeout: float | None, progress: Progress) -> tuple[str, Any] | None:
        """Return the last message, or None if the process died or was ended as `overdue`. Start-up is not timed."""
        requests, replies = self.process.stdin, self.process.stdout
        assert requests
        assert replies
        with ExitStack() as stack, suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            self._ready = self._ready or any(line.strip() == serving.READY for line in replies)
            requests.write(request)
            requests.flush()
            while (message := pickle.load(replies))[0] not in ("done", "failed"):
                if message[0] == "progress":
                    progress(*message[1])
                elif timeout is not None:
                    alarm = Timer(min(timeout, TIMEOUT_MAX), self._give_up)
                    alarm.start()
                    stack.callback(alarm.cancel)
            return message[0], message[1]
        return None

    def _give_up(self) -> None:
        self.overdue = True
        self.process.kill()

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # closes the pipes, and waits
            pass


class Pool:
    """Starts a process for each thread that asks at the same time, and keeps it for the next job."""

    def __init__(self, attempts: int = 2) -> None:
        """A job whose process dies gets another, up to `attempts` in all."""
        self._attempts, self._lock = attempts, Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(
        self,
        job: bytes,
        *,
        limits: Mapping[str, str] | None = None,
        timeout: float | None = None,
        progress: Progress = silent,
    ) -> Any:
        """Return the result of a pickled function of a `Progress`, or raise `WorkerError`."""
        request, code = pickle.dumps((current_limits() if limits is None else limits, job)), None
        for _ in range(self._attempts):
            worker = self._take()
            reply = worker.ask(request, timeout, progress)
            self._put_back(worker, alive=reply is not None)
            if reply is not None:
                if reply[0] == "failed":
                    raise WorkerError(f"it stopped with {reply[1]}.")
                return reply[1]
            if worker.overdue:
                raise WorkerError(f"it took longer than the timeout of {timeout:g} seconds. Raise that.")
            code = worker.process.returncode
        times = "twice, last" if self._attempts == 2 else "every time, last"
        raise WorkerError(f"its process died {times} with code {code}. It may need more memory: use fewer workers.")

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise WorkerError("it was called off.")
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            try:
                worker = self._idle.pop() if self._idle else _Worker()
            except OSError as error:
                raise WorkerError(f"no process could be started for it: {error.strerror}.") from None
            self._busy.add(worker)
        return worker

    def _put_back(self, worker: _Worker, *, alive: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if alive and not (self._closed or worker.overdue):
                self._idle.append(worker)
                return
        worker.end()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()  # the thread that waits for it clears up
            while self._idle:
                self._idle.pop().end()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
