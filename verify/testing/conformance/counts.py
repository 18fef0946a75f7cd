"""Whatever a count says of itself must agree with its probabilities."""

import pickle
from collections.abc import Callable, Mapping
from math import comb
from typing import Any

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.equations import to_recurrence
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision
from truedigits.algorithms.numbers.mpf import Mpf, to_mpf

from ...inputs.models import load_model
from .agreement import SIZE, mp, numbers, require, require_equal, series


@exclusive
def check_count(table: Mapping[str, Any], pmf: Callable[[int], Any] | None = None) -> None:
    """Check a count against its own probabilities, and those against `pmf` if it is given.

    >>> check_count({"family": "geometric", "p": "1/2"}, lambda n: 2.0 ** -(n + 1))

    Args:
        table: A model's [count], with a mean of a few claims.
        pmf: Gives P(N = n) to 14 digits, by a formula that the family does not use.
    """
    problem = load_model({"count": table, "severity": {"pmf": [0, 1]}, "upto": 1}).problem
    assert isinstance(problem, Compound)
    count = pickle.loads(pickle.dumps(problem.count))  # as a worker gets it
    masses = numbers(lambda: count.pmf(SIZE))
    for n in range(20) if pmf else ():
        require_equal(masses[n], mp.convert(pmf(n)), 14, f"P(N = {n})")  # type: ignore[misc]
    for check in _support, _moments, _thinning, _relations, _equation, _generating_function:
        check(count, masses)


def _support(count: Count, pmf: list[Mpf]) -> None:
    require(len(pmf) == SIZE, f"`pmf({SIZE})` returns {len(pmf)} probabilities.")
    require(min(pmf) >= 0, "A probability is negative.")
    require(sum(pmf) - 1 < 1e-50, "The probabilities sum to more than 1.")
    require(count.can_be_zero == (pmf[0] > 0), "`can_be_zero` contradicts P(N = 0).")
    last = max(n for n, mass in enumerate(pmf) if mass)
    require(
        last == SIZE - 1 if count.largest is None else last <= count.largest,
        f"`largest` is {count.largest}, and the last probability of the first {SIZE} that is not 0 is at {last}.",
    )


def _moments(count: Count, pmf: list[Mpf]) -> None:
    if pmf[-1] >= 1e-50:
        return
    require_equal(sum(pmf), 1, 40, "The sum of the probabilities")
    moments = [mp.fsum(comb(n, k) * mass for n, mass in enumerate(pmf)) for k in range(3)]
    require_equal(numbers(lambda: [count.mean()])[0], moments[1], 35, "The mean")
    if count.panjer_class or type(count).binomial_moments is not Count.binomial_moments:
        for k, pair in enumerate(zip(numbers(lambda: count.binomial_moments(3)), moments, strict=True)):
            require_equal(*pair, 35, f"The binomial moment of order {k}")


def _thinning(count: Count, pmf: list[Mpf]) -> None:
    for k, mass in enumerate(numbers(lambda: count.thinned(fmpq(1, 4), fmpq(3, 4), 4))):
        truth = mp.fsum(p * comb(n, k) * 3**k / mp.mpf(4) ** n for n, p in enumerate(pmf))
        require_equal(mass, truth, 45, f"Entry {k} of `thinned(1/4, 3/4)`")


def _relations(count: Count, pmf: list[Mpf]) -> None:
    if count.panjer_class:
        a, b, k, scale = count.panjer_class
        for n in range(k + 1, 30):
            stated = to_mpf(mp, a + b / n) * pmf[n - 1]
            require_equal(stated, to_mpf(mp, scale) * pmf[n], 45, f"By `panjer_class`, P(N = {n})")
    if sundt := count.sundt_class:
        for n in range(1, 30):
            terms = (to_mpf(mp, a + b / n) * p for a, b, p in zip(*sundt, pmf[:n][::-1], strict=False))
            require_equal(mp.fsum(terms), pmf[n], 45, f"By `sundt_class`, P(N = {n})")
    if share := count.divided(3):
        cubed = series(numbers(lambda: share.pmf(SIZE)), 0.5) ** 3
        require_equal(cubed, series(pmf, 0.5), 45, "The cube of the pgf of `divided(3)` at 1/2")


def _equation(count: Count, pmf: list[Mpf]) -> None:
    try:
        relation = to_recurrence(count.equation()).reduced()
    except InputError:
        return
    for n in range(relation.start, relation.start + 20):
        terms = [to_mpf(mp, ring.univariate(r)(n)) * pmf[n + k] for k, r in enumerate(relation.coefficients)]
        holds = abs(mp.fsum(terms)) <= mp.fsum(terms, absolute=True) * 1e-45
        require(holds, f"The probabilities do not obey `equation` at n = {n}.")


def _generating_function(count: Count, pmf: list[Mpf]) -> None:
    for z in 0, 0.5:
        value = count.mpmath_pgf(mp, mp.mpf(z))
        require(value is None or abs(value - series(pmf, z)) < 1e-50, f"`mpmath_pgf` is wrong at z = {z}.")
    for n in range(12):
        if (mass := count.mpmath_mass(mp, n)) is not None:
            require_equal(mass, pmf[n], 45, f"`mpmath_mass` at {n}")
    if count.complex_pgf:
        (value,) = count.complex_pgf(np.array([0.3 + 0.4j]), lambda formula: float(numbers(lambda: [formula()])[0]))
        require(abs(value - series(pmf, 0.3 + 0.4j)) < 1e-14, "`complex_pgf` is wrong at z = 0.3 + 0.4i.")
    with working_precision(128):
        below = count.pgf_ceiling(arb(1.125)) < float(series(pmf, 1.125)) * (1 - 1e-15)
    require(not below, "`pgf_ceiling` is below the pgf at z = 1.125.")
