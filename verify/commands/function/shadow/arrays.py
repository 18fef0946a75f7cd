"""Arrays of traced numbers, and the way from them to plain floats and back.

A compiled function is called on the floats, for the very bits that the user's run gets from SIMD and BLAS. Its truth
is found apart from that, and `merge` joins the two.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from numbers import Number, Rational
from operator import attrgetter, is_
from typing import Any

import numpy as np
from flint import arb, fmpq

from .complexes import COMPLEXES, Complex, given_complex, lift_complex, rerounded_complex
from .numbers import COPY, FLOATS, Traced, Unknown, given, lift, many, rerounded
from .trace import CURRENT, escape, followed
from .truths import Operation, exactly

ROUNDED, TRUE = attrgetter("rounded"), attrgetter("true")
INEXACT = (*FLOATS, *COMPLEXES)


class StandIn:
    """Stands for a library's own kind of array."""

    held: Any
    """An object of that kind, whose floats mean nothing."""

    def parts(self) -> list[Any]:
        """Return arrays that together hold its numbers."""
        raise NotImplementedError

    def floats(self) -> Any:
        """Return what the user's run holds."""
        raise NotImplementedError

    def array(self) -> Any:
        """Return what `np.asarray` makes of it."""
        raise NotImplementedError


class Array(np.ndarray[Any, Any]):
    """Stands for an array of real or complex floats of type `precision`. Its elements are `Traced` or `Complex`."""

    precision: np.dtype[Any]
    real = property(lambda self: self._part("real") if self.precision.kind == "c" else self)
    imag = property(lambda self: self._part("imag"))

    def __array_finalize__(self, source: Any) -> None:
        self.precision = getattr(source, "precision", np.dtype(float))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return CURRENT.get().call_ufunc(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return followed(function)(*arguments, **options)

    def __setitem__(self, key: Any, value: Any) -> None:
        if type(value) is Traced and self.precision.kind == "f":
            value = rerounded(value, self.precision.type(value.rounded))
        else:
            value = cells_of(as_array(value, self.precision))
            value = value if value.ndim else value[()]
        super().__setitem__(key, value)

    def _part(self, name: str) -> Any:
        """Return the real or imaginary parts. They are no view, as numpy's are, so they refuse to be written to."""
        part = array_of([getattr(cell, name) for cell in listed(self)], getattr(floats_of(self), name))
        part.flags.writeable = False
        return part


_PLAIN = {Traced, Array, np.ndarray, int, bool, np.bool_}


class Flat:
    """Stands for an array's `flat`, which would store numbers without a cast."""

    def __init__(self, array: Array) -> None:
        self._array, self._cells = array, np.asarray(array).flat

    def __iter__(self) -> Iterator[Any]:
        return self._cells

    def __len__(self) -> int:
        return len(self._cells)

    def __array__(self) -> Any:
        return self[:]

    def __getitem__(self, key: Any) -> Any:
        found = self._cells[key]
        return viewed(found, self._array.precision) if isinstance(found, np.ndarray) else found

    def __setitem__(self, key: Any, value: Any) -> None:
        self._cells[key] = cells_of(as_array(value, self._array.precision))[()]


def viewed(cells: Any, precision: Any) -> Any:
    array = cells.view(Array)
    array.precision = np.dtype(precision)
    return array


def array_of(cells: Any, like: Any) -> Any:
    """Return a flat run of cells as an array with the shape, the type and the memory order of `like`."""
    shaped = np.fromiter(cells, object, like.size).reshape(like.shape)
    if not like.flags.c_contiguous:
        shaped, unordered = np.empty_like(like, dtype=object), shaped
        shaped[...] = unordered
    return viewed(shaped, like.dtype)


def cells_of(value: Any) -> Any:
    """Return a plain array of objects, in which numpy can move the numbers about."""
    return np.asarray(as_arrays(value), dtype=object)


def as_arrays(value: Any) -> Any:
    """Return a value with arrays in place of whatever has its own way to become one."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple | deque):
        return value if {*map(type, value)} <= {Traced, int} else [as_arrays(item) for item in value]
    if isinstance(value, StandIn):
        return value.array()
    if isinstance(value, Unknown):
        escape(value.reason)
    if hasattr(type(value), "__array__") and not isinstance(value, np.ndarray | np.generic):
        return followed(value.__array__)()
    return value


def listed(value: Any) -> list[Any]:
    """Return the elements of an array as a flat list of traced numbers."""
    cells: list[Any] = cells_of(value).ravel().tolist()
    if {*map(type, cells)} <= {Traced}:
        return cells
    return [cell if type(cell) is Complex else lift(cell) for cell in cells]


def is_floats(value: Any) -> bool:
    """Whether a value is a plain float, real or complex, or an array of them."""
    return isinstance(value, INEXACT) or (type(value) is not Array and _kind(value) in ("f", "c"))


def _kind(value: Any) -> str | None:
    return value.dtype.kind if isinstance(value, np.ndarray) else None


def is_rounded(value: Any) -> bool:
    """Whether a value holds plain inexact numbers of any kind: also decimal, or in a table or a record."""
    if isinstance(value, Number):
        return not isinstance(value, Rational | np.timedelta64)
    if is_traced(value) or isinstance(value, type | Unknown):
        return False
    if _kind(value) == "O":
        return any(map(is_rounded, value.flat))
    if _kind(value) == "V":
        return any(is_rounded(value[name]) for name in value.dtype.names or ())
    if not hasattr(type(value), "dtype") and not hasattr(type(value), "dtypes"):
        return False
    types = getattr(value, "dtypes", None) if hasattr(type(value), "columns") else [getattr(value, "dtype", None)]
    return any(getattr(kind, "kind", None) in ("f", "c") for kind in (() if types is None else types))


def is_traced(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.dtype.kind == "O" and any(holds(cell, is_traced) for cell in value.flat)
    return isinstance(value, Traced | Array | Complex | StandIn)


def holds(value: Any, test: Callable[[Any], bool]) -> bool:
    """Whether a value, or anything in its lists, tuples and dicts, meets a test."""
    if type(value) not in _PLAIN and isinstance(value, list | tuple | dict | deque):
        return any(holds(item, test) for item in (dict.values(value) if isinstance(value, dict) else value))
    return test(value)


def data(value: Any) -> Any:
    """Return what was given, read or drawn, and not computed, as exact numbers."""
    if type(value) is dict:
        return {key: data(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(data, value))
    if not isinstance(value, np.ndarray):
        return given(value) if isinstance(value, FLOATS) else given_complex(value) if is_floats(value) else value
    if not is_rounded(value):
        return value
    if type(value) not in (np.ndarray, np.memmap) or value.dtype.kind == "V":
        kind = "structured array" if value.dtype.kind == "V" else type(value).__name__
        return Unknown(f"uses a {kind} of numpy, which is not followed")
    if value.dtype.kind == "O":
        return np.fromiter(map(data, value.flat), object, value.size).reshape(value.shape)
    if value.dtype.kind == "c":
        return array_of(map(given_complex, value.flat), value)
    flat = value.ravel()
    if flat.size > 1 and flat.tobytes() == flat[:1].tobytes() * flat.size:
        return array_of([given(flat[0])] * flat.size, value)
    if flat.itemsize > 8 or not np.isfinite(flat).all():
        return array_of(many(flat, map(exactly, flat)), value)
    return array_of(many(flat, map(arb.fmpq, map(arb, flat.tolist()))), value)


def floats_of(value: Any) -> Any:
    """Return what the user's run holds in place of a value. Arrays are copies."""
    kind = type(value)
    if kind is Traced or kind is Complex:
        return value.rounded
    if kind is Array:
        return _floats_of_array(value)
    if kind is tuple and len(value) == 2 and all(type(item) is Array and item.ndim == 2 for item in value):
        first, second = value  # BLAS has a routine of its own for the product of a matrix and its transpose
        floats = _floats_of_array(first)
        if same_view(first, second) or same_view(first.T, second):
            return floats, floats if same_view(first, second) else floats.T
        return floats, _floats_of_array(second)
    if isinstance(value, list | tuple | deque):
        return (tuple if isinstance(value, tuple) else list)(map(floats_of, value))
    if isinstance(value, dict):
        return {floats_of(key): floats_of(item) for key, item in value.items()}
    if isinstance(value, StandIn):
        return value.floats()
    if isinstance(value, Unknown):
        escape(value.reason)
    if _kind(value) == "O":
        return np.fromiter(map(floats_of, value.flat), object, value.size).reshape(value.shape)
    return value.copy("K") if isinstance(value, np.ndarray) else value


def same_view(first: Any, second: Any) -> bool:
    return (first.ctypes.data, first.shape, first.strides) == (second.ctypes.data, second.shape, second.strides)


def _floats_of_array(value: Array) -> Any:
    floats = np.fromiter(map(ROUNDED, listed(value)), value.precision, value.size).reshape(value.shape)
    if value.flags.c_contiguous:
        return floats
    # The strides choose between BLAS and numpy's own loops, and so the order of a sum.
    steps = [stride // value.itemsize for stride in value.strides]
    reaches = [step * (length - 1) for step, length in zip(steps, value.shape, strict=True)]
    memory, size = np.empty(sum(map(abs, reaches)) + 1, floats.dtype), floats.itemsize
    start = -sum(reach for reach in reaches if reach < 0)
    strided: Any = np.ndarray(value.shape, floats.dtype, memory, start * size, [step * size for step in steps])
    strided[...] = floats
    return strided


def as_array(value: Any, precision: Any = None) -> Any:
    """Return numbers, exact or traced, as an array of floats: of the type that numpy would choose, or of this one."""
    value = as_arrays(value)
    if type(value) is Array and (precision is None or value.precision == precision):
        return value
    floats = np.asarray(floats_of(value))
    if floats.dtype.kind in "biu" and isinstance(value, np.ndarray):
        floats, whole = floats.astype(float if precision is None else precision), value.ravel().tolist()
        if floats.dtype.kind == "f":
            return array_of(many(floats.flat, map(fmpq, map(int, whole))), floats)
    cells = cells_of(value)
    if floats.dtype.kind in "OUST":
        cells = np.fromiter(map(_parsed, cells.flat), object, cells.size).reshape(cells.shape)
    if precision is not None or not is_floats(floats):
        floats = floats.astype(float if precision is None else precision)
    return merge(cells, floats)


def _parsed(cell: Any) -> Any:
    if isinstance(cell, str | bytes):
        return followed(float)(cell)
    return given(math.nan) if cell is None else cell


def converted(cells: Any, floats: Any) -> Any:
    """Return numbers in the type of `floats`, which is what a cast has made of their floats."""
    kind = floats.dtype.kind
    if kind in "fc":
        return merge(cells_of(as_array(cells, floats.dtype)).reshape(floats.shape), floats)
    cells = cells_of(cells).reshape(floats.shape)
    if kind == "O":
        return np.array(cells, copy=True)
    if kind == "V" or (kind not in "biu" and not all(cell.is_exact for cell in cells.flat if type(cell) is Traced)):
        escape(f"casts rounded numbers to the type {floats.dtype}")
    if kind in "biu":
        whole = [bool(cell) if kind == "b" else _whole(cell, floats.dtype) for cell in cells.flat]
        floats[...] = np.array(whole, floats.dtype).reshape(floats.shape)
    return floats


def _whole(cell: Any, kind: Any) -> int:
    try:
        return int(kind.type(int(cell)))
    except (OverflowError, ValueError):
        escape(f"casts a number to {kind} that does not fit")


def merge(traced: Any, floats: Any, operation: Operation = COPY) -> Any:
    """Give the traced result of a function the floats that it really returns."""
    if isinstance(floats, list | tuple) and isinstance(traced, list | tuple):
        return like_tuple(floats, [merge(*pair, operation) for pair in zip(traced, floats, strict=True)])
    if not is_floats(floats):
        if is_rounded(floats) or (is_traced(traced) and _kind(floats) != "O"):
            escape(f"gets a value of type {getattr(floats, 'dtype', type(floats).__name__)} in place of a float")
        if isinstance(floats, np.ndarray) and isinstance(traced, np.ndarray) and floats.dtype != object:
            return np.asarray(traced).astype(floats.dtype, copy=False)
        return traced
    join: Callable[..., Any] = rerounded_complex if np.iscomplexobj(floats) else _real
    if not isinstance(floats, np.ndarray):
        return join(traced, floats, operation)
    cells = cells_of(traced)
    if cells.shape != floats.shape:  # the true values chose other elements
        if CURRENT.get().faithful:
            escape("gets an array of another shape with true values")
        floats = np.full(cells.shape, math.nan, floats.dtype)
    merged = [join(cell, rounded, operation) for cell, rounded in zip(cells.flat, floats.flat, strict=True)]
    if all(map(is_, merged, cells.flat)) and cells.flags.f_contiguous >= floats.flags.f_contiguous:
        return viewed(cells, floats.dtype)  # it may be a view, and must stay one
    return array_of(merged, floats)


def _real(value: Any, rounded: Any, operation: Operation) -> Traced:
    return rerounded(lift_complex(value).real if type(value) is Complex else value, rounded, operation)


def like_tuple(model: Sequence[Any], items: Sequence[Any]) -> Any:
    """Return items as a list, a tuple or a named tuple, whichever the model is."""
    return getattr(type(model), "_make", list if isinstance(model, list) else tuple)(items)
