"""Counts and severities that are defined by an equation for their generating function."""

from collections.abc import Callable

from ...algorithms.distributions.counts import Count
from ...algorithms.distributions.severities import Severity

COUNTS: dict[str, Callable[..., Count]] = {}
SEVERITIES: dict[str, Callable[..., Severity]] = {}
