"""`compute` from end to end."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from decimal import Decimal

import pandas as pd

from truedigits.algorithms.arithmetic import Ball
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import located
from truedigits.algorithms.interfaces import Commentary, Problem
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.numbers.literals import decimal_context, spelled

from ...harness.arguments import check_digits, demand_for, extended, prepared
from ...harness.budget import read_limit
from ...harness.progress import Progress, silent
from ...harness.reference import Demand, Reference, certify
from ...harness.risk import risk_measures
from ...inputs.models import Model, ModelSource
from ...reports.columns import findings_table, reference_fields
from ...reports.provenance import Provenance, command_line
from ...reports.results import with_budget
from ..budgeting import measured_budget
from ..layers import reported
from .continuous import amounts_table, read_amounts, without_a_lattice
from .report import RISK_COLUMNS, Computation, ComputationSummary


class _Unstated(int):
    """A default that can be told from the same number given by the caller."""


DEFAULT_DIGITS, DEFAULT_CONTINUOUS_DIGITS = _Unstated(15), 4


@exclusive
def compute(
    model: ModelSource,
    digits: int = DEFAULT_DIGITS,
    *,
    upto: int | None = None,
    upto_amount: object = None,
    levels: Iterable[object] | None = None,
    at: Iterable[object] | None = None,
    max_digits: int | None = None,
    max_lattice_error: object = None,
    advice: bool = True,
    progress: Progress | None = None,
) -> Computation:
    """Return every value and risk measure with a relative error below 10 ** -digits.

    The method and the precision are chosen here, whatever the model names. Where the digits cannot be proved, the
    value is None and `resolved` is false. Arguments not listed here are those of `audit`.

    Args:
        model: The path of a model file, or a dict with the same keys. If a continuous claim size has no `step`, the
            figures are those of the continuous model itself.
        digits: 15 by default, or 4 for a model without a step.
        at: Amounts of money at which to bound the cdf, survival and stop-loss values of the model without a lattice.
    """
    wanted, progress = check_digits("digits", digits, 1), progress or silent
    limit, amounts = read_limit(max_lattice_error), read_amounts(at)
    loaded = prepared(model, upto, levels, upto_amount)
    wanted = DEFAULT_CONTINUOUS_DIGITS if loaded.stepless and digits is DEFAULT_DIGITS else wanted
    demand = demand_for(Ball(wanted), max_digits=max_digits)

    def computed(each: Model) -> Computation:
        if each.stepless:
            return with_budget(without_a_lattice(each, wanted, amounts, progress), None, limit)
        result = _on_the_lattice(each, wanted, demand, limit, advice, progress)
        return replace(result, amounts=amounts_table(each.problem, amounts, None))

    with located(loaded.prefix), working_precision(demand.bits):
        result = reported(loaded, computed, every_layer=True)
    options: dict[str, object] = {"digits": wanted, "upto": upto, "upto_amount": upto_amount}
    options |= {"levels": None if levels is None else list(map(spelled, loaded.levels))}
    options |= {"at": list(map(spelled, amounts)) or None, "max_digits": max_digits}
    command = command_line("compute", model, **options, max_lattice_error=max_lattice_error)
    return replace(result, provenance=Provenance.of(command, model, loaded.inputs))


def _on_the_lattice(
    model: Model, digits: int, demand: Demand, limit: Decimal | None, advice: bool, progress: Progress
) -> Computation:
    problem = extended(model, progress)
    reference = certify(problem, demand, progress)
    measures = risk_measures(problem, None, reference, model.levels, progress)
    commentary = problem.commentary(REGISTRY.solve)
    lost, rounding = Decimal(1).scaleb(-digits), decimal_context(digits + 1)
    budget = measured_budget(model, problem, reference, measures, commentary, lost, limit, advice, progress)
    rows = [  # a VaR is a lattice point, and is given whole
        {**asdict(m), "value": m.reference and (m.reference if m.measure == "VaR" else rounding.plus(m.reference))}
        for m in (budget.filled(measures) if budget else measures)
    ]
    said = reference_fields(problem, reference)
    resolved = reference.label != "unresolved" and all(measure.status != "unresolved" for measure in measures)
    result = Computation(
        title=model.title,
        description=problem.describe(),
        caveat=commentary.caveat,
        summary=ComputationSummary(digits=digits, method=said["reference_method"], resolved=resolved, **said),
        points=_points(problem, reference, commentary, digits),
        risk=pd.DataFrame(rows, columns=RISK_COLUMNS, dtype=object),
        findings=findings_table([*commentary.findings, *problem.findings_on(reference.balls)]),
        notes=(*model.notes, *problem.notes()),
        inputs=model.inputs,
    )
    return with_budget(result, budget, limit)


def _points(problem: Problem, reference: Reference, commentary: Commentary, digits: int) -> pd.DataFrame:
    """Rounding to N digits could itself err by 5 * 10 ** -N, so keep one more."""
    pairs = zip(reference.balls, reference.resolved.tolist(), strict=True)
    values = [ball_to_decimal(ball, digits + 1) if known else None for ball, known in pairs]
    infinite = problem.infinite_points
    columns = {"value": values + [Decimal("inf")] * len(infinite)}
    columns |= {name: [*column, *[None] * len(infinite)] for name, column in commentary.columns.items()}
    return pd.DataFrame({"x": [*problem.points, *infinite], **columns})
