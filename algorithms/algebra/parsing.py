"""Users' polynomials and rational functions."""

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ..errors import InputError, located, quoted
from ..numbers import expressions, functions
from .limits import ORDER
from .polynomials import Poly
from .ratios import Ratio, lifted
from .work import metered

_ALLOWED = "may use only + - * / and whole powers, on rational numbers"


def parse_ratio(text: str, names: Mapping[str, Poly | fmpq]) -> Ratio:
    """Return the rational function that a text spells, given what its names stand for."""
    expression = expressions.parse(text, list(names), power=_power)
    known: dict[str, Any] = {name: _simplest(lifted(value), value) for name, value in names.items()}
    with located(f"{quoted(text)} "), metered():
        try:
            value = expression.evaluate(known)
        except ZeroDivisionError:
            raise InputError("divides by zero.") from None
        except (TypeError, AttributeError):  # a function met a polynomial, or a polynomial an irrational number
            raise InputError(f"{_ALLOWED}. Clear it of roots and functions.") from None
        if not isinstance(value, Ratio | fmpq):
            raise InputError(f"{_ALLOWED}. Clear it of roots and functions.")
    return lifted(value)


def _simplest(ratio: Ratio, value: Poly | fmpq) -> Ratio | fmpq:
    """Return a constant as a number, so that it can be an exponent, and anything else as a ratio of polynomials."""
    return value if isinstance(value, fmpq) and ratio.top.is_constant() and ratio.bottom.is_one() else ratio


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Ratio):
        raise InputError("has a variable or a symbol in an exponent. An exponent must be a number.")
    if not isinstance(base, Ratio):
        return functions.power(base, exponent)
    whole = functions.whole(exponent)
    if whole is None:
        raise InputError(f"{_ALLOWED}. Raise both sides to a power that clears the root.")
    ORDER.check(abs(whole) * max(1, int(base.top.total_degree()), int(base.bottom.total_degree())), "has a power that")
    factor, result = base if whole >= 0 else 1 / base, lifted(1)
    for _ in range(abs(whole)):  # one product at a time, for the meter to see
        result *= factor
    return result
