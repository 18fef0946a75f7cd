"""The [[compound]] tables: a sum of independent compounds."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.problem import Distribution
from .schema import Context


def build_sums(parts: Sequence[Mapping[str, Any]], upto: int | None, context: Context) -> Distribution:
    raise InputError("[[compound]] is not available.")
