"""What a treaty pays of a total, and its premium if the limit is reinstated at a price."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from flint import fmpq

from ..distributions.terms import Payment, Terms
from ..numbers.literals import spelled
from ..numbers.reals import ONE, Real
from ..text import counted


@dataclass(frozen=True)
class Cover:
    terms: Terms
    reinstatements: int | Literal["unlimited"] | None = None
    """If a number, the limit is one more than this many times that of a single claim."""
    rates: tuple[fmpq, ...] | None = None
    """The price of each reinstatement, as a share of the premium. Unlimited ones have one price."""
    each: fmpq = ONE
    """The limit of a single claim, if there are reinstatements."""

    @property
    def payment(self) -> Payment:
        return self.terms.payment

    def describe(self) -> str:
        text = f"in the aggregate {self.terms.describe()}"
        if (count := self.reinstatements) is not None:
            text += (
                f", with {counted(count, 'reinstatement') if isinstance(count, int) else 'unlimited reinstatements'}"
            )
        if self.rates:
            text += f" at {', '.join(dict.fromkeys(f'{spelled(100 * rate)}%' for rate in self.rates))}"
        return text

    def premium(self, mean: Callable[[Payment], Real]) -> Real:
        """Return the P for which P (1 + sum(rate[k] E[k-th use of the limit] / limit)) = E[payment]. Sundt (1991).

        `mean` gives the mean of a function of the total. The reinstatements are paid for in proportion to their use.
        """
        total: Real = ONE
        used = 0
        for rate, run in groupby(self.rates or ()):
            length = len(list(run))
            width = None if self.reinstatements == "unlimited" else length * self.each
            layer = Terms(self.terms.deductible + used * self.each, width)
            total, used = total + rate * mean(layer.payment) / self.each, used + length
        return mean(replace(self.terms, net=False).payment) / total
