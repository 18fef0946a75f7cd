"""The moments of what a treaty pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import comb
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic import Arithmetic, Vector
from ..distributions.terms import paid
from ..interfaces import CrossCheck, Distribution, Method, Problem, Sampler
from ..kernels import add
from ..kernels.series import formula_arithmetic
from ..numbers.brackets import Bracket, Effort
from ..numbers.flint_state import working_precision
from ..numbers.reals import ONE, ZERO, Memo, Real, powers
from ..quantities.moments.model import Moments, order_notes
from .methods import after_the_total
from .model import Covered


@dataclass(frozen=True)
class CoverMoments(Problem):
    """E[Y^n] in money, for the payment Y of a total on its lattice. Above its last bend, Y is a line in the total."""

    kind = "moments of a cover"
    covered: Covered
    upto: int
    gross: Moments | None
    """The gross total's, unless the payment is bounded."""
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @property
    def points(self) -> range:
        return range(self.upto + 1) if self.gross is None else self.gross.points

    @property
    def infinite_points(self) -> range:
        return range(self.points.stop, self.upto + 1)

    @property
    def underlying(self) -> Distribution:
        return self.covered.to_last_bend

    def describe(self) -> str:
        return f"Moments of {self.covered.gross.describe()}; {self.covered.cover.describe()}"

    def notes(self) -> list[str]:
        return [*order_notes(self), *self.underlying.notes()]

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        return self.underlying.input_checks(sample)

    def rest(self) -> list[Real]:
        """Return E[Y^n] over the totals above the last bend: that of the line, less its part up to there."""
        return self._memo("rest", self._rest)

    def _rest(self) -> list[Real]:
        line, size = self.covered.cover.payment[-1], len(self.points)
        gross = [ONE] if self.gross is None else list(self.covered.solve(self.gross, formula_arithmetic()))
        rest: list[Real] = [
            sum((comb(n, k) * line.slope**k * line.offset ** (n - k) * m for k, m in enumerate(gross[: n + 1])), ZERO)
            for n in self.points
        ]
        for x, mass in enumerate(self.covered.head()):
            own = powers(line.at(x * self.covered.gross.step), size)
            rest = [total - mass * power for total, power in zip(rest, own, strict=True)]
        largest = self.underlying.largest
        known = largest is not None and largest <= self.underlying.upto and self.underlying.mean() is not None
        return [ZERO] * size if known else rest

    @property
    def discretized(self) -> bool:
        return self.covered.gross.discretized

    def true_values(self, points: Sequence[fmpq], effort: Effort) -> list[Bracket] | None:
        """Only the first two moments are bounded without the lattice."""
        if (continuum := self.covered.continuum()) is None:
            return None
        mean, sd = continuum.mean(effort), continuum.sd(effort)
        with working_precision(128):
            second = Bracket.of(mean.ball**2 + sd.ball**2) if sd.ball.is_finite() else Bracket()
        known = {ZERO: Bracket.of(ONE), ONE: mean, fmpq(2): second}
        return [known.get(order, Bracket()) for order in points]


def summed_moments(method: Method[Any], model: CoverMoments) -> Method[CoverMoments]:
    """Return the method that sums the powers of the payment against the gross probabilities of another."""

    def algorithm(model: CoverMoments, ar: Arithmetic[Any]) -> Vector:
        gross, payment = model.underlying, model.covered.cover.payment
        g = method.run(gross, ar)
        ar.observer.reached("gross total", g)
        amounts, sums = ar.constants(lambda: [paid(payment, x * gross.step) for x in gross.points]), []
        for _ in model.points:
            sums.append(np.add.reduce(ar.observer.disturbed(g), keepdims=True))
            g = g * amounts
        values = add([np.concatenate(sums), ar.constants(model.rest)], ar)
        values[:1] = ar.constants(lambda: [ONE])
        return values

    return after_the_total(method, model, algorithm)
