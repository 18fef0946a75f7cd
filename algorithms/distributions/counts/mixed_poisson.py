"""Poisson mixed over the generalised inverse Gaussian law, and its special cases by name.

Gerhold, Schmock and Warnung, Examples 5.19 to 5.24.
"""

from dataclasses import dataclass

from flint import arb, fmpq

from ...algebra.asymptotics import Growth
from ...algebra.equations import Equation
from ...errors import InputError
from ...limits import POINTS
from ...numbers.reals import ONE, ZERO, Real, ball, running_product
from ..parameters import require, require_positive
from .base import Count, Reduction
from .classical import NegativeBinomial
from .combined import CountSum
from .expansion import Expanded, monotone
from .tempered import PoissonTemperedStable, bessel_equation

_HALF = fmpq(1, 2)


@dataclass(frozen=True)
class PoissonGIG(Expanded):
    """Poisson(Y), where Y has a density proportional to y^(theta - 1) exp(-(chi / y + psi y) / 2)."""

    title = "PoissonGIG"
    psi: fmpq
    chi: fmpq
    theta: fmpq

    def __post_init__(self) -> None:
        require_positive(psi=self.psi, chi=self.chi)
        POINTS.check(int(abs(self.theta).floor()), "theta")

    def taylor(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the Taylor coefficients of the pgf at `drop`.

        With G(v) the integral of y^(v - 1) exp(-(chi / y + w y) / 2), w G(v + 1) = 2 v G(v) + chi G(v - 1).

        That is run outwards from the order nearest 0, so that every term is positive.
        """
        w, middle = self.psi + 2 * keep, max(0, min(size - 1, int((-self.theta).floor())))
        integrals = monotone(lambda w: [self._integral(self.theta + middle + i, w) for i in (1, 0)], w)
        for n in range(middle, 0, -1):
            integrals.append((w * integrals[-2] - 2 * (self.theta + n) * integrals[-1]) / self.chi)
        integrals.reverse()
        for n in range(middle + 1, size - 1):
            integrals.append((2 * (self.theta + n) * integrals[-1] + self.chi * integrals[-2]) / w)
        total = monotone(lambda w: [self._integral(self.theta, w)], self.psi)[0]
        scales = running_product(1 / total, lambda n: fmpq(1, n), size)
        return [scale * integral for scale, integral in zip(scales, integrals, strict=False)]

    def _integral(self, order: fmpq, w: Real) -> Real:
        return ball(self.chi / w) ** ball(order / 2) * ball(self.chi * w).sqrt().bessel_k(ball(order))

    @property
    def can_be_zero(self) -> bool:
        return True

    @property
    def reduction(self) -> Reduction | None:
        """That of the same law in the terms of section 5.3, if theta is half an odd number."""
        if self.theta.q != 2:
            return None
        build = poisson_half_integer_gig if self.theta < 0 else poisson_reciprocal_gig
        return build(self.chi, self.psi / 2, int(abs(self.theta).floor())).reduction

    def pgf_ceiling(self, z: arb) -> arb:
        return arb(self.taylor(z, 1 - z, 1)[0]) if z - 1 < self.psi / 2 else arb.nan()

    def equation(self) -> Equation:
        return bessel_equation(self.psi, self.chi, self.theta)

    def _decay(self) -> Growth:
        psi, chi, theta = self.psi, self.chi, self.theta
        radius = arb(1 + psi / 2)
        density = arb(psi / chi) ** (theta / 2) / (2 * arb(psi * chi).sqrt().bessel_k(theta))
        return Growth(radius, theta - 1, density / radius**theta)


def poisson_levy(sigma: fmpq, lambda_: fmpq = ONE) -> Count:
    return PoissonTemperedStable(lambda_, _HALF, sigma, ZERO)


def poisson_inverse_gamma(shape: fmpq, scale: fmpq, lambda_: fmpq = ONE) -> Count:
    """Mix over a density proportional to y^(-shape - 1) exp(-scale / y)."""
    require(shape > 0 and shape.q == 2, "shape", shape, "one of 1/2, 3/2, 5/2 and so on")
    require_positive(scale=scale)
    return PoissonTemperedStable(lambda_, _HALF, 2 * scale, ZERO, int(shape.floor()))


def poisson_inverse_gaussian(
    mu: fmpq, shape: fmpq | None = None, sigma: fmpq | None = None, lambda_: fmpq = ONE
) -> Count:
    """Mix over a law with mean mu and variance mu^3 / shape, which (5.41) writes as mu sigma^2."""
    if shape is None and sigma is not None:
        require_positive(mu=mu, sigma=sigma)
        shape = (mu / sigma) ** 2
    elif shape is None or sigma is not None:
        raise InputError("shape or `sigma` must be given, and only one of them.")
    require_positive(mu=mu, shape=shape)
    return PoissonTemperedStable(lambda_, _HALF, shape, shape / (2 * mu**2))


def poisson_half_integer_gig(sigma: fmpq, tau: fmpq, m: int, lambda_: fmpq = ONE) -> Count:
    require_positive(tau=tau)
    return PoissonTemperedStable(lambda_, _HALF, sigma, tau, m)


def poisson_reciprocal_gig(sigma: fmpq, tau: fmpq, m: int = 0, lambda_: fmpq = ONE) -> Count:
    first = poisson_half_integer_gig(sigma, tau, m, lambda_)
    return CountSum((first, NegativeBinomial(m + _HALF, tau / (lambda_ + tau))))


def poisson_gamma(alpha: fmpq, beta: fmpq, lambda_: fmpq = ONE) -> Count:
    """Mix over a gamma law with rate beta. Example 5.9."""
    require_positive(**{"lambda": lambda_}, beta=beta)
    return NegativeBinomial(alpha, beta / (lambda_ + beta))
