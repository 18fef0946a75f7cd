"""What stands for two of numpy's classes that call or convert on behalf of other code."""

import sys
from typing import Any

import numpy as np

from ...arrays import (
    floats_of,
)
from ...numbers import Traced
from ...trace import followed
from ..forms import Rule, Rules, check_call
from .moving import CORE


class Vectorized:
    """Stands for `np.vectorize`."""

    def __init__(self, pyfunc: Rule, otypes: Any = None, doc: Any = None, excluded: Any = None, cache: bool = False):
        self.pyfunc, self.otypes, self.excluded = pyfunc, otypes, set(excluded or ())

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        whole = dict(enumerate(arguments)) | options
        spread = {key: followed(np.asarray)(value) for key, value in whole.items() if key not in self.excluded}
        shape, found = np.broadcast_shapes(*(array.shape for array in spread.values())), []
        columns = [np.broadcast_to(np.asarray(a), shape).ravel().tolist() for a in spread.values()]
        for row in zip(*columns, strict=True) if columns else [()]:
            chosen: dict[Any, Any] = whole | dict(zip(spread, map(_as_python, row), strict=True))
            positional = [chosen.pop(i) for i in range(len(arguments))]
            found.append(followed(self.pyfunc)(*positional, **chosen))
        if found and isinstance(found[0], tuple):
            return tuple(self._array(column, i).reshape(shape) for i, column in enumerate(zip(*found, strict=True)))
        return self._array(found, 0).reshape(shape)

    def _array(self, results: Any, position: int) -> Any:
        kind = self.otypes[position] if self.otypes else np.asarray(floats_of(results[0])).dtype
        return followed(np.array)([z.ravel()[0] if isinstance(z, np.ndarray) else z for z in results], kind)


def _as_python(cell: Any) -> Any:
    return followed(float)(cell) if type(cell) is Traced else cell


def _vectorize(_: Rule, /, *arguments: Any, **options: Any) -> Any:
    if not arguments and "pyfunc" not in options:
        return lambda function: _vectorize(_, function, **options)
    check_call(Vectorized, "vectorize", *arguments, **options)
    return Vectorized(*arguments, **options)


class _Converter:
    """Stands for the helper with which numpy's Python turns arguments into arrays, and wraps its results."""

    def __init__(self, values: Any) -> None:
        self._values, self._arrays = values, [*map(followed(np.asanyarray), values)]
        self.scalar_input = tuple(
            not isinstance(v, np.ndarray) and not a.ndim for v, a in zip(values, self._arrays, strict=True)
        )
        self._real = sys.modules[f"{CORE}._multiarray_umath"]._array_converter

    def __getitem__(self, position: int) -> Any:
        return self._arrays[position]

    def as_arrays(self, subok: bool = True, pyscalars: str = "convert_if_no_array") -> Any:
        real = self._real(*floats_of(self._values)).as_arrays(subok=subok, pyscalars=pyscalars)
        return tuple(
            a if isinstance(r, np.ndarray) else v for v, a, r in zip(self._values, self._arrays, real, strict=True)
        )

    def result_type(self, *arguments: Any, **options: Any) -> Any:
        return self._real(*floats_of(self._values)).result_type(*floats_of(arguments), **floats_of(options))

    def wrap(self, array: Any, to_scalar: Any = None) -> Any:
        scalar = all(self.scalar_input) if to_scalar is None else to_scalar
        return array[()] if scalar and not array.ndim else array


RULES: Rules = {
    "numpy": {"vectorize": _vectorize},
    f"{CORE}._multiarray_umath": {"_array_converter": lambda _, *values: _Converter(values)},
}
