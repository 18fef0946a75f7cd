"""Calls of code that is neither followed nor has a rule. No traced number goes in, and no float may come out."""

from collections import deque
from collections.abc import Iterator, Mapping, MappingView
from functools import partial
from io import IOBase
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

from .arrays import holds, is_rounded, is_traced
from .libraries import home_of, module_of, treatment
from .numbers import Unknown
from .tables import CONTAINERS, Table, has_floats, traced
from .trace import CURRENT, HOOKS, escape, name_of

_COMPILED = ("builtin_function_or_method", "cython_function_or_method", "fused_cython_function", "fortran")
_OWN = __name__.rpartition(".")[0]


def is_inert(value: Any, *, tables: bool = False) -> bool:
    """Whether no traced number can be reached from a value, nor be made by calling it."""
    if value is None or isinstance(value, int | str | bytes | type | IOBase):
        return True
    if isinstance(value, Unknown):
        escape(value.reason)
    if type(value) is Table:
        return tables and not has_floats(value.held)
    if is_traced(value) or isinstance(value, Iterator | partial) or type(value).__module__.startswith(_OWN):
        return False
    if isinstance(value, FunctionType):
        return HOOKS not in value.__globals__ and not value.__globals__.get("__name__", "").startswith(_OWN)
    inner: list[Any] = []
    if isinstance(value, Mapping):
        inner = [*value, *value.values()]
    elif isinstance(value, list | tuple | set | frozenset | deque | MappingView):
        inner = [*value]  # type: ignore[misc]
    elif isinstance(value, slice | MethodType):
        inner = [value.start, value.stop, value.step] if isinstance(value, slice) else [value.__self__, value.__func__]
    elif isinstance(value, np.ndarray) and value.dtype == object:
        inner = list(value.flat)
    elif type(value) is SimpleNamespace:
        inner = list(vars(value).values())
    elif treatment(*home_of(type(value))) and CURRENT.get().hooks.original(type(value)) is not type(value):
        return False
    elif treatment(*home_of(type(value))) == "user":
        return hasattr(type(value), "__members__")
    return all(is_inert(item, tables=tables) for item in inner)


def _unwrapped(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_unwrapped, value))
    if type(value) is dict:
        return {key: _unwrapped(item) for key, item in value.items()}
    return value.held if type(value) is Table else value


def _has_floats(value: Any) -> bool:
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray:
        return True  # or may have: its operators are not followed
    return is_rounded(value) or (isinstance(value, CONTAINERS) and has_floats(value))


def refusal(function: Any) -> str:
    compiled = type(getattr(function, "__func__", function)).__name__ in _COMPILED or isinstance(function, np.ufunc)
    module = "numpy" if module_of(function).startswith(_OWN) else module_of(function)  # a method of an array
    home = "" if module == "builtins" else f" of {module}"
    why = "is compiled" if compiled else "is not followed"
    return f"calls `{name_of(function)}`{home}, which {why} and has no known exact form"


def call_foreign(function: Any, /, *arguments: Any, **options: Any) -> Any:
    if not is_inert((arguments, options, getattr(function, "__self__", None)), tables=True):
        escape(refusal(function))
    result = function(*_unwrapped(arguments), **_unwrapped(options))
    if holds(result, _has_floats):
        escape(refusal(function))
    if holds(result, lambda item: isinstance(item, CONTAINERS)):
        return traced(result)
    if isinstance(result, Iterator) and not isinstance(result, IOBase) and not hasattr(result, "line_num"):
        return (
            result
            if hasattr(result, "__enter__")
            else (escape(refusal(function)) if holds(z, _has_floats) else z for z in result)
        )
    hooks = CURRENT.get().hooks
    return hooks.adopt(result) if holds(result, lambda item: treatment(*home_of(item)) is not None) else result
