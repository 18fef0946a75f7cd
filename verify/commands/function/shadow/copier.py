"""One run's copies of functions, objects and data. The originals are never touched."""

import builtins
import copy
import math
import sys
from collections import deque
from collections.abc import Collection
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .arrays import Array, floats_of, is_floats, is_rounded
from .classes import can_be_copied, copy_of_class
from .copies import Findings
from .hooks import Hooks
from .instances import copy_of_container, copy_of_instance
from .libraries import home_of, is_installed, module_of, only_moves, treatment
from .modules import Module, ModuleCopy, is_filled
from .numbers import Traced, Unknown, same_bits
from .rewriting import Source, source_of
from .rules import numba, rule_for
from .rules.draws import GENERATORS
from .rules.numpy.helpers import Vectorized
from .rules.python import ORIGINAL, memoized
from .state import is_kept, names_in
from .tables import CONTAINERS, adopted, has_floats
from .trace import CURRENT, HOOKS, escape, name_of

__all__ = ["Copier", "is_installed"]

_LITERAL_DIGITS = 10  # a library's constant that is no longer than this was typed, and needs no note


class Copier:
    """All the copies that one run uses."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.hooks: Any = Hooks(self)
        self.replaying = 0
        self._modules: dict[int, ModuleCopy] = {}
        self._adopted: dict[int, tuple[Any, Any]] = {}
        self._originals: dict[int, Any] = {}
        self._functions: dict[int, tuple[FunctionType, Any]] = {}
        self._classes: set[type] = set()
        self._inputs: set[str] = set()
        self._in_library = False
        """Whether what is being adopted was made by a library, so that the user's code cannot have changed it."""
        self._of_library = False
        """Whether it is at least held by one of a library's objects or functions."""

    def source(self, filename: str, namespace: dict[str, Any]) -> Source | None:
        sources = CURRENT.get().sources
        if filename not in sources and (source := source_of(filename, namespace)) is not None:
            sources[filename] = source
            if not source.installed:
                self.findings.sources[filename] = source
            if not source.installed or str(namespace.get("__name__")).partition(".")[0] == self.findings.package:
                self.findings.files.add(filename)
        return sources.get(filename)

    def is_state(self, name: str, *homes: Any) -> bool:
        """Whether the user's code, or that of some modules, may keep results under a name."""
        own = [self.source(home["__file__"], home) for home in homes if home.get("__file__")]
        sources = {*filter(None, own), *([] if self._in_library else self.findings.sources.values())}
        return is_kept(name, (source.keepers for source in sources), self.findings.called)

    def took_results(self) -> bool:
        """Whether code that was met later shows that what was taken for an input is none."""
        return any(map(self.is_state, self._inputs))

    def release(self) -> None:
        """Let go of the run's numbers, which would otherwise wait for a collection of cycles."""
        self._adopted.clear()
        self.hooks.ledger = None

    def module_copy(self, live: dict[str, Any]) -> ModuleCopy:
        if id(live) not in self._modules:
            self._modules[id(live)] = ModuleCopy(self, live)
        return self._modules[id(live)]

    def global_of(self, module: Any, name: str) -> Any:
        return getattr(Module(module.__name__, self.module_copy(vars(module))), name)

    def original(self, value: Any) -> Any:
        return self._originals.get(id(value), value)

    def adopt(self, value: Any, name: str | None = None) -> Any:
        """Return this run's copy of a live object.

        With a `name` the floats in it are inputs. The name of an argument is empty. Without one they end the run if
        they are used.
        """
        if value is None or isinstance(value, int | str | Traced | Array) or id(value) in self._originals:
            return value
        if is_floats(value) and not isinstance(value, np.ndarray):
            return self._numbers(value, name)
        if id(value) not in self._adopted:
            self._adopted[id(value)] = value, value  # a cycle leads back to the original
            self._remember(value, self._copy(value, name))
        return self._adopted[id(value)][1]

    def _remember(self, value: Any, copied: Any) -> None:
        self._adopted[id(value)] = value, copied
        if copied is not value:
            self._originals[id(copied)] = value

    def _numbers(self, value: Any, name: str | None) -> Any:
        if name is None and not (np.ndim(value) == 0 and not np.isfinite(value)):
            return Unknown()
        typed = isinstance(value, float) and self._of_library and float(f"{value:.{_LITERAL_DIGITS}g}") == value
        if name and not typed and not (isinstance(value, float) and not math.isfinite(value)):
            self.findings.assumed.add(name.removeprefix("."))
            self._inputs.update(() if self._in_library else [name])
        return adopted(value)

    def named(self, value: Any, name: str, *homes: Any) -> Any:
        """Adopt what is kept under a name. Its floats are inputs, unless a function may keep results there."""
        plain = value is None or isinstance(value, int | str | type | FunctionType | ModuleType | np.ufunc)
        if self._in_library and not plain and name[0] != "." and not isinstance(value, Collection | float):
            # Each attribute of an object is looked into, so only another object in its place is left to fear.
            sources = filter(None, (self.source(home["__file__"], home) for home in homes if home.get("__file__")))
            plain = not any(source.keepers.rebinds(name) for source in sources) and not is_floats(value)
        outer, self._of_library = self._of_library, any(is_installed(home.get("__file__") or "") for home in homes)
        try:
            return self.adopt(value, None if not plain and self.is_state(name, *homes) else name)
        finally:
            self._of_library = outer

    def constant(self, value: Any, name: str, *homes: Any) -> Any:
        """Adopt something that a library made when it was imported."""
        outer, self._in_library = self._in_library, True
        try:
            return self.named(value, name, *homes)
        finally:
            self._in_library = outer

    def _recomputed(self, value: Any, owner: Any, name: str, live: dict[str, Any]) -> Any:
        """Return a default or a constant of a class with its true value, if its expression still gives its float."""
        source = self.source(live["__file__"], live) if isinstance(value, float) and live.get("__file__") else None
        is_class = isinstance(owner, type)
        code = source.constant(owner.__qualname__ if is_class else owner.__code__.co_qualname, name) if source else None
        if code is None or (is_class and vars(owner).keys() & code.co_names):
            return None
        try:
            found = FunctionType(code, self.module_copy(live).names)()
        except NameError:
            return None
        return found if type(found) is Traced and same_bits(floats_of(found), value) else None

    def member(self, kind: type, name: str, value: Any) -> Any:
        """Return the copy of an attribute of a class."""
        if isinstance(value, FunctionType):
            followed = self.hooks.callee(value)
            return followed if isinstance(followed, FunctionType) else lambda *a, **k: followed(*a, **k)
        if type(value) in (staticmethod, classmethod):
            return type(value)(self.member(kind, name, value.__func__))
        if type(value) is property:
            return property(*(f and self.member(kind, name, f) for f in (value.fget, value.fset, value.fdel)))
        live = getattr(sys.modules.get(kind.__module__), "__dict__", {})
        if (found := self._recomputed(value, kind, name, live)) is not None:
            return found
        return (self.constant if treatment(*home_of(kind)) == "library" else self.named)(value, f".{name}", live)

    def adopt_module(self, module: ModuleType) -> Any:
        return Module(module.__name__, self.module_copy(vars(module)))

    def _copy(self, value: Any, name: str | None) -> Any:
        if isinstance(value, (np.ndarray, *CONTAINERS)):
            return self._array(value, name)
        if type(value) in (list, tuple, set, frozenset):
            return type(value)(self.adopt(item, name) for item in value)
        if type(value) is deque:
            return deque((self.adopt(item, name) for item in value), value.maxlen)
        if isinstance(value, MethodType):
            if not self._in_library:
                is_root = name == "" and hasattr(value, "__code__")
                self.findings.called |= names_in(value.__code__) if is_root else {name_of(value)}
            if isinstance(value.__self__, GENERATORS):
                return value
            return MethodType(self.adopt(value.__func__, name), self.adopt(value.__self__, name))
        if type(value) is partial:
            return partial(*self.adopt((value.func, *value.args), name), **self.adopt(value.keywords, name))
        if isinstance(value, np.vectorize) and value.signature is None:
            return Vectorized(self.adopt(value.pyfunc, name), value.otypes, excluded=value.excluded)
        if isinstance(value, GENERATORS):
            return value if value is vars(np.random.mtrand)["_rand"] or name is None else copy.deepcopy(value)
        if (python := numba.source_of(value)) is not None:
            return numba.compiled(value, self._copy_function(python, name))
        if rule_for(value) is not None:
            return value
        if hasattr(type(value), "cache_clear") and hasattr(value, "__wrapped__"):
            defined = self._defined(value) if treatment(*home_of(value.__wrapped__)) == "user" else None
            return defined or memoized(self.adopt(value.__wrapped__, name))
        kind, remember = treatment(*home_of(value)), partial(self._remember, value)
        if kind is None:
            return copy_of_container(self, value, name, remember)
        if isinstance(value, ModuleType):
            return self.adopt_module(value) if kind == "user" else value
        if isinstance(value, FunctionType) and ((kind == "library" and name != "") or HOOKS in value.__globals__):
            return value
        if isinstance(value, FunctionType):
            self.findings.called |= names_in(value.__code__)
        if kind == "user" and (defined := self._defined(value)) is not None:
            return defined
        if isinstance(value, FunctionType):
            return self._copy_function(value, name) if kind == "user" or value.__closure__ else value
        if not isinstance(value, type):
            return copy_of_instance(self, value, name, remember)
        if self.owns(value) or not can_be_copied(value):
            return value
        return copy_of_class(self, value, remember)

    def build_class(self, *arguments: Any, **options: Any) -> Any:
        made = builtins.__build_class__(*arguments, **options)
        self._classes.add(made)
        return made

    def owns(self, kind: type) -> bool:
        """Whether a class was made in this run."""
        if any(base in self._classes or ORIGINAL in vars(base) for base in kind.__mro__):
            return True
        return any(isinstance(item, FunctionType) and HOOKS in item.__globals__ for item in vars(kind).values())

    def _array(self, value: Any, name: str | None) -> Any:
        if isinstance(value, np.ndarray) and value.dtype == object and type(value) is np.ndarray:
            return np.fromiter((self.adopt(item, name) for item in value.flat), object, value.size).reshape(value.shape)
        if isinstance(value, np.ndarray) and type(value) not in (np.ndarray, np.memmap):
            return Unknown(f"uses a `{type(value).__name__}`, a kind of array that is not followed")
        if isinstance(value, np.ndarray):
            return self._numbers(value, name) if is_rounded(value) else value.copy("K")
        return self._numbers(value, name) if has_floats(value) else adopted(value)

    def _defined(self, value: Any) -> Any:
        """Return the replay of a function or class, if it is a global of its module."""
        module = sys.modules.get(module_of(value))
        live = value.__globals__ if isinstance(value, FunctionType) else vars(module) if module else {}
        names = [name for name, found in live.items() if found is value] if callable(value) else []
        return self.module_copy(live).replayed(names[0]) if names else None

    def rewritten(self, function: FunctionType) -> Any:
        """Return the copy of a function whose code is followed."""
        if treatment(*home_of(function)) == "user":
            return self.adopt(function)
        if id(function) not in self._functions:
            outer, self._in_library = self._in_library, True
            try:
                self._functions[id(function)] = function, self._copy_function(function, "")
            finally:
                self._in_library = outer
        return self._functions[id(function)][1]

    def _copy_function(self, function: FunctionType, name: str | None) -> Any:
        code, live = function.__code__, function.__globals__
        source = self.source(code.co_filename, live)
        rewritten = source.rewritten_code(code) if source else None
        if rewritten is None and not (source is None and only_moves(code)):
            text = f"the source of `{code.co_name}` cannot be found, or has changed since it was imported"
            site = (code.co_filename, code.co_firstlineno) if treatment(*home_of(function)) == "user" else None
            return lambda *_, **__: escape(text, site)

        def inner(value: Any, variable: str) -> Any:
            return self.adopt(value) if name is None else self.named(value, variable, live)

        def default(value: Any, variable: str) -> Any:
            found = self._recomputed(value, function, variable, live)
            return inner(value, variable) if found is None else found

        originals = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        fresh = {variable: cell for variable, cell in originals.items() if id(cell) not in self._adopted}
        self._adopted.update({id(cell): (cell, CellType()) for cell in fresh.values()})
        cells = tuple(self._adopted[id(originals[variable])][1] for variable in (rewritten or code).co_freevars)
        names = self.module_copy(live).names if rewritten else live
        duplicate = FunctionType(rewritten or code, names, function.__name__, None, cells)
        if not self._in_library:
            self._remember(function, duplicate)
        self._originals[id(duplicate)] = function
        for variable, cell in fresh.items():
            if is_filled(cell):
                self._adopted[id(cell)][1].cell_contents = inner(cell.cell_contents, variable)
        defaults = function.__defaults__ or ()
        duplicate.__defaults__ = tuple(map(default, defaults, code.co_varnames[code.co_argcount - len(defaults) :]))
        duplicate.__kwdefaults__ = {key: default(value, key) for key, value in (function.__kwdefaults__ or {}).items()}
        for key in ("__qualname__", "__doc__", "__module__"):
            setattr(duplicate, key, getattr(function, key))
        vars(duplicate).update({key: inner(value, key) for key, value in vars(function).items()})
        return duplicate
