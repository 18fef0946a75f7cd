"""A sum of independent compounds, each with its own count and severity. Gerhold, Schmock and Warnung, Remark 5.23."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import prod
from typing import Any, Self

from flint import arb, fmpq

from ..arithmetic import Arithmetic, Vector
from ..arithmetic.base import ball_to_decimal
from ..continuous.total import Total
from ..distributions.moments import multiple, total_of
from ..distributions.parameters import premises
from ..interfaces import CrossCheck, Distribution, Method, Rank, Sampler
from ..kernels.powers import convolve_all
from ..numbers.literals import spelled
from ..numbers.mpf import Mpf, Mpmath
from ..numbers.reals import Real, roughly, times
from . import panjer
from .convolution import direct_convolution, passes
from .model import Compound
from .stable import stable_compound

_MOST_DESCRIBED = 6


@dataclass(frozen=True)
class CompoundSum(Distribution):
    """Each part keeps its own step, which is a multiple of this one. Its own `upto` is not read."""

    kind = "sum of compounds"
    parts: tuple[Compound, ...]
    upto: int
    step: fmpq

    @property
    def strided(self) -> list[tuple[Compound, int]]:
        """Each part as far as it is needed, and how many points one of its steps spans."""
        strides = (int((part.step / self.step).p) for part in self.parts)
        return [(part.until(self.upto // stride), stride) for part, stride in zip(self.parts, strides, strict=True)]

    @property
    def terms_per_point(self) -> int:
        return min(self.upto, sum(part.terms_per_point * stride for part, stride in self.strided))

    @property
    def largest(self) -> int | None:
        ends = [None if part.largest is None else part.largest * stride for part, stride in self.strided]
        return None if None in ends else sum(end or 0 for end in ends)

    def describe(self) -> str:
        if len(self.parts) > _MOST_DESCRIBED:
            claims = ball_to_decimal(roughly(lambda: sum((arb(part.count.mean()) for part in self.parts), arb(0))), 6)
            return (
                f"A sum of {len(self.parts):,} compounds with {claims:,g} expected claims, from "
                f"[{self.parts[0].describe()}] on"
            )
        described = []
        for part, stride in self.strided:
            unit = f", in steps of {spelled(part.step)}" if stride > 1 else ""
            described.append(f"[{part.describe().removesuffix(unit)}{unit}]")  # a table of amounts names it itself
        return " plus ".join(described)

    def notes(self) -> list[str]:
        return premises(*self.parts)

    def mean(self) -> Real | None:
        return total_of(multiple(fmpq(stride), part.mean()) for part, stride in self.strided)

    def variance(self) -> Real | None:
        return total_of(multiple(fmpq(stride**2), part.variance()) for part, stride in self.strided)

    @property
    def discretized(self) -> bool:
        return any(part.discretized for part in self.parts)

    def continuum(self) -> Total:
        return Total((part.count, part.severity.in_money(part.step)) for part in self.parts)

    def pgf_ceiling(self, z: arb) -> arb:
        return prod((part.pgf_ceiling(z**stride) for part, stride in self.strided), start=arb(1))

    @property
    def can_be_zero(self) -> bool:
        return all(part.can_be_zero for part in self.parts)

    def coarsened(self, factor: int) -> Self | None:
        parts = [coarse for part in self.parts if (coarse := part.coarsened(factor))]
        return replace(self, parts=tuple(parts), step=self.step * factor) if len(parts) == len(self.parts) else None

    def mpmath_pgf(self, mp: Mpmath, z: Mpf, size: int) -> Mpf | None:
        factors = [part.mpmath_pgf(mp, z**stride, (size - 1) // stride + 1) for part, stride in self.strided]
        return None if any(factor is None for factor in factors) else mp.fprod(factors)

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        for position in sample(range(len(self.parts))):
            yield from self.strided[position][0].input_checks(sample)

    def cdf_ceiling(self, x: int) -> Real:
        return reduce(times, (part.cdf_ceiling(x // stride) for part, stride in self.strided))


def by_parts(
    algorithm: Callable[[Compound, Arithmetic[Any], str], Vector], model: CompoundSum, ar: Arithmetic[Any]
) -> Vector:
    """Compute each part with `algorithm`, which is told what its stages start with, and convolve them."""

    def parts() -> Iterator[Vector]:
        for i, (part, stride) in enumerate(model.strided, 1):
            spread = ar.zeros(model.upto + 1)
            spread[::stride] = algorithm(part, ar, f"compound {i}: ")
            ar.observer.reached(f"compound {i}", spread)
            yield spread

    return convolve_all(parts(), model.upto + 1, "", ar)


def part_objection(objection: Callable[[Compound], str | None], model: CompoundSum) -> str | None:
    reasons = ((i, objection(part)) for i, (part, _) in enumerate(model.strided, 1))
    return next((f"for compound {i}, {reason}" for i, reason in reasons if reason), None)


BY_PARTS = Method(
    name="by-parts",
    solves=CompoundSum,
    algorithm=partial(by_parts, stable_compound),
    passes=lambda model: 2 * len(model.parts),
    summary="Each compound by a method that subtracts nothing, then their convolution.",
    source="Gerhold, Schmock and Warnung, Remark 5.23",
)


CONVOLUTION = Method(
    name="convolution",
    solves=CompoundSum,
    algorithm=partial(by_parts, lambda part, ar, _: direct_convolution(part, ar)),
    passes=lambda model: sum(passes(part) for part, _ in model.strided),
    summary="Each compound by its defining sum, then their convolution.",
    source="Panjer and Wang, (2)",
    rank=Rank.SLOW,
)


PANJER = Method(
    name="panjer",
    solves=CompoundSum,
    algorithm=partial(by_parts, panjer.panjer),
    passes=lambda model: 2 * len(model.parts),
    summary="Each compound by Panjer's recursion, then their convolution.",
    source="Gerhold, Schmock and Warnung, Theorem 4.1 and Remark 5.23",
    rank=Rank.CLASSICAL,
    objection=partial(part_objection, panjer.objection),
)
