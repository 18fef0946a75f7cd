"""How traced numbers are kept in pandas, which must go on seeing columns of floats.

A *ticket* is a float that means nothing, under which the ledger keeps a number. Code that only moves values about can
move tickets. Where pandas compares values, as it does those of an index, it gets *labels*: the numbers' own floats,
which are admitted only while they are in the same order as the true values.
"""

import bisect
import math
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq

from .arrays import same_view
from .numbers import Traced, classify, given, lift, rerounded
from .trace import CURRENT, escape
from .truths import MISSING, floor, order

_SCATTER = 0x4F1BBCDCBFA53  # odd, so that no two tickets are alike and no sum of tickets is likely to be one


class Ledger:
    def __init__(self) -> None:
        self._numbers: dict[float, Traced] = {}
        self._labels: list[float] = []
        self._tickets = 0
        self.disagreement = 0.0
        """How far the floats of the method that is being followed are from those of its formula, beyond rounding."""
        self._exports: list[tuple[weakref.ref[Any], Any, bytes]] = []
        self._missing = Traced(np.float64("nan"), MISSING)

    def tickets(self, cells: Sequence[Traced]) -> list[float]:
        """Return a float for each number. A whole number that is exact stands for itself, and so does a missing one."""
        found = []
        for cell in cells:
            rounded, true = cell.rounded, cell.true
            if type(cell) is not Traced or isinstance(rounded, np.float32 | np.float16 | np.longdouble):
                escape(f"puts a number of type {type(rounded).__name__} in a table, where only float64 is followed")
            if (rounded != rounded or type(true) is float) and classify("isnan", cell):
                found.append(math.nan)
            elif type(true) is fmpq and abs(rounded) < 2**53 and rounded % 1 == 0 and rounded and true == int(rounded):
                found.append(float(rounded))
            elif type(true) is fmpq and rounded == 0 and true == 0 and math.copysign(1, rounded) > 0:
                found.append(0.0)
            else:
                self._tickets += 1
                found.append(ticket := 1.25 + (self._tickets * _SCATTER) % 2**51 * 2.0**-52)
                self._numbers[ticket] = cell
        return found

    def label(self, cell: Traced) -> float:
        if classify("isnan", cell):
            return math.nan
        rounded, true = float(cell.rounded), cell.true
        if (known := self._numbers.get(rounded)) is not None:
            self._require(float(known.rounded) == rounded and order(known.true, true), 0)
            return rounded
        if not math.isfinite(rounded) or rounded % 1 == 0:
            self._require(order(given(rounded).true, true), 0)
        else:  # it must also lie between the same whole numbers
            self._require(None if isinstance(true, float) else order(floor(true), fmpq(math.floor(rounded))), 0)
            self._require(order(true, fmpq(math.floor(rounded))), 1)
        place = bisect.bisect(self._labels, rounded)
        for neighbour in self._labels[max(place - 1, 0) : place + 1]:
            self._require(order(true, self._numbers[neighbour].true), 1 if rounded > neighbour else -1)
        self._labels.insert(place, rounded)
        self._numbers[rounded] = cell
        return rounded

    def _require(self, sign: Any, wanted: int) -> None:
        if sign is None:
            CURRENT.get().doubted("the order of two keys of a table")
        elif sign is False or sign != wanted:
            escape("uses rounded numbers as keys of a table, and their true values are not in the same order")

    def number(self, value: Any) -> Traced:
        """Return what a ticket or a label stands for, in the type of that float."""
        cell = self._numbers.get(value)
        if cell is None:
            if value != value:
                cell = self._missing
            elif abs(value) < 2**53 and value % 1 == 0:  # as it is also after pandas has made a float of an int
                return Traced(value, lift(int(value)).true)
            else:
                escape("meets a float that pandas has computed in a way that is not followed")
        return cell if type(cell.rounded) is type(value) else rerounded(cell, type(value)(cell.rounded))

    def exported(self, array: Any, view: Any) -> None:
        """Remember that an array of the run is the copy of a view into a table."""
        alive = [entry for entry in self._exports if entry[0]() is not None]
        self._exports = [*alive, (weakref.ref(array), view, view.tobytes())]

    def export_of(self, view: Any) -> Any:
        """Return the array that is already the copy of a view or of its transpose, if there is one."""
        for array, other, _ in self._exports:
            if (found := array()) is not None and (same_view(view, other) or same_view(view.T, other)):
                return found if same_view(view, other) else found.T
        return None

    def check_exports(self) -> None:
        if any(array() is not None and view.tobytes() != before for array, view, before in self._exports):
            escape("changes a table while an array shares its memory")
