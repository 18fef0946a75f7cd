"""Audits of users' own Python functions. `docs/reference/functions.md` describes them."""

from .auditing import audit_function
from .results import FunctionAudit

__all__ = ["FunctionAudit", "audit_function"]
