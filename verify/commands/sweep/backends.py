"""Where cells are audited: in this process, in local workers, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from ...harness.workers import Pool
from .jobs import Job, Outcome, in_pool

_TICK_SECONDS = 0.5


class Backend(NamedTuple):
    submit: Callable[[Job], Future[Outcome]]
    width: Callable[[], int]
    """How many cells to keep under way. It is asked at every tick."""
    result: Callable[[Future[Outcome]], Outcome] = Future.result

    def outcomes(self, jobs: Iterator[tuple[int, Job]]) -> Iterator[list[tuple[int, Outcome]]]:
        """Yield the cells that have finished: as soon as there is one, and at each tick even if there is none."""
        running: dict[Future[Outcome], int] = {}
        while True:
            for number, job in islice(jobs, max(0, self.width() - len(running))):
                running[self.submit(job)] = number
            if not running:
                return
            done = wait(running, _TICK_SECONDS, FIRST_COMPLETED).done
            yield [(running.pop(future), self.result(future)) for future in done]


@contextmanager
def in_workers(count: int, timeout: float | None) -> Iterator[Backend]:
    with ThreadPoolExecutor(count) as threads, Pool() as pool:
        yield Backend(lambda job: threads.submit(in_pool, pool, pickle.dumps(job), job.limits, timeout), lambda: count)


@contextmanager
def in_this_process() -> Iterator[Backend]:
    """Serve a model that holds functions, which another process could get only by importing the user's script."""

    def submit(job: Job) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(job())
        return future

    yield Backend(submit, lambda: 1)
