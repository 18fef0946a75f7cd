"""Counts that are known by their factorial moments. Hürlimann, Example 4.1."""

import math
from dataclasses import dataclass, field

from flint import arb, fmpq

from ...kernels import Convolutional, solve
from ...kernels.series import formula_arithmetic
from ...numbers.flint_state import current_precision
from ...numbers.literals import spelled
from ...numbers.reals import ONE, ZERO, Memo, Real, ball, exp
from ..parameters import require
from .base import Count


@dataclass(frozen=True)
class PoissonLognormal(Count):
    """Poisson with the mean exp(mu + sigma Z), for a standard normal Z."""

    pmf_only = True

    mu: fmpq
    sigma: fmpq
    _memo: Memo = field(default_factory=Memo, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        require(0 < self.sigma <= 20, "sigma", self.sigma, "greater than 0 and at most 20")
        require(abs(self.mu) <= 100, "mu", self.mu, "between -100 and 100")

    def describe(self) -> str:
        return f"Poisson-lognormal(mu = {spelled(self.mu)}, sigma = {spelled(self.sigma)})"

    def mean(self) -> Real:
        return exp(self.mu + self.sigma**2 / 2)

    def binomial_moments(self, size: int) -> list[Real]:
        """Return E[binomial(N, k)] for k below `size`. Hürlimann, (25)."""
        return [exp(k * self.mu + (k * self.sigma) ** 2 / 2) / math.factorial(k) for k in range(size)]

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        if keep == 0:
            return [ONE, *[ZERO] * (size - 1)]
        if not keep > 0:  # a ball that more guard bits will sharpen
            return [arb.nan()] * size

        def pmf() -> list[Real]:
            location = self.mu + ball(keep).log()
            return [_mixed_mass(n, location, ball(self.sigma)) for n in range(size)]

        key = keep if isinstance(keep, fmpq) else (keep.mid().man_exp(), keep.rad().man_exp())
        return list(self._memo((key, size), pmf))

    @property
    def can_be_zero(self) -> bool:
        return True

    @property
    def tail_ratio(self) -> fmpq:
        return ONE


def _mixed_mass(n: int, mu: arb, sigma: arb) -> arb:
    """Enclose the integral of exp(L(z)), L(z) = n (mu + sigma z) - exp(mu + sigma z) - z^2 / 2, over n! sqrt(2 pi).

    The trapezoid rule with step h errs by at most 2 M / (exp(2 pi d / h) - 1), if M bounds the integral of the
    absolute value along every line within d of the real axis. L is concave, which bounds M and the terms left out.
    """
    bits = current_precision() * math.log(2)
    peak = _peak(n, float(mu), float(sigma))
    curvature = 1 + float(sigma) ** 2 * math.exp(float(mu) + float(sigma) * peak)
    depth = arb(min(math.sqrt(2 * bits / curvature), 1.2 / float(sigma)))
    damping = (sigma * depth).cos()
    # On the line Im z = y, |exp(L)| is exp(y^2 / 2) times the integrand with its exponential damped by cos(sigma y).
    z = arb(_peak(n, float(mu + damping.log()), float(sigma)))
    rate = (mu + sigma * z).exp() * damping
    slope = sigma * (n - rate) - z
    log_bound = depth**2 / 2 + n * (mu + sigma * z) - rate - z**2 / 2 + slope**2 / 2 + 1  # L'' <= -1, sqrt(2 pi) < e

    def exponent(point: arb) -> arb:
        log_rate = mu + sigma * point
        return n * log_rate - log_rate.exp() - point * point / 2

    top = exponent(arb(peak))
    step = arb(2 * math.pi * float(depth) / (bits + float(log_bound - top) + math.log(curvature)))
    total, error = arb(1), 2 * (log_bound - top).exp() / (2 * arb.pi() * depth / step).expm1()
    negligible = arb(2) ** -current_precision()
    for stride in step, -step:
        k, term, previous = 0, arb(1), arb(1)
        while not (term < negligible and term < previous) and term.rel_accuracy_bits() > 0:
            k += 1
            previous, term = term, (exponent(peak + k * stride) - top).exp()
            total += term
        error += step * term / (1 - term / previous) if term < previous else arb.pos_inf()
    return (step * total + arb(0, error.abs_upper())) * (top - arb(n + 1).lgamma()).exp() / (2 * arb.pi()).sqrt()


def _peak(n: int, mu: float, sigma: float) -> float:
    """Return where L is largest. It only places the nodes, so floats will do."""
    mu = max(mu, -600.0)
    low, high = min(0.0, -mu / sigma) - sigma, max(0.0, (math.log(n + 1) - mu) / sigma)
    for _ in range(70):
        z = (low + high) / 2
        low, high = (z, high) if sigma * (n - math.exp(min(mu + sigma * z, 700))) > z else (low, z)
    return low


@dataclass(frozen=True)
class GeneralizedEuler(Count):
    """P(N = n) is proportional to a^n (b; q)_n / (q; q)_n, where (x; q)_n = (1 - x) (1 - x q) ... (1 - x q^(n - 1)).

    The pgf is a multiple of (a b z; q)_inf / (a z; q)_inf, with radius 1 / a. With b = 0 it is the Euler distribution.
    """

    title = "Euler"
    pmf_only = True
    a: fmpq
    b: fmpq
    q: fmpq

    def __post_init__(self) -> None:
        require(0 < self.a < 1, "a", self.a, "strictly between 0 and 1")
        require(0 <= self.b < 1, "b", self.b, "0 or more and less than 1")
        require(0 < self.q <= fmpq(999, 1000), "q", self.q, "greater than 0 and at most 0.999")

    def _poles(self) -> tuple[list[arb], arb]:
        """Return a q^j as far as it matters at this precision, and the first that is left out."""
        count = math.ceil((current_precision() + 20) / -float(ball(self.q).log() / ball(2).log()))
        poles = [ball(self.a)]
        for _ in range(count):
            poles.append(poles[-1] * self.q)
        return poles[:-1], poles[-1]

    def pgf(self, z: Real) -> arb:
        """Return the pgf at z >= 0: nan from 1 / a on."""
        if not self.a * z < 1:
            return arb.nan()
        poles, rest = self._poles()
        factors = ((1 - self.b * pole * z) * (1 - pole) / ((1 - pole * z) * (1 - self.b * pole)) for pole in poles)
        left_out = 2 * rest * (1 + z) / (1 - self.q)  # bounds the logarithm of the remaining factors
        return math.prod(factors, start=arb(0, 2 * left_out.abs_upper()).exp())

    def power_sums(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return s with z P'(z) / P(z) = sum(s[k] z^k), for P(z) = pgf(drop + keep z)."""
        poles, rest = self._poles()
        ratios = [(keep * p / (1 - p * drop), keep * self.b * p / (1 - self.b * p * drop)) for p in poles]
        sums: list[Real] = [ZERO]
        for k in range(1, size):
            used = -(-len(ratios) // k)  # the k-th powers fall k times as fast
            following = ratios[used][0] if used < len(ratios) else keep * rest / (1 - rest * drop)
            total = sum((upper**k - lower**k for upper, lower in ratios[:used]), arb(0))
            sums.append(total + arb(0, (following**k / (1 - self.q)).abs_upper()))
        return sums

    def _expansion(self, drop: Real, keep: Real, size: int) -> list[Real]:
        """Return the coefficients of pgf(drop + keep z)."""
        ar = formula_arithmetic()
        start, u = ar.vector([self.pgf(drop)]), ar.vector(map(ball, self.power_sums(drop, keep, size)))
        return list(solve(Convolutional(points=range(size), initial=start, u=u, divisor=ar.integers(size)), ar))

    def thinned(self, drop: Real, keep: Real, size: int) -> list[Real]:
        if drop != 0 or isinstance(drop, arb):
            return self._expansion(drop, keep, size)
        pmf: list[Real] = [self.pgf(ZERO)]
        power = ball(1)
        for _ in range(1, size):
            pmf.append(pmf[-1] * self.a * (1 - self.b * power) / (1 - power * self.q))
            power *= self.q
        return pmf

    def binomial_moments(self, size: int) -> list[Real]:
        return [ONE, *self._expansion(ONE, ONE, size)[1:]]

    def mean(self) -> Real:
        return self.power_sums(ONE, ONE, 2)[1]

    @property
    def tail_ratio(self) -> fmpq:
        return self.a

    def pgf_ceiling(self, z: arb) -> arb:
        return self.pgf(z)


def euler(a: fmpq, q: fmpq) -> Count:
    return GeneralizedEuler(a, ZERO, q)
