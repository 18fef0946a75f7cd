"""Chernoff's bound on a light tail."""

import math
from collections.abc import Callable
from functools import cache

from flint import arb

from ...numbers.flint_state import working_precision

_PREC = 128


class Chernoff:
    """The sum of P(S > k) over k >= x is at most pgf(z) z^-x / (z - 1), for any z > 1."""

    def __init__(self, pgf: Callable[[arb], arb]) -> None:
        self._pgf = pgf
        self._log_factor = cache(self._logarithm)  # every run of an audit makes the same searches
        low, high = -30.0, 4.0  # log(log z)
        self.exists = math.isfinite(self._log_factor(low))
        if self.exists and not math.isfinite(self._log_factor(high)):
            for _ in range(45):
                middle = (low + high) / 2
                low, high = (middle, high) if math.isfinite(self._log_factor(middle)) else (low, middle)
            high = low
        self._highest = high

    def _factor(self, s: float) -> arb:
        t = arb(math.exp(s))
        return self._pgf(t.exp()) / t.expm1()

    def _logarithm(self, s: float) -> float:
        with working_precision(_PREC):
            factor = self._factor(s)
            return float(factor.log()) if factor.is_finite() and factor > 0 else math.inf

    def _least(self, cost: Callable[[float], float]) -> float:
        """Return where a function with a single minimum has it, by golden sections."""
        low, high, ratio = -30.0, self._highest, (math.sqrt(5) - 1) / 2
        left, right = high - ratio * (high - low), low + ratio * (high - low)
        costs = cost(left), cost(right)
        for _ in range(40):
            if costs[0] <= costs[1]:
                high, right, left = right, left, right - ratio * (right - low)
                costs = cost(left), costs[0]
            else:
                low, left, right = left, right, left + ratio * (high - left)
                costs = costs[1], cost(right)
        return left

    def bound(self, x: int) -> arb:
        """Return a rigorous bound on E[max(S - x, 0)], and so on P(S > x)."""
        s = self._least(lambda s: self._log_factor(s) - x * math.exp(s))
        with working_precision(_PREC):
            return (self._factor(s) * (-x * arb(math.exp(s))).exp()).upper()

    def reach(self, log10_bound: float) -> float:
        """Return about where the bound falls to 10^log10_bound."""

        def needed(s: float) -> float:
            return (self._log_factor(s) - log10_bound * math.log(10)) / math.exp(s)

        return needed(self._least(needed))
