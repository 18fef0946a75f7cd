"""Where cells are audited: in this process, in local workers, or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from .crew import Crew
from .jobs import Job, Outcome

_TICK_SECONDS = 0.5


class Venue(NamedTuple):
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


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def in_workers(count: int, timeout: float | None) -> Iterator[Venue]:
    crew = Crew()
    with ThreadPoolExecutor(count) as threads:
        try:
            yield Venue(lambda job: threads.submit(crew.audit, pickle.dumps(job), timeout), lambda: count)
        finally:
            crew.dismiss()


@contextmanager
def in_this_process() -> Iterator[Venue]:
    """For a model that holds functions, which another process could get only by importing the user's script."""
    with TemporaryDirectory(prefix="truedigits-") as folder:

        def submit(job: Job) -> Future[Outcome]:
            future: Future[Outcome] = Future()
            future.set_result(job.run(Path(folder)))
            return future

        yield Venue(submit, lambda: 1)
