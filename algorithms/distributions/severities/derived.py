"""Families that are others moved or scaled."""

from collections.abc import Sequence
from itertools import pairwise

from flint import fmpq

from ...errors import InputError
from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO
from ..parameters import require, require_positive
from ..terms import linear
from .classical import Exponential, Pareto
from .composite import Floored, Mapped, Mixed
from .further import Beta, PositiveNormal
from .law import Law


def single_pareto(shape: fmpq, min: fmpq) -> Law:
    """P(X > x) = (min / x)^shape from x = min on."""
    require_positive(shape=shape, min=min)
    return Mapped(Pareto(shape, min), linear(ONE, min), f"SinglePareto(shape = {spelled(shape)}, min = {spelled(min)})")


def gpd(xi: fmpq, scale: fmpq, location: fmpq = ZERO) -> Law:
    """P(X > location + x) = (1 + xi x / scale)^(-1 / xi)."""
    require_positive(scale=scale)
    require(location >= 0, "location", location, "0 or more")
    excess = (
        Exponential(scale) if xi == 0 else Pareto(1 / xi, scale / xi) if xi > 0 else Beta(ONE, -1 / xi, -scale / xi)
    )
    start = f", location = {spelled(location)}" if location else ""
    return Mapped(excess, linear(ONE, location), f"GPD(xi = {spelled(xi)}, scale = {spelled(scale)}{start})")


def uniform(max: fmpq | None = None, min: fmpq = ZERO, width: fmpq | None = None) -> Law:
    require(min >= 0, "min", min, "0 or more")
    if max is None and width is not None:
        require_positive(width=width)
        max = min + width
    elif max is None or width is not None:
        raise InputError("max or `width` must be given, and only one of them.")
    require(max > min, "max", max, "above `min`")
    return Mapped(Beta(ONE, ONE, max - min), linear(ONE, min), f"Uniform(min = {spelled(min)}, max = {spelled(max)})")


def pareto2(shape: fmpq, scale: fmpq, min: fmpq = ZERO) -> Law:
    """Lomax's law, moved to start at `min`."""
    require(min >= 0, "min", min, "0 or more")
    lomax = Pareto(shape, scale)
    return Mapped(lomax, linear(ONE, min), f"{{}} + {spelled(min)}") if min else lomax


def normal(mu: fmpq, sigma: fmpq) -> Law:
    """A value below 0 is a claim of 0."""
    positive = PositiveNormal(mu, sigma)
    return Floored(positive, positive.chances, f"max(0, {positive.describe()})")


def histogram(breaks: tuple[fmpq, ...], probabilities: Sequence[fmpq]) -> Law:
    """A claim is uniform between two breaks, so the cdf is piecewise linear."""
    if len(breaks) != len(probabilities) + 1 or any(a >= b for a, b in pairwise(breaks)):
        raise InputError(
            f"breaks must list the {len(probabilities) + 1} rising amounts at which the bars start and end."
        )
    require(breaks[0] >= 0, "breaks[0]", breaks[0], "0 or more")
    bars = Mixed(tuple(probabilities), tuple(uniform(b, a) for a, b in pairwise(breaks)))
    return Mapped(bars, linear(ONE), f"a histogram from {spelled(breaks[0])} to {spelled(breaks[-1])}")
