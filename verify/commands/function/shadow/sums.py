"""Sums, matrix products and convolutions. Each element of a result is one step, and FLINT finds their truths whole."""

import heapq
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly, fmpz

from truedigits.algorithms.arithmetic.base import magnitude

from .arrays import TRUE, array_of, as_array, cells_of, listed, merge
from .complexes import Complex, lift_complex
from .numbers import Traced, apply, counted, lift, step
from .trace import CURRENT, escape
from .truths import OPERATIONS, Operation, routine

_KEPT = 12  # of the operands of a long step, for the blame
_BLOCK = 64  # rationals that are added before their length is looked at
_ADD, _MULTIPLY = OPERATIONS["add"], OPERATIONS["multiply"]


class Terms(Sequence[Traced]):
    """Of the many operands of a step, the largest and those with the largest errors. They are found on demand."""

    def __init__(self, source: Callable[[], Sequence[Any]]) -> None:
        self._source = source

    @cached_property
    def _chosen(self) -> list[Traced]:
        terms = list(self._source())
        if Complex in map(type, terms):
            terms = [part for term in terms for part in parts_of(term)]
        if len(terms) <= _KEPT:
            return terms
        sizes = np.abs(np.array([term.rounded for term in terms], float))
        if len(terms) > 50 * _KEPT:  # the errors of the largest, and of an even sample of the others
            sample = [*np.argsort(-sizes)[: 25 * _KEPT], *range(0, len(terms), len(terms) // (25 * _KEPT))]
        else:
            sample = list(range(len(terms)))
        worst = heapq.nlargest(_KEPT, set(sample), key=lambda i: _error(terms[i]))
        return [terms[i] for i in sorted({*worst, int(sizes.argmax())})]

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, index: Any) -> Any:
        return self._chosen[index]

    def __iter__(self) -> Iterator[Traced]:
        return iter(self._chosen)


def _error(term: Traced) -> float:
    held = lift(term.rounded, believed=True).true
    if isinstance(held, float) or isinstance(term.true, float):
        return -math.inf if type(held) is type(term.true) else math.inf
    return magnitude(arb(held - term.true))


def parts_of(number: Any) -> tuple[Traced, ...]:
    return (number.real, number.imag) if type(number) is Complex else (number,)


def true_sum(truths: list[Any]) -> Any:
    """Return the sum of finite truths."""
    total: Any = fmpq(0)
    limit = CURRENT.get().rational_bits
    for start in range(0, len(truths), _BLOCK):
        total = sum(truths[start : start + _BLOCK], total)
        if type(total) is fmpq and total.height_bits() > limit:
            total = arb(total)
    return total


def total(cells: list[Any], rounded: Any, operation: Operation = _ADD) -> Any:
    """Return the sum of traced numbers, which in floats is `rounded`."""
    if np.iscomplexobj(rounded):
        numbers = [*map(lift_complex, cells)]
        real, imag = [z.real for z in numbers], [z.imag for z in numbers]
        return Complex(rounded, total(real, rounded.real, operation), total(imag, rounded.imag, operation))
    truths = [*map(TRUE, cells)]
    counted(CURRENT.get(), len(cells))
    if float in {*map(type, truths)}:
        true = reduce(partial(apply, _ADD, np.add), cells).true
    else:
        true = truths[0] if len(truths) == 1 else true_sum(truths)
    return step(operation, rounded, true, cells if len(cells) <= _KEPT else Terms(lambda: cells))


def truths_of(values: Any, name: str) -> list[Any]:
    """Return the true values of an array's finite elements, flat: rationals and real or complex balls."""
    cells = listed(values)
    if any(type(part.true) is float for cell in cells for part in parts_of(cell)):
        escape(f"takes `{name}` of an infinite or missing number")
    return [acb(arb(cell.real.true), arb(cell.imag.true)) if type(cell) is Complex else cell.true for cell in cells]


def ring_of(*truths: list[Any]) -> Any:
    """Return the type in which to compute: rationals while a common denominator is short, and otherwise balls."""
    kinds = {type(true) for group in truths for true in group}
    if kinds - {fmpq}:
        return acb if acb in kinds else arb
    for group in truths:
        common = fmpz(1)
        for true in group:
            if (common := common.lcm(true.q)).bit_length() > CURRENT.get().rational_bits:
                return arb
    return fmpq


def matrix(truths: list[Any], rows: int, columns: int, ring: Any) -> Any:
    return {fmpq: fmpq_mat, arb: arb_mat, acb: acb_mat}[ring](rows, columns, truths)


def results(operation: Operation, truths: Any, floats: Any, operands: Callable[[int], Sequence[Traced]]) -> Any:
    """Return what a compiled routine gives, from its floats and the flat list of their truths."""

    def number(position: int, rounded: Any, true: Any) -> Any:
        sources = operands(position)
        if not isinstance(rounded, complex | np.complexfloating):
            return step(operation, rounded, true, sources)
        real, imag = (true.real, true.imag) if type(true) is acb else (true, fmpq(0))
        return Complex(rounded, number(position, rounded.real, real), number(position, rounded.imag, imag))

    if not isinstance(floats, np.ndarray):
        return number(0, floats, *truths)
    return array_of([number(i, *pair) for i, pair in enumerate(zip(floats.flat, truths, strict=True))], floats)


def _products(first: Sequence[Any], second: Sequence[Any], site: Any, serial: int) -> list[Any]:
    """Return the terms of a dot product as steps of their own, for the blame."""
    if Complex in {*map(type, first), *map(type, second)}:
        return [*first, *second]
    return [
        Traced(float(a.rounded) * float(b.rounded), a.true * b.true, _MULTIPLY, (a, b), site, serial)
        for a, b in zip(first, second, strict=True)
    ]


def _is_finite(*arrays: Any) -> bool:
    return not any(type(part.true) is float for array in arrays for cell in listed(array) for part in parts_of(cell))


def matrix_product(name: str, first: Any, second: Any, floats: Any) -> Any:
    """Return the product of two matrices or vectors, or of two stacks of matrices."""
    a, b = cells_of(as_array(first)), cells_of(as_array(second))
    operation, trace = routine(name, "sum"), CURRENT.get()
    if max(a.ndim, b.ndim) > 2 or not _is_finite(a, b) or not a.size or not b.size:
        return merge(np.matmul(a, b), floats, operation)
    a, b = a.reshape(-1, a.shape[-1]), b.reshape(len(b), -1)
    left, right = truths_of(a, name), truths_of(b, name)
    ring = ring_of(left, right)
    truths = (matrix(left, len(a), len(b), ring) * matrix(right, len(b), b.shape[1], ring)).entries()
    site, serial, width = trace.site(), counted(trace, 1, a.size * b.shape[1] // 8), b.shape[1]
    a, b = a.copy(), b.copy()
    return results(
        operation, truths, floats, lambda i: Terms(lambda: _products(a[i // width], b[:, i % width], site, serial))
    )


def convolution(name: str, first: Any, second: Any, start: int, floats: Any) -> Any:
    """Return as many terms of the full convolution of two vectors as there are floats, from the one at `start`."""
    a, b = listed(as_array(first)), listed(as_array(second))
    operation, trace = routine(name, "sum"), CURRENT.get()
    if not _is_finite(a, b):
        return merge(np.convolve(cells_of(a), cells_of(b))[start : start + floats.size], floats, operation)
    left, right = truths_of(a, name), truths_of(b, name)
    kind: Any = {fmpq: fmpq_poly, arb: arb_poly, acb: acb_poly}[ring_of(left, right)]
    product = kind(left) * kind(right)
    site, serial = trace.site(), counted(trace, 1, 10 * (len(a) + len(b)))

    def terms(k: int) -> list[Any]:
        low, high = max(0, k - len(b) + 1), min(k, len(a) - 1)
        return _products(a[low : high + 1], b[k - high : k - low + 1][::-1], site, serial)

    truths = map(partial(operator.getitem, product), range(start, start + floats.size))
    return results(operation, truths, floats, lambda i: Terms(partial(terms, start + i)))
