"""A derived recurrence as a `[recurrence]` model."""

import json
from decimal import Decimal

from flint import arb, fmpq

from truedigits.algorithms.algebra.polynomials import N, substituted
from truedigits.algorithms.algebra.ratios import NIL, Ratio
from truedigits.algorithms.arithmetic import Exact
from truedigits.algorithms.arithmetic.base import ball_to_decimal, dps_to_bits
from truedigits.algorithms.compound.convolution import direct_convolution
from truedigits.algorithms.compound.dfinite.derivation import derived, first_values
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.limits import DIGITS
from truedigits.algorithms.numbers.reals import enclose
from truedigits.algorithms.text import printable

from ...harness.reference import certified_digits
from .notation import Notation

KEPT_DIGITS = 60
_LONGEST_RATIONAL_BITS = 30_000


def recurrence_model(model: Compound, title: str, lost_digits: int) -> str:
    """Irrational initial values get so many digits that the solution keeps `KEPT_DIGITS` of the distribution's."""
    relation, notation = derived(model).relation, Notation(index="x")
    *lower, leading = (substituted(r, N, N - relation.order) for r in relation.coefficients)
    quotients = [Ratio(-r, leading) for r in reversed(lower)] or [NIL]
    head = model.until(max(relation.given, 1) - 1)
    values = _rationals(head)
    lines = [f"title = {json.dumps(printable(title), ensure_ascii=False)}", f"upto = {max(model.upto, head.upto)}"]
    lines += ["", "[recurrence]", "coefficients = [", *(f'    "{notation.ratio(q)}",' for q in quotients), "]", ""]
    if values is None:
        digits = KEPT_DIGITS + 10 + lost_digits
        DIGITS.check(digits, "the length that the initial values need")
        values = [_spelt(value) for value in initial_values(model, digits)]
        lines.append(f"# Rounded, so that about {KEPT_DIGITS} digits of the distribution are left at this `upto`.")
    return "\n".join([*lines, "[recurrence.initial]", *(f'{x} = "{value}"' for x, value in enumerate(values))]) + "\n"


def initial_values(model: Compound, digits: int) -> list[Decimal]:
    """Return the values from which the recurrence starts, with only those of the digits that are certified."""
    size = max(derived(model).relation.given, 1)
    balls = [arb(value) for value in enclose(lambda: first_values(model, size), dps_to_bits(digits + 2))]
    return [
        Decimal(0) if ball.contains(0) else ball_to_decimal(ball, max(1, certified_digits(ball, digits)))
        for ball in balls
    ]


def _rationals(model: Compound) -> list[str] | None:
    try:
        exact: list[fmpq] = list(direct_convolution(model, Exact(100 * _LONGEST_RATIONAL_BITS)))
    except InputError:
        return None
    return [str(value) for value in exact] if max(map(fmpq.height_bits, exact)) <= _LONGEST_RATIONAL_BITS else None


def _spelt(value: Decimal) -> str:
    """Return a number as a model file takes it: as a power of ten times a literal, if its exponent is too large."""
    mantissa, exponent = format(value, "e").split("e")
    return f"{mantissa} * 10^{exponent}" if abs(value.adjusted()) > 1000 else format(value, "g")
