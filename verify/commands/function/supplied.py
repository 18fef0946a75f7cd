"""The reference for a black box, from a second function that the user supplies."""

import copy
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import dps_to_bits
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import rational
from truedigits.algorithms.numbers.mpf import from_mpf
from truedigits.algorithms.numbers.precision import until_enough

from ...harness.reference import Demand, certified_digits
from .proof import Proof, prove
from .shadow.copier import is_installed
from .shadow.copies import Findings
from .shadow.numbers import EXACT, FLOATS, Traced
from .shadow.trace import Event
from .targets import Arguments, Target, elements, place

_LAST_DPS = 3200
_ZERO_DPS = 800  # a smaller difference of floats than this shows could not be a float itself


def reference_of(reference: Target, arguments: Arguments, demand: Demand, findings: Findings) -> Proof:
    """Prove the reference if it can be traced. If it is written for mpmath, look for agreement between precisions."""
    with mpmath.workprec(mpmath.mp.prec):  # which the function may set
        proof = prove(reference, arguments, None, demand, findings)
    if proof.balls:
        return Proof(proof.dps, proof.balls, proof.evidence, proof.obstacle, elements=proof.elements)
    start, ceiling = 2 * demand.first_dps, min(demand.max_dps, _LAST_DPS)
    if start > ceiling:
        return Proof(start, evidence="precisions", obstacle=Event(reference.home, "has too few digits to work with"))
    rough: dict[str, arb] = {}
    leaks: list[Event] = []

    def attempt(dps: int) -> Proof:
        fine, agreed = _evaluate(reference, arguments, dps, leaks), Proof(dps, evidence="precisions")
        if leaks:
            return Proof(dps, evidence="precisions", obstacle=leaks[0])
        with working_precision(demand.bits):
            for key, value in fine.items():
                if key in rough and (value != 0 or dps >= _ZERO_DPS):
                    ball = value if value == rough[key] else +value + arb(0, (value - rough[key]).abs_upper())
                    if value == rough[key] or certified_digits(ball, demand.first_dps) >= demand.digits:
                        agreed.balls[key] = ball
        if len(agreed.balls) < len(fine):
            agreed.obstacle = Event(
                reference.home, f"gives values that two precisions do not agree on, up to {dps} digits"
            )
        rough.update(fine)
        return agreed

    last = start * 2 ** ((ceiling // start).bit_length() - 1)  # each run has twice the digits of the one before
    return until_enough(attempt, lambda proof: bool(leaks) or not proof.obstacle, start=start, ceiling=last)


def _evaluate(reference: Target, arguments: Arguments, dps: int, leaks: list[Event]) -> dict[str, arb]:
    with reference.blamed(arguments), _precise(dps, leaks), localcontext(prec=dps), working_precision(dps_to_bits(dps)):
        keywords = reference.function.keywords if isinstance(reference.function, partial) else {}
        values = elements(reference.function(*map(_widened, copy.deepcopy(arguments)), **_widened(keywords)))
    if any(isinstance(value, FLOATS) for value in values.values()):
        leaks.append(Event(reference.home, "returns a plain float, and cannot be traced"))
        return {}
    with working_precision(dps_to_bits(dps) + 64):
        return {key: _ball(value, reference) for key, value in values.items()}


def _widened(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.frompyfunc(_widened, 1, 1)(value) if value.dtype.kind == "f" else value
    if type(value) is Traced and isinstance(value.true, fmpq):
        return mpmath.mpf(int(value.true.p)) / int(value.true.q)
    if type(value) is dict:
        return {key: _widened(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_widened, value))
    return mpmath.mpf(float(value)) if isinstance(value, FLOATS) else value


def as_ball(value: Any) -> arb | None:
    """Return an exact or a high-precision real number as a ball, and None for anything else."""
    if isinstance(value, arb | fmpq):
        return arb(value)
    if hasattr(value, "_mpf_"):
        return from_mpf(value)
    if isinstance(value, Decimal) and not value.is_finite():
        return arb(float(value))
    if isinstance(value, Fraction | Decimal):
        return arb(rational(value))
    return arb(int(value)) if isinstance(value, EXACT) else None


def _ball(value: Any, reference: Target) -> arb:
    if (ball := as_ball(value)) is None:
        raise InputError(
            f"{place(reference.home)}: {reference.name} returns a value of type {type(value).__name__}. "
            "A reference must return real mpmath numbers, balls, fractions or decimals."
        )
    return ball


@contextmanager
def _precise(dps: int, leaks: list[Event]) -> Iterator[None]:
    """Keep mpmath at `dps` digits or more, whatever the function sets, and notice where it makes a float.

    Either would give the same wrong answer at every precision.
    """

    def at_least(setting: property, floor: int) -> property:
        return property(setting.fget, lambda context, value: setting.__set__(context, max(value, floor)))

    def to_float(number: Any) -> float:
        caller = sys._getframe(1)
        if not is_installed(caller.f_code.co_filename):
            leaks.append(Event((caller.f_code.co_filename, caller.f_lineno), "rounds an mpmath number to a float"))
        return float(plain(number))

    context, plain = type(mpmath.mp), mpmath.mpf.__float__
    changes = [
        (context, "dps", at_least(context.dps, dps)),
        (context, "prec", at_least(context.prec, dps_to_bits(dps))),
        (mpmath.mpf, "__float__", to_float),
    ]
    with ExitStack() as stack:
        stack.enter_context(mpmath.workdps(dps))
        for owner, name, replacement in changes:  # each is inherited, so deleting it restores the original
            setattr(owner, name, replacement)
            stack.callback(delattr, owner, name)
        yield
