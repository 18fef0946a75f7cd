"""The worker processes of one sweep on one machine.

Each is a fresh interpreter. Threads would share FLINT's precision, forking is unsafe beside BLAS threads, and
`multiprocessing` would import the user's script again. Each has one BLAS thread, so that the order of a sum does not
depend on the number of cores.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from threading import TIMEOUT_MAX, Lock, Timer

from .jobs import Outcome, crash

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ATTEMPTS = 2


class _Worker:
    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="truedigits-")
        self._ready = self.overdue = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
            start_new_session=True,  # Ctrl-C is for the sweep, which then ends its workers
        )

    def ask(self, job: bytes, timeout: float | None) -> Outcome | None:
        """Return None if the process has died, or was ended for being `overdue`. Its start-up is not timed."""
        assert self.process.stdin
        assert self.process.stdout
        self._ready = self._ready or bool(self.process.stdout.readline())
        with ExitStack() as stack, suppress(OSError, ValueError):
            if timeout is not None:
                alarm = Timer(min(timeout, TIMEOUT_MAX), self._give_up)
                alarm.start()
                stack.callback(alarm.cancel)
            self.process.stdin.write(job)
            self.process.stdin.flush()
            outcome: Outcome = json.loads(self.process.stdout.readline())
            return outcome
        return None

    def _give_up(self) -> None:
        self.overdue = True
        self.process.kill()

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # closes the pipes, and waits
            pass
        shutil.rmtree(self._folder, ignore_errors=True)


class Crew:
    """Starts a process for each thread that asks at the same time, and keeps it for the next cell."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._dismissed = False

    def audit(self, job: bytes, timeout: float | None) -> Outcome:
        """Return the outcome of a pickled job. If its process dies, the cell gets one more."""
        code = None
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._dismissed:
                    break
                while self._idle and self._idle[-1].process.poll() is not None:
                    self._idle.pop().end()
                try:
                    worker = self._idle.pop() if self._idle else _Worker()
                except OSError as error:
                    return crash(f"no process could be started for it: {error.strerror}.")
                self._busy.add(worker)
            outcome = worker.ask(job, timeout)
            with self._lock:
                self._busy.remove(worker)
                if outcome is not None and not (self._dismissed or worker.overdue):
                    self._idle.append(worker)
                    return outcome
            worker.end()
            if worker.overdue:
                return outcome or crash(f"it took longer than the timeout of {timeout:g} seconds. Raise that.")
            code = worker.process.returncode
        return crash(f"its process died twice, last with code {code}. It may need more memory: use fewer workers.")

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            for worker in self._busy:
                worker.process.kill()  # the thread that waits for it clears up
            while self._idle:
                self._idle.pop().end()
