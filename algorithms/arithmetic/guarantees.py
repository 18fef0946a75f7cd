"""What a strongly stable recursion keeps before it is run. Panjer and Wang, (77) and (78).

Both count one rounding a step and assume that nothing underflows. Rounded coefficients can cost one digit more.
"""

from flint import fmpq

from ..errors import InputError, require_whole
from . import named_arithmetic


def guaranteed_digits(precision: int | str, x: int, *, rounding: str | None = None, probable: bool = False) -> int:
    """Return the digits that hold at point x: for certain by (77), or with 99% probability by (78) if `probable`.

    `precision` is the name of an arithmetic, or the paper's r: decimal digits with one guard digit besides.

    >>> guaranteed_digits(14, 10**7), guaranteed_digits(11, 10**7, probable=True), guaranteed_digits("float64", 1000)
    (7, 7, 12)
    """
    if not isinstance(precision, str):
        require_whole("precision", precision, 1)
        precision = f"decimal:{precision + 1}"
    ar = named_arithmetic(precision, rounding=rounding)
    if ar.unit_roundoff == 0:
        raise InputError("`exact` loses no digits. Name a floating-point arithmetic.")
    return max(0, digits_kept(ar.unit_roundoff, x, probable=_unbiased(probable, ar.chops)))


def digits_needed(digits: int, x: int, *, rounding: str | None = None, probable: bool = False) -> int:
    """Return the least r for which `guaranteed_digits(r, x)` reaches `digits`. In "decimal:DIGITS", use r + 1.

    >>> digits_needed(7, 10**7), digits_needed(7, 10**7, probable=True)
    (14, 11)
    """
    require_whole("digits", digits, 1)
    ar = named_arithmetic("decimal:1", rounding=rounding)  # r = 0; each further digit keeps one more
    return digits - digits_kept(ar.unit_roundoff, x, probable=_unbiased(probable, ar.chops))


def digits_kept(roundoff: fmpq, x: int, *, probable: bool = False) -> int:
    """Return floor(-log10(e)) for e = (x + 1) roundoff, or for e = 1.5 sqrt(x + 1) roundoff as in (52)."""
    require_whole("x", x, 0)
    x = int(x)
    square = roundoff**2 * (fmpq(9, 4) * (x + 1) if probable else (x + 1) ** 2)
    exponent = len(str(square.q)) - len(str(square.p))
    return (exponent if square * fmpq(10) ** exponent <= 1 else exponent - 1) // 2


def _unbiased(probable: bool, chops: bool) -> bool:
    if probable and chops:
        raise InputError("(78) needs errors that average to zero, and chopped ones do not. Leave out `probable`.")
    return probable
