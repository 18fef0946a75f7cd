"""What a continuous claim size on (0, inf) is. A family must give `survival`; all else makes it faster or tighter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from flint import arb, arb_poly, arb_series, fmpq

from ...interfaces import CrossCheck
from ...numbers.flint_state import current_precision, series_terms, working_precision
from ...numbers.mpf import Mpf, Mpmath
from ...numbers.reals import ONE, ZERO, Real, ball, enclose, times
from ..parameters import Family
from . import quadrature
from .amounts import Amount, Atoms


class Continuous(Family, Amount, ABC):
    """Every argument x is positive."""

    @abstractmethod
    def survival(self, x: fmpq) -> Real:
        """Return P(X > x).

        Write it with operators, comparisons, the functions of `numbers.reals`, and a ball's `sqrt`, `expm1`, `erf`,
        `erfc` and `atan`. Then it also runs on Taylor series, from which every integral below is enclosed.
        """

    def cdf(self, x: fmpq) -> Real:
        return 1 - self.survival(x)

    @property
    def density_at_zero(self) -> fmpq | None:
        """The density's limit at 0, or None if it is infinite or not known."""
        return None

    @property
    def has_mean(self) -> bool:
        """Whether the mean may be finite."""
        return quadrature.finite_moments(self.survival, 2) == 2

    def mean(self) -> Real:
        return self.mean_below(ONE) + self.mean_above(ONE) if self.has_mean else arb.pos_inf()

    def mean_below(self, x: fmpq) -> Real:
        """Return E[X; X <= x]."""
        return quadrature.integral(self.survival, 0, ZERO, x) - x * self.survival(x)

    def mean_above(self, x: fmpq) -> Real:
        """Return E[X; X > x], if the mean is finite."""
        return self.moments_above(x, 2)[1]

    def shortfall(self, x: fmpq) -> Real:
        """Return E[max(x - X, 0)]."""
        return x * self.cdf(x) - self.mean_below(x)

    def stop_loss(self, x: fmpq) -> Real:
        """Return E[max(X - x, 0)], if the mean is finite."""
        return self.mean_above(x) - x * self.survival(x)

    def moments(self, size: int) -> list[Real]:
        """Return E[X^n] for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""
        return self.moments_above(ZERO, size)

    def moments_above(self, t: fmpq, size: int) -> list[Real]:
        """Return the finite E[X^n; X > t], for t >= 0."""
        tail, orders = self.survival(t) if t else ONE, range(1, quadrature.finite_moments(self.survival, size))
        return [tail, *(t**n * tail + n * quadrature.integral(self.survival, n - 1, t) for n in orders)]

    def density_series(self, at: arb, step: fmpq, terms: int) -> arb_series:
        """Return the Taylor series in t of the density at `at` + t `step`, which holds for every point of the ball."""
        return -quadrature.taylor_series(self.survival, at, step, terms + 1).derivative() / ball(step)

    def density_near(self, centre: fmpq, reach: fmpq, terms: int) -> tuple[arb_poly, arb]:
        """Return a polynomial in t, and a bound on its distance from the density at centre + t reach, for |t| <= 1.

        The bound is not finite if the law is not smooth there, or if its formula does not run on Taylor series.
        """
        try:
            with series_terms(terms + 2):
                with working_precision(64):
                    stretch = ball(centre - reach).union(ball(centre + reach))
                    error = abs(self.density_series(stretch, reach, terms + 1)[terms]).upper()
                return arb_poly(self.density_series(ball(centre), reach, terms).coeffs()), error
        except quadrature.NO_FORMULA:
            return arb_poly([]), arb.pos_inf()

    def mgf_ceiling(self, t: arb) -> arb:
        """Return an upper bound on E[exp(t X)] for t > 0: nan if it is infinite, or if there is none at hand."""
        return arb.nan()

    def mpmath_moment(self, mp: Mpmath, n: int, low: Mpf, high: Mpf) -> Mpf | None:
        """Return E[X^n; low < X <= high] by a formula that no method uses, as a check on the reference."""
        return None

    def moment_checks(self, size: int) -> Iterator[CrossCheck]:
        """Yield the finite moments below `size`, unless the family has no second formula for them."""
        checked = type(self).mpmath_moment is not Continuous.mpmath_moment
        for n, moment in list(enumerate(enclose(lambda: self.moments(size if checked else 1), current_precision())))[
            1:
        ]:
            formula = partial(lambda n, mp: self.mpmath_moment(mp, n, mp.zero, mp.inf), n)
            yield CrossCheck.of("moments", f"the claim size's moment of order {n}", moment, formula)

    # On a lattice. `edge` is a rule's, as in `discretized.EDGES`, or None for the unbiased rule.

    def survival_values(self, first: fmpq, step: fmpq, count: int) -> list[Real]:
        """Return the survival function at `count` points from `first` on."""
        return [self.survival(first + j * step) for j in range(count)]

    def cell_averages(self, cells: range, step: fmpq, *, upper: bool) -> list[Real]:
        """Return the average over each (j step, (j + 1) step) of the survival function if `upper`, or else the cdf."""
        averages = quadrature.cell_averages(lambda u: self.survival(u * step), range(max(cells.start, 0), cells.stop))
        tails = [*[ONE] * (len(cells) - len(averages)), *averages]
        return tails if upper else [1 - tail for tail in tails]

    def lattice_moments(self, step: fmpq, edge: fmpq | None, size: int) -> list[Real]:
        """Return the finite moments of the discretised law, in steps."""
        orders = range(1, quadrature.finite_moments(self.survival, size))
        return [ONE, *(quadrature.lattice_moment(lambda u: self.survival(u * step), n, edge) for n in orders)]


def averages_from_shortfall(law: Continuous, cells: range, step: fmpq, *, upper: bool) -> list[Real]:
    """Return `cell_averages` for a law whose `shortfall` is in closed form."""
    knots = (law.shortfall(j * step) if j > 0 else ZERO for j in range(cells.start, cells.stop + 1))
    cdf = [(b - a) / step for a, b in pairwise(knots)]
    return [1 - value for value in cdf] if upper else cdf


@dataclass(frozen=True)
class WithZero(Continuous):
    """A claim that is 0 with probability `p0`, and otherwise follows a law."""

    law: Continuous
    p0: fmpq

    def survival(self, x: fmpq) -> Real:
        return (1 - self.p0) * self.law.survival(x)

    def atoms(self, upto: fmpq) -> Atoms:
        return Atoms([ZERO], [self.p0])

    def mean(self) -> Real:
        return times(1 - self.p0, self.law.mean())

    def moments(self, size: int) -> list[Real]:
        return [ONE, *((1 - self.p0) * moment for moment in self.law.moments(size)[1:])]

    def density_series(self, at: arb, step: fmpq, terms: int) -> arb_series:
        return self.law.density_series(at, step, terms) * arb(1 - self.p0)
