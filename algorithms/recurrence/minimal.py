"""Miller's backward algorithm, for the solution that all others dominate. Panjer and Wang, sections 1 and 7."""

import math
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic import Arithmetic, Binary, Finding, Hardware, Observer, Vector
from ..arithmetic.base import LOG10_2
from ..errors import InputError
from ..interfaces import Method, Rank, require_rounding
from ..kernels import General, solve
from ..numbers.reals import ONE, ZERO, Real
from .model import Recurrence

_LONGEST_LEAD = 8192


def miller(model: Recurrence, ar: Arithmetic[Any]) -> Vector:
    """Run the recurrence backward from arbitrary values far beyond the last point, and scale to an initial value.

    Backward, the minimal solution dominates, so the arbitrary start dies away.
    """
    require_rounding(ar, "miller")
    wide = Binary(ar.bits + 32)
    lead, trial = _starting_point(model, wide, ar)
    size = len(model.walk)
    # Hardware floats carry a power of two beside each value, since the start may lie far outside their range.
    exponents = np.zeros(len(trial), dtype=np.int64)
    if isinstance(ar, Hardware):
        exponents = np.nan_to_num(wide.magnitudes(trial) / LOG10_2, neginf=0).round().astype(np.int64)
    scaled = _backward(model, lead, exponents.tolist(), ar)[:size]
    initial = ar.constants(model.initial_values)
    anchor = int(np.argmax(ar.magnitudes(initial)))
    g: Vector = scaled * (initial[anchor] / scaled[anchor])
    if isinstance(ar, Hardware):
        g = np.ldexp(g, np.clip(exponents[:size] - exponents[anchor], -9999, 9999).astype(np.int32))
    ar.observer.found(_finding(model, lead, trial, anchor, wide, ar))
    return g


def _backward(model: Recurrence, lead: int, exponents: list[int], ar: Arithmetic[Any]) -> Vector:
    """Return g(x) / 2^exponents[x] by ascending x, for g(x - m) = (g(x) - sum(A_j(x) g(x - j), j < m)) / A_m(x)."""
    order, first = len(model.coefficients), model.walk[0]
    top = model.walk[-1] + lead + order - 1

    def row(step: int) -> list[Real]:
        y = top - step
        *others, last = (term.at(y + order) for term in model.coefficients)
        if not last != 0:
            raise InputError(f"method `miller` divides by the last coefficient, which is 0 at x = {y + order}.")
        shifts = (exponents[y - first + j] - exponents[y - first] for j in range(1, order + 1))
        return [a / last * fmpq(2) ** s for a, s in zip([*(-a for a in reversed(others)), ONE], shifts, strict=True)]

    system = General(
        points=range(top, first - 1, -1),
        initial=ar.constants(lambda: [*[ZERO] * (order - 1), ONE]),
        coefficients=lambda step: ar.constants(partial(row, step)),
    )
    return solve(system, ar)[::-1]


def _starting_point(model: Recurrence, wide: Binary, ar: Arithmetic[Any]) -> tuple[int, Vector]:
    """Double the distance beyond the last point until doing so again changes nothing that the arithmetic can hold."""
    size, order = len(model.walk), len(model.coefficients)
    trials: list[Vector] = []
    lead = 4
    while lead <= max(_LONGEST_LEAD, 2 * size):
        trial = _backward(model, lead, [0] * (size + lead + order), wide.using(observer=Observer()))
        with wide.active():
            anchor = np.argmax(wide.magnitudes(trial[:order]))
            trials = [*trials[-1:], trial[:size] / trial[anchor]]
            change = abs(trials[0] - trials[-1])
            # Beside its neighbours, so that a point at which the solution is zero can settle too.
            scale = abs(trials[-1]) + np.append(abs(trials[-1][1:]), 0)
            if len(trials) == 2 and (change <= scale * wide.round(ar.unit_roundoff)).all():
                return lead, trial
        ar.observer.advanced(math.log2(lead) / math.log2(2 * max(_LONGEST_LEAD, 2 * size)))
        lead *= 2
    raise InputError(
        f"method `miller` does not settle from {lead // 2:,} points beyond the last: the recurrence has no minimal "
        "solution, or one that is barely so. Use `recurrence`."
    )


def _finding(model: Recurrence, lead: int, trial: Vector, anchor: int, wide: Binary, ar: Arithmetic[Any]) -> Finding:
    start = model.walk[-1] + lead
    given = wide.constants(model.initial_values)
    with wide.active():
        misfit = abs(trial[: len(given)] / trial[anchor] * given[anchor] - given)
        minimal = bool((misfit <= abs(given[anchor]) * wide.round(16 * ar.unit_roundoff)).all())
    text = f"Miller's algorithm starts at x = {start} and is scaled to the value at x = {model.walk[anchor]}."
    if not minimal:
        text += " The other initial values are not those of the minimal solution, which is what it computes."
    return Finding("start", {"x": start, "initial_values_fit": minimal}, text)


def objection(model: Recurrence) -> str | None:
    if len(model.coefficients) < 2 or model.source or model.walk.step < 0:
        return "it needs a forward recurrence of finite order 2 or more, without a source"
    return None


MILLER = Method(
    name="miller",
    solves=Recurrence,
    algorithm=miller,
    summary="Miller's backward algorithm, from a start of its own. Right only for a minimal solution.",
    source="Panjer and Wang, sections 1 and 7",
    rank=Rank.CLASSICAL,
    objection=objection,
    approximation="another solution",
)
