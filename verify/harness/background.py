"""The reference in a process of its own, while this one does the run under audit."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial

from truedigits.algorithms.interfaces import Problem

from .progress import Progress
from .reference import Demand, Reference, certify
from .workers import Pool, WorkerError, cores

_LONG_JOB = 300_000  # multiplications, about a second's worth
_TICK_SECONDS = 0.2


def is_long(problem: Problem) -> bool:
    return cores() > 1 and len(problem.points) * (min(problem.terms_per_point, 32) + 4) > _LONG_JOB


@contextmanager
def certifying(
    problem: Problem, demand: Demand, progress: Progress, *, apart: bool
) -> Iterator[Callable[[], tuple[Reference, int]]]:
    """Yield a function that returns the reference, and the number of processes that were at work.

    If the second process fails, for whatever reason, that function does the work itself.
    """
    job = None
    if apart:
        with suppress(
            pickle.PicklingError, AttributeError, TypeError, RecursionError
        ):  # a user's own function or class
            job = pickle.dumps(partial(certify, problem, demand))
    if job is None:
        reference = certify(problem, demand, progress)  # first, so that the run can round the constants it leaves
        yield lambda: (reference, 1)
        return
    latest = [("reference", 0.0)]
    with ThreadPoolExecutor(1) as thread, Pool(attempts=1) as pool:
        future = thread.submit(pool.run, job, progress=lambda *report: latest.append(report))

        def result() -> tuple[Reference, int]:
            while not wait([future], _TICK_SECONDS).done:
                progress(*latest[-1])
            try:
                return future.result(), 2
            except WorkerError:
                return certify(problem, demand, progress), 1

        yield result
