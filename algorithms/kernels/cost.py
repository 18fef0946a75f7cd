"""A rough forecast of a run's time, so that hopeless work is refused before it starts."""

from typing import Any

from ..arithmetic import Arithmetic, DecimalFloat, Exact, Hardware
from ..arithmetic.base import LOG10_2

_TERMS_OF_A_FAST_PRODUCT = 100  # what a point of a polynomial product costs, in multiplications
_COEFFICIENT_SECONDS = 4e-6


def pass_seconds(points: int, terms: int, ar: Arithmetic[Any], *, general: bool = False) -> float:
    """Return the time of one recursion or convolution on an ordinary processor, to within a factor of about five.

    `general` says that every term has a coefficient of its own to evaluate.
    """
    if isinstance(ar, Hardware):
        each, overhead = (2e-10, 1e-7) if ar.kernel == "fast" else (4e-9, 1e-5)
    else:
        each, overhead = 4e-7 + 3e-6 * (ar.bits * LOG10_2 / 1000) ** 1.6, 3e-6
        if ar.kernel == "fast" and not general and not isinstance(ar, DecimalFloat | Exact):
            terms = min(terms, _TERMS_OF_A_FAST_PRODUCT)
    return float(points * (overhead + terms * (each + general * _COEFFICIENT_SECONDS) / (1 + (terms >= points - 1))))
