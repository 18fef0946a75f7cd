"""Continuous laws whose integrals are in closed form, and whose density is analytic in a sector round the real axis.

Long tails then come from Taylor polynomials, and infinite sums from the formula of Euler and Maclaurin.
"""

from abc import ABC, abstractmethod
from itertools import pairwise
from math import comb, factorial

from flint import arb, arb_poly, arb_series, fmpq

from ...numbers.flint_state import current_precision
from ...numbers.reals import ONE, ZERO, Real, ball
from .law import Law, averages_from_shortfall
from .taylor import density_series, tail_values

_MOST_DIRECT_TERMS = 200_000


class Analytic(Law, ABC):
    """A family overrides `cdf`, `mean_below`, `mean_above` and `moments_above` with their closed forms."""

    @abstractmethod
    def log_density(self, x: arb_series) -> arb_series: ...

    @abstractmethod
    def ray_mass(self, angle: arb) -> arb:
        """Bound the integral of |density| along any ray from 0 within `angle` of the real axis, or return nan."""

    @property
    def has_mean(self) -> bool:
        return True

    def density_series(self, at: arb, step: fmpq, terms: int) -> arb_series:
        return density_series(self.log_density, at, step, terms)

    def survival_values(self, first: fmpq, step: fmpq, count: int) -> list[Real]:
        return tail_values(self.log_density, [self.survival], first, step, count)

    def stop_loss_values(self, first: fmpq, step: fmpq, count: int) -> list[Real]:
        return tail_values(self.log_density, [self.survival, self.stop_loss], first, step, count)

    def cell_averages(self, first: fmpq, step: fmpq, count: int, *, upper: bool) -> list[Real]:
        if not (upper and self.has_mean):
            return averages_from_shortfall(self, first, step, count, upper=upper)
        whole = [] if first else [self.mean()]
        excess = self.stop_loss_values(first + len(whole) * step, step, count + 1 - len(whole))
        return [(a - b) / step for a, b in pairwise([*whole, *excess])]

    def lattice_moments(self, step: fmpq, edge: fmpq | None, size: int, origin: fmpq = ZERO) -> list[Real]:
        """Sum w(j) T(j) over j: the first terms directly, and the rest by Euler and Maclaurin.

        T is the survival function and w the difference of j^n. For the unbiased rule, T is the stop-loss transform
        and w the second difference.
        """
        h, unbiased, size = step, edge is None, len(self.moments(size))
        if size == 1:
            return [ONE]
        order = current_precision() // 8 + 8 + 3 * size
        start = origin + (edge or ZERO) * h
        first, angle = self._direct_terms(h, start, order, size)
        position = first + start / h
        if edge is None:
            at_zero = (self.stop_loss(origin) if origin else self.mean()) / h
            terms = [value / h for value in self.stop_loss_values(start + h, h, first - 1)]
        else:
            at_zero, terms = self.tail(start), self.survival_values(start + h, h, first - 1)
        above = [moment / h**n for n, moment in enumerate(self.moments_above(position * h, size))]
        excess, series = moved_moments(above, -position), self._tail_series(position * h, h, 2 * order, twice=unbiased)
        # In the sector |w T| <= n^2 (3 x)^(n - 1) (ray_mass + mean), so Cauchy's estimate bounds the remainder.
        bound = (self.ray_mass(angle) + self.mean() / h) * abs(fmpq.bernoulli(2 * order))
        bound /= (position * angle.sin()) ** (2 * order)
        moments: list[Real] = [ONE]
        for n in range(1, size):
            exact = [comb(n, i) * _difference(first, n - i, twice=unbiased) for i in range(n - unbiased)]
            integral = sum(
                (
                    w * excess[i + 1 + unbiased] * factorial(i) / factorial(i + 1 + unbiased)
                    for i, w in enumerate(exact)
                ),
                ZERO,
            )
            f = arb_poly(exact) * series
            corrections = sum((fmpq.bernoulli(2 * k) / (2 * k) * f[2 * k - 1] for k in range(1, order + 1)), ball(0))
            remainder = bound * n**2 * (3 * position) ** n / (2 * order - n)
            refined = integral + f[0] / 2 - corrections + remainder.union(-remainder)
            crude = ball(2**n * above[n]).union(ball(0))
            direct = sum((_difference(j, n, twice=unbiased) * ball(t) for j, t in enumerate(terms, 1)), ball(at_zero))
            moments.append(direct + (refined if refined.rad() < crude.rad() else crude))
        return moments

    def _direct_terms(self, h: fmpq, start: fmpq, order: int, size: int) -> tuple[int, arb]:
        """Return where Euler and Maclaurin's formula takes over, and the sector in which its remainder is bounded.

        A narrow law has a narrow sector. But then what the terms from a point on leave in doubt falls fast.
        """
        angle = ball(1)
        while not self.ray_mass(angle) < 2**20:
            angle /= 2
        wanted = 2 * order / angle.sin()  # makes the remainder below about (2 pi e)^(-2 order)
        first = int(float(wanted)) + 1 if wanted < _MOST_DIRECT_TERMS else _MOST_DIRECT_TERMS
        negligible = ball(self.tail(start)) / 2 ** current_precision()
        earlier = (2**k for k in range(4, (first - 1).bit_length()))
        small = (j for j in earlier if self.moments_above(start + j * h, size)[-1] * (2 / h) ** (size - 1) < negligible)
        return next(small, first), angle

    def _tail_series(self, at: fmpq, h: fmpq, terms: int, *, twice: bool) -> arb_poly:
        """Return the Taylor series, in lattice steps, of the density integrated once or twice from infinity."""
        density: list[arb] = density_series(self.log_density, at, h, terms).coeffs()
        survival = arb_poly([ball(self.survival(at))]) - arb_poly(density).integral() * ball(h)
        return arb_poly([ball(self.stop_loss(at) / h)]) - survival.integral() if twice else survival


def moved_moments(moments: list[Real], by: fmpq) -> list[Real]:
    """Return the moments of X + by."""
    return [sum((comb(n, i) * by ** (n - i) * moments[i] for i in range(n + 1)), ZERO) for n in range(len(moments))]


def _difference(j: int, n: int, *, twice: bool) -> int:
    return int((j + 1) ** n - 2 * j**n + (j - 1) ** n if twice else (j + 1) ** n - j**n)
