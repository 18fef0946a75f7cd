"""A run of one method in one arithmetic, and what could be seen of it from inside the kernels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, reduce
from typing import Any

import numpy as np

from truedigits.algorithms.arithmetic import Arithmetic, Finding, Floats, Vector
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Method, Problem
from truedigits.algorithms.kernels import System
from truedigits.algorithms.numbers.reals import Real, is_zero

from .inflation import accumulated, inflation
from .progress import Progress, Reporter, silent


class MethodError(InputError):
    """A user's function raised an exception, or returned what is no result."""


@dataclass(kw_only=True)
class Account:
    """What a method saw of its own operations, which it did outside the kernels."""

    problem: Problem
    """What it solved, which may be only what the run's points follow from."""
    steps: Vector
    inflation: Floats | None = None
    kernels: set[str] = field(default_factory=set)
    mixed_signs: bool = False
    near_range_end: bool = False
    observed: bool = False
    start_depth: int = 0
    """How many operations in a row led to the first value."""
    short_start: bool = False
    """Whether that value is a formula of the parameters, and not itself the end of a recursion."""
    unmeasured: str | None = None
    """Why an error path stopped, if one did."""


class Run(Reporter):
    """Runs a method and keeps, for each of the problem's points, its value and how it came about."""

    watches = True
    """Whether it wants signs and inflation factors."""

    def __init__(self, problem: Problem, method: Method[Any], ar: Arithmetic[Any], progress: Progress = silent) -> None:
        super().__init__(progress, f"{method.name} in {ar.name}")
        self.problem, self.method, self.ar = problem, method, ar
        size = len(problem.points)
        self.kernels: set[str] = set()
        self.mixed_signs = False
        self.near_range_end = False
        """Whether some number was so small or large that a product of two could leave the normal range."""
        self.inflation: Floats = np.zeros(size)
        """log10 of (70); the largest, where several recursions pass the point."""
        self.recursions = 0
        self.account: Account | None = None
        self.stages: dict[str, Vector] = {}
        self.findings: dict[str, Finding] = {}
        self._summing: Floats = np.zeros(size)
        self._steps = np.zeros(size, dtype=np.int64)
        self._bound: Floats = np.full(size, -math.inf)
        self._saw_operations = False
        self._constants: list[Vector] = []
        self.values = method.run(problem, ar.using(observer=self))

    @cached_property
    def decimals(self) -> list[Decimal]:
        return list(map(self.ar.to_decimal, self.values.tolist()))

    @property
    def observed(self) -> bool:
        """Whether the kernels saw the method at work, or it returned nothing but constants."""
        if self.account:
            return self.account.observed
        if self.kernels or self._saw_operations:
            return True
        known = {self.ar.to_decimal(value) for constants in self._constants for value in constants}
        return all(is_zero(value) or self.ar.to_decimal(value) in known for value in self.values)

    @property
    def steps(self) -> Vector:
        """x - k + 1 of (27): 1 at an initial value, and one more at each step from there."""
        return np.where(self._steps > 0, self._steps, np.arange(1, len(self._steps) + 1))

    @property
    def initial_roundings(self) -> int:
        roundings = self.method.initial_roundings(self.problem)
        if self.account:
            roundings += self.account.start_depth if self.account.problem is self.problem else len(self.account.steps)
        return roundings

    @property
    def error_bound(self) -> Floats:
        """log10 of (72), in units of one roundoff."""
        bound = np.where(self._steps > 0, self._bound, np.log10(self.steps))
        carried = self.initial_roundings - 1
        return self._summing + (log_sum(bound, np.full_like(bound, math.log10(carried))) if carried else bound)

    def rounded(self, constants: Sequence[Real], values: Vector) -> None:
        if not (self.kernels or self._saw_operations):
            self._constants.append(values.copy())
        if self._watch_range(values):
            self.near_range_end |= any(constants[i] != 0 for i in np.flatnonzero(values == 0).tolist())

    def solved(self, system: System, values: Vector, kernel: str) -> None:
        self.kernels.add(kernel)
        self.recursions += 1
        factors, mixed = inflation(system, values, self.ar)
        self.mixed_signs |= mixed
        self._watch_range(values)
        given = len(system.initial)
        where = np.array(system.points) - self.problem.points.start
        inside = (where >= 0) & (where < len(self._steps))
        where = where[inside]
        steps = np.maximum(np.arange(system.size) - given + 2, 1)
        self._steps[where] = np.maximum(self._steps[where], steps[inside])
        self.inflation[where] = np.maximum(self.inflation[where], factors[inside])
        self._bound[where] = log_sum(self._bound[where], accumulated(factors, given)[inside])

    def followed(self, account: Account) -> None:
        """A method that is made of single operations ended."""
        self.account = account
        self.kernels |= account.kernels
        self.mixed_signs |= account.mixed_signs
        self.near_range_end |= account.near_range_end
        account.short_start &= account.problem is self.problem
        if account.problem.points == self.problem.points:
            order = np.argsort(account.steps, kind="stable")
            self._steps = account.steps.copy()
            if account.inflation is not None:
                self.inflation = np.maximum(self.inflation, account.inflation)
                self._bound[order] = accumulated(account.inflation[order], int((account.steps == 1).sum()))

    def convolved(self, first: Vector, second: Vector, values: Vector, kernel: str) -> None:
        self.kernels.add(kernel)
        self.mixed_signs |= any((operand < 0).any() and (operand > 0).any() for operand in (first, second))
        self._watch_range(values)

    def summed(self, parts: Sequence[Vector], values: Vector) -> None:
        self._saw_operations = True
        self._watch_range(values)
        signs = np.array([self.ar.signs(part) for part in parts])
        mixed = (signs.min(axis=0) < 0) & (signs.max(axis=0) > 0)
        self.mixed_signs |= bool(mixed.any())
        if mixed.any() and len(values) == len(self.inflation):
            with np.errstate(invalid="ignore"):
                factors = np.where(
                    mixed, reduce(log_sum, map(self.ar.magnitudes, parts)) - self.ar.magnitudes(values), 0
                )
            self.inflation = np.maximum(self.inflation, factors)
            self._summing += factors

    def computed(self, values: Vector, kernel: str | None, *, mixed_signs: bool) -> None:
        self.kernels.update([kernel] if kernel else [])
        self._saw_operations = True
        self.mixed_signs |= mixed_signs
        self._watch_range(values)

    def reached(self, stage: str, values: Vector) -> None:
        self.stages[stage] = values.copy()

    def found(self, finding: Finding) -> None:
        self.findings[finding.name] = finding

    def _watch_range(self, values: Vector) -> bool:
        """Look for numbers near an end of the range, and return whether there is still reason to look."""
        low, high = self.ar.normal_range
        if self.near_range_end or math.isinf(high):
            return False
        live = abs(values[values != 0])
        if len(live) > 2 and (live == live).all():  # without a nan, the extremes speak for all
            live = live[[live.argmin(), live.argmax()]]
        sizes = self.ar.magnitudes(live)
        self.near_range_end = not ((sizes > low / 2) & (sizes < high / 2)).all()
        return not self.near_range_end


def log_sum(first: Floats, second: Floats) -> Floats:
    """Return log10(10 ** first + 10 ** second)."""
    with np.errstate(all="ignore"):
        total: Floats = np.logaddexp(first * math.log(10), second * math.log(10)) / math.log(10)
    return total
