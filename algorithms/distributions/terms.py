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


@dataclass(frozen=True)
class Terms:
    deductible: fmpq = ZERO
    limit: fmpq | None = None
    share: fmpq = ONE
    franchise: bool = False
    net: bool = False
    """Whether what is left of the loss is meant, and not what is paid."""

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
        stretches = [stretch for stretch in ceded if stretch.low != stretch.high]
        return tuple(
            Stretch(low, high, 1 - slope, -offset) if self.net else Stretch(low, high, slope, offset)
            for low, high, slope, offset in stretches
        )

    def describe(self) -> str:
        size, start = "unlimited" if self.limit is None else spelled(self.limit), spelled(self.deductible)
        layer = f"{size} with a franchise of {start}" if self.franchise else f"{size} xs {start}"
        share = "" if self.share == 1 else f"{spelled(100 * self.share)}% of "
        return f"{'net of ' if self.net else ''}{share}{layer}"
