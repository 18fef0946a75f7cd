"""What the further ufuncs of `scipy.special` mean, among them the private ones on which `scipy.stats` is built.

Outside the domain that is covered here, a function gives a ball that is not finite, and so no reference.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import acb, arb, fmpq

from truedigits.algorithms.numbers import reals
from truedigits.algorithms.numbers.flint_state import current_precision
from truedigits.algorithms.numbers.functions import whole
from truedigits.algorithms.numbers.reals import ONE, ZERO, Real, ball

from .roots import sign_change
from .truths import HALF, OPERATIONS, Truth, floor, operations

_COST = 100_000  # in multiplications, as it is at the thousands of digits at which it matters
_MOST_TERMS = 200_000
_EXACT_TRIALS = 300  # up to which a binomial's cdf is summed in rationals, so that it can be seen to equal a level
_binomial, _xlogy, _log, _power, _ndtr = (OPERATIONS[n].exact for n in ("binom", "xlogy", "log", "power", "ndtr"))


def _lower(a: Real, z: Real) -> Real:
    return ZERO if z == 0 else ball(z).gamma_lower(ball(a), regularized=1) if a > 0 and z > 0 else arb.nan()


def _upper(a: Real, z: Real) -> Real:
    return ONE if z == 0 else ball(z).gamma_upper(ball(a), regularized=1) if a > 0 and z > 0 else arb.nan()


def _beta(a: Real, b: Real, z: Real, rest: Real | None = None) -> Real:
    """Return the regularized incomplete beta function, from the end that is nearer. `rest` is 1 - z."""
    rest = 1 - z if rest is None else rest
    if z == 0 or rest == 0:
        return ZERO if z == 0 else ONE
    if not (a > 0 and b > 0 and z > 0 and rest > 0):
        return arb.nan()
    if z * (a + b + 2) > a + 1:
        return 1 - ball(rest).beta_lower(ball(b), ball(a), regularized=1)
    return ball(z).beta_lower(ball(a), ball(b), regularized=1)


def _student(df: Real, t: Real) -> Real:
    if t == 0:
        return HALF
    tail = _beta(df / 2, HALF, df / (df + t * t), t * t / (df + t * t)) / 2
    return tail if t < 0 else 1 - tail if t > 0 else HALF + arb(0, ball(t).abs_upper())  # the density is below 1


def _fisher(m: Real, n: Real, x: Real) -> Real:
    return _beta(m / 2, n / 2, m * x / (n + m * x), n / (n + m * x))


def _guess(name: str, *arguments: Real) -> float:
    return float(getattr(sys.modules["scipy.special._ufuncs"], name)(*(float(ball(z)) for z in arguments)))


_SUPPORTS: dict[str, tuple[Any, Any, Callable[[arb], arb], Callable[[arb], arb]]] = {
    "positive": (ZERO, math.inf, arb.exp, arb.log),
    "unit": (ZERO, ONE, lambda t: 1 / (1 + (-t).exp()), lambda x: (x / (1 - x)).log()),
    "real": (-math.inf, math.inf, arb.sinh, arb.asinh),
}
"""The ends of each, a rising map of the real line onto it, and that map's inverse."""


def _inverse(
    name: str, function: Callable[..., Real], support: str, *, rising: bool = True, first: bool = False
) -> Any:
    """Return the inverse of a cdf or a survival function in its last argument. The level comes last, or `first`."""
    low, high, onto, back = _SUPPORTS[support]

    def inverse(*arguments: Real) -> Truth:
        level, shapes = (arguments[0], arguments[1:]) if first else (arguments[-1], arguments[:-1])
        if level == 0 or level == 1:
            return high if (level == 1) == rising else low  # type: ignore[no-any-return]
        if not 0 < level < 1:
            return math.nan if level < 0 or level > 1 else arb.nan()
        if support == "real" and function(*shapes, ZERO) == level:
            return ZERO
        start = back(arb(_guess(name, *arguments)))
        guess = start.mid().fmpq() if start.is_finite() else ZERO
        reach = fmpq(10**6)
        root = sign_change(lambda t: function(*shapes, onto(arb(t))) - level, guess, -reach, reach, 1 + abs(guess))
        return onto(ball(root))

    return inverse


def _poisson_count(level: Real, mean: Real) -> Real:
    """Invert Poisson's cdf in a count that need not be whole. SciPy gives 0 for a level that 0 already reaches."""
    if level <= reals.exp(-mean):
        return ZERO
    if not (reals.exp(-mean) < level < 1 and mean > 0):
        return arb.nan()
    start = _guess("pdtrik", level, mean)
    guess = arb(start if 0 < start < 1e99 else float(ball(mean))).fmpq()
    return sign_change(lambda k: _upper(k + 1, mean) - level, guess, ZERO, 10**6 * (guess + 1), guess + 1)


def _least_count(name: str, tail: Callable[..., Real], *, rising: bool) -> Callable[..., Real]:
    """Return the least whole k at which a cdf reaches a level, or a survival function falls to it."""

    def quantile(level: Real, *shapes: Real) -> Real:
        start = _guess(name, level, *shapes)
        k = int(start) if 0 <= start < math.inf else 0
        for _ in range(1000):
            before, at = ((tail(fmpq(j), *shapes) - level) * (1 if rising else -1) for j in (k - 1, k))
            if before < 0 <= at:
                return fmpq(k)
            if not (at < 0 or (k > 0 and before >= 0)):
                break
            k += 1 if at < 0 else -1
        return arb.nan()

    return quantile


def _binomial_mass(k: Real, n: Real, p: Real) -> Any:
    return _binomial(n, k) * _power(p, k) * _power(1 - p, n - k) if 0 <= k <= n else arb.nan()


def _binomial_cdf(k: Real, n: Real, p: Real) -> Any:
    if k < 0 or k >= n:
        return ZERO if k < 0 else ONE
    if (count := whole(k)) is not None and whole(n) is not None and n <= _EXACT_TRIALS and _is_short(p):
        return sum(_binomial_mass(fmpq(j), n, p) for j in range(count + 1))
    return _beta(n - k, k + 1, 1 - p, p)


def _is_short(p: Real) -> bool:
    return isinstance(p, fmpq) and p.height_bits() < 12


def _binomial_sf(k: Real, n: Real, p: Real) -> Any:
    return 1 - _binomial_cdf(k, n, p) if k < 0 or k >= n or _is_short(p) else _beta(k + 1, n - k, p)


def _negative_cdf(k: Real, n: Real, p: Real) -> Any:
    if whole(k) is not None and whole(n) is not None and k >= 0:
        return _binomial_sf(n - 1, n + k, p)
    return ZERO if k < 0 else _beta(n, k + 1, p)


def _negative_sf(k: Real, n: Real, p: Real) -> Any:
    return 1 - _negative_cdf(k, n, p) if k < 0 or _is_short(p) else _beta(k + 1, n, 1 - p, p)


def _hypergeometric(part: str) -> Callable[..., Any]:
    def probability(*arguments: Real) -> Any:
        k, good, drawn, size = (-1 if (n := whole(z)) is None else n for z in arguments)
        counts = {"pmf": range(k, k + 1), "cdf": range(k + 1), "sf": range(k + 1, min(good, drawn) + 1)}[part]
        if min(k, good, drawn, size) < 0 or len(counts) > _MOST_TERMS:
            return arb.nan()
        masses = (_binomial(fmpq(good), fmpq(j)) * _binomial(fmpq(size - good), fmpq(drawn - j)) for j in counts)
        return sum(masses, ZERO) / _binomial(fmpq(size), fmpq(drawn))

    return probability


def _series(term: Callable[[int], arb], start: int = 0) -> arb:
    """Sum positive terms whose ratio does not rise from `start` on, so that a geometric series bounds the rest."""
    total, last, small = arb(0), arb(0), arb((1, -current_precision()))
    for k in range(_MOST_TERMS):
        total += (this := term(k))
        if not total.is_finite():
            break
        if k > start and this < last and (rest := this * this / (last - this)) < small * total:
            return total + arb(0, rest.abs_upper())
        last = this
    return arb.nan()


def _wright(a: Real, b: Real, z: Real) -> Real:
    """The ratio of the terms falls because log gamma is convex."""
    if not (a >= 0 and b >= 0 and z >= 0):
        return arb.nan()
    if z == 0 or a == 0:
        return ball(b).rgamma() * reals.exp(z)
    return _series(lambda k: ball(z) ** k * arb(k + 1).rgamma() * ball(a * k + b).rgamma(), 1)


def _noncentral(tail: Callable[[Real, Real], Real]) -> Callable[[Real, Real, Real], Real]:
    """Return a tail of the noncentral chi-square law, as Poisson's mixture of central ones, each at most 1."""

    def mixture(x: Real, df: Real, shift: Real) -> Real:
        total, weight = arb(0), ball(reals.exp(-shift / 2))
        for k in range(_MOST_TERMS):
            total += weight * tail(df / 2 + k, x / 2)
            weight *= shift / (2 * k + 2)
            if x == 0 or not total.is_finite():
                return tail(df, x) if x == 0 else total
            if k > shift and weight < arb((1, -current_precision())) * total:
                return total + arb(0, 2 * weight.abs_upper())
        return arb.nan()

    return mixture


def _inverse_gaussian(sign: int) -> Callable[..., Real]:
    def tail(mean: Real, shape: Real, x: Real) -> Any:
        root = ball(shape / x).sqrt()
        return _ndtr(sign * root * (x / mean - 1)) + sign * reals.exp(2 * shape / mean) * _ndtr(-root * (x / mean + 1))

    return tail


def _owen(h: Real, a: Real) -> Real:
    if a == 0:
        return ZERO
    square, slope = acb(ball(h * h)), acb(ball(a))
    integral = acb.integral(lambda t, _: (-square * (slope * t) ** 2 / 2).exp() / (1 + (slope * t) ** 2), 0, 1)
    return integral.real * a * reals.exp(-h * h / 2) / (2 * arb.pi())


def _kolmogorov(z: Real) -> Real:
    """The series alternates, and its terms fall."""
    if not z > fmpq(1, 100):
        return ONE if z <= 0 else arb.nan()
    count = int(math.sqrt(current_precision()) / float(ball(z))) + 2
    terms = [2 * (-1) ** (k - 1) * ball(-2 * k * k * z * z).exp() for k in range(1, count + 1)]
    return sum(terms[:-1], arb(0, terms[-1].abs_upper()))


def _smirnov(n: Real, d: Real) -> Any:
    """Birnbaum and Tingey's sum."""
    count, last = whole(n), whole(floor(n * (1 - d)))
    if count is None or last is None or not 0 < d < 1:
        return ONE if d == 0 else ZERO if d == 1 else arb.nan()
    terms = (
        _binomial(n, fmpq(j)) * ball(1 - d - j / n) ** (count - j) * ball(d + j / n) ** (j - 1) for j in range(last + 1)
    )
    return d * sum(terms)


def _relative_entropy(x: Real, y: Real) -> Any:
    if x > 0 and y > 0:
        return x * _log(x / y)
    return ZERO if x == 0 and y >= 0 else math.inf if x < 0 or y <= 0 else arb.nan()


def _box_cox(logarithm: Any, power: Real) -> Any:
    if isinstance(logarithm, float):
        return logarithm if logarithm != logarithm or power <= 0 else -1 / power if power > 0 else arb.nan()
    return logarithm if power == 0 or logarithm == 0 else ball(power * logarithm).expm1() / power


def _real(method: Callable[..., acb]) -> Callable[..., Real]:
    """Return a function that Arb has only for complex numbers, where its value is real."""

    def function(*arguments: Real) -> Real:
        value = method(*(acb(ball(z)) for z in arguments))
        return value.real if value.imag.contains(0) else arb.nan()

    return function


def _on_balls(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: function(*map(ball, arguments))


def _polynomial(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda n, *rest: function(ball(n), *map(ball, rest)) if whole(n) is not None and n >= 0 else arb.nan()


_FUNCTIONS: dict[str, Any] = {
    "gammaincinv": _inverse("gammaincinv", _lower, "positive"),
    "gammainccinv": _inverse("gammainccinv", _upper, "positive", rising=False),
    "betainc": _beta,
    "betaincc": lambda a, b, z: _beta(b, a, 1 - z, z),
    "betaincinv": _inverse("betaincinv", _beta, "unit"),
    "betainccinv": _inverse("betainccinv", lambda a, b, z: _beta(b, a, 1 - z, z), "unit", rising=False),
    "_beta_ppf": _inverse("_beta_ppf", _beta, "unit", first=True),
    "_beta_pdf": lambda z, a, b: _power(z, a - 1) * _power(1 - z, b - 1) / OPERATIONS["beta"].exact(a, b),
    "chdtr": lambda df, x: _lower(df / 2, x / 2),
    "chdtrc": lambda df, x: _upper(df / 2, x / 2),
    "chdtri": _inverse("chdtri", lambda df, x: _upper(df / 2, x / 2), "positive", rising=False),
    "gdtr": lambda rate, a, x: _lower(a, rate * x),
    "gdtrc": lambda rate, a, x: _upper(a, rate * x),
    "pdtr": lambda k, mean: _upper(floor(k) + 1, mean),
    "pdtrc": lambda k, mean: _lower(floor(k) + 1, mean),
    "pdtrik": _poisson_count,
    "stdtr": _student,
    "stdtrit": _inverse("stdtrit", _student, "real"),
    "fdtr": _fisher,
    "fdtrc": lambda m, n, x: ONE if x == 0 else _fisher(n, m, 1 / x),
    "fdtri": _inverse("fdtri", _fisher, "positive"),
    "_binom_pmf": _binomial_mass,
    "_binom_cdf bdtr": lambda k, n, p: _binomial_cdf(floor(k), n, p),
    "_binom_sf bdtrc": lambda k, n, p: _binomial_sf(floor(k), n, p),
    "_nbinom_pmf": lambda k, n, p: _binomial(n + k - 1, k) * _power(p, n) * _power(1 - p, k),
    "_nbinom_cdf": _negative_cdf,
    "_nbinom_sf": _negative_sf,
    "_nbinom_mean": lambda n, p: n * (1 - p) / p,
    "_nbinom_variance": lambda n, p: n * (1 - p) / p**2,
    "_nbinom_skewness": lambda n, p: (2 - p) / ball(n * (1 - p)).sqrt(),
    "_nbinom_kurtosis_excess": lambda n, p: 6 / n + p * p / (n * (1 - p)),
    **{f"_hypergeom_{part}": _hypergeometric(part) for part in ("pmf", "cdf", "sf")},
    "_hypergeom_mean": lambda good, n, size: good * n / size,
    "_hypergeom_variance": lambda good, n, size: good * n * (size - good) * (size - n) / (size**2 * (size - 1)),
    "_hypergeom_skewness": lambda good, n, size: (
        (size - 2 * good)
        * (size - 2 * n)
        / (size - 2)
        * ball((size - 1) / (n * good * (size - good) * (size - n))).sqrt()
    ),
    "chndtr": _noncentral(_lower),
    "_ncx2_sf": _noncentral(_upper),
    "chndtrix": _inverse("chndtrix", lambda df, shift, x: _noncentral(_lower)(x, df, shift), "positive", first=True),
    "_ncx2_pdf": _on_balls(
        lambda x, df, s: (-(x + s) / 2).exp() * (x / s) ** (df / 4 - HALF) * (s * x).sqrt().bessel_i(df / 2 - 1) / 2
    ),
    "_invgauss_ppf": _inverse("_invgauss_ppf", _inverse_gaussian(1), "positive", first=True),
    "_invgauss_isf": _inverse("_invgauss_isf", _inverse_gaussian(-1), "positive", rising=False, first=True),
    "_cauchy_ppf": lambda p, centre, scale: centre - scale * ball(p).cot_pi(),
    "_cauchy_isf": lambda p, centre, scale: centre + scale * ball(p).cot_pi(),
    "_skewnorm_cdf": lambda x, centre, scale, a: _ndtr((x - centre) / scale) - 2 * _owen((x - centre) / scale, a),
    "owens_t": _owen,
    "kolmogorov": _kolmogorov,
    "smirnov": _smirnov,
    "ndtri_exp": lambda z: OPERATIONS["ndtri"].exact(reals.exp(z)),
    "entr": lambda z: -math.inf if z < 0 else -_xlogy(z, z),
    "rel_entr": _relative_entropy,
    "kl_div": lambda x, y: value if isinstance(value := _relative_entropy(x, y), float) else value - x + y,
    "boxcox": lambda z, power: _box_cox(_log(z), power),
    "boxcox1p": lambda z, power: _box_cox(OPERATIONS["log1p"].exact(z), power),
    "inv_boxcox": lambda z, power: reals.exp(z if power == 0 else reals.log1p(power * z) / power),
    "inv_boxcox1p": lambda z, power: ball(z if power == 0 else reals.log1p(power * z) / power).expm1(),
    "exprel": lambda z: ONE if z == 0 else ball(z).expm1() / z,
    "cosm1": lambda z: -2 * ball(z / 2).sin() ** 2,
    "powm1": lambda z, power: _power(z, power) - 1,
    "log_expit": lambda z: -reals.log1p(reals.exp(-z)),
    "_log1mexp": lambda z: (-ball(z).expm1()).log() if z > -1 else reals.log1p(-reals.exp(z)),
    "_log1pmx": lambda z: reals.log1p(z) - z,
    "_lgam1p": lambda z: OPERATIONS["lgamma"].exact(z + 1),
    "_sinpi": _on_balls(arb.sin_pi),
    "_cospi": _on_balls(arb.cos_pi),
    "expi": _on_balls(arb.ei),
    "expn": lambda n, z: ball(z).expint(ball(n)) if whole(n) is not None else arb.nan(),
    "_scaled_exp1": _on_balls(lambda z: z * z.exp() * z.expint(1)),
    "erfi": _on_balls(arb.erfi),
    "dawsn": _on_balls(lambda z: z.erfi() * (-z * z).exp() * arb.const_sqrt_pi() / 2),
    "hyp0f1": _on_balls(lambda b, z: z.hypgeom_0f1(b)),
    "hyp1f1": _on_balls(lambda a, b, z: z.hypgeom_1f1(a, b)),
    "hyp2f1": _on_balls(lambda a, b, c, z: z.hypgeom_2f1(a, b, c)),
    "hyperu": _on_balls(lambda a, b, z: z.hypgeom_u(a, b)),
    "wright_bessel": _wright,
    "log_wright_bessel": lambda a, b, z: _log(_wright(a, b, z)),
    "wrightomega": _on_balls(lambda z: z.exp().lambertw()),
    "_riemann_zeta": lambda s: math.inf if s == 1 else ball(s).zeta(),
    "_zeta": lambda s, q: math.inf if s == 1 else ball(s).zeta(ball(q)) if s > 1 else arb.nan(),
    "zetac": _on_balls(lambda s: s.zeta(2)),
    "spence": _real(lambda z: (1 - z).polylog(2)),
    "ellipk": _real(acb.elliptic_k),
    "ellipkm1": _real(lambda p: (1 - p).elliptic_k()),
    "ellipe": _real(acb.elliptic_e),
    "ellipkinc": _real(acb.elliptic_f),
    "ellipeinc": _real(acb.elliptic_e_inc),
    "agm": _on_balls(arb.agm),
    "ive": _on_balls(lambda v, z: z.bessel_i(v) * (-abs(z)).exp()),
    "kve": _on_balls(lambda v, z: z.bessel_k(v) * z.exp()),
    **{f"i{n}e": _on_balls(lambda z, n=n: z.bessel_i(n) * (-abs(z)).exp()) for n in (0, 1)},
    **{f"k{n}e": _on_balls(lambda z, n=n: z.bessel_k(n) * z.exp()) for n in (0, 1)},
    "kn": _polynomial(lambda n, z: z.bessel_k(n)),
    "yn": _polynomial(lambda n, z: z.bessel_y(n)),
    "eval_legendre": _polynomial(lambda n, z: z.legendre_p(n)),
    "eval_chebyt": _polynomial(lambda n, z: z.chebyshev_t(n)),
    "eval_chebyu": _polynomial(lambda n, z: z.chebyshev_u(n)),
    "eval_hermite": _polynomial(lambda n, z: z.hermite_h(n)),
    "eval_hermitenorm": _polynomial(lambda n, z: (z / arb(2).sqrt()).hermite_h(n) / 2 ** (n / 2)),
    "eval_laguerre": _polynomial(lambda n, z: z.laguerre_l(n)),
    "eval_genlaguerre": _polynomial(lambda n, a, z: z.laguerre_l(n, a)),
    "eval_gegenbauer": _polynomial(lambda n, a, z: z.gegenbauer_c(n, a)),
    "eval_jacobi": _polynomial(lambda n, a, b, z: z.jacobi_p(n, a, b)),
    **{f"airy[{i}]": _on_balls(lambda z, i=i: z.airy()[i]) for i in range(4)},
    "sici[0]": _on_balls(arb.si),
    "sici[1]": _on_balls(arb.ci),
    "fresnel[0]": _on_balls(arb.fresnel_s),
    "fresnel[1]": _on_balls(arb.fresnel_c),
}
_STEPS: dict[str, Any] = {
    "_binom_ppf": _least_count("_binom_ppf", _binomial_cdf, rising=True),
    "_binom_isf": _least_count("_binom_isf", _binomial_sf, rising=False),
    "_nbinom_ppf": _least_count("_nbinom_ppf", _negative_cdf, rising=True),
    "_nbinom_isf": _least_count("_nbinom_isf", _negative_sf, rising=False),
    "gammasgn": lambda z: OPERATIONS["sign"].exact(ONE if z > 0 else ball(z).gamma()),
    "round": OPERATIONS["rint"].exact,
}
SPECIAL = {
    name: replace(operation, cost=_COST)
    for name, operation in operations({"function": _FUNCTIONS, "step": _STEPS}).items()
}
"""By name. The parts of a function with several results are `name[0]`, `name[1]` and so on."""
