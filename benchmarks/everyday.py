"""Formulas as actuaries, analysts and statisticians write them, and in `FAILURES` arguments at which they fail."""

import math

import numpy as np
from scipy import special, stats


def annuity(i, n):
    v = 1 / (1 + i)
    return (1 - v**n) / i


def accumulated_annuity(i, n):
    return ((1 + i) ** n - 1) / i


def increasing_annuity(i, n):
    v = 1 / (1 + i)
    due = (1 - v**n) / (1 - v)
    return (due - n * v**n) / i


def continuous_annuity(delta, n):
    return (1 - np.exp(-delta * n)) / delta


def loan_payment(principal, rate, months):
    r = rate / 12
    growth = (1 + r) ** months
    return principal * r * growth / (growth - 1)


def nominal_rate(i, m):
    return m * ((1 + i) ** (1 / m) - 1)


def growing_annuity(r, g, n):
    return (1 - ((1 + g) / (1 + r)) ** n) / (r - g)


def log_return(old, new):
    return math.log(new / old)


def vasicek_variance(k, t):
    b = (1 - math.exp(-k * t)) / k
    return (t - b) / k**2 - b**2 / (2 * k)


def pareto_layer(t, alpha, a, c):
    return t**alpha * (a ** (1 - alpha) - (a + c) ** (1 - alpha)) / (alpha - 1)


def lomax_limited_mean(theta, alpha, u):
    return theta / (alpha - 1) * (1 - (theta / (u + theta)) ** (alpha - 1))


def exponential_layer(mean, a, c):
    return mean * (math.exp(-a / mean) - math.exp(-(a + c) / mean))


def gpd_cdf(x, xi, scale):
    return 1 - (1 + xi * x / scale) ** (-1 / xi)


def weibull_cdf(x, shape):
    return 1 - math.exp(-(x**shape))


def weibull_mass(x, step):
    return weibull_cdf(x + step, 1.0) - weibull_cdf(x, 1.0)


def gompertz_death(b, c, x, t):
    return 1 - math.exp(-b / math.log(c) * c**x * (c**t - 1))


def any_default(probabilities):
    survival = 1.0
    for p in probabilities:
        survival *= 1 - p
    return 1 - survival


def two_or_more_claims(rate):
    return 1 - math.exp(-rate) - rate * math.exp(-rate)


def truncated_poisson_mean(rate):
    return rate / (1 - math.exp(-rate))


def lognormal_variance(mu, sigma):
    return math.exp(2 * mu + 2 * sigma**2) - math.exp(2 * mu + sigma**2)


def normal_tail(z):
    return 1 - 0.5 * (1 + math.erf(z / math.sqrt(2)))


def normal_band(a, b):
    return special.ndtr(b) - special.ndtr(a)


def gamma_tail(shape, x):
    return 1 - special.gammainc(shape, x)


def p_value(z):
    return 2 * (1 - stats.norm.cdf(abs(z)))


def poisson_pmf(k, mu):
    return mu**k * math.exp(-mu) / math.factorial(k)


def binomial_pmf(k, n, p):
    return math.comb(n, k) * p**k * (1 - p) ** (n - k)


def gamma_ratio(a):
    return math.gamma(a + 0.5) / math.gamma(a)


def bernoulli_log_likelihood(z):
    p = 1 / (1 + np.exp(-z))
    return np.log(1 - p)


def normal_log_likelihood(xs, mu):
    likelihood = 1.0
    for x in xs:
        likelihood *= math.exp(-((x - mu) ** 2) / 2) / math.sqrt(2 * math.pi)
    return math.log(likelihood)


def log_sum_exp(xs):
    return np.log(np.sum(np.exp(xs)))


def softmax(xs):
    weights = np.exp(xs)
    return weights / weights.sum()


def softplus(x):
    return math.log(1 + math.exp(x))


def poisson_deviance(y, mu):
    return 2 * (y * math.log(y / mu) - (y - mu))


def box_cox(x, power):
    return (x**power - 1) / power


def variance_in_a_loop(xs):
    n = len(xs)
    s = s2 = 0.0
    for x in xs:
        s += x
        s2 += x * x
    return (s2 - s * s / n) / (n - 1)


def variance_of_an_array(x):
    return np.mean(x**2) - np.mean(x) ** 2


def covariance(xs, ys):
    n = len(xs)
    return sum(x * y for x, y in zip(xs, ys, strict=True)) / n - sum(xs) / n * sum(ys) / n


def balance(flows):
    total = 0.0
    for flow in flows:
        total += flow
    return total


def distance(x, y):
    return math.sqrt(x * x + y * y)


def great_circle(a, b, c):
    return math.acos(math.sin(a) * math.sin(b) + math.cos(a) * math.cos(b) * math.cos(c))


def kinetic_energy(beta):
    return 1 / math.sqrt(1 - beta**2) - 1


def planck(x):
    return x**3 / (np.exp(x) - 1)


def inverse_sinh(x):
    return math.log(x + math.sqrt(x * x + 1))


def heron(a, b, c):
    s = (a + b + c) / 2
    return math.sqrt(s * (s - a) * (s - b) * (s - c))


_CLOSE = [1e9 + 0.1, 1e9 + 0.4, 1e9 + 0.3, 1e9 + 0.9]
FAILURES = {
    **dict.fromkeys(("annuity", "accumulated_annuity"), (1e-12, 30)),
    "increasing_annuity": (1e-8, 30),
    "continuous_annuity": (1e-13, 20.0),
    "loan_payment": (250000.0, 1e-11, 360),
    "nominal_rate": (1e-9, 365),
    "growing_annuity": (0.03, 0.030000000001, 25),
    "log_return": (101.3, 101.30000000001),
    "vasicek_variance": (1e-6, 5.0),
    "pareto_layer": (30024.0, 250.0, 30024.0, 1307.0),
    "lomax_limited_mean": (1000.0, 1.000000000001, 5000.0),
    "exponential_layer": (1e14, 300.0, 70.0),
    "gpd_cdf": (3.0, 1e-13, 7.0),
    "weibull_cdf": (1e-5, 2.5),
    "weibull_mass": (35.0, 0.5),
    "gompertz_death": (3e-5, 1.1, 20.0, 1e-9),
    "any_default": ([1e-13, 3e-13, 2e-14],),
    "two_or_more_claims": (1e-7,),
    "truncated_poisson_mean": (1e-13,),
    "lognormal_variance": (7.0, 1e-6),
    "normal_tail": (8.0,),
    "normal_band": (8.0, 9.0),
    "gamma_tail": (2.0, 40.0),
    "p_value": (-8.0,),
    "poisson_pmf": (200, 180.0),
    "binomial_pmf": (600, 2000, 0.3),
    "gamma_ratio": (200.0,),
    "bernoulli_log_likelihood": (33.0,),
    "normal_log_likelihood": ([31.0, -22.0, 17.0], 0.5),
    **dict.fromkeys(("log_sum_exp", "softmax"), (np.array([1000.0, 1001.5, 998.0]),)),
    "softplus": (-35.0,),
    "poisson_deviance": (100.00001, 100.0),
    "box_cox": (3.0, 1e-13),
    "variance_in_a_loop": (_CLOSE,),
    "variance_of_an_array": (np.array(_CLOSE),),
    "covariance": (_CLOSE, _CLOSE[::-1]),
    "balance": ([1e15, 0.07, -1e15, 0.01],),
    "distance": (3e200, 4e200),
    "great_circle": (0.9, 0.9000001, 1e-7),
    "kinetic_energy": (1e-7,),
    "planck": (np.array([1e-13, 1.0]),),
    "inverse_sinh": (-1e7,),
    "heron": (1.1, 1.1, 1e-12),
}
