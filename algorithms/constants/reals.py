"""Real constants: rationals while that is possible and cheap, Arb enclosures otherwise.

A *formula* is a function without arguments that returns constants. `enclose` gives it as many guard bits as it needs,
so a formula may subtract nearly equal numbers and still be right to the last place.
"""

from collections.abc import Callable, Hashable, Sequence
from contextvars import ContextVar
from typing import Any, TypeAlias

from flint import arb, ctx, fmpq

from ..errors import IrrationalError
from ..limits import STORED_DIGITS

Real: TypeAlias = fmpq | arb
Formula: TypeAlias = Callable[[], Sequence[Real]]

ZERO = fmpq(0)
ONE = fmpq(1)
GUARD_BITS = 96
_LONG_RATIONAL_BITS = 4096

_rational_only = ContextVar("rational_only", default=False)


def enclose(formula: Formula, bits: int) -> Sequence[Real]:
    """Evaluate a formula to `bits` relative bits. A constant that cannot be told from zero comes back wider."""
    prec = bits + GUARD_BITS
    ceiling = max(4 * prec, 4096)
    while True:
        with ctx.workprec(prec):
            values = formula()
        if prec >= ceiling or all(settled(value, bits) for value in values):
            return values
        prec *= 2


def settled(value: Real, bits: int) -> bool:
    return isinstance(value, fmpq) or (value.rel_accuracy_bits() >= bits and value.is_finite())


def exactly(formula: Formula) -> list[fmpq]:
    """Evaluate a formula in rationals, or raise `IrrationalError`."""
    token = _rational_only.set(True)
    try:
        values = formula()
    finally:
        _rational_only.reset(token)
    rationals = [value for value in values if isinstance(value, fmpq)]
    if len(rationals) < len(values):
        raise IrrationalError
    return rationals


def rational_only() -> bool:
    """Whether the formula being evaluated must stay in the rationals."""
    return _rational_only.get()


def ball(value: Real | int) -> arb:
    """Leave the rationals."""
    if _rational_only.get():
        raise IrrationalError
    return value if isinstance(value, arb) else arb(value)


def compact(value: Real) -> Real:
    """Trade a long rational for an enclosure, so that a running product takes constant space."""
    if isinstance(value, fmpq) and value.height_bits() > _LONG_RATIONAL_BITS and not _rational_only.get():
        return arb(value)
    return value


def exp(value: Real) -> Real:
    return ONE if value == 0 else ball(value).exp()


def log(value: Real) -> Real:
    return ZERO if value == 1 else ball(value).log()


def log1p(value: Real) -> Real:
    return ZERO if value == 0 else ball(value).log1p()


def power(base: Real, exponent: Real) -> Real:
    """Return base ** exponent, as a rational where it is one."""
    if exponent == 0 or base == 1:
        return ONE
    if base == 0:
        if exponent < 0:
            raise ZeroDivisionError
        return ZERO if exponent > 0 else arb.nan()
    if base == -1 and isinstance(exponent, fmpq) and exponent.q == 1:
        return -ONE if exponent.p % 2 else ONE
    if isinstance(base, fmpq) and isinstance(exponent, fmpq):
        root = _rational_root(base, int(exponent.q))
        if root is not None:
            bits = root.height_bits() * abs(int(exponent.p))
            if _rational_only.get():
                STORED_DIGITS.check(bits // 3, "an exact power")
            if bits <= _LONG_RATIONAL_BITS or _rational_only.get():
                return root ** int(exponent.p)
    return ball(base) ** ball(exponent)


def _rational_root(value: fmpq, degree: int) -> fmpq | None:
    if degree == 1:
        return value
    if value < 0 or degree > value.height_bits():
        return None
    root = fmpq(value.p.root(degree), value.q.root(degree))
    return root if root**degree == value else None


class Memo:
    """Keeps the most precise result of a costly formula, since one audit asks for it many times."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[int, Sequence[Real]]] = {}

    def __call__(self, key: Hashable, formula: Formula) -> Sequence[Real]:
        if _rational_only.get():
            return formula()
        if key not in self._kept or self._kept[key][0] < ctx.prec:
            self._kept[key] = ctx.prec, formula()
        return self._kept[key][1]

    def clear(self) -> None:
        self._kept.clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()  # `arb` does not pickle
