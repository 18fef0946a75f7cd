"""Where a quantile lies, from coarse inversions whose periods close in on it."""

from collections.abc import Callable

from flint import arb, fmpq

from ..numbers.brackets import Bracket
from ..numbers.reals import ZERO
from .inversion import FEWEST_FREQUENCIES, REACH, Inversion
from .refinement import period_for
from .spectra import Grid

_SHARES = [REACH * fmpq(*(2 ** (-j / 8)).as_integer_ratio()) for j in reversed(range(32))]
_MOST_PROBES = 24
_MOST_DOUBTS = 3
_DAMPING = 8.0


def located(invert: Callable[[Grid], Inversion], level: fmpq, start: fmpq) -> Bracket:
    """Return a proved bracket, whose upper end is infinite if the level is too high for float64 to tell."""
    lower, upper, top, stride, doubts = ZERO, None, start, 4, 0
    tried: set[fmpq] = set()
    while (period := period_for(top)) not in tried and len(tried) < _MOST_PROBES and doubts < _MOST_DOUBTS:
        tried.add(period)
        points = [period * share for share in _SHARES]
        least, most, _ = invert(Grid(period, FEWEST_FREQUENCIES, _DAMPING)).bounds(points, 0)
        lower = max([lower, *(x for x, bound in zip(points, most, strict=True) if arb(bound) < level)])
        above = [x for x, bound in zip(points, least, strict=True) if arb(bound) >= level]
        upper = min([*above, *([upper] if upper else [])], default=None)
        if upper is None:
            doubts += lower < points[-1]
            top = points[-1] * (stride if lower >= points[-1] else 4)
        elif upper <= 2 * lower:
            break
        elif lower:
            octaves = (upper / lower).floor().bit_length()
            top = min(upper, lower * 2 ** (octaves // 2 + 2))
        else:
            top = upper / (stride // 4)
        stride = min(4 * stride, 2**64)
    return Bracket(lower, arb.pos_inf() if upper is None else upper)
