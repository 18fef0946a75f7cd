"""Real constants: rationals while that is possible and cheap, Arb enclosures otherwise.

A *formula* is a function without arguments that returns constants. `enclose` gives it as many guard bits as it needs,
so a formula may subtract nearly equal numbers and still be right to the last place.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeAlias, TypeVar

from flint import arb, fmpq

from ..errors import IrrationalError
from ..limits import STORED_DIGITS
from .flint_state import current_precision, working_precision
from .precision import with_enough_bits

Real: TypeAlias = fmpq | arb
Constant: TypeAlias = Callable[[], Real]
Formula: TypeAlias = Callable[[], Sequence[Real]]

T = TypeVar("T")

ZERO = fmpq(0)
ONE = fmpq(1)
UNKNOWN = arb(0, 2**1000)
"""A ball too wide to prove anything."""

GUARD_BITS = 96
_LONG_RATIONAL_BITS = 4096

_rational_only = ContextVar("rational_only", default=False)


class BallLike:
    """A number that is no constant but has a ball's operators and methods, so that a formula can run on it too."""


def enclose(formula: Formula, bits: int) -> Sequence[Real]:
    """Evaluate a formula to `bits` relative bits. A constant that cannot be told from zero comes back wider."""
    start = bits + GUARD_BITS
    return with_enough_bits(formula, partial(all_settled, bits=bits), start=start, ceiling=max(4 * start, 4096))


def all_settled(values: Iterable[Real], bits: int) -> bool:
    balls = [value for value in values if not isinstance(value, fmpq)]
    return min(map(arb.rel_accuracy_bits, balls), default=bits) >= bits and all(map(arb.is_finite, balls))


def settled(value: Real, bits: int) -> bool:
    """Whether a constant is known to this many relative bits."""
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


def roughly(formula: Callable[[], T]) -> T:
    """Evaluate a formula in short balls, even within one that must stay rational."""
    token = _rational_only.set(False)
    try:
        with working_precision(128):
            return formula()
    finally:
        _rational_only.reset(token)


def rational_only() -> bool:
    """Whether the formula being evaluated must stay in the rationals."""
    return _rational_only.get()


def ball(value: Real | int) -> arb:
    """Return a constant as a ball, or raise `IrrationalError` if the formula must stay rational."""
    if _rational_only.get():
        raise IrrationalError
    return value if isinstance(value, (arb, BallLike)) else arb(value)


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
        self._kept: dict[Hashable, tuple[int, Any]] = {}

    def __call__(self, key: Hashable, formula: Callable[[], T]) -> T:
        if _rational_only.get():
            return formula()
        if key not in self._kept or self._kept[key][0] < current_precision():
            self._kept[key] = current_precision(), formula()
        kept: T = self._kept[key][1]
        return kept

    def clear(self) -> None:
        self._kept.clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()  # `arb` does not pickle


def is_zero(value: Any) -> bool:
    """Whether a number is surely zero. For a ball that merely holds zero, neither this nor `value != 0` is true."""
    return bool(value == 0)


def is_infinite(value: Real | None) -> bool:
    return isinstance(value, arb) and value == arb.pos_inf()


def times(first: Real, second: Real) -> Real:
    """Multiply two expectations, either of which may be infinite. Zero times infinity is zero."""
    if first == 0 or second == 0:
        return ZERO
    return arb.pos_inf() if is_infinite(first) or is_infinite(second) else first * second


def running_product(first: Real, ratio: Callable[[int], Real], size: int) -> list[Real]:
    """Return `size` terms, of which the n-th is ratio(n) times the one before."""
    terms = [first]
    for n in range(1, size):
        terms.append(compact(terms[-1] * ratio(n)))
    return terms[:size]


def powers(base: Real, size: int) -> list[Real]:
    """Return 1, base, base^2, ...: `size` of them."""
    return running_product(ONE, lambda _: base, size)
