"""The discrete Fourier transform of a power-of-two length, in any floating-point arithmetic."""

from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from ...arithmetic import Arithmetic, Ball, Exact, Hardware, Vector
from ...errors import InputError
from ...numbers.reals import Real


class Spectrum(NamedTuple):
    """The frequencies 0..n/2 of n real numbers. The others are their conjugates."""

    real: Vector
    imag: Vector


def kernel(ar: Arithmetic[Any]) -> str:
    """Return the name of the FFT in use: the library's in hardware floats, and radix-2 butterflies otherwise."""
    return "pocketfft" if isinstance(ar, Hardware) and ar.kernel == "fast" else "plain"


def grid_for(upto: int, ar: Arithmetic[Any]) -> int:
    """Return the least power of two above `upto`, or refuse an arithmetic that promises no error."""
    if isinstance(ar, Ball | Exact):
        raise InputError(f"an FFT has an aliasing error, so it cannot run in `{ar.name}`. Choose another method.")
    return max(2, 1 << upto.bit_length())


def observed_inverse(spectrum: Spectrum, size: int, ar: Arithmetic[Any]) -> Vector:
    """Return the first `size` values of the inverse, and show the observer what cancels in them."""
    g = inverse(Spectrum(*map(ar.observer.disturbed, spectrum)), ar)[:size]
    # Each value is a sum over all frequencies, whose terms of either sign come to about this much.
    either = ar.zeros(size) + (abs(spectrum.real) + abs(spectrum.imag)).sum() / (2 * len(spectrum.real) - 2)
    ar.observer.summed([g + either, -either], g)
    return g


def forward(values: Vector, ar: Arithmetic[Any]) -> Spectrum:
    """Return sum(values[x] exp(-2 pi i k x / n)) for k = 0..n/2."""
    if kernel(ar) != "plain":
        from scipy import fft

        spectrum = fft.rfft(values)
        return Spectrum(spectrum.real, spectrum.imag)
    real, imag = _butterflies(values, ar.zeros(len(values)), ar)
    return Spectrum(real[: len(values) // 2 + 1], imag[: len(values) // 2 + 1])


def inverse(spectrum: Spectrum, ar: Arithmetic[Any]) -> Vector:
    real, imag = spectrum
    if kernel(ar) != "plain":
        from scipy import fft

        values: Vector = fft.irfft(real + 1j * imag)
        return values
    conjugate = np.concatenate((real, real[-2:0:-1])), np.concatenate((-imag, imag[-2:0:-1]))
    values = _butterflies(*conjugate, ar)[0]
    return values * ar.constants(lambda: [fmpq(1, len(values))])


def _butterflies(real: Vector, imag: Vector, ar: Arithmetic[Any]) -> tuple[Vector, Vector]:
    """Radix 2. At each stage, column j holds the transform of the entries j, j + width, j + 2 width and so on."""
    size = len(real)

    def roots() -> list[Real]:
        return [part for k in range(size // 2) for part in arb.sin_cos_pi_fmpq(fmpq(-2 * k, size))]

    sines, cosines = ar.constants(roots).reshape(-1, 2).T
    real, imag = real.reshape(1, size), imag.reshape(1, size)
    while (half := real.shape[1] // 2) > 0:
        sin, cos = sines[::half, None], cosines[::half, None]
        turned_real = cos * real[:, half:] - sin * imag[:, half:]
        turned_imag = cos * imag[:, half:] + sin * real[:, half:]
        real = np.concatenate((real[:, :half] + turned_real, real[:, :half] - turned_real))
        imag = np.concatenate((imag[:, :half] + turned_imag, imag[:, :half] - turned_imag))
        ar.observer.advanced(len(real).bit_length() / size.bit_length())
    return real.ravel(), imag.ravel()
