"""Making, casting and rearranging arrays."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import (
    Array,
    as_array,
    as_arrays,
    cells_of,
    converted,
    data,
    floats_of,
    holds,
    is_floats,
    is_rounded,
    is_traced,
    listed,
    viewed,
)
from ...trace import escape, followed, name_of
from ...ufuncs import check_integers, nonzero
from ..forms import Rule, Rules, on_floats, read, silent, unchanged, writes, zeros

CORE = "numpy._core" if "numpy._core._methods" in sys.modules else "numpy.core"


def methods(names: str) -> str:
    return " ".join(f"ndarray.{name}" for name in names.split())


def unless_exact(rule: Rule) -> Rule:
    """Return a rule that leaves a call alone if it has nothing to do with floats."""

    def guarded(function: Rule, /, *arguments: Any, **options: Any) -> Any:
        arguments = tuple(as_arrays(value) if is_traced(value) else value for value in arguments)
        if not holds((arguments, options), is_traced):
            result = function(*arguments, **options)
            if not holds(result, is_rounded):
                check_integers(function, result, *arguments, **options)
                return result
        return rule(function, *arguments, **options)

    return guarded


def _array(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Make an array, or cast one. Where numpy would make no copy, neither does this."""
    value, *rest = arguments or (options.pop("object", None) if "object" in options else options.pop("a"),)
    value, kind = as_arrays(value), rest[0] if rest else options.get("dtype")
    if type(value) is Array and (kind is None or value.precision == kind):
        cells = function(
            plain := np.asarray(value), object, *rest[1:], **{k: v for k, v in options.items() if k != "dtype"}
        )
        return value if cells is plain else viewed(cells, value.precision)
    if not holds(value, is_traced):
        made = function(value, *rest, **options)
        return converted(value, made) if is_floats(made) else made
    if type(value) is np.ndarray and kind in (None, object):
        return function(value, *rest, **options)
    return converted(value, function(floats_of(value), *rest, **options))


def _cells(value: Any, precision: Any) -> Any:
    return cells_of(as_array(value, precision) if precision.kind in "fc" else value)


def _like(cells: Any, floats: Any) -> Any:
    """Return cells that were only moved about, as the kind of thing that the floats are."""
    if not is_floats(floats) and getattr(floats, "dtype", object) != object:  # noqa: E721
        return converted(cells, floats)
    return viewed(cells, floats.dtype) if isinstance(floats, np.ndarray) and is_floats(floats) else cells


def _moving(function: Rule, values: Any, /, *arguments: Any, **options: Any) -> Any:
    """Call a function that only picks or rearranges the elements of its first argument."""
    values, out = followed(np.asanyarray)(values), options.pop("out", None)
    arguments, options = as_arrays(arguments), {key: as_arrays(value) for key, value in options.items()}
    if holds((arguments, options), is_traced):
        raise TypeError(f"`{name_of(function)}` takes no floats as indices")
    result = function(np.asarray(values), *arguments, **options)
    if type(values) is Array and isinstance(result, np.ndarray):
        result = viewed(result, values.precision)
    return result if out is None else stored(out, result)


def stored(out: Any, result: Any) -> Any:
    out[...] = result
    return out


def _strided(function: Rule, values: Any, *arguments: Any, **options: Any) -> Any:
    if type(values := as_arrays(values)) is Array and values.precision.itemsize != values.itemsize:
        escape(f"looks at the memory of an array of {values.precision}")
    return _moving(function, values, *arguments, **options)


def _concatenate(function: Rule, arrays: Any, axis: Any = 0, out: Any = None, **options: Any) -> Any:
    arrays = [*map(followed(np.asanyarray), arrays)]
    kind = np.dtype(options.get("dtype") or np.result_type(*(getattr(a, "precision", a.dtype) for a in arrays)))
    if kind.kind in "fc":
        result = viewed(function([_cells(array, kind) for array in arrays], axis), kind)
    else:
        result = function([followed(np.asarray)(array, kind) for array in arrays], axis, **options)
    return result if out is None else stored(out, result)


def _where(function: Rule, condition: Any, *choices: Any) -> Any:
    condition, choices = nonzero(condition), as_arrays(choices)
    if not holds(choices, is_traced):
        return function(condition, *choices)
    floats = function(condition, *floats_of(choices))
    return _like(function(condition, *(_cells(choice, floats.dtype) for choice in choices)), floats)


def _choose(function: Rule, indices: Any, choices: Any, out: Any = None, mode: str = "raise") -> Any:
    floats = function(indices, floats_of(choices), mode=mode)
    result = _like(function(indices, [_cells(choice, floats.dtype) for choice in choices], mode=mode), floats)
    return result if out is None else stored(out, result)


def _put(function: Rule, target: Any, where: Any, values: Any, *rest: Any, **options: Any) -> None:
    where = as_arrays(where) if name_of(function) == "put" else nonzero(where)
    values = followed(np.asarray)(values, getattr(target, "precision", target.dtype))
    function(np.asarray(target), where, np.asarray(values), *rest, **options)


def _copyto(function: Rule, dst: Any, src: Any, casting: str = "same_kind", where: Any = True) -> None:
    if holds(src, is_traced) or type(dst) is Array:
        src = followed(np.asarray)(src, getattr(dst, "precision", dst.dtype))
    function(np.asarray(dst), np.asarray(src) if type(src) is Array else src, casting, nonzero(where))


def _fill(_: Rule, target: Any, value: Any) -> None:
    target[...] = value


def _view(function: Rule, values: Any, *arguments: Any, **options: Any) -> Any:
    own = getattr(values, "precision", values.dtype)
    kinds = [kind for kind in (*arguments, *options.values()) if kind is not np.ndarray]
    if subclasses := [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, np.ndarray)]:
        escape(f"makes a `{subclasses[0].__name__}`, a kind of array that is not followed")
    if type(values) is Array and all(kind == own for kind in kinds):
        return values[...]
    if type(values) is Array or is_rounded(result := function(values, *arguments, **options)):
        escape("looks at an array's memory")
    return result


def _python_numbers(function: Rule, values: Any, *index: Any) -> Any:
    if type(values) is not Array:
        return function(values, *index)
    to_python = followed(complex if values.precision.kind == "c" else float)
    if name_of(function) == "item":
        return to_python(function(np.asarray(values), *index))
    return np.fromiter(map(to_python, listed(values)), object, values.size).reshape(values.shape).tolist()


def _on_truth_values(function: Rule, values: Any, /, *arguments: Any, **options: Any) -> Any:
    return function(nonzero(values), *arguments, **options)


def _on_cells(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Ask about the shapes or the memory of arrays."""
    return function(*(cells_of(value) if holds(value, is_traced) else value for value in arguments), **options)


def _fromiter(function: Rule, iterable: Any, dtype: Any, count: int = -1) -> Any:
    items = list(function(iterable, object, count))
    return converted(items, function(floats_of(items), dtype))


def _iterable(_: Rule, value: Any) -> bool:
    return isinstance(value, Iterator) or np.iterable(value)


def _constant(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    return data(on_floats(function, *arguments, **options))


def _integer(kind: Any, value: Any = 0) -> Any:
    return _array(np.asarray, value, kind)[()]


def _as_array(_: Rule, /, *arguments: Any, **options: Any) -> Any:
    return _array(np.asarray, *arguments, **options)


RULES: Rules = {
    "numpy": {
        "array asarray asanyarray ascontiguousarray asfortranarray ndarray.astype": _array,
        "int8 int16 int32 int64 uint8 uint16 uint32 uint64 bool_": _integer,
        "zeros ones": _constant,
        "empty empty_like ndarray": zeros,
        "fromiter": _fromiter,
        "concatenate": _concatenate,
        "where": _where,
        "putmask ndarray.put": _put,
        "copyto": _copyto,
        "broadcast_to": _moving,
        methods(
            "reshape ravel flatten transpose swapaxes squeeze copy take repeat diagonal compress __copy__"
        ): _moving,
        methods("choose"): unless_exact(_choose),
        methods("fill"): _fill,
        methods("view"): _view,
        methods("item tolist"): _python_numbers,
        methods("__array__"): _as_array,
        methods("__array_wrap__ __array_prepare__"): lambda _, owner, array, *rest: array,
        "ndarray.nonzero count_nonzero": _on_truth_values,
        "iterable": _iterable,
        "may_share_memory shares_memory broadcast": _on_cells,
        "result_type can_cast min_scalar_type finfo iinfo dtype isdtype issubdtype": on_floats,
        "errstate seterr geterr ndindex broadcast_shapes ndarray.setflags ndarray.__array_namespace__": unchanged,
        "load loadtxt genfromtxt fromstring": read,
        "save savez savez_compressed savetxt ndarray.tofile ndarray.dump": writes,
        "set_printoptions": silent,
    },
    "numpy.lib.stride_tricks": {"as_strided": _strided, "sliding_window_view _broadcast_to": _moving},
    "numpy.lib._stride_tricks_impl": {"_broadcast_to": _moving},
    f"{CORE}.multiarray": {"_place": _put},
}
