"""A user's function on its way to the process that audits a cell."""

import io
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from types import ModuleType
from typing import Any

from ..choice import Choice, MethodSource

_CACHED = type(cache(len))


@dataclass(frozen=True, eq=False)
class Shipped:
    name: str
    spelling: str
    content: MethodSource | bytes
    """An absolute FILE.py:NAME, a pickle, or a function that cannot leave this process."""

    def __str__(self) -> str:
        return self.name

    @property
    def portable(self) -> bool:
        return not callable(self.content)

    def source(self) -> MethodSource:
        return pickle.loads(self.content) if isinstance(self.content, bytes) else self.content


def shipped(source: MethodSource, choice: Choice) -> Shipped:
    """A function goes by value, with all of its module that it uses: a worker may be unable to import that."""
    name, spelling = str(choice.name), str(choice.spelling)
    if isinstance(source, str):
        file, _, function = source.rpartition(":")
        return Shipped(name, spelling, f"{os.path.abspath(file)}:{function}")
    for module in _own_module(source), None:
        with suppress(Exception), _by_value(module):  # pickling runs code of the user's, which may raise anything
            return Shipped(name, spelling, _pickled(source))
    return Shipped(name, spelling, source)


def _own_module(function: Callable[..., Any]) -> ModuleType | None:
    from ..function.shadow.copier import is_installed

    module = sys.modules.get(getattr(getattr(function, "func", function), "__module__", None) or "")
    return None if module is None or is_installed(getattr(module, "__file__", None) or "") else module


@contextmanager
def _by_value(module: ModuleType | None) -> Iterator[None]:
    import cloudpickle

    if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _pickled(function: Callable[..., Any]) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            """A cached function would go by its name, which a worker does not know if it is from a notebook."""
            if isinstance(part, _CACHED) and _own_module(part):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    stream = io.BytesIO()
    with warnings.catch_warnings():  # the search for a nameless module's function wakes deprecated modules
        warnings.simplefilter("ignore", DeprecationWarning)
        Pickler(stream).dump(function)
    return stream.getvalue()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
