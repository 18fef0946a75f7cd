"""A compound distribution as the inverse transform of the count's pgf at the severity's transform."""

from typing import Any

import numpy as np
from flint import acb, fmpq

from ...arithmetic import Arithmetic, Finding, Hardware, Vector
from ...distributions.counts.base import Count
from ...interfaces import Method, Rank
from ...numbers.reals import Real, ball, exp
from ..model import Compound
from . import transforms
from .transforms import Spectrum

DAMPING = 20
"""theta n. Aliasing shrinks by exp(-20), and rounding errors at the grid's end grow by exp(20)."""


def plain(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return g(x), plus whatever mass wraps round to x from x + n, x + 2 n and so on."""
    return _inverted(model, ar, 0)


def tilted(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return the same for f(x) exp(-theta x), whose compound is g(x) exp(-theta x)."""
    return _inverted(model, ar, DAMPING)


def objection(model: Compound) -> str | None:
    return None if model.count.complex_pgf else "it needs a Poisson, binomial, negative binomial or logarithmic count"


def _inverted(model: Compound, ar: Arithmetic[Any], damping: int) -> Vector:
    size, grid = model.upto + 1, transforms.grid_for(model.upto, ar)

    def tilt(length: int, sign: int) -> list[Real]:
        return [exp(fmpq(sign * damping * x, grid)) for x in range(length)]

    f = ar.constants(lambda: model.severity.masses(grid))
    if damping:
        f = f * ar.constants(lambda: tilt(len(f), -1))
    severity = transforms.forward(ar.padded(ar.observer.disturbed(f), grid), ar)
    total = _pgf(model.count, Spectrum(*map(ar.observer.disturbed, severity)), ar)
    g = transforms.observed_inverse(total, size, ar)
    if damping:
        g = g * ar.constants(lambda: tilt(size, 1))
    ar.observer.computed(g, transforms.kernel(ar), mixed_signs=True)
    text = f"The FFT has {grid:,} points, the least power of two above `upto`. Mass beyond them wraps round"
    text += f", damped by exp(-{damping})." if damping else "."
    ar.observer.found(Finding("transform", {"points": grid, "damping": damping}, text))
    return g


def _pgf(count: Count, z: Spectrum, ar: Arithmetic[Any]) -> Spectrum:
    """Evaluate the closed form: in the processor's complex numbers, or else without error and rounded once."""
    closed_form = count.complex_pgf
    assert closed_form is not None
    if isinstance(ar, Hardware):
        values = closed_form(z.real + 1j * z.imag, lambda formula: ar.constants(lambda: [formula()])[0])
        return Spectrum(values.real, values.imag)

    def parts() -> list[Real]:
        points = np.fromiter((acb(ar.to_ball(re), ar.to_ball(im)) for re, im in zip(*z, strict=True)), dtype=object)
        values = closed_form(points, lambda formula: np.array([acb(ball(formula()))], dtype=object))
        return [part.mid() for value in values for part in (value.real, value.imag)]  # the guard bits are enough

    return Spectrum(*ar.constants(parts).reshape(-1, 2).T)


FFT = Method(
    name="fft",
    solves=Compound,
    algorithm=plain,
    summary="Fast Fourier transform. Mass beyond the grid wraps round, and small values drown in noise.",
    source="The convolution theorem",
    rank=Rank.CLASSICAL,
    objection=objection,
    approximation="aliasing",
)


FFT_TILTED = Method(
    name="fft-tilted",
    solves=Compound,
    algorithm=tilted,
    summary="FFT with exponential tilting, which trades wrapped mass for noise in the right tail.",
    source="The convolution theorem",
    rank=Rank.CLASSICAL,
    objection=objection,
    approximation="aliasing",
)
