"""Poisson mixed over a generalised tempered stable law. Gerhold, Schmock and Warnung, section 5.3."""

from dataclasses import dataclass

from flint import arb, fmpq

from ...algebra.asymptotics import Growth
from ...algebra.equations import Equation
from ...algebra.generating import equation_from
from ...algebra.polynomials import Z
from ...algebra.ratios import lifted
from ...kernels import Convolutional, solve
from ...kernels.series import formula_arithmetic, product
from ...limits import STORED_DIGITS
from ...numbers.mpf import Mpf, Mpmath, to_mpf
from ...numbers.reals import ONE, ZERO, Real, ball, exp, power, running_product
from ..parameters import require, require_positive
from .base import Clusters
from .expansion import Expanded, monotone
from .extended import ExtNegBin


@dataclass(frozen=True)
class PoissonTemperedStable(Expanded):
    """Poisson(lambda Y), where Y has y^-m exp(-tau y) times the density of the stable law S_alpha(sigma, 1, 0)."""

    title = "PoissonTemperedStable"
    lambda_: fmpq
    alpha: fmpq
    sigma: fmpq
    tau: fmpq
    m: int = 0

    def __post_init__(self) -> None:
        require_positive(**{"lambda": self.lambda_}, sigma=self.sigma)
        require(0 < self.alpha < 1, "alpha", self.alpha, "strictly between 0 and 1")
        require(self.tau >= 0, "tau", self.tau, "0 or more")
        require(self.m >= 0, "m", self.m, "0 or more")
        STORED_DIGITS.check(100 * self.m**2, f"the expansion for m = {self.m}")

    def exponent(self, s: Real) -> Real:
        """Return -log of the stable law's Laplace transform at s. (5.20)."""
        return ZERO if s == 0 else power(self.sigma * s, self.alpha) / arb.cos_pi_fmpq(self.alpha / 2)

    def cluster_rate(self) -> Real:
        """Return the Poisson mean delta of Lemma 5.10."""
        return self.exponent(self.lambda_ + self.tau) - self.exponent(self.tau)

    @property
    def cluster(self) -> ExtNegBin:
        """The number of claims in one cluster of Lemma 5.10."""
        return ExtNegBin(-self.alpha, 1, self.tau / (self.lambda_ + self.tau))

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the Taylor coefficients of the pgf at `drop`.

        The n-th derivative is lambda^n I(m - n, s) / I(m, tau) at s = tau + lambda keep. (5.24) and (5.37).
        """
        m, s = self.m, self.tau + self.lambda_ * keep
        total = monotone(self._integrals, self.tau)[0]
        derivatives = monotone(self._integrals, s)[:size]
        scales = running_product(1 / total, lambda n: self.lambda_ / n, len(derivatives))
        terms = [scale * derivative for scale, derivative in zip(scales, derivatives, strict=True)]
        if s == 0 or size <= m + 1:
            return terms
        factors = running_product(terms[m], lambda n: fmpq(n, m + n), size - m)
        return terms[:m] + [a * b for a, b in zip(factors, self._relative_series(s, size - m), strict=True)]

    def _integrals(self, s: Real) -> list[Real]:
        """Return I(m, s), ..., I(0, s) of Lemma 5.13. The sums of Remark 5.17 alternate, so they need guard bits."""
        y, size = self.exponent(s), self.m + 1
        if size == 1:
            return [exp(-y)]
        unit = power(self.exponent(ONE), -1 / self.alpha)
        orders = (ball(1 + j / self.alpha) for j in range(size))
        gammas = (order.gamma() if y == 0 else ball(y).gamma_upper(order) for order in orders)
        terms = [a * b for a, b in zip(gammas, running_product(ONE, lambda j: unit / j, size), strict=True)]
        return product(terms, running_product(ONE, lambda j: -s / j, size), size)[::-1]

    def _relative_series(self, s: Real, size: int) -> list[Real]:
        """Return the series in z of I(0, s - lambda z) / I(0, s), whose logarithm has no negative term."""
        ratio, ar = self.lambda_ / s, formula_arithmetic()
        first = ball(self.exponent(s) * self.alpha * ratio)
        weights = running_product(first, lambda j: ratio * (j - self.alpha) / j, size - 1)
        system = Convolutional(
            points=range(size),
            initial=ar.vector([ball(1)]),
            u=ar.vector([ball(0), *weights]),
            divisor=ar.integers(size),
        )
        return list(solve(system, ar))

    @property
    def can_be_zero(self) -> bool:
        return True

    @property
    def reduction(self) -> Clusters:
        """Algorithm 5.12, and then the m weighted convolutions of Algorithm 5.18."""
        return Clusters(self.cluster_rate, self.cluster, self.m)

    def pgf_ceiling(self, z: arb) -> arb:
        """Return a bound on the pgf at z: the Laplace transform of the mixing law at 1 - z, where that exists."""
        return arb(self.taylor(z, 1 - z, 1)[0]) if z - 1 < self.tau / self.lambda_ else arb.nan()

    def mpmath_pgf(self, mp: Mpmath, z: Mpf) -> Mpf | None:
        rate, alpha, sigma, tau = (to_mpf(mp, value) for value in (self.lambda_, self.alpha, self.sigma, self.tau))
        gamma = sigma**alpha / mp.cospi(alpha / 2)
        return None if self.m else mp.exp(gamma * (tau**alpha - (tau + rate * (1 - z)) ** alpha))

    def equation(self) -> Equation:
        if 2 * self.alpha != 1:
            return super().equation()
        return bessel_equation(2 * self.tau / self.lambda_, self.sigma * self.lambda_, fmpq(-1, 2) - self.m)

    def _decay(self) -> Growth:
        return Growth(arb(1 + self.tau / self.lambda_), -self.alpha - self.m - 1)


def bessel_equation(psi: fmpq, chi: fmpq, theta: fmpq) -> Equation:
    """Return the equation of s^(-theta / 2) K_theta(sqrt(chi s)), s = psi + 2 - 2 z. Gerhold and Warnung, (3.4)."""
    return equation_from(-chi, -2 * (theta + 1), lifted(psi) + 2 - 2 * Z)
