"""What rewritten code calls in place of its literals, operators, calls and attributes, and in its handlers."""

import re
import sys
import traceback
from functools import lru_cache, partial
from types import BuiltinFunctionType, ModuleType
from typing import Any

import numpy as np

from .arrays import Array, Flat, as_array, data, holds, is_floats, is_rounded, is_traced
from .callees import ROUTINES, Callees, as_scalar
from .complexes import Complex
from .copies import Copies
from .foreign import is_inert
from .ledger import Ledger
from .libraries import home_of, treatment
from .modules import true_constant
from .numbers import Traced
from .operators import HOOKED
from .rules import pandas
from .rules.forms import read
from .rules.python import seen
from .tables import CONTAINERS, Table
from .trace import HOOKS, escape

_LIMITS = (np.finfo, type(sys.float_info))
_COMPILED = (np.ufunc, BuiltinFunctionType, type(np.sum))
_STAND_INS = re.compile(r"\b(Traced|Array|Complex|Table|Unknown|Vectorized)\b|dtype\('O'\)|read-only")
_AS_FOR_FLOATS = re.compile(
    "not iterable|non-iterable|has no len|not subscriptable|not callable|as an integer|hashable"
)
_PASSING_ON = {"on_floats", "on_exact", "apply", "call_ufunc", "call_foreign", "guarded", "hook", "method", "_cast"}
_PASSING_ON |= {"attribute", "table_attribute", "_attribute_of_number", "_attribute_of_array", "_getattr", "_array"}
_PASSING_ON |= {"__getattr__", "__getitem__", "__missing__", "_import", "_get", "_moving", "_extreme", "_open", "_is_a"}
_PASSING_ON |= {"unchanged", "_with_callbacks", "_bracketed", "_type", "__len__", "checked"}
"""Our functions in which an exception is the one that the user's run gets."""


class Hooks:
    table_attribute, table_ufunc = staticmethod(pandas.table_attribute), staticmethod(pandas.table_ufunc)
    is_inert = staticmethod(is_inert)

    def __init__(self, copier: Copies) -> None:
        self._copier = copier
        self.findings, self.adopt, self.original = copier.findings, copier.adopt, copier.original
        self.constant = copier.constant
        callees = Callees(copier)
        self.callee, self.copy_of = callees.callee, callees.copy_of
        self.literal = lru_cache(None, typed=True)(data)
        self.ledger = Ledger()
        self.compiling = False
        """Whether the source of a function that numba has compiled is being followed."""
        vars(self).update(HOOKED)

    @staticmethod
    def subject(value: Any) -> Any:
        """Check the subject of a `match` that asks for the class of a number or an array."""
        return escape("matches a number against a class") if holds(value, is_traced) else value

    @staticmethod
    def caught() -> None:
        """End the run in a handler that the user's run might not have entered."""
        error = sys.exception()
        if error is None or isinstance(error, StopIteration | KeyError | ImportError):
            return
        ours = None
        for frame, _ in traceback.walk_tb(error.__traceback__):
            if HOOKS in frame.f_globals or str(frame.f_globals.get("__name__")).startswith(str(__package__)):
                ours = None if HOOKS in frame.f_globals else frame.f_code.co_name
        text = str(error.args[0]) if error.args and isinstance(error.args[0], str) else ""
        if (ours and ours not in _PASSING_ON) or (_STAND_INS.search(text) and not _AS_FOR_FLOATS.search(text)):
            escape(f"catches a {type(error).__name__} that plain floats may not raise ({text})")

    def attribute(self, owner: Any, name: str) -> Any:
        kind = type(owner)
        if kind is Traced or kind is Complex or kind is Array or kind is Table:
            if name == "__class__":
                return type(seen(owner))
            if kind is Table:
                is_special = name.startswith("__") and name in vars(Table)  # any other may be that of a column
                return getattr(owner, name) if is_special else owner.__getattr__(name)
            return _attribute_of_array(owner, name) if kind is Array else self._attribute_of_number(owner, name)
        value = getattr(owner, name)
        if isinstance(owner, ModuleType) and not name.startswith("__"):
            if type(value) in _COMPILED:
                return value
            if (constant := true_constant(value)) is not None:
                return constant
            if name in vars(owner) and treatment(*home_of(owner)):
                return self._copier.global_of(owner, name)
            if not (isinstance(value, ROUTINES) or is_floats(value) or owner is sys):
                return self.adopt(value)
        if not is_floats(value):
            return Table(value) if isinstance(value, CONTAINERS) and not is_rounded(value) else value
        if isinstance(owner, _LIMITS) or (np.ndim(value) == 0 and not np.isfinite(value)):
            return data(value)
        escape(f"reads `{name}`, a float that was computed out of sight")

    def _attribute_of_number(self, owner: Any, name: str) -> Any:
        value = getattr(owner.rounded, name)
        if name in ("item", "tolist", "__float__"):
            return partial(self.callee(complex if type(owner) is Complex else float), owner)
        if name in ("real", "imag", "conjugate", "is_integer") or (name[:2] == "__" and name in vars(type(owner))):
            return getattr(owner, name)
        if not isinstance(owner.rounded, np.generic):
            return partial(read, getattr(type(owner.rounded), name), owner) if callable(value) else value
        found = _attribute_of_array(as_array(owner), name)
        return partial(as_scalar, self.callee(found)) if callable(found) and name != "dtype" else found


def _attribute_of_array(array: Array, name: str) -> Any:
    if name == "dtype":
        return array.precision
    if name == "flat":
        return Flat(array)
    size = array.precision.itemsize
    if name in ("itemsize", "nbytes"):
        return size if name == "itemsize" else size * array.size
    if name == "strides":
        return tuple(step // array.itemsize * size for step in array.strides)
    if name in ("data", "ctypes", "__array_interface__"):
        escape("looks at an array's memory")
    getattr(np.ndarray, name)  # which raises for what only the stand-in has
    return getattr(array, name)
