"""The FFT methods. Many systems run them, so they are here to be measured."""

from typing import Any

from ..compound.model import Compound
from ..problem import Method, Rank
from . import inversion

METHODS: tuple[Method[Any], ...] = (
    Method(
        name="fft",
        solves=Compound,
        algorithm=inversion.plain,
        summary="Fast Fourier transform. Mass beyond the grid wraps round, and small values drown in noise.",
        source="The convolution theorem",
        rank=Rank.CLASSICAL,
        objection=inversion.objection,
        approximation="aliasing",
    ),
    Method(
        name="fft-tilted",
        solves=Compound,
        algorithm=inversion.tilted,
        summary="FFT with exponential tilting, which trades wrapped mass for noise in the right tail.",
        source="The convolution theorem",
        rank=Rank.CLASSICAL,
        objection=inversion.objection,
        approximation="aliasing",
    ),
)
