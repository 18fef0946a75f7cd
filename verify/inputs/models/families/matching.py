"""Each family's parameters from its mean and its squared coefficient of variation."""

from collections.abc import Callable
from typing import TypeAlias

from flint import arb, fmpq

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import current_precision
from truedigits.algorithms.numbers.reals import ONE, Real, ball, log, log1p, power

Values: TypeAlias = dict[str, Real]


_HALF = fmpq(1, 2)


def _needs(holds: bool, condition: str) -> None:
    if not holds:
        raise InputError(f"cv, sd or variance contradicts the family, which needs {condition}. Change either.")


def _poisson(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 * mean == 1, "a variance equal to the mean")
    return {"lambda": mean}


def _negbin(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 * mean > 1, "a variance above the mean")
    return {"alpha": mean / (cv2 * mean - 1), "p": 1 / (cv2 * mean)}


def _binomial(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 * mean < 1, "a variance below the mean")
    n = mean / (1 - cv2 * mean)
    _needs(isinstance(n, fmpq) and n.q == 1, f"a whole number of policies, not {float(n):.6g}")
    return {"n": n, "p": mean / n}


def _geometric(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 * mean == 1 + mean, "a variance of mean (1 + mean)")
    return {"p": 1 / (1 + mean)}


def _poisson_gamma(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 * mean > 1, "a variance above the mean")
    return {"alpha": 1 / (cv2 - 1 / mean), "beta": 1 / (cv2 * mean - 1), "lambda": ONE}


def _poisson_inverse_gaussian(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 * mean > 1, "a variance above the mean")
    return {"mu": mean, "shape": mean / (cv2 - 1 / mean), "lambda": ONE}


def logarithmic_q(mean: Real) -> Real:
    """With 1 - q = exp(-t), the mean is (exp(t) - 1) / t."""
    if not mean > 1:
        raise InputError(f"mean must be above 1, since a logarithmic count starts there, not {float(mean):.6g}.")
    return -(-root(lambda t: t.expm1() - mean * t, (3 * ball(mean).log1p()).upper())).expm1()


def _lognormal(mean: Real, cv2: Real, _: Values) -> Values:
    return {"mu": log(mean) - log1p(cv2) / 2, "sigma": power(log1p(cv2), _HALF)}


def _exponential(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 == 1, "a cv of 1")
    return {"scale": mean}


def _pareto(mean: Real, cv2: Real, _: Values) -> Values:
    _needs(cv2 > 1, "a cv above 1")
    shape = 2 * cv2 / (cv2 - 1)
    return {"shape": shape, "scale": mean * (shape - 1)}


def _single_pareto(mean: Real, cv2: Real, _: Values) -> Values:
    shape = 1 + power(1 + 1 / cv2, _HALF)
    return {"shape": shape, "min": mean * (shape - 1) / shape}


def _gpd(mean: Real, cv2: Real, given: Values) -> Values:
    excess = mean - given.get("location", 0)
    _needs(excess > 0, "a mean above its location")
    xi = (1 - excess * excess / (cv2 * mean * mean)) / 2
    return {"xi": xi, "scale": excess * (1 - xi)}


def _weibull(mean: Real, cv2: Real, _: Values) -> Values:
    t = ONE if cv2 == 1 else root(lambda t: (1 + 2 * t).lgamma() - 2 * (1 + t).lgamma() - log1p(cv2), 1000)
    return {"shape": 1 / t, "scale": mean if t == 1 else mean / ball(1 + t).gamma()}


def _loglogistic(mean: Real, cv2: Real, _: Values) -> Values:
    angle = root(lambda t: t.sin() - (1 + cv2) * t * t.cos(), 2)
    return {"shape": arb.pi() / angle, "scale": mean * angle.sin() / angle}


def _beta(mean: Real, cv2: Real, given: Values) -> Values:
    share = mean / given.get("scale", ONE)
    total = (1 - share) / (share * cv2) - 1
    _needs(total > 0, "a variance below mean (scale - mean)")
    return {"shape1": share * total, "shape2": (1 - share) * total}


def _uniform(mean: Real, cv2: Real, _: Values) -> Values:
    reach = mean * power(3 * cv2, _HALF)
    return {"min": mean - reach, "max": mean + reach}


def _no_match(*_: object) -> Values:
    raise InputError("cv, sd or variance cannot fix this family's parameters. Give its own.")


def root(function: Callable[[arb], arb], highest: int | arb) -> arb:
    """Enclose the one point at which a function turns from negative to positive, between 0 and `highest`."""
    low, high = ball(0), ball(highest)
    for _ in range(current_precision()):
        value = function(middle := ((low + high) / 2).mid())
        if not (value < 0 or value > 0):  # which may be because the root is just there
            value = function(middle := ((low + 2 * high) / 3).mid())
        if not (value < 0 or value > 0):
            break
        low, high = (middle, high) if value < 0 else (low, middle)
    _needs(high < highest, "a smaller one")
    return low.union(high)


MATCHING: dict[str, Callable[[Real, Real, Values], Values]] = {
    "poisson": _poisson,
    "binomial": _binomial,
    "negbin": _negbin,
    "geometric": _geometric,
    "logarithmic": _no_match,
    "poisson-gamma": _poisson_gamma,
    "poisson-inverse-gaussian": _poisson_inverse_gaussian,
    "normal": lambda mean, cv2, _: {"mu": mean, "sigma": mean * power(cv2, _HALF)},
    "lognormal": _lognormal,
    "gamma": lambda mean, cv2, _: {"shape": 1 / cv2, "scale": mean * cv2},
    "exponential": _exponential,
    "pareto": _pareto,
    "single-pareto": _single_pareto,
    "gpd": _gpd,
    "weibull": _weibull,
    "burr": _no_match,
    "loglogistic": _loglogistic,
    "inverse-gamma": lambda mean, cv2, _: {"shape": 2 + 1 / cv2, "scale": mean * (1 + 1 / cv2)},
    "inverse-gaussian": lambda mean, cv2, _: {"mu": mean, "shape": mean / cv2},
    "beta": _beta,
    "uniform": _uniform,
}
