"""What the functions that cannot be followed mean. Each rule gets the real function first, and then its arguments.

A library's `RULES` list them by module and name, so that no library is imported unless the user's code imports it.
"""

import sys
from collections.abc import Iterator
from typing import Any

from . import fourier, linalg, numba, optimizers, pandas, python, scipy, solvers
from .forms import Rule
from .numpy import arithmetic, helpers, moving, order

_WAITING = [
    (module, name, rule)
    for library in (
        python,
        moving,
        arithmetic,
        order,
        helpers,
        linalg,
        fourier,
        scipy,
        solvers,
        optimizers,
        pandas,
        numba,
    )
    for module, rules in library.RULES.items()
    for names, rule in rules.items()
    for name in names.split()
]


class _Index:
    """The rules of the modules that are loaded, by the identity of their functions."""

    def __init__(self) -> None:
        self.rules: dict[int, tuple[Any, Rule]] = {}
        self._waiting, self._modules = _WAITING, 0

    def refresh(self) -> None:
        if len(sys.modules) != self._modules:
            self._modules, self._waiting = len(sys.modules), list(self._unplaced())

    def _unplaced(self) -> Iterator[tuple[str, str, Rule]]:
        for module, name, rule in self._waiting:
            if module not in sys.modules:
                yield module, name, rule
                continue
            found: Any = sys.modules[module]
            for part in name.split("."):
                found = getattr(found, "__dict__", {}).get(part)
            if found is not None:  # or else this release of the library lacks it
                found = found.__func__ if isinstance(found, classmethod) else found
                for function in (found, getattr(found, "_implementation", found)):  # which numpy may call directly
                    self.rules[id(function)] = function, rule


_INDEX = _Index()


def rule_for(function: Any) -> Rule | None:
    _INDEX.refresh()
    if type(function).__name__ == "fused_cython_function" and function.__name__.startswith("__pyx_fuse_"):
        name = function.__name__.removeprefix("__pyx_fuse_").lstrip("0123456789_")  # one of its specializations
        function = getattr(sys.modules[function.__module__], name, None)
    return _INDEX.rules.get(id(function), (None, None))[1]
