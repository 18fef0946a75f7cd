"""Models whose quantity is `density`: the severity stays continuous."""

from collections.abc import Mapping
from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.problem import Problem
from .schema import Context


def build_density(count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context) -> Problem:
    raise InputError("quantity `density` is not available.")
