"""From a command's `method` argument to a method: one of ours, one that a package added, or a user's function.

Only such an argument can name code. The name in a model goes to the registry and nowhere else.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError, quoted, suggestion
from truedigits.algorithms.interfaces import Method, Problem, Rank
from truedigits.algorithms.registry import names_code

from ..inputs.plugins import METHODS, offered

MethodSource: TypeAlias = str | Callable[..., Any]


@dataclass(frozen=True)
class Choice:
    name: str | None = None
    own: Method[Any] | None = None
    spelling: str | None = None
    """A user's function as FILE.py:NAME."""
    inputs: tuple[Path, ...] = ()

    def method_for(self, problem: Problem, default: str | None = None) -> Method[Any]:
        if self.own is None:
            return REGISTRY.choose(problem, self.name or default)
        from .function.own.method import fitted

        return fitted(self.own, problem)


def is_code(source: object) -> bool:
    return callable(source) or (isinstance(source, str) and names_code(source))


@contextmanager
def choosing(sources: Iterable[object]) -> Iterator[list[Choice]]:
    """Yield a choice for each source. A file stays imported meanwhile, and no two functions get one name."""
    install_methods()
    taken, choices = {method.name for method in REGISTRY.methods}, []
    with ExitStack() as stack:
        for source in sources:
            if source is None or (isinstance(source, str) and not is_code(source)):
                choices.append(Choice(source))
                continue
            if not (callable(source) or isinstance(source, str)):
                raise InputError(f"method must be a name or a function, not a value of type {type(source).__name__}.")
            from .function.own.method import as_method
            from .function.targets import opened

            target = stack.enter_context(opened(source))
            name = unique_name(target.name, target.home[0], taken)
            inputs = (Path(target.home[0]).absolute(),) if os.path.isfile(target.home[0]) else ()
            choices.append(Choice(name, as_method(target, name), target.spelling, inputs))
        yield choices


def unique_name(name: str, file: str, taken: set[str]) -> str:
    """Return a function's name, with its file and then a number if that is needed to tell it apart, and take it."""
    chosen = long = f"{Path(file).name}:{name}" if name in taken else name
    number = 1
    while chosen in taken:
        chosen = f"{long} ({(number := number + 1)})"
    taken.add(chosen)
    return chosen


@cache
def install_methods() -> None:
    """Add the methods of installed packages. They come last, so that none is ever the default or the reference."""
    for name, found in offered(METHODS, {method.name for method in REGISTRY.methods}):
        try:
            REGISTRY.add(*as_installed(name, found))
        except InputError as error:
            warnings.warn(f"The method `{name}` of an installed package is left out: {error}", stacklevel=1)


def as_installed(name: str, found: object) -> list[Method[Any]]:
    """Return a `Method` under this name, or one for each kind of model that a function lists in its `kinds`."""
    if isinstance(found, Method):
        last: dict[str, Any] = {"rank_for": lambda _: None, "serves_as_reference": lambda _: False}
        return [replace(found, name=name, rank=Rank.CLASSICAL, **last)]
    if not callable(found):
        raise InputError(f"it is a value of type {type(found).__name__}, not a function or a Method.")
    from .function.own.method import as_method
    from .function.own.views import KINDS
    from .function.targets import opened

    kinds = getattr(found, "kinds", ["compound"])
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"the kind {quoted(kind)} is unknown. {suggestion(str(kind), KINDS)}")
    with opened(found) as target:
        source = f"From the package {target.package}"
        return [replace(as_method(target, name, KINDS[kind]), source=source) for kind in kinds]
