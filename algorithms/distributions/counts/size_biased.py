"""Mixed and finite counts whose family is closed under size-biasing: n P(N = n) = E[N] P(N' = n - 1).

Gerhold, Schmock and Warnung, Lemma 5.7 and section 7.2. The mixing integrals of successive n are linked by parts, and
are run from the last n down, the direction in which every term is positive.
"""

from abc import ABC
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq, fmpq_poly

from ...algebra.asymptotics import INFINITE, Growth
from ...algebra.equations import Equation
from ...algebra.generating import equation_from
from ...algebra.polynomials import Z
from ...algebra.ratios import lifted
from ...errors import InputError
from ...kernels.series import recentred
from ...limits import POINTS, STORED_DIGITS
from ...numbers.flint_state import current_precision
from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO, Real, ball, compact, exp, power, running_product
from ..parameters import require, require_positive
from .expansion import Expanded, monotone


class SizeBiased(Expanded, ABC):
    """A count that a chain of weighted convolutions reaches, one for each claim."""

    size_biased = True


def _beta_weight(alpha: fmpq, beta: fmpq, n: int) -> Real:
    """Return E[Y^n] for a beta law."""
    return ball(alpha).rising(n) / ball(alpha + beta).rising(n)


def _scaled(scales: list[Real], backwards: list[Real]) -> list[Real]:
    return [scale * integral for scale, integral in zip(scales, reversed(backwards), strict=True)]


@dataclass(frozen=True)
class PoissonBeta(SizeBiased):
    """Poisson(lambda Y) with Y ~ Beta(alpha, beta). Example 7.3."""

    title = "PoissonBeta"
    lambda_: fmpq
    alpha: fmpq
    beta: fmpq

    def __post_init__(self) -> None:
        require_positive(**{"lambda": self.lambda_}, alpha=self.alpha, beta=self.beta)

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        alpha, beta, z = self.alpha, self.beta, self.lambda_ * keep
        if keep == 0:
            return running_product(ONE, lambda n: self.lambda_ * (alpha + n - 1) / (alpha + beta + n - 1) / n, size)
        a, weight = alpha + size, _beta_weight(alpha, beta, size)
        # whole = E[Y^n exp(-z Y)], and part is the same with a factor 1 - Y.
        whole, part = monotone(lambda z: [_kummer(a, beta + i, z) for i in (0, 1)], z)
        whole, part = weight * whole, weight * part * beta / (a + beta)
        integrals = []
        for n in reversed(range(size)):
            part = (beta * whole + z * part) / (alpha + n)
            whole = whole + part
            integrals.append(whole)
        return _scaled(running_product(ONE, lambda n: self.lambda_ / n, size), integrals)

    @property
    def can_be_zero(self) -> bool:
        return True

    def pgf_ceiling(self, z: arb) -> arb:
        return (self.lambda_ * (z - 1)).exp()

    def equation(self) -> Equation:
        """Return Kummer's equation at lambda (z - 1)."""
        rate = self.lambda_
        return equation_from(-self.alpha * rate, lifted(self.alpha + self.beta) - lifted(rate) * (Z - 1), Z - 1)

    def _decay(self) -> Growth:
        return Growth(INFINITE)


def _kummer(a: fmpq, b: fmpq, z: Real) -> Real:
    """Return 1F1(a; a + b; -z), transformed so that its series does not alternate."""
    return exp(-z) * ball(z).hypgeom_1f1(ball(b), ball(a + b))


@dataclass(frozen=True)
class _MixedNegBin(SizeBiased, ABC):
    """A negative binomial of shape r whose odds (1 - p) / p are multiplied by Y. Lemma 5.7(b)."""

    r: fmpq
    p: fmpq
    alpha: fmpq
    beta: fmpq

    def __post_init__(self) -> None:
        require_positive(r=self.r, alpha=self.alpha, beta=self.beta)
        require(0 < self.p < 1, "p", self.p, "strictly between 0 and 1")

    @property
    def odds(self) -> fmpq:
        return (1 - self.p) / self.p

    def _scales(self, size: int) -> list[Real]:
        return running_product(ONE, lambda n: self.odds * (self.r + n - 1) / n, size)

    @property
    def can_be_zero(self) -> bool:
        return True


@dataclass(frozen=True)
class NegBinBeta(_MixedNegBin):
    """Y ~ Beta(alpha, beta). Example 5.8."""

    title = "NegBinBeta"

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        alpha, beta, z = self.alpha, self.beta, self.odds * keep
        if keep == 0:
            moments = running_product(ONE, lambda n: (alpha + n - 1) / (alpha + beta + n - 1), size)
            return _scaled(self._scales(size), moments[::-1])
        a, c, weight = alpha + size, self.r + size, _beta_weight(alpha, beta, size) / (alpha + size + beta)
        # E[Y^n (1 + z Y)^(-r - n)] is the sum of these two, which have the factors 1 - Y and Y.
        low, high = monotone(lambda z: [_gauss(c, a + i, a + beta + 1, z) for i in (0, 1)], z)
        low, high = weight * beta * low, weight * a * high
        integrals = []
        for n in reversed(range(size)):
            high = low + (1 + z) * high
            low = (beta * high + (self.r + n) * z * low) / (alpha + n)
            integrals.append(low + high)
        return _scaled(self._scales(size), integrals)


def _quick_series(a: fmpq, b: fmpq, c: fmpq, w: arb) -> arb | None:
    """Return 2F1(a, b; c; w) for positive arguments and w < 1, or None unless a few terms will do.

    The ratio of the terms is w (a + n) (b + n) / ((c + n) (n + 1)). With m = max(b, 1) - 1 that is at most
    w (a + n + m + a m) / (c + n), and so at most w if c >= a + m + a m. A geometric series then bounds the rest.
    """
    m = max(b, ONE) - 1
    if c < a + m + a * m or not w < 1:
        return None
    total, term = arb(1), arb(1)
    for n in range(current_precision()):
        term *= w * ((a + n) * (b + n) / ((c + n) * (n + 1)))
        rest = term / (1 - w)
        if rest * 2 ** current_precision() < total:
            return total + rest.union(arb(0))
        total += term
    return None


def _gauss(a: fmpq, b: fmpq, c: fmpq, z: Real) -> Real:
    """Return 2F1(a, b; c; -z). Pfaff's and Euler's transformations keep one upper parameter small for any n."""
    if (
        c > 2 * (a + c - b + current_precision())
        and (pfaff := _quick_series(a, c - b, c, ball(z / (1 + z)))) is not None
    ):
        return pfaff * power(1 + ball(z), -a)
    a, b, excess = c - a, c - b, c - a - b
    whole = {"ab": (a - b).q == 1, "ac": (a - c).q == 1, "bc": (b - c).q == 1, "abc": excess.q == 1}
    return power(1 + ball(z), excess) * ball(-z).hypgeom_2f1(ball(a), ball(b), ball(c), **whole)


@dataclass(frozen=True)
class NegBinGamma(_MixedNegBin):
    """Y ~ Gamma(alpha) with rate beta. Example 5.9."""

    title = "NegBinGamma"

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        alpha, beta, z = self.alpha, self.beta, self.odds * keep
        if keep == 0:
            return _scaled(self._scales(size), running_product(ONE, lambda n: (alpha + n - 1) / beta, size)[::-1])

        def integrals_at(z: Real) -> list[Real]:
            a, w = ball(alpha + size), ball(beta / z)
            weight = ball(alpha).rising(size) * w**a / ball(beta) ** size
            return [weight * w.hypgeom_u(a, ball(alpha - self.r + i)) for i in (1, 2)]

        # whole = E[Y^n (1 + z Y)^(-r - n)], and raised is the same with a factor 1 + z Y.
        whole, raised = monotone(integrals_at, z)
        integrals = []
        for n in reversed(range(size)):
            whole = ((self.r + n) * z * whole + beta * raised) / (alpha + n)
            raised = whole + z * raised
            integrals.append(whole)
        return _scaled(self._scales(size), integrals)


@dataclass(frozen=True)
class NegativeHypergeometric(SizeBiased):
    """Binomial(m, Y) with Y ~ Beta(alpha, beta). Example 7.4."""

    title = "NegativeHypergeometric"
    alpha: fmpq
    beta: fmpq
    m: int

    def __post_init__(self) -> None:
        require_positive(alpha=self.alpha, beta=self.beta)
        require(self.m >= 1, "m", self.m, "1 or more")
        POINTS.check(self.m, f"m = {self.m}")

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        alpha, beta, m = self.alpha, self.beta, self.m
        if keep == 0:
            return running_product(ONE, lambda n: (m - n + 1) * (alpha + n - 1) / (alpha + beta + n - 1) / n, size)
        none = running_product(ONE, lambda n: (beta + n - 1) / (alpha + beta + n - 1), m + 1)[-1]
        length = min(size, m + 1) if drop == 0 else m + 1
        pmf = running_product(none, lambda n: (m - n + 1) * (alpha + n - 1) / (beta + m - n) / n, length)
        return recentred(pmf, drop, size)

    @property
    def largest(self) -> int:
        return self.m


@dataclass(frozen=True)
class LaplaceHaag(SizeBiased):
    """The matching distribution (7.8), whose sums alternate and are therefore made in rationals. Example 7.5."""

    title = "LaplaceHaag"
    lambda_: fmpq
    m: int
    M: int

    def __post_init__(self) -> None:
        require_positive(**{"lambda": self.lambda_})
        require(self.m >= 1, "m", self.m, "1 or more")
        require(self.m <= self.M, "M", self.M, f"at least m = {self.m}")
        STORED_DIGITS.check(self.m**2 * (self.M.bit_length() + self.lambda_.height_bits()), f"the pmf for m = {self.m}")
        if any(mass < 0 for mass in self._pmf):
            raise InputError(
                f"lambda = {spelled(self.lambda_)} makes a probability negative. "
                f"Any value up to M / m = {spelled(fmpq(self.M, self.m))} is safe."
            )

    @cached_property
    def _moments(self) -> list[fmpq]:
        moments = [ONE]
        for n in range(self.m):
            moments.append(moments[-1] * self.lambda_ * fmpq(self.m - n, (self.M - n) * (n + 1)))
        return moments

    @cached_property
    def _pmf(self) -> list[fmpq]:
        return list(fmpq_poly(self._moments)(fmpq_poly([-1, 1])).coeffs())

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        terms, at = (self._moments, ZERO) if keep == 0 else (self._pmf, drop)
        return recentred([compact(term) for term in terms], at, size)

    @property
    def largest(self) -> int:
        return self.m
