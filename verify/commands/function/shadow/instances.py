"""Copies of objects that were built before the call."""

import copy
import sys
import weakref
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

from .arrays import holds, is_floats
from .copies import Copies
from .libraries import home_of, treatment
from .modules import fields_of

Remember = Callable[[Any], None]


def copy_of_container(copier: Copies, value: Any, name: str | None, remember: Remember) -> Any:
    """Copy an object whose class is not followed, if it is one of the standard library's containers."""
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(copier.adopt(item, name) for item in value)
    if isinstance(value, dict | weakref.WeakKeyDictionary):
        copied = copy.copy(value)
        copied.clear()
        _fill(copier, copied, value, name)
        return copied
    if type(value) is SimpleNamespace:
        return _with_fields(copier, SimpleNamespace(), value, name, remember)
    return value


def _base_of(kind: type) -> Any:
    """Return the first base that is not followed, which is where the instances come from."""
    return next(
        base
        for base in kind.__mro__
        if not treatment(*home_of(base)) and base.__module__ not in ("typing", "abc", "collections.abc", "numbers")
    )


def _fill(copier: Copies, copied: Any, value: Any, name: str | None) -> None:
    base = _base_of(type(value))
    for key, item in list(base.items(value)):
        if name is not None or not holds(key, is_floats):  # or else it is a cache, and may be filled again
            base.__setitem__(copied, copier.adopt(key, name), copier.adopt(item, name))


def copy_of_instance(copier: Copies, value: Any, name: str | None, remember: Remember) -> Any:
    """Return an object with the same contents, of the copy of its class. None of the class's own code is run."""
    for base in type(value).__mro__:  # their sources say which attributes hold results
        for method in vars(base).values():
            if isinstance(method, FunctionType) and treatment(*home_of(method)) == "user":
                copier.source(method.__code__.co_filename, method.__globals__)
    kind, base = copier.adopt(type(value)), _base_of(type(value))
    if kind is type(value):
        return value
    is_sequence = isinstance(value, tuple | frozenset | list | set)
    items = [copier.adopt(item, name) for item in base.__iter__(value)] if is_sequence else []
    try:
        instance = base.__new__(kind, items) if isinstance(value, tuple | frozenset) else base.__new__(kind)
    except TypeError:
        return value
    if isinstance(value, dict):
        _fill(copier, instance, value, name)
    elif isinstance(value, list | set):
        base.__init__(instance, items)
    return _with_fields(copier, instance, value, name, remember)


def _with_fields(copier: Copies, instance: Any, value: Any, name: str | None, remember: Remember) -> Any:
    remember(instance)
    bases = type(value).__mro__
    homes = [vars(sys.modules[base.__module__]) for base in bases if treatment(*home_of(base)) == "library"]
    for key, item in fields_of(value).items():
        descriptor = next((vars(base)[key] for base in bases if key in vars(base)), None)
        if hasattr(type(descriptor), "__get__") and hasattr(descriptor, "func"):
            continue  # a cached property, which is computed again
        copied = copier.adopt(item) if name is None else copier.named(item, f".{key}", *homes)
        if key in getattr(value, "__dict__", ()):
            vars(instance)[key] = copied
        else:
            object.__setattr__(instance, key, copied)
    return instance
