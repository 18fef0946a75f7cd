"""Where a portfolio's quantiles lie, by Fourier inversion in float64. It only chooses the last point."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq

from ..arithmetic import Floats
from .sectors import Sector

_OVERSAMPLING = 4
_ALIASING = 1e-13  # the tilt that leaves this much magnifies rounding errors by its fourth root
RESOLUTION = fmpq(1, 10**7)
"""The least tail probability that can be trusted."""
SMALLEST, LARGEST = fmpq(1, 10**100), fmpq(10**6)
"""The range of a sector's parameters in which that holds."""


def rough_quantile(sectors: Sequence[Sector], level: float, start: int, farthest: int) -> int:
    """Return about the first x whose cdf reaches the level, or farthest + 1 if none up to `farthest` does."""
    size = 1 << max(6, min(start, farthest).bit_length())
    while (x := int(np.searchsorted(_cdf(sectors, size), level))) == size and size <= farthest:
        size *= 2
    return min(x, farthest + 1)


def _cdf(sectors: Sequence[Sector], size: int) -> Floats:
    from scipy.special import expm1, log1p  # NumPy's complex log1p loses the digits of a small argument

    length = _OVERSAMPLING * size
    tilt = _ALIASING ** (np.arange(size) / length)
    exponent = np.zeros(length // 2 + 1, dtype=np.complex128)
    for sector in sectors:
        rates = np.zeros(size)
        for band, rate in sector.rates:
            if band < size:
                rates[band] = float(rate)
        gap = float(sector.defaults) - np.fft.rfft(rates * tilt, length)
        if spread := float(sector.spread):
            growth, alpha = log1p(spread * gap), float(sector.alpha)
            gap = (expm1(alpha * growth) / alpha if alpha else growth) / spread
        exponent -= gap
    return np.maximum.accumulate(np.cumsum(np.fft.irfft(np.exp(exponent), length)[:size] / tilt))
