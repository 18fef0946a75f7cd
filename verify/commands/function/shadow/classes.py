"""Copies of classes whose statements are not run again: those of libraries, of notebooks, and local ones."""

import abc
import enum
from collections.abc import Callable
from functools import partial
from types import GetSetDescriptorType, MemberDescriptorType
from typing import Any

from .copies import Copies
from .rules.python import ORIGINAL

_PLAIN_BASES = (object, tuple, list, dict, set, frozenset, type, property)
_LEFT_OUT = ("__slots__", "__dict__", "__weakref__", "__abstractmethods__", "_abc_impl", "__init_subclass__")
_HEAP = 1 << 9  # the flag of a class that a `class` statement may have made


class _OnDemand:
    """An attribute of a class that is copied when it is first asked for."""

    def __init__(self, kind: type, name: str, make: Callable[[], Any]) -> None:
        self._kind, self._name, self._make = kind, name, make

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        type.__setattr__(self._kind, self._name, value := self._make())
        return type(value).__get__(value, instance, owner) if hasattr(type(value), "__get__") else value


def can_be_copied(kind: type) -> bool:
    """Whether a class keeps all that it has in attributes and in Python's own containers."""
    if issubclass(kind, enum.Enum | BaseException) or getattr(kind, "_is_protocol", False):
        return False
    return all(
        base in _PLAIN_BASES
        or base.__module__ in ("collections", "typing")
        or (base.__flags__ & _HEAP and _is_python(base))
        for base in kind.__mro__
    )


def _is_python(kind: type) -> bool:
    return not any(
        type(item).__name__ in ("wrapper_descriptor", "method_descriptor") and item.__objclass__ is kind
        for item in vars(kind).values()
    )


def copy_of_class(copier: Copies, kind: type, remember: Callable[[type], None]) -> type:
    """Return a class whose methods are followed. No metaclass and no `__init_subclass__` sees it being made."""
    names = {key: item for key, item in vars(kind).items() if key in ("__module__", "__doc__", "__orig_bases__")}
    names |= {"__qualname__": kind.__qualname__, ORIGINAL: kind}
    meta, bases = copier.adopt(type(kind)), tuple(map(copier.adopt, kind.__bases__))
    made: type = (abc.ABCMeta if issubclass(meta, abc.ABCMeta) else type).__new__(meta, kind.__name__, bases, names)
    remember(made)
    for key, item in vars(kind).items():
        if key in names or key in _LEFT_OUT or isinstance(item, MemberDescriptorType | GetSetDescriptorType):
            continue
        make = partial(copier.member, kind, key, item)
        at_once = (
            item is None
            or key == "__get__"
            or hasattr(type(item), "__set__")
            or (key.startswith("__") and not callable(item))
        )
        type.__setattr__(made, key, make() if at_once else _OnDemand(made, key, make))
    if "__init_subclass__" in vars(kind):
        hook = copier.member(kind, "__init_subclass__", vars(kind)["__init_subclass__"]).__func__
        type.__setattr__(
            made,
            "__init_subclass__",
            classmethod(lambda cls, **options: None if ORIGINAL in vars(cls) else hook(cls, **options)),
        )
    return made
