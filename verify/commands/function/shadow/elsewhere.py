"""The globals of one of the user's modules that another has changed, by calling its functions at the top level."""

import ast
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

from .definitions import Definitions
from .effects import suspected
from .libraries import treatment
from .rewriting import source_of
from .state import last_name
from .trace import Site


class Change(NamedTuple):
    name: str
    site: Site
    sure: bool
    """Or else it may only have filled a cache, or looked."""


def changes_from_elsewhere(live: dict[str, Any], history: Definitions) -> Iterator[Change]:
    """`live` is the module's namespace. A change that the floats hide would otherwise go unseen."""
    own = {id(value): name for name, value in live.items() if name[:2] != "__" and _may_change(name, value, history)}
    if not own:
        return
    loaded = tuple(module for module in list(sys.modules.values()) if type(module) is ModuleType)
    for names in _users_modules(loaded):
        filename = names["__file__"]
        if names is not live and (known := _known_as(live, own, names)) and (source := source_of(filename, names)):
            for line, node in source.definitions(float("inf")).calls:
                call, idle = (node.value, True) if isinstance(node, ast.Expr) else (node, False)
                assert isinstance(call, ast.Call)
                called = {known.get(last_name(part)) for part in ast.walk(call.func)}
                for name in set().union(*(history.changed_by(each) for each in called if each)):
                    yield Change(name, (filename, line), idle or isinstance(live.get(name), float))
                reached = {last_name(part) for part in ast.walk(call)} if suspected(node) else set()
                objects = [known[name] for name in reached & known.keys() if not callable(live[known[name]])]
                yield from (Change(name, (filename, line), False) for name in objects)


def _may_change(name: str, value: Any, history: Definitions) -> bool:
    """Whether a global is an object that can be changed, or a function that changes one."""
    if callable(value):
        return bool(history.changed_by(name))
    return not isinstance(value, int | float | str | tuple | ModuleType | None)


@lru_cache(1)
def _users_modules(modules: tuple[ModuleType, ...]) -> list[dict[str, Any]]:
    return [
        names
        for names in map(vars, modules)
        if type(filename := names.get("__file__")) is str and treatment(str(names.get("__name__")), filename) == "user"
    ]


def _known_as(live: dict[str, Any], own: dict[int, str], other: dict[str, Any]) -> dict[str, str]:
    """Return the module's `own` globals, by the names that another has for them."""
    known = {name: own[id(value)] for name, value in other.items() if id(value) in own}
    package = str(live.get("__name__")).partition(".")[0]
    if any(type(value) is ModuleType and value.__name__.partition(".")[0] == package for value in other.values()):
        return {name: name for name in own.values()} | known
    return known
