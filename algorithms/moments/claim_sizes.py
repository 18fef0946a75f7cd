"""The moments of a claim size: of a continuous law, or of what a discretisation makes of it."""

from math import comb, factorial

from flint import arb, arb_poly, ctx, fmpq

from ..constants.reals import ONE, ZERO, Real, ball, exp, power
from ..distributions.continuous import Continuous, Exponential, Gamma, Levy, Lognormal, Pareto, Weibull
from ..distributions.discretized import EDGES, Discretized
from ..distributions.generalized.expansion import running_product
from ..distributions.severities import Severity
from ..distributions.taylor import density_series
from ..errors import InputError


def claim_moments(claim: Severity | Continuous, size: int) -> list[Real]:
    """Return E[X^n] for n = 0, 1, ...: `size` of them, or fewer if the rest are infinite."""
    if isinstance(claim, Continuous):
        return _moments_above(claim, ZERO, size)
    return _on_lattice(claim, size) if isinstance(claim, Discretized) else claim.moments(size)


def _moments_above(law: Continuous, t: fmpq, size: int) -> list[Real]:
    """Return the finite E[X^n; X > t]."""
    if isinstance(law, Exponential):
        law = Gamma(ONE, law.scale)
    if isinstance(law, Levy):
        return [law.survival(t) if t else ONE]
    if isinstance(law, Pareto):  # X - t, given X > t, is again Pareto
        shape, scale = law.shape, law.scale + t
        excess = running_product(law.survival(t), lambda n: n * scale / (shape - n), min(size, int(shape.ceil())))
        return _moved(excess, t)
    if isinstance(law, Gamma):
        shape, scale = law.shape, law.scale
        whole = running_product(ONE, lambda n: scale * (shape + n - 1), size)
        return [m * Gamma(shape + n, scale).survival(t) if t else m for n, m in enumerate(whole)]
    if isinstance(law, Lognormal):
        biased = [Lognormal(law.mu + n * law.sigma**2, law.sigma) for n in range(size)]
        return [exp(n * (law.mu + b.mu) / 2) * (b.survival(t) if t else ONE) for n, b in enumerate(biased)]
    if isinstance(law, Weibull):
        hazard, orders = ball(power(t / law.scale, law.shape)), [ball(1 + n / law.shape) for n in range(size)]
        return [law.scale**n * (hazard.gamma_upper(s) if t else s.gamma()) for n, s in enumerate(orders)]
    raise InputError(f"the moments of {law.describe()} are not known. Use another family for the severity.")


def _moved(moments: list[Real], by: fmpq) -> list[Real]:
    """Return the moments of X + by."""
    return [sum((comb(n, i) * by ** (n - i) * moments[i] for i in range(n + 1)), ZERO) for n in range(len(moments))]


def _on_lattice(severity: Discretized, size: int) -> list[Real]:
    """Sum w(j) T(j) over j: the first terms directly, and the rest by Euler and Maclaurin.

    T is the survival function and w the difference of j^n. For the unbiased rule, T is the stop-loss transform and w
    the second difference.
    """
    law, h, unbiased = severity.law, severity.step, severity.rule == "unbiased"
    size = len(_moments_above(law, ZERO, size))
    if size == 1:
        return [ONE]
    order = ctx.prec // 8 + 8 + 3 * size
    first, angle = severity.direct_terms(order, lambda j: _moments_above(law, j * h, size)[-1] * (2 / h) ** (size - 1))
    position = first + EDGES.get(severity.rule, ZERO)
    terms = [ball(law.stop_loss(j * h) / h if unbiased else severity.survival(j)) for j in range(1, first)]
    at_zero = law.mean() / h if unbiased else severity.survival(0)
    above = [moment / h**n for n, moment in enumerate(_moments_above(law, position * h, size))]
    excess, series = _moved(above, -position), _tail_series(law, position * h, h, 2 * order, twice=unbiased)
    # In the sector |w T| <= n^2 (3 x)^(n - 1) (ray_mass + mean), so Cauchy's estimate bounds the remainder.
    bound = (law.ray_mass(angle) + law.mean() / h) * abs(fmpq.bernoulli(2 * order))
    bound /= (position * angle.sin()) ** (2 * order)
    moments: list[Real] = [ONE]
    for n in range(1, size):
        exact = [comb(n, i) * _difference(first, n - i, twice=unbiased) for i in range(n - unbiased)]
        integral = sum(
            (w * excess[i + 1 + unbiased] * factorial(i) / factorial(i + 1 + unbiased) for i, w in enumerate(exact)),
            ZERO,
        )
        f = arb_poly(exact) * series
        corrections = sum((fmpq.bernoulli(2 * k) / (2 * k) * f[2 * k - 1] for k in range(1, order + 1)), ball(0))
        remainder = bound * n**2 * (3 * position) ** n / (2 * order - n)
        refined = integral + f[0] / 2 - corrections + remainder.union(-remainder)
        crude = ball(2**n * above[n]).union(ball(0))
        direct = sum((_difference(j, n, twice=unbiased) * term for j, term in enumerate(terms, 1)), ball(at_zero))
        moments.append(direct + (refined if refined.rad() < crude.rad() else crude))
    return moments


def _difference(j: int, n: int, *, twice: bool) -> int:
    return int((j + 1) ** n - 2 * j**n + (j - 1) ** n if twice else (j + 1) ** n - j**n)


def _tail_series(law: Continuous, at: fmpq, h: fmpq, terms: int, *, twice: bool) -> arb_poly:
    """Return the Taylor series, in lattice steps, of the density integrated once or twice from infinity."""
    density: list[arb] = density_series(law, at, h, terms).coeffs()
    survival = arb_poly([ball(law.survival(at))]) - arb_poly(density).integral() * ball(h)
    return arb_poly([ball(law.stop_loss(at) / h)]) - survival.integral() if twice else survival
