"""Claim counts of the Panjer classes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, fmpq

from ..constants.literals import spelled
from ..constants.reals import ONE, ZERO, Real, ball, compact, exp, log1p, power
from ..errors import InputError
from .parameters import Family, require, require_positive


class PanjerClass(NamedTuple):
    """scale * P(N = n) = (a + b / n) * P(N = n - 1) for n > k. The scale lets a binomial have p = 1."""

    a: fmpq
    b: fmpq
    k: int = 0
    scale: fmpq = ONE


class Count(Family, ABC):
    @abstractmethod
    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the first `size` probabilities of the count of claims that are each kept with probability `keep`.

        `drop` is 1 - keep; both are given since either may be tiny. The first entry is the pgf at `drop`.
        """

    @abstractmethod
    def mean(self) -> Real: ...

    @property
    def panjer_class(self) -> PanjerClass | None:
        return None

    @property
    def largest(self) -> int | None:
        """The end of the support, if it has one."""
        return None

    def pmf(self, size: int) -> list[Real]:
        return self.thinned(ZERO, ONE, size)

    def binomial_moments(self, size: int) -> list[Real]:
        """Return E[binomial(N, n)] for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""
        ratios = self.panjer_class
        if ratios is None or ratios.k:
            raise InputError(f"the moments of {self.describe()} are not known. Use another family for the count.")
        a, b, _, scale = ratios
        return _by_ratios([ONE], a / (scale - a), (a + b) / (scale - a), size)

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the Taylor coefficients of the pgf at `drop`. At 1 they are `binomial_moments`."""
        if keep == 0:
            return self.binomial_moments(size)
        return [mass / scale for mass, scale in zip(self.thinned(drop, keep, size), powers(keep, size), strict=True)]

    def pgf_above_zero(self, drop: Real, keep: Real) -> Real:
        """Return the pgf at `drop`, less P(N = 0)."""
        at_drop, at_zero = self.thinned(drop, keep, 2), self.pmf(2)
        if isinstance(drop, arb) and drop < 0.5:
            # The pgf is convex, so the difference lies between drop * P'(0) and drop * P'(drop).
            bracket = drop * ball(at_zero[1]).union(ball(at_drop[1] / keep))
            return min(bracket, ball(at_drop[0] - at_zero[0]), key=arb.rad)
        return at_drop[0] - at_zero[0]


def powers(base: Real, size: int) -> list[Real]:
    """Return 1, base, base^2, ...: `size` of them."""
    return _by_ratios([ONE], base, base, size)


def times(factor: Real, mean: Real) -> Real:
    """Multiply two expectations, either of which may be infinite. Zero wins."""
    if factor == 0 or mean == 0:
        return ZERO
    return arb.pos_inf() if any(isinstance(x, arb) and x == arb.pos_inf() for x in (factor, mean)) else factor * mean


def _by_ratios(known: list[Real], a: Real, b: Real, size: int) -> list[Real]:
    """Extend a pmf with P(n) = (a (n - 1) + b) / n * P(n - 1)."""
    for n in range(len(known), size):
        known.append(compact(known[-1] * ((a * (n - 1) + b) / n)))
    return known[:size]


@dataclass(frozen=True)
class Poisson(Count):
    title = "Poisson"
    lambda_: fmpq

    def __post_init__(self) -> None:
        require(self.lambda_ >= 0, "lambda", self.lambda_, "0 or more")

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        rate = self.lambda_ * keep
        return _by_ratios([exp(-rate)], ZERO, rate, size)

    def mean(self) -> Real:
        return self.lambda_

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(ZERO, self.lambda_)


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
        return _by_ratios([power(self.p / (self.p + kept), self.alpha)], ratio, self.alpha * ratio, size)

    def mean(self) -> Real:
        return self.alpha * (1 - self.p) / self.p

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(1 - self.p, (self.alpha - 1) * (1 - self.p))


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
        return _by_ratios([-log1p(-self.q * drop) / total, ratio / total], ratio, ZERO, size)

    def mean(self) -> Real:
        return self.q / (self.q - 1) / log1p(-self.q)

    def binomial_moments(self, size: int) -> list[Real]:
        return _by_ratios([ONE, self.mean()], self.q / (1 - self.q), ZERO, size)

    @property
    def panjer_class(self) -> PanjerClass:
        return PanjerClass(self.q, -self.q, k=1)


@dataclass(frozen=True)
class ZeroModified(Count):
    """P(N = 0) is set to p0 and the rest is rescaled. p0 = 0 is the zero-truncated form."""

    base: Count
    p0: fmpq

    def __post_init__(self) -> None:
        require(0 <= self.p0 <= 1, "p0", self.p0, "between 0 and 1")
        if self.base.mean() == 0:
            raise InputError(f"p0 cannot be set, since {self.base.describe()} is always 0. Change its parameters.")

    def describe(self) -> str:
        if self.p0 == 0:
            return f"zero-truncated {self.base.describe()}"
        return f"{self.base.describe()} with P(0) = {spelled(self.p0)}"

    def weight(self) -> Real:
        """Return the factor on the probabilities of 1, 2, ... claims."""
        return (1 - self.p0) / (1 - self.base.pmf(1)[0])

    def pgf_above_zero(self, drop: Real, keep: Real) -> Real:
        return ZERO if drop == 0 else self.weight() * self.base.pgf_above_zero(drop, keep)

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        weight = self.weight()
        rest = self.base.thinned(drop, keep, size)[1:]
        return [self.p0 + self.pgf_above_zero(drop, keep), *(weight * mass for mass in rest)]

    def mean(self) -> Real:
        return times(self.weight(), self.base.mean())

    def binomial_moments(self, size: int) -> list[Real]:
        weight = self.weight()
        rest = [ZERO] * size if weight == 0 else self.base.binomial_moments(size)
        return [ONE, *(weight * moment for moment in rest[1:])]

    @property
    def panjer_class(self) -> PanjerClass | None:
        ratios = self.base.panjer_class
        return ratios and ratios._replace(k=max(1, ratios.k))

    @property
    def largest(self) -> int | None:
        return self.base.largest
