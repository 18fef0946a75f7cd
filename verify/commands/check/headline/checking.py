"""A check of headline figures from end to end."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import pandas as pd

from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Distribution
from truedigits.algorithms.numbers.brackets import QUICK, Effort
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import rational
from truedigits.algorithms.numbers.reals import ONE

from ....harness.budget import Budget
from ....harness.deadline import OutOfTime, within
from ....harness.extent import OutOfReachError
from ....harness.progress import Progress
from ....harness.reference import Demand
from ....harness.risk import level_label
from ....harness.sampling import Simulation
from ....inputs.models import Model, build_model
from ....inputs.schema import reading_of
from ....reports.results import with_budget
from ....reports.wording import measure_name
from ..given import inputs_of, source_of
from .bases import Basis, on_the_lattice, without_a_lattice
from .figures import Figure, Quoted
from .judging import Judged, judged, misfit
from .report import FiguresCheck, FiguresSummary

_SECONDS = 20  # for narrower brackets, and for the search among other layers
_FOR_A_SIMULATION = Effort(1e-4, 2**17)
_POINTS = ["x", "value", "reference", "relative_error", "digits", "status"]


@dataclass(frozen=True)
class _Judge:
    quoted: Quoted
    tolerance: Decimal | None
    limit: Decimal | None
    demand: Demand
    progress: Progress

    def verdicts(self, model: Model, figures: Sequence[Figure]) -> tuple[list[Judged], Budget | None]:
        """Return the verdicts under the basis that fits best, and the lattice's budget if that was drawn up."""
        tried, budget = list[list[Judged]](), None
        for basis in self._bases(model, figures):
            if not tried or basis.name == "continuous" or self._may_be_on_the_lattice(model, figures, tried[-1]):
                tried.append(judged(figures, basis, self.tolerance, simulated=bool(self.quoted.simulations)))
            budget = budget or basis.budget
            if all(each.passed for each in tried[-1]) and (self.limit is None or budget or model.stepless):
                break
        return min(tried, key=misfit), budget

    def _may_be_on_the_lattice(self, model: Model, figures: Sequence[Figure], continuous: Sequence[Judged]) -> bool:
        """Whether a simulation may have drawn from the lattice. Otherwise a coarse one would excuse its bias."""
        step = model.problem.money or ONE
        quantiles = [rational(figure.value) / step for figure in figures if figure.measure == "VaR"]
        is_open = any(each.passed is None for each in continuous)
        return is_open or (bool(quantiles) and all(x.q == 1 for x in quantiles))

    def _bases(self, model: Model, figures: Sequence[Figure]) -> Iterator[Basis]:
        """Yield the likelier first: a simulation needs no lattice, and other systems use one."""
        problem, wanted, years = model.problem, [figure[:2] for figure in figures], self.quoted.simulations
        assert isinstance(problem, Distribution)
        model = replace(model, levels=tuple(dict.fromkeys(level for _, level in wanted if level)) or model.levels[:1])
        simulation = Simulation(years, wanted, len(self.quoted.figures)) if years else None
        total = problem.continuum() if problem.discretized or model.stepless else None

        def lattice() -> Iterator[Basis]:
            with suppress(*([OutOfReachError] if total else [])):
                if not (model.stepless and total):
                    yield on_the_lattice(model, problem, wanted, simulation, self.demand, self.limit, self.progress)

        def continuous() -> Iterator[Basis]:
            if total:
                yield (basis := without_a_lattice(total, model.levels, simulation, QUICK))
                verdicts = judged(figures, basis, self.tolerance, simulated=bool(years))
                if any(each.passed is None for each in verdicts):
                    effort = _FOR_A_SIMULATION if years else self._effort(figures)
                    with suppress(OutOfTime):
                        yield within(
                            _SECONDS,
                            lambda _: without_a_lattice(total, model.levels, simulation, effort),
                            self.progress,
                        )

        for bases in (continuous, lattice) if years else (lattice, continuous):
            yield from bases()

    def _effort(self, figures: Sequence[Figure]) -> Effort:
        shares = (figure.allowance / abs(figure.value) for figure in figures if figure.value)
        return Effort.within(max(float(self.tolerance or min(shares, default=Decimal(1))) / 20, 1e-7))


def check_figures(
    model: Model,
    quoted: Quoted,
    path: Path | None,
    tolerance: Decimal | None,
    limit: Decimal | None,
    demand: Demand,
    progress: Progress,
) -> FiguresCheck:
    judge = _Judge(quoted, tolerance, limit, demand, progress)
    by_layer = any(figure.layer is not None for figure in quoted.figures)
    note, warnings = reading_of(source_of(path), quoted.table)
    verdicts, budgets = list[Judged](), list[tuple[Budget, str]]()
    rows, models = [], []
    with working_precision(demand.bits):
        for layer in dict.fromkeys(figure.layer or 0 for figure in quoted.figures):
            models.append(_distribution(model, layer))
            own, budget = judge.verdicts(models[-1], [f for f in quoted.figures if (f.layer or 0) == layer])
            rows += [each.row() | ({"layer": model.layers[layer].title} if by_layer else {}) for each in own]
            verdicts, budgets = verdicts + own, budgets + ([(budget, own[0].basis.name)] if budget else [])
        if not by_layer and any(each.passed is False for each in verdicts):
            warnings += _other_layer(judge, model)
    result = FiguresCheck(
        title=model.title,
        description=models[0].problem.describe() + (", and its other layers" if len(models) > 1 else ""),
        source=source_of(path),
        column="",
        summary=FiguresSummary.of(verdicts, tolerance, quoted.simulations),
        points=pd.DataFrame(columns=_POINTS),
        risk=pd.DataFrame(rows, dtype=object),
        findings={},
        notes=(*model.notes, *dict.fromkeys(n for m in models for n in m.problem.notes()), note, *_units(verdicts)),
        warnings=(*warnings, *_unapplied(quoted, verdicts), *_infinite(verdicts), *_coarse(verdicts)),
        inputs=(*model.inputs, *inputs_of(path)),
    )
    budget, basis = max(budgets, key=_badness, default=(None, "lattice"))
    budgeted = with_budget(result, budget, limit)
    # The lattice's error is a warning only about figures that were judged against the lattice.
    return replace(budgeted, points=result.points) if basis == "lattice" else replace(result, summary=budgeted.summary)


def _badness(pair: tuple[Budget, str]) -> tuple[bool, bool, Decimal]:
    return pair[0].within_limit is False, pair[1] == "lattice", abs(pair[0].error or Decimal(0))


def _distribution(model: Model, layer: int) -> Model:
    """Return one layer's distribution, whatever quantity of it the model asks for."""
    if not layer and isinstance(model.problem, Distribution):
        return model
    data = model.layers[layer].data if layer else model.data
    with located(f"{model.layers[layer].title}: " if layer else ""):
        own = build_model({key: data[key] for key in data if key not in ("quantity", "method")}, model.path, prefix="")
    return replace(own, levels=model.levels)


def _other_layer(judge: _Judge, model: Model) -> list[str]:
    def search(_: Progress) -> list[str]:
        for i, layer in enumerate(model.layers[1:], 1):
            if all(each.passed for each in judge.verdicts(_distribution(model, i), judge.quoted.figures)[0]):
                return [f"The figures fit {layer.title}. If they are its, say so in a column `layer`."]
        return []

    with suppress(InputError, OutOfTime):
        return within(_SECONDS, search, judge.progress)
    return []


def _units(verdicts: Sequence[Judged]) -> list[str]:
    powers = sorted({each.figure.multiple for each in verdicts} - {0})
    return [f"Figures are multiplied by {10**power:,}, as their heading says." for power in powers]


def _unapplied(quoted: Quoted, verdicts: Sequence[Judged]) -> list[str]:
    if any(figure.multiple for figure in quoted.figures) and not any(each.figure.multiple for each in verdicts):
        return ["A heading names thousands or millions, which are not applied. The model must be in that unit."]
    return []


def _infinite(verdicts: Sequence[Judged]) -> list[str]:
    names = dict.fromkeys(
        each.figure.measure for each in verdicts if each.simulated and each.row()["status"] == "infinite"
    )
    text = "The true {} is infinite. A simulation gives a finite one, which grows with its length and means nothing."
    return [text.format(name) for name in names]


def _coarse(verdicts: Sequence[Judged]) -> list[str]:
    if not (coarse := [each for each in verdicts if each.is_coarse]):
        return []
    worst = max(coarse, key=lambda each: abs(each.error or 0))
    name = measure_name(worst.figure.measure, level_label(worst.figure.level))
    return [f"{name} is off by {worst.error:+.1%}, and passes only because it is printed so short."]
