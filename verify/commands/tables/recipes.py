"""What a recipe is, and what recipes share."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

from flint import arb

from truedigits.algorithms.arithmetic import Arithmetic, Vector
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.numbers.flint_state import working_precision

from ...harness.progress import silent
from ...harness.reference import certified_digits, enclosures
from ...inputs.models import load_model
from .matching import Computed

Cells: TypeAlias = dict[tuple[str, str], Computed]
"""Computed values by row and column. Those that the table does not print are ignored."""
Recipe: TypeAlias = Callable[[Arithmetic[Any]], Cells]

_PROVED_DIGITS = 20


def solved(model: Mapping[str, Any], ar: Arithmetic[Any], method: str | None = None) -> Vector:
    """Return a model's values by one of the product's methods."""
    problem = load_model(model).problem
    return REGISTRY.choose(problem, method).run(problem, ar)


def enclosed(model: Mapping[str, Any]) -> list[arb]:
    """Return enclosures of a model's true values."""
    return enclosures(load_model(model).problem, 50, silent)


def proved(value: arb) -> Decimal | None:
    """Return an enclosed value, or None unless it is known to far more digits than any table prints."""
    with working_precision(200):
        known = certified_digits(value, _PROVED_DIGITS) == _PROVED_DIGITS
        return ball_to_decimal(value, _PROVED_DIGITS) if known else None


def decimals(values: Vector, ar: Arithmetic[Any]) -> list[Decimal]:
    return [ar.to_decimal(value) for value in values]
