"""What a library's code may leave out even without rounding, so that its reference is not what its name promises."""

import re
import sys
from types import FunctionType

from .copies import Findings

_APPROXIMATE = {"brute", "fixed_quad", "solve_ivp", "find_root", "find_minimum", "derivative", "approx_fprime"}
_TOLERANCE = re.compile(r"[xfgra]?[ar]?tol(?:erances?)?|max_?(?:iter|count|it|iterations|terms)|epsabs")
_NO_SOLVER = re.compile(r"close|equal|rank|pinv|check|valid|null_space|orth$|^_?is_?|assert|arpack|^__init__$")
_STOPS = (
    "is followed step by step, so the reference stops where it does. The digits are those of its rounding, and do not "
    "say how near it comes to the solution."
)


def note_approximations(function: FunctionType, findings: Findings) -> None:
    package = str(function.__module__).partition(".")[0]
    if package in ("numpy", "pandas") or package in sys.stdlib_module_names:
        return
    findings.notes.add(f"The Python in `{package}` is followed as written, so an approximation in it is not seen.")
    if _stops_early(function) and not any(text.endswith(_STOPS) for text in findings.warnings):
        findings.warnings.add(f"`{function.__qualname__.removesuffix('.__init__')}` {_STOPS}")


def _stops_early(function: FunctionType) -> bool:
    """Whether a function is one that stops at a tolerance or after so many steps."""
    code, is_solver = function.__code__, function.__module__.startswith(("scipy.optimize", "scipy.integrate"))
    if _NO_SOLVER.search(function.__name__) and not (is_solver and function.__name__ == "__init__"):
        return False
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return function.__name__ in _APPROXIMATE or any(map(_TOLERANCE.fullmatch, parameters))
