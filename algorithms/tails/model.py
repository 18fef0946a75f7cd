"""A distribution seen through one of its transforms."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import arb, ctx

from ..constants.literals import spelled
from ..constants.reals import Real
from ..errors import InputError
from ..problem import Distribution, Finding, Problem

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
            with ctx.workprec(64):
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

    def findings(self) -> list[Finding]:
        return self.distribution.findings()


def finite_mean(distribution: Distribution) -> Real:
    mean = distribution.mean()
    assert mean is not None
    return mean
