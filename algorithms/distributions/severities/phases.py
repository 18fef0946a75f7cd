"""The continuous phase-type law. P(X > x) = a exp(T x) 1, and U is the inverse of -T."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb, factorial

from flint import arb, arb_mat, arb_series, fmpq, fmpq_mat

from ...errors import InputError
from ...numbers.flint_state import series_terms
from ...numbers.reals import ONE, ZERO, Real, ball
from ...text import counted
from ..parameters import require
from .analytic import moved_moments
from .law import MOST_PHASES, Law, Phases


def phase_type(initial: Sequence[fmpq], rates: Sequence[Sequence[fmpq]]) -> "PhaseType":
    """Return the law without the phases that it never enters. `initial` must sum to 1."""
    each = range(len(initial))
    if len(initial) > MOST_PHASES or [len(row) for row in rates] != [len(initial)] * len(initial):
        raise InputError(f"rates must have a row and a column for each phase, and there may be up to {MOST_PHASES}.")
    for i, row in enumerate(rates):
        for j in each:
            require(j == i or row[j] >= 0, f"rates[{i}][{j}]", row[j], "0 or more")
        require(sum(row, ZERO) <= 0, f"the sum of rates[{i}]", sum(row, ZERO), "0 or less")
    entered = {i for i in each if initial[i]}
    for _ in each:
        entered |= {j for i in entered for j in each if rates[i][j] > 0}
    kept = sorted(entered)
    law = PhaseType(tuple(initial[i] for i in kept), tuple(tuple(rates[i][j] for j in kept) for i in kept))
    if fmpq_mat(list(map(list, law.rates))).det() == 0:
        raise InputError("rates has phases that are never left. Make the sum of one of their rows negative.")
    return law


@dataclass(frozen=True)
class PhaseType(Law):
    initial: tuple[fmpq, ...]
    rates: tuple[tuple[fmpq, ...], ...]

    def describe(self) -> str:
        return f"PhaseType({counted(len(self.initial), 'phase')} in continuous time)"

    @property
    def phases(self) -> Phases:
        return Phases(self.initial, self.rates)

    @cached_property
    def _exits(self) -> list[fmpq]:
        return [-sum(row, ZERO) for row in self.rates]

    def _matrix(self) -> fmpq_mat:
        return fmpq_mat(list(map(list, self.rates)))

    def _ones(self) -> fmpq_mat:
        return fmpq_mat([[1]] * len(self.initial))

    def _moved(self, x: Real) -> arb_mat:
        return (arb_mat(self._matrix()) * ball(x)).exp()

    def _state(self, x: Real) -> arb_mat:
        """Return the row of the probabilities of each phase at x."""
        return arb_mat([list(self.initial)]) * self._moved(x)

    def survival(self, x: fmpq) -> Real:
        return sum(self._state(x).entries(), arb(0))

    @property
    def density_at_zero(self) -> Real:
        return sum((chance * rate for chance, rate in zip(self.initial, self._exits, strict=True)), ZERO)

    @property
    def has_mean(self) -> bool:
        return True

    def mean(self) -> Real:
        return self.moments(2)[1]

    def mean_below(self, x: fmpq) -> Real:
        return self.mean() - self.mean_above(x)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        """What is left after t is again of phase type, and has the moments n! a exp(T t) U^n 1."""
        state: Sequence[Real] = self._state(t).entries() if t else self.initial
        column, excess = self._ones(), list[Real]()
        for n in range(size):
            excess.append(factorial(n) * sum((a * b for a, b in zip(state, column.entries(), strict=True)), ZERO))
            column = (-self._matrix()).solve(column)
        return moved_moments(excess, t)

    def density_series(self, at: arb, step: fmpq, terms: int) -> arb_series:
        """Over an interval, each phase's probability is at most the sum of all at its start."""
        state = self._state(at.lower())
        if at.rel_accuracy_bits() < 50:
            state = arb_mat([[sum(state.entries(), arb(0)).union(arb(0))] * len(self.initial)])
        elif not at.is_exact():
            state = self._state(at)
        column, scaled, coefficients = arb_mat([[rate] for rate in self._exits]), arb_mat(self._matrix() * step), []
        for n in range(1, terms + 1):
            coefficients.append((state * column)[0, 0])
            column = scaled * column / n
        with series_terms(terms):
            return arb_series(coefficients)

    def mgf_ceiling(self, t: arb) -> arb:
        return self.mgf(t)

    def mgf(self, t: arb) -> arb:
        """If (-T - t) y = 1 for a positive y, then every eigenvalue of T lies left of -t, and the mgf is 1 + t a y."""
        shifted = -arb_mat(self._matrix()) - _identity(len(self.initial)) * t
        y = shifted.solve(arb_mat(self._ones()), nonstop=True)
        return 1 + t * (arb_mat([list(self.initial)]) * y)[0, 0] if all(v > 0 for v in y.entries()) else arb.nan()

    def _along(self, first: fmpq, step: fmpq, count: int, column: arb_mat) -> list[Real]:
        state, moved, values = self._state(first), self._moved(step), list[Real]()
        for _ in range(count):
            values.append((state * column)[0, 0])
            state *= moved
        return values

    def _averaging(self, step: fmpq) -> arb_mat:
        """Return the column that takes the state at a cell's start to the mean survival function over the cell."""
        whole = arb_mat((-self._matrix()).solve(self._ones()) / step)
        return whole - self._moved(step) * whole

    def survival_values(self, first: fmpq, step: fmpq, count: int) -> list[Real]:
        return self._along(first, step, count, arb_mat(self._ones()))

    def cell_averages(self, first: fmpq, step: fmpq, count: int, *, upper: bool) -> list[Real]:
        tails = self._along(first, step, count, self._averaging(step))
        return tails if upper else [1 - tail for tail in tails]

    def lattice_moments(self, step: fmpq, edge: fmpq | None, size: int, origin: fmpq = ZERO) -> list[Real]:
        """Sum ((j + 1)^n - j^n) v E^j w. The sums A(k) of j^k E^j obey (1 - E) A(k) = E sum(C(k, i) A(i), i < k)."""
        state, moved = self._state(origin + (edge or ZERO) * step), self._moved(step)
        rest = _identity(len(self.initial)) - moved
        sums = [rest.solve(self._averaging(step) if edge is None else arb_mat(self._ones()), nonstop=True)]
        moments: list[Real] = [ONE]
        for n in range(1, size):
            column = sum((sums[i] * comb(n, i) for i in range(1, n)), sums[0])
            moments.append((state * column)[0, 0])
            sums.append(rest.solve(moved * column, nonstop=True))
        return moments


def _identity(size: int) -> arb_mat:
    return arb_mat([[int(i == j) for j in range(size)] for i in range(size)])
