"""What rewritten code calls in place of its literals, operators, calls and attributes."""

import itertools
import logging
import math
import operator
import sys
import warnings
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from . import rules
from .arrays import (
    Array,
    as_array,
    call_numpy,
    call_ufunc,
    check_integers,
    entering,
    holds,
    is_floats,
    is_rounded,
    is_traced,
    operation_of,
)
from .copies import Copies
from .numbers import FLOATS, NUMBERS, Traced, apply, given, lift
from .rewriting import OPERATORS
from .trace import HOOKS, Declined, escape, name_of

_UFUNCS = {"sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power", "lshift": "left_shift"}
_CONTAINERS = (list, dict, set, tuple, str, deque)
_HARMLESS = {len, range, enumerate, zip, list, tuple, dict, set, reversed, sorted, abs, int, bool, round, divmod, super}
_HARMLESS |= {iter, next, any, all, str, repr, format, math.floor, math.ceil, math.trunc, locals, globals, vars}
_LIMITS = (np.finfo, type(sys.float_info))
_PURE = {"builtins", "math", "numpy", "scipy", "functools", "itertools", "collections", "dataclasses", "typing", "enum"}
_PURE |= {"operator", "_operator", "_functools", "fractions", "abc", "copy", "types", "random", "contextlib"}
_WRITERS = {"write_text", "write_bytes", "to_csv", "to_excel", "to_json", "to_pickle", "savefig"}


def _operator(name: str, *, in_place: bool) -> Callable[[Any, Any], Any]:
    plain, function = getattr(operator, name), getattr(operator, f"i{name}" if in_place else name)
    ufunc = getattr(np, _UFUNCS.get(name, name))
    operation = operation_of(ufunc)

    def hook(left: Any, right: Any) -> Any:
        if name == "truediv" and type(left) is type(right) is int:
            assert operation is not None
            return apply(operation, plain, lift(left), lift(right))
        if in_place and type(left) is np.ndarray:
            check_integers(plain, plain(left, right), left, right)
            return function(left, right)
        result = function(left, right)
        if type(result) is Traced or type(result) is int:
            return result
        if not is_floats(result):
            if is_rounded(result):
                escape(f"computes with a value of type {type(result).__name__}")
            check_integers(plain, result, left, right)
            return result
        if isinstance(left, NUMBERS) and isinstance(right, NUMBERS) and operation is not None:
            return apply(operation, plain, lift(left), lift(right))
        return call_ufunc(ufunc, "__call__", left, right)

    return hook


_OPERATORS = {
    f"{prefix}{name}": _operator(name, in_place=bool(prefix)) for name in OPERATORS.values() for prefix in ("", "i")
}
_BY_FUNCTION = {getattr(operator, name): hook for name, hook in _OPERATORS.items()}


def module_of(function: Any) -> str:
    owner = getattr(function, "__self__", None)
    found = getattr(function, "__module__", None) or type(function if owner is None else owner).__module__
    return str(found)


class Hooks:
    def __init__(self, copier: Copies) -> None:
        self._copier = copier
        self._known: dict[Any, Any] = {}
        self.literal = cache(given)
        vars(self).update(_OPERATORS)

    def attribute(self, owner: Any, name: str) -> Any:
        if type(owner) is Traced and not hasattr(owner, name):
            value = getattr(owner.rounded, name)
            if name == "item":
                return self.callee(partial(self.callee(float), owner))
            if callable(value) and not isinstance(owner.rounded, np.generic):
                return self.callee(partial(rules.read, getattr(float, name), owner))
            return self.attribute(as_array(owner), name)
        if type(owner) is Array and name in ("dtype", "itemsize"):
            return owner.precision if name == "dtype" else owner.precision.itemsize
        value = getattr(self._copier.adopt(owner) if type(owner) is ModuleType else owner, name)
        if not isinstance(value, FLOATS):
            return value
        if (owner is math or owner is np or name_of(owner) == "scipy.constants") and name in rules.CONSTANTS:
            return Traced(value, rules.CONSTANTS[name]())
        if isinstance(owner, _LIMITS) or ((owner is math or owner is np) and not math.isfinite(value)):
            return given(value)
        escape(f"reads `{name}`, a float that was computed out of sight")

    def callee(self, function: Any) -> Any:
        """Return what to call in place of a function."""
        kind = type(function)
        if kind is FunctionType and HOOKS in function.__globals__:
            return function
        owner = getattr(function, "__self__", None) if kind in (BuiltinFunctionType, MethodType) else None
        if owner is None or type(owner) is ModuleType or owner is float:
            if kind not in (BuiltinFunctionType, np.ufunc, type):
                return self._resolve(function)
            if function not in self._known or self._copier.replaying:
                return self._remember(function)
            return self._known[function]
        if type(owner) is Traced or (isinstance(owner, _CONTAINERS) and kind is BuiltinFunctionType):
            return function
        if isinstance(owner, np.ufunc):
            return partial(call_ufunc, owner, name_of(function))
        if isinstance(owner, np.ndarray | np.generic):
            return self._array_method(owner, name_of(function))
        if kind is MethodType and self._copier.is_users(function.__func__):
            return MethodType(self.callee(function.__func__), owner)
        return self._resolve(function)

    def _remember(self, function: Any) -> Any:
        resolved = self._resolve(function)
        self._known[function] = resolved
        return resolved

    def _array_method(self, owner: Any, name: str) -> Any:
        if name == "fill":
            return partial(owner.__setitem__, ...)
        if name in ("item", "tolist") and type(owner) is Array:
            to_float = self.callee(float)
            cells = np.frompyfunc(to_float, 1, 1)(np.asarray(owner), out=np.empty(owner.shape, object))
            return getattr(cells, name)
        method = getattr(np.ndarray if isinstance(owner, np.ndarray) else type(owner), name)
        if name == "view":
            escape("looks at an array's memory")
        return partial(rules.RULES.get(method, call_numpy), method, owner)

    def _resolve(self, function: Any) -> Any:
        name, module = name_of(function), module_of(function)
        package = module.partition(".")[0]
        if isinstance(function, FunctionType) and function.__globals__.get("__package__") == __package__:
            return function  # a stand-in that a rule made
        if self._copier.is_users(function):
            return self._copier.adopt(function) if isinstance(function, FunctionType) else function
        if type(function) is partial:
            return partial(self.callee(function.func), *function.args, **function.keywords)
        if type(function).__hash__ is not None and (ruled := self._ruled(function)) is not None:
            return ruled
        if isinstance(function, np.ufunc):
            return partial(call_ufunc, function, "__call__")
        if package == "math" and (operation := operation_of(function)) is not None:
            return lambda *arguments: apply(operation, function, *map(lift, arguments))
        if module.startswith("scipy.special") and name in rules.SPECIAL:
            return partial(rules.SPECIAL[name], function)
        if "random" in module and package in ("numpy", "random", "_random"):
            return partial(rules.read if name in rules.DRAWS else _foreign, function)
        if package == "numpy" and not isinstance(function, type):
            return partial(call_numpy, function)
        if function is warnings.warn or isinstance(getattr(function, "__self__", None), logging.Logger):
            return self.callee(print)
        if name in _WRITERS:
            rules.writes(function)
        if self._copier.replaying and (package not in _PURE or function is input):
            escape(f"calls `{name}`, which may have side effects", stop=Declined)
        return partial(_foreign, function)

    def _ruled(self, function: Any) -> Any:
        if function in _HARMLESS:
            return function
        if function in rules.RULES:
            return partial(rules.RULES[function], function)
        if function is pow:
            return lambda *arguments: pow(*arguments) if len(arguments) > 2 else _OPERATORS["pow"](*arguments)
        if function is getattr:
            return lambda owner, name, *rest: (
                self.attribute(owner, name) if not rest or hasattr(getattr(owner, "rounded", owner), name) else rest[0]
            )
        if function is np.vectorize:
            return lambda inner, otypes=None: rules.vectorized(self.callee(inner), otypes)
        if function in rules.TAKE_FUNCTIONS:
            return partial(self._with_function, function, int(function is itertools.accumulate))
        return _BY_FUNCTION.get(function)

    def _with_function(self, function: Any, position: int, /, *arguments: Any, **options: Any) -> Any:
        followed = [self.callee(a) if i == position and callable(a) else a for i, a in enumerate(arguments)]
        return function(*followed, **options)


def _foreign(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Call code that is not followed. It may move traced numbers about, but it may not make floats."""
    with entering(function, traced=holds((arguments, options), is_traced)):
        result = function(*arguments, **options)
        if holds(result, is_rounded):
            escape("gets floats")
    return result
