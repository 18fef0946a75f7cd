"""The linear recursions that the kernels solve. Steps count from 0, whichever way the lattice is walked."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .vectors import Vector


@dataclass(frozen=True, kw_only=True)
class System(ABC):
    """divisor[x] g[x] = sum(row(x)[j - 1] * g[x - j] for j >= 1) + source[x], for x past the initial values."""

    points: range
    """The lattice point that each step computes."""
    initial: Vector
    divisor: Vector | None = None
    source: Vector | None = None

    @property
    def size(self) -> int:
        return len(self.points)

    @abstractmethod
    def row(self, x: int) -> Vector:
        """Return the coefficients of g[x - 1], g[x - 2], ...: at most x of them."""

    def terms(self, x: int, g: Vector) -> Vector:
        """Return the terms of step x, in the order in which the plain loop adds them."""
        row = self.row(x)
        products: Vector = row * g[x - len(row) : x][::-1]
        return products if self.source is None else np.concatenate((products, self.source[x : x + 1]))


@dataclass(frozen=True, kw_only=True)
class General(System):
    """Any coefficients, supplied a row at a time, so that an infinite order takes linear memory."""

    coefficients: Callable[[int], Vector]

    def row(self, x: int) -> Vector:
        return self.coefficients(x)[:x]


@dataclass(frozen=True, kw_only=True)
class Convolutional(System):
    """The coefficient of g[x - j] is u[j] + (x - j) v[j], which makes the sum two convolutions.

    With (x - j) in place of x, Panjer's coefficients split into non-negative parts. u[0] and v[0] are ignored.
    """

    u: Vector
    v: Vector | None = None

    @property
    def order(self) -> int:
        return len(self.u) - 1

    def row(self, x: int) -> Vector:
        last = min(x, self.order)
        if self.v is None:
            return self.u[1 : last + 1]
        row: Vector = (
            self.u[1 : last + 1] + np.arange(x - 1, x - 1 - last, -1).astype(self.v.dtype) * self.v[1 : last + 1]
        )
        return row
