"""Where the figures of a right simulation lie, but for a stated chance.

A VaR is an order statistic, whose level has a beta law. Every other figure is a mean, of all years or of the worst.
It gets Chernoff's bound, which needs no normal approximation and so holds for skewed and rare losses too. A heavy tail
has no exponential moment, so the years are first capped at an amount that hardly any simulation exceeds.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Floats
from truedigits.algorithms.interfaces import Continuum, Figure
from truedigits.algorithms.numbers.brackets import Bracket, Effort
from truedigits.algorithms.numbers.literals import rational

Interval: TypeAlias = tuple[float, float]

FALSE_ALARMS = 0.01
"""The chance that any figure of a right simulation lies outside its interval."""
FAR = 1 - fmpq(1, 10**6)
"""The level up to which the true distribution is computed. Past it, the tail is continued."""
_FIRST, _NEAR = 1 - FAR, 1 - fmpq(1, 10**4)
_POINTS = 400
_TILTS = np.geomspace(3e-3, 1e3, 90)


class _Quantile(NamedTuple):
    bounds: Interval
    beyond: Interval
    """The survival function at each bound."""


class Simulation:
    """So many years, of which some figures are quoted. `chance` is that of a false alarm on each side of each."""

    def __init__(self, years: int, wanted: Sequence[Figure], figures: int) -> None:
        self.years, self.wanted, self.chance = years, wanted, FALSE_ALARMS / figures / 2
        self._about = {level: self._levels_about(level) for _, level in wanted if level}
        self._levels = sorted({end for ends in self._about.values() for end in ends if end})

    def _levels_about(self, level: fmpq) -> tuple[fmpq, fmpq]:
        """Return the levels between whose VaRs the sample's lies, whichever neighbouring ranks it is taken from."""
        from scipy import stats

        n, chance = self.years, self.chance / 2
        first, last = int((level * n).floor()) - 1, min(n, int((level * n).ceil()) + 1)
        low = stats.beta.ppf(chance, first, n + 1 - first) if first > 0 else 0.0
        return rational(float(low)), 1 - rational(float(stats.beta.ppf(chance, n + 1 - last, last)))

    def of_lattice(self, pmf: Sequence[arb], step: float, truths: Mapping[Figure, Interval]) -> dict[Figure, Interval]:
        tails = np.array([max(0.0, float(1 - total)) for total in accumulate(pmf)])
        grid, mean = np.arange(len(pmf), dtype=np.float64) * step, truths.get(("mean", None))
        end = min(len(grid), int(np.searchsorted(-tails, -1e-13)) + 1)
        grid, tails = grid[:end], np.where(tails[:end] > 1e-13, tails[:end], 0.0)
        excess = max(0.0, mean[0] - step * tails[:-1].sum()) / tails[-1] if mean and tails[-1] > 1e-9 else 0.0
        law = _Law(grid, tails).continued(excess, self._rarest)
        found = self._intervals(law.coarse(), {level: law.quantile(float(1 - level)) for level in self._levels}, truths)
        return {figure: interval for figure, interval in found.items() if mean or figure[0] == "VaR"}

    def of_continuum(
        self, total: Continuum, effort: Effort, truths: Mapping[Figure, Interval]
    ) -> dict[Figure, Interval]:
        found = total.measures(sorted({_FIRST, _NEAR, FAR, *(min(level, FAR) for level in self._levels)}), effort)
        first, far = _ends(found["VaR", _FIRST])[0], _ends(found["VaR", FAR])[1]
        if math.isinf(far):
            return {}
        bounds = {level: _ends(found["VaR", level]) for level in self._levels if level <= FAR}
        spread = np.geomspace(max(first, far / 1e6), far, _POINTS) if far else np.zeros(1)
        marks = [far * (1 - 1e-9), *(min(end, far) for ends in bounds.values() for end in ends)]
        grid = np.unique([*np.linspace(first, far, _POINTS), *spread, *marks])
        survivals = total.values("survival", [rational(repr(x)) for x in grid.tolist()], effort._replace(width=1e-4))
        tails = np.minimum.accumulate(np.clip([_middle(each) for each in survivals], 0, 1))
        tails = np.append(tails[:-1], min(tails[-1], float(1 - FAR)))
        law = _Law(grid, tails).continued(max(0.0, _middle(found["CTE", FAR]) - far), self._rarest)
        quantiles = {level: law.quantile(float(1 - level), bounds.get(level)) for level in self._levels}
        return self._intervals(law.between(), quantiles, truths)

    @property
    def _rarest(self) -> float:
        """The chance of a year above the cap."""
        return self.chance / 3 / self.years

    def _intervals(
        self, law: "_Law", quantiles: Mapping[fmpq, _Quantile], truths: Mapping[Figure, Interval]
    ) -> dict[Figure, Interval]:
        quantiles = {fmpq(0): _Quantile((0.0, 0.0), (1.0, 1.0)), **quantiles}
        found: dict[Figure, Interval] = {}
        for name, level in self.wanted:
            if level is None and name in ("mean", "sd"):
                found[name, level] = self._moment(law, name, truths)
            elif level is not None:
                low, high = (quantiles[end] for end in self._about[level])
                if name in ("VaR", "percentile"):
                    found[name, level] = low.bounds[0], high.bounds[1]
                    continue
                least, most = self._tail_mean(law, float(1 - level))
                if name == "CTE":
                    beyond = min(high.beyond[1], float(1 - self._about[level][1]))
                    least, most = max(least, self._above(law, low.beyond[0], -1)), self._above(law, beyond, 1)
                own = law.top(float(1 - level)).mean
                found[name, level] = _widened((least, most), own, truths.get(("TVaR", level)))
        return found

    def _moment(self, law: "_Law", name: str, truths: Mapping[Figure, Interval]) -> Interval:
        n, mean = self.years, law.mean
        low, high = (_bound([law.atoms], [1.0], n, self.chance / 2, side) for side in (-1, 1))
        if name == "mean":
            return _widened((low, high), mean, truths.get((name, None)))
        # The sample's variance is its mean square about the true mean, less the square of its mean's error.
        squares = (law.amounts - mean) ** 2, law.masses
        least, most = (_bound([squares], [1.0], n, self.chance / 2, side) for side in (-1, 1))
        ends = max(0.0, least - max(mean - low, high - mean) ** 2), most * n / (n - 1)
        own = math.sqrt(squares[0] @ squares[1])
        return _widened((math.sqrt(ends[0]), math.sqrt(ends[1])), own, truths.get((name, None)))

    def _tail_mean(self, law: "_Law", share: float) -> Interval:
        """Given the level of the next year down, the k worst are independent draws from the law above that level."""
        from scipy import stats

        n, ends = self.years, []
        chances = stats.norm.cdf(np.linspace(-1, 1, 33) * stats.norm.isf(self.chance / 10))
        for side, k in ((-1, min(n, math.ceil(share * n) + 1)), (1, max(1, math.floor(share * n) - 1))):
            shares = stats.beta.ppf(chances, k + 1, n - k)[::side] if k < n else np.ones(len(chances))
            laws = [law.top(each).atoms for each in shares.tolist()]
            ends.append(_bound(laws, np.diff([*chances, 1.0]).tolist(), k, self.chance / 2, side))
        return ends[0], ends[1]

    def _above(self, law: "_Law", share: float, side: int) -> float:
        """Bound the mean of the years above an amount with this survival value. With atoms, they may be few."""
        from scipy import stats

        share = max(share, self._rarest)
        fewest = int(stats.binom.ppf(self.chance / 12, self.years, share))
        if not fewest and side < 0:  # with no such year, the VaR stands in
            return 0.0
        return _bound([law.top(share).atoms], [1.0], max(1, fewest), self.chance / 12, side)


class _Law(NamedTuple):
    """Ascending amounts, and the chance of a total above each. Once the tail is continued, the last is 0."""

    amounts: Floats
    tails: Floats

    @property
    def masses(self) -> Floats:
        return -np.diff(self.tails, prepend=1.0)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self.amounts, self.masses

    @property
    def mean(self) -> float:
        return float(self.amounts @ self.masses)

    def quantile(self, share: float, bounds: Interval | None = None) -> _Quantile:
        """Return the amount that this share exceeds, or else place the `bounds` that are known of it."""
        low, high = bounds or (float(self.amounts[np.searchsorted(-self.tails[:-1], -share)]),) * 2
        beyond = self.tails[np.maximum(np.searchsorted(self.amounts, [low, high], side="right") - 1, 0)]
        return _Quantile((low, high), (float(beyond[0]), float(beyond[1])))

    def top(self, share: float) -> "_Law":
        first = min(int(np.searchsorted(-self.tails, -share, side="right")), len(self.tails) - 1)
        return _Law(self.amounts[first:], self.tails[first:] / share)

    def continued(self, excess: float, rarest: float) -> "_Law":
        """Return the law capped at the survival value `rarest`.

        The tail goes on as a power, as heavy as its last two decades or its mean `excess` ask for.
        """
        amounts, tails, (far, left) = *self, (self.amounts[-1], self.tails[-1])
        if left > rarest:
            near, rises = self.quantile(min(100 * left, 0.5)).bounds[0], np.geomspace(1, left / rarest, 80)[1:]
            power = math.log(far / near) / math.log(100) if near else 0.0
            excess = excess if math.isfinite(excess) else 0.0
            power = max(power, excess / (far + excess) if excess else 0.0)
            further = np.maximum(far * rises**power, far + excess * np.log(rises))
            amounts, tails = np.append(amounts, further), np.append(tails, left / rises)
        kept = min(len(tails), int(np.searchsorted(-tails, -rarest)) + 1)
        return _Law(amounts[:kept], np.append(tails[: kept - 1], 0.0))

    def between(self) -> "_Law":
        """Return the law with the mass between two amounts at their middle."""
        return self._replace(amounts=np.append(self.amounts[0], (self.amounts[1:] + self.amounts[:-1]) / 2))

    def coarse(self) -> "_Law":
        """Return the law with neighbours merged at their mean, if they are many."""
        size, masses = len(self.amounts), self.masses
        if size <= 4 * _POINTS:
            return self
        first = int(np.argmax(self.tails < 1 - 1e-12))
        edges = [0, *np.linspace(first, size - 80, 2 * _POINTS), *np.geomspace(1, size - 1, _POINTS)]
        starts = np.unique([*np.clip(edges, 0, size - 1).astype(int), *range(size - 80, size)])
        totals, moments = np.add.reduceat(masses, starts), np.add.reduceat(masses * self.amounts, starts)
        kept = totals > 0
        return _Law(moments[kept] / totals[kept], self.tails[np.append(starts[1:], size) - 1][kept])


def _bound(
    laws: Sequence[tuple[Floats, Floats]], weights: Sequence[float], draws: int, chance: float, side: int
) -> float:
    """Return what the mean of the draws exceeds, or with `side` -1 falls below, with at most this chance.

    They all come from one of the laws. For each, P(mean >= t) <= exp(draws (log E exp(s X) - s t)) at every s > 0.
    """
    from scipy.special import logsumexp

    rows, low, high = [], math.inf, -math.inf
    for amounts, masses in laws:
        values, shares = side * amounts[masses > 0], masses[masses > 0] / masses[masses > 0].sum()
        mean, top = float(values @ shares), float(values.max())
        tilts = _TILTS / math.sqrt(draws * float((values - mean) ** 2 @ shares) or 1.0)
        rows.append((mean, top, tilts, logsumexp(np.outer(tilts, values - mean) + np.log(shares), axis=1)))
        low, high = min(low, mean), max(high, top)
    means, tops, tilts, cumulants = map(np.array, zip(*rows, strict=True))
    for _ in range(100):
        middle = (low + high) / 2
        exponents = draws * (cumulants - tilts * (middle - means)[:, None]).min(axis=1)
        beyond = np.where(middle < tops, np.exp(np.minimum(exponents, 0)), 0.0) @ weights
        low, high = (middle, high) if beyond > chance else (low, middle)
    return side * high


def _widened(interval: Interval, own: float, truth: Interval | None) -> Interval:
    """Allow for the gap between the table's own figure and the proved one."""
    if truth is None or math.isinf(truth[1]):
        return interval
    return max(0.0, interval[0] + min(0.0, truth[0] - own)), interval[1] + max(0.0, truth[1] - own)


def _ends(bracket: Bracket) -> Interval:
    return float(arb(bracket.lower or 0)), math.inf if bracket.upper is None else float(arb(bracket.upper))


def _middle(bracket: Bracket) -> float:
    low, high = _ends(bracket)
    value = float(arb(bracket.estimate)) if bracket.estimate is not None else (low + high) / 2
    return value if math.isfinite(value) else low
