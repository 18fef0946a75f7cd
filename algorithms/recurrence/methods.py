"""The methods for users' recurrences."""

from typing import Any

from ..problem import Method, Rank
from . import linear, minimal
from .model import Recurrence

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="recurrence",
        solves=Recurrence,
        algorithm=linear.recurrence,
        summary="A linear recurrence, evaluated as it is written.",
        source="Panjer and Wang, (10), (42) and (53)",
    ),
    Method(
        name="miller",
        solves=Recurrence,
        algorithm=minimal.miller,
        summary="Miller's backward algorithm, from a start of its own. Right only for a minimal solution.",
        source="Panjer and Wang, sections 1 and 7",
        rank=Rank.CLASSICAL,
        objection=minimal.objection,
        approximation="another solution",
    ),
)
