"""What a claim size in money is. A family must give `survival`; all else makes it faster or tighter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly, arb_series, fmpq

from ...interfaces import CrossCheck
from ...numbers.flint_state import current_precision, series_terms, working_precision
from ...numbers.mpf import Mpf, Mpmath
from ...numbers.reals import ONE, ZERO, Real, ball, enclose
from ..parameters import Family
from . import quadrature

MOST_PHASES = 24


class Atoms(NamedTuple):
    """Amounts that have a probability of their own, in ascending order."""

    amounts: Sequence[fmpq] = ()
    masses: Sequence[Real] = ()
    unlisted: Real = ZERO
    """A bound on the mass of further atoms, which were asked for but are too many to list."""


class Phases(NamedTuple):
    """The time until a Markov process leaves its phases: where it starts, and its rates between them."""

    initial: Sequence[fmpq]
    rates: Sequence[Sequence[fmpq]]


class Law(Family, ABC):
    """A family has a density. Atoms, such as a policy limit makes, come with a `Composite` of families."""

    @abstractmethod
    def survival(self, x: fmpq) -> Real:
        """Return P(X > x) for x > 0.

        Write it with operators, comparisons, the functions of `numbers.reals`, and a ball's `sqrt`, `expm1`, `erf`,
        `erfc` and `atan`. Then it also runs on Taylor series, from which every integral below is enclosed.
        """

    def cdf(self, x: fmpq) -> Real:
        return 1 - self.survival(x)

    def tail(self, x: fmpq) -> Real:
        """Return P(X > x) for x >= 0."""
        return ONE if x == 0 else self.survival(x)

    @property
    def smallest(self) -> fmpq:
        """An amount that a family's density does not start before."""
        return ZERO

    @property
    def largest(self) -> fmpq | None:
        """The end of the support, if it has one."""
        return None

    @property
    def has_density(self) -> bool:
        """Whether any of the mass lies outside the atoms."""
        return True

    @property
    def spacing(self) -> fmpq:
        """The money between two atoms, for a family that has no density."""
        return ZERO

    @property
    def phases(self) -> Phases | None:
        """The law in that form, if it has one with few phases."""
        return None

    def atoms(self, upto: fmpq, *, every: bool = False) -> Atoms:
        """Return the atoms from 0 to `upto`, both included. Unless `every` is set, some may be left unlisted."""
        return Atoms()

    def density_tail(self, x: fmpq) -> Real:
        """Return the mass above x >= 0, without that of the atoms."""
        return self.tail(x)

    @property
    def density_at_zero(self) -> Real | None:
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
        return quadrature.integral(self.tail, 0, ZERO, x) - x * self.survival(x)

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
        tail, orders = self.tail(t), range(1, quadrature.finite_moments(self.survival, size))
        return [tail, *(t**n * tail + n * quadrature.integral(self.tail, n - 1, t) for n in orders)]

    def moments_between(self, low: fmpq, high: fmpq, size: int) -> list[Real]:
        """Return E[X^n; low < X <= high] for every n below `size`."""
        known: list[Real] = [self.tail(low) - self.tail(high)]
        if type(self).moments_above is not Law.moments_above:
            known = [a - b for a, b in zip(self.moments_above(low, size), self.moments_above(high, size), strict=True)]
        return [*known, *(self._moment_between(low, high, n) for n in range(len(known), size))]

    def _moment_between(self, low: fmpq, high: fmpq, n: int) -> Real:
        """Return one of those where the whole moment is infinite, or has no closed form."""
        return (
            low**n * self.tail(low) - high**n * self.tail(high) + n * quadrature.integral(self.tail, n - 1, low, high)
        )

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
        checked = type(self).mpmath_moment is not Law.mpmath_moment
        for n, moment in list(enumerate(enclose(lambda: self.moments(size if checked else 1), current_precision())))[
            1:
        ]:
            formula = partial(lambda n, mp: self.mpmath_moment(mp, n, mp.zero, mp.inf), n)
            yield CrossCheck.of("moments", f"the claim size's moment of order {n}", moment, formula)

    # On a lattice. `edge` is a rule's, as in `discretized.EDGES`, or None for the unbiased rule.

    def survival_values(self, first: fmpq, step: fmpq, count: int) -> list[Real]:
        """Return the survival function at `count` points from `first` on."""
        return [self.survival(first + j * step) for j in range(count)]

    def cell_averages(self, first: fmpq, step: fmpq, count: int, *, upper: bool) -> list[Real]:
        """Return the mean survival function if `upper`, or else the mean cdf, in `count` cells from `first` on."""
        tails = quadrature.cell_averages(lambda u: self.tail(u * step), first / step, count)
        return tails if upper else [1 - tail for tail in tails]

    def lattice_moments(self, step: fmpq, edge: fmpq | None, size: int, origin: fmpq = ZERO) -> list[Real]:
        """Return the finite moments of max(X - origin, 0) once it is discretised, in steps."""
        orders = range(1, quadrature.finite_moments(self.survival, size))
        return [ONE, *(quadrature.lattice_moment(lambda u: self.tail(origin + u * step), n, edge) for n in orders)]


def averages_from_shortfall(law: Law, first: fmpq, step: fmpq, count: int, *, upper: bool) -> list[Real]:
    """Return `cell_averages` for a law whose `shortfall` is in closed form."""
    knots = (law.shortfall(x) if (x := first + j * step) else ZERO for j in range(count + 1))
    cdf = [(b - a) / step for a, b in pairwise(knots)]
    return [1 - value for value in cdf] if upper else cdf
