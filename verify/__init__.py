"""Audit a numerical model: how many digits are true, and why the rest were lost.

>>> from truedigits.verify import audit
>>> result = audit({"count": {"family": "poisson", "lambda": 3}, "severity": {"pmf": [0, "1/3", "2/3"]}})
>>> result.passed, result.summary.stability, result.summary.reference
(True, 'strongly stable', 'proved')
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..algorithms.constants.callables import functions
    from ..algorithms.errors import InputError
    from ..algorithms.guarantees import digits_needed, guaranteed_digits
    from .auditing import audit
    from .catalogue import methods
    from .derivation import derive
    from .papers import tables
    from .results import Audit, Summary
    from .sweeps import sweep
    from .testing.assertions import assert_digits
    from .tracing import audit_function
    from .validation import check, compare, compute

__all__ = [
    "Audit",
    "InputError",
    "Summary",
    "assert_digits",
    "audit",
    "audit_function",
    "check",
    "compare",
    "compute",
    "derive",
    "digits_needed",
    "functions",
    "guaranteed_digits",
    "methods",
    "sweep",
    "tables",
]

# Imported on first use, so that `truedigits --help` and the pytest plugin load no numerical library.
_HOMES = {
    "Audit": ".results",
    "InputError": "..algorithms.errors",
    "Summary": ".results",
    "assert_digits": ".testing.assertions",
    "audit": ".auditing",
    "audit_function": ".tracing",
    "check": ".validation",
    "compare": ".validation",
    "compute": ".validation",
    "derive": ".derivation",
    "digits_needed": "..algorithms.guarantees",
    "functions": "..algorithms.constants.callables",
    "guaranteed_digits": "..algorithms.guarantees",
    "methods": ".catalogue",
    "sweep": ".sweeps",
    "tables": ".papers",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
