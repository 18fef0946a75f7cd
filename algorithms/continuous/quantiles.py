"""VaR, TVaR and CTE from bounds on the cdf and the shortfall."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from flint import arb, fmpq

from ..arithmetic import Floats
from ..numbers.brackets import Bracket
from ..numbers.reals import ZERO, Real
from .inversion import REACH, Inversion

_ROUNDS = 40
_MOST_ATOMS = 16


def value_at_risk(inversion: Inversion, level: fmpq, near: fmpq) -> Bracket:
    """Return the bracket of the least x with P(S <= x) >= level. The search starts `near` it.

    Each round tries points on both sides of the estimate, until the ends are sharp beside the bracket's own length.
    """
    search = _Search(inversion, level)
    search.visit([near * fmpq(n, 64) for n in (16, 32, 48, 56, 60, 62, 64, 66)] + [inversion.grid.period * REACH])
    for _ in range(_ROUNDS):
        if search.upper is None or not (points := search.next_points()):
            break
        search.visit(points)
    if search.upper is None:
        return Bracket(search.lower, arb.pos_inf())
    atoms = inversion.direct.atoms
    for atom in atoms[bisect_left(atoms, search.lower) : bisect_right(atoms, search.upper)][:_MOST_ATOMS]:
        search.visit([atom])
        if arb(inversion.bounds([atom], 0, below=True).upper[0]) < level:
            search.lower = max(search.lower, atom)
    return Bracket(search.lower, search.upper, min(max(search.estimate(), search.lower), search.upper))


class _Search:
    """Follows where each of the upper bound, the estimate and the lower bound on the cdf passes the level."""

    def __init__(self, inversion: Inversion, level: fmpq) -> None:
        self._inversion, self._level = inversion, level
        self._seen: dict[fmpq, tuple[float, float, float]] = {}
        self.lower = ZERO
        self.upper: fmpq | None = None

    def visit(self, points: Sequence[fmpq]) -> None:
        points = [x for x in points if x <= self._inversion.grid.period * REACH]
        for x, *values in zip(points, *self._inversion.bounds(points, 0), strict=True):
            lower, upper, estimate = map(float, values)
            self._seen[x] = lower, upper, estimate
            if arb(upper) < self._level:
                self.lower = max(self.lower, x)
            if arb(lower) >= self._level and (self.upper is None or x < self.upper):
                self.upper = x

    def estimate(self) -> fmpq:
        return self._crossing(2)[1]

    def next_points(self) -> list[fmpq]:
        """Return points about each crossing that is not yet pinned down: its secant's root, two near it, and a half."""
        assert self.upper is not None
        points, length = [], self.upper - self.lower
        for curve in range(3):
            before, root, after = self._crossing(curve)
            if (after - before) * 64 > length and (after - before) * 2**48 > self._inversion.grid.period:
                near = (after - before) / 256
                points += [max(before, root - near), min(after, root + near), (before + after) / 2]
        return sorted({_rounded(x, self._inversion.grid.period) for x in points} - self._seen.keys())

    def _crossing(self, curve: int) -> tuple[fmpq, fmpq, fmpq]:
        """Return the visited points before and after a curve's first crossing, with the secant's root between."""
        assert self.upper is not None
        level = float(self._level)
        inside = sorted(x for x in self._seen if self.lower <= x <= self.upper)
        after = next((x for x in inside if self._seen[x][curve] > level), self.upper)
        before = max((x for x in inside if x < after), default=self.lower)
        low, high = self._seen.get(before, (0.0,) * 3)[curve], self._seen[after][curve]
        share = min(max((level - low) / (high - low), 0), 1) if high > low else 0.5
        return before, before + (after - before) * fmpq(*share.as_integer_ratio()), after


def _rounded(x: fmpq, period: fmpq) -> fmpq:
    return fmpq(*float(x / period).as_integer_ratio()) * period


def tail_measures(inversion: Inversion, level: fmpq, var: Bracket, mean: Real) -> tuple[Bracket, Bracket]:
    """Return the brackets of TVaR and CTE, for a finite mean.

    TVaR is the least value of h(v) = v + E[max(S - v, 0)] / (1 - level), which is convex, and has the slope
    (P(S <= v) - level) / (1 - level). CTE is no less, and E[S | S > v] rises with v.
    """
    low, high, guess = var[:3]
    assert isinstance(low, fmpq)
    if not (isinstance(high, fmpq) and isinstance(guess, fmpq)):
        return (Bracket(low, arb.pos_inf()),) * 2
    points, period = [low, guess, high], inversion.grid.period
    cdf, shortfall = (inversion.bounds(points, order) for order in (0, 1))

    def excess(i: int, values: Floats) -> arb:
        return arb(values[i]) * period + mean - points[i]

    slope = (arb(cdf.upper[2]) - level).max(level - arb(cdf.lower[0])).max(arb(0))
    least = guess + (excess(1, shortfall.lower) - slope * max(guess - low, high - guess)) / (1 - level)
    most = guess + excess(1, shortfall.upper) / (1 - level)
    tvar = _clamped(least.max(arb(low)), most, guess + excess(1, shortfall.estimate) / (1 - level))

    def beyond(i: int, values: Floats, cdfs: Floats) -> arb:
        return points[i] + excess(i, values) / (1 - arb(cdfs[i])) if cdfs[i] < 1 else arb.pos_inf()

    least = arb(tvar.lower).max(beyond(0, shortfall.lower, cdf.lower))
    estimate = beyond(1, shortfall.estimate, cdf.estimate) if low == high else arb(tvar.estimate)
    cte = _clamped(least, beyond(2, shortfall.upper, cdf.upper), estimate)
    return tvar, near_tvar(cte, tvar, low, level, inversion.direct.atom_mass(low, high))


def near_tvar(cte: Bracket, tvar: Bracket, least_var: fmpq, level: fmpq, atom: Real) -> Bracket:
    """Narrow a CTE by a bound on the atom at the VaR.

    CTE - VaR = (TVaR - VaR) (1 - level) / P(S > VaR), and that probability is at least 1 - level less the atom.
    """
    if tvar.upper is None or not (arb(tvar.upper).is_finite() and 1 - level - atom > 0):
        return cte
    most = least_var + arb(tvar.upper - least_var) * (1 - level) / (1 - level - atom)
    return cte.narrowed(Bracket(tvar.lower, most.upper(), cte.estimate, cte.prospect))


def _clamped(least: arb, most: arb, estimate: arb) -> Bracket:
    lower, upper = least.lower(), most.upper() if most.is_finite() else arb.pos_inf()
    return Bracket(lower, upper, min(max(estimate.mid(), lower), upper) if estimate.is_finite() else None)
