"""What the checks share: they compare in mpmath, far above the precision that they ask for."""

from collections.abc import Iterable
from typing import Any

from truedigits.algorithms.numbers.mpf import Mpf, mpmath_context, to_mpf
from truedigits.algorithms.numbers.reals import Formula, enclose

mp = mpmath_context(120)

SIZE = 260
"""How many probabilities are looked at. At z <= 1/2 the rest of a pgf is below 1e-78."""


def numbers(formula: Formula, bits: int = 200) -> list[Mpf]:
    return [to_mpf(mp, value) for value in enclose(formula, bits)]


def series(coefficients: Iterable[Any], z: Any) -> Mpf:
    return mp.fsum(c * mp.convert(z) ** n for n, c in enumerate(coefficients))


def require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def require_equal(value: Any, truth: Any, digits: int, subject: str) -> None:
    value, truth = mp.mpf(value), mp.mpf(truth)
    if not abs(value - truth) <= abs(truth) * mp.mpf(10) ** -digits:
        raise AssertionError(f"{subject} is {mp.nstr(value, digits + 2)}, and should be {mp.nstr(truth, digits + 2)}.")
