"""The validator's workflow: check another system's numbers, compute right ones, and compare the methods."""

from .comparing import Comparison, compare
from .computing import Computation, compute
from .foreign.checking import check
from .foreign.report import Check

__all__ = ["Check", "Comparison", "Computation", "check", "compare", "compute"]
