"""What a treaty pays of a total, and its premium if the limit is reinstated at a price."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

from flint import fmpq

from ..distributions.terms import Payment, Terms
from ..numbers.literals import spelled
from ..numbers.reals import Real
from ..text import counted


@dataclass(frozen=True)
class Cover:
    terms: Terms
    reinstatements: int | None = None
    """If given, the limit is one more than this many times that of a single claim."""
    rates: tuple[fmpq, ...] | None = None
    """The price of each reinstatement, as a share of the premium."""

    @property
    def payment(self) -> Payment:
        return self.terms.payment

    def describe(self) -> str:
        text = f"in the aggregate {self.terms.describe()}"
        if self.reinstatements is not None:
            text += f", with {counted(self.reinstatements, 'reinstatement')}"
            text += (
                f" at {', '.join(dict.fromkeys(f'{spelled(100 * rate)}%' for rate in self.rates))}"
                if self.rates
                else ""
            )
        return text

    def premium(self, mean: Callable[[Payment], Real]) -> Real:
        """Return the P for which P (1 + sum(rate[k] E[k-th use of the limit] / limit)) = E[payment]. Sundt (1991).

        `mean` gives the mean of a function of the total. The reinstatements are paid for in proportion to their use.
        """
        assert self.terms.limit is not None
        assert self.reinstatements is not None
        each, used = self.terms.limit / (self.reinstatements + 1), 0
        total: Real = fmpq(1)
        for rate, run in groupby(self.rates or ()):
            length = len(list(run))
            layer = Terms(self.terms.deductible + used * each, length * each)
            total, used = total + rate * mean(layer.payment) / each, used + length
        return mean(replace(self.terms, net=False).payment) / total
