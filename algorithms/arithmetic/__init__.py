"""The arithmetics that an algorithm can run in, by name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError, quoted, suggestion
from ..limits import DIGITS
from .base import LOG10_2, Arithmetic, Kernel
from .hardware import Hardware
from .observer import Finding, Observer
from .rigorous import Ball, Exact
from .software import ROUNDINGS, Binary, DecimalFloat, Dyadic, Multiprecision
from .vectors import Floats, Vector

__all__ = [
    "Arithmetic",
    "Ball",
    "Binary",
    "DecimalFloat",
    "Dyadic",
    "Exact",
    "Finding",
    "Floats",
    "Hardware",
    "Kernel",
    "Multiprecision",
    "Observer",
    "Vector",
    "named_arithmetic",
]

_FIXED: dict[str, Callable[[], Arithmetic[Any]]] = {
    "float64": lambda: Hardware(np.float64),
    "float32": lambda: Hardware(np.float32),
    "exact": Exact,
}
_SIZED: dict[str, Callable[[int], Arithmetic[Any]]] = {
    "binary": Binary,
    "decimal": lambda dps: DecimalFloat(dps, "half-even"),
    "mp": Multiprecision,
    "ball": Ball,
}
_SPELLINGS = [*_FIXED, "binary:BITS", "decimal:DIGITS", "mp:DIGITS", "ball:DIGITS"]


def named_arithmetic(name: str, *, rounding: str | None = None, kernel: str = "fast") -> Arithmetic[Any]:
    """Return the arithmetic with a name such as "float64" or "decimal:20"."""
    arithmetic = _by_name(str(name).strip().lower())
    if rounding is not None:
        if rounding not in ROUNDINGS:
            raise InputError(f"rounding {quoted(rounding)} is unknown. {suggestion(str(rounding), ROUNDINGS)}")
        if not isinstance(arithmetic, DecimalFloat):
            raise InputError(f"rounding can be chosen only for decimal:DIGITS, not for {arithmetic.name}.")
        arithmetic = DecimalFloat(arithmetic.capacity, rounding)
    if kernel not in ("fast", "plain"):
        raise InputError(f"kernel {quoted(kernel)} is unknown. Choose fast or plain.")
    return arithmetic.using(kernel="plain" if kernel == "plain" else "fast")


def _by_name(name: str) -> Arithmetic[Any]:
    if name in _FIXED:
        return _FIXED[name]()
    family, _, size = name.partition(":")
    if family not in _SIZED:
        raise InputError(f"arithmetic {quoted(name)} is unknown. {suggestion(name, _SPELLINGS)}")
    if name == "mp":
        return Multiprecision(50)
    least, unit, digits_each = (2, "bits", LOG10_2) if family == "binary" else (1, "digits", 1.0)
    if not (size.isascii() and size.isdigit() and float(size) >= least):
        raise InputError(f"arithmetic {quoted(name)} needs a number of {unit} from {least} up, as in {family}:50.")
    DIGITS.check(float(size) * digits_each, f"arithmetic {quoted(name)}")
    return _SIZED[family](int(size))
