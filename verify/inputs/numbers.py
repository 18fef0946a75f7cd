"""A model's numbers: literals, percentages and expressions."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from flint import arb, fmpq

from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.numbers import expressions
from truedigits.algorithms.numbers.expressions import Expression
from truedigits.algorithms.numbers.literals import rational, spelled
from truedigits.algorithms.numbers.reals import Formula, Real, enclose, settled

ROUNDING_SLACK = fmpq(1, 10**12)
"""Probabilities that sum this close to 1 were only printed short, and are normalised."""
DIGITS = 100
_BITS = 350
_rounded: ContextVar[list[str] | None] = ContextVar("rounded", default=None)


def expression(value: object) -> Expression:
    """Return a number as a formula, which may be irrational."""
    try:
        return expressions.constant(rational(value))
    except InputError:
        if not isinstance(value, str) or re.fullmatch(r"(?!pi\b|e\b)[\w\s.,/]*", value.strip()):
            raise
    text = value.strip()
    return expressions.constant(rational(text[:-1]) / 100) if text.endswith("%") else expressions.parse(text)


def number(value: object) -> fmpq:
    """Return a number exactly. An irrational one is rounded, and `rounded_numbers` learns of it."""
    if isinstance(value, fmpq):
        return value
    formula = expression(value)
    (found,) = evaluated(lambda: [formula.evaluate({})], str(value))
    return nearest_rational(found, str(value))


def evaluated(formula: Formula, text: str) -> list[Real]:
    try:
        values = list(enclose(formula, _BITS))
    except ZeroDivisionError:
        raise InputError(f"divides by zero: {quoted(text)}.") from None
    if not all(settled(value, _BITS) for value in values):
        raise InputError(f"has no value, or none that can be told from 0: {quoted(text)}.")
    return values


def nearest_rational(value: Real, text: str | None) -> fmpq:
    """Without a `text`, the rounding is not reported."""
    if isinstance(value, fmpq):
        return value
    if text and (found := _rounded.get()) is not None:
        found.append(text)
    return rational(ball_to_decimal(arb(value), DIGITS))


@contextmanager
def rounded_numbers() -> Iterator[list[str]]:
    """Collect the texts of the numbers that are rounded."""
    found: list[str] = []
    token = _rounded.set(found)
    try:
        yield found
    finally:
        _rounded.reset(token)


def whole_distribution(key: str, masses: Sequence[fmpq]) -> tuple[fmpq, ...]:
    """Return probabilities that sum to 1, and refuse those that miss it by more than their printing could."""
    for i, mass in enumerate(masses):
        require(mass >= 0, f"{key}[{i}]", mass, "0 or more")
    if abs((total := sum(masses, fmpq(0))) - 1) > ROUNDING_SLACK:
        raise InputError(f"{key} must sum to 1, not {spelled(total)}. Correct them.")
    return tuple(mass / total for mass in masses)
