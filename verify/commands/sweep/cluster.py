"""Cells on a Dask cluster. Each thread of a Dask worker hands its cell to a process, just as a local sweep does."""

import logging
import pickle
import secrets
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from truedigits.algorithms.errors import InputError, quoted

from ...harness.workers import Pool
from .backends import Backend
from .jobs import Job, Outcome, crash, in_pool, software

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 120
_RESUME = "The same command resumes the sweep."

_pools: dict[str, Pool] = {}
"""On a Dask worker, the processes of each sweep."""


def _audit(sweep: str, wanted: str, job: bytes, limits: Mapping[str, str], timeout: float | None) -> Outcome:
    if software() != wanted:
        raise InputError(f"a Dask worker has {software()}, and this sweep has {wanted}. Install the same on both.")
    return in_pool(_pools.setdefault(sweep, Pool()), job, limits, timeout)


def _close_pool(sweep: str) -> None:
    if pool := _pools.pop(sweep, None):
        pool.close()


@contextmanager
def on_cluster(scheduler: object, timeout: float | None) -> Iterator[Backend]:
    """Yield a backend on a Dask cluster. `scheduler` is an address, or a `distributed.Client`, which is left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask. Install it with `pip install 'dask[distributed]'`.") from None
    dask: Any = distributed
    with ExitStack() as stack:
        client = scheduler if isinstance(scheduler, dask.Client) else stack.enter_context(_connected(dask, scheduler))
        sweep = secrets.token_hex(8)
        tasks: dict[Future[Outcome], Any] = {}
        stack.callback(_clear_up, client, tasks, sweep)
        lost = InputError(f"the Dask scheduler went away. {_RESUME}")
        last_seen = time.monotonic()

        def submit(job: Job) -> Future[Outcome]:
            """Start a job. The future only tells that it has ended; `result` fetches the outcome."""
            ended: Future[Outcome] = Future()
            try:
                tasks[ended] = client.submit(
                    _audit, sweep, software(), pickle.dumps(job), job.limits, timeout, pure=False
                )
            except Exception:  # a client that has lost its scheduler raises no narrower class
                if client.status == "running":
                    raise
                raise lost from None
            tasks[ended].add_done_callback(lambda _: ended.set_result({}))
            return ended

        def width() -> int:
            nonlocal last_seen
            try:
                threads = sum(client.nthreads().values()) if client.status == "running" else None
            except (OSError, AttributeError, CancelledError):
                threads = None
            if threads is None:
                raise lost
            if threads:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _PATIENCE_SECONDS:
                raise InputError(f"the Dask cluster has had no worker for {_PATIENCE_SECONDS} seconds. {_RESUME}")
            return 2 * threads + 1

        def result(future: Future[Outcome]) -> Outcome:
            try:
                outcome: Outcome = tasks.pop(future).result(_PATIENCE_SECONDS)
                return outcome
            except InputError:
                raise
            except (OSError, CancelledError):
                raise lost from None
            except dask.KilledWorker:
                return crash("every Dask worker that took it died. It may need more memory.")
            except Exception as error:
                fault = f"the Dask cluster could not run a cell: {quoted(repr(error))}."
                raise InputError(f"{fault} Install truedigits on its scheduler and on every worker.") from error

        yield Backend(submit, width, result)


@contextmanager
def _connected(dask: Any, address: object) -> Iterator[Any]:
    """Yield a client of the scheduler at this address.

    Dask's log is silenced meanwhile, since it would print a traceback for each fault that is reported here.
    """
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {quoted(address)}.")
    with ExitStack() as stack:
        for log in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        try:
            client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError):
            raise InputError(f"no Dask scheduler answers at {quoted(address)}. Check the address.") from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()


def _clear_up(client: Any, tasks: Mapping[Future[Outcome], Any], sweep: str) -> None:
    """Cancel the tasks and stop their processes. One that is not reached ends by itself after a while of idleness."""
    if client.status == "running":
        with suppress(Exception):
            client.cancel(list(tasks.values()))
            client.run(_close_pool, sweep, on_error="ignore")
