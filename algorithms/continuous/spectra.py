"""A claim size's Laplace transform at the points s = damping + 2 pi i k, and a bound on it at all higher frequencies.

Money is counted in periods, and only the claims below half a period take part. The period is cut into cells. Within a
cell exp(-s x) is its Taylor series, so the transform is a sum of the FFTs of the cells' moments.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Floats
from ..distributions.severities.law import Atoms
from .discs import UNIT, Discs, rfft, up
from .pieces import TERMS, Piece, Profile

_ORDERS = 22
_POWERS = np.arange(TERMS)
_INTEGRALS = np.array([[2 / (i + j + 1) * (1 - (i + j) % 2) for j in range(TERMS)] for i in range(TERMS)])
"""Of t^(i + j) from -1 to 1."""
_BINOMIALS = np.array([[math.comb(i, j) for j in range(TERMS)] for i in range(TERMS)], dtype=float)
_BELOW = np.maximum(_POWERS[:, None] - _POWERS, 0)
_ROUNDINGS = 4 * TERMS + 16  # on the way from a coefficient to a moment
_BLOCK = 2**13
_FEW = 4  # atoms, whose exponentials cost less than the FFTs


@dataclass(frozen=True)
class Grid:
    period: fmpq
    """A power of two, in money."""
    frequencies: int
    """A power of two. There are as many cells in half a period."""
    damping: float

    @cached_property
    def s(self) -> Discs:
        omega = 2 * math.pi * np.arange(self.frequencies)
        return Discs(self.damping + 1j * omega, up(2 * UNIT * omega))

    @property
    def cell(self) -> fmpq:
        return self.period / (2 * self.frequencies)


def density_transform(profile: Profile, grid: Grid) -> Discs:
    moments, error, slip = np.zeros((_ORDERS, grid.frequencies)), profile.error, 0.0
    within: dict[int, list[Floats]] = defaultdict(list)
    for piece in profile.pieces:
        first, cells = piece.low / grid.cell, (piece.high - piece.low) / grid.cell
        start, size = int(first.floor()), 2 * abs(piece.coefficients).sum()
        if size < 1e-30:
            error += 2 * size
            continue
        if cells >= 1:
            _spread(piece.coefficients, moments[:, start : start + int(cells.p)])
        else:
            within[start].append(_gathered(piece.coefficients, float(2 * (first - start) + cells - 1), float(cells)))
        error += _ROUNDINGS * UNIT * size
        slip += 0 if piece.smooth else size * float((piece.high - piece.low) / grid.period)
    for cell, parts in within.items():
        moments[:, cell] = [math.fsum(column) for column in np.transpose(parts)]
    return _transform(moments, error, grid).widened(slip * grid.s.size)


def _spread(coefficients: Floats, moments: Floats) -> None:
    """Fill in the moments of the cells that a piece covers. Each is a polynomial in the cell's centre."""
    cells = moments.shape[1]
    shifted = np.zeros((TERMS, TERMS))  # [j, e]: the coefficient of t^j centre^e
    for j in range(TERMS):
        shifted[j, : TERMS - j] = coefficients[j:] * _BINOMIALS[j:, j] * float(cells) ** (-j - 1)
    matrix = _INTEGRALS[:_ORDERS] @ shifted
    for start in range(0, cells, _BLOCK):
        centres = (2 * np.arange(start, min(cells, start + _BLOCK)) + 1) / cells - 1
        moments[:, start : start + _BLOCK] = matrix @ np.vander(centres, TERMS, increasing=True).T


def _gathered(coefficients: Floats, centre: float, reach: float) -> Floats:
    """Return the moments of a piece that lies within one cell, at `centre` + `reach` t."""
    own = (_INTEGRALS @ coefficients) * np.ldexp(1.0, np.maximum(round(math.log2(reach or 1e-300)) * _POWERS, -900))
    moments: Floats = (_BINOMIALS * np.vander([centre], TERMS, increasing=True)[0][_BELOW])[:_ORDERS] @ own
    return moments


def atoms_transform(atoms: Atoms, grid: Grid) -> Discs:
    places = Discs.rounded(np.array([float(amount / grid.period) for amount in atoms.amounts]))
    masses, unlisted = Discs.of(atoms.masses), float(arb(atoms.unlisted).upper())
    if len(atoms.amounts) > _FEW:
        return masses_transform(places, masses, grid).widened(unlisted)
    terms = ((grid.s * places[i] * -1.0).exp() * masses[i] for i in range(len(atoms.amounts)))
    return sum(terms, Discs(np.zeros(grid.frequencies))).widened(unlisted)


def masses_transform(places: Discs, masses: Discs, grid: Grid) -> Discs:
    """Return the transform of masses of either sign. Those beyond the period are damped and wrap round."""
    turns, within = np.divmod(places.mid, 1.0)
    masses = masses * Discs(-grid.damping * turns).exp() if turns.any() else masses
    cells, fractions = np.divmod(within * (2 * grid.frequencies), 1.0)
    cells, length = cells.astype(int), int(cells.max(initial=0)) + 1
    offsets, terms, moments = 2 * fractions - 1, masses.mid, np.empty((_ORDERS, length))
    for order in range(_ORDERS):
        moments[order], terms = np.bincount(cells, terms, length), terms * offsets
    crowd = np.bincount(cells, minlength=1)[cells]
    error = masses.rad.sum() + UNIT * ((crowd + 2 * _ORDERS) * masses.size).sum()
    return _transform(moments, error, grid).widened((places.rad * masses.size).sum() * 1.01 * grid.s.size)


def _transform(moments: Floats, error: float, grid: Grid) -> Discs:
    """Return exp(-w) sum((-w)^r / r! FFT(damped moments[r])), where w is s times half a cell.

    `error` bounds the sum of the errors in each row of moments, and the variation of what they leave out.
    """
    count = grid.frequencies
    w = Discs(grid.s.mid / (-4 * count), grid.s.rad / (4 * count))
    damped = Discs.rounded(-grid.damping / (2 * count) * np.arange(moments.shape[1])).exp()
    total, size, worst = np.zeros(count, dtype=complex), 0.0, 0.0
    for order in reversed(range(_ORDERS)):
        row = moments[order]
        spectrum, rounding = rfft(row * damped.mid, 2 * count)
        total *= w.mid
        total *= 1 / (order + 1)
        total += spectrum[:count]
        size, worst = max(size, abs(row).sum()), max(worst, rounding + abs(row) @ damped.rad)
    reach = w.size
    # Horner's rule rounds the term of order r at most 8 r + 2 times, w included, and the series is cut off.
    relative = UNIT * (8 * reach + 4) + reach**_ORDERS / float(math.factorial(_ORDERS)) * 2
    return Discs(total, up((error + worst + (size + error) * relative) * np.exp(reach))) * w.exp()


def density_ceiling(profile: Profile, period: fmpq, omega: Floats) -> Floats:
    """Return a bound on the transform's magnitude at each frequency and beyond, whatever the damping.

    By parts, a density of total variation V has a transform of at most V / omega. The pieces before any one may count
    with their mass instead, which serves a density that is steep or unbounded at 0.
    """
    smooth = [piece for piece in profile.pieces if piece.smooth]
    rough = sum(2 * abs(piece.coefficients[0]) for piece in profile.pieces if not piece.smooth)
    if not smooth:
        return np.full(len(omega), up(rough + profile.error))
    coefficients = np.array([piece.coefficients for piece in smooth])
    slack = 2 * TERMS * UNIT * abs(coefficients).sum(axis=1)
    before = np.concatenate(([0], np.cumsum(abs(coefficients @ _INTEGRALS[0]) + 2 * slack)))
    variation = _variations(smooth, coefficients, slack, period)
    ceiling: Floats = up((before[:, None] + variation[:, None] / omega).min(axis=0) + rough + profile.error)
    return ceiling


def _variations(pieces: Sequence[Piece], coefficients: Floats, slack: Floats, period: fmpq) -> Floats:
    """Return the total variation of the density that is 0 before each piece, and last that of no piece."""
    scale = np.array([float(2 * period / (piece.high - piece.low)) for piece in pieces])
    left, right = (coefficients @ end**_POWERS * scale for end in (-1.0, 1.0))
    joined = np.array([a.high == b.low for a, b in pairwise(pieces)], dtype=bool)
    steps = np.where(joined, abs(right[:-1] - left[1:]), abs(right[:-1]) + abs(left[1:]))
    own = (2 * abs(coefficients[:, 1:]).sum(axis=1) + 2 * slack) * scale + np.append(steps, abs(right[-1]))
    return np.append(abs(left) + np.cumsum(own[::-1])[::-1], 0)
