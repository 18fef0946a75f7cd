"""What a derived recurrence does over a finite range: its errors in 53 bits, and how near the asymptotics are."""

from decimal import Decimal
from functools import partial
from itertools import accumulate

import pandas as pd
from flint import arb

from truedigits.algorithms.algebra.asymptotics import Growth
from truedigits.algorithms.algebra.series import solution
from truedigits.algorithms.arithmetic import Binary
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.compound.dfinite.derivation import derived, first_values
from truedigits.algorithms.compound.dfinite.evaluation import finite_recurrence
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.reals import settled

from ...harness.judge import significant_digits

COLUMNS = ("n", "value", "asymptotic", "ratio", "amplification", "digits")
FARTHEST = 10_000
_BITS = 128


def measure(model: Compound, law: Growth | None) -> pd.DataFrame:
    """Return a row for the last point with mass up to each power of ten, and up to the model's last point."""
    relation, ar = derived(model).relation, Binary(53)
    last = min(model.upto, FARTHEST, FARTHEST if model.largest is None else model.largest)
    with working_precision(_BITS):
        initial = partial(first_values, model, max(1, min(relation.given, last + 1)))
        truths = [arb(value) for value in solution(relation, initial, last + 1)]
        known = [n for n, truth in enumerate(truths) if truth > 0 and settled(truth, _BITS - 16)]
        with ar.active():
            run = finite_recurrence(model.until(last), ar)
        errors = (abs(ar.to_ball(run[n]) / truths[n] - 1).mid() for n in known)
        worst = dict(zip(known, accumulate(errors, max), strict=True))
        marks = {max((n for n in known if n <= mark), default=0) for mark in (10, 100, 1000, last)}
        rows = [_row(n, truths[n], worst[n], law, ar) for n in sorted(marks & worst.keys()) if n]
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)


def _row(n: int, truth: arb, error: arb, law: Growth | None, ar: Binary) -> tuple[int | Decimal | None, ...]:
    estimate = law.at(n) if law and law.constant is not None else None
    pair = (None, None) if estimate is None else (ball_to_decimal(estimate, 15), ball_to_decimal(truth / estimate, 15))
    amplification = ball_to_decimal(error / ar.unit_roundoff, 3)
    return n, ball_to_decimal(truth, 30), *pair, amplification, significant_digits(error, ar.capacity)
