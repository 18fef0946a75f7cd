"""A package that adds a count, a claim size and a method to truedigits."""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.parameters import require_positive
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.numbers.reals import exp, powers


@dataclass(frozen=True)
class Lindley(Law):
    """The density is theta^2 / (theta + 1) (1 + x) exp(-theta x)."""

    title = "Lindley"
    theta: fmpq

    def __post_init__(self):
        require_positive(theta=self.theta)

    def survival(self, x):
        return (1 + self.theta * x / (self.theta + 1)) * exp(-self.theta * x)


@dataclass(frozen=True)
class PoissonLindley(Count):
    """A Poisson count whose mean has that density."""

    title = "PoissonLindley"
    theta: fmpq

    def __post_init__(self):
        require_positive(theta=self.theta)

    def thinned(self, drop, keep, size):
        rate = self.theta + keep
        factor = self.theta**2 / (self.theta + 1) / rate
        return [factor * power * (1 + (n + 1) / rate) for n, power in enumerate(powers(keep / rate, size))]

    def mean(self):
        return (self.theta + 2) / (self.theta * (self.theta + 1))


def horner(model, ar):
    """Horner's rule for the count's pgf, at that of the severity."""
    if model.severity[0] != 0:
        raise NotImplementedError("it needs claims that are never 0")
    size = model.upto + 1
    *rest, last = model.count.pmf(size)
    g = [last]
    for probability in reversed(rest):
        g = [probability, *ar.convolve(g, model.severity, size)[1:]]
    return g + [0] * (size - len(g))
