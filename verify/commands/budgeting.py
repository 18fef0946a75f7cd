"""The error budget, as every command on a model draws it up."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from truedigits.algorithms.interfaces import Commentary, Problem

from ..harness.budget import Budget, budget_of
from ..harness.lattices import advised
from ..harness.progress import Progress
from ..harness.reference import Reference
from ..harness.risk import Measure
from ..inputs.models import Model
from ..reports.columns import reference_column


def measured_budget(
    model: Model,
    problem: Problem,
    reference: Reference,
    measures: Sequence[Measure],
    commentary: Commentary,
    rounding: Decimal | None,
    limit: Decimal | None,
    advice: bool,
    progress: Progress,
) -> Budget | None:
    references = partial(reference_column, reference, range(len(problem.points)))
    budget = budget_of(problem, references, measures, commentary, model.levels, limit, progress)
    if budget is None:
        return None
    return replace(advised(budget, model, problem, progress) if advice else budget, rounding=rounding)
