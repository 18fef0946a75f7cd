"""Python's arithmetic operators, which make floats also out of ints."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array, floats_of, is_floats, is_rounded
from .complexes import SCALARS
from .numbers import NUMBERS, Traced, apply, lift
from .rewriting import OPERATORS
from .trace import escape
from .ufuncs import call_ufunc, check_integers, operation_of, traced_ufunc

_UFUNCS = {"sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power", "lshift": "left_shift"}


def _operator(name: str, *, in_place: bool) -> Callable[[Any, Any], Any]:
    plain, function = getattr(operator, name), getattr(operator, f"i{name}" if in_place else name)
    ufunc = getattr(np, _UFUNCS.get(name, name))
    operation = operation_of(ufunc)

    def hook(left: Any, right: Any) -> Any:
        if name == "truediv" and type(left) is type(right) is int:
            assert operation is not None
            return apply(operation, plain, lift(left), lift(right))
        if name == "pow" and type(left) is Array and isinstance(right, SCALARS):  # numpy has shortcuts for some powers
            result = traced_ufunc(ufunc, "__call__", (left, right), {}, floats_of(left) ** floats_of(right))
            if in_place:
                left[...] = result
            return left if in_place else result
        if name == "pow" and isinstance(left, np.integer) and type(right) is Traced:
            left = lift(left)  # the power of two scalars is not always the ufunc's
        if in_place and type(left) is np.ndarray:
            check_integers(plain, plain(left, right), left, right)
            return function(left, right)
        result = function(left, right)
        if type(result) is Traced or type(result) is int:
            return result
        if not is_floats(result):
            if is_rounded(result) and not isinstance(result, np.ndarray):
                escape(f"computes with a value of type {type(result).__name__}, which is not followed")
            if is_rounded(result):
                escape("computes floats in an array of objects")
            check_integers(plain, result, left, right)
            return result
        if name == "truediv" and _is_duration(left) and _is_duration(right):
            left, right = (np.asarray(z, "timedelta64[ns]").astype(np.int64) for z in (left, right))
        if isinstance(left, NUMBERS) and isinstance(right, NUMBERS) and operation is not None:
            return apply(operation, plain, lift(left), lift(right))
        return call_ufunc(ufunc, "__call__", left, right)

    return hook


def _is_duration(value: Any) -> bool:
    return hasattr(value, "total_seconds") or (np.asarray(value).dtype.kind == "m" and not np.isnat(value).any())


HOOKED = {
    f"{prefix}{name}": _operator(name, in_place=bool(prefix)) for name in OPERATORS.values() for prefix in ("", "i")
}
"""By their names in `operator`."""
