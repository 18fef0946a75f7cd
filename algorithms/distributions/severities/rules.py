"""The four rules that put a claim size on a lattice, named as in R's actuar, applied to an atom and to a segment."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from math import comb

from flint import fmpq

from ...limits import POINTS
from ...numbers.reals import ONE, ZERO, Real
from .segments import Segment

# Point j takes the mass up to (j + edge) steps. "upper" moves mass down, so its cdf is an upper bound.
EDGES = {"rounding": fmpq(1, 2), "lower": ZERO, "upper": ONE}
RULES = (*EDGES, "unbiased")
_HALF = fmpq(1, 2)
_LONG = 2**15  # points; the moments of a longer segment come from those of the law's tails, if it has them


def placed(steps: fmpq, rule: str) -> list[tuple[int, fmpq]]:
    """Return the points that share an atom, and their shares. One on the lattice stays where it is."""
    below = int(steps.floor())
    if steps.q == 1 or rule == "upper":
        return [(below, ONE)]
    if rule == "unbiased":
        return [(below, below + 1 - steps), (below + 1, steps - below)]
    return [(int((steps - EDGES[rule]).ceil()), ONE)]


@dataclass(frozen=True)
class Spread:
    """A segment with a density on a lattice, without its weight. `edge` is None for the unbiased rule."""

    segment: Segment
    step: fmpq
    edge: fmpq | None

    @property
    def first(self) -> int:
        """The first point that has mass."""
        steps = self.segment.start / self.step
        return int(steps.floor()) if self.edge is None else int((steps - self.edge).floor()) + 1

    @property
    def last(self) -> int | None:
        end = self.segment.end
        return None if end is None else int((end / self.step - (self.edge or ZERO)).ceil())

    def masses(self, size: int) -> list[Real]:
        """Return those from `first` on.

        They are differences of the cdf below the median and of the survival function above, so no tail is lost beside
        1.
        """
        points = range(self.first, size if self.last is None else min(size, self.last + 1))
        if not points:
            return []
        law, source = self.segment.law, self.segment.source
        median = points.start + bisect_left(points, True, key=lambda j: law.cdf(source((j + 1) * self.step)) > _HALF)
        if self.segment.low and law.cdf(self.segment.low) > _HALF:
            median = points.start - 1
        left = self._cumulative(range(points.start - 1, min(median + 1, points.stop)), upper=False)
        right = self._cumulative(range(median, points.stop), upper=True)
        return [*(b - a for a, b in pairwise(left)), *(a - b for a, b in pairwise(right))]

    def survival(self, x: int) -> Real:
        if self.last is not None and x >= self.last:
            return ZERO
        return self._cumulative(range(x, x + 1), upper=True)[0] - self._value(self.segment.high, upper=True)

    def moments(self, size: int) -> list[Real]:
        """Return the finite moments in steps."""
        if self.last is None:
            return self._unbounded_moments(size)
        if self.last - self.first > _LONG and self.segment.high is not None and self.segment.law.largest is None:
            tails = (self.segment._replace(low=low, high=None) for low in (self.segment.low, self.segment.high))
            whole, beyond = (Spread(tail, self.step, self.edge)._unbounded_moments(size) for tail in tails)
            if len(whole) == size:
                return [a - b for a, b in zip(whole, beyond, strict=True)]
        POINTS.check(self.last - self.first, "a claim size whose moments are summed over its whole lattice")
        masses = self.masses(self.last + 1)
        return [sum((j**n * mass for j, mass in enumerate(masses, self.first)), ZERO) for n in range(size)]

    def _unbounded_moments(self, size: int) -> list[Real]:
        """Split the claim at the first lattice amount m in the segment. Below it, only the point m - 1 has mass."""
        law, m = self.segment.law, int((self.segment.start / self.step).ceil())
        excess = law.lattice_moments(self.step / self.segment.slope, self.edge, size, self._source(m))
        mass = law.tail(self.segment.low)
        reached = self.survival(m - 1) if m else mass
        return [
            (mass - reached) * (m - 1) ** n
            + reached * m**n
            + sum((comb(n, i) * m ** (n - i) * excess[i] for i in range(1, n + 1)), ZERO)
            for n in range(len(excess))
        ]

    def _source(self, steps: fmpq | int) -> fmpq:
        return (steps * self.step - self.segment.offset) / self.segment.slope

    def _value(self, x: fmpq | None, *, upper: bool) -> Real:
        if x is None or x == 0:
            return ONE if upper == (x == 0) else ZERO
        return self.segment.law.survival(x) if upper else self.segment.law.cdf(x)

    def _cumulative(self, points: range, *, upper: bool) -> list[Real]:
        """Return the law's survival function if `upper`, or else its cdf, held constant outside the segment.

        It is taken at each point's edge or, for the unbiased rule, averaged up to the next point.
        """
        law, low, high, slope, *_ = self.segment
        stop = max(points.start, points.stop if self.last is None else min(points.stop, self.last))
        inside = range(min(max(points.start, self.first), stop), stop)
        before = [self._value(low, upper=upper)] * (inside.start - points.start) if inside.start > points.start else []
        after = [self._value(high, upper=upper)] * (points.stop - stop) if points.stop > stop else []
        if not inside:
            return [*before, *after]
        if self.edge is None:
            return [*before, *self._averages(inside, upper=upper), *after]
        first, step = self._source(inside.start + self.edge), self.step / slope
        if upper:
            return [*before, *law.survival_values(first, step, len(inside)), *after]
        return [*before, *(law.cdf(first + j * step) for j in range(len(inside))), *after]

    def _averages(self, cells: range, *, upper: bool) -> list[Real]:
        law, low, high, slope, *_ = self.segment
        head = [self._broken(cells[0], upper=upper)] if self._source(cells[0]) < low else []
        broken_end = high is not None and len(cells) > len(head) and self._source(cells.stop) > high
        tail = [self._broken(cells[-1], upper=upper)] if broken_end else []
        count = len(cells) - len(head) - len(tail)
        whole = (
            law.cell_averages(self._source(cells.start + len(head)), self.step / slope, count, upper=upper)
            if count
            else []
        )
        return [*head, *whole, *tail]

    def _broken(self, cell: int, *, upper: bool) -> Real:
        """Return the average over a cell in which the segment starts or ends."""
        start, end = self._source(cell), self._source(cell + 1)
        a, b = (self.segment.source(j * self.step) for j in (cell, cell + 1))
        total = (b - a) * self.segment.law.cell_averages(a, b - a, 1, upper=upper)[0]
        for length, x in ((a - start, a), (end - b, b)):
            total += length * self._value(x, upper=upper) if length else 0
        return total / (end - start)
