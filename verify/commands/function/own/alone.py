"""A function without a model, in any arithmetic, against its own run in rationals or balls."""

import copy
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import partial, wraps
from typing import Any

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Arithmetic
from truedigits.algorithms.arithmetic.base import magnitude
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.precision import until_enough

from ....harness.deadline import OutOfTime, within
from ....harness.judge import judge
from ....harness.progress import silent
from ....harness.reference import Demand, certified_digits
from ....reports.columns import METRIC_DIGITS, reportable
from ..auditor import Auditor, ShapeError
from ..blame import Culprit
from ..calls import Call, Element
from ..proof import Proof
from ..shadow.trace import Event
from ..targets import Arguments, Target, elements, place
from .code import Code
from .enclosing import Enclosing
from .evaluation import Evaluation
from .leaks import Leak, described, leaks_of
from .numbers import Number
from .toolkit import Toolkit
from .tracing import traced

_PARAMETER = "ar"
_GROWTH = 3
_BLAME_SECONDS = 20.0
_HARMLESS_LOSS = 1  # digits


def auditor_for(
    function: Target, reference: Target | None, keywords: Mapping[str, Any], demand: Demand, ar: Arithmetic[Any]
) -> Auditor:
    """A function that takes no `ar` runs in float64 as it is."""
    if ar.name == "float64" and (_position(function.function) is None or _PARAMETER in keywords):
        return Auditor(function, reference, keywords, demand)
    shown = replace(function, function=_without_ar(function.function))
    return InArithmetic(shown, reference, keywords, demand, ar=ar, code=Code(function, strict=True))


def _position(function: Callable[..., Any]) -> int | None:
    with suppress(ValueError):  # compiled, or without the parameter
        return list(inspect.signature(function).parameters).index(_PARAMETER)
    return None


def _without_ar(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function with the signature that the user's arguments must fit."""
    if _position(function) is None:
        return function
    signature, shown = inspect.signature(function), wraps(function)(partial(function))
    others = [parameter for name, parameter in signature.parameters.items() if name != _PARAMETER]
    shown.__signature__ = signature.replace(parameters=others)  # type: ignore[attr-defined]
    return shown


@dataclass(kw_only=True)
class InArithmetic(Auditor):
    ar: Arithmetic[Any]
    code: Code
    leaks: dict[tuple[str, int], Leak] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return [f"Floats leak into this run: {described(list(self.leaks.values()))}"] if self.leaks else []

    def audit(self, arguments: Arguments) -> Call:
        run = Evaluation(self.code, self.ar)
        results = self._results(arguments, run)

        def call(run: Evaluation) -> list[Number]:
            return list(self._results(arguments, run).values())

        if not self.leaks:  # those of the first call that has any
            self.leaks |= {(leak.file, leak.line): leak for leak in leaks_of(run, call)}
        proof = self._reference(arguments, run, list(results))
        with working_precision(self.demand.bits):
            points = [self._measured(key, number, proof.balls.get(key)) for key, number in results.items()]
        culprits = [Culprit.of(proof.obstacle, "unresolved", None)] if proof.obstacle else []
        judged = [i for i, point in enumerate(points) if point.judged]
        worst = max(judged, key=lambda i: points[i].log_error, default=None)
        if worst is not None and points[worst].digits < self.ar.capacity - _HARMLESS_LOSS:
            with suppress(OutOfTime, InputError):
                work = partial(traced, call, run, results[points[worst].element], worst, proof.dps)
                culprits += within(_BLAME_SECONDS, lambda _: work(), silent)[0]
        return Call(arguments, self.ar.name, points, culprits, proof.dps, proof.evidence)

    def _results(self, arguments: Arguments, run: Evaluation) -> dict[str, Number]:
        function = self.code.target.function
        with run.ar.active(), self.code.blamed(run.ar.name):
            given, keywords = _numbers(copy.deepcopy((list(arguments), dict(self.keywords))), run)
            if (position := _position(function)) is not None:
                kind = inspect.signature(function).parameters[_PARAMETER].kind
                if position <= len(given) and kind is not inspect.Parameter.KEYWORD_ONLY:
                    given.insert(position, Toolkit(run))
                else:
                    keywords[_PARAMETER] = Toolkit(run)
            entries = elements(function(*given, **keywords))
            numbers = {key: run.result(entry) for key, entry in entries.items()}
        for key, number in numbers.items():
            if number is None:
                kind_of = type(entries[key]).__name__
                raise self.code.bad_result(f"returns a value of type {kind_of}. It must return real numbers.")
        if not numbers:
            raise self.code.bad_result("returns no number.")
        return {key: number for key, number in numbers.items() if number is not None}

    def _reference(self, arguments: Arguments, run: Evaluation, keys: list[str]) -> Proof:
        """A run in balls would leak as this one did. Code that takes no `ar` can be followed through its floats."""
        if self.reference:
            proof = self._proof(arguments, self.keywords, None, self.demand)
            if not proof.obstacle and set(proof.balls) != set(keys):
                raise ShapeError(f"{place(self.reference.home)}: the two results must have the same shape.")
            return proof
        if run.leaky and _position(self.code.target.function) is None:
            return self._proof(arguments, self.keywords, self.target.call(arguments), self.demand)
        demand = self.demand
        return until_enough(
            partial(self._enclosed, arguments, keys),
            lambda attempt: attempt[1] is None,
            start=demand.first_dps,
            ceiling=lambda attempt: attempt[1] or 0,
            growth=_GROWTH,
        )[0]

    def _enclosed(self, arguments: Arguments, keys: list[str], dps: int) -> tuple[Proof, int | None]:
        """Return a proof, and the highest precision worth trying if more may help."""
        run, demand, home = Enclosing(self.code, dps), self.demand, self.code.home
        results = self._results(arguments, run)
        ceiling = min(demand.max_dps, max(4 * demand.first_dps, int(1000 * (2e6 / (1 + run.serial)) ** 0.625)))
        if run.leaky:
            leak = leaks_of(run, partial(self._results, arguments))[0]
            return Proof(dps, obstacle=Event((leak.file, leak.line), leak.detail)), None
        if run.doubt:
            return Proof(dps, obstacle=Event(run.doubt, "makes a decision that is too close to call")), ceiling
        if list(results) != keys:
            return Proof(dps, obstacle=Event(home, "gives a result of another shape with true values")), None
        proof = Proof(dps)
        if all(isinstance(number.value, fmpq) for number in results.values()):
            proof.evidence = "rationals"
        finer = {}
        if run.reads_precision:  # it stops a process whose remainder no ball bounds
            proof.evidence, finer = "precisions", self._results(arguments, Enclosing(self.code, 2 * dps))
        with working_precision(demand.bits):
            for key, number in results.items():
                ball = arb(number.value)
                if run.reads_precision:
                    ball = ball.union(arb(finer[key].value)) if key in finer else arb.nan()
                if abs(ball) == np.inf or certified_digits(ball, demand.first_dps) >= demand.digits:
                    proof.balls[key] = ball
                else:
                    fault = "cannot be told from 0" if ball.is_finite() and ball.contains(0) else "stays too wide"
                    proof.obstacle = proof.obstacle or Event(home, f"gives a result whose enclosure {fault}")
        return proof, ceiling if proof.obstacle else None

    def _measured(self, key: str, number: Number, truth: arb | None) -> Element:
        ar, most = self.ar, self.demand.first_dps
        shown = ar.to_decimal(number.value)
        if truth is None:
            return Element(key, shown, None, None, 0, "unresolved", False, np.nan, 0)
        error, digits, status, counts = judge(ar.to_ball(number.value), truth, ar.capacity, ar.normal_range)
        certified = certified_digits(truth, most) if truth.is_finite() else most
        reference, relative = reportable(truth, certified), reportable(error, METRIC_DIGITS)
        return Element(key, shown, reference, relative, digits, status, counts, magnitude(error), certified)


def _numbers(value: Any, run: Evaluation) -> Any:
    """Return arguments with each float, Fraction and Decimal rounded once from its exact value. Ints stay."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fO":
        return np.frompyfunc(partial(_numbers, run=run), 1, 1)(value)
    if type(value) in (list, tuple):
        return type(value)(_numbers(entry, run) for entry in value)
    if type(value) is dict:
        return {key: _numbers(entry, run) for key, entry in value.items()}
    return run.literal(value) if isinstance(value, float | np.floating | Fraction | Decimal) else value
