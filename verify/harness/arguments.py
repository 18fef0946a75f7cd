"""From a command's arguments to the problem and the reference that they ask for."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from truedigits.algorithms.arithmetic import Arithmetic
from truedigits.algorithms.errors import require_whole
from truedigits.algorithms.interfaces import Distribution, Problem
from truedigits.algorithms.limits import DIGITS
from truedigits.algorithms.quantities.tails.model import Transform

from ..inputs.models import Model, ModelSource, load_model, read_levels
from .extent import far_enough
from .progress import Progress
from .reference import Demand

DEFAULT_MIN_DIGITS = 6


def check_digits(name: str, digits: int, least: int) -> int:
    require_whole(name, digits, least)
    DIGITS.check(digits, f"{name} = {digits}")
    return int(digits)


def demand_for(ar: Arithmetic[Any], reference_digits: int = 50, max_digits: int | None = None) -> Demand:
    for name, dps in (("reference_digits", reference_digits), ("max_digits", max_digits)):
        if dps is not None:
            check_digits(name, dps, 1)
    return Demand.of(ar, int(reference_digits), max_digits and int(max_digits))


def prepared(
    source: ModelSource, upto: int | None, levels: Iterable[object] | None, upto_amount: object = None
) -> Model:
    chosen = None if levels is None else read_levels(levels)
    model = load_model(source, upto=upto, upto_amount=upto_amount)
    return replace(model, levels=chosen or model.levels)


def extended(model: Model, progress: Progress) -> Problem:
    """Return the model's problem, with a last point if the model left that out."""
    problem = model.problem
    if model.open_ended and isinstance(problem, Transform):
        return replace(problem, distribution=far_enough(problem.distribution, model.written_levels, progress))
    if model.open_ended and isinstance(problem, Distribution):
        return far_enough(problem, model.levels, progress)
    return problem
