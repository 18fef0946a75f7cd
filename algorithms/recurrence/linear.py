"""A recurrence evaluated as it is written."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arithmetic import Arithmetic, Vector
from ..interfaces import Method
from ..kernels import General, solve
from .model import Recurrence, Term


def recurrence(model: Recurrence, ar: Arithmetic[Any]) -> Vector:
    """Round each coefficient once, and step from the initial values."""
    system = General(
        points=model.walk,
        initial=ar.constants(model.initial_values),
        coefficients=_rows(model, ar),
        source=_column(model.source, model, ar) if model.source else None,
    )
    return solve(system, ar)[:: model.walk.step]


def _rows(model: Recurrence, ar: Arithmetic[Any]) -> Callable[[int], Vector]:
    if model.coefficient:
        return lambda step: ar.constants(partial(model.row, step))
    table = np.column_stack([_column(term, model, ar) for term in model.coefficients])
    return lambda step: table[step]


def _column(term: Term, model: Recurrence, ar: Arithmetic[Any]) -> Vector:
    column = ar.zeros(len(model.walk))
    column[len(model.initial) :] = ar.constants(partial(model.column, term))
    return column


RECURRENCE = Method(
    name="recurrence",
    solves=Recurrence,
    algorithm=recurrence,
    summary="A linear recurrence, evaluated as it is written.",
    source="Panjer and Wang, (10), (42) and (53)",
)
