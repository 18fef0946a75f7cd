"""An audit from end to end."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from flint import ctx

from ..algorithms.arithmetic import Arithmetic, named_arithmetic
from ..algorithms.errors import located, require_whole
from ..algorithms.limits import DIGITS, STORED_DIGITS
from ..algorithms.methods import choose_method
from ..algorithms.problem import Distribution
from .harness.accuracy import compare
from .harness.extent import far_enough
from .harness.progress import Progress, silent
from .harness.propagation import propagate
from .harness.reference import Demand, earn, enclosures
from .harness.risk import risk_measures
from .harness.stages import stage_findings
from .harness.trace import Run
from .harness.worker import MpmathRun, is_long
from .models import Model, ModelSource, load_model, read_levels
from .results import Audit
from .tabulation import assemble

DEFAULT_MIN_DIGITS = 6


def audit(
    model: ModelSource,
    *,
    arithmetic: str = "float64",
    method: str | None = None,
    min_digits: int = DEFAULT_MIN_DIGITS,
    upto: int | None = None,
    levels: Iterable[object] | None = None,
    rounding: str | None = None,
    kernel: str = "fast",
    reference_digits: int = 50,
    max_digits: int | None = None,
    parallel: bool | None = None,
    advice: bool = True,
    progress: Progress | None = None,
) -> Audit:
    """Run a model in an arithmetic, and measure every value against a reference that is proved where possible.

    Args:
        model: The path of a model file, or a dict with the same keys.
        arithmetic: "float64", "float32", "binary:BITS", "decimal:DIGITS", "mp:DIGITS", "ball:DIGITS" or "exact".
        method: Overrides the model's. With neither, the most stable method that applies.
        min_digits: What every point must hold for the audit to pass.
        upto: Overrides the model's last point.
        levels: Overrides the model's levels for VaR and TVaR.
        rounding: For a decimal arithmetic: "half-even" (the default), "half-up" or "chop".
        kernel: "fast", or "plain" for the term-by-term loop.
        reference_digits: The precision at which the reference starts.
        max_digits: The precision at which it gives up and is `unresolved`.
        parallel: Whether the mpmath run gets a process of its own. By default it does if it is long.
        advice: Whether a failed audit looks for a method and a precision that pass, which takes further runs.
        progress: Called now and then with the name of the current stage and the fraction of it that is done.

    Raises:
        InputError: If the model or an argument is at fault.
    """
    ar = named_arithmetic(arithmetic, rounding=rounding, kernel=kernel)
    require_whole("min_digits", min_digits, 0)
    for name, dps in (("reference_digits", reference_digits), ("max_digits", max_digits)):
        if dps is not None:
            require_whole(name, dps, 1)
            DIGITS.check(dps, f"{name} = {dps}")
    chosen_levels = None if levels is None else read_levels(levels)
    loaded = load_model(model, upto=upto)
    loaded = replace(loaded, method=method or loaded.method, levels=chosen_levels or loaded.levels)
    demand = Demand.of(ar, int(reference_digits), max_digits and int(max_digits))
    with located(loaded.prefix), ctx.workprec(demand.bits):
        return _audit(loaded, ar, demand, int(min_digits), parallel, progress or silent)


def _audit(
    model: Model, ar: Arithmetic[Any], demand: Demand, min_digits: int, parallel: bool | None, progress: Progress
) -> Audit:
    problem = model.problem
    choose_method(problem, model.method)  # a wrong name should not wait for the search below
    if model.open_ended and isinstance(problem, Distribution):
        problem = far_enough(problem, model.levels, progress)
    method = choose_method(problem, model.method)
    STORED_DIGITS.check(len(problem.points) * demand.first_dps, f"the reference for {ar.name}")
    with MpmathRun(problem, demand.first_dps, detached=is_long(problem) if parallel is None else parallel) as mpmath:
        # The enclosure goes first: the run can then round the constants that it leaves behind.
        enclosed = enclosures(problem, demand.first_dps, progress)
        run = Run(problem, method, ar, progress)
        propagation = propagate(run, progress)
        reference = earn(problem, demand, enclosed, mpmath, progress)
    measures = (
        risk_measures(problem, run, reference, model.levels, progress) if isinstance(problem, Distribution) else []
    )
    progress("metrics", 0.0)
    accuracy = compare(run, reference, propagation)
    findings = [*problem.findings(), *run.findings.values(), *stage_findings(run, accuracy, demand, progress)]
    return assemble(model, run, propagation, reference, accuracy, measures, findings, min_digits, mpmath.processes)
