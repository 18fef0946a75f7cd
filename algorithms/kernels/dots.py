"""The reference's second opinion: each value as a dot product in mpmath. It shares no code with another kernel.

Products are exact and each sum is rounded once. The loops take mpmath's raw numbers, which is thrice as fast.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, count
from operator import add, mul, xor
from typing import Any, NamedTuple, TypeAlias

from flint import arb
from mpmath import libmp

from ..arithmetic import Multiprecision, Vector
from ..arithmetic.systems import Convolutional, System
from ..numbers.mpf import Mpf, Mpmath, from_mpf, midpoints, mpmath_context, to_mpf
from ..numbers.reals import Real

NAME = "mpmath"
Raw: TypeAlias = tuple[Any, ...]


def raw(mp: Mpmath, values: Iterable[Any]) -> list[Raw]:
    """Return mpmath's numbers, whole numbers or the midpoints of balls as raw numbers."""
    numbers = list(values)
    if all(type(value) is arb and value.is_finite() for value in numbers):
        return list(Columns.of(mp, numbers).numbers())
    return [(value if hasattr(value, "_mpf_") else to_mpf(mp, value))._mpf_ for value in numbers]


class Columns(NamedTuple):
    """The parts of many finite raw numbers, side by side. A long dot product then takes a third of the time."""

    signs: list[int]
    mantissas: list[Any]
    exponents: list[int]

    @classmethod
    def of(cls, mp: Mpmath, values: Iterable[Real]) -> "Columns":
        mantissas, exponents = midpoints(v if isinstance(v, arb) else from_mpf(to_mpf(mp, v)) for v in values)
        signs = [1 if mantissa < 0 else 0 for mantissa in mantissas]
        return cls(signs, list(map(libmp.MPZ, map(abs, mantissas))), exponents)

    def numbers(self) -> Iterator[Raw]:
        return zip(*self, map(type(libmp.MPZ(0)).bit_length, self.mantissas), strict=True)

    def weighted(self) -> "Columns":
        """Return each number times its position."""
        return self._replace(mantissas=list(map(mul, self.mantissas, count())))

    def convolved(self, mp: Mpmath, other: "Columns", x: int) -> Mpf:
        """Return the sum of self[j] * other[x - j]."""
        low, high = max(0, x - len(other.signs) + 1), min(x, len(self.signs) - 1)
        signs, mantissas, exponents = (
            list(map(operation, own[low : high + 1], reversed(theirs[x - high : x - low + 1])))
            for operation, own, theirs in zip((xor, mul, add), self, other, strict=True)
        )
        # mpmath would take a zero that has an exponent for an infinity.
        return total(mp, compress(Columns(signs, mantissas, exponents).numbers(), mantissas))


def convolution_terms(first: Sequence[Raw], second: Sequence[Raw], x: int) -> Iterator[Raw]:
    """Yield first[j] * second[x - j] for every j."""
    low, high = max(0, x - len(second) + 1), min(x, len(first) - 1)
    return map(libmp.mpf_mul, first[low : high + 1], reversed(second[x - high : x - low + 1]))


def total(mp: Mpmath, terms: Iterable[Raw]) -> Mpf:
    return mp.make_mpf(libmp.mpf_sum(terms, mp.prec, "n"))


class Steps:
    """The terms of a system's steps, from the values that it has been told of."""

    def __init__(self, mp: Mpmath, system: System) -> None:
        self._mp, self._system = mp, system
        self.values: list[Raw] = []
        self._weighted: list[Raw] = []
        self._u: list[Raw] | None = None
        self._v: list[Raw] | None = None
        if isinstance(system, Convolutional):
            self._u, self._v = raw(mp, system.u[1:]), None if system.v is None else raw(mp, system.v[1:])

    def extend(self, values: Iterable[Raw]) -> None:
        for value in values:
            if self._v is not None:
                self._weighted.append(libmp.mpf_mul(libmp.from_int(len(self.values)), value))
            self.values.append(value)

    def skip_to(self, x: int) -> None:
        """Pass over the values before x, which no step may then read."""
        unknown = [libmp.fnan] * (x - len(self.values))
        self.values += unknown
        self._weighted += unknown

    def terms(self, x: int) -> list[Raw]:
        """Return what step x adds up, before it divides."""
        mp, system = self._mp, self._system
        terms = list(convolution_terms(raw(mp, system.row(x)) if self._u is None else self._u, self.values, x - 1))
        terms += [] if self._v is None else convolution_terms(self._v, self._weighted, x - 1)
        return terms if system.source is None else terms + raw(mp, system.source[x : x + 1])

    def divisor(self, x: int) -> Mpf:
        divisor = self._system.divisor
        return self._mp.one if divisor is None else self._mp.make_mpf(raw(self._mp, divisor[x : x + 1])[0])


def solve(system: System, ar: Multiprecision) -> Vector:
    mp = mpmath_context(ar.capacity)
    steps = Steps(mp, system)
    steps.extend(raw(mp, system.initial))
    for x in range(len(system.initial), system.size):
        steps.extend([(total(mp, steps.terms(x)) / steps.divisor(x))._mpf_])
        if x % 64 == 0:
            ar.observer.advanced(x / system.size)
    return ar.vector(map(mp.make_mpf, steps.values))


def convolve(first: Vector, second: Vector, size: int, ar: Multiprecision) -> Vector:
    mp = mpmath_context(ar.capacity)
    left, right = raw(mp, first), raw(mp, second)
    return ar.vector(total(mp, convolution_terms(left, right, x)) for x in range(size))
