"""Users' numbers as exact rationals, and back to text."""

import re
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, InvalidOperation
from functools import reduce
from numbers import Integral, Rational

from flint import fmpq, fmpz

from ..errors import InputError, quoted
from ..limits import LITERAL

_PLAIN = re.compile(r"(-?[0-9]{1,20})(?:\.([0-9]{1,20}))?")


def rational(value: object) -> fmpq:
    """Return the exact value of an int, Fraction, Decimal, float, or text such as "0.95" or "1/3".

    >>> rational("0.95"), rational(0.5), rational("1/3")
    (19/20, 1/2, 1/3)
    """
    if isinstance(value, fmpq):
        return value
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}.")
    if isinstance(value, Integral):
        return fmpq(int(value))
    if isinstance(value, Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, float | Decimal):
        return _from_decimal(Decimal(value))
    if isinstance(value, str):
        return _from_text(value)
    raise InputError(f"must be a number, not a value of type {type(value).__name__}.")


def _from_text(text: str) -> fmpq:
    if plain := _PLAIN.fullmatch(text):  # the usual cell of a long table
        return fmpq(int(plain[1] + (plain[2] or "")), 10 ** len(plain[2] or ""))
    top, slash, bottom = text.partition("/")
    try:
        numerator, denominator = Decimal(top), Decimal(bottom if slash else 1)
    except InvalidOperation:
        raise InputError(f'must be a number such as 0.95 or "1/3", not {quoted(text)}.') from None
    if denominator.is_zero():
        raise InputError(f"divides by zero: {quoted(text)}.")
    return _from_decimal(numerator) / _from_decimal(denominator)


def _from_decimal(value: Decimal) -> fmpq:
    if not value.is_finite():
        raise InputError(f"must be a finite number, not {value}.")
    LITERAL.check(max(abs(value.adjusted()), len(value.as_tuple().digits)), quoted(value))
    return fmpq(*value.as_integer_ratio())


def decimal_context(digits: int) -> Context:
    """Return a context with the widest exponent range, in which nothing raises."""
    return Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])


def as_decimal(value: fmpq | fmpz, context: Context) -> Decimal:
    """Round a rational once. The detour through text avoids the quadratic cost of `Decimal(int)`."""
    return context.divide(Decimal(str(value.numerator)), Decimal(str(value.denominator)))


def common_measure(amounts: Iterable[fmpq]) -> fmpq:
    """Return the largest number of which every amount is a whole multiple, or 0 if all are 0."""
    return reduce(lambda a, b: fmpq(a.p.gcd(b.p), a.q.lcm(b.q)), amounts, fmpq(0))


def round_number(value: fmpq, *, up: bool = False) -> fmpq:
    """Return the nearest 1, 2 or 5 times a power of ten that is at most a positive value, or if `up` at least.

    >>> round_number(fmpq(37)), round_number(fmpq(37), up=True)
    (20, 50)
    """
    unit = fmpq(10) ** as_decimal(value, decimal_context(17)).adjusted()
    near = [unit * digit / 2 for digit in (1, 2, 4, 10, 20)]
    return min(n for n in near if n >= value) if up else max(n for n in near if n <= value)


def spelled(value: fmpq | int) -> str:
    """Return a parameter as a user would write it.

    >>> spelled(fmpq(19, 20)), spelled(fmpq(1, 3))
    ('0.95', '1/3')
    """
    exact = fmpq(value)
    short = as_decimal(exact, decimal_context(17))
    return str(exact) if exact.height_bits() < 20 and rational(short) != exact else format(short, "g")
