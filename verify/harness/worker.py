"""The mpmath run, in a process of its own when it is long.

The process is a fresh interpreter: forking is unsafe beside BLAS threads, and `multiprocessing` would import the
user's script again. Values travel as mantissa and exponent, since pickling an mpf rounds it.
"""

import os
import pickle
import subprocess
import sys
from tempfile import TemporaryFile
from types import TracebackType
from typing import Self

from flint import arb

from ...algorithms.arithmetic import Multiprecision, Observer
from ...algorithms.methods import reference_method
from ...algorithms.problem import Problem

_LONG_JOB = 300_000  # multiplications in mpmath, about a second's worth


def mpmath_values(problem: Problem, dps: int, observer: Observer | None = None) -> list[arb]:
    """Run the reference method in mpmath, and return its values as exact balls."""
    ar = Multiprecision(dps)
    return [ar.to_ball(value) for value in reference_method(problem).run(problem, ar.using(observer=observer))]


def is_long(problem: Problem) -> bool:
    return (os.cpu_count() or 1) > 1 and len(problem.points) * (min(problem.terms_per_point, 32) + 4) > _LONG_JOB


class MpmathRun:
    """Starts at once if `detached`. Without a second process, for whatever reason, `values` does the work itself."""

    def __init__(self, problem: Problem, dps: int, *, detached: bool) -> None:
        self._problem, self._dps = problem, dps
        self._process: subprocess.Popen[bytes] | None = None
        self.processes = 1
        if detached and sys.executable:
            try:
                with TemporaryFile() as job:
                    pickle.dump((problem, dps), job)
                    job.seek(0)
                    command = [sys.executable, "-P", "-m", __name__]
                    self._process = subprocess.Popen(
                        command, stdin=job, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
                    )
            except (OSError, pickle.PicklingError, RecursionError):
                pass

    def values(self, observer: Observer) -> list[arb]:
        if self._process:
            reply, _ = self._process.communicate()
            if self._process.returncode == 0:
                self.processes = 2
                return [arb(pair) for pair in pickle.loads(reply)]
        return mpmath_values(self._problem, self._dps, observer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if self._process and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()


if __name__ == "__main__":
    balls = mpmath_values(*pickle.load(sys.stdin.buffer))
    pickle.dump([tuple(map(int, ball.man_exp())) for ball in balls], sys.stdout.buffer)
