"""A count's generating function on discs: from its first probabilities or, where many matter, a closed form."""

from contextlib import suppress

import numpy as np
from flint import arb

from ..arithmetic import Vector
from ..distributions.counts.base import Count
from ..errors import InputError
from ..numbers.flint_state import current_precision
from ..numbers.precision import with_enough_bits
from ..numbers.reals import Real, is_zero, settled
from .discs import Discs, Polynomials, up

_NEGLIGIBLE = 1e-17
_SHORTEST, _SHORT = 8, 128


class Pgf:
    """Of the number of claims above zero, when each is zero with probability `drop`."""

    def __init__(self, count: Count, drop: Real, keep: Real) -> None:
        self._count, self.drop, self.keep = count, drop, keep
        self._pmf: list[Real] = []
        self._series: dict[int, tuple[Polynomials, float]] = {}

    def pmf(self, size: int) -> list[Real]:
        if len(self._pmf) < size:
            self._pmf = with_enough_bits(
                lambda: self._count.thinned(self.drop, self.keep, size),
                lambda masses: all(settled(mass, 60) or abs(arb(mass)) < 1e-30 for mass in masses),
                start=current_precision(),
                ceiling=4096,
            )
        return self._pmf[:size]

    def __call__(self, z: Discs, most_terms: int) -> Discs:
        """Return the values at points of the unit disc, each by the shortest series that serves or the closed form."""
        reach, closed_form = np.fmin(z.size, 1.0), self._count.complex_pgf
        mid, rad = np.zeros(len(reach), dtype=complex), np.ones(len(reach))

        def take(points: Vector, values: Discs) -> None:
            better = values.rad < rad[points]
            mid[points[better]], rad[points[better]] = values.mid[better], values.rad[better]

        left, size = np.arange(len(reach)), _SHORTEST
        with suppress(InputError):  # a family's own limit on its terms
            while len(left) and size <= (_SHORT if closed_form else max(_SHORT, most_terms)):
                polynomial, tail = self._head(size)
                rest = tail * reach[left] ** size
                done = rest < (_NEGLIGIBLE if closed_form or 4 * size <= most_terms else 1)
                if done.any():
                    take(left[done], polynomial(z[left[done]])[0].widened(rest[done]))
                left, size = left[~done], 4 * size
        if len(left) and closed_form:
            point = z[left] * Discs.of([self.keep]) + Discs.of([self.drop]) if not is_zero(self.drop) else z[left]
            take(left, closed_form(point, lambda formula: Discs.of([formula()])))  # type: ignore[arg-type]
        return Discs(mid, rad)

    def _head(self, size: int) -> tuple[Polynomials, float]:
        """Return the series as far as `size` terms, and the probability that it leaves out."""
        if size not in self._series:
            masses = self.pmf(size)
            rest = 1 - sum(map(arb, masses), arb(0))
            self._series[size] = Polynomials([Discs.of(masses)]), min(1.0, up(float(rest.abs_upper())))
        return self._series[size]
