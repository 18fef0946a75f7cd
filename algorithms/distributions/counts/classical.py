"""The four classical counts, whose probabilities obey Panjer's relation from n = 1, or for the logarithmic n = 2."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, fmpq

from ...algebra.asymptotics import Edge
from ...algebra.generating import affordable_power
from ...algebra.limits import ORDER
from ...algebra.polynomials import Poly, Y, Z
from ...algebra.ratios import lifted
from ...arithmetic import Vector
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, compact, exp, log1p, power
from ..parameters import require, require_positive
from .base import Count, PanjerClass, Policies, Rounding, by_ratios


@dataclass(frozen=True)
class Poisson(Count):
    title = "Poisson"
    lambda_: fmpq

    def __post_init__(self) -> None:
        require(self.lambda_ >= 0, "lambda", self.lambda_, "0 or more")

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        rate = self.lambda_ * keep
        return by_ratios([exp(-rate)], ZERO, rate, size)

    def mean(self) -> Real:
        return self.lambda_

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(ZERO, self.lambda_)

    @property
    def largest(self) -> int | None:
        return None if self.lambda_ else 0

    @property
    def poisson_mean(self) -> fmpq:
        return self.lambda_

    def divided(self, parts: int) -> Count:
        return Poisson(self.lambda_ / parts)

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector]:
        return lambda z, rounded: np.exp(rounded(lambda: self.lambda_) * (z - 1))

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf:
        return mp.exp(to_mpf(mp, self.lambda_) * (z - 1))

    def mpmath_mass(self, mp: Mpmath, n: int) -> Mpf:
        rate = to_mpf(mp, self.lambda_)
        return mp.exp(-rate) * rate**n / mp.factorial(n)


@dataclass(frozen=True)
class Binomial(Count):
    title = "Binomial"
    n: int
    p: fmpq

    def __post_init__(self) -> None:
        require(self.n >= 0, "n", self.n, "0 or more")
        require(0 <= self.p <= 1, "p", self.p, "between 0 and 1")

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        failure = 1 - self.p + self.p * drop
        if failure == 0:
            return [ONE if k == self.n else ZERO for k in range(size)]
        odds = self.p * keep / failure
        pmf = [power(failure, fmpq(self.n))]
        for k in range(1, size):
            pmf.append(compact(pmf[-1] * odds * fmpq(self.n - k + 1, k)) if k <= self.n else ZERO)
        return pmf

    def mean(self) -> Real:
        return self.n * self.p

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(-self.p, (self.n + 1) * self.p, scale=1 - self.p)

    @property
    def largest(self) -> int:
        return self.n

    @property
    def policies(self) -> Policies:
        return Policies(self.n, self.p)

    @property
    def reduction(self) -> Policies:
        return self.policies

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector]:
        return lambda z, rounded: (rounded(lambda: 1 - self.p) + rounded(lambda: self.p) * z) ** self.n

    def pgf_ceiling(self, z: arb) -> arb:
        return (1 - self.p + self.p * z) ** self.n

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf:
        return (to_mpf(mp, 1 - self.p) + to_mpf(mp, self.p) * z) ** self.n

    def mpmath_mass(self, mp: Mpmath, n: int) -> Mpf:
        if n > self.n:
            return mp.zero
        return mp.binomial(self.n, n) * to_mpf(mp, self.p) ** n * to_mpf(mp, 1 - self.p) ** (self.n - n)

    def curve(self) -> Poly:
        ORDER.check(self.n, f"a severity on 0..{self.n}")
        return ((1 + lifted(self.p) * (Z - 1)) ** self.n - Y).top


def fixed(n: int) -> Count:
    return Binomial(n, ONE)


@dataclass(frozen=True)
class NegativeBinomial(Count):
    """P(N = n) = binomial(alpha + n - 1, n) p^alpha (1 - p)^n."""

    title = "NegBin"
    alpha: fmpq
    p: fmpq

    def __post_init__(self) -> None:
        require_positive(alpha=self.alpha)
        require(0 < self.p <= 1, "p", self.p, "greater than 0 and at most 1")

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        kept = (1 - self.p) * keep
        ratio = kept / (self.p + kept)
        return by_ratios([power(self.p / (self.p + kept), self.alpha)], ratio, self.alpha * ratio, size)

    def mean(self) -> Real:
        return self.alpha * (1 - self.p) / self.p

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(1 - self.p, (self.alpha - 1) * (1 - self.p))

    @property
    def largest(self) -> int | None:
        return 0 if self.p == 1 else None

    def divided(self, parts: int) -> Count:
        return replace(self, alpha=self.alpha / parts)

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector]:
        """The base has a positive real part on the disc, so the principal branch is the right one."""
        return lambda z, rounded: (
            (rounded(lambda: self.p) / (1 - rounded(lambda: 1 - self.p) * z)) ** rounded(lambda: self.alpha)
        )

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf:
        return (1 + to_mpf(mp, (1 - self.p) / self.p) * (1 - z)) ** to_mpf(mp, -self.alpha)

    def mpmath_mass(self, mp: Mpmath, n: int) -> Mpf:
        alpha = to_mpf(mp, self.alpha)
        return mp.rf(alpha, n) / mp.factorial(n) * to_mpf(mp, self.p) ** alpha * to_mpf(mp, 1 - self.p) ** n

    def curve(self) -> Poly:
        top, bottom = affordable_power("alpha", self.alpha)
        return (((1 - lifted(1 - self.p) * Z) / self.p) ** top * Y**bottom - 1).top

    def edge(self) -> Edge:
        alpha, p = self.alpha, self.p
        return Edge(lambda z: (p / (1 - (1 - p) * z)) ** alpha, arb(1 / (1 - p)), alpha, arb(p) ** alpha)


def geometric(p: fmpq) -> Count:
    return NegativeBinomial(ONE, p)


@dataclass(frozen=True)
class Logarithmic(Count):
    """P(N = n) is proportional to q^n / n for n >= 1."""

    title = "Logarithmic"
    q: fmpq

    def __post_init__(self) -> None:
        require(0 < self.q < 1, "q", self.q, "strictly between 0 and 1")

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        total, ratio = -log1p(-self.q), self.q * keep / (1 - self.q * drop)
        return by_ratios([-log1p(-self.q * drop) / total, ratio / total], ratio, ZERO, size)

    def mean(self) -> Real:
        return self.q / (self.q - 1) / log1p(-self.q)

    def binomial_moments(self, size: int) -> list[Real]:
        return by_ratios([ONE, self.mean()], self.q / (1 - self.q), ZERO, size)

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(self.q, -self.q, k=1)

    @property
    def complex_pgf(self) -> Callable[[Vector, Rounding], Vector]:
        return lambda z, rounded: np.log(1 - rounded(lambda: self.q) * z) / rounded(lambda: log1p(-self.q))

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf:
        q = to_mpf(mp, self.q)
        return mp.log1p(-q * z) / mp.log1p(-q)

    def mpmath_mass(self, mp: Mpmath, n: int) -> Mpf:
        q = to_mpf(mp, self.q)
        return -(q**n) / n / mp.log1p(-q) if n else mp.zero
