"""Discrete Fourier transforms, and the convolutions that are made with them."""

from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from ..arrays import as_array, cells_of, listed, viewed
from ..sums import convolution, true_sum, truths_of
from ..trace import CURRENT, name_of
from .forms import Rule, Rules, computed, on_floats, unfollowed


def _transformed(name: str, values: list[Any], n: int, norm: str | None) -> list[Any]:
    inverse, rational = name.startswith("i"), all(type(z) is fmpq for z in values)
    real = all(type(z) is not acb or z.imag == 0 for z in values)
    size = n // 2 + 1 if name == "irfft" else n
    values = [*values[:size], *[fmpq(0)] * (size - len(values))]
    terms = [acb(z if type(z) is acb else arb(z)) for z in values]
    if name == "irfft":  # the other half is the conjugate, and the imaginary part of the result is dropped
        terms += [z.conjugate() for z in reversed(terms[1 : (n + 1) // 2])]
    found: list[Any] = acb.dft(terms, inverse=inverse)
    if real and name != "irfft":  # the two frequencies at which the transform is real
        for k in (0, n // 2) if n % 2 == 0 else (0,):
            signed = true_sum([-z if k and j % 2 else z for j, z in enumerate(values)]) if rational else None
            found[k] = found[k].real if signed is None else signed / (n if inverse else 1)
    if norm in ("ortho", "forward"):
        factor = arb(n).sqrt() if norm == "ortho" else n
        found = [z * factor if inverse else z / factor for z in found]
    CURRENT.get().work += 4 * n * n.bit_length()
    return [z.real for z in found] if name == "irfft" else found[: n // 2 + 1] if name == "rfft" else found


def _transform(function: Rule, a: Any = None, n: Any = None, axis: int = -1, norm: Any = None, **options: Any) -> Any:
    name, a = name_of(function), options.pop("x", a)
    if options.get("out") is not None or options.get("overwrite_x"):
        unfollowed(name, "an array to write to")
    floats, rows = on_floats(function, a, n, axis, norm), np.moveaxis(cells_of(as_array(a)), axis, -1)
    result = np.empty_like(floats, dtype=object)
    for index in np.ndindex(rows.shape[:-1]):
        row, rounded = listed(rows[index]), np.moveaxis(floats, axis, -1)[index]
        length = (n or len(row)) if name == "rfft" else len(rounded)
        truths = _transformed(name, truths_of(row, name), length, norm)
        np.moveaxis(result, axis, -1)[index] = cells_of(computed(name, truths, rounded, row, kind="sum"))
    return viewed(result, floats.dtype)


def _convolve(function: Rule, in1: Any, in2: Any, mode: str = "full", *arguments: Any, **options: Any) -> Any:
    name, a, b = name_of(function), as_array(in1), as_array(in2)
    floats = on_floats(function, in1, in2, mode, *arguments, **options)
    if a.ndim != 1:
        unfollowed(name, "arrays that are no vectors")
    if floats.dtype.kind not in "fc":
        unfollowed(name, "integers")
    start = (len(a) + len(b) - 1 - len(floats)) // 2
    return convolution(name, a, np.conjugate(b)[::-1] if name == "correlate" else b, start, floats)


RULES: Rules = {
    "numpy.fft": {"fft ifft rfft irfft": _transform},
    "scipy.fft": {"fft ifft rfft irfft": _transform},
    "scipy.signal": {"fftconvolve oaconvolve convolve correlate": _convolve},
}
