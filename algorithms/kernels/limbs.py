"""Long fixed-point numbers as rows of 16-bit limbs, so that numpy's FFT can convolve whole vectors of them.

Nothing here is proved: the transforms are in float64, and their results are rounded to whole numbers on trust.
It serves only to find a candidate, which `residual.py` then proves or rejects.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

import gmpy2
import numpy as np
from flint import arb, arb_poly, fmpz_poly

from ..arithmetic import Floats, Vector
from ..numbers.mpf import midpoints

LIMB = 16
Whole: TypeAlias = Any
"""A whole number of gmpy2's."""

_AT_ONCE = 2**15  # complex numbers
_FOR_TWO_THREADS = 2**20
_CACHED_ROWS = 1024
_HALF = 2 ** (LIMB - 1)
_BIAS = 2**62  # makes any limb of a sum positive


class Block(NamedTuple):
    """Entry i is the sum of limbs[i, k] 2^(16 (k + scale)). Limbs have either sign, which keeps their sums small."""

    limbs: Vector
    """16-bit integers in an operand, and floats that hold whole numbers in a product."""
    scale: int

    def rows(self, start: int, stop: int) -> "Block":
        return Block(self.limbs[start:stop], self.scale)

    def at(self, scale: int) -> Vector:
        """Return the limbs at a scale that is no lower, without those that fall below it."""
        if scale == self.scale:
            return self.limbs
        width = self.limbs.shape[1]
        kept, moved = max(0, width - (scale - self.scale)), np.zeros_like(self.limbs)
        moved[:, :kept] = self.limbs[:, width - kept :]
        return moved


def scale_above(values: Sequence[arb]) -> int | None:
    """Return the scale of a limb that lies above all the values, or None if they are zero."""
    mantissa, exponent = max(values, default=arb(0)).mid().man_exp()
    return (int(exponent) + int(mantissa.bit_length()) + 1) // LIMB + 1 if mantissa else None


def to_wholes(values: Sequence[arb], scale: int, size: int) -> list[Whole]:
    """Return `size` whole numbers: the midpoints in units of 2^(16 scale), and then zeros."""
    unit = LIMB * scale
    wholes = [m << (e - unit) if e > unit else m >> (unit - e) for m, e in zip(*midpoints(values), strict=True)]
    return wholes + [0] * (size - len(wholes))


def to_balls(values: Sequence[Whole], scale: int, size: int) -> list[arb]:
    """Return `size` balls without a radius: the values 2^(16 scale) at the working precision, and then zeros."""
    balls = (arb_poly(fmpz_poly(list(map(int, values)))) * arb((1, LIMB * scale))).coeffs()
    return [*map(arb.mid, balls), *[arb(0)] * (size - len(balls))]


def block_of_balls(values: Sequence[arb], rows: int, width: int) -> Block | None:
    top = scale_above(values)
    return None if top is None else block_of(to_wholes(values, top - width, rows), top - width, width)


def block_of(values: Sequence[Whole], scale: int, width: int) -> Block | None:
    """Return the leading `width` limbs of values 2^(16 scale), which are not negative. None stands for zeros."""
    bits = max(values).bit_length()
    if not bits:
        return None
    used = (bits + 1) // LIMB + 1
    biased = side_by_side(list(values), LIMB * used) + repeated(_HALF, LIMB, used * len(values))
    digits = np.frombuffer(gmpy2.to_binary(biased), "<u2", offset=2).reshape(-1, used)[:, -width:]
    limbs = np.zeros((len(values), width), np.int16)
    limbs[:, width - digits.shape[1] :] = (digits ^ np.uint16(_HALF)).view(np.int16)  # takes the bias off
    return Block(limbs, scale + used - width)


def side_by_side(values: list[Whole], bits: int) -> Whole:
    """Return the sum of values[i] 2^(bits i). On an empty list, gmpy2 2.2.0 would kill the process."""
    return gmpy2.pack(values, bits) if values else gmpy2.mpz(0)


def packed(block: Block, slot: int) -> Whole:
    """Return the entries as one number, `slot` limbs apart, in units of the lowest limb. `slot` is a multiple of 4."""
    rows, width = block.limbs.shape
    spread = np.zeros((rows, slot), "<i8")
    spread[:, :width] = block.limbs
    spread += _BIAS
    total = -repeated(_BIAS, LIMB, rows * slot)
    for phase in range(4):  # every fourth limb has room for all its 64 bits
        total += gmpy2.from_binary(b"\1\1" + spread[:, phase::4].tobytes()) << (LIMB * phase)
    return total


def repeated(value: int, bits: int, count: int) -> Whole:
    """Return the sum of value 2^(bits i) for i below `count`."""
    return _short_repeats(value, bits, count) if count <= 2**14 else _repeats(value, bits, count)


def _repeats(value: int, bits: int, count: int) -> Whole:
    return value * (gmpy2.bit_mask(bits * count) // gmpy2.bit_mask(bits))


_short_repeats = lru_cache(64)(_repeats)


def joined(first: Block | None, second: Block | None, rows: int) -> Block | None:
    """Return one block after the other. Each has this many rows."""
    present = [block for block in (first, second) if block]
    if not present:
        return None
    scale, limbs = max(block.scale for block in present), np.zeros((2 * rows, present[0].limbs.shape[1]), np.int16)
    for start, block in (0, first), (rows, second):
        if block:
            limbs[start : start + rows] = block.at(scale)
    return Block(limbs, scale)


def added(first: Block | None, second: Block | None) -> Block | None:
    if first is None or second is None:
        return first or second
    scale = max(first.scale, second.scale)
    return Block(first.at(scale) + second.at(scale), scale)


def spectrum(block: Block, length: int) -> Vector:
    """Return the transform along the limbs, and along `length` points."""
    values = _along_limbs(block, length)

    def transform(part: slice) -> None:
        values[part] = np.fft.fft(values[part])

    _in_parts(transform, len(values), _AT_ONCE // length, values.size)
    return values


def _along_limbs(block: Block, length: int) -> Vector:
    rows, width = block.limbs.shape
    values = np.zeros((width, length), np.complex128)

    def transform(part: slice) -> None:
        values[:, part] = (block.limbs[part].astype(np.float64) @ _transforms(width)[0]).view(np.complex128).T

    _in_parts(transform, rows, _CACHED_ROWS, values.size)
    return values


def upper_half(values: Block, weights: Vector, scale: int) -> Block:
    """Return entries n to 2n - 1 of the convolution of n values with 2n weights, given as a spectrum and its scale.

    It has one limb more than the values. Those below are no larger than what the operands have lost already.
    """
    rows, width = values.limbs.shape
    product, limbs = _along_limbs(values, 2 * rows), np.empty((rows, width + 1))

    def convolve(part: slice) -> None:
        transformed = np.fft.fft(product[part])
        transformed *= weights[part]
        product[part, :rows] = np.fft.ifft(transformed)[:, rows:]

    def gather(part: slice) -> None:
        np.rint(np.ascontiguousarray(product[:, part].T).view(np.float64) @ _transforms(width)[1], out=limbs[part])

    _in_parts(convolve, width, _AT_ONCE // (2 * rows), product.size)
    _in_parts(gather, rows, _CACHED_ROWS, product.size)
    return Block(limbs, values.scale + scale + width - 2)


def _in_parts(work: Callable[[slice], None], count: int, at_once: int, size: int) -> None:
    """Work through `count` rows a few at a time, so that they stay in the cache. A large `size` takes two threads."""
    step = max(1, at_once)
    parts = [slice(start, min(count, start + step)) for start in range(0, count, step)]
    if size < _FOR_TWO_THREADS:
        for part in parts:
            work(part)
    else:
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(work, parts))


@cache
def _transforms(width: int) -> tuple[Floats, Floats]:
    """Return real matrices that take limbs to the upper roots of z^(2 width) = -1, and a product's top limbs back."""
    turns = np.outer(np.arange(2 * width), 2 * np.arange(width) + 1) % (4 * width)
    powers = np.exp(1j * np.pi * turns / (2 * width)).view(np.float64)
    return powers[:width].copy(), powers[width - 2 : 2 * width - 1].T / width
