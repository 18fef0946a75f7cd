"""Arrays of traced numbers, and numpy's functions on them.

A function is called twice: on the floats, for the very bits that the user's run gets from SIMD and BLAS, and on the
traced numbers, for the truth.
"""

import math
import operator
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Number, Rational
from typing import Any

import numpy as np

from .numbers import FLOATS, NUMBERS, Traced, apply, classify, follow, given, lift, rerounded
from .trace import CURRENT, escape, name_of
from .truths import OPERATIONS, Operation

_PREDICATES: dict[str, Callable[..., Any]] = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_not": operator.not_,
    "logical_and": lambda a, b: bool(a) and bool(b),
    "logical_or": lambda a, b: bool(a) or bool(b),
    **{name: partial(classify, name) for name in ("isnan", "isinf", "isfinite")},
}
_FLOAT_NAMES = ("float", "float64", "float32", "double", "d", "f", "f8", "f4")
_GROWING = {"add", "subtract", "multiply", "power", "square", "matmul", "dot", "inner", "outer", "convolve", "sum"}
_GROWING |= {"cumsum", "prod", "cumprod", "polyval", "diff", "reduce", "accumulate", "sub", "mul", "pow", "lshift"}


class Array(np.ndarray[Any, Any]):
    """Stands for an array of floats of type `precision`."""

    precision: np.dtype[Any]
    real = property(lambda self: self)  # numpy 2.5 would call a ufunc that has a loop for objects only

    def __array_finalize__(self, source: Any) -> None:
        self.precision = getattr(source, "precision", np.dtype(float))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, *inputs, **options)

    def __setitem__(self, key: Any, value: Any) -> None:
        stored = self._stored(value) if isinstance(value, NUMBERS) else _each(self._stored, value)
        super().__setitem__(key, stored)

    def _stored(self, value: Any) -> Traced:
        number = lift(value)
        return rerounded(number, self.precision.type(number.rounded))


def _cells(value: Any) -> Any:
    """Return a plain array of objects, on which numpy uses the elements' own operators."""
    return np.asarray(value, dtype=object)


def _each(function: Callable[..., Any], *operands: Any) -> Any:
    spread = np.broadcast(*map(_cells, operands))
    results = map(function, *spread.iters)
    return np.fromiter(results, object, spread.size).reshape(spread.shape)


def _array(cells: Any, like: Any) -> Any:
    """Return the cells as an array with the type and the memory order of `like`."""
    if not like.flags.c_contiguous:
        cells, unordered = np.empty_like(like, dtype=object), cells
        cells[...] = unordered
    array = cells.view(Array)
    array.precision = like.dtype
    return array


def is_floats(value: Any) -> bool:
    return isinstance(value, FLOATS) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")


def is_rounded(value: Any) -> bool:
    """Whether a value holds inexact numbers of any kind: also complex, decimal, or in a table."""
    if isinstance(value, Number):
        return not isinstance(value, Rational)
    if is_traced(value) or isinstance(value, type):
        return False
    types = getattr(value, "dtypes", None) if hasattr(type(value), "columns") else [getattr(value, "dtype", None)]
    return any(getattr(kind, "kind", None) in ("f", "c") for kind in (() if types is None else types))


def given_array(floats: Any) -> Any:
    return _array(np.fromiter(map(given, floats.flat), object, floats.size).reshape(floats.shape), floats)


def holds(value: Any, test: Callable[[Any], bool]) -> bool:
    """Whether a value, or anything in its lists, tuples and dicts, meets a test."""
    if isinstance(value, list | tuple | dict):
        return any(holds(item, test) for item in (value.values() if isinstance(value, dict) else value))
    return test(value)


def is_traced(value: Any) -> bool:
    return isinstance(value, Traced | Array)


def floats_of(value: Any) -> Any:
    """Return what the user's run holds in place of a value. Arrays are copies."""
    if type(value) is Traced:
        return value.rounded
    if type(value) in (list, tuple):
        return type(value)(map(floats_of, value))
    if type(value) is dict:
        return {key: floats_of(item) for key, item in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    if not isinstance(value, Array):
        return np.array(floats_of(value.tolist())) if value.dtype == object else value.copy()
    floats = np.array([floats_of(cell) for cell in value.flat], value.precision).reshape(value.shape)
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


def merge(traced: Any, floats: Any) -> Any:
    """Give the traced result of a function the floats that it really returns."""
    if isinstance(floats, list | tuple) and isinstance(traced, list | tuple):
        return (list if isinstance(floats, list) else tuple)(map(merge, traced, floats))
    if not is_floats(floats):
        if is_rounded(floats):
            escape("computes a complex number")
        if isinstance(floats, np.ndarray) and isinstance(traced, np.ndarray) and floats.dtype != object:
            return np.asarray(traced).astype(floats.dtype, copy=False)
        return traced
    if not isinstance(floats, np.ndarray):
        return rerounded(traced, floats)
    cells = _cells(traced)
    if cells.shape != floats.shape:  # the true values chose other elements
        floats = np.full(cells.shape, math.nan, floats.dtype)
    merged = np.fromiter(map(rerounded, cells.flat, floats.flat), object, cells.size)
    if all(map(operator.is_, merged, cells.flat)):  # it may be a view, and must stay one
        view = cells.view(Array)
        view.precision = floats.dtype
        return view
    return _array(merged.reshape(cells.shape), floats)


def check_integers(function: Any, result: Any, *arguments: Any, **options: Any) -> None:
    """Refuse a numpy integer that may have wrapped around, which it would do in both runs alike."""
    if name_of(function) in _GROWING and isinstance(result, np.ndarray | np.integer) and result.dtype.kind in "iu":
        unbounded = [
            _cells(np.asarray(a).tolist()) if isinstance(a, np.ndarray | np.integer | list | tuple | range) else a
            for a in arguments[:2]
        ]
        if name_of(function).endswith(("sum", "prod", "diff", "reduce", "accumulate")):
            unbounded[1:] = arguments[1:2]  # an axis
        options = {key: value for key, value in options.items() if key not in ("dtype", "out")}
        if not np.array_equal(function(*unbounded, *arguments[2:], **options), result):
            escape(f"overflows numpy's {result.dtype}")


def operation_of(function: Any) -> Operation | None:
    name = name_of(function)
    # The ufunc behind `np.clip` is in no public module, and numpy 2 moved the private one.
    homes = (math, np, *map(sys.modules.get, ("numpy._core.umath", "numpy.core.umath", "scipy.special")))
    known = any(home and vars(home).get(name) is function for home in homes) and function is not math.remainder
    return OPERATIONS.get(name) if known else None


def call_ufunc(ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    function = ufunc if method == "__call__" else getattr(ufunc, method)
    if method == "__call__" and len(inputs) > ufunc.nin:
        inputs, options["out"] = inputs[: ufunc.nin], inputs[ufunc.nin]
    out = options.pop("out", None)
    out = out[0] if isinstance(out, tuple) else out
    if method == "at":
        return _scatter(ufunc, *inputs)
    where = options.pop("where", True) if method == "__call__" else True
    try:
        floats = function(*floats_of(inputs), **floats_of(options))
    except (FloatingPointError, Warning):
        escape(f"has `{name_of(ufunc)}` raise an error that only floats know")
    if is_rounded(floats) or holds((inputs, options), is_traced):
        result = _traced_ufunc(ufunc, method, inputs, options, floats)
    else:
        check_integers(function, floats, *inputs, **options)
        result = floats
    if out is None:
        return result
    if where is True:
        out[...] = result
    else:
        chosen = np.broadcast_to(where, out.shape)
        out[chosen] = np.broadcast_to(result, out.shape)[chosen]
    return out


def _traced_ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any], floats: Any) -> Any:
    name, operation = name_of(ufunc), operation_of(ufunc)
    options = {key: value for key, value in options.items() if key != "dtype"}
    if ufunc is np.matmul:
        return merge(np.dot(*map(_cells, inputs)) if floats.ndim == 0 else ufunc(*map(_cells, inputs)), floats)
    if name in _PREDICATES and method == "__call__":
        return _each(lambda *cells: _PREDICATES[name](*map(lift, cells)), *inputs).astype(bool)[()]
    if name in ("logical_and", "logical_or"):
        return getattr(ufunc, method)(_each(bool, inputs[0]).astype(bool), **options)
    if operation is None:
        escape(f"calls `{name}`, which is compiled and has no known exact form")
    if method != "__call__":
        identity = {} if ufunc.identity is None or np.size(inputs[0]) else {"identity": ufunc.identity}
        step = np.frompyfunc(
            lambda a, b: apply(operation, ufunc, lift(a), lift(b)), 2, 1, **{"identity": None} | identity
        )
        operands = [_cells(inputs[0]), *(map(_cells, inputs[1:]) if method == "outer" else inputs[1:])]
        return merge(getattr(step, method)(*operands, **options), floats)
    if not isinstance(floats, np.ndarray):
        return follow(operation, ufunc, floats, [lift(operand) for operand in inputs])
    rounded = iter(floats.flat)
    return _array(_each(lambda *cells: follow(operation, ufunc, next(rounded), [*map(lift, cells)]), *inputs), floats)


def _scatter(ufunc: Any, target: Any, indices: Any, values: Any) -> None:
    positions = np.arange(target.size).reshape(target.shape)[indices]
    for position, value in np.broadcast(positions, _cells(values)):
        index = np.unravel_index(position, target.shape)
        target[index] = ufunc(target[index], value)


def _is_float_type(value: Any) -> bool:
    if isinstance(value, np.dtype):
        return value.kind == "f"
    return value in _FLOAT_NAMES if isinstance(value, str) else isinstance(value, type) and issubclass(value, FLOATS)


def as_array(value: Any) -> Any:
    """Return numbers, exact or traced, as an array of floats."""
    if isinstance(value, Array):
        return value
    floats = np.asarray(floats_of(value))
    return merge(_cells(value), floats if is_floats(floats) else floats.astype(float))


def _for_truth(value: Any) -> Any:
    if isinstance(value, list | tuple) and any(type(item) is Traced for item in value):
        return as_array(value) if all(isinstance(item, NUMBERS) for item in value) else value
    return object if _is_float_type(value) else value


@contextmanager
def entering(function: Any, *, traced: bool = True) -> Iterator[None]:
    """Name a library's function as what went wrong inside it. With `traced` arguments, any error may be our doing."""
    trace = CURRENT.get()
    earlier, text = trace.escape, f"calls `{name_of(function)}`, which cannot be followed"
    try:
        yield
    except Exception:
        if traced:
            escape(text)
        raise
    finally:
        if trace.escape is not earlier and trace.escape is not None and "float" in trace.escape.text:
            trace.escape = trace.escape._replace(text=text)


def call_numpy(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """Follow any function that numpy can run on objects. The others meet `Traced.__float__`, and end the run."""
    arguments = tuple(list(value) if isinstance(value, Iterator | deque) else value for value in arguments)
    with entering(function):
        if holds((arguments, options), is_traced):
            floats = function(*floats_of(arguments), **floats_of(options))
        else:
            floats = function(*arguments, **options)
            if not holds(floats, is_rounded):
                check_integers(function, floats, *arguments, **options)
                return floats
            if arguments and np.ndim(arguments[0]) and not holds((arguments, options), _is_float_type):
                arguments = (as_array(arguments[0]), *arguments[1:])
        traced = function(*map(_for_truth, arguments), **{key: _for_truth(item) for key, item in options.items()})
        return merge(traced, floats)
