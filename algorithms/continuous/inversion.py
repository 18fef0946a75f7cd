"""Bounds on a total's cdf and shortfall, from its Laplace transform at evenly spaced frequencies.

Money is counted in periods. G is the cdf of the outcomes that are not added up directly, I its integral and J that of
I. The index sigma marks a convolution with a normal law of that standard deviation. Since Phi(-|t|) <= exp(-t^2 / 2) /
2,

    G_sigma - sqrt(pi / 2) sigma G_sigma'  <=  G(x-)  <=  G(x)  <=  G_sigma + sqrt(pi / 2) sigma G_sigma'
    I_sigma - sigma^2 G_sigma'  <=  I(x)  <=  I_sigma
    J_sigma - sigma^2 / 2  <=  J(x)  <=  J_sigma

By Poisson's summation formula, the trapezoidal rule on the line Re s = a gives the sum of exp(-a j) f(x + j) over all
whole j, for each of these smooth functions f. The terms j >= 1 lie between known bounds, and for x <= 0.4 the terms
j < 0 are below 1e-100. A wide sigma makes the frequencies that are left out negligible. A narrow one costs nothing, and
serves where the transform is proved to have died away. Both are tried.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Floats
from .direct import Direct
from .discs import Discs, Polynomials, up
from .spectra import Grid
from .streams import Claims

REACH = fmpq(2, 5)
"""The share of the period for which the bounds hold."""
FEWEST_FREQUENCIES = 256
_NARROW = 2.0**-46
_WIDE = 1.0625  # over the number of frequencies, so that the last is damped by 2e-10
_ROOT_HALF_PI = 1.2533142  # rounded up
_EDGES = np.ceil(2.0 ** (np.arange(4 * 8, 4 * 50) / 4))
"""Of the blocks of frequencies that are bounded together. Past the last, even the narrow sigma damps by 1e-1000."""


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    estimate: Floats


class Inversion:
    """An `order` up to 2 asks for E[(x - S)^order; S <= x] / order! in periods, so 0 for the cdf.

    Each x is in money.
    """

    def __init__(self, claims: Sequence[Claims], direct: Direct, grid: Grid, most_terms: int) -> None:
        self.grid, self.direct, self._claims, self._most_terms = grid, direct, claims, most_terms
        self._transform = direct.rest((each.transforms(grid) for each in claims), most_terms)
        self._mass = Discs.of([1 - direct.shortfall(grid.period / 2, 0)]).upper
        self._alias = Discs.of([1 / arb(grid.damping).expm1()])
        self._series: dict[int, Polynomials] = {}

    def bounds(self, amounts: Sequence[fmpq], order: int, *, below: bool = False) -> Bounds:
        """Return bounds at amounts from 0 to `REACH` of the period. With `below`, the cdf is P(S < x)."""
        x = Discs.of([amount / self.grid.period for amount in amounts])
        found: list[Bounds] = []
        for _ in range(order + 1):
            found.append(self._indirect(x, found))
        lower, upper, estimate = found[-1]
        known = Discs.of([self.direct.shortfall(a, order, below=below) / self.grid.period**order for a in amounts])
        lower, upper = np.fmax((known + Discs(lower)).lower, 0), np.fmin((known + Discs(upper)).upper, 1)
        return Bounds(lower, upper, np.fmin(np.fmax(known.mid + estimate, lower), upper))

    def forecast(
        self, amounts: Sequence[fmpq], order: int, frequencies: Sequence[int]
    ) -> tuple[Floats, Floats, Floats]:
        """Return about the half-widths from rounding and from aliasing, and of the rest at each of `frequencies`."""
        x = Discs.of([amount / self.grid.period for amount in amounts])
        sums, counts = self._sums(x, order), np.array(frequencies, dtype=float)[:, None]
        blur = abs(sums.mid[1] - sums.mid[0]).real / 2 * (self.grid.frequencies / counts) ** (order + 1)
        blur += self._blur(order, _WIDE / counts)
        tails = np.array([self._tail(order, _NARROW, count) for count in frequencies])[:, None]
        aliasing = self._alias.mid * (self._mass - self._indirect(x, []).lower) / 2
        return sums.rad[3], aliasing, np.minimum(blur, tails * np.exp(self.grid.damping * x.mid))

    def _indirect(self, x: Discs, earlier: Sequence[Bounds]) -> Bounds:
        """Bound G, I or J, given the bounds on those before it.

        Beyond x, the density G' has at most the mass that G(x) leaves. Taylor's formula then bounds each f(x + j).
        """
        order, alias = len(earlier), self._alias
        sums, growth = self._sums(x, order), (x * self.grid.damping).exp().size
        tails = [self._tail(order, sigma, self.grid.frequencies) * growth for sigma in self._sigmas]
        errors = [tail + self._blur(order, sigma) for tail, sigma in zip(tails, self._sigmas, strict=True)]
        lower = np.fmax(*(sums[row].widened(error).lower for row, error in zip((0, 2), errors, strict=True)))
        upper = np.fmin(*(sums[row].widened(tail).upper for row, tail in zip((1, 3), tails, strict=True)))
        own = Discs.of([-arb(-self.grid.damping).expm1()])
        scale, mass = own if order else Discs(1.0), Discs(self._mass)
        least = Discs(earlier[0].lower) if order else Discs(0.0)
        if order == 2:
            half = alias + 0.5  # the sum of j^2 exp(-a j) / 2, over that of j exp(-a j)
            mass, least = mass * half + Discs(earlier[1].upper), least * half + Discs(earlier[1].lower)
        lower = (Discs(lower) * scale - alias * mass).lower
        upper = (Discs(upper) * own - alias * least).upper
        estimate = sums.mid[4].real * scale.mid - alias.mid * mass.mid
        return Bounds(np.fmax(lower, 0), np.fmin(upper, self._mass), estimate)

    @staticmethod
    def _blur(order: int, sigma: Any) -> Any:
        """Return by how much smoothing may raise J, with its aliases. G and I have that in their lower functions."""
        return 0.6 * sigma**2 if order == 2 else 0.0

    @property
    def _sigmas(self) -> tuple[float, float]:
        return _WIDE / self.grid.frequencies, _NARROW

    def _sums(self, x: Discs, order: int) -> Discs:
        """Return five rows: a lower and an upper function for each sigma, and a filtered sum for the estimate."""
        turn = (x * Discs.rounded(np.array(2j * math.pi))).exp()
        if order not in self._series:
            self._series[order] = self._rows(order)
        return self._series[order](turn) * (x * self.grid.damping).exp()

    def _rows(self, order: int) -> Polynomials:
        s, count = self.grid.s, self.grid.frequencies
        inverse = s.reciprocal()
        kernel = math.prod([inverse] * order, start=inverse)
        both = self._transform * Discs(np.append(1.0, np.full(count - 1, 2.0)))  # with the conjugate frequency
        rows = []
        for sigma in self._sigmas:
            smoothed = both * (s * s * (sigma**2 / 2)).exp()
            down, upward = _margins(order, sigma)
            rows += [smoothed * (kernel - down), smoothed * (kernel + upward)]
        return Polynomials([*rows, Discs(both.mid * kernel.mid * np.exp(-36 * (np.arange(count) / count) ** 8))])

    def _tail(self, order: int, sigma: float, frequencies: int) -> float:
        """Return a bound on the terms from this frequency on. Each factor falls, so a block's first is its largest."""
        omega, ceiling = self._ceiling
        terms = ceiling * np.exp((sigma * self.grid.damping) ** 2 / 2 - np.minimum(sigma * omega, 30) ** 2 / 2)
        terms *= 2 * np.diff(_EDGES) * (omega ** (-order - 1.0) + _margins(order, sigma)[0])
        return float(up(terms[_EDGES[1:] > frequencies].sum()))

    @cached_property
    def _ceiling(self) -> tuple[Floats, Floats]:
        """The first frequency of each block, and a bound on the transform from there on."""
        omega = 6.283185 * _EDGES[:-1]  # rounded down
        return omega, np.fmin(
            self.direct.rest((each.ceilings(omega) for each in self._claims), self._most_terms).size, 1
        )


def _margins(order: int, sigma: float) -> tuple[float, float]:
    """Return the multiples of G_sigma' that are taken from the lower function, and added to the upper."""
    return [(_ROOT_HALF_PI * sigma,) * 2, (sigma**2, 0.0), (0.0, 0.0)][order]
