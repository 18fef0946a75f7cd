"""A user's function as one more `Method`."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from truedigits.algorithms.arithmetic import Arithmetic, Vector
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Method, Problem, Rank
from truedigits.algorithms.text import counted
from truedigits.algorithms.treaties.methods import covering
from truedigits.algorithms.treaties.model import Covered

from ....harness.noise import Noise
from ....harness.run import Account, MethodError, Run
from ..targets import Target, place
from .code import Code
from .disturbing import Disturbing
from .evaluation import Evaluation
from .numbers import Number
from .toolkit import Toolkit
from .views import require_view, view_of
from .watching import Watching

_SHORT_START = 24  # operations in a row


@dataclass(kw_only=True)
class Record(Account):
    """With the run itself, so that it can be examined."""

    algorithm: "Algorithm"
    lead: Evaluation
    results: Sequence[Number]

    @property
    def method(self) -> Method[Any]:
        return self.algorithm.as_method(type(self.problem))


class Algorithm:
    """Runs the function in the way that the arithmetic's observer needs."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self._records: dict[tuple[str, int], Record] = {}
        """Of the runs under audit, by arithmetic and size, for the runs that stand in for them."""

    def as_method(self, solves: type[Problem]) -> Method[Any]:
        summary = inspect.getdoc(self.code.target.function) or "A function of your own."
        return Method(
            name=self.code.name,
            solves=solves,
            algorithm=self,
            summary=summary.partition("\n")[0],
            source=place(self.code.home),
            rank=Rank.CLASSICAL,
            serves_as_reference=lambda _: False,
            own_seconds=lambda *_: 0.0,
        )

    def __call__(self, problem: Problem, ar: Arithmetic[Any]) -> Vector:
        require_view(problem)
        key, observer = (ar.goal.name, len(problem.points)), ar.observer
        standing_in = ar.goal is not ar or isinstance(observer, Noise)
        if not standing_in or key not in self._records:
            return self._evaluated(problem, ar, None)
        try:
            return self._evaluated(problem, ar, self._records[key])
        except MethodError as error:  # the run under audit has ended well, and its digits can still be measured
            self._records[key].unmeasured = str(error)
            return np.full(len(problem.points), Evaluation(self.code, ar).literal(math.nan).value, dtype=ar.dtype)

    def _evaluated(self, problem: Problem, ar: Arithmetic[Any], audited: Record | None) -> Vector:
        observer, script = ar.observer, audited.lead.decisions if audited else None
        if isinstance(observer, Noise):
            run: Evaluation = Disturbing(self.code, ar, script or (), observer)
        else:
            run = Evaluation(self.code, ar, script)
        results = self.results(problem, run)
        if isinstance(observer, Run):
            record = Record(steps=_steps(results), algorithm=self, problem=problem, lead=run, results=results)
            if observer.watches:
                self._watch(record, ar, script or run.decisions)
                if audited is None:
                    self._records = dict(list(self._records.items())[-8:])
                    self._records[ar.name, len(results)] = record
            observer.followed(record)
        return run.vector(results)

    def _watch(self, record: Record, ar: Arithmetic[Any], script: Sequence[Any]) -> None:
        run = Watching(self.code, ar, script, {number.serial for number in record.results})
        results = self.results(record.problem, run)
        record.inflation, record.kernels = run.inflation(results), run.kernels.names
        first = record.results[int(record.steps.argmin())]
        record.start_depth, record.short_start = first.depth, first.depth <= _SHORT_START
        # What is done in floats cannot be seen, so nothing is claimed for its signs.
        record.mixed_signs = run.mixed_signs or run.leaky or bool(record.inflation[record.steps > 1].any())
        record.near_range_end, record.observed = run.near_range_end, run.operated or not run.leaky

    def results(self, problem: Problem, run: Evaluation) -> list[Number]:
        """Call the function, and return a number for each of the problem's points."""
        code, points = self.code, problem.points
        with run.ar.active(), code.blamed(run.ar.name):
            returned = code.target.function(view_of(problem, run), Toolkit(run))
            entries = _entries(returned, points)
            numbers = [run.result(entry) for entry in entries or ()]
        wanted = f"It must return a number for each x = {points[0]}..{points[-1]}, in a list or the like."
        if entries is None:
            raise code.bad_result(f"returns {_named(returned)}. {wanted}")
        index = list(returned.index) if isinstance(returned, pd.Series) else []
        if set(index) == set(points) and index != list(points):
            raise code.bad_result("returns a Series whose index is out of order. Add `.sort_index()` or `.to_numpy()`.")
        if isinstance(returned, Mapping) and (missing := [x for x in points if x not in returned]):
            raise code.bad_result(f"returns no value for x = {missing[0]}. {wanted}")
        if len(entries) != len(points):
            found = counted(len(returned) if hasattr(returned, "__len__") else len(entries), "value")
            found = "more values" if len(entries) > len(points) and not hasattr(returned, "__len__") else found
            raise code.bad_result(f"returns {found} for {counted(len(points), 'point')}. {wanted}")
        for x, entry, number in zip(points, entries, numbers, strict=True):
            if number is None:
                raise code.bad_result(f"returns {_named(entry)} for x = {x}. {wanted}")
        return [number for number in numbers if number is not None]


def _entries(returned: Any, points: range) -> list[Any] | None:
    """Return at most one entry too many, since a generator may never end. A dict may hold further points."""
    if isinstance(returned, Mapping):
        return [returned[x] for x in points if x in returned]
    if not isinstance(returned, Iterable) or isinstance(returned, str | bytes | set | frozenset):
        return None
    return None if getattr(returned, "ndim", 1) != 1 else list(islice(returned, len(points) + 1))


def _named(value: Any) -> str:
    if type(value) is Number or (isinstance(value, int | float) and not isinstance(value, bool)):
        return "one number"
    if getattr(value, "ndim", 1) > 1:
        return f"a table of {value.ndim} dimensions"
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _steps(results: Sequence[Number]) -> Vector:
    """Return each point's step count, in the direction in which most of the values were computed."""
    serials = np.diff([number.serial for number in results if number.depth])
    backward = (serials < 0).sum() > (serials > 0).sum()
    walk = results[::-1] if backward else results
    given = next((i for i, number in enumerate(walk) if number.depth), 1) or 1
    steps = np.maximum(np.arange(len(walk)) - given + 2, 1)
    return steps[::-1] if backward else steps


def as_method(target: Target, name: str, solves: type[Problem] = Problem) -> Method[Any]:
    try:
        inspect.signature(target.function).bind(None, None)
    except TypeError:
        raise InputError(f"{place(target.home)}: `{name}` must take two arguments, as in {name}(model, ar).") from None
    except ValueError:  # compiled
        pass
    return Algorithm(Code(target, name)).as_method(solves)


def fitted(method: Method[Any], problem: Problem) -> Method[Any]:
    """Return the method for one problem. Under aggregate terms it gives the gross total, as every method does."""
    if isinstance(problem, Covered):
        require_view(problem.underlying)
        return covering(REGISTRY, method, problem)
    require_view(problem)
    return method
