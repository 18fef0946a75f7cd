"""Progress reports from long work."""

from collections.abc import Callable
from typing import TypeAlias

from truedigits.algorithms.arithmetic import Observer

Progress: TypeAlias = Callable[[str, float], None]
"""Called with the name of the current stage and the fraction of it that is done."""


def silent(stage: str, fraction: float) -> None:
    """Report to nobody."""


class Reporter(Observer):
    """Passes a run's progress on, as one stage."""

    def __init__(self, progress: Progress = silent, stage: str = "") -> None:
        self._progress, self._stage = progress, stage
        progress(stage, 0.0)

    def advanced(self, fraction: float) -> None:
        self._progress(self._stage, fraction)
