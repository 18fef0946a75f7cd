"""The methods for users' recurrences."""

from typing import Any

from ..problem import Method
from . import linear
from .model import Recurrence

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="recurrence",
        solves=Recurrence,
        algorithm=linear.recurrence,
        summary="A linear recurrence, evaluated as it is written.",
        source="Panjer and Wang, (10), (42) and (53)",
    ),
)
