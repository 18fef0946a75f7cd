"""The reference for one call: the same computation in balls, at a precision that rises until they are tight."""

import gc
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import dps_to_bits
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.precision import until_enough

from ...harness.reference import Demand, certified_digits
from .shadow.copier import Copier
from .shadow.copies import Findings
from .shadow.numbers import Traced, lift, same_bits
from .shadow.trace import BLAMED, CURRENT, HOOKS, Event, Stop, Trace, inside
from .shadow.truths import MISSING
from .shadow.ufuncs import call_ufunc
from .targets import Arguments, Target, elements

Outcome: TypeAlias = dict[str, Any] | BaseException | None
"""What the untouched function returned or raised, if it was called."""

_GROWTH = 3
_ENDLESS_DPS = 1000  # for a loop that runs until nothing changes, which outruns every precision
_LONGEST_RATIONAL = 4096  # bits, or the working precision if that is more
_SPARE_OPERATIONS = 100_000
_LONGEST_RUN = 5  # processor seconds, after which the precision rises only as far as it does for every function
_YOUNG_OBJECTS = 2_000_000  # between two collections of garbage, which would find none among traced numbers


@dataclass
class Proof:
    dps: int
    balls: dict[str, arb] = field(default_factory=dict)
    """The true values that are resolved, by element."""
    evidence: str = "enclosure"
    obstacle: Event | None = None
    """Why some are not."""
    fork: Event | None = None
    history: dict[str, Traced] = field(default_factory=dict)
    """How the floats came about."""
    elements: list[str] = field(default_factory=list)
    """Those of the true result, resolved or not. There are none if the true computation did not return."""
    missing: set[str] = field(default_factory=set)
    """The elements that are NaN because a value was missing, in floats and in truth alike."""


def prove(target: Target, arguments: Arguments, values: Outcome, demand: Demand, findings: Findings) -> Proof:
    """Enclose what a call would return in exact arithmetic.

    The first run branches as the floats do, and must arrive at `values` bit for bit: that shows the copy to be the
    user's computation. If a branch would have gone the other way with true values, a second run follows those.
    If `values` is an exception, the first run must raise its like.
    """
    proof, ceiling = until_enough(
        partial(_attempt, target, arguments, values, demand, findings),
        lambda attempt: attempt.ceiling is None,
        start=demand.first_dps,
        ceiling=lambda attempt: attempt.ceiling or 0,
        growth=_GROWTH,
    )
    if proof.obstacle and ceiling is not None:
        proof.obstacle = proof.obstacle._replace(text=f"{proof.obstacle.text}, even with {proof.dps:,} digits")
    return proof


class _Attempt(NamedTuple):
    proof: Proof
    ceiling: int | None = None
    """The highest precision worth trying, or None if more would not help."""


def _attempt(
    target: Target, arguments: Arguments, values: Outcome, demand: Demand, findings: Findings, dps: int
) -> _Attempt:
    start = time.thread_time()
    run = partial(_run, target, arguments, dps, findings, ties=dps > _GROWTH * demand.first_dps)
    trace, results = run(faithful=True)
    raised_alike = trace.raised is type(values) and bool(trace.fork or trace.doubt)
    if raised_alike:
        trace.escape = None
    proof, failed_step = Proof(dps, fork=trace.fork, history=results, obstacle=trace.escape), trace.failed_step
    if results and values is not None and not _reproduces(results, values):
        text = "gives other floats when it is run again: it keeps state, draws without a seed, or depends on memory"
        return _Attempt(Proof(dps, obstacle=Event(target.home, text)))
    work = trace.operations + trace.work
    if not trace.escape and (results or raised_alike) and (trace.fork or trace.hashed):
        budget = 20 * trace.operations + _SPARE_OPERATIONS
        trace, results = run(faithful=False, budget=budget)
        work += trace.operations + trace.work
        proof.obstacle = trace.escape
        if raised_alike:
            proof.history = dict.fromkeys(results, failed_step) if failed_step is not None else {}
        elif results and list(results) != list(proof.history):
            site = proof.fork.site if proof.fork else target.home
            proof.obstacle = Event(site, "leads to a result of another shape with true values")
    if proof.obstacle:
        return _Attempt(proof)
    proof.elements = list(results)
    proof.obstacle = trace.doubt or _collect(proof, results, demand, target)
    proof.evidence = "precisions" if trace.agreed else proof.evidence
    affordable = int(1000 * (2e6 / (1 + work)) ** 0.625) if time.thread_time() - start < _LONGEST_RUN else dps
    ceiling = min(demand.max_dps, max(4 * demand.first_dps, affordable))
    undefined = not trace.doubt and all(type(n.true) is float for key, n in results.items() if key not in proof.balls)
    if proof.obstacle is None or undefined:
        return _Attempt(proof)
    endless = trace.doubt and proof.fork and trace.doubt.site == proof.fork.site
    return _Attempt(proof, min(ceiling, _ENDLESS_DPS) if endless else ceiling)


def _run(
    target: Target,
    arguments: Arguments,
    dps: int,
    findings: Findings,
    *,
    ties: bool,
    faithful: bool,
    budget: float = np.inf,
) -> tuple[Trace, dict[str, Traced]]:
    bits = dps_to_bits(dps)
    longest = min(8 * bits, max(bits, _LONGEST_RATIONAL))
    trace = Trace(target.home, call_ufunc, faithful, longest, budget, remembers=faithful, shared={} if ties else None)
    token = CURRENT.set(trace)
    results: dict[str, Traced] = {}
    copier = Copier(findings)
    trace.hooks = copier.hooks
    try:
        with working_precision(bits), np.errstate(all="ignore"), warnings.catch_warnings(), rare_collections():
            warnings.simplefilter("ignore")
            if target.module is None:
                function = copier.adopt(target.untouched, "")
            else:
                function = reduce(copier.hooks.attribute, target.name.split("."), copier.adopt_module(target.module))
                findings.called.update(target.name.split("."))
            returned = copier.hooks.callee(function)(*copier.adopt(arguments, ""))
            results = {key: lift(number) for key, number in elements(returned).items()}
            if copier.took_results():
                return _run(target, arguments, dps, findings, ties=ties, faithful=faithful, budget=budget)
    except Stop:
        pass
    except InputError as error:
        trace.escape = trace.escape or _failure(error, str(error).rstrip("."), target)
    except (Exception, SystemExit) as error:
        trace.raised = None if trace.escape else type(error)
        when = "on numbers that carry their true values" if faithful else "with true values"
        text = f"raises {type(error).__name__} {when}" + (f" ({str(error)[:200]})" if str(error) else "")
        if isinstance(error, ValueError) and "read-only" in str(error):
            text = "writes to memory that an array shares with a table or with a complex array, which is not followed"
        trace.escape = trace.escape or _failure(error, text, target)
    finally:
        CURRENT.reset(token)
        copier.release()
    return trace, {} if trace.escape else results


@contextmanager
def rare_collections() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        yield
    finally:
        if gc.get_count()[0] > _YOUNG_OBJECTS // 20 and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()  # which has made them all old, without a look at any
        gc.set_threshold(*thresholds)


def _failure(error: BaseException, text: str, target: Target) -> Event:
    """Return an exception at the last line of the user's that it passed, and the last of a library's after that."""
    site, place, step = target.home, "", error.__traceback__
    while step is not None:
        if BLAMED in step.tb_frame.f_globals:
            site, place = (step.tb_frame.f_code.co_filename, step.tb_lineno), ""
        elif HOOKS in step.tb_frame.f_globals:
            place = inside(step.tb_frame, step.tb_lineno)
        step = step.tb_next
    return Event(site, text + place)


def _reproduces(results: dict[str, Traced], values: dict[str, Any] | BaseException) -> bool:
    if isinstance(values, BaseException):
        return False
    return list(results) == list(values) and all(same_bits(results[key].rounded, values[key]) for key in values)


def _collect(proof: Proof, results: dict[str, Traced], demand: Demand, target: Target) -> Event | None:
    """Keep the balls that are tight enough, and return what is wrong with the first that is not."""
    obstacle = None
    gaps = {key for key, number in results.items() if number.true is MISSING}
    if len(gaps) < len(results):
        proof.missing = {
            key for key in gaps if key not in proof.history or proof.history[key].rounded != proof.history[key].rounded
        }
    with working_precision(demand.bits):
        for key, number in results.items():
            if key in proof.missing:
                continue
            ball = arb(number.true)
            if type(number.true) is float:
                problem = "gives a result that is undefined" if number.true != number.true else None
            elif certified_digits(ball, demand.first_dps) >= demand.digits:
                problem = None
            else:
                problem = "gives a result that " + ("cannot be told from 0" if ball.is_finite() else "is not enclosed")
                problem = problem if ball.contains(0) else "gives a result whose enclosure stays too wide"
            if problem is None:
                proof.balls[key] = ball
            elif obstacle is None:
                obstacle = Event(number.site or target.home, problem)
    if results and all(isinstance(number.true, fmpq) or key in gaps for key, number in results.items()):
        proof.evidence = "rationals"
    return obstacle
