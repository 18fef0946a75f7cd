"""A discretised claim size whose lattice ends, as that of actuar's `discretize` does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from flint import fmpq

from ...interfaces import CrossCheck, Sampler
from ...numbers.literals import spelled
from ...numbers.reals import ZERO, Real
from .base import Severity
from .composite import Restricted
from .discretized import Discretized
from .law import Law

Remainder: TypeAlias = Literal["last", "normalize", "beyond"]


@dataclass(frozen=True)
class Cut(Severity):
    """Only the claims up to `to` are discretised; under the rounding rule, those up to half a step before it."""

    whole: Discretized
    to: fmpq
    remainder: Remainder

    @cached_property
    def end(self) -> fmpq:
        return self.to - (self.whole.step / 2 if self.whole.rule == "rounding" and self.whole.discretization else 0)

    @cached_property
    def _kept(self) -> Discretized:
        return Discretized(Restricted(self.whole.law, None, self.end, given=False), self.whole.step, self.whole.rule)

    def describe(self) -> str:
        rest = {"last": "on the last point", "normalize": "spread over it", "beyond": "beyond"}[self.remainder]
        return f"{self.whole.describe()}, cut at {spelled(self.to)} with the rest {rest}"

    @property
    def largest(self) -> int:
        return self._kept.largest or 0

    def masses(self, size: int) -> Sequence[Real]:
        masses = self._kept.masses(size)
        if self.remainder == "normalize":
            total = self._kept.survival(-1)
            return [mass / total for mass in masses]
        if self.remainder == "last" and size > self.largest:
            return [*masses[:-1], masses[-1] + self.whole.law.survival(self.end)]
        return masses

    def survival(self, x: int) -> Real:
        if self.remainder == "normalize":
            return self._kept.survival(x) / self._kept.survival(-1)
        lost = self.whole.law.survival(self.end) if self.remainder == "beyond" or x < self.largest else ZERO
        return self._kept.survival(x) + lost

    def mean(self) -> Real | None:
        if self.remainder == "beyond":
            return None
        return sum((x * mass for x, mass in enumerate(self.masses(self.largest + 1))), ZERO)

    @property
    def discretization(self) -> str:
        return self.whole.rule

    @property
    def keeps_limited_means(self) -> bool:
        return False

    def in_money(self, step: fmpq) -> Law:
        return self.whole.law

    def checks(self, size: int, sample: Sampler) -> Iterator[CrossCheck]:
        return self._kept.checks(size, sample)
