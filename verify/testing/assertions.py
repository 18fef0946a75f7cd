"""An assertion about digits."""

from typing import Any

from truedigits.algorithms.errors import require_whole

from ..harness.arguments import check_digits
from .measurement import measured


def assert_digits(subject: Any, digits: int, *, reference: Any = None, **options: Any) -> Any:
    """Raise `AssertionError` unless every point holds this many significant digits. There is no absolute tolerance.

    >>> assert_digits(0.1 + 0.2, 15, reference="0.3")
    0.30000000000000004

    Args:
        subject: A model (a path or a dict), a function (a callable or "FILE.py:NAME"), a finished audit, or values.
        digits: What every point must hold.
        reference: For values, the true ones. For a function, as in `audit_function`.
        options: Those of `audit` or of `audit_function`, such as `method` or `at`. Any other is a keyword argument
            for the function.

    Returns:
        The audit, or the values.
    """
    __tracebackhide__ = True
    require_whole("digits", digits, 0)
    digits = max(int(digits), check_digits("min_digits", options.pop("min_digits", 0), 0))
    measurement = measured(subject, reference, options, digits)
    measurement.require_sound()
    measurement.require(digits)
    return measurement.result
