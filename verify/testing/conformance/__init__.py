"""The checks that every family and method of ours passes, for a package to run on its own.

Each raises `AssertionError` with what is wrong. `docs/how-to/write-a-plug-in.md` describes them.
"""

from .counts import check_count
from .methods import check_method
from .severities import check_severity

__all__ = ["check_count", "check_method", "check_severity"]
