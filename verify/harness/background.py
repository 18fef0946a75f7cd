"""The reference in a process of its own, while this one does the run under audit."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from flint import arb

from truedigits.algorithms.arithmetic import Arithmetic, Hardware
from truedigits.algorithms.arithmetic.base import magnitude
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.interfaces import Method, Problem
from truedigits.algorithms.numbers.reals import roughly

from .progress import Progress
from .reference import Demand, Proof, Reference, certify
from .second_opinion import Opinion
from .workers import Pool, WorkerError, cores

T = TypeVar("T")

_LONG_JOB = 300_000  # multiplications, about a second's worth
_QUICK_RUN_SECONDS = 2
_TICK_SECONDS = 0.2
MOST_AT_ONCE = 2**19  # points, beyond which the tables and the checks together take too much memory


def is_long(problem: Problem, method: Method[Any] | None = None, ar: Arithmetic[Any] | None = None) -> bool:
    """Whether a second process pays: the reference is long, and the run under audit has work to do meanwhile."""
    long = cores() > 1 and len(problem.points) * (min(problem.terms_per_point, 32) + 4) > _LONG_JOB
    return long and not (method and ar and _is_quick(problem, method, ar))


def _is_quick(problem: Problem, method: Method[Any], ar: Arithmetic[Any]) -> bool:
    """Whether a run and its error paths take less than a second process needs to start, discretise and report.

    Near the end of the range they would not, since they are then repeated in MPFR.
    """
    if not (isinstance(problem, Compound) and isinstance(ar, Hardware) and problem.terms_per_point == problem.upto):
        return False
    if method is not REGISTRY.for_reference(problem) or method.seconds(problem, ar) > _QUICK_RUN_SECONDS:
        return False
    ends = roughly(lambda: [arb(problem.at_zero()), arb(problem.severity.survival(problem.upto))])
    return all(magnitude(end) > ar.normal_range[0] / 4 for end in ends)


@contextmanager
def certifying(
    problem: Problem, demand: Demand, progress: Progress, *, apart: bool
) -> Iterator[Callable[[Callable[[Reference], T]], tuple[T, Reference, int]]]:
    """Yield a function that returns what is made of the reference, the reference, and the processes that were at work.

    The making starts while mpmath is still checking, and is done again if it objects. If the second process fails, for
    whatever reason, that function does the work itself.
    """
    job = None
    if apart:
        with suppress(
            pickle.PicklingError, AttributeError, TypeError, RecursionError
        ):  # a user's own function or class
            job = pickle.dumps(partial(_values, problem, demand))
    if job is None:
        reference = certify(problem, demand, progress)  # first, so that the run can round the constants it leaves
        yield lambda make: (make(reference), reference, 1)
        return
    latest = [("reference", 0.0)]
    with ThreadPoolExecutor(1) as thread, Pool(attempts=1) as pool:
        values, opinion = (
            thread.submit(pool.run, each, progress=lambda *report: latest.append(report))
            for each in (job, pickle.dumps(_opinion))
        )

        def awaited(future: Future[Any]) -> Any:
            while not wait([future], _TICK_SECONDS).done:
                progress(*latest[-1])
            return future.result()

        def result(make: Callable[[Reference], T]) -> tuple[T, Reference, int]:
            try:
                unchecked: Reference = awaited(values)
                if len(problem.points) > MOST_AT_ONCE:
                    awaited(opinion)
                    pool.close()
                made = make(unchecked)
                checked = unchecked.with_opinion(awaited(opinion))
            except WorkerError:
                checked = certify(problem, demand, progress)
                return make(checked), checked, 1
            return make(checked) if checked.opinion.conflict else made, checked, 2

        yield result


_awaiting_opinion: list[tuple[Proof, Reference]] = []
"""In a worker: what its first job leaves for its second."""


def _values(problem: Problem, demand: Demand, progress: Progress) -> Reference:
    proof = Proof(problem, demand, progress)
    _awaiting_opinion[:] = [(proof, proof.unchecked())]
    return _awaiting_opinion[0][1]


def _opinion(progress: Progress) -> Opinion:
    proof, reference = _awaiting_opinion.pop()
    return proof.checked(reference)
