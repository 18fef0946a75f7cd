"""The distribution of what a treaty pays, on a lattice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Self

from flint import arb, fmpq

from ..continuous.total import Total
from ..distributions.severities.rules import placed
from ..distributions.terms import Payment, last_loss, paid
from ..interfaces import Commentary, CrossCheck, Distribution, Sampler, Solver
from ..kernels.series import formula_arithmetic
from ..limits import POINTS
from ..numbers.literals import common_measure, spelled
from ..numbers.reals import ONE, ZERO, Memo, Real, is_infinite, roughly
from .continuum import Layered
from .cover import Cover

_MOST_REFINEMENT = 20


@dataclass(frozen=True)
class Covered(Distribution):
    """Each point of the gross total goes to the point of its payment, or is shared between the two nearest."""

    kind = "aggregate cover"
    gross: Distribution
    """Its own `upto` is not read."""
    cover: Cover
    upto: int
    step: fmpq
    solve: Solver = field(repr=False, compare=False)
    """The moments need the gross total's probabilities."""
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @classmethod
    def of(cls, gross: Distribution, cover: Cover, upto: int, solve: Solver) -> Self:
        """Choose the coarsest step that holds every payment, unless that is much finer than the gross total's."""
        payment, exact = cover.payment, common_measure(_spacings(gross, cover))
        step = gross.step * max(stretch.slope for stretch in payment) or gross.step
        return cls(gross, cover, upto, exact if exact and step <= exact * _MOST_REFINEMENT else step, solve)

    @cached_property
    def _exact(self) -> bool:
        return (common_measure(_spacings(self.gross, self.cover)) / self.step).q == 1

    @cached_property
    def flat_from(self) -> int | None:
        """The last gross point that pays less than all later ones do, if the payment is bounded."""
        last = self.cover.payment[-1]
        return None if last.slope else max(0, int((last.low / self.gross.step).ceil()) - 1)

    @cached_property
    def underlying(self) -> Distribution:
        """The gross total, as far as it pays no more than the last point or until the payment is constant."""
        loss = last_loss(self.cover.payment, (self.upto + (not self._exact)) * self.step)
        last = self.flat_from if loss is None else int((loss / self.gross.step).floor())
        POINTS.check(last or 0, "the total that the aggregate terms need")
        return self.gross.until(last or 0)

    def targets(self, x: int) -> list[tuple[int, fmpq]]:
        """Return the points that a gross point goes to, and their shares."""
        return placed(paid(self.cover.payment, x * self.gross.step) / self.step, "unbiased")

    @property
    def terms_per_point(self) -> int:
        return self.gross.until(self.upto).terms_per_point

    @property
    def largest(self) -> int | None:
        ends = [] if self.flat_from is None else [self.flat_from + 1]
        if self.gross.largest is not None and roughly(self.gross.mean) is not None:
            ends.append(self.gross.largest)
        return min((self.targets(x)[-1][0] for x in ends), default=None)

    def describe(self) -> str:
        unit = "" if self.step == self.gross.step else f", in steps of {spelled(self.step)}"
        return f"{self.gross.describe()}; {self.cover.describe()}{unit}"

    def notes(self) -> list[str]:
        moved = (
            [] if self._exact else ["A payment between two points is shared between them, so that its mean is kept."]
        )
        return [*self.underlying.notes(), *moved]

    def commentary(self, solve: Solver) -> Commentary:
        return Commentary(self.underlying.commentary(solve).findings)

    def input_checks(self, sample: Sampler) -> Iterator[CrossCheck]:
        return self.underlying.input_checks(sample)

    def mean(self) -> Real | None:
        return self._mean_of(self.cover.payment)

    def variance(self) -> Real | None:
        mean, last = self.mean(), self.cover.payment[-1]
        if mean is None or is_infinite(mean):
            return mean
        slope, offset = last.slope * self.gross.step / self.step, last.offset / self.step
        if slope and slope.q != 1:
            return None

        def square(x: int) -> fmpq:
            return sum((share * point**2 for point, share in self.targets(x)), ZERO)

        fraction = offset - offset.floor()
        second = self._expectation(
            square, last.low, [offset**2 + fraction * (1 - fraction), 2 * slope * offset, slope**2]
        )
        return second if second is None or is_infinite(second) else second - mean * mean

    def further(self, error_in: Callable[[Callable[[int], fmpq]], Real] | None = None) -> dict[str, Real | None]:
        if self.cover.rates is None:
            return {}

        def mean(payment: Payment) -> Real:
            true = self._mean_of(payment)
            assert true is not None
            return (true + (error_in(partial(self._as_function, payment)) if error_in else 0)) * self.step

        return {"premium": self.cover.premium(mean) / self.step}

    def _as_function(self, payment: Payment, point: int) -> fmpq:
        """Return a layer within the cover as a function of the cover's own payment, in steps."""
        terms = self.cover.terms
        return paid(payment, terms.deductible + point * self.step / terms.share) / self.step

    def _mean_of(self, payment: Payment) -> Real | None:
        last, unit = payment[-1], self.gross.step
        line = [last.offset / self.step, last.slope * unit / self.step]
        return self._expectation(lambda x: paid(payment, x * unit) / self.step, last.low, line)

    def _expectation(self, function: Callable[[int], fmpq], knot: fmpq, polynomial: Sequence[fmpq]) -> Real | None:
        """Return the mean of a function of the gross point that is a polynomial once the total is above `knot`."""
        total: Real = polynomial[0]
        if polynomial[-1]:
            mean = self.gross.mean()
            variance = self.gross.variance() if len(polynomial) > 2 else ZERO
            if mean is None or variance is None or is_infinite(mean) or is_infinite(variance):
                return None if mean is None or variance is None else arb.pos_inf()
            total += sum(
                (c * moment for c, moment in zip(polynomial[1:], (mean, variance + mean * mean), strict=False)), ZERO
            )
        for x, mass in enumerate(self.head()[: int((knot / self.gross.step).floor()) + 1]):
            total += (function(x) - reduce(lambda value, c: value * x + c, reversed(polynomial))) * mass
        return total

    @cached_property
    def to_last_bend(self) -> Distribution:
        """The gross total, as far as the payment is not yet a line in it."""
        last = int((self.cover.payment[-1].low / self.gross.step).floor())
        POINTS.check(last, "the total that the aggregate terms need")
        return self.gross.until(last)

    def head(self) -> Sequence[Real]:
        """Return the gross probabilities up to the last bend of the payment."""
        return self._memo("head", lambda: list(self.solve(self.to_last_bend, formula_arithmetic())))

    def cdf_ceiling(self, x: int) -> Real:
        loss = last_loss(self.cover.payment, (x + 1) * self.step)
        return ONE if loss is None else self.gross.cdf_ceiling(int((loss / self.gross.step).ceil()))

    def rough_quantile(self, level: fmpq, farthest: int) -> int | None:
        """A bounded payment is computed whole, so that its atom at the limit shows."""
        return self.largest if self.flat_from is not None and (self.largest or 0) < farthest else None

    def pgf_ceiling(self, z: arb) -> arb:
        """A payment is at most that at the last bend plus the last slope times the total, and moves by a point."""
        if self.largest is not None:
            return z**self.largest
        last = self.cover.payment[-1]
        inner = self.gross.pgf_ceiling(z ** arb(last.slope * self.gross.step / self.step))
        return inner * z ** arb(1 + last.at(last.low) / self.step)

    def coarsened(self, factor: int) -> Self | None:
        gross = self.gross.coarsened(factor)
        return None if gross is None else self.of(gross, self.cover, self.upto, self.solve)

    @property
    def discretized(self) -> bool:
        return self.gross.discretized or not self._exact

    def continuum(self) -> Layered | None:
        gross = self.gross.continuum()
        return Layered(gross, self.cover) if isinstance(gross, Total) else None


def _spacings(gross: Distribution, cover: Cover) -> list[fmpq]:
    """Return amounts of which every payment is a whole combination."""
    return [amount for stretch in cover.payment for amount in (stretch.slope * gross.step, abs(stretch.offset))]
