"""From obligors to sectors on the lattice, by the conventions of the 1997 document."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from flint import fmpq

from ..numbers.reals import ONE, ZERO
from .sectors import Sector
from .unbanded import Unbanded

SPECIFIC = "specific"

Loss = TypeVar("Loss", int, fmpq)


class Obligor(NamedTuple):
    losses: tuple[tuple[fmpq, fmpq], ...]
    """Pairs of an amount that a default may cost and its probability."""
    pd: fmpq
    pd_sd: fmpq
    weights: tuple[fmpq, ...]
    """One for each factor. What they leave of 1 is specific."""

    @property
    def shares(self) -> tuple[fmpq, ...]:
        return *self.weights, ONE - sum(self.weights, ZERO)


class Factor(NamedTuple):
    name: str
    variance: fmpq | None = None
    """If None, it follows from the obligors' `pd_sd`."""
    alpha: fmpq = ZERO


def banded_sectors(obligors: Sequence[Obligor], factors: Sequence[Factor], unit: fmpq) -> tuple[Sector, ...]:
    """Return the sectors that can make a loss, the specific one last."""
    return tuple(Sector(*fields) for fields in _sectors(obligors, factors, lambda obligor: _bands(obligor, unit)))


def unbanded_sectors(obligors: Sequence[Obligor], factors: Sequence[Factor], unit: fmpq) -> tuple[Unbanded, ...] | None:
    """Return the same with each loss as it was given, or None if every loss is a whole number of units."""

    def losses(obligor: Obligor) -> list[tuple[fmpq, fmpq]]:
        return [(amount, probability) for amount, probability in obligor.losses if amount and probability]

    if all((amount / unit).q == 1 for obligor in obligors for amount, _ in losses(obligor)):
        return None
    return tuple(Unbanded(*fields[1:]) for fields in _sectors(obligors, factors, losses))


def _sectors(
    obligors: Sequence[Obligor], factors: Sequence[Factor], outcomes: Callable[[Obligor], Iterable[tuple[Loss, fmpq]]]
) -> Iterator[tuple[str, tuple[tuple[Loss, fmpq], ...], fmpq, fmpq]]:
    """Yield each sector's name, rates, variance and index.

    A sector's mean and standard deviation are the weighted sums of the obligors' scaled `pd` and `pd_sd`.
    """
    every = (*factors, Factor(SPECIFIC, ZERO))
    rates: list[dict[Loss, fmpq]] = [defaultdict(fmpq) for _ in every]
    deviations: list[dict[Loss, fmpq]] = [defaultdict(fmpq) for _ in every]  # by loss, to keep the denominators short
    for obligor in obligors:
        losses = list(outcomes(obligor))
        for k, weight in enumerate(obligor.shares):
            for loss, scale in losses if weight else ():
                deviations[k][loss] += weight * scale * obligor.pd_sd
                if obligor.pd:
                    rates[k][loss] += weight * scale * obligor.pd
    for (name, variance, alpha), rate, deviation in zip(every, rates, deviations, strict=True):
        if rate:
            if variance is None:
                variance = (sum(deviation.values(), ZERO) / sum(rate.values(), ZERO)) ** 2
            yield name, tuple(sorted(rate.items())), variance, alpha


def _bands(obligor: Obligor, unit: fmpq) -> Iterator[tuple[int, fmpq]]:
    """Round each loss up to whole units, and scale its probability down so that the expected loss is kept."""
    for amount, probability in obligor.losses:
        if amount and probability:
            band = int((amount / unit).ceil())
            yield band, probability * amount / (band * unit)
