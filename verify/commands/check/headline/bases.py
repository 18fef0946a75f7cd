"""What headline figures are judged against: the model on its lattice, or without one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Continuum, Distribution, Figure
from truedigits.algorithms.numbers.brackets import Effort

from ....harness.budget import Budget
from ....harness.deadline import OutOfTime, within
from ....harness.extent import CutShortError, OutOfReachError, far_enough
from ....harness.gaps import Gap, brackets_of
from ....harness.progress import Progress
from ....harness.reference import Demand, certify, enclosures
from ....harness.risk import level_label, risk_measures
from ....harness.sampling import FAR, Interval, Simulation
from ....inputs.models import Model
from ....reports.columns import bracket_fields, reference_fields
from ...budgeting import measured_budget

_TAIL_SECONDS, _SEARCH_SECONDS = 5, 10
_WITHOUT_A_SEARCH = 4096  # points
_SHORT = 20_000  # points
_ENDED = [f"{name} of a table that ends at a cdf of 0.999999, as actuar's does" for name in ("CTE", "the mean")]
_MEANINGS = {"VaR": "the VaR", "TVaR": "TVaR, the expected shortfall", "CTE": "CTE, the mean above the VaR"}


class Truth(NamedTuple):
    lower: float
    upper: float
    best: Decimal | None


@dataclass(frozen=True)
class Basis:
    name: str
    truths: Mapping[Figure, Truth]
    fields: Mapping[str, Any]
    """Those of a summary that describe the reference."""
    gaps: Mapping[Figure, Gap]
    intervals: Mapping[Figure, Interval]
    budget: Budget | None = None
    others: Mapping[Figure, Sequence[tuple[str, float]]] = field(default_factory=dict)
    """Conventions that only a lattice has."""

    def conventions(self, measure: str, level: fmpq | None) -> Iterator[tuple[str, float]]:
        """Yield what else a figure could be meant as, and its value then."""
        best = {figure: float(truth.best) for figure, truth in self.truths.items() if truth.best is not None}
        own, mean = best.get((measure, level)), best.get(("mean", None))
        yield from ((text, best[m, level]) for m, text in _MEANINGS.items() if m != measure and (m, level) in best)
        if own is not None and mean is not None and level:
            yield f"{measure} less the mean", own - mean
        if own is not None and measure == "sd":
            yield "the variance", own * own
        yield from self.others.get((measure, level), ())
        if own:
            yield "the figure as a negative profit", -own
        if own is not None:
            yield from ((f"the figure in {unit}", own / 1000**n) for n, unit in ((1, "thousands"), (2, "millions")))


def on_the_lattice(
    model: Model,
    problem: Distribution,
    wanted: Sequence[Figure],
    simulation: Simulation | None,
    demand: Demand,
    limit: Decimal | None,
    progress: Progress,
) -> Basis:
    try:
        problem = within(_SEARCH_SECONDS, partial(far_enough, problem, model.levels), progress)
    except CutShortError:
        raise
    except (OutOfTime, OutOfReachError):
        if problem.discretized and problem.continuum():
            raise OutOfReachError("has its VaR too far out on the lattice. Give it a longer `step`, or none.") from None
        problem = problem.until(max(problem.upto, _WITHOUT_A_SEARCH))
    reference = certify(problem, demand, progress)
    measures = risk_measures(problem, None, reference, model.levels, progress)
    levels = {level_label(level): level for level in model.levels}
    rows = {(row.measure, levels.get(row.level)): row for row in measures}
    truths = {
        key: Truth(*(float(row.reference),) * 2, row.reference)
        for key, row in rows.items()
        if row.reference is not None
    }
    beyond = Truth(float((problem.upto + 1) * problem.step), math.inf, None)
    truths |= {key: beyond for key, row in rows.items() if row.status == "not-reached" and problem.mean() is not None}
    quoted = [row for key, row in rows.items() if key in wanted]
    budget = measured_budget(
        model, problem, reference, quoted, problem.commentary(REGISTRY.solve), None, limit, False, progress
    )
    gaps = {(gap.measure, levels.get(gap.level)): gap for gap in budget.gaps} if budget else {}
    intervals: dict[Figure, Interval] = {}
    if simulation:
        pmf = reference.balls
        with suppress(InputError, OutOfTime):  # the tail is then continued from where the reference ends
            pmf = within(_TAIL_SECONDS, partial(_far_pmf, problem), progress)
        intervals = simulation.of_lattice(pmf, float(problem.step), _bounds(truths))
    others = dict(_lattice_conventions(truths, reference.balls, float(problem.step), model.levels))
    if not simulation and problem.upto < _SHORT:
        with suppress(InputError, OutOfTime):
            for figure, value in _ended_early(
                within(_TAIL_SECONDS / 5, partial(_far_pmf, problem), progress), model.levels
            ):
                others.setdefault(figure, []).append((_ENDED[figure[0] == "mean"], value * float(problem.step)))
    return Basis("lattice", _at_the_top(truths), reference_fields(problem, reference), gaps, intervals, budget, others)


def without_a_lattice(total: Continuum, levels: Sequence[fmpq], simulation: Simulation | None, effort: Effort) -> Basis:
    brackets = brackets_of(total, levels, effort)
    gaps = {figure: Gap("").narrowed(bracket) for figure, bracket in brackets.items()}
    truths = {
        figure: Truth(float(gap.lower), float(gap.upper), gap.lower if gap.lower == gap.upper else gap.estimate)
        for figure, gap in gaps.items()
        if gap.lower is not None and gap.upper is not None
    }
    widest = max((bracket.width for bracket in brackets.values() if bracket.width < 1), default=1.0)
    fields = bracket_fields(int(-math.log10(max(widest, 1e-15))), resolved=True)
    intervals = simulation.of_continuum(total, effort, _bounds(truths)) if simulation else {}
    return Basis("continuous", _at_the_top(truths), fields, gaps, intervals)


def _far_pmf(problem: Distribution, progress: Progress) -> list[arb]:
    return list(enclosures(problem.until(max(problem.upto, far_enough(problem, [FAR], progress).upto)), 20, progress))


def _ended_early(balls: Sequence[arb], levels: Sequence[fmpq]) -> Iterator[tuple[Figure, float]]:
    """Yield the figures of a recursion that stops at the usual tolerance, in steps."""
    pmf = np.array([float(ball) for ball in balls])
    pmf = pmf[: np.searchsorted(pmf.cumsum(), float(FAR)) + 1]
    x = np.arange(len(pmf))
    yield ("mean", None), float(x @ pmf)
    for level in levels:
        if (above := pmf * (x > np.searchsorted(pmf.cumsum(), float(level)))).any():
            yield from (((name, level), float(x @ above / above.sum())) for name in _MEANINGS)


def _bounds(truths: Mapping[Figure, Truth]) -> dict[Figure, Interval]:
    return {figure: (truth.lower, truth.upper) for figure, truth in truths.items()}


def _at_the_top(truths: Mapping[Figure, Truth]) -> dict[Figure, Truth]:
    """Where the VaR exhausts a cover, no year is above it, and by custom CTE is the VaR."""
    tops = {
        level: var
        for (name, level), var in truths.items()
        if name == "VaR" and var.best is not None and var == truths.get(("TVaR", level))
    }
    return {**{("CTE", level): var for level, var in tops.items()}, **truths}


def _lattice_conventions(
    truths: Mapping[Figure, Truth], pmf: Sequence[arb], step: float, levels: Sequence[fmpq]
) -> Iterator[tuple[Figure, list[tuple[str, float]]]]:
    for level in levels:
        if (var := truths.get(("VaR", level))) is None or var.best is None:
            continue
        x = round(var.lower / step)
        before = sum(pmf[:x], arb(0))
        share, between = float((level - before) / pmf[x]), "the quantile interpolated between lattice points"
        last = next((point for point in reversed(range(x)) if pmf[point] > 0), x)
        interpolated = (x - 1 + share, x - 0.5 + share, last + share * (x - last))
        neighbours = [("the point before the VaR", (x - 1) * step), ("the point after the VaR", (x + 1) * step)]
        yield ("VaR", level), [*neighbours, *((between, point * step) for point in interpolated)]
        if tvar := truths.get(("TVaR", level)):
            inclusive = var.lower + (tvar.lower - var.lower) * float((1 - level) / (1 - before))
            yield from (((name, level), [("the mean at or above the VaR", inclusive)]) for name in ("TVaR", "CTE"))
