"""Sums, products and sequences."""

import math
import sys
from typing import Any

import numpy as np

from ...arrays import (
    array_of,
    as_array,
    cells_of,
    floats_of,
    is_floats,
    listed,
    merge,
    viewed,
)
from ...numbers import Traced, apply, lift
from ...sums import convolution, matrix_product, total
from ...trace import followed, name_of
from ...truths import OPERATIONS, routine
from ...ufuncs import call_ufunc
from ..forms import Rule, Rules, meaning, on_floats, unfollowed
from ..python import angle, neighbour
from .moving import CORE, methods, stored, unless_exact


def _in_python(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Follow the Python to which a method of an array hands its work."""
    name = {"max": "amax", "min": "amin"}.get(name_of(function), name_of(function))
    return followed(getattr(sys.modules[f"{CORE}._methods"], f"_{name}"))(*arguments, **options)


def _running(function: Rule, values: Any, axis: Any = None, dtype: Any = None, out: Any = None) -> Any:
    ufunc = np.add if name_of(function) == "cumsum" else np.multiply
    return call_ufunc(ufunc, "accumulate", values.ravel() if axis is None else values, axis or 0, dtype, out)


def _dot(function: Rule, a: Any, b: Any, out: Any = None) -> Any:
    floats, name = on_floats(function, a, b), name_of(function)
    a, b = as_array(a), as_array(b)
    if name == "vdot":
        a, b = np.conjugate(a).ravel(), b.ravel()
    if not a.ndim or not b.ndim:
        result = merge(a * b, floats)
    else:
        b = np.moveaxis(cells_of(b), -1 if name == "inner" or b.ndim == 1 else -2, 0)
        rows, columns = math.prod(a.shape[:-1]), math.prod(b.shape[1:])
        flat = np.reshape(floats, (rows, columns))
        product = matrix_product(name, a.reshape(rows, len(b)), viewed(b.reshape(len(b), columns), flat.dtype), flat)
        result = product.reshape(np.shape(floats))[()]
    return result if out is None else stored(out, result)


def _convolve(function: Rule, a: Any, v: Any, mode: Any = None) -> Any:
    name, flip = name_of(function), function is np.correlate
    floats = on_floats(function, a, v, *[mode] * (mode is not None))
    a, v = as_array(a).ravel(), as_array(v).ravel()
    spare = len(a) + len(v) - 1 - len(floats)
    start = (spare + (flip and len(v) > len(a))) // 2
    return convolution(name, a, np.conjugate(v)[::-1] if flip else v, start, floats)


def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        unfollowed("einsum", "lists for subscripts")
    return np.einsum(subscripts, *(cells_of(as_array(operand)) for operand in operands))


def _bincount(function: Rule, x: Any, weights: Any = None, minlength: int = 0) -> Any:
    floats = on_floats(function, x, weights, minlength)
    bins: list[list[Traced]] = [[] for _ in floats]
    for index, cell in zip(np.asarray(x).tolist(), listed(as_array(weights)), strict=True):
        bins[index].append(cell)
    return array_of([total(*pair, routine("bincount", "sum")) for pair in zip(bins, floats, strict=True)], floats)


def _arange(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    floats = on_floats(function, *arguments, **options)
    named = dict(zip(("start", "stop", "step"), arguments, strict=False)) | options
    start, stop, stride = named.get("start", 0), named.get("stop"), 1 if named.get("step") is None else named["step"]
    start, stop = (0, start) if stop is None else (start, stop)
    if not is_floats(floats):
        return (
            floats
            if all(lift(bound) == int(bound) for bound in (start, stop, stride))
            else unfollowed("arange", "a cast")
        )
    length = math.ceil((lift(stop) - start) / stride)
    return merge(start + as_array(np.arange(length)) * stride, floats)


def _round(function: Rule, values: Any, decimals: int = 0, out: Any = None) -> Any:
    floats, exact = function(floats_of(values), decimals), OPERATIONS["round"]
    cells = [apply(exact, np.round, cell, lift(decimals)) for cell in listed(values)]
    result = merge(array_of(cells, np.asarray(floats))[()], floats)
    return result if out is None else stored(out, result)


def _angle(z: Any, deg: bool = False) -> Any:
    z = as_array(z)
    turns = array_of(map(angle, listed(z)), np.empty(z.shape))[()]
    return np.degrees(turns) if deg else turns


def _conjugate(_: Rule, values: Any) -> Any:
    return (
        call_ufunc(np.conjugate, "__call__", values)
        if getattr(values, "precision", values.dtype).kind == "c"
        else values
    )


def _trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1, dtype: Any = None, out: Any = None) -> Any:
    return as_array(a).diagonal(offset, axis1, axis2).sum(-1, out=out)


RULES: Rules = {
    "numpy": {
        methods("sum prod max min mean var std any all clip"): _in_python,
        methods("cumsum cumprod"): _running,
        methods("conj conjugate"): _conjugate,
        methods("trace"): unless_exact(meaning(_trace)),
        methods("round"): unless_exact(_round),
        "arange": unless_exact(_arange),
        "dot ndarray.dot inner vdot": unless_exact(_dot),
        "convolve correlate": unless_exact(_convolve),
        "einsum": unless_exact(meaning(_einsum)),
        "bincount": unless_exact(_bincount),
        "angle": meaning(_angle),
        "nextafter spacing": neighbour,
    },
}
