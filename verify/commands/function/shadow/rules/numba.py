"""numba. The floats are those of the compiled function, and the truth is that of its Python source."""

from functools import update_wrapper
from typing import Any

import numpy as np

from ..arrays import Array, floats_of, merge
from ..trace import CURRENT, followed
from .forms import Rule, Rules, on_floats
from .numpy.helpers import Vectorized


def source_of(value: Any) -> Any:
    """Return the Python function that numba has compiled into a value, if it has."""
    if not type(value).__module__.startswith("numba."):
        return None
    if type(value).__name__ == "DUFunc":
        return value._dispatcher.py_func
    return value.py_func if type(value).__name__ == "CPUDispatcher" else None


def compiled(dispatcher: Any, python: Rule) -> Rule:
    """Return what stands for a compiled function, given the copy of its source."""
    spread = type(dispatcher).__name__ == "DUFunc"

    def function(*arguments: Any, **options: Any) -> Any:
        hooks, body = CURRENT.get().hooks, Vectorized(python, "d") if spread else followed(python)
        if hooks.compiling:
            return body(*arguments, **options)[()] if spread else body(*arguments, **options)
        plain = floats_of(arguments)
        floats = on_floats(lambda: dispatcher(*plain, **floats_of(options)))
        hooks.compiling = True
        try:
            traced = body(*arguments, **options)
        finally:
            hooks.compiling = False
        if _differ(floats_of(traced), floats):
            hooks.findings.warnings.add(
                f"numba's `{python.__name__}` gives other floats than its source does in Python, as when a signature "
                "truncates or a global was frozen. The reference is that of the source."
            )
        for argument, changed in zip(arguments, plain, strict=True):
            if type(argument) is Array and argument.flags.writeable:
                argument[...] = merge(argument, changed)
        return merge(traced[()] if spread and not np.ndim(floats) else traced, floats)

    update_wrapper(function, python, updated=())
    vars(function)["py_func"] = python
    return function


def _differ(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, tuple | list) and isinstance(theirs, tuple | list) and len(ours) == len(theirs):
        return any(map(_differ, ours, theirs))
    numbers = all(isinstance(z, int | float | complex | np.number | np.ndarray) for z in (ours, theirs))
    if not numbers or np.shape(ours) != np.shape(theirs):
        return False
    return not np.allclose(np.asarray(ours, complex), np.asarray(theirs, complex), 1e-9, 0, equal_nan=True)


def _jit(_: Rule, function: Any = None, *arguments: Any, **options: Any) -> Any:
    """Leave a function that is defined during the run as it is."""
    return function if hasattr(function, "__code__") else lambda inner: inner


def _vectorize(_: Rule, function: Any = None, **options: Any) -> Any:
    return Vectorized(function) if hasattr(function, "__code__") else Vectorized


RULES: Rules = {"numba": {"jit njit": _jit, "vectorize": _vectorize, "prange": lambda _, *bounds: range(*bounds)}}
