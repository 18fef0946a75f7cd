"""Choosing a lattice: for a model that names none, and in place of one that is too coarse."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Hardware
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.distributions.moments import standard_deviation
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Continuum, Distribution, Problem
from truedigits.algorithms.numbers.brackets import QUICK
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import (
    as_decimal,
    common_measure,
    decimal_context,
    rational,
    round_number,
    spelled,
)
from truedigits.algorithms.numbers.reals import ONE, ZERO, Real
from truedigits.algorithms.text import percent

from ..inputs.models import Model
from ..inputs.numbers import number
from ..inputs.schema import CHOSEN_RULE, Lattice
from .budget import Budget, LatticeAdvice
from .deadline import OutOfTime, within
from .gaps import Gap
from .progress import Progress, Reporter
from .risk import figures_of, level_label

TARGET = fmpq(1, 1000)
_MARGIN = fmpq(11, 10)
_MOST_POINTS = 2**16
_MOST_CHOSEN_POINTS = 2**15
_POINTS_OF_A_CURVE = 2048
_MOST_RUNS = 4
_SECONDS = 8.0


def on_a_lattice(model: Model) -> Model:
    """Return the model with a step for the claims that name none, and with a note that says which."""
    if not model.stepless or (continuum := model.problem.continuum()) is None:
        return model
    least, most = span_of(continuum, model.levels)
    upto, amount = (model.data.get(key) for key in ("upto", "upto_amount"))
    top = most * _MARGIN if amount is None else number(amount)
    if upto is not None:
        step = round_number(top / max(number(upto), ONE), up=True)
    elif isinstance(model.problem, Distribution):
        finest = round_number(continuum.extent(top or most) / _MOST_CHOSEN_POINTS, up=True)
        step = _keeping_the_spread(model, Lattice(max(finest, round_number(least * TARGET))), finest, continuum)
    else:
        step = round_number(continuum.extent(top or most) / _POINTS_OF_A_CURVE)
    step = step if upto is not None else _holding(step, continuum)
    chosen = model.on(Lattice(step))
    if model.open_ended:
        chosen = model.on(Lattice(step), _points_to(top, chosen.problem))
    return replace(chosen, notes=(f"The model names no step, so `step = {spelled(step)}` was chosen.", *chosen.notes))


def span_of(continuum: Continuum, levels: Sequence[fmpq]) -> tuple[fmpq, fmpq]:
    """Return about the least and the greatest VaR above 0. If there is none, a typical positive total stands in."""
    found = continuum.measures(levels, QUICK)
    for name in ("VaR", "CTE"):
        sizes = [found[name, level].estimate or found[name, level].lower or ZERO for level in levels]
        if amounts := [arb(size).mid().fmpq() for size in sizes if size > 0 and arb(size).is_finite()]:
            return min(amounts), max(amounts)
    return ONE, ONE


def _holding(step: fmpq, continuum: Continuum) -> fmpq:
    """Return a step near this one whose lattice holds the model's limits and other atoms, if there is one."""
    grain = common_measure(continuum.marks)
    if 2 * grain < step or (grain / step).q == 1:
        return step
    return grain / round_number(max(ONE, grain / step), up=True)


def _points_to(amount: fmpq, problem: Problem) -> int:
    points = int((amount / (problem.money or ONE)).ceil()) + 2
    largest = problem.largest if isinstance(problem, Distribution) else None
    return points if largest is None or largest > max(2 * points, _MOST_CHOSEN_POINTS) else largest


def _keeping_the_spread(model: Model, lattice: Lattice, finest: fmpq, continuum: Continuum) -> fmpq:
    """Return the first round step from the lattice's own down at which the sd is right, which takes no run to tell."""
    with working_precision(96):
        truth = continuum.sd().ball
        for step in _round_steps(lattice.step, finest):
            problem = model.on(lattice._replace(step=step), 0).problem
            assert isinstance(problem, Distribution)
            sd = standard_deviation(problem.variance()) if truth > 0 else None
            if sd is None or not abs(sd * problem.step / truth - 1) > TARGET:
                return step
    return finest


def _round_steps(first: fmpq, last: fmpq) -> Iterator[fmpq]:
    while first > last:
        yield first
        first = round_number(first * fmpq(9, 10))


def advised(budget: Budget, model: Model, problem: Problem, progress: Progress) -> Budget:
    """Return the budget with a lattice whose error is at most 0.1%, if its own is coarse."""
    if not budget.coarse or problem.money is None:
        return budget
    search = _Search(budget, model, problem, problem.money)
    try:
        within(_SECONDS, search.run, progress)
    except (OutOfTime, InputError):
        search.error = None
    return replace(budget, advice=search.advice())


class _Search:
    """Shortens the step in proportion to the error of the last run. The unbiased rule's falls at least as fast."""

    def __init__(self, budget: Budget, model: Model, problem: Problem, step: fmpq) -> None:
        self._model, self._problem, self._old = model, problem, step
        self._gaps = [gap for gap in budget.gaps if gap.estimate is not None and gap.estimate.is_finite()]
        amounts = [rational(gap.estimate) for gap in self._gaps if gap.measure == "VaR" and gap.estimate]
        self._top = max(amounts) * fmpq(103, 100) if amounts else problem.points[-1] * step
        self._least = min(amounts, default=self._top)
        self.step, self.error = step, budget.error
        self._shorten()

    def run(self, progress: Progress) -> None:
        problem, finest = self._problem, round_number((self._top or self._old) / _MOST_POINTS, up=True)
        if isinstance(problem, Distribution) and (continuum := problem.continuum()):
            first = round_number(min(self._old, self._least * TARGET or self._old))
            least = round_number(continuum.extent(self._top or self._old) / _MOST_POINTS / 20)
            self.step = _keeping_the_spread(self._model, Lattice(first, forced=True), min(least, first), continuum)
        elif finest > self.step > finest / 20:  # a change of rule may do more than the shorter step
            self.step = self._old / round_number(max(ONE, self._old / finest))
        for _ in range(_MOST_RUNS):
            if self.points > _MOST_POINTS:
                return
            self.error = self._measured(progress)
            if self.error is None or rational(min(self.error.copy_abs(), Decimal(1))) <= TARGET:
                return
            self._shorten()

    @property
    def points(self) -> int:
        return int((self._top / self.step).ceil()) + 1

    def _shorten(self) -> None:
        assert self.error is not None
        factor = rational(min(self.error.copy_abs(), Decimal(1))) / TARGET
        if isinstance(self._problem, Distribution):
            self.step = round_number(self.step / min(factor, fmpq(10)))
        else:  # the old points must stay on the lattice
            self.step = self._old / round_number(self._old / self.step * factor * fmpq(101, 100), up=True)
        self.error = None

    def _measured(self, progress: Progress) -> Decimal | None:
        """Return the largest lattice error of a run in float64, or None if it leaves a figure out."""
        lattice = Lattice(self.step, forced=True)
        problem = self._model.on(lattice, 1).problem
        last = int((self._top / (problem.money or ONE)).ceil())
        problem = self._model.on(lattice, last + 2).problem
        ar = Hardware(np.float64).using(observer=Reporter(progress, "a finer lattice"))
        values = [arb(value) for value in REGISTRY.solve_by_default(problem, ar).tolist()]
        with working_precision(96):
            found = list(map(partial(self._with, self._figures(problem, values)), self._gaps))
        errors = [gap.error for gap in found]
        return None if None in errors else max((error for error in errors if error is not None), key=Decimal.copy_abs)

    def _figures(self, problem: Problem, values: Sequence[arb]) -> dict[object, Real | None]:
        """Return the run's figures in the units of the old lattice's."""
        if isinstance(problem, Distribution):
            found = figures_of(values, problem, self._model.levels).items()
            return {(name, level_label(level)): value and value * problem.step for (name, level), value in found}
        ratio = self._old / (problem.money or ONE)
        scale = ratio ** -int(problem.values_in_steps)
        places = {gap.x: int((gap.x * ratio).floor()) - problem.points.start for gap in self._gaps if gap.x is not None}
        return {x: values[place] * scale for x, place in places.items()}

    @staticmethod
    def _with(figures: dict[object, Real | None], gap: Gap) -> Gap:
        value = figures[(gap.measure, gap.level) if gap.x is None else gap.x]
        return gap._replace(reference=None if value is None else ball_to_decimal(arb(value), 17))

    def advice(self) -> LatticeAdvice:
        banded, step = "creditrisk" in self._model.data, spelled(self.step)
        fixed = banded or "individual" in self._model.data or self._model.data.get("quantity") == "density"
        rule = None if fixed else CHOSEN_RULE
        keys = f"`{'unit' if banded else 'step'} = {step}`"
        keys += f' and `discretize = "{rule}"`' if rule and "ruin" not in self._model.data else ""
        keys += (
            " and no `discretize`"
            if "ruin" in self._model.data and "discretize" in self._model.data["severity"]
            else ""
        )
        if self.error is not None:
            text = (
                f"Use {keys}: a run on those {self.points:,} points confirmed a lattice error of {percent(self.error)}."
            )
        else:
            text = f"An error of 0.1% may take {keys}. No run confirmed that, since it has {self.points:,} points."
        if not banded and rule and (self._model.stepless or "step" in self._model.data.get("severity", ["step"])):
            text += " Or run `compute` with no `step`, which proves the model's own figures."
        exact = as_decimal(self.step, decimal_context(17))
        return LatticeAdvice(step=exact, discretize=rule, points=self.points, lattice_error=self.error, text=text)
