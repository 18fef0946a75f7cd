"""What a run calls in place of a function: its copy, its rule, itself if it only moves values, or else a guard."""

import functools
import itertools
import logging
import operator
from collections import defaultdict, deque
from functools import partial
from types import BuiltinFunctionType, FunctionType, MethodType, MethodWrapperType, ModuleType
from typing import Any

import numpy as np

from .approximations import note_approximations
from .arrays import as_array, floats_of
from .copies import Copies
from .foreign import call_foreign
from .libraries import home_of, module_of, only_moves, treatment
from .numbers import Traced, Unknown, apply, lift
from .operators import HOOKED
from .rules import rule_for
from .rules.draws import GENERATORS, draw
from .rules.forms import plots, read, silent, writes
from .state import names_in
from .tables import Table
from .trace import BLAMED, DRAWS, HOOKS, Declined, escape, name_of
from .ufuncs import call_ufunc, operation_of

_DISPATCHER = type(np.sum)
ROUTINES = (FunctionType, BuiltinFunctionType, MethodType, MethodWrapperType, partial, np.ufunc, _DISPATCHER)
_CONTAINERS: tuple[type, ...] = (list, dict, set, frozenset, tuple, str, deque, BaseException, property)
_MOVING = {"builtins", "itertools", "collections", "collections.abc", "heapq", "bisect", "copy", "operator", "types"}
_MOVING |= {"dataclasses", "typing", "typing_extensions", "inspect", "abc", "enum", "weakref", "_functools"}
_MOVING |= {f"_{name}" for name in ("collections", "collections_abc", "heapq", "bisect", "operator", "abc")}
"""The modules of the standard library that only move, compare and describe values, but for what has a rule."""
_LOOKING_AT_MEMORY = (bytes, bytearray, memoryview)
_CALLING: dict[Any, int] = {
    **dict.fromkeys((map, filter, functools.reduce, functools.cmp_to_key, defaultdict, property, operator.call), 0),
    **dict.fromkeys((itertools.starmap, itertools.takewhile, itertools.dropwhile, itertools.filterfalse), 0),
    **dict.fromkeys((itertools.accumulate, itertools.groupby), 1),
}
"""Those of their functions that call an argument, and its position. Others may call a `key`."""
_BY_FUNCTION = {getattr(operator, name): hook for name, hook in HOOKED.items()}
_PURE = {"builtins", "math", "numpy", "scipy", "pandas", "fractions", "random", "re", "datetime", "_io", "io", "csv"}
_PURE |= {"_csv", "pathlib", "posixpath", "ntpath", "textwrap", "string", "numbers", "keyword"}
"""The packages whose functions may run a second time, when a module's statements do."""
_WRITERS = {"write_text", "write_bytes", "unlink", "mkdir", "rmdir", "touch"}
_PLOTTING = ("matplotlib", "seaborn")


class Callees:
    def __init__(self, copier: Copies) -> None:
        self._copier = copier
        self._entered: set[int] = set()
        self._known: dict[int, tuple[Any, Any]] = {}

    def callee(self, function: Any) -> Any:
        """Return what to call in place of a function."""
        kind = type(function)
        if kind is FunctionType and HOOKS in function.__globals__:
            return function
        if (known := self._known.get(id(function))) is not None:
            return known[1]
        if kind is MethodType and type(function.__func__) is FunctionType and HOOKS in function.__func__.__globals__:
            if id(function.__code__) not in self._entered and BLAMED in function.__func__.__globals__:
                self._entered.add(id(function.__code__))
                self._copier.findings.called |= names_in(function.__code__)
            return function
        if isinstance(function, Unknown):
            return function
        if kind is partial:
            return partial(self.callee(function.func), *function.args, **function.keywords)
        is_routine = isinstance(function, ROUTINES) or "cython" in kind.__name__
        owner = getattr(function, "__self__", None) if is_routine else None
        if owner is not None and not isinstance(owner, ModuleType):
            return self._method(function, owner)
        resolved = self._resolve(function)
        passing = kind is FunctionType and resolved is function and function.__closure__
        if not passing and not _is_foreign(resolved) and (is_routine or isinstance(function, type)):
            self._known[id(function)] = function, resolved
        return resolved

    def _method(self, method: Any, owner: Any) -> Any:
        name = name_of(method)
        if isinstance(owner, GENERATORS):
            return partial(draw, method)
        if isinstance(owner, logging.Logger):
            return partial(silent, method)
        if type(method) is MethodType:
            followed = self.callee(method.__func__)
            if _is_foreign(followed) or type(owner).__module__.startswith("pandas"):
                return self._foreign(method)
            return method if followed is method.__func__ else partial(followed, owner)
        if name == "__call__":
            return self.callee(owner)
        if isinstance(owner, np.ufunc):
            return partial(call_ufunc, owner, name)
        if isinstance(owner, np.ndarray | np.generic):
            return self._array_method(method, owner, name)
        if name == "fromhex":
            return partial(read, method)
        moves = type(owner).__module__ in _MOVING and not isinstance(owner, (int, *_LOOKING_AT_MEMORY))
        if moves or isinstance(owner, _CONTAINERS) or getattr(method, "__objclass__", None) is object:
            return partial(self._with_callbacks, method) if name == "sort" else method
        return method if name in ("__init_subclass__", "__reduce_ex__", "__subclasses__") else self._foreign(method)

    def _array_method(self, method: Any, owner: Any, name: str) -> Any:
        unbound = vars(np.ndarray).get(name)
        if (rule := rule_for(unbound)) is not None:
            if isinstance(owner, np.ndarray):
                return partial(rule, unbound, owner)
            return partial(as_scalar, partial(rule, unbound, np.asarray(owner)))
        if (hook := HOOKED.get(name.strip("_").removeprefix("r"))) is not None:
            return (lambda other: hook(other, owner)) if name.startswith("__r") else partial(hook, owner)
        return method if type(method) is MethodWrapperType and name != "__float__" else self._foreign(method)

    def _resolve(self, function: Any) -> Any:
        kind = type(function)
        if (rule := rule_for(function)) is not None:
            return partial(rule, function)
        if kind is np.ufunc:
            return partial(call_ufunc, function, "__call__")
        if kind is BuiltinFunctionType and function in _BY_FUNCTION:
            return _BY_FUNCTION[function]
        if kind is BuiltinFunctionType and function.__module__ == "math" and (operation := operation_of(function)):
            return lambda *arguments: apply(operation, function, *map(_number, arguments))
        if kind is _DISPATCHER:
            inner = function._implementation
            return self.callee(inner) if type(inner) is FunctionType else self._foreign(function)
        if (owner := getattr(function, "__objclass__", None)) is not None:  # a compiled method, taken from its class
            return function if owner in (object, type) or issubclass(owner, _CONTAINERS) else self._unbound(function)
        module, filename = home_of(function)
        if module.startswith(str(__package__)) or (
            kind is FunctionType and self._copier.original(function) is not function
        ):
            return function  # a stand-in that a rule made, or a copy
        if isinstance(function, type) and issubclass(function, BaseException):
            return function
        if kind is FunctionType and self._is_generated(function):
            return self._copier.rewritten(function) if function.__defaults__ else function
        if treatment(module, filename):
            return self.copy_of(function)
        return self._unfollowed(function, module if kind is FunctionType else module_of(function))

    def _is_generated(self, function: FunctionType) -> bool:
        code = function.__code__
        has_no_file = code.co_filename.startswith("<") and not code.co_filename.startswith("<frozen")
        return has_no_file and only_moves(code) and not self._copier.source(code.co_filename, function.__globals__)

    def _unbound(self, function: Any) -> Any:
        def call(owner: Any, /, *arguments: Any, **options: Any) -> Any:
            return self.callee(self._copier.hooks.attribute(owner, name_of(function)))(*arguments, **options)

        return call

    def copy_of(self, function: Any) -> Any:
        """Return what to call in place of a function or a class whose source is followed."""
        if isinstance(function, FunctionType):
            if treatment(*home_of(function)) == "library":
                note_approximations(function, self._copier.findings)
            return self._copier.rewritten(function)
        if not isinstance(function, type):
            call = type(function).__call__
            return self.callee(MethodType(call, function)) if type(call) is FunctionType else self._foreign(function)
        copied = self._copier.adopt(function)
        is_users = treatment(*home_of(function)) == "user"
        return copied if is_users or self._copier.owns(copied) else self._foreign(function)

    def _unfollowed(self, function: Any, module: str) -> Any:
        if module in _MOVING and not any(function is other for other in (input, *_LOOKING_AT_MEMORY)):
            is_plain = isinstance(function, type | BuiltinFunctionType | FunctionType)
            calls = is_plain and (function in _CALLING or function is sorted or module.endswith(("heapq", "bisect")))
            return partial(self._with_callbacks, function) if calls else function
        if module.startswith("pandas") and type(function) is FunctionType and "." in function.__qualname__:
            method, plain = self._unbound(function), self._foreign(function)
            return lambda owner, /, *rest, **options: (method if type(owner) is Table else plain)(
                owner, *rest, **options
            )
        return self._foreign(function)

    def _foreign(self, function: Any) -> Any:
        name, package = name_of(function), module_of(function).partition(".")[0]
        if package in _PLOTTING and name in ("savefig", "show"):
            return partial(silent, function)
        if package in _PLOTTING and not self._copier.replaying:
            return partial(_plot, function)
        if name in _WRITERS or (package == "pathlib" and name in ("rename", "replace")):
            return partial(writes, function)
        if package == "logging" and name.islower() and not name.startswith("get"):
            return partial(silent, function)
        if self._copier.replaying and (package not in _PURE or function is input):
            escape(DRAWS if package in _PLOTTING else f"calls `{name}`, which may have side effects", stop=Declined)
        return partial(call_foreign, function)

    def _with_callbacks(self, function: Any, /, *arguments: Any, **options: Any) -> Any:
        """Call a function that only moves values, and have it call what stands for the functions that it is given."""
        position = None if name_of(function) == "sort" else _CALLING.get(function)
        followed = [self.callee(a) if i == position and callable(a) else a for i, a in enumerate(arguments)]
        options |= {key: self.callee(options[key]) for key in ("key", "func") if callable(options.get(key))}
        return function(*followed, **options)


def _plot(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Leave out a call that draws. Figures are made, since code may unpack their axes."""
    makes_figure = name_of(function) in ("subplots", "figure", "add_subplot", "subplot", "twinx", "gca", "gcf", "close")
    return function(*floats_of(arguments), **floats_of(options)) if makes_figure else plots()


def _is_foreign(resolved: Any) -> bool:
    return type(resolved) is partial and resolved.func in (call_foreign, _plot)


def _number(value: Any) -> Traced:
    """Return an argument of one of `math`'s functions, which also take an array of one element."""
    return lift(as_array(value).ravel()[0] if isinstance(value, np.ndarray) and value.size == 1 else value)


def as_scalar(method: Any, /, *arguments: Any, **options: Any) -> Any:
    """Call a method of one of numpy's scalars, as that of an array without axes."""
    result = method(*arguments, **options)
    return result[()] if isinstance(result, np.ndarray) and not result.ndim else result
