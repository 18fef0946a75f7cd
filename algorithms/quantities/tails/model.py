"""A distribution seen through one of its transforms."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

from flint import arb, fmpq

from ...errors import InputError
from ...interfaces import Commentary, Continuum, CrossCheck, Distribution, Method, Problem, Rank, Sampler, Solver
from ...numbers.brackets import Bracket, Effort
from ...numbers.flint_state import working_precision
from ...numbers.literals import spelled
from ...numbers.reals import ZERO, Real

Quantity: TypeAlias = Literal["cdf", "survival", "stop-loss", "integrated-tail"]

_FORMULAS: dict[Quantity, str] = {
    "cdf": "P(S <= x)",
    "survival": "P(S > x)",
    "stop-loss": "E[max(S - x, 0)]",
    "integrated-tail": "The integrated tail distribution",
}


@dataclass(frozen=True)
class Transform(Problem):
    """Like x itself, a stop-loss value is in lattice steps."""

    kind = "cdf or tail"
    distribution: Distribution
    quantity: Quantity

    def __post_init__(self) -> None:
        if self.quantity in ("stop-loss", "integrated-tail"):
            with working_precision(64):
                mean = self.distribution.mean()
            if mean is None or mean == arb.pos_inf():
                state = "unknown" if mean is None else "infinite"
                raise InputError(f'quantity `{self.quantity}` needs a finite mean, and it is {state}. Use "survival".')
            if mean == 0 and self.quantity == "integrated-tail":
                raise InputError("quantity `integrated-tail` divides by the mean, which is 0.")

    @property
    def points(self) -> range:
        return self.distribution.points

    @property
    def terms_per_point(self) -> int:
        return self.distribution.terms_per_point

    def describe(self) -> str:
        step = self.distribution.step
        unit = f" in steps of {spelled(step)}" if self.quantity == "stop-loss" and step != 1 else ""
        return f"{_FORMULAS[self.quantity]}{unit} for {self.distribution.describe()}"

    def notes(self) -> list[str]:
        return self.distribution.notes()

    @property
    def underlying(self) -> Distribution:
        return self.distribution

    def commentary(self, solve: Solver) -> Commentary:
        return Commentary(self.distribution.commentary(solve).findings)

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        return self.distribution.input_checks(sample)

    @property
    def money(self) -> fmpq:
        return self.distribution.step

    @property
    def discretized(self) -> bool:
        return self.distribution.discretized

    def continuum(self) -> Continuum | None:
        return self.distribution.continuum()

    def true_values(self, points: Sequence[fmpq], effort: Effort) -> list[Bracket] | None:
        if (continuum := self.continuum()) is None:
            return None
        amounts = [x * self.money for x in points]
        if self.quantity == "cdf" or self.quantity == "survival":
            return continuum.values(self.quantity, amounts, effort)
        excess = continuum.values("stop-loss", amounts, effort)
        if self.quantity == "stop-loss":
            return [bracket.scaled(1 / self.money) for bracket in excess]
        mean = continuum.mean().ball
        return [
            each.mapped(lambda value: 1 - value / mean) if x else Bracket.of(ZERO)
            for x, each in zip(points, excess, strict=True)
        ]

    @property
    def values_in_steps(self) -> bool:
        return self.quantity == "stop-loss"


def finite_mean(distribution: Distribution) -> Real:
    mean = distribution.mean()
    assert mean is not None
    return mean


def only(
    *quantities: Quantity, then: Callable[[Distribution], str | None] = lambda _: None
) -> Callable[[Transform], str | None]:
    """Return the objection of a method that gives only these quantities, and `then` has its own."""

    def objection(problem: Transform) -> str | None:
        if problem.quantity not in quantities:
            return f"it gives only {' or '.join(quantities)} values"
        return then(problem.distribution)

    return objection


for_comparison = partial(Method[Any], rank=Rank.CLASSICAL, serves_as_reference=lambda _: False)
"""Describes a method that loses a tail, and so is never the default or the reference."""
