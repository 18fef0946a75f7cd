"""Families that are others moved or scaled."""

from flint import fmpq

from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO
from ..parameters import require, require_positive
from ..terms import linear
from .classical import Exponential, Pareto
from .composite import Mapped
from .further import Beta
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


def uniform(max: fmpq, min: fmpq = ZERO) -> Law:
    require(min >= 0, "min", min, "0 or more")
    require(max > min, "max", max, "above `min`")
    return Mapped(Beta(ONE, ONE, max - min), linear(ONE, min), f"Uniform(min = {spelled(min)}, max = {spelled(max)})")
