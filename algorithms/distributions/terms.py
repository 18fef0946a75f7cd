"""Policy and treaty terms, as a piecewise linear function from a loss to a payment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from flint import fmpq

from ..numbers.literals import spelled
from ..numbers.reals import ONE, ZERO
from .parameters import require, require_positive


class Stretch(NamedTuple):
    """A loss x above `low`, and up to `high` if there is one, gives slope * x + offset."""

    low: fmpq
    high: fmpq | None
    slope: fmpq
    offset: fmpq

    def at(self, x: fmpq) -> fmpq:
        return self.slope * x + self.offset


Payment: TypeAlias = Sequence[Stretch]
"""Stretches that follow one another from 0, which the first includes."""


def linear(slope: fmpq, offset: fmpq = ZERO) -> Payment:
    return (Stretch(ZERO, None, slope, offset),)


def paid(payment: Payment, loss: fmpq) -> fmpq:
    return next(stretch for stretch in payment if stretch.high is None or loss <= stretch.high).at(loss)


def last_loss(payment: Payment, amount: fmpq) -> fmpq | None:
    """Return the largest loss that pays at most this amount, or None if all do. The payment must be continuous."""
    for stretch in payment:
        if stretch.slope and (stretch.high is None or stretch.at(stretch.high) > amount):
            return max(stretch.low, (amount - stretch.offset) / stretch.slope)
    return None


def most_paid(payment: Payment) -> fmpq | None:
    """Return the payment for ever larger losses, if it is bounded."""
    return None if payment[-1].slope else payment[-1].offset


def _net_of(payment: Payment) -> Payment:
    return tuple(Stretch(low, high, 1 - slope, -offset) for low, high, slope, offset in payment)


def _added(payments: Sequence[Payment]) -> Payment:
    knots = sorted({stretch.low for payment in payments for stretch in payment})
    total = []
    for low, high in zip(knots, [*knots[1:], None], strict=True):
        own = [next(s for s in reversed(payment) if s.low <= low) for payment in payments]
        total.append(Stretch(low, high, sum((s.slope for s in own), ZERO), sum((s.offset for s in own), ZERO)))
    return tuple(total)


def _composed(first: Payment, second: Payment) -> Payment:
    """Return the second's payment for that of the first. The second must be continuous."""
    stretches = []
    for inner in first:
        if not inner.slope:
            stretches.append(inner._replace(offset=paid(second, inner.offset)))
            continue
        for start, end, slope, offset in second:
            low = max(inner.low, (start - inner.offset) / inner.slope)
            ends = [inner.high, None if end is None else (end - inner.offset) / inner.slope]
            high = min((x for x in ends if x is not None), default=None)
            if high is None or low < high:
                stretches.append(Stretch(low, high, slope * inner.slope, slope * inner.offset + offset))
    return tuple(stretches)


@dataclass(frozen=True)
class Programme:
    """Several layers of one amount, whose payments are added."""

    layers: "tuple[Terms, ...]"
    net: bool = False

    @property
    def ceded(self) -> Payment:
        return _added([layer.payment for layer in self.layers])

    @property
    def payment(self) -> Payment:
        return _net_of(self.ceded) if self.net else self.ceded

    def describe(self) -> str:
        return ("net of " if self.net else "ceded to ") + " and ".join(layer.describe() for layer in self.layers)


@dataclass(frozen=True)
class Terms:
    deductible: fmpq = ZERO
    limit: fmpq | None = None
    share: fmpq = ONE
    franchise: bool = False
    net: bool = False
    """Whether what is left of the loss is meant, and not what is paid."""
    then: Programme | None = None
    """Reinsurance of the outcome."""

    def __post_init__(self) -> None:
        require(self.deductible >= 0, "deductible", self.deductible, "0 or more")
        require(0 < self.share <= 1, "share", self.share, "greater than 0 and at most 1")
        if self.limit is not None:
            require_positive(limit=self.limit)

    @property
    def payment(self) -> Payment:
        d, share = self.deductible, self.share
        kept = ZERO if self.franchise else d
        top = None if self.limit is None else max(d, kept + self.limit)
        ceded = [Stretch(ZERO, d, ZERO, ZERO), Stretch(d, top, share, -share * kept)]
        ceded += [] if top is None or self.limit is None else [Stretch(top, None, ZERO, share * self.limit)]
        stretches = tuple(stretch for stretch in ceded if stretch.low != stretch.high)
        own = _net_of(stretches) if self.net else stretches
        return own if self.then is None else _composed(own, self.then.payment)

    def describe(self, *, per_payment: bool = False) -> str:
        size, start = "unlimited" if self.limit is None else spelled(self.limit), spelled(self.deductible)
        layer = f"{size} with a franchise of {start}" if self.franchise else f"{size} xs {start}"
        share = "" if self.share == 1 else f"{spelled(100 * self.share)}% of "
        own = f"{'net of ' if self.net else ''}{share}{layer}{' per payment' if per_payment else ''}"
        if self.then is None:
            return own
        bare = self == Terms(then=self.then) and not per_payment
        return self.then.describe() if bare else f"{own}, then {self.then.describe()}"
