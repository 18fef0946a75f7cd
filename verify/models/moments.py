"""Models whose quantity is `moments`: `upto` is the highest order."""

from collections.abc import Mapping
from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.problem import Problem
from .schema import Context


def build_moments(count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context) -> Problem:
    raise InputError("quantity `moments` is not available.")
