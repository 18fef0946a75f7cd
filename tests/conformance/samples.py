"""One example of every family. A family without one fails `test_families.py`."""

from count_oracles import COUNTS as FROM_THE_PAPER
from oracles import binomial, mp, poisson

GEOMETRIC = {"family": "geometric", "p": "0.6"}
COUNTS = {
    **FROM_THE_PAPER,
    "poisson": poisson("1.5"),
    "poisson p0": {**poisson("1.5"), "p0": "0.3"},
    "binomial": binomial(6, "0.3"),
    "binomial p0": {**binomial(6, "0.3"), "p0": 0},
    "negbin": {"family": "negbin", "alpha": "2.5", "p": "0.9"},
    "geometric": GEOMETRIC,
    "logarithmic": {"family": "logarithmic", "q": "0.4"},
    "bernoulli": {"family": "bernoulli", "p": "0.8"},
    "discrete-uniform": {"family": "discrete-uniform", "min": 1, "max": 5, "by": 2},
    "neyman-a": {"family": "neyman-a", "mean": 1, "cluster": "0.25"},
    "sichel": {"family": "sichel", "mean": 2, "mixing_cv": "0.5", "theta": -3},
    "sichel-gamma": {"family": "sichel-gamma", "mean": 2, "mixing_cv": "0.5", "certain": "0.25"},
    "sichel-ig": {"family": "sichel-ig", "mean": 2, "mixing_cv": "0.5", "certain": "0.25"},
    "delaporte": {"family": "delaporte", "mean": 1, "mixing_cv": "0.2", "certain": "0.25"},
    "poisson-shifted-inverse-gaussian": {
        "family": "poisson-shifted-inverse-gaussian",
        "mean": 1,
        "mixing_cv": "0.2",
        "certain": "0.4",
    },
    "fixed": {"family": "fixed", "n": 3},
    "compound": {"family": "compound", "primary": poisson(2), "secondary": GEOMETRIC},
    "sundt": {"family": "sundt", "a": ["0.2", "0.1"], "b": [1, "0.5"]},
    "schroeter": {"family": "schroeter", "a": "0.2", "b": 1, "c": "0.5"},
    "poisson-levy": {"family": "poisson-levy", "sigma": 2},
    "poisson-inverse-gamma": {"family": "poisson-inverse-gamma", "shape": "2.5", "scale": 2},
    "poisson-inverse-gaussian": {"family": "poisson-inverse-gaussian", "mu": 2, "shape": 3},
    "poisson-half-integer-gig": {"family": "poisson-half-integer-gig", "sigma": 2, "tau": 1, "m": 1},
    "poisson-reciprocal-gig": {"family": "poisson-reciprocal-gig", "sigma": 2, "tau": 1},
    "poisson-gamma": {"family": "poisson-gamma", "alpha": 2, "beta": 3},
    "poisson-lognormal": {"family": "poisson-lognormal", "mu": 0, "sigma": "0.25"},
    "euler": {"family": "euler", "a": "0.1", "q": "0.5"},
    "generalized-euler": {"family": "generalized-euler", "a": "0.2", "b": "0.3", "q": "0.5"},
    "d-finite": {"family": "d-finite", "coefficients": ["-2", "1"], "initial": ["exp(-2)"]},
}
DEGENERATE_COUNTS = {
    "no claims": poisson(0),
    "no policies": binomial(0, "0.5"),
    "p = 0": binomial(3, 0),
    "p0 = 1": {**poisson(2), "p0": 1},
    "all set by hand": {**poisson(1), "modify": ["1/6", "5/6", 0]},
    "a = 1": {"family": "etnb", "alpha": "-1/2", "p": 0},
    "a = 1 from k = 2": {"family": "ext-log", "k": 2, "q": 1},
    "one claim": {"family": "fixed", "n": 1},
}
SEVERITIES = {
    "phase-type": {"family": "phase-type", "initial": ["0.6", "0.3"], "matrix": [["0.5", "0.2"], ["0.1", "0.3"]]},
    "mittag-leffler": {"family": "mittag-leffler", "alpha": "1/2", "shift": 1},
    "linnik": {"family": "linnik", "alpha": 1, "beta": 2, "c": "0.5"},
    "gamblers-ruin": {"family": "gamblers-ruin", "p": "0.8", "capital": 2},
    "algebraic": {"family": "algebraic", "equation": "(1 - 0.6 * z) * y^3 = 0.4", "branch": "0.74"},
}
# Each with its density, which shares nothing with the product.
CONTINUOUS = {
    "lognormal": ({"mu": "0.5", "sigma": "0.5"}, lambda x: mp.npdf(mp.log(x), 0.5, 0.5) / x),
    "gamma": ({"shape": "2.5", "scale": 2}, lambda x: (x / 2) ** 1.5 * mp.exp(-x / 2) / 2 / mp.gamma(2.5)),
    "exponential": ({"scale": 2}, lambda x: mp.exp(-x / 2) / 2),
    "pareto": ({"shape": 4, "scale": 3}, lambda x: 4 * 3**4 / (x + 3) ** 5),
    "weibull": ({"shape": 2, "scale": 3}, lambda x: 2 * x / 9 * mp.exp(-x * x / 9)),
    "levy": ({"scale": 2}, lambda x: mp.exp(-1 / x) / mp.sqrt(mp.pi * x**3)),
    "gpd": ({"xi": "0.25", "scale": "0.75"}, lambda x: (1 + x / 3) ** -5 / 0.75),
    "single-pareto": ({"shape": 4, "min": 1}, lambda x: 4 / x**5 if x > 1 else 0),
    "burr": ({"shape1": 3, "shape2": "1.5", "scale": 2}, lambda x: 2.25 * mp.sqrt(x / 2) / (1 + (x / 2) ** 1.5) ** 4),
    "loglogistic": ({"shape": 5, "scale": 2}, lambda x: 2.5 * (x / 2) ** 4 / (1 + (x / 2) ** 5) ** 2),
    "inverse-gamma": ({"shape": 5, "scale": 8}, lambda x: (8 / x) ** 5 * mp.exp(-8 / x) / x / 24),
    "inverse-gaussian": (
        {"mu": 2, "shape": 3},
        lambda x: mp.exp(-3 * (x - 2) ** 2 / (8 * x)) / mp.sqrt(2 * mp.pi * x**3 / 3),
    ),
    "pareto2": ({"shape": 4, "scale": 3, "min": 1}, lambda x: 4 * 3**4 / (x + 2) ** 5 if x > 1 else 0),
    "paralogistic": ({"shape": 3, "scale": 2}, lambda x: 4.5 * (x / 2) ** 2 / (1 + (x / 2) ** 3) ** 4),
    "generalized-pareto": ({"shape1": 5, "shape2": 2, "scale": 4}, lambda x: 30 * 4**5 * x / (x + 4) ** 7),
    "inverse-burr": ({"shape1": 2, "shape2": 5, "scale": 2}, lambda x: 5 * (x / 2) ** 9 / (1 + (x / 2) ** 5) ** 3),
    "inverse-paralogistic": ({"shape": 5, "scale": 2}, lambda x: 12.5 * (x / 2) ** 24 / (1 + (x / 2) ** 5) ** 6),
    "inverse-pareto": ({"shape": 2, "scale": 3}, lambda x: 6 * x / (x + 3) ** 3),
    "transformed-beta": (
        {"shape1": 3, "shape2": 2, "shape3": "1.5", "scale": 2},
        lambda x: (x / 2) ** 2 / (1 + (x / 2) ** 2) ** 4.5 / mp.beta(3, 1.5),
    ),
    "inverse-weibull": ({"shape": 5, "scale": "0.5"}, lambda x: 5 * (2 * x) ** -5 * mp.exp(-((2 * x) ** -5)) / x),
    "inverse-exponential": ({"scale": 2}, lambda x: 2 * mp.exp(-2 / x) / x**2),
    "transformed-gamma": (
        {"shape1": 2, "shape2": "1.5", "scale": 2},
        lambda x: 1.5 * (x / 2) ** 3 * mp.exp(-((x / 2) ** 1.5)) / x,
    ),
    "inverse-transformed-gamma": (
        {"shape1": 3, "shape2": 2, "scale": 1},
        lambda x: mp.exp(-1 / x**2) / x**7,
    ),
    "normal": ({"mu": 1, "sigma": 2, "above": 0}, lambda x: mp.npdf(x, 1, 2) / mp.ncdf(0.5) if x < 99 else 0),
    "beta": ({"shape1": 2, "shape2": 3, "scale": 5}, lambda x: 12 * x * (5 - x) ** 2 / 625 if x < 5 else 0),
    "uniform": ({"min": 1, "max": 5}, lambda x: mp.mpf(0.25) if 1 < x < 5 else 0),
}
