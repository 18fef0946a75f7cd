"""From obligors to sectors on the lattice, by the conventions of the 1997 document."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from ..numbers.reals import ONE, ZERO
from .sectors import Sector

SPECIFIC = "specific"


class Obligor(NamedTuple):
    losses: tuple[tuple[fmpq, fmpq], ...]
    """Pairs of an amount that a default may cost and its probability."""
    pd: fmpq
    pd_sd: fmpq
    weights: tuple[fmpq, ...]
    """One for each factor. What they leave of 1 is specific."""


class Factor(NamedTuple):
    name: str
    variance: fmpq | None = None
    """If None, it follows from the obligors' `pd_sd`."""
    alpha: fmpq = ZERO


def banded_sectors(obligors: Sequence[Obligor], factors: Sequence[Factor], unit: fmpq) -> tuple[Sector, ...]:
    """Return the sectors that can make a loss, the specific one last.

    A sector's mean and standard deviation are the weighted sums of the obligors' scaled `pd` and `pd_sd`.
    """
    every = (*factors, Factor(SPECIFIC, ZERO))
    rates: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in every]
    deviations: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in every]  # by band, to keep the denominators short
    for obligor in obligors:
        bands = list(_bands(obligor, unit))
        for k, weight in enumerate((*obligor.weights, ONE - sum(obligor.weights, ZERO))):
            for band, scale in bands if weight else ():
                deviations[k][band] += weight * scale * obligor.pd_sd
                if obligor.pd:
                    rates[k][band] += weight * scale * obligor.pd
    sectors = []
    for (name, variance, alpha), rate, deviation in zip(every, rates, deviations, strict=True):
        if rate:
            if variance is None:
                variance = (sum(deviation.values(), ZERO) / sum(rate.values(), ZERO)) ** 2
            sectors.append(Sector(name, tuple(sorted(rate.items())), variance, alpha))
    return tuple(sectors)


def _bands(obligor: Obligor, unit: fmpq) -> Iterator[tuple[int, fmpq]]:
    """Round each loss up to whole units, and scale its probability down so that the expected loss is kept."""
    for amount, probability in obligor.losses:
        if amount and probability:
            band = int((amount / unit).ceil())
            yield band, probability * amount / (band * unit)
