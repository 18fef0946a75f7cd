"""Arrays of float64 or complex128 numbers, each with a radius that covers every rounding error on the way to it.

Sums and products need only IEEE 754's rounding to nearest: a complex product errs by at most sqrt(5) u (Brent,
Percival and Zimmermann), and a sum of n products by sqrt(2) (n + 2) u times that of their sizes, in any order. What is
assumed of the libraries stands at `exp`, `log` and `rfft`, and is tested against Arb and FLINT's integer products.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from flint import arb

from ..arithmetic import Floats, Vector
from ..numbers.reals import Real

UNIT = 2.0**-53
EXP_ROUNDOFFS = 24
FFT_ROUNDOFFS = 8
_TINY = 1e-100
_CHUNK = 2**17  # numbers in a table of powers


def up(bound: Any) -> Any:
    """Return a bound that was computed in floats, raised past its own rounding errors and past any underflow."""
    return bound * (1 + 2.0**-26) + _TINY


@dataclass(frozen=True, eq=False)
class Discs:
    """Each true value is within `rad` of `mid`. A radius that is infinite or NaN proves nothing."""

    mid: Any
    rad: Any = 0.0

    @classmethod
    def of(cls, values: Sequence[Real]) -> Self:
        mid = np.array([float(value) for value in values])
        rad = np.array([float(value.rad()) if isinstance(value, arb) else 0.0 for value in values])
        return cls(mid, up(rad + 2 * UNIT * abs(mid)))

    @classmethod
    def rounded(cls, mid: Any, roundings: int = 2) -> Self:
        """Return the result of a few multiplications and divisions of exact numbers."""
        return cls(mid, up(roundings * UNIT * abs(mid)))

    @property
    def size(self) -> Any:
        """An upper bound on each magnitude."""
        return abs(self.mid) * (1 + 8 * UNIT) + self.rad

    @property
    def lower(self) -> Any:
        """Of the real part, as is `upper`."""
        return self.mid.real - up(self.rad + 2 * UNIT * abs(self.mid.real))

    @property
    def upper(self) -> Any:
        return self.mid.real + up(self.rad + 2 * UNIT * abs(self.mid.real))

    def __getitem__(self, index: Any) -> "Discs":
        return Discs(self.mid[index], np.broadcast_to(self.rad, self.mid.shape)[index])

    def __add__(self, other: "Discs | float") -> "Discs":
        term = _lifted(other)
        mid = self.mid + term.mid
        return Discs(mid, up(self.rad + term.rad + UNIT * abs(mid)))

    def __sub__(self, other: "Discs | float") -> "Discs":
        term = _lifted(other)
        return self + Discs(-term.mid, term.rad)

    def __mul__(self, other: "Discs | float") -> "Discs":
        factor = _lifted(other)
        first, second = abs(self.mid), abs(factor.mid)
        error = first * (factor.rad + 3 * UNIT * second) + self.rad * (second + factor.rad)
        return Discs(self.mid * factor.mid, up(error))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> "Discs":
        return _lifted(other) - self

    def __truediv__(self, other: "Discs") -> "Discs":
        return self * other.reciprocal()

    def __pow__(self, exponent: "Discs | int") -> "Discs":
        """Return the principal power of numbers in the right half plane, or a whole power of any."""
        return (self.log() * (exponent if isinstance(exponent, Discs) else Discs.rounded(float(exponent)))).exp()

    def __array_ufunc__(self, ufunc: np.ufunc, _method: str, *operands: Any) -> Any:
        """Let `np.exp` and `np.log` apply, so that a formula written for arrays also runs on discs."""
        return getattr(self, ufunc.__name__)() if len(operands) == 1 else NotImplemented

    def widened(self, error: Any) -> "Discs":
        return Discs(self.mid, up(self.rad + error))

    def exp(self) -> "Discs":
        """Return the exponentials. numpy's is assumed to err by at most `EXP_ROUNDOFFS` u of its magnitude."""
        mid = np.exp(self.mid)
        return Discs(mid, up(abs(mid) * (np.expm1(self.rad) + EXP_ROUNDOFFS * UNIT)))

    def log(self) -> "Discs":
        """Return the logarithms. numpy's is assumed to err by at most `EXP_ROUNDOFFS` u of 1 + its magnitude."""
        mid = np.log(self.mid)
        return Discs(mid, up(self._relative() + EXP_ROUNDOFFS * UNIT * (1 + abs(mid))))

    def reciprocal(self) -> "Discs":
        mid = np.conj(self.mid) * (1 / (self.mid.real**2 + self.mid.imag**2))
        return Discs(mid, up(abs(mid) * (self._relative() + 6 * UNIT)))

    def _relative(self) -> Any:
        """Return the radius over the least magnitude, or inf if the disc comes near 0."""
        size = abs(self.mid)
        return np.where(
            (2 * self.rad < size) & (size > _TINY) & (size < 1 / _TINY), self.rad / (size - self.rad), np.inf
        )


def _lifted(value: Discs | float) -> Discs:
    return value if isinstance(value, Discs) else Discs(value)


def rfft(values: Floats, length: int) -> tuple[Vector, float]:
    """Return the transform of real numbers padded to a power of two, and a bound on the error of each entry.

    In a transform of Cooley and Tukey's kind, each input reaches each output along one path, of at most log2(length)
    additions and products with a root of unity. An addition costs u, a product sqrt(5) u, and the root is assumed to
    be right to 4 u. So an entry errs by at most 8 u log2(length) times the sum of the inputs' magnitudes.
    """
    from scipy import fft

    return fft.rfft(values, length), up(FFT_ROUNDOFFS * UNIT * math.log2(length) * abs(values).sum())


class Polynomials:
    """Several polynomials of one degree, evaluated at many points by matrix products of baby and giant steps."""

    def __init__(self, coefficients: Sequence[Discs]) -> None:
        length = len(coefficients[0].mid)
        self._baby = math.isqrt(length - 1) + 1
        self._giant = -(-length // self._baby)
        k = np.arange(length)
        roundings = 3 * UNIT * (k + self._baby + 2 * self._giant + 4)
        self._mids = self._blocks([np.where(abs(row.mid) < _TINY, 0, row.mid) for row in coefficients])
        errors = [row.rad + roundings * abs(row.mid) + _TINY for row in coefficients]
        self._bounds = self._blocks([*errors, *((k * row.size)[1:] for row in coefficients)])

    def __call__(self, z: Discs) -> Discs:
        """Return a row of values for each polynomial. The slope at |z| + rad carries the radius of z."""
        reach = z.size
        circle = reach.max() - reach.min() < 1e-12
        errors, slopes = np.split(self._sums(self._bounds, reach.max(keepdims=True) if circle else reach), 2)
        return Discs(self._sums(self._mids, z.mid), up(errors + slopes * z.rad + 1e-60))

    def _blocks(self, rows: Sequence[Vector]) -> Vector:
        blocks = np.zeros((len(rows), self._giant * self._baby), dtype=np.result_type(*rows))
        for block, row in zip(blocks, rows, strict=True):
            block[: len(row)] = row
        return blocks.reshape(-1, self._baby)

    def _sums(self, blocks: Vector, z: Vector) -> Vector:
        sums = []
        for chunk in np.array_split(z, -(-len(z) * self._baby // _CHUNK)):
            baby = _powers(chunk, self._baby + 1)
            inner = (blocks @ baby[:-1]).reshape(-1, self._giant, len(chunk))
            sums.append((inner * _powers(baby[-1], self._giant)).sum(axis=1))
        return np.concatenate(sums, axis=1)


def _powers(z: Vector, count: int) -> Vector:
    """Return z^0 to z^(count - 1), with those below 1e-100 as 0, since subnormal numbers are slow."""
    table = np.empty((count, len(z)), dtype=z.dtype)
    table[0], table[1:] = 1, z
    if len(z) < count:
        np.cumprod(table, axis=0, out=table)
    else:
        for n in range(2, count):
            table[n] *= table[n - 1]
    if abs(table[-1]).min() < _TINY:
        table[abs(table) < _TINY] = 0
    return table
