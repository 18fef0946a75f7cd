"""Copies of the user's modules, made name by name as the run asks for them.

A global is not copied but *replayed*: the top-level statements that define it run again, traced. So a constant has
its true value, and a cache starts empty. The replay counts only if its floats are the ones that the module holds.
"""

import builtins
import math
import os
import traceback
from collections import deque
from functools import cached_property, partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from flint import arb

from .arrays import floats_of, holds, is_floats
from .complexes import Complex
from .copies import Copies
from .definitions import Definitions
from .elsewhere import Change, changes_from_elsewhere
from .libraries import home_of, treatment
from .numbers import Traced, given, same_bits
from .rewriting import Source, source_of
from .rules import numba
from .tables import CONTAINERS, Table, same_floats
from .trace import BLAMED, CURRENT, DRAWS, HOOKS, Declined, Event, Stop, escape

_DEPTH = 12  # to which a replay is compared with the original
_FIXED = int | float | str | ModuleType | None
_CONSTANTS = [
    *((module.pi, arb.pi) for module in (math, np)),
    *((module.e, arb.const_e) for module in (math, np)),
    (math.tau, lambda: 2 * arb.pi()),
    (np.euler_gamma, arb.const_euler),
]
_NAN = given(math.nan)


def true_constant(value: Any) -> Traced | None:
    """Return a constant of `math` or numpy, under whatever name it has been imported."""
    if type(value) is not float:
        return None
    if not math.isfinite(value):
        return given(value) if value == value else _NAN
    return next((Traced(value, true()) for constant, true in _CONSTANTS if value is constant), None)


def fields_of(value: Any) -> dict[str, Any]:
    listed = [vars(kind).get("__slots__", ()) for kind in type(value).__mro__]
    slots = [slot for names in listed for slot in ([names] if isinstance(names, str) else names) if slot[:2] != "__"]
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
        super().__init__(__import__=self._import, __build_class__=copier.build_class)
        self.live, self._copier = live, copier
        self.names: dict[str, Any] = {key: live[key] for key in ("__name__", "__package__", "__file__") if key in live}
        self.names |= {"__builtins__": self, HOOKS: copier.hooks}
        name = str(live.get("__name__"))
        self._is_library = treatment(name, live.get("__file__") or "<main>") == "library"
        if not self._is_library or name.partition(".")[0] == copier.findings.package:
            self.names[BLAMED] = True
        self._done: set[int] = set()
        self._spoilt: dict[str, Event] = {}
        self._doubted: dict[str, Event] = {}
        """The globals that a statement may have changed, which could not be followed."""
        self._tainted: set[str] = set()
        """The globals that rest on floats which were not followed, even if they are flags, counts or text."""
        self._unchecked: set[str] = set()
        self._depth = 0
        self._position = math.inf
        """That of the statement which is being run again. It sees only what the earlier ones have done."""
        self._has_changed_others = False

    @cached_property
    def _source(self) -> Source | None:
        return self._copier.source(self.live["__file__"], self.live) if self.live.get("__file__") else None

    @cached_property
    def _line(self) -> float:
        """The line that the module's own statements have reached, if the audit is run by one of them."""
        frames = (frame for frame, _ in traceback.walk_stack(None) if frame.f_globals is self.live)
        return next((frame.f_lineno for frame in frames if frame.f_code.co_name == "<module>"), math.inf)

    @cached_property
    def _history(self) -> Definitions:
        return self._source.definitions(self._line) if self._source else Definitions([], False)

    @property
    def _definitions(self) -> dict[str, list[int]]:
        return self._history.positions

    def _is_being_defined(self, name: str) -> bool:
        """Whether the statement that runs the audit sets a global too, as a loop does."""
        source, positions = self._source, self._definitions.get(name, ())
        running = [position for position in positions if source and source.is_running(position, self._line)]
        return any(name in self._history.surely[position] for position in running)

    def _change_others(self) -> None:
        """Run the statements by which this module changes what it has imported from the user's others."""
        self._has_changed_others = True
        for name in sorted(self._history.imported & self.live.keys()):
            value = self.live[name]
            is_users = treatment(*home_of(value)) == "user" or isinstance(
                value, list | dict | np.ndarray | pd.DataFrame
            )
            if is_users and len(self._definitions[name]) > 1:
                self.replayed(name)

    @cached_property
    def _changed_elsewhere(self) -> dict[str, Change]:
        findings, key = self._copier.findings, id(self.live)
        if key not in findings.elsewhere:
            changes = () if self._is_library else changes_from_elsewhere(self.live, self._history)
            findings.elsewhere[key] = {change.name: change for change in sorted(changes, key=lambda each: each.sure)}
        return findings.elsewhere[key]

    def _doubt(self, name: str, module: object, line: int, why: str) -> None:
        self._copier.findings.warnings.add(
            f"Line {line} of {module} may change `{name}`, and was not followed{why}. "
            "The floats show no change, so none is assumed."
        )

    def _import(self, name: str, _: Any = None, __: Any = None, wanted: Any = (), level: int = 0) -> Any:
        module = builtins.__import__(name, self.live, None, wanted, level)
        if not wanted:
            return self._copier.adopt(module)
        found = {key: self._copier.hooks.attribute(module, key) for key in wanted if hasattr(module, key)}
        return SimpleNamespace(**found)

    def __missing__(self, name: str) -> Any:
        value = self._load(name) if name in self.live else vars(builtins)[name]
        self.names[name] = value
        return value

    def _load(self, name: str) -> Any:
        value, copier = self.live[name], self._copier
        if self._is_library:
            return self._load_constant(name, value)
        if not self._has_changed_others:
            self._change_others()
        if self._source is None or self._is_being_defined(name):  # then, as in a notebook, it is an input
            constant = true_constant(value)
            return constant if constant is not None else copier.adopt(value, None if copier.is_state(name) else name)
        if isinstance(value, ModuleType | np.ufunc) or numba.source_of(value) is not None:
            return copier.adopt(value, name)
        if change := self._changed_elsewhere.get(name):
            if change.sure:
                escape(f"changes `{name}` of another module at the top level, which is not followed", change.site)
            self._doubt(name, os.path.basename(change.site[0]), change.site[1], "")
        self.replayed(name)
        if name in self.names:
            return self.names[name]
        if (home := self._starred(name)) is not None:
            return copier.hooks.attribute(home, name)
        rounded = holds(value, lambda item: is_floats(item) or isinstance(item, CONTAINERS))
        if rounded or (name in self._tainted and not isinstance(value, FunctionType)):
            site, text = self._spoilt.get(name) or (None, f"reads `{name}`, which no top-level statement defines")
            escape(text, site)
        return copier.adopt(value)

    def _starred(self, name: str) -> ModuleType | None:
        """Return the module from which a global came with a star."""
        for statement in reversed(self._source.starred if self._source and name not in self._definitions else ()):
            module = builtins.__import__(statement.module or "", self.live, None, ["*"], statement.level)
            if getattr(module, name, None) is self.live[name]:
                return module
        return None

    def _load_constant(self, name: str, value: Any) -> Any:
        """Only the floats of a library are computed again. If that fails, they are taken as they are, with a note."""
        spelt_out = next((c for c, _ in _CONSTANTS if type(value) is float and value == c), value)
        if (constant := true_constant(spelt_out)) is not None:
            return constant
        if not isinstance(value, FunctionType | type | ModuleType) and holds(value, is_floats):
            if (found := self.replayed(name)) is not None:
                return found
            if (home := self._starred(name)) is not None:
                return self._copier.hooks.attribute(home, name)
        return self._copier.constant(value, name, self.live)

    def replayed(self, name: str) -> Any:
        """Run the statements that define a global, and return its value, or None if that failed."""
        if self._source is None or self._is_being_defined(name) or numba.source_of(self.live.get(name)) is not None:
            return None
        self._depth += 1
        try:
            for position in self._definitions.get(name, ()):
                if position not in self._done and position < self._position:
                    self._done.add(position)
                    self._run(self._source, position)
        finally:
            self._depth -= 1
        if self._depth == 0:
            self._check(self._source)
        if name in self._spoilt:
            self.names.pop(name, None)
        elif name in self._doubted and not self._is_library and not isinstance(self.live.get(name), _FIXED):
            (_, line), text = self._doubted[name]
            self._doubt(name, self.live.get("__name__"), line, f": it {text}")
        return self.names.get(name)

    def _run(self, source: Source, position: int) -> None:
        trace, (line, code) = CURRENT.get(), source.statement(position)
        touched = [name for name, positions in self._definitions.items() if position in positions]
        surely, outer = self._history.surely[position], self._position
        for earlier in self._history.before[position]:
            if earlier not in self._done:
                self._done.add(earlier)
                self._run(source, earlier)
        if source.is_running(position, self._line):
            return
        before, failure, self._position = trace.escape, None, position
        self._copier.replaying += 1
        try:
            FunctionType(code, self.names)()
        except Stop as stop:
            if trace.escape is None:
                raise
            self._tainted.update(() if isinstance(stop, Declined) else surely)
        except Exception as error:
            failure = Event((source.filename, line), f"raises {type(error).__name__} when it is run again: {error}")
        finally:
            self._copier.replaying -= 1
            self._position = outer
        failure, trace.escape = failure if trace.escape is before else trace.escape, before
        self._unchecked.update(touched)
        if failure:  # whether it changed any others is left to the comparison with the originals
            self._spoilt.update(dict.fromkeys(surely, failure))
            self._doubted.update(dict.fromkeys(() if failure.text == DRAWS else touched, failure))

    def _check(self, source: Source) -> None:
        verified = self._copier.findings.verified
        while self._unchecked:
            name = self._unchecked.pop()
            positions, key = self._definitions[name], (id(self.live), name)
            if not self._done.issuperset(positions):  # bound in passing, and defined further elsewhere
                self._depth += 1
                self.replayed(name)
                self._depth -= 1
            if name not in self._spoilt and key not in verified and name in self.names and name in self.live:
                if _Comparison(self._copier, self.live).matches(self.names[name], self.live[name], [name]):
                    verified.add(key)
                else:
                    site = source.filename, source.statement(positions[-1])[0]
                    self._spoilt[name] = Event(site, f"defines `{name}`, which has been changed since")
            if name in self._spoilt:
                self.names.pop(name, None)


class _Comparison:
    def __init__(self, copier: Copies, module: dict[str, Any]) -> None:
        self._copier, self._module = copier, module
        self._seen: dict[tuple[int, int], Any] = {}

    def _grows(self, names: list[str]) -> bool:
        """Whether what lies behind some names is a cache, of which the original may hold more."""
        return any(self._copier.is_state(name, self._module) for name in names)

    def matches(self, replay: Any, live: Any, names: list[str], depth: int = _DEPTH) -> bool:
        """Whether a replay has the original's floats. `names` lead to it."""

        def alike(ours: dict[Any, Any], theirs: dict[Any, Any], partly: bool, dot: str | None = None) -> bool:
            return (partly or len(ours) == len(theirs) or self._grows(names)) and all(
                key in theirs
                and self.matches(item, theirs[key], names if dot is None else [*names, dot + key], depth - 1)
                for key, item in ours.items()
            )

        if isinstance(replay, Traced | Complex):
            return is_floats(live) and np.ndim(live) == 0 and same_bits(replay.rounded, live)
        if (
            depth == 0
            or replay is live
            or self._copier.original(replay) is live
            or (id(replay), id(live)) in self._seen
        ):
            return True
        self._seen[id(replay), id(live)] = replay, live
        if replay is None:
            return self._grows(names)
        if type(replay) is Table:
            wider = isinstance(live, pd.DataFrame) and replay.ndim == 2 and live.shape[1] > replay.shape[1]
            return same_floats(replay, live.iloc[:, : replay.shape[1]] if wider and self._grows(names) else live)
        if isinstance(replay, np.ndarray):
            return isinstance(live, np.ndarray) and np.array_equal(floats_of(replay), live, equal_nan=is_floats(live))
        if isinstance(replay, FunctionType) and HOOKS in replay.__globals__:
            if not isinstance(live, FunctionType) or replay.__code__.co_firstlineno != live.__code__.co_firstlineno:
                return False
            source = source_of(replay.__code__.co_filename, live.__globals__)
            return bool(source and source.rewritten_code(live.__code__)) and alike(
                _held(replay), _held(live), False, ""
            )
        if isinstance(replay, FunctionType) and hasattr(replay, "cache_clear"):
            return self.matches(replay.__wrapped__, getattr(live, "__wrapped__", None), names, depth - 1)  # type: ignore[attr-defined]
        if isinstance(replay, MethodType):
            return self.matches(replay.__self__, getattr(live, "__self__", None), names, depth - 1)
        if isinstance(replay, FunctionType | partial | Module) or type(replay).__module__.startswith(str(__package__)):
            return callable(live) or isinstance(live, ModuleType)  # a stand-in that a rule made
        if type(replay).__name__ != type(live).__name__:
            return False
        if isinstance(replay, list | tuple | deque):
            return alike(dict(enumerate(replay)), dict(enumerate(live)), False)
        if isinstance(replay, dict):
            return alike({floats_of(key): item for key, item in replay.items()}, live, False)
        if isinstance(replay, type):
            ours = {key: item for key, item in vars(replay).items() if key[:2] != "__" and key[:5] != "_abc_"}
            return alike(ours, dict(vars(live)), True, ".")
        return (
            bool(replay == live)
            if isinstance(replay, int | str)
            else alike(fields_of(replay), fields_of(live), True, ".")
        )


def is_filled(cell: Any) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return False
    return True


def _held(function: FunctionType) -> dict[str, Any]:
    """Return what a function carries with it: its closure and its defaults."""
    code, defaults = function.__code__, function.__defaults__ or ()
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    held = {name: cell.cell_contents for name, cell in cells if name != "__class__" and is_filled(cell)}
    return held | dict(zip(code.co_varnames[code.co_argcount - len(defaults) :], defaults, strict=False))
