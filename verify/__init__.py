"""Audit a numerical model: how many digits are true, and why the rest were lost.

>>> from truedigits.verify import audit
>>> result = audit({"count": {"family": "poisson", "lambda": 3}, "severity": {"pmf": [0, "1/3", "2/3"]}})
>>> result.passed, result.summary.stability, result.summary.reference
(True, 'strongly stable', 'proved')
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from truedigits.algorithms.arithmetic.guarantees import digits_needed, guaranteed_digits
    from truedigits.algorithms.errors import InputError
    from truedigits.algorithms.numbers.callables import functions

    from .commands.audit.auditing import audit
    from .commands.audit.report import Audit, Summary
    from .commands.check.checking import check
    from .commands.check.report import Check, CheckSummary
    from .commands.compare import Comparison, ComparisonSummary, compare
    from .commands.compute.computing import compute
    from .commands.compute.report import Computation, ComputationSummary
    from .commands.derive import Derivation, derive
    from .commands.function.auditing import audit_function
    from .commands.function.results import FunctionAudit, FunctionSummary
    from .commands.methods import methods
    from .commands.sweep import Sweep, sweep
    from .commands.tables import Tables, tables
    from .harness.advice import Advice
    from .harness.budget import LatticeAdvice
    from .testing.assertions import assert_digits

__all__ = [
    "Advice",
    "Audit",
    "Check",
    "CheckSummary",
    "Comparison",
    "ComparisonSummary",
    "Computation",
    "ComputationSummary",
    "Derivation",
    "FunctionAudit",
    "FunctionSummary",
    "InputError",
    "LatticeAdvice",
    "Summary",
    "Sweep",
    "Tables",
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
    "Advice": ".harness.advice",
    "Audit": ".commands.audit.report",
    "Check": ".commands.check.report",
    "CheckSummary": ".commands.check.report",
    "Comparison": ".commands.compare",
    "ComparisonSummary": ".commands.compare",
    "Computation": ".commands.compute.report",
    "ComputationSummary": ".commands.compute.report",
    "Derivation": ".commands.derive",
    "FunctionAudit": ".commands.function.results",
    "FunctionSummary": ".commands.function.results",
    "InputError": "truedigits.algorithms.errors",
    "LatticeAdvice": ".harness.budget",
    "Summary": ".commands.audit.report",
    "Sweep": ".commands.sweep",
    "Tables": ".commands.tables",
    "assert_digits": ".testing.assertions",
    "audit": ".commands.audit.auditing",
    "audit_function": ".commands.function.auditing",
    "check": ".commands.check.checking",
    "compare": ".commands.compare",
    "compute": ".commands.compute.computing",
    "derive": ".commands.derive",
    "digits_needed": "truedigits.algorithms.arithmetic.guarantees",
    "functions": "truedigits.algorithms.numbers.callables",
    "guaranteed_digits": "truedigits.algorithms.arithmetic.guarantees",
    "methods": ".commands.methods",
    "sweep": ".commands.sweep",
    "tables": ".commands.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
