"""Copies of the user's modules, made name by name as the run asks for them.

A global is not copied but *replayed*: the top-level statements that define it run again, traced. So a constant has
its true value, and a cache starts empty. The replay counts only if its floats are the ones that the module holds.
"""

import builtins
from collections import deque
from functools import partial
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .arrays import floats_of, holds, is_floats
from .copies import Copies
from .numbers import Traced, same_bits
from .rewriting import Source, source_of
from .trace import CURRENT, HOOKS, Declined, Event, Stop, escape

_DEPTH = 12  # to which a replay is compared with the original


def fields_of(value: Any) -> dict[str, Any]:
    slots = [slot for kind in type(value).__mro__ for slot in getattr(kind, "__slots__", ()) if slot[:2] != "__"]
    return {slot: getattr(value, slot) for slot in slots if hasattr(value, slot)} | dict(getattr(value, "__dict__", {}))


class Module:
    """Stands for one of the user's modules."""

    def __init__(self, name: str, module_copy: "ModuleCopy") -> None:
        vars(self).update(__name__=name, _copy_of=module_copy)

    def __getattr__(self, name: str) -> Any:
        if name not in self._copy_of.names and name not in self._copy_of.live:
            raise AttributeError(name)
        return self._copy_of.names[name] if name in self._copy_of.names else self._copy_of[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._copy_of.names[name] = value


class ModuleCopy(dict[str, Any]):
    """Serves as the builtins of a copied module, where Python looks for each global that is still missing."""

    def __init__(self, copier: Copies, live: dict[str, Any]) -> None:
        super().__init__(__import__=self._import, __build_class__=builtins.__build_class__)
        self.live, self._copier = live, copier
        self.names: dict[str, Any] = {key: live[key] for key in ("__name__", "__package__", "__file__") if key in live}
        self.names |= {"__builtins__": self, HOOKS: copier.hooks}
        self._source = copier.source(live["__file__"], live) if live.get("__file__") else None
        self._done: set[int] = set()
        self._spoilt: dict[str, Event] = {}
        self._tainted: set[str] = set()
        """The globals that rest on floats which were not followed, even if they are flags, counts or text."""
        self._unchecked: set[str] = set()
        self._depth = 0

    def _import(self, name: str, _: Any = None, __: Any = None, wanted: Any = (), level: int = 0) -> Any:
        module = builtins.__import__(name, self.live, None, wanted, level)
        if not wanted:
            return self._copier.adopt(module)
        return SimpleNamespace(**{key: self._copier.hooks.attribute(module, key) for key in wanted})

    def __missing__(self, name: str) -> Any:
        value = self._load(name) if name in self.live else vars(builtins)[name]
        self.names[name] = value
        return value

    def _load(self, name: str) -> Any:
        value, copier = self.live[name], self._copier
        if self._source is None:  # a notebook, whose globals are inputs
            return copier.adopt(value, name)
        if isinstance(value, ModuleType | np.ufunc):
            return copier.adopt(value)
        self.replayed(name)
        if name in self.names:
            return self.names[name]
        if name not in self._source.definitions:
            for statement in reversed(self._source.starred):
                module = builtins.__import__(statement.module or "", self.live, None, ["*"], statement.level)
                if getattr(module, name, None) is value:
                    return copier.hooks.attribute(module, name)
        if holds(value, is_floats) or (name in self._tainted and not isinstance(value, FunctionType)):
            site, text = self._spoilt.get(name) or (None, f"reads `{name}`, which no top-level statement defines")
            escape(text, site)
        return copier.adopt(value)

    def replayed(self, name: str) -> Any:
        """Run the statements that define a global, and return its value, or None if that failed."""
        if self._source is None:
            return None
        self._depth += 1
        try:
            for position in self._source.definitions.get(name, ()):
                if position not in self._done:
                    self._done.add(position)
                    self._run(self._source, position)
        finally:
            self._depth -= 1
        if self._depth == 0:
            self._check(self._source)
        if name in self._spoilt:
            self.names.pop(name, None)
        return self.names.get(name)

    def _run(self, source: Source, position: int) -> None:
        trace, (line, code) = CURRENT.get(), source.statements[position]
        touched = [name for name, positions in source.definitions.items() if position in positions]
        for name in touched:  # what it changes must first be what the earlier statements made it
            for earlier in source.definitions[name]:
                if earlier < position and earlier not in self._done:
                    self._done.add(earlier)
                    self._run(source, earlier)
        before, failure = trace.escape, None
        self._copier.replaying += 1
        try:
            FunctionType(code, self.names)()
        except Stop as stop:
            if trace.escape is None:
                raise
            self._tainted.update(() if isinstance(stop, Declined) else touched)
        except Exception as error:
            failure = Event((source.filename, line), f"raises {type(error).__name__} when it is traced")
        finally:
            self._copier.replaying -= 1
        failure, trace.escape = failure if trace.escape is before else trace.escape, before
        self._unchecked.update(touched)
        if failure:
            self._spoilt.update(dict.fromkeys(touched, failure))

    def _check(self, source: Source) -> None:
        verified = self._copier.findings.verified
        while self._unchecked:
            name = self._unchecked.pop()
            positions, key = source.definitions[name], (id(self.live), name)
            if not self._done.issuperset(positions):  # bound in passing, and defined further elsewhere
                self._depth += 1
                self.replayed(name)
                self._depth -= 1
            if name not in self._spoilt and key not in verified and name in self.names and name in self.live:
                if _matches(self.names[name], self.live[name], name in self._copier.state, self._copier.state):
                    verified.add(key)
                else:
                    site = source.filename, source.statements[positions[-1]][0]
                    self._spoilt[name] = Event(site, f"defines `{name}`, which has been changed since")
            if name in self._spoilt:
                self.names.pop(name, None)


def _matches(replay: Any, live: Any, grows: bool, state: set[str], depth: int = _DEPTH) -> bool:
    """Whether a replay has the original's floats. One that `grows` is a cache, and the original may hold more."""

    def alike(ours: dict[Any, Any], theirs: dict[Any, Any], partly: bool) -> bool:
        return (partly or len(ours) == len(theirs)) and all(
            key in theirs and _matches(item, theirs[key], grows or key in state, state, depth - 1)
            for key, item in ours.items()
        )

    if depth == 0 or replay is live or (replay is None and grows):
        return True
    if isinstance(replay, Traced):
        return is_floats(live) and np.ndim(live) == 0 and same_bits(replay.rounded, live)
    if isinstance(replay, np.ndarray):
        return isinstance(live, np.ndarray) and np.array_equal(floats_of(replay), live, equal_nan=is_floats(live))
    if isinstance(replay, FunctionType) and HOOKS in replay.__globals__:
        if not isinstance(live, FunctionType) or replay.__code__.co_firstlineno != live.__code__.co_firstlineno:
            return False
        source = source_of(replay.__code__.co_filename, live.__globals__)
        return bool(source and source.rewritten_code(live.__code__)) and alike(_held(replay), _held(live), False)
    if hasattr(replay, "cache_clear"):
        return _matches(replay.__wrapped__, getattr(live, "__wrapped__", None), grows, state, depth - 1)
    if isinstance(replay, FunctionType | partial | Module):  # a stand-in that a rule made
        return callable(live) or isinstance(live, ModuleType)
    if type(replay).__name__ != type(live).__name__:
        return False
    if isinstance(replay, list | tuple | deque):
        return alike(dict(enumerate(replay)), dict(enumerate(live)), grows)
    if isinstance(replay, dict):
        return alike({floats_of(key): item for key, item in replay.items()}, live, grows)
    if isinstance(replay, type):
        ours = {key: item for key, item in vars(replay).items() if key[:2] != "__" and key[:5] != "_abc_"}
        return alike(ours, dict(vars(live)), True)
    return bool(replay == live) if isinstance(replay, int | str) else alike(fields_of(replay), fields_of(live), True)


def _held(function: FunctionType) -> dict[str, Any]:
    """Return what a function carries with it: its closure and its defaults."""
    code, defaults = function.__code__, function.__defaults__ or ()
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    held = {name: cell.cell_contents for name, cell in cells if name != "__class__" and cell != CellType()}
    return held | dict(zip(code.co_varnames[code.co_argcount - len(defaults) :], defaults, strict=False))
