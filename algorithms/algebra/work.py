"""A meter on polynomial arithmetic, whose cost cannot be told well from degrees alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ..errors import InputError
from .limits import WORK
from .polynomials import Poly

_BITS_PER_TERM = 256


class TooMuchWorkError(InputError):
    """A meter ran out."""


@dataclass
class _Allowance:
    bits: int


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def metered(bits: int | None = None) -> Iterator[None]:
    """Refuse once the polynomials that are formed inside add up to the limit. An outer meter keeps running."""
    token = _allowance.set(_allowance.get() or _Allowance(bits or WORK.value))
    try:
        yield
    finally:
        _allowance.reset(token)


def charge(*polynomials: Poly) -> None:
    allowance = _allowance.get()
    if allowance is not None:
        allowance.bits -= sum(map(size, polynomials))
        if allowance.bits < 0:
            raise TooMuchWorkError(*WORK.refusal("the work").args)


def size(p: Poly) -> int:
    """Return about how many bits a polynomial takes, judging by the coefficients at its two ends."""
    terms = len(p)
    return terms and terms * (_BITS_PER_TERM + max(p.coefficient(i).height_bits() for i in (0, terms - 1)))
