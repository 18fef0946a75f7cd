"""numpy's and SciPy's ufuncs on traced numbers. An array's truths are found in one pass of FLINT's own functions."""

import math
import operator
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from itertools import accumulate, compress, repeat
from typing import Any

import numpy as np
from flint import arb, fmpq

from .arrays import (
    TRUE,
    Array,
    StandIn,
    array_of,
    as_array,
    as_arrays,
    cells_of,
    floats_of,
    holds,
    is_floats,
    is_rounded,
    is_traced,
    listed,
    merge,
)
from .complexes import Complex, apply_complex, follow_complex, lift_complex
from .numbers import REMEMBERED, SIGNED, Traced, apply, classify, counted, follow, lift, many, step
from .special import SPECIAL
from .sums import matrix_product, parts_of, total
from .trace import CURRENT, escape, name_of
from .truths import OPERATIONS, Operation, order

_COMPARISONS = {
    "less": (operator.lt, operator.ge),
    "less_equal": (operator.le, operator.gt),
    "greater": (operator.gt, operator.le),
    "greater_equal": (operator.ge, operator.lt),
    "equal": (operator.eq, operator.ne),
    "not_equal": (operator.ne, operator.eq),
}
"""Each with its opposite. Between balls that overlap neither holds."""
_GROWING = {"add", "subtract", "multiply", "power", "square", "matmul", "dot", "inner", "convolve", "correlate"}
_GROWING |= {"reduce", "accumulate", "outer", "sub", "mul", "pow", "lshift", "left_shift", "vdot", "vecdot"}
_ARGUMENTS = {
    "reduce": ("axis", "dtype", "out", "keepdims", "initial", "where"),
    "accumulate": ("axis", "dtype", "out"),
}
_BALL_METHODS = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "erfc")
_LONG = 500  # elements, from which rationals are traded for balls sooner
_LONG_RUN = 300_000  # operations, after which ties are not looked for
_NO_VALUE = vars(np)["_NoValue"]


@cache
def operation_of(function: Any) -> Operation | None:
    name = name_of(function)
    if vars(sys.modules.get("scipy.special._ufuncs", math)).get(name) is function and name in SPECIAL:
        return SPECIAL[name]
    # The ufunc behind `np.clip` is in no public module, and numpy 2 moved the private one.
    homes = (math, np, *map(sys.modules.get, ("numpy._core.umath", "numpy.core.umath", "scipy.special")))
    known = any(home and vars(home).get(name) is function for home in homes)
    return OPERATIONS.get("math.remainder" if function is math.remainder else name) if known else None


def check_integers(function: Any, result: Any, *arguments: Any, **options: Any) -> None:
    """Refuse a numpy integer that may have wrapped around, which it would do in both runs alike."""
    if name_of(function) in _GROWING and isinstance(result, np.ndarray | np.integer) and result.dtype.kind in "iu":
        shifts = name_of(function).endswith("shift")
        wide = [np.asarray(a).astype(object if shifts else float) for a in arguments[:2]]
        options = {key: value for key, value in options.items() if key not in ("dtype", "out", "casting")}
        gap = np.asarray(function(*wide, *arguments[2:], **options), float) - result
        if not (np.abs(gap) < 2.0 ** (8 * result.itemsize - 2)).all():  # wrapping around moves it four times as far
            escape(f"overflows numpy's {result.dtype}")


def call_ufunc(ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    if method == "__call__" and len(inputs) > ufunc.nin:
        inputs, options["out"] = inputs[: ufunc.nin], inputs[ufunc.nin]
    elif method in _ARGUMENTS:
        inputs, options = inputs[:1], dict(zip(_ARGUMENTS[method], inputs[1:], strict=False)) | options
    if method == "__call__" and any(isinstance(value, StandIn) for value in inputs):
        return CURRENT.get().hooks.table_ufunc(ufunc, *inputs, **options)
    if method == "at":
        return _scatter(ufunc, *inputs)
    inputs = tuple(map(as_arrays, inputs))
    options = {key: as_arrays(v) if key == "where" else v for key, v in options.items() if v is not _NO_VALUE}
    out = options.pop("out", None)
    out = out[0] if isinstance(out, tuple) else out
    where = options.pop("where", True) if method == "__call__" else True
    function = ufunc if method == "__call__" else getattr(ufunc, method)
    try:
        floats = function(*floats_of(inputs), **floats_of(options))
    except (FloatingPointError, Warning):
        escape(f"has `{name_of(ufunc)}` raise an error that only floats know")
    if holds(floats, is_rounded) or holds((inputs, options), is_traced):
        result = traced_ufunc(ufunc, method, inputs, options, floats)
    else:
        check_integers(function, floats, *inputs, **options)
        result = floats
    if out is None or out is ...:
        return result if out is None else as_array(result) if is_traced(result) else np.asarray(result)
    if where is True:
        out[...] = result
    else:
        chosen = np.broadcast_to(where, out.shape)
        out[chosen] = np.broadcast_to(cells_of(result) if is_traced(result) else result, out.shape)[chosen]
    return out


def traced_ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any], floats: Any) -> Any:
    name, operation = name_of(ufunc), operation_of(ufunc)
    if method == "outer":
        first, second = map(cells_of, inputs)
        inputs, method = (first.reshape(first.shape + (1,) * second.ndim), second), "__call__"
    if name.startswith("logical_"):
        return getattr(ufunc, method)(*(nonzero(value) for value in inputs), **options)
    if name in _COMPARISONS and method == "__call__":
        return floats if any(v is None or isinstance(v, str) for v in inputs) else _compare(name, inputs, floats)
    if name in ("isnan", "isinf", "isfinite", "signbit"):
        return _classify(name, inputs[0], floats)
    if ufunc is np.matmul and not options.keys() & {"axes", "axis"}:
        return matrix_product(name, inputs[0], inputs[1], floats)
    if name == "vecdot" and "axes" not in options:
        products = np.conjugate(as_array(inputs[0])) * as_array(inputs[1])
        return merge(products.sum(options.get("axis", -1), keepdims=options.get("keepdims", False)), floats)
    if name == "divmod":
        return tuple(call_ufunc(part, method, *inputs) for part in (np.floor_divide, np.remainder))
    if isinstance(floats, tuple) and f"{name}[0]" in SPECIAL:
        return tuple(_elementwise(SPECIAL[f"{name}[{i}]"], ufunc, inputs, part) for i, part in enumerate(floats))
    if operation is None:
        escape(f"calls `{name}`, which is compiled and has no known exact form")
    if getattr(floats, "dtype", None) == object:  # noqa: E721
        cells = traced_ufunc(ufunc, method, inputs, options, floats.astype(float))
        return cells_of(cells)
    if not is_floats(floats):
        escape(f"has `{name}` cast rounded numbers to another type")
    if method == "__call__":
        return _elementwise(operation, ufunc, inputs, floats)
    if method not in _ARGUMENTS:
        escape(f"calls `{name}.{method}`, which is not followed")
    return (_reduce if method == "reduce" else _accumulate)(operation, ufunc, as_array(inputs[0]), options, floats)


def nonzero(value: Any) -> Any:
    """Return numbers as the truth values that numpy takes them for."""
    value = as_arrays(value)
    return np.asarray(call_ufunc(np.not_equal, "__call__", value, 0) if holds(value, is_traced) else value, bool)


def _column(value: Any, shape: tuple[int, ...]) -> list[Any]:
    """Return an operand's element for each element of the result."""
    cells = cells_of(as_array(value) if type(value) is np.ndarray and value.dtype.kind in "biu" else value)
    if cells.size == 1:
        return listed(cells) * math.prod(shape)
    if type(value) is Array and cells.shape == shape:
        return cells.ravel().tolist()  # type: ignore[no-any-return]
    return listed(cells if cells.shape == shape else np.broadcast_to(cells, shape))


def _elementwise(operation: Operation, ufunc: Any, inputs: Any, floats: Any) -> Any:
    columns = [_column(value, np.shape(floats)) for value in inputs]
    rounded, cells = list(floats.flat) if isinstance(floats, np.ndarray) else [floats], None
    if np.iscomplexobj(floats) or any(column and type(column[0]) is Complex for column in columns):
        operands = zip(*(map(lift_complex, column) for column in columns), strict=True)
        cells = map(follow_complex, repeat(operation.name), rounded, operands)
    elif len(rounded) > 4 and operation.name not in SIGNED and _is_plain_run():
        cells = _at_once(operation, ufunc, rounded, columns)
    if cells is None:
        cells = map(follow, repeat(operation), repeat(ufunc), rounded, zip(*columns, strict=True))
    return array_of(cells, floats) if isinstance(floats, np.ndarray) else next(iter(cells))


def _is_plain_run() -> bool:
    trace = CURRENT.get()
    return trace.choices is None and (trace.shared is None or trace.operations > _LONG_RUN)


def _at_once(operation: Operation, ufunc: Any, rounded: list[Any], columns: list[list[Traced]]) -> Any:
    """Return the results of an operation on finite operands, or None if each must be looked at by itself."""
    trace, size = CURRENT.get(), len(rounded)
    truths = [[*map(TRUE, column)] for column in columns]
    if any(float in map(type, column) for column in truths):
        return _around_gaps(operation, ufunc, rounded, columns)
    try:
        found = _truths(operation, truths)
    except (ArithmeticError, ValueError, TypeError):
        return None
    kinds, limit = {*map(type, found)}, trace.rational_bits // (3 if size > _LONG else 1)
    if float in kinds:
        return None
    if fmpq in kinds and (arb in kinds or max(map(fmpq.height_bits, found)) > limit):
        found = [arb(true) if type(true) is fmpq and true.height_bits() > limit else true for true in found]
    serial = counted(trace, size, size * operation.cost)
    operands = zip(*columns, strict=True) if trace.remembers and serial < REMEMBERED else repeat(())
    return many(rounded, found, operation, operands, trace.site(), serial)


def _around_gaps(operation: Operation, ufunc: Any, rounded: list[Any], columns: list[list[Traced]]) -> Any:
    """Take the elements with an infinite or missing operand one by one, and the others at once."""
    finite = [float not in map(type, map(TRUE, row)) for row in zip(*columns, strict=True)]
    parts = [[*compress(column, finite)] for column in (rounded, *columns)]
    if not parts[0] or (found := _at_once(operation, ufunc, parts[0], parts[1:])) is None:
        return None
    rest, rows = iter(found), zip(finite, rounded, zip(*columns, strict=True), strict=True)
    return [next(rest) if is_finite else follow(operation, ufunc, value, row) for is_finite, value, row in rows]


def _truths(operation: Operation, truths: list[list[Any]]) -> list[Any]:
    """Apply an operation with no Python between the elements, and then its careful form where that may differ."""
    name, first, last = operation.name, truths[0], truths[-1]
    odd: Iterator[Any]
    if name == "subtract":
        found, odd = [*map(operator.sub, first, last)], map(operator.is_, first, last)
    elif name == "divide" and not any(map(operator.eq, last, repeat(fmpq(0)))):
        return [*map(operator.truediv, first, last)]
    elif name == "square" or (name == "power" and all(map(operator.is_, last, repeat(last[0]))) and last[0] == 2):
        return [*map(operator.mul, first, first)]
    elif name == "power" and {*map(type, first)} == {arb}:
        found = [*map(operator.pow, first, map(arb, last))]
        odd = map(operator.ge, map(arb.is_exact, found), map(arb.is_finite, found))
    elif name in _BALL_METHODS:
        found = [*map(getattr(arb, name), first if {*map(type, first)} == {arb} else map(arb, first))]
        odd = map(operator.ge, map(arb.is_exact, found), map(arb.is_finite, found))  # exact, or not finite
        if name == "sqrt":
            odd = map(operator.or_, odd, [type(z) is fmpq and z.p.is_square() for z in first])
    else:
        return [*map(operation.exact, *truths)]
    for i in compress(range(len(found)), odd):
        found[i] = operation.exact(*(column[i] for column in truths))
    return found


def _compare(name: str, inputs: Any, floats: Any) -> Any:
    (holds_, fails), shape = _COMPARISONS[name], np.shape(floats)
    first, second = (_column(value, shape) for value in inputs)
    if Complex in {*map(type, first), *map(type, second)}:
        return np.array([*map(holds_, first, second)], bool).reshape(shape)[()]
    left, right = [*map(TRUE, first)], [*map(TRUE, second)]
    outcomes: list[Any] = [None] * len(left)
    if float not in {*map(type, left), *map(type, right)}:
        pairs = zip(map(holds_, left, right), map(fails, left, right), strict=True)
        outcomes = [yes if yes != no else None for yes, no in pairs]
    for i in [i for i, outcome in enumerate(outcomes) if outcome is None]:
        sign = order(left[i], right[i])
        outcomes[i] = None if sign is None else holds_(sign, 0)
    return _decided(floats, outcomes, "a comparison")


def _decided(floats: Any, outcomes: list[bool | None], subject: str) -> Any:
    trace, by_floats = CURRENT.get(), np.ravel(floats).tolist()
    if by_floats == outcomes and trace.choices is None:
        return floats
    chosen = [*map(trace.decide, by_floats, outcomes, repeat(subject))]
    return np.array(chosen, bool).reshape(np.shape(floats))[()]


def _classify(name: str, value: Any, floats: Any) -> Any:
    cells = listed(value)
    if name == "signbit":  # a zero has no true sign
        outcomes = [bool(np.signbit(z.rounded)) if z != z or z == 0 else bool(z < 0) for z in cells]
    else:
        combine = all if name == "isfinite" else any
        outcomes = [combine(classify(name, part) for part in parts_of(cell)) for cell in cells]
    return np.array(outcomes, bool).reshape(np.shape(floats))[()]


def _pairwise(operation: Operation, ufunc: Any, floats: Any) -> Callable[[Any, Any], Any]:
    if np.iscomplexobj(floats):
        return partial(apply_complex, operation.name, ufunc)
    return partial(apply, operation, {np.add: operator.add, np.multiply: operator.mul}.get(ufunc, ufunc))


def _reduce(operation: Operation, ufunc: Any, values: Array, options: dict[str, Any], floats: Any) -> Any:
    axis, count = options.get("axis", 0), int(np.size(floats))
    axes = list(range(values.ndim)) if axis is None or not values.ndim else np.atleast_1d(axis).tolist()

    def rows_of(array: Any) -> list[list[Any]]:
        moved = np.moveaxis(array, axes, range(-len(axes), 0))
        return moved.reshape(count, moved.size // max(count, 1)).tolist()  # type: ignore[no-any-return]

    rows = rows_of(np.fromiter(listed(values), object, values.size).reshape(values.shape))
    if options.get("where", True) is not True:
        rows = [*map(list, map(compress, rows, rows_of(np.broadcast_to(options["where"], values.shape))))]
    if options.get("initial") is not None:
        rows = [[*listed(options["initial"]), *row] for row in rows]
    found = []
    for row, rounded in zip(rows, np.ravel(floats), strict=True):
        if ufunc is np.add:
            found.append(total(row, rounded))
        elif not row:
            found.append(merge(lift(ufunc.identity, believed=True), rounded))
        elif operation.kind == "choice" and name_of(ufunc) != "logaddexp" and not np.iscomplexobj(floats):
            true = reduce(operation.exact, map(TRUE, row))
            chosen = [cell for cell in row if cell.true is true][:1] + [c for c in row if c.rounded == rounded][:1]
            if (choices := CURRENT.get().choices) is not None:
                choices.append([cell.true is true for cell in row])
            found.append(step(operation, rounded, true, chosen))
        else:
            found.append(merge(reduce(_pairwise(operation, ufunc, floats), row), rounded))
    return array_of(found, floats) if isinstance(floats, np.ndarray) else found[0]


def _accumulate(operation: Operation, ufunc: Any, values: Array, options: dict[str, Any], floats: Any) -> Any:
    cells, axis = cells_of(as_array(values, floats.dtype)), options.get("axis", 0)
    result = np.empty(cells.shape, object)
    for index in np.ndindex(np.moveaxis(cells, axis, -1).shape[:-1]):
        row = listed(np.moveaxis(cells, axis, -1)[index])
        running = accumulate(row, _pairwise(operation, ufunc, floats))
        np.moveaxis(result, axis, -1)[index] = np.fromiter(running, object, len(row))
    return merge(result, floats)


def _scatter(ufunc: Any, target: Any, indices: Any, values: Any) -> None:
    positions = np.arange(target.size).reshape(target.shape)[indices]
    for position, value in np.broadcast(positions, cells_of(values)):
        index = np.unravel_index(position, target.shape)
        target[index] = call_ufunc(ufunc, "__call__", target[index], value)
