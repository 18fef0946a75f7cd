"""A derived recurrence, run in linear time."""

from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq

from ...algebra.equations import Relation
from ...algebra.polynomials import univariate
from ...arithmetic import Arithmetic, Hardware, Vector
from ...kernels import General, solve
from ..model import Compound
from .derivation import derived, first_values

_BLOCK_ENTRIES = 4096


def finite_recurrence(model: Compound, ar: Arithmetic[Any]) -> Vector:
    """Return a with a(n + order) = -sum(R_k(n) / R_order(n) * a(n + k) for k < order). Gerhold and Warnung, section 3.

    Each quotient is formed from whole numbers and rounded once. Only one block of them is held at a time.
    """
    relation = derived(model).relation
    initial = ar.constants(lambda: first_values(model, min(relation.given, model.upto + 1) or 1))
    height = _BLOCK_ENTRIES // (relation.order + 1) + 1

    @lru_cache(maxsize=1)
    def block(index: int) -> Vector:
        first = len(initial) + index * height
        return _quotients(relation, range(first, min(first + height, model.upto + 1)), ar)

    def row(x: int) -> Vector:
        index, offset = divmod(x - len(initial), height)
        coefficients: Vector = block(index)[offset]
        return coefficients

    return solve(General(points=model.points, initial=initial, coefficients=row), ar)


def _quotients(relation: Relation, points: range, ar: Arithmetic[Any]) -> Vector:
    """Return a row for each point x: the factors of a(x - 1), a(x - 2), ..."""
    n = np.arange(points.start - relation.order, points.stop - relation.order).astype(object)
    whole = ([int(c.p) for c in reversed(univariate(r).coeffs())] or [0] for r in reversed(relation.coefficients))
    table = np.column_stack([np.polyval(np.array(r, dtype=object), n) for r in whole])
    tops, bottoms = np.broadcast_arrays(-table[:, 1:], table[:, :1])
    if isinstance(ar, Hardware) and max(map(abs, table.flat)).bit_length() < 100:
        rounded: Vector = (tops / bottoms).astype(ar.dtype)  # Python rounds a quotient of integers correctly
        return rounded
    return ar.constants(lambda: list(map(fmpq, tops.flat, bottoms.flat))).reshape(tops.shape)
