"""Polynomial products of balls that stay fast when the coefficients span thousands of decades.

Arb keeps each coefficient's relative accuracy by multiplying in blocks of like magnitude, every block with every other.
That is quadratic where the magnitudes fall steeply. Here the terms a[i] b[j] are cut into tiles. A tile that lies far
below the last place of every sum that it feeds is not multiplied, and a bound on it goes into the radii. Any other is
levelled first: a(r z) b(r z) = (a b)(r z), for an r that takes out the slope.

A *height* is a whole number h with |value| < 2^h, or -inf for zero.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly, fmpz_poly

from ..arithmetic import Floats
from ..numbers.flint_state import current_precision, working_precision

_SMALL = 32
_SAMPLES = 12
_GUARD_BITS = 32  # the powers of r gain an error with each factor
_HIGHEST = 2**40  # so that sums of heights are exact in floats


class _Tile(NamedTuple):
    """The terms a[i] b[j] for i in `rows` and j in `columns`."""

    rows: slice
    columns: slice
    copies: int = 1
    """2 if it also stands for its transpose, in a square."""

    @property
    def sums(self) -> slice:
        return slice(self.rows.start + self.columns.start, self.rows.stop + self.columns.stop - 1)

    def parts(self, *, squaring: bool) -> list["_Tile"]:
        if squaring and self.rows == self.columns:
            low, high = _halves(self.rows)
            return [_Tile(low, low, self.copies), _Tile(low, high, 2 * self.copies), _Tile(high, high, self.copies)]
        if self.rows.stop - self.rows.start > self.columns.stop - self.columns.start:
            return [self._replace(rows=half) for half in _halves(self.rows)]
        return [self._replace(columns=half) for half in _halves(self.columns)]


def _halves(side: slice) -> tuple[slice, slice]:
    middle = (side.start + side.stop) // 2
    return slice(side.start, middle), slice(middle, side.stop)


def product(first: Sequence[arb], second: Sequence[arb], start: int, stop: int) -> arb_poly:
    """Return enclosures of coefficients start to stop - 1 of the product, moved down to begin at 0."""
    if min(len(first), len(second)) > _SMALL and (_steep(first) or _steep(second)):
        a = _heights(first)
        b = a if second is first else _heights(second)
        if max(a.max(), b.max()) < math.inf:
            return _tiled(first, second, _Tiling(a, b, start, stop))
    left = arb_poly(first)
    return (left * (left if second is first else arb_poly(second))).right_shift(start).truncate(stop - start)


def _tiled(first: Sequence[arb], second: Sequence[arb], tiling: "_Tiling") -> arb_poly:
    start, stop = tiling.start, tiling.stop
    sums = np.full(stop - start, arb(0), dtype=object)
    with working_precision(current_precision() + _GUARD_BITS):
        for tile, slope in tiling.tiles_that_matter():
            whole, part = divmod(-slope, 1)
            ratio = arb(2**part) * arb((1, int(whole)))
            level = arb_poly([0, ratio])
            left = arb_poly(first[tile.rows])(level)
            right = left if second is first and tile.rows == tile.columns else arb_poly(second[tile.columns])(level)
            levelled = left * right if tile.copies == 1 else left * right * tile.copies
            offset = tile.sums.start
            terms = levelled.truncate(stop - offset)(arb_poly([0, 1 / ratio])).right_shift(max(0, start - offset))
            position = max(0, offset - start)
            sums[position : position + len(terms)] += np.fromiter(terms.coeffs(), dtype=object)
    radii = [arb(0) if height == -math.inf else arb(0, (1, int(height))) for height in tiling.left_out().tolist()]
    return arb_poly(sums.tolist()) + arb_poly(radii)


class _Tiling:
    """Finds the tiles that matter from the heights alone, by branch and bound."""

    def __init__(self, a: Floats, b: Floats, start: int, stop: int) -> None:
        self.a, self.b, self.start, self.stop = a, b, start, stop
        size = max(stop, len(a) + len(b))
        self._term_bits = min(len(a), len(b)).bit_length()
        self._margin, self._level = current_precision() + self._term_bits + 8, _level_bits()
        self._wanted = np.zeros(size, dtype=np.bool_)
        """The sums that are asked for and have a term other than zero."""
        self._wanted[start:stop] = True
        if min(a.min(), b.min()) == -math.inf:
            supports = [fmpz_poly(np.isfinite(heights).astype(int).tolist()) for heights in (a, b)]
            counts = (supports[0] * supports[1]).coeffs()
            self._wanted &= np.array([*map(bool, counts), *[False] * (size - len(counts))])
        self._floor: Floats = np.where(self._wanted, -math.inf, math.inf)
        """The height of the largest term seen so far in each sum."""
        self._dropped: Floats = np.full(size, -math.inf)

    def tiles_that_matter(self) -> list[tuple[_Tile, float]]:
        """Return each with the slope of its heights."""
        kept = []
        tiles = [_Tile(slice(0, len(self.a)), slice(0, len(self.b)))]
        while tiles := [trimmed for tile in tiles if (trimmed := self._trimmed(tile))]:
            for tile in tiles:
                self._raise_floor(tile)
            unsettled: list[_Tile] = []
            for tile in tiles:
                a, b = self.a[tile.rows], self.b[tile.columns]
                ceiling = np.minimum(_ceiling(a, b, _slope(a)), _ceiling(a, b, _slope(b)))
                if not self._drops(tile, ceiling):
                    slope = (_slope(a) * len(a) + _slope(b) * len(b)) / (len(a) + len(b))
                    if max(len(a), len(b)) <= _SMALL or max(_spread(a, slope), _spread(b, slope)) <= self._level:
                        kept.append((tile, slope, ceiling))
                    else:
                        unsettled.extend(tile.parts(squaring=self.a is self.b))
            tiles = unsettled
        return [(tile, slope) for tile, slope, ceiling in kept if not self._drops(tile, ceiling)]

    def left_out(self) -> Floats:
        """Return the height of what each sum lacks: it has fewer than 2^term_bits terms, each below 2^dropped."""
        return np.where(self._wanted, np.ceil(self._dropped) + self._term_bits, -math.inf)[self.start : self.stop]

    def _trimmed(self, tile: _Tile) -> _Tile | None:
        """Cut off the zeros at the edges, and what feeds no sum that is asked for."""
        rows = self._feeding(self.a, tile.rows, tile.columns)
        columns = rows and self._feeding(self.b, tile.columns, rows)
        return _Tile(rows, columns, tile.copies) if rows and columns else None

    def _feeding(self, heights: Floats, side: slice, other: slice) -> slice | None:
        low, high = max(side.start, self.start - other.stop + 1), min(side.stop, self.stop - other.start)
        found = np.flatnonzero(heights[low : max(low, high)] > -math.inf)
        return slice(low + int(found[0]), low + int(found[-1]) + 1) if len(found) else None

    def _raise_floor(self, tile: _Tile) -> None:
        """Look at the terms on the tile's edges."""
        a, b, floor = self.a[tile.rows], self.b[tile.columns], self._floor[tile.sums]
        for along, across in (a, b), (b, a):
            np.maximum(floor[: len(along)], along + across[0], out=floor[: len(along)])
            np.maximum(floor[-len(along) :], along + across[-1], out=floor[-len(along) :])

    def _drops(self, tile: _Tile, ceiling: Floats) -> bool:
        if (ceiling + self._margin > self._floor[tile.sums]).any():
            return False
        self._dropped[tile.sums] = np.maximum(self._dropped[tile.sums], ceiling)
        return True


def _ceiling(a: Floats, b: Floats, slope: float) -> Floats:
    """Bound a[i] + b[j] for each k = i + j, by max(a[i] - slope i) + max(b[j] - slope j) + slope k."""
    line = slope * np.arange(len(a) + len(b) - 1)
    rounding = 1 + abs(line[-1]) * 2.0**-48
    ceiling: Floats = line + ((a - line[: len(a)]).max() + (b - line[: len(b)]).max() + rounding)
    return ceiling


def _slope(heights: Floats) -> float:
    return float(heights[-1] - heights[0]) / max(1, len(heights) - 1)


def _spread(heights: Floats, slope: float) -> float:
    levelled = (heights - slope * np.arange(len(heights)))[heights > -math.inf]
    return float(levelled.max() - levelled.min())


def _level_bits() -> int:
    """Return the spread of heights that Arb multiplies in one block, at little more than the cost of none."""
    return 2 * current_precision() + 64


def _steep(values: Sequence[arb]) -> bool:
    """Guess from a few values. A wrong guess costs only time."""
    stride = len(values) // _SAMPLES | 1
    seen = [height for height in map(_height, values[::stride]) if height > -math.inf]
    return bool(seen) and max(seen) - min(seen) > _level_bits()


def _heights(values: Sequence[arb]) -> Floats:
    return np.fromiter(map(_height, values), dtype=np.float64)


def _height(value: arb) -> float:
    """Return +inf for a value that is not finite, or whose exponent is too long to tile."""
    if not value.is_finite():
        return math.inf
    mantissa, exponent = value.abs_upper().man_exp()
    if not mantissa:
        return -math.inf
    height = int(exponent) + int(mantissa.bit_length())
    return height if abs(height) < _HIGHEST else math.inf
