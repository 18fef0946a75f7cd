"""Counts that are defined by a recursion, a series or another count."""

from collections.abc import Callable

from ...algorithms.distributions.counts import Count

COUNTS: dict[str, Callable[..., Count]] = {}
