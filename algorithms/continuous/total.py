"""A sum of independent compounds whose claims are amounts of money on no lattice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from math import prod

import numpy as np
from flint import arb, fmpq

from ..distributions.counts.base import Count
from ..distributions.moments import compound_mean, compound_variance, standard_deviation, total_of
from ..distributions.severities.amounts import Amount
from ..interfaces import Continuum, Figure, Tail
from ..kernels.blocked import one_thread
from ..numbers.brackets import MOST_FREQUENCIES, QUICK, Bracket, Effort
from ..numbers.flint_state import working_precision
from ..numbers.reals import ONE, ZERO, Real, compact, is_zero
from . import quantiles
from .direct import Direct
from .inversion import FEWEST_FREQUENCIES, REACH, Inversion
from .location import located
from .refinement import Reader, Reading, period_for, refined
from .spectra import Grid
from .streams import Claims, Stream

_BITS = 128
_STREAMS_IN_A_SECOND = 16


class Total(Continuum):
    def __init__(self, compounds: Iterable[tuple[Count, Amount]]) -> None:
        self._compounds = list(compounds)
        self._within: dict[fmpq, tuple[list[Claims], Direct]] = {}
        self._located: dict[fmpq, Bracket] = {}

    def mean(self) -> Bracket:
        return Bracket.of(self._mean)

    def sd(self) -> Bracket:
        return Bracket.of(self._sd)

    def measures(self, levels: Sequence[fmpq], effort: Effort) -> dict[Figure, Bracket]:
        found: dict[Figure, Bracket] = {}
        with _computing():
            groups: dict[fmpq, list[fmpq]] = defaultdict(list)
            for level in sorted(levels, reverse=True):
                var = self._rough_var(level, effort)
                found |= dict(zip(_figures([level]), self._crude(level, var), strict=True))
                if isinstance(var.upper, fmpq) and var.upper:
                    period = period_for(var.upper)
                    groups[2 * period if effort == QUICK and 2 * period in groups else period].append(level)
            for attempt in dict.fromkeys([QUICK, effort]):  # the quick one often does better than was asked
                for period, group in groups.items():
                    figures = _figures(group)
                    if any(found[figure].width > effort.width for figure in figures):
                        brackets = self._refined(partial(self._read_measures, group), period, attempt)
                        found |= {key: found[key].narrowed(new) for key, new in zip(figures, brackets, strict=True)}
                    if attempt.every and any(found[figure].width > effort.width for figure in figures):
                        break
        return found

    def values(self, quantity: Tail, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket]:
        with _computing():
            found = [self._at_zero(quantity, x) if x <= 0 or not self._streams else Bracket() for x in amounts]
            if quantity == "stop-loss" and not self._has_mean:
                return [Bracket.of(self._mean)] * len(amounts)
            groups: dict[fmpq, list[int]] = defaultdict(list)
            span = 8 if effort == QUICK else 2
            for i in sorted(range(len(amounts)), key=amounts.__getitem__, reverse=True):
                if amounts[i] > 0 and self._affordable(effort):
                    last = next(reversed(groups), None)
                    groups[last if last and amounts[i] * span > last * REACH else period_for(amounts[i])].append(i)
            for period, group in groups.items():
                read = partial(self._read_values, quantity, [amounts[i] for i in group])
                for i, bracket in zip(group, self._refined(read, period, effort), strict=True):
                    found[i] = bracket
            return found

    @cached_property
    def _streams(self) -> list[Stream]:
        """Those that are not always zero."""
        streams = [Stream(count, amount) for count, amount in self._compounds if not is_zero(count.mean())]
        return [stream for stream in streams if not is_zero(stream.pgf.keep)]

    @cached_property
    def _mean(self) -> Real | None:
        with _computing():
            return total_of(compound_mean(count, amount) for count, amount in self._compounds)

    @cached_property
    def _sd(self) -> Real | None:
        with _computing():
            return standard_deviation(total_of(compound_variance(count, amount) for count, amount in self._compounds))

    @property
    def _has_mean(self) -> bool:
        return self._mean is not None and arb(self._mean).is_finite()

    @cached_property
    def _nothing(self) -> Real:
        """P(S = 0)."""
        return prod((compact(stream.pgf.pmf(2)[0]) for stream in self._streams), start=ONE)

    def _affordable(self, effort: Effort) -> bool:
        return bool(self._streams) and (
            effort.frequencies > QUICK.frequencies or len(self._streams) <= _STREAMS_IN_A_SECOND
        )

    def _invert(self, most_terms: int, grid: Grid) -> Inversion:
        if grid.period not in self._within:
            claims = [stream.within(grid.period) for stream in self._streams]
            self._within[grid.period] = claims, Direct(claims)
        return Inversion(*self._within[grid.period], grid, most_terms)

    def _refined(self, read: Reader, period: fmpq, effort: Effort) -> list[Bracket]:
        """Return the refined brackets. Several streams share the frequencies, so that the time stays about the same."""

        def shared(frequencies: int) -> int:
            spare = 1 if frequencies <= QUICK.frequencies else 3
            return max(FEWEST_FREQUENCIES, frequencies >> max(0, len(self._streams).bit_length() - spare))

        own = effort._replace(frequencies=shared(effort.frequencies))
        return refined(partial(self._invert, _terms(effort)), read, period, own, shared(MOST_FREQUENCIES))

    def _rough_var(self, level: fmpq, effort: Effort) -> Bracket:
        if self._nothing >= level:
            return Bracket.of(ZERO)
        if not isinstance(self._located.get(level, Bracket()).upper, fmpq) and self._affordable(effort):
            mean = arb(self._mean).mid().fmpq() if self._mean is not None and self._has_mean else ONE
            known = (var.upper for var in self._located.values() if isinstance(var.upper, fmpq))
            self._located[level] = located(partial(self._invert, _terms(effort)), level, next(known, 2 * mean or ONE))
        return self._located.get(level, Bracket(ZERO, arb.pos_inf()))

    def _crude(self, level: fmpq, var: Bracket) -> tuple[Bracket, Bracket, Bracket]:
        """Return VaR, TVaR and CTE as far as they follow from the inequalities of Markov and Cantelli."""
        if not self._has_mean:
            return var, Bracket.of(self._mean), Bracket.of(self._mean)
        assert self._mean is not None
        most = self._mean / (1 - level)
        if var.upper == 0:
            return var, Bracket.of(most), Bracket.of(self._mean / (1 - self._nothing) if self._streams else None)
        least, ceiling, odds = arb(0), arb(most).upper(), arb(level / (1 - level)).sqrt()
        if self._sd is not None and arb(self._sd).is_finite():
            least, ceiling = (
                max(least, (self._mean - self._sd / odds).lower()),
                min(ceiling, (self._mean + self._sd * odds).upper()),
            )
        floor = max(var.lower or ZERO, arb(self._mean).lower())
        return var.narrowed(Bracket(least, ceiling)), Bracket(floor, ceiling), Bracket(floor, arb.pos_inf())

    def _read_measures(self, levels: Sequence[fmpq], inversion: Inversion) -> list[Reading]:
        readings = []
        for level in levels:
            near = self._located[level].upper
            assert isinstance(near, fmpq)
            var = quantiles.value_at_risk(inversion, level, near)
            tails = (Bracket.of(self._mean),) * 2
            if self._mean is not None and self._has_mean:
                tails = quantiles.tail_measures(inversion, level, var, self._mean)
            at = var.estimate if isinstance(var.estimate, fmpq) else near
            readings += [Reading(var, at, 0), Reading(tails[0], at, 1), Reading(tails[1], at, 0)]
        return readings

    def _at_zero(self, quantity: Tail, x: fmpq) -> Bracket:
        """Return a value at or below 0, or anywhere if the total is always 0."""
        if quantity == "stop-loss":
            return Bracket.of(self._mean if self._mean is None or x >= 0 else self._mean - x)
        cdf = ZERO if x < 0 else self._nothing
        return Bracket.of(cdf if quantity == "cdf" else 1 - cdf).narrowed(Bracket(ZERO, ONE))

    def _read_values(self, quantity: Tail, amounts: Sequence[fmpq], inversion: Inversion) -> list[Reading]:
        order = int(quantity == "stop-loss")
        bounds = inversion.bounds(amounts, order)
        readings = []
        for x, *values in zip(amounts, *(column.tolist() for column in bounds), strict=True):
            lower, upper, estimate = map(arb, values)
            if quantity == "survival":
                lower, upper, estimate = 1 - upper, 1 - lower, 1 - estimate
            elif quantity == "stop-loss":
                assert self._mean is not None
                lower, upper, estimate = (v * inversion.grid.period + self._mean - x for v in (lower, upper, estimate))
            lower = max(lower.lower(), arb(0))
            readings.append(Reading(Bracket(lower, upper.upper(), max(estimate.mid(), lower)), x, order))
        return readings


@contextmanager
def _computing() -> Iterator[None]:
    """An overflow or an invalid operation leaves a radius that proves nothing, and needs no warning."""
    with working_precision(_BITS), np.errstate(all="ignore"), one_thread():
        yield


def _terms(effort: Effort) -> int:
    """Return how many probabilities of a count may be computed."""
    return effort.frequencies // 16


def _figures(levels: Sequence[fmpq]) -> list[Figure]:
    return [(name, level) for level in levels for name in ("VaR", "TVaR", "CTE")]
