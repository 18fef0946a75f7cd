"""Random relative errors, put into a run wherever its arithmetic would round."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from truedigits.algorithms.arithmetic import Arithmetic, Vector
from truedigits.algorithms.kernels import Convolutional, General, System

from .progress import Progress, Reporter


class Pattern(NamedTuple):
    """What is known of a run's rounding errors."""

    chops: bool = False
    quiet: int = 0
    """How many leading steps of a general recurrence have none."""
    steady: tuple[int, ...] = ()
    """The coefficients of a general recurrence that have the same error at every step."""


class Noise(Reporter):
    """Errors as in Definition 3 of Panjer and Wang: uniform on (-size, size), or on (-size, 0) for chopping."""

    def __init__(
        self,
        ar: Arithmetic[Any],
        size: fmpq,
        *,
        seed: int,
        progress: Progress,
        stage: str,
        pattern: Pattern,
    ) -> None:
        super().__init__(progress, stage)
        self.pattern = pattern
        self._ar, self._quiet, self._highest = ar, pattern.quiet, 0.0 if pattern.chops else 1.0
        self._steady = list(pattern.steady)
        self._size = ar.constants(lambda: [size])
        self._random = np.random.default_rng(seed)

    def solving(self, system: System) -> System:
        initial = system.initial if self._quiet else self.disturbed(system.initial)
        source = system.source
        if source is not None:
            source = np.concatenate((source[: self._quiet], self.disturbed(source[self._quiet :])))
        if isinstance(system, General):
            clean, steady = system.coefficients, self.errors(len(self._steady))

            def coefficients(x: int) -> Vector:
                if x < self._quiet:
                    return clean(x)
                row = self.disturbed(clean(x))
                if self._steady:
                    row[self._steady] += row[self._steady] * steady
                return row

            return replace(system, initial=initial, source=source, coefficients=coefficients)
        assert isinstance(system, Convolutional)
        shared = self.errors(len(system.u))  # u and v come from the same rounded masses
        v_rounded = np.zeros(len(system.u), dtype=int) if system.v is None else _fractional(system.v)
        u_rounded = v_rounded | _fractional(system.u)
        divisor = self._ar.zeros(system.size) + 1 if system.divisor is None else system.divisor
        return replace(
            system,
            initial=initial,
            source=source,
            u=system.u + system.u * shared * u_rounded.astype(self._ar.dtype),
            v=None if system.v is None else system.v + system.v * shared * v_rounded.astype(self._ar.dtype),
            divisor=divisor - divisor * self.errors(system.size),
        )

    def errors(self, count: int) -> Vector:
        errors: Vector = self._size * self._random.uniform(-1.0, self._highest, count)
        return errors

    def disturbed(self, operand: Vector) -> Vector:
        disturbed: Vector = operand + operand * self.errors(len(operand))
        return disturbed


def _fractional(values: Vector) -> Vector:
    """Return 0 for the small whole numbers, which every arithmetic holds exactly, and 1 for the rest."""
    near = np.clip(np.nan_to_num(values.astype(np.float64)), -1000, 1000).round()
    return np.where(values == near, 0, 1)
