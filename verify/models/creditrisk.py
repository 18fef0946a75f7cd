"""The [creditrisk] table."""

from collections.abc import Mapping
from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.problem import Distribution
from .schema import Context


def build_creditrisk(data: Mapping[str, Any], upto: int | None, context: Context) -> Distribution:
    raise InputError("[creditrisk] is not available.")
