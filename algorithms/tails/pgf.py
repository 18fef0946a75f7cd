"""Upper bounds on generating functions beyond 1, and Chernoff's bound on a light tail."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

from flint import arb, arb_mat, arb_poly, ctx

from ..classical.nested import Nested
from ..compound.model import Compound
from ..constants.reals import ONE, ZERO
from ..dfinite.laws.severities import GamblersRuin, Linnik, PhaseType
from ..distributions.continuous import Continuous, Exponential, Gamma, Weibull
from ..distributions.counts import Binomial, Count, NegativeBinomial, PanjerClass, ZeroModified
from ..distributions.discretized import Discretized
from ..distributions.factorial import GeneralizedEuler
from ..distributions.generalized.combined import CountSum, Mixture
from ..distributions.generalized.size_biased import PoissonBeta
from ..distributions.generalized.tempered import PoissonTemperedStable
from ..distributions.mixed_poisson import PoissonGIG
from ..distributions.severities import Listed, Severity, Shifted
from ..distributions.sundt import Sundt
from ..problem import Distribution

_PREC = 128


def ceiling(distribution: Distribution, z: arb) -> arb:
    """Return an upper bound on E[z^S] for z > 1: nan if it is infinite, or if there is none at hand."""
    if isinstance(distribution, Compound):
        return count_ceiling(distribution.count, severity_ceiling(distribution.severity, z))
    return distribution.pgf_ceiling(z)


def count_ceiling(count: Count, z: arb) -> arb:
    if not z.is_finite():
        return arb.nan()
    if isinstance(count, ZeroModified):
        return count.p0 + count.weight() * count_ceiling(count.base, z)
    if isinstance(count, Nested):
        return count_ceiling(count.primary, count_ceiling(count.secondary, z))
    if isinstance(count, Sundt | GeneralizedEuler):
        return arb(count.pgf(z))
    if isinstance(count, Binomial):
        return (1 - count.p + count.p * z) ** count.n
    if isinstance(count, CountSum):
        return math.prod((count_ceiling(part, z) for part in count.counts), start=arb(1))
    if isinstance(count, Mixture):
        return sum((w * count_ceiling(part, z) for w, part in count.parts), arb(1 - sum(count.weights, ZERO)))
    if isinstance(count, PoissonBeta):
        return (count.lambda_ * (z - 1)).exp()
    if isinstance(count, PoissonGIG | PoissonTemperedStable):
        # A mixed Poisson's pgf is the Laplace transform of its mean at 1 - z, for as long as that exists.
        reach = count.psi / 2 if isinstance(count, PoissonGIG) else count.tau / count.lambda_
        return arb(count.taylor(z, 1 - z, 1)[0]) if z - 1 < reach else arb.nan()
    if count.panjer_class is not None and count.panjer_class.scale:
        return _panjer_ceiling(count, count.panjer_class, z)
    return arb.nan() if count.largest is None else z**count.largest


def _panjer_ceiling(count: Count, ratios: PanjerClass, z: arb) -> arb:
    """From k on, the probabilities are at most a multiple of the coefficients of a Poisson or negative binomial pgf."""
    a, b, k = max(ratios.a, ZERO) / ratios.scale, max(ratios.b, ZERO) / ratios.scale, ratios.k
    whole = (b * z).exp() if a == 0 else (1 - a * z) ** arb(-1 - b / a) if a * z < 1 else arb.nan()
    *head, last = count.pmf(k + 1)
    c = math.prod((a + b / n for n in range(1, k + 1)), start=ONE)
    return sum((mass * z**n for n, mass in enumerate(head)), last / c * whole if c else last * z**k)


def severity_ceiling(severity: Severity, z: arb) -> arb:
    if isinstance(severity, Listed):
        return arb(_polynomial(severity)(z))
    if isinstance(severity, Shifted):
        return z**severity.shift * count_ceiling(severity.count, z)
    if isinstance(severity, PhaseType):
        return z**severity.shift * _phase_type(severity, z)
    if isinstance(severity, Linnik) and severity.alpha == 1:
        return z**severity.shift * count_ceiling(NegativeBinomial(severity.beta, 1 / (1 + severity.c)), z)
    if isinstance(severity, GamblersRuin):
        t = 2 * severity.p * z / (1 + (1 - 4 * severity.p * (1 - severity.p) * z).sqrt())
        return z**severity.shift * t**severity.capital
    if isinstance(severity, Discretized):
        # No rule moves a claim up by more than this many steps, or, if unbiased, adds more to log E[z^X].
        shift = {"upper": arb(0), "rounding": arb(0.5), "lower": arb(1), "unbiased": z.log() / 8}[severity.rule]
        return z**shift * _mgf_ceiling(severity.law, z.log() / severity.step)
    return arb.nan()


def _phase_type(severity: PhaseType, z: arb) -> arb:
    """With (1 - z T) y = 1, the pgf is 1 + (z - 1) initial . y. It converges if, and only if, y is positive."""
    phases = range(len(severity.initial))
    system = arb_mat([[int(i == j) - z * severity.matrix[i][j] for j in phases] for i in phases])
    y = system.solve(arb_mat([[1] for _ in phases]), nonstop=True)
    if not all(y[i, 0] > 0 for i in phases):
        return arb.nan()
    return 1 + (z - 1) * sum((severity.initial[i] * y[i, 0] for i in phases), arb(0))


@lru_cache(maxsize=2)
def _polynomial(severity: Listed) -> arb_poly:
    with ctx.workprec(_PREC):
        return arb_poly([arb.nan()] if severity.mean() is None else [arb(mass) for mass in severity.pmf])


def _mgf_ceiling(law: Continuous, t: arb) -> arb:
    if isinstance(law, Exponential | Gamma) or (isinstance(law, Weibull) and law.shape == 1):
        shape = ONE if isinstance(law, Exponential) else law.shape
        return (1 - t * law.scale) ** arb(-shape) if t * law.scale < 1 else arb.nan()
    if isinstance(law, Weibull) and law.shape > 1:
        # The hazard lies above its tangent of slope t + 1 / scale, so P(X > x) <= exp(c - (t + 1 / scale) x).
        c = (law.shape - 1) * ((t * law.scale + 1) / law.shape) ** arb(law.shape / (law.shape - 1))
        return 1 + t * law.scale * c.exp()
    return arb.nan()


class Chernoff:
    """The sum of P(S > k) over k >= x is at most pgf(z) z^-x / (z - 1), for any z > 1."""

    def __init__(self, pgf: Callable[[arb], arb]) -> None:
        self._pgf = pgf
        self._log_factor = cache(self._logarithm)  # every run of an audit makes the same searches
        low, high = -30.0, 4.0  # log(log z)
        self.exists = math.isfinite(self._log_factor(low))
        if self.exists and not math.isfinite(self._log_factor(high)):
            for _ in range(45):
                middle = (low + high) / 2
                low, high = (middle, high) if math.isfinite(self._log_factor(middle)) else (low, middle)
            high = low
        self._highest = high

    def _factor(self, s: float) -> arb:
        t = arb(math.exp(s))
        return self._pgf(t.exp()) / t.expm1()

    def _logarithm(self, s: float) -> float:
        with ctx.workprec(_PREC):
            factor = self._factor(s)
            return float(factor.log()) if factor.is_finite() and factor > 0 else math.inf

    def _least(self, cost: Callable[[float], float]) -> float:
        """Return where a function with a single minimum has it, by golden sections."""
        low, high, ratio = -30.0, self._highest, (math.sqrt(5) - 1) / 2
        left, right = high - ratio * (high - low), low + ratio * (high - low)
        costs = cost(left), cost(right)
        for _ in range(40):
            if costs[0] <= costs[1]:
                high, right, left = right, left, right - ratio * (right - low)
                costs = cost(left), costs[0]
            else:
                low, left, right = left, right, left + ratio * (high - left)
                costs = costs[1], cost(right)
        return left

    def bound(self, x: int) -> arb:
        """Return a rigorous bound on E[max(S - x, 0)], and so on P(S > x)."""
        s = self._least(lambda s: self._log_factor(s) - x * math.exp(s))
        with ctx.workprec(_PREC):
            return (self._factor(s) * (-x * arb(math.exp(s))).exp()).upper()

    def reach(self, log10_bound: float) -> float:
        """Return about where the bound falls to 10^log10_bound."""

        def needed(s: float) -> float:
            return (self._log_factor(s) - log10_bound * math.log(10)) / math.exp(s)

        return needed(self._least(needed))
