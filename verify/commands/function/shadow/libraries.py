"""Whose code is followed, and how."""

import dis
import os
import sys
import sysconfig
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

_INSTALLED = tuple(os.path.realpath(sysconfig.get_path(name)) + os.sep for name in ("stdlib", "purelib", "platlib"))
_OWN = __name__.partition(".")[0]
_STANDARD = {"statistics", "contextlib", "functools", "colorsys"}
"""What is followed of the standard library."""
_OPAQUE = {"pandas", "numba", "llvmlite", "mpmath", "gmpy2", "flint", "sympy", "matplotlib", "dateutil", "pytz"}
_OPAQUE |= {"pytest", "_pytest", "hypothesis", "dask", "distributed", "joblib", "threadpoolctl", "packaging", "tqdm"}
_OPAQUE |= {"torch", "jax", "tensorflow", "polars", "pyarrow", "typing_extensions"}
"""Installed packages that are not: they have rules, or numbers of their own, or no business with numbers."""
_OPAQUE_MODULES = ("numpy._globals", "numpy.dtypes", "numpy.exceptions", "numpy.random", "numpy._typing")
_MOVING_NAMES = {"len", "tuple", "list", "dict", "set", "setattr", "object", "NotImplemented", "hash", "super"}
_MOVING_NAMES |= {"TypeError", "ValueError", "AttributeError", "_tuple_new", "FrozenInstanceError", "type"}


@cache
def is_installed(filename: str) -> bool:
    """Whether a file came with Python or with a package, wherever that was installed."""
    path = os.path.realpath(filename)
    if path.startswith(_INSTALLED) or "site-packages" in path or "dist-packages" in path or "<frozen" in filename:
        return True
    return any(path.startswith(folder + os.sep) and _lists(folder, path) for folder in map(os.path.realpath, sys.path))


def _lists(folder: str, path: str) -> bool:
    return os.path.relpath(path, folder).split(os.sep)[0] in _recorded(folder)


@cache
def _recorded(folder: str) -> set[str]:
    """Return the top-level names that an installer has recorded in a folder."""
    names: set[str] = set()
    for entry in os.scandir(folder) if os.path.isdir(folder) else ():
        if entry.name.endswith(".dist-info") and os.path.isfile(record := os.path.join(entry.path, "RECORD")):
            with open(record, encoding="utf-8", errors="replace") as lines:
                names.update(line.partition(",")[0].partition("/")[0] for line in lines)
    return names


def module_of(function: Any) -> str:
    owner = getattr(function, "__self__", None)
    found = getattr(function, "__module__", None) or type(function if owner is None else owner).__module__
    return str(found)


def home_of(value: Any) -> tuple[str, str]:
    """Return the module and the file of a function, a module, a class, or the class of an instance."""
    if isinstance(value, FunctionType):
        return str(value.__globals__.get("__name__")), value.__code__.co_filename
    name = (
        value.__name__
        if isinstance(value, ModuleType)
        else (value if isinstance(value, type) else type(value)).__module__
    )
    names = vars(value) if isinstance(value, ModuleType) else getattr(sys.modules.get(name), "__dict__", {})
    filename = names.get("__file__") or next(iter(names.get("__path__", ())), "")
    return str(name), filename if filename.endswith(".py") or os.path.isdir(filename) else "<main>" * (
        name == "__main__"
    )


@cache
def treatment(module: str, filename: str) -> str | None:
    """Return "user" or "library" for code that is followed."""
    package = module.partition(".")[0]
    if not filename or (package == _OWN and not filename.startswith("<")):  # which a doctest of ours is not
        return None
    if filename.startswith("<") and package not in ("__main__", _OWN) and module in sys.modules:
        filename = getattr(sys.modules[module], "__file__", None) or filename  # generated code goes with its module
    if not is_installed(filename):
        return "user"
    if package in sys.stdlib_module_names:
        return "library" if package in _STANDARD else None
    return None if package in _OPAQUE or module.startswith(_OPAQUE_MODULES) else "library"


@cache
def only_moves(code: CodeType) -> bool:
    """Whether generated code, such as the constructor of a dataclass, does no more than pass its values on."""
    for instruction in dis.get_instructions(code):
        name, value = instruction.opname, instruction.argval
        if name.startswith(("BINARY_OP", "IMPORT", "MATCH")) and instruction.argrepr != "[]":
            return False
        if name in ("LOAD_GLOBAL", "LOAD_NAME") and value not in _MOVING_NAMES and not value.startswith("_type_"):
            return False
    return not any(
        isinstance(z, float | complex) or (isinstance(z, CodeType) and not only_moves(z)) for z in code.co_consts
    )
