"""Claim counts' generating functions on the complex unit disc."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from flint import acb

from ..arithmetic import Arithmetic, Hardware, Vector
from ..constants.reals import Real, ball, log1p
from ..distributions.counts import Binomial, Count, Logarithmic, NegativeBinomial, Poisson, ZeroModified
from .transforms import Spectrum

_Rounding: TypeAlias = Callable[[Callable[[], Real]], Any]


def has_pgf(count: Count) -> bool:
    base = count.base if isinstance(count, ZeroModified) else count
    return isinstance(base, Poisson | Binomial | NegativeBinomial | Logarithmic)


def pgf(count: Count, z: Spectrum, ar: Arithmetic[Any]) -> Spectrum:
    """Evaluate the closed form: in the processor's complex numbers, or else without error and rounded once."""
    if isinstance(ar, Hardware):
        values = _closed_form(count, z.real + 1j * z.imag, lambda formula: ar.constants(lambda: [formula()])[0])
        return Spectrum(values.real, values.imag)

    def parts() -> list[Real]:
        points = np.fromiter((acb(ar.to_ball(re), ar.to_ball(im)) for re, im in zip(*z, strict=True)), dtype=object)
        values = _closed_form(count, points, lambda formula: np.array([acb(ball(formula()))], dtype=object))
        return [part.mid() for value in values for part in (value.real, value.imag)]  # the guard bits are enough

    return Spectrum(*ar.constants(parts).reshape(-1, 2).T)


def _closed_form(count: Count, z: Vector, rounded: _Rounding) -> Vector:
    """Each base has a positive real part on the disc, or a whole exponent, so the principal branch is the right one."""
    if isinstance(count, ZeroModified):
        above_zero = _closed_form(count.base, z, rounded) - rounded(lambda: count.base.pmf(1)[0])
        values = rounded(lambda: count.p0) + rounded(count.weight) * above_zero
    elif isinstance(count, Poisson):
        values = np.exp(rounded(lambda: count.lambda_) * (z - 1))
    elif isinstance(count, Binomial):
        values = (rounded(lambda: 1 - count.p) + rounded(lambda: count.p) * z) ** count.n
    elif isinstance(count, NegativeBinomial):
        values = (rounded(lambda: count.p) / (1 - rounded(lambda: 1 - count.p) * z)) ** rounded(lambda: count.alpha)
    else:
        assert isinstance(count, Logarithmic)
        values = np.log(1 - rounded(lambda: count.q) * z) / rounded(lambda: log1p(-count.q))
    return np.asarray(values)
