"""A quick solution, without a proof, of a long recursion in which no term is negative.

It halves the range as `online.py` does, but in fixed point, with one scale for each block. A value far below its
block's scale would have too few bits. The run then starts again with longer numbers, and gives up at a ceiling.
Scales count limbs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import count, repeat
from operator import mul
from typing import TypeAlias

import gmpy2
import numpy as np
from flint import arb

from ..arithmetic import Vector
from ..arithmetic.systems import Convolutional
from ..numbers.flint_state import working_precision
from ..numbers.precision import until_enough
from . import limbs
from .blocked import one_thread
from .limbs import LIMB, Block, Whole

_LONGEST_LEAF = 96
_LONGEST_CONSTANT_LEAF = 1536
_SPARE_BITS = 64, 192  # at first, and at most: with more, a run in balls is as quick
_MOST_LIMBS = 5 * 10**7  # in one vector, which then takes 400 MB
_KEPT_ROWS = 2**16  # a longer spectrum serves too few products to be worth its memory
_WIDEST_SLOT = 2**10  # limbs

Blocks: TypeAlias = Sequence[Block | None]
"""Some values of g and, if there is a v, of x g."""


class _TooShortError(Exception):
    """Some value has fewer bits than were asked for."""


def candidate(system: Convolutional, bits: int, advanced: Callable[[float], None]) -> list[arb] | None:
    """Return exact numbers that should solve each step to this many bits, or None if they fall too steeply for that.

    The system is in balls, with at most one initial value and whole divisors.
    """
    solver = _ByInverse if system.divisor is None and system.v is None else _StepByStep

    def attempt(spare: int) -> list[arb] | None:
        width = -(-(bits + spare) // LIMB)
        try:
            return solver(system, bits, width).solve(advanced) if width * system.size <= _MOST_LIMBS else None
        except _TooShortError:
            return None

    with working_precision(bits), one_thread():
        first, last = _SPARE_BITS
        return until_enough(attempt, lambda values: values is not None, start=first, ceiling=last, growth=3)


class _Weights:
    """The first 2n coefficients of u or v, for each n that a product takes."""

    def __init__(self, values: Vector, leaf: int, longest: int, width: int) -> None:
        self.values: list[arb] = [arb(0), *values[1:].tolist()]
        self._blocks = {leaf: limbs.block_of_balls(self.values[: 2 * leaf], 2 * leaf, width)}
        self._spectra: dict[int, Vector] = {}
        while (leaf := 2 * leaf) <= longest:
            further = limbs.block_of_balls(self.values[leaf : 2 * leaf], leaf, width)
            self._blocks[leaf] = limbs.joined(self._blocks[leaf // 2], further, leaf)

    def carried(self, values: Block | None) -> Block | None:
        """Return what n values add to the next n steps."""
        if values is None or (block := self._blocks[rows := len(values.limbs)]) is None:
            return None
        weights = self._spectra[rows] if rows in self._spectra else limbs.spectrum(block, 2 * rows)
        if rows <= _KEPT_ROWS:
            self._spectra[rows] = weights
        return limbs.upper_half(values, weights, block.scale)


class _Halving(ABC):
    """Goes through the steps in stretches of at least the order, and halves each down to leaves."""

    longest_leaf: int

    def __init__(self, system: Convolutional, bits: int, width: int) -> None:
        self.size, self.bits, self.width = system.size, bits, width
        reach = min(system.size, system.order + 1)
        halvings = ((reach - 1) // self.longest_leaf).bit_length()
        self.leaf = _smooth(-(-reach >> halvings))
        self.stretch = self.leaf << halvings
        longest = self.stretch if self.stretch < system.size else self.stretch // 2
        self.weights = [_Weights(part, self.leaf, longest, width) for part in (system.u, system.v) if part is not None]
        self.source: list[arb] = [] if system.source is None else system.source.tolist()
        self.divisors: list[int] = [1] * system.size if system.divisor is None else system.divisor.tolist()
        if len(system.initial):  # the first step has no history, so an initial value is a source
            self.divisors[0], self.source[:1] = 1, system.initial.tolist()

    def solve(self, advanced: Callable[[float], None]) -> list[arb]:
        self._advanced, self._solution = advanced, list[arb]()
        blocks: Blocks = [None] * len(self.weights)
        for start in range(0, self.size, self.stretch):
            blocks = self._span(start, self.stretch, self._carried(blocks, None))
        return self._solution

    def _carried(self, blocks: Blocks, history: Block | None) -> Block | None:
        for weights, block in zip(self.weights, blocks, strict=True):
            history = limbs.added(history, weights.carried(block))
        return history

    def _span(self, start: int, rows: int, history: Block | None) -> Blocks:
        """Solve some steps, given what the earlier ones add to them. Return their values if a later step reads them."""
        if rows == self.leaf:
            return self._leaf(range(start, min(self.size, start + rows)), history)
        half = rows // 2
        first = self._span(start, half, history and history.rows(0, half))
        if start + half >= self.size:
            return ()
        second = self._span(start + half, half, self._carried(first, history and history.rows(half, rows)))
        if start + rows >= self.size:
            return ()
        return [limbs.joined(*halves, half) for halves in zip(first, second, strict=True)]

    def _leaf(self, steps: range, history: Block | None) -> Blocks:
        source = self.source[steps.start : steps.stop]
        top = limbs.scale_above(source)
        floors = [*([] if top is None else [top - self.width - 2]), *([history.scale] if history else [])]
        values: list[Whole] = []
        scale = 0
        if floors:
            history = history and Block(history.at(max(floors)), max(floors))
            values, scale = self.steps(steps, history, [] if top is None else source, max(floors))
        self._solution += limbs.to_balls(values, scale, len(steps))
        self._advanced(steps.stop / self.size)
        values += [0] * (self.leaf - len(values))
        weighted = [list(map(mul, values, count(steps.start)))] if len(self.weights) > 1 else []
        return [limbs.block_of(part, scale, self.width) for part in (values, *weighted)]

    @abstractmethod
    def steps(self, steps: range, history: Block | None, source: list[arb], floor: int) -> tuple[list[Whole], int]:
        """Return a leaf's values and their scale. `floor` is the scale of what earlier leaves and the source add."""

    def require_bits(self, sums: Iterable[Whole], below_floor: int) -> None:
        """Give up unless the sums are well above the products' noise, which is 2^30 sqrt(n) of their lowest limb."""
        least = min(filter(None, sums), default=None)
        if least and least.bit_length() < self.bits + 32 + self.stretch.bit_length() // 2 + LIMB * below_floor:
            raise _TooShortError


def _smooth(least: int) -> int:
    """Return a length that suits the FFT: 4, 5, 6 or 7 times a power of two."""
    shift = max(0, least.bit_length() - 3)
    return -(-least >> shift) << shift


def _sums(history: Block | None, source: list[arb], scale: int, slot: int) -> Whole:
    """Return history and source as one number, in which the steps lie `slot` limbs apart."""
    total = limbs.side_by_side(limbs.to_wholes(source, scale, len(source)), LIMB * slot)
    return total + (limbs.packed(history, slot) << LIMB * (history.scale - scale)) if history else total


class _StepByStep(_Halving):
    """A leaf's open sums lie side by side in one number, so one multiplication adds a value's terms to them all."""

    longest_leaf = _LONGEST_LEAF

    def __init__(self, system: Convolutional, bits: int, width: int) -> None:
        super().__init__(system, bits, width)
        near = [weights.values[: self.leaf] for weights in self.weights]
        x_bits = (len(near) - 1) * system.size.bit_length()
        tops = [top for top in map(limbs.scale_above, near) if top is not None]
        self._near_scale = min(0, max(tops, default=0) - width - -(-x_bits // LIMB))
        if self._near_scale < -_WIDEST_SLOT:
            raise _TooShortError
        self._near = [limbs.to_wholes(part, self._near_scale, self.leaf) for part in near]
        self._growth_bits = max(map(max, self._near)).bit_length() + x_bits + self.leaf.bit_length() + 2
        self._rows: dict[int, list[Iterable[Whole]]] = {}

    def steps(self, steps: range, history: Block | None, source: list[arb], floor: int) -> tuple[list[Whole], int]:
        divisors = self.divisors[steps.start : steps.stop]
        scale = floor - max(divisors).bit_length() // LIMB + bool(self._near_scale)
        sums_scale = scale + self._near_scale
        slot = 4 * ((floor - sums_scale + self.width + 9) // 4)
        while (values := self._in_slots(_sums(history, source, sums_scale, slot), slot, steps, divisors)) is None:
            if (slot := 2 * slot) > _WIDEST_SLOT:
                raise _TooShortError
        self.require_bits(map(mul, values, divisors), floor - scale)
        return values, scale

    def _in_slots(self, sums: Whole, slot: int, steps: range, divisors: Sequence[int]) -> list[Whole] | None:
        """Return the values, or None if a sum outgrows its slot."""
        bits, shift = LIMB * slot, -LIMB * self._near_scale
        if slot not in self._rows:
            self._rows[slot] = [
                [limbs.side_by_side(near[1:end], bits) for end in range(self.leaf, 0, -1)] for near in self._near
            ]
        us, vs = (*self._rows[slot], repeat(0))[:2]
        mask, values = gmpy2.bit_mask(bits), []
        for x, divisor, u, v in zip(steps, divisors, us, vs, strict=False):
            values.append(value := ((sums & mask) >> shift) // divisor)
            sums = (sums >> bits) + value * u
            if v:
                sums += x * value * v
        return (
            values if max(values).bit_length() + max(self._growth_bits, shift + divisor.bit_length()) < bits else None
        )


class _ByInverse(_Halving):
    """With constant coefficients, a leaf is one product of its sums with the series 1 / (1 - u)."""

    longest_leaf = _LONGEST_CONSTANT_LEAF

    def __init__(self, system: Convolutional, bits: int, width: int) -> None:
        super().__init__(system, bits, width)
        unit = Convolutional(points=range(self.leaf), initial=np.array([arb(1)]), u=system.u[: self.leaf])
        series = _StepByStep(unit, bits, width).solve(lambda _: None)
        inverse = limbs.block_of_balls([*[arb(0)] * self.leaf, *series], 2 * self.leaf, width)
        assert inverse is not None
        self._inverse = limbs.spectrum(inverse, 2 * self.leaf), inverse.scale

    def steps(self, steps: range, history: Block | None, source: list[arb], floor: int) -> tuple[list[Whole], int]:
        slot = 4 * (self.width // 4 + 3)
        sums = limbs.block_of(self._unpacked(_sums(history, source, floor, slot), slot), floor, self.width)
        if sums is None:
            return [], 0
        product = limbs.upper_half(sums, *self._inverse)
        values = self._unpacked(limbs.packed(product, slot), slot)[: len(steps)]
        self.require_bits(values, max(0, floor - product.scale))
        return values, product.scale

    def _unpacked(self, total: Whole, slot: int) -> list[Whole]:
        """Return a leaf's entries. One that noise has taken below zero counts as zero."""
        half = 1 << (LIMB * slot - 1)
        if total >= 0 and max(entries := gmpy2.unpack(total, LIMB * slot)) < half:
            return [*entries, *[0] * (self.leaf - len(entries))]
        biased = gmpy2.unpack(total + limbs.repeated(half, LIMB * slot, self.leaf), LIMB * slot)
        return [entry - half if entry > half else 0 for entry in biased]
