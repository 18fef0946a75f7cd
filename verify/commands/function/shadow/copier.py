"""One run's copies of the user's functions, objects and data. The originals are never touched."""

import copy
import os
import sys
import sysconfig
from collections import deque
from functools import cache, partial
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .arrays import Array, holds, is_floats
from .copies import Findings
from .hooks import Hooks, module_of
from .modules import Module, ModuleCopy, fields_of
from .numbers import Traced, Unknown
from .rewriting import Source, source_of
from .rules import data
from .trace import CURRENT, HOOKS, escape

_INSTALLED = tuple(os.path.realpath(sysconfig.get_path(name)) + os.sep for name in ("stdlib", "purelib", "platlib"))
_OWN = __name__.partition(".")[0]


@cache
def is_installed(filename: str) -> bool:
    path = os.path.realpath(filename)
    return path.startswith(_INSTALLED) or "site-packages" in path or "dist-packages" in path or "<frozen" in filename


class Copier:
    """All the copies that one run uses."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.hooks = Hooks(self)
        self.replaying = 0
        self.state: set[str] = set()
        self._modules: dict[int, ModuleCopy] = {}
        self._adopted: dict[int, tuple[Any, Any]] = {}

    def is_users(self, value: Any) -> bool:
        if isinstance(value, FunctionType):
            name, filename = value.__globals__.get("__name__"), value.__code__.co_filename
        else:
            name = value.__name__ if isinstance(value, ModuleType) else module_of(value)
            module = value if isinstance(value, ModuleType) else sys.modules.get(name)
            filename = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
            if name != "__main__" and not (filename.endswith(".py") or os.path.isdir(filename)):
                return False
        package = str(name).partition(".")[0]
        own = package == _OWN and not filename.startswith("<")  # which a doctest of ours is not
        return not own and (package == self.findings.package or not is_installed(filename))

    def source(self, filename: str, namespace: dict[str, Any]) -> Source | None:
        source = source_of(filename, namespace)
        if source is not None:
            self.findings.files.add(filename)
            self.state |= source.state
            CURRENT.get().messages |= source.messages
        return source

    def module_copy(self, live: dict[str, Any]) -> ModuleCopy:
        if id(live) not in self._modules:
            self._modules[id(live)] = ModuleCopy(self, live)
        return self._modules[id(live)]

    def adopt(self, value: Any, name: str | None = None) -> Any:
        """Return this run's copy of a live object.

        With a `name` the floats in it are inputs, unless some function keeps results under that name. The name of an
        argument is empty. Without one they end the run if they are used.
        """
        if name in self.state:
            name = None
        if is_floats(value):
            if name:
                self.findings.assumed.add(name)
            return Unknown() if name is None else data(value)
        if value is None or isinstance(value, int | str | Traced | Array):
            return value
        if id(value) not in self._adopted:
            self._adopted[id(value)] = value, value  # a cycle leads back to the original
            self._adopted[id(value)] = value, self._copy(value, name)
        return self._adopted[id(value)][1]

    def adopt_module(self, module: ModuleType) -> Any:
        return Module(module.__name__, self.module_copy(vars(module)))

    def _copy(self, value: Any, name: str | None) -> Any:
        if type(value) in (list, tuple, set, frozenset):
            return type(value)(self.adopt(item, name) for item in value)
        if isinstance(value, tuple) and hasattr(value, "_make"):
            return value._make(self.adopt(item, name) for item in value)
        if isinstance(value, dict):
            copied = copy.copy(value)
            copied.clear()
            for key, item in value.items():
                if name is not None or not holds(key, is_floats):  # or else it is a cache, and may be filled again
                    copied[self.adopt(key, name)] = self.adopt(item, name)
            return copied
        if isinstance(value, np.ndarray | deque):
            return value.copy()
        if isinstance(value, MethodType):
            return MethodType(self.adopt(value.__func__, name), self.adopt(value.__self__, name))
        if isinstance(value, partial):
            return partial(*self.adopt((value.func, *value.args), name), **self.adopt(value.keywords, name))
        if isinstance(value, np.vectorize):
            return self.hooks.callee(np.vectorize)(self.adopt(value.pyfunc, name), value.otypes)
        if not self.is_users(value) and type(value) is not SimpleNamespace:
            return value
        if isinstance(value, ModuleType):
            return self.adopt_module(value)
        if isinstance(value, FunctionType) and HOOKS in value.__globals__:
            return value
        if (defined := self._defined(value)) is not None:
            return defined
        if isinstance(value, FunctionType):
            return self._copy_function(value, name)
        if hasattr(value, "cache_clear"):
            return self.hooks.callee(cache)(self.adopt(value.__wrapped__, name))
        return value if isinstance(value, type) else self._instance(value, name)

    def _defined(self, value: Any) -> Any:
        """Return the replay of a function or class, if it is a global of its module."""
        module = sys.modules.get(module_of(value))
        live = value.__globals__ if isinstance(value, FunctionType) else vars(module) if module else {}
        names = [name for name, found in live.items() if found is value] if callable(value) else []
        return self.module_copy(live).replayed(names[0]) if names else None

    def _copy_function(self, function: FunctionType, name: str | None) -> FunctionType:
        code, live = function.__code__, function.__globals__
        source = self.source(code.co_filename, live)
        rewritten = source.rewritten_code(code) if source else None
        if rewritten is None:
            site = code.co_filename, code.co_firstlineno
            escape(f"the source of `{code.co_name}` cannot be found, or has changed since it was imported", site)

        def inner(value: Any, variable: str) -> Any:
            return self.adopt(value, None if name is None else variable)

        originals = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        fresh = {variable: cell for variable, cell in originals.items() if id(cell) not in self._adopted}
        self._adopted.update({id(cell): (cell, CellType()) for cell in fresh.values()})
        cells = tuple(self._adopted[id(originals[variable])][1] for variable in rewritten.co_freevars)
        duplicate = FunctionType(rewritten, self.module_copy(live).names, function.__name__, None, cells)
        self._adopted[id(function)] = function, duplicate
        for variable, cell in fresh.items():
            if cell != CellType():
                self._adopted[id(cell)][1].cell_contents = inner(cell.cell_contents, variable)
        defaults = function.__defaults__ or ()
        duplicate.__defaults__ = tuple(map(inner, defaults, code.co_varnames[code.co_argcount - len(defaults) :]))
        duplicate.__kwdefaults__ = {key: inner(value, key) for key, value in (function.__kwdefaults__ or {}).items()}
        vars(duplicate).update({key: inner(value, key) for key, value in vars(function).items()})
        return duplicate

    def _instance(self, value: Any, name: str | None) -> Any:
        for kind in type(value).__mro__:  # their sources say which attributes hold results
            for method in vars(kind).values():
                if isinstance(method, FunctionType) and self.is_users(method):
                    self.source(method.__code__.co_filename, method.__globals__)
        try:
            instance = SimpleNamespace() if type(value) is SimpleNamespace else object.__new__(self.adopt(type(value)))
        except TypeError:
            return value
        self._adopted[id(value)] = value, instance
        for key, item in fields_of(value).items():
            cached = hasattr(getattr(type(value), key, None), "func")
            if not cached:
                object.__setattr__(instance, key, self.adopt(item, None if name is None else key))
        return instance
