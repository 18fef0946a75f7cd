"""A sum of independent compounds whose claims are amounts of money on no lattice."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from math import factorial, prod
from typing import TypeAlias

import numpy as np
from flint import arb, fmpq

from ..distributions.counts.base import Count
from ..distributions.moments import standard_deviation, total_of
from ..distributions.severities.law import Law
from ..interfaces import Continuum, Figure, Tail
from ..kernels.blocked import one_thread
from ..numbers.brackets import MOST_FREQUENCIES, QUICK, Bracket, Effort
from ..numbers.flint_state import working_precision
from ..numbers.reals import ONE, ZERO, Real, compact
from . import quantiles
from .direct import Direct
from .inversion import FEWEST_FREQUENCIES, REACH, Inversion
from .location import located
from .refinement import Reader, Reading, period_for, refined
from .spectra import Grid
from .streams import Claims, Source, Stream

_Figure: TypeAlias = Callable[[Real, fmpq], Real]
_BITS = 128
_STREAMS_IN_A_SECOND = 16


class Total(Continuum):
    def __init__(self, compounds: Iterable[tuple[Count, Law] | Source]) -> None:
        self._sources = [Stream(*each) if isinstance(each, tuple) else each for each in compounds]
        self._within: dict[fmpq, tuple[list[Claims], Direct]] = {}
        self._located: dict[fmpq, Bracket] = {}

    def mean(self, effort: Effort = QUICK) -> Bracket:
        return Bracket.of(self._mean)

    def sd(self, effort: Effort = QUICK) -> Bracket:
        return Bracket.of(self._sd)

    def measures(self, levels: Sequence[fmpq], effort: Effort, *, tails: bool = True) -> dict[Figure, Bracket]:
        """Without `tails`, no effort is spent on TVaR and CTE."""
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
                    figures = _figures(group)[:: 1 if tails else 3]
                    if any(found[figure].width > effort.width for figure in figures):
                        brackets = self._refined(partial(self._read_measures, group, tails), period, attempt)
                        found |= {key: found[key].narrowed(new) for key, new in zip(figures, brackets, strict=True)}
                    if attempt.every and any(found[figure].width > effort.width for figure in figures):
                        break
        return found

    def values(self, quantity: Tail, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket]:
        with _computing():
            if quantity != "stop-loss":
                found = self._shortfalls(0, amounts, effort, lambda cdf, _: cdf if quantity == "cdf" else 1 - cdf)
                return [
                    bracket.narrowed(Bracket(ZERO, ONE)) if bracket.lower is not None else bracket for bracket in found
                ]
            if (mean := self._mean) is None or not self._has_mean:
                return [Bracket.of(mean)] * len(amounts)
            return self._shortfalls(1, amounts, effort, lambda shortfall, x: shortfall + mean - x)

    def shortfalls(self, order: int, amounts: Sequence[fmpq], effort: Effort) -> list[Bracket]:
        with _computing():
            return self._shortfalls(order, amounts, effort, lambda value, _: value)

    def atom_mass(self, low: fmpq, high: fmpq) -> Real:
        """Return a bound on the mass of the atoms between two amounts, as far as an inversion has listed them."""
        with _computing():
            return min((arb(direct.atom_mass(low, high)).upper() for _, direct in self._within.values()), default=ONE)

    @property
    def marks(self) -> list[fmpq]:
        with _computing():
            return [amount for source in self._sources for amount in source.marks]

    def _shortfalls(self, order: int, amounts: Sequence[fmpq], effort: Effort, figure: _Figure) -> list[Bracket]:
        """Return a monotone function of each shortfall, whose own width is what the effort goes by."""
        found = [Bracket()] * len(amounts)
        groups: dict[fmpq, list[int]] = defaultdict(list)
        span = 8 if effort.frequencies <= QUICK.frequencies else 2
        for i, x in sorted(enumerate(amounts), key=lambda pair: pair[1], reverse=True):
            if x <= 0 or not self._streams:
                found[i] = Bracket.of(figure(ZERO if x < 0 else self._nothing * x**order / factorial(order), x))
            elif self._affordable(effort):
                last = next(reversed(groups), None)
                groups[last if last and x * span > last * REACH else period_for(x)].append(i)
        for period, group in groups.items():
            read = partial(_read_shortfalls, order, [amounts[i] for i in group], figure)
            for i, bracket in zip(group, self._refined(read, period, effort), strict=True):
                found[i] = bracket
        return found

    @cached_property
    def _streams(self) -> list[Source]:
        """Those that are not always zero."""
        return [source for source in self._sources if source.may_claim]

    @cached_property
    def _mean(self) -> Real | None:
        with _computing():
            return total_of(source.mean() for source in self._sources)

    @cached_property
    def _sd(self) -> Real | None:
        with _computing():
            return standard_deviation(total_of(source.variance() for source in self._sources))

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

    def _read_measures(self, levels: Sequence[fmpq], tails: bool, inversion: Inversion) -> list[Reading]:
        readings = []
        for level in levels:
            near = self._located[level].upper
            assert isinstance(near, fmpq)
            var = quantiles.value_at_risk(inversion, level, near)
            at = var.estimate if isinstance(var.estimate, fmpq) else near
            readings.append(Reading(var, at, 0))
            if tails:
                tvar = cte = Bracket.of(self._mean)
                if self._mean is not None and self._has_mean:
                    tvar, cte = quantiles.tail_measures(inversion, level, var, self._mean)
                readings += [Reading(tvar, at, 1), Reading(cte, at, 0)]
        return readings


def _read_shortfalls(order: int, amounts: Sequence[fmpq], figure: _Figure, inversion: Inversion) -> list[Reading]:
    bounds, unit = inversion.bounds(amounts, order), inversion.grid.period**order
    readings = []
    for x, *values in zip(amounts, *(column.tolist() for column in bounds), strict=True):
        lower, upper, estimate = (arb(figure(arb(value) * unit, x)) for value in values)
        least, most = max(min(lower.lower(), upper.lower()), arb(0)), max(lower.upper(), upper.upper())
        readings.append(Reading(Bracket(least, most, max(estimate.mid(), least)), x, order))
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
