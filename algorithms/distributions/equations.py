"""What the laws that users define by an equation have in common."""

from collections.abc import Sequence
from itertools import accumulate

from flint import arb

from ..arithmetic.base import ball_to_decimal
from ..errors import InputError
from ..numbers.expressions import Expression
from ..numbers.literals import decimal_context
from ..numbers.reals import Real

CHECK_BITS = 256


def require_pmf(source: str, masses: Sequence[Real]) -> None:
    """Refuse values that are certainly not probabilities."""
    for x, (mass, total) in enumerate(zip(masses, accumulate(map(arb, masses)), strict=True)):
        if mass < 0 or total > 1:
            fault = f"P({x}) = {brief(mass)}" if mass < 0 else f"P(0..{x}) = 1 + {brief(total - 1)}"
            raise InputError(f"{source} gives {fault}, so it does not define a distribution. Mend it.")


def taken_on_trust(law: str, *, sums_to_one: bool) -> str:
    claims = "none of its later values is negative" + ("" if sums_to_one else ", and that they sum to 1")
    return (
        f"{law} is a distribution as far as it was computed. The reference and the risk measures take on trust "
        f"that {claims}."
    )


def evaluated(name: str, expression: Expression) -> Real:
    try:
        value = expression.evaluate({})
    except ZeroDivisionError:
        raise InputError(f"{name} divides by zero.") from None
    if isinstance(value, arb) and not value.is_finite():
        raise InputError(f"{name} leaves a function's domain or is too large. Mend it.")
    return value


def brief(value: Real) -> str:
    return format(ball_to_decimal(arb(value), 6).normalize(decimal_context(6)), "g")
