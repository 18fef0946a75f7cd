"""Whether a function's error is rounding: it is run without any, against the same reference."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from truedigits.algorithms.arithmetic import Floats, Vector
from truedigits.algorithms.arithmetic.base import magnitude
from truedigits.algorithms.numbers.precision import until_enough

from ....harness.reference import Reference
from .code import Code
from .enclosing import Enclosing
from .evaluation import Evaluation
from .numbers import Number

_MOST_DPS = 5000
_SPARE_DIGITS = 10


@dataclass(frozen=True)
class Unrounded:
    """A function's values without rounding, against the true ones."""

    dps: int
    values: list[arb]
    gaps: list[arb]
    differs: Vector
    """Where the gap is surely no rounding, of this run or of the reference."""
    settled: Vector
    """Where it is known whether it differs."""
    shortfall: Floats
    """The further digits that would settle each point."""
    proved: bool
    """Whether it would take the same steps in any higher precision."""
    decisions: Sequence[object] = ()


def unrounded(
    call: Callable[[Evaluation], Sequence[Number]],
    code: Code,
    reference: Reference,
    order: Vector,
    failure: int | None,
    report: Callable[[Unrounded], None],
) -> None:
    """Raise the precision until the failure and the first point that differs, in this `order`, are settled.

    Each result that can be believed is reported, so that the caller may end the search at any time.
    """
    demand, attempts = reference.demand, list[Unrounded]()

    def attempt(dps: int) -> Unrounded:
        run = Enclosing(code, dps)
        with run.ar.active():
            values = [arb(number.value) for number in call(run)]
            found = _compared(values, reference, dps, not (run.doubt or run.reads_precision))
        attempts.append(replace(found, decisions=run.decisions))
        if believed():
            report(attempts[-1])
        return attempts[-1]

    def believed() -> bool:
        """If its steps depend on the precision, as a branch that was guessed does, two precisions must agree."""
        *earlier, last = attempts
        if last.proved or not earlier:
            return last.proved
        gaps = [(last.gaps[i], earlier[-1].gaps[i]) for i in np.flatnonzero(last.differs).tolist()]
        return all(abs(gap - before) < abs(gap) / 10 for gap, before in gaps)

    def open_points(found: Unrounded) -> Vector:
        before = order[: int(found.differs[order].argmax())] if found.differs.any() else order
        needed = before if failure is None else np.append(before, failure)
        unsettled: Vector = needed[~found.settled[needed]]
        return unsettled

    until_enough(
        attempt,
        lambda found: believed() and not len(open_points(found)),
        start=demand.first_dps,
        ceiling=max(demand.first_dps, min(demand.max_dps, _MOST_DPS)),
        needed=lambda found: found.dps + math.ceil(found.shortfall[open_points(found)].max(initial=0)) + _SPARE_DIGITS,
    )


def on_its_branches(
    call: Callable[[Evaluation], Sequence[Number]], lead: Evaluation, reference: Reference, dps: int
) -> Unrounded:
    """Return the values without rounding, but with every decision as the run under audit made it."""
    run = Enclosing(lead.code, dps, lead.decisions)
    with run.ar.active():
        return _compared([arb(number.value) for number in call(run)], reference, dps, False)


def _compared(values: list[arb], reference: Reference, dps: int, proved: bool) -> Unrounded:
    size, digits = len(values), reference.demand.digits - 3
    differs, settled, shortfall = np.zeros(size, dtype=bool), np.ones(size, dtype=bool), np.zeros(size)
    gaps, tolerance = [value - truth for value, truth in zip(values, reference.balls, strict=True)], arb(10) ** -digits
    for i, (gap, truth) in enumerate(zip(gaps, reference.truths, strict=True)):
        if truth is None or not truth.is_finite() or abs(gap) <= abs(truth) * tolerance:
            continue
        differs[i] = abs(gap) > abs(truth) * tolerance and gap.rel_accuracy_bits() > 10
        settled[i] = differs[i] or (truth == 0 and gap.is_finite() and gap.contains(0))
        if not settled[i] and gap.is_finite() and truth != 0:
            shortfall[i] = magnitude(gap.rad()) - magnitude(truth) + digits
    return Unrounded(dps, values, gaps, differs, settled, np.nan_to_num(shortfall, neginf=0), proved)
