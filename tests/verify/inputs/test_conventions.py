"""Names and parameters as people give them."""

from fractions import Fraction as F

import pytest

from oracles import agrees, model, mp, poisson
from truedigits.verify import InputError, audit, compute

ONE_CLAIM = {"family": "fixed", "n": 1}


def moments(count, severity):
    _, mean, second = compute(model(count, severity, quantity="moments", upto=2), 60).points["value"]
    return mp.mpf(str(mean)), mp.mpf(str(second)) - mp.mpf(str(mean)) ** 2


@pytest.mark.parametrize("spread", [{"cv": "0.4"}, {"sd": 20}, {"variance": 400}])
@pytest.mark.parametrize(
    "family",
    [
        "lognormal",
        "gamma",
        "weibull",
        "single-pareto",
        "gpd",
        "loglogistic",
        "inverse-gamma",
        "inverse-gaussian",
        "uniform",
    ],
)
def test_a_mean_and_a_spread(family, spread):
    mean, variance = moments(ONE_CLAIM, {"family": family, "mean": 50, **spread})
    assert agrees(mean, 50, 45)
    assert agrees(variance, 400, 45)


@pytest.mark.parametrize(
    ("claims", "mean", "variance"),
    [
        ({"family": "pareto", "mean": 5, "cv": 2}, 5, 100),
        ({"family": "beta", "mean": 2, "sd": 1, "scale": 10}, 2, 1),
        ({"family": "gamma", "mean": 6, "shape": 4}, 6, 9),
        ({"family": "lnorm", "meanlog": "log(100) - 0.32", "sdlog": "0.8"}, 100, 10**4 * mp.expm1(mp.mpf("0.64"))),
        ({"family": "lognormal", "mean": 3, "sigma": 1}, 3, 9 * mp.expm1(1)),
        ({"family": "exp", "rate": "25%"}, 4, 16),
        ({"family": "lognormal", "shape": 1, "scale": 2}, 2 * mp.sqrt(mp.e), 4 * mp.e * mp.expm1(1)),
        ({"family": "gamma", "a": 5, "scale": 2}, 10, 20),
        ({"family": "genpareto", "c": "0.25", "scale": 3}, 4, 32),
        ({"family": "genpareto", "shape1": 5, "shape2": 2, "scale": 4}, 2, 4),
        ({"family": "gamma", "a": 5}, 5, 5),
        ({"family": "gamma", "a": 5, "loc": 2}, 7, 5),
        ({"family": "pareto1", "b": 3, "scale": 10, "loc": -10}, 5, 75),
        ({"family": "uniform", "loc": 50, "scale": 12}, 56, 12),
        ({"family": "norm", "mean": 500, "sd": 20}, 500, 400),
        ({"family": "normal", "mu": 0, "sigma": 1}, 1 / mp.sqrt(2 * mp.pi), (1 - 1 / mp.pi) / 2),
        ({"family": "normal", "loc": 0, "scale": 1, "above": 0}, mp.sqrt(2 / mp.pi), 1 - 2 / mp.pi),
        ({"family": "histogram", "breaks": [0, 2, 8], "probabilities": ["0.5", "0.5"]}, 3, F(17, 3)),
        ({"family": "mixture", "severities": [{"amounts": [1]}, {"amounts": [5]}]}, 3, 4),
        ({"family": "exp", "mean": 2, "deductible": 1, "limit": "inf", "per": "payment"}, 2, 4),
        ({"family": "exp", "mean": 2, "below": float("inf")}, 2, 4),
    ],
)
def test_other_forms_of_a_severity(claims, mean, variance):
    assert all(map(agrees, moments(ONE_CLAIM, claims), (mean, variance), (45, 45)))


@pytest.mark.parametrize(
    ("count", "mean", "variance"),
    [
        ({"family": "nbinom", "size": 4, "prob": "0.25"}, 12, 48),
        ({"family": "nbinom", "size": 4, "mu": 12}, 12, 48),
        ({"family": "Negative Binomial", "r": 4, "beta": 3}, 12, 48),
        ({"family": "negbin", "mean": 12, "variance": 48}, 12, 48),
        ({"family": "geom", "beta": 3}, 3, 12),
        ({"family": "geometric", "mean": 3}, 3, 12),
        ({"family": "binomial", "m": 10, "q": "0.2"}, 2, F(8, 5)),
        ({"family": "binom", "size": 10, "mean": 2}, 2, F(8, 5)),
        ({"family": "pois", "mean": "2 * pi"}, 2 * mp.pi, 2 * mp.pi),
        ({"mean": 2, "variance": "1.6"}, 2, F(8, 5)),
        ({"mean": 4, "cv": "0.5"}, 4, 4),
        ({"family": "nbinom", "n": 4, "p": "0.25"}, 12, 48),
        ({"family": "negbin", "mean": 10, "variance_ratio": 3}, 10, 30),
        ({"mean": 10, "contagion": "0.1"}, 10, 20),
        ({"family": "binomial", "mean": 10, "p": "0.5"}, 10, 5),
        ({"family": "bernoulli", "mean": "0.8"}, F(4, 5), F(4, 25)),
        ({"family": "mixed gamma", "mean": 10, "mixing_cv": "0.5"}, 10, 35),
        ({"family": "mixed ig", "mean": 10, "mixing_cv": "0.5"}, 10, 35),
        ({"family": "pig", "mean": 10, "sd": 6}, 10, 36),
        ({"family": "delaporte", "mean": 10, "mixing_cv": "0.5", "certain": "0.25"}, 10, 35),
        ({"family": "poisson-shifted-inverse-gaussian", "mean": 10, "mixing_cv": "0.5", "certain": "0.4"}, 10, 35),
        ({"family": "sichel", "mean": 10, "mixing_cv": "0.5", "theta": "1.5"}, 10, 35),
        ({"family": "neyman-a", "mean": 10, "cluster": 3}, 10, 40),
        ({"family": "logarithmic", "mean": "1 / log(2)"}, 1 / mp.ln2, 2 / mp.ln2 - 1 / mp.ln2**2),
        ({"family": "discrete-uniform", "min": 1, "max": 6}, F(7, 2), F(35, 12)),
        ({"values": [1, 5], "probabilities": ["0.75", "0.25"]}, 2, 3),
        ({"family": "ztgeom", "prob": "0.5"}, 2, 2),
        ({"family": "zmgeom", "p": "0.5", "p0m": "0.75"}, F(1, 2), F(5, 4)),
        ({"family": "geometric", "mean": "0.5", "p0": "0.75"}, F(1, 2), F(5, 4)),
        ({"family": "zero-truncated poisson", "mean": "2 * log(2)"}, 2 * mp.ln2, 2 * mp.ln2 * (1 - mp.ln2)),
    ],
)
def test_other_forms_of_a_count(count, mean, variance):
    assert all(map(agrees, moments(count, [0, 1]), (mean, variance), (45, 45)))


def test_an_irrational_parameter_is_proved_to_any_digits_and_a_rounded_one_is_named():
    claims = {"family": "lognormal", "mean": 7, "cv": 2}
    result = compute(model(ONE_CLAIM, claims, quantity="moments", upto=1), 300)
    assert abs(result.points["value"][1] - 7) < 1e-299
    assert "rounded" not in " ".join(result.notes)
    assert "rounded to 100 digits" in audit(model(poisson("exp(1)"))).notes[0]


def test_the_report_repeats_what_was_typed():
    source = model({"family": "nbinom", "r": 2, "beta": 1}, {"family": "gamma", "mean": 50, "cv": "0.5", "step": 5})
    text = " ".join(audit(source, levels="99.5%", advice=False).to_text().split())
    assert "count nbinom(r = 2, beta = 1) has mean 2 and sd 2;" in text
    assert "severity gamma(mean = 50, cv = 0.5) has mean 50 and sd 25" in text
    assert "VaR 0.995" in text


def test_a_mixed_count_shows_its_moments_and_a_normal_law_what_it_loses():
    count = {"family": "poisson-inverse-gaussian", "mean": 10, "sigma": "0.65"}
    assert "has mean 10 and sd 3.7716" in " ".join(compute(model(count, [0, 1], upto=3)).to_text().split())
    result = compute(model(poisson(1), {"family": "normal", "mean": 2, "sd": 1, "step": 1}, upto=0), 20)
    assert "below 0 with probability 0.023" in result.warnings[0]
    assert agrees(result.points["value"][0], mp.exp(-mp.ncdf(1.5)), 19)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("count", {"family": "negbin", "r": 2, "p": "0.3"}, "`size` and `prob`.*`r` and `beta`"),
        ("count", {"family": "binomial", "n": 2, "q": "0.3"}, "`m` and `q`, or `n` and `p`"),
        ("count", {"family": "negbin", "size": 2, "prob": "0.3", "beta": 1}, "prob and beta are the same parameter"),
        ("count", {"family": "negbin", "mean": 2, "variance": 1}, "a variance above the mean"),
        ("count", {"family": "poisson", "mean": 2, "variance": 3}, "a variance equal to the mean"),
        ("count", {"mean": 2, "variance": "1.3"}, "a whole number of policies"),
        ("count", {"pmf": ["0.5", "0.4"]}, "count.pmf must sum to 1"),
        ("count", poisson("log(-1)"), "has no value"),
        ("severity", {"family": "gamma", "alpha": 2, "beta": 3}, "`scale` or `rate`"),
        ("severity", {"family": "gamma", "mean": 2, "cv": 1, "sd": 3}, "cv and sd contradict each other"),
        ("severity", {"family": "gamma", "mean": 2, "cv": 1, "shape": 3}, "shape follows from the mean"),
        ("severity", {"family": "gamma", "mean": 2, "shape": 3, "scale": 1}, "mean and `scale` contradict"),
        ("severity", {"family": "gamma", "mean": 2}, "mean needs a `cv`"),
        ("severity", {"family": "lognormal", "mu": 2, "sd": 3}, "`mu` and `sigma`, or `mean` and `sd`"),
        ("severity", {"family": "pareto", "shape": 2, "min": 3}, "`single-pareto`"),
        ("severity", {"family": "pareto", "mean": 2, "cv": "0.5"}, "a cv above 1"),
        ("severity", {"family": "pareto", "mean": 2, "shape": 1}, "mean is infinite"),
        ("severity", {"family": "genpareto", "shape": 1, "scale": 1}, "ambiguous"),
        ("severity", {"family": "pareto", "b": 2, "scale": 3}, "`single-pareto`"),
        ("severity", {"family": "gamma", "shape": 2}, "scale is missing"),
        ("severity", {"family": "gamma", "mean": 2, "cv": 1, "loc": 1}, "before `loc` is added, or after"),
        ("severity", {"family": "normal", "mean": 2, "sd": 1, "shift": 1}, "the whole claim's"),
        ("severity", {"family": "histogram", "breaks": [2, 1], "probabilities": [1]}, "the 2 rising amounts"),
        ("count", {"family": "mixed ig", "mean": 10, "cv": "0.65"}, "`mixing_cv` for the first, or the count's `sd`"),
        ("count", {"family": "negbin", "mean": 2, "variance": 5, "p0": 0}, "before its first probabilities"),
        ("count", {"family": "poisson", "mean": "0.4", "p0": "0.5"}, "above 1 - p0"),
        ("count", {"family": "geom", "p": "0.25"}, "starts at 1 in SciPy"),
        ("severity", {"family": "burr", "c": 3, "d": 2}, "SciPy's is `inverse-burr`"),
        ("count", {"family": "zmpois", "lambda": 2}, "p0 is missing"),
        ("count", {"family": "ztpois", "lambda": 2, "p0": "0.1"}, "p0 is 0 in a zero-truncated"),
        ("count", {"family": "discrete-uniform", "min": 1, "max": 4, "by": 2}, "plus a multiple of `by`"),
        ("severity", {"family": "lognormal", "mu": 2, "scale": 3}, "scale is the median in SciPy"),
        ("severity", {"family": "lognormal", "s": 2, "scale": -3}, "scale must be greater than 0"),
        ("severity", {"family": "exponential", "shape": 2}, "shape is an unknown key. exponential takes scale"),
        ("severity", {"family": "weibull", "s": 2, "scale": 1}, "s is an unknown key. weibull takes shape"),
        ("severity", {"family": "weibull", "shpe": 2, "scale": 1}, "Did you mean `shape`"),
        ("severity", {"family": "lognormall"}, "Did you mean `lognormal`"),
        ("severity", {"family": "wiebull"}, "Did you mean `weibull`"),
    ],
)
def test_clashes_and_slips(table, keys, message):
    with pytest.raises(InputError, match=message):
        audit({**model(poisson(1)), table: keys})


@pytest.mark.parametrize(
    "name",
    [
        "lgamma",
        "pareto3",
        "pareto4",
        "lgompertz",
        "genbeta",
        "logistic",
        "halfnormal",
        "zeta",
        "betabinom",
        "gengamma",
    ],
)
def test_another_distribution_gets_no_suggestion(name):
    with pytest.raises(InputError, match=r"is unknown\. Choose from"):
        audit(model(poisson(1), {"family": name}))


@pytest.mark.parametrize(("family", "factor"), [("sichel.gamma", 2), ("sichel.ig", 3)])
@pytest.mark.parametrize(("cv", "certain"), [("0.65", "0.25"), ("0.3", "0.2"), ("2", "0.5")])
def test_a_sichel_count_has_the_moments_of_its_shifted_namesake(family, factor, cv, certain):
    count = {"family": family, "mean": 10, "mixing_cv": cv, "certain": certain}
    third = compute(model(count, [0, 1], quantity="moments", upto=3), 40).points["value"][3]
    variance, skewness = (10 * F(cv)) ** 2, factor * F(cv) / (1 - F(certain))
    mixing = [10, 100 + variance, 1000 + 30 * variance + skewness * (10 * F(cv)) ** 3]
    assert agrees(third, mixing[0] + 3 * mixing[1] + mixing[2], 38)


@pytest.mark.parametrize(
    ("count", "claims", "words"),
    [
        ({"family": "sichel", "mean": 1, "mixing_cv": "0.5", "mixing_skewness": 3}, [0, 1], "no such law"),
        ({"family": "sichel", "mean": 1, "mixing_cv": "0.5", "theta": 4}, [0, 1], "between -6 and 4"),
        (ONE_CLAIM, {"family": "pareto", "shape": 2, "scale": 10, "loc": 5}, "`single-pareto`.*`lomax`"),
        (ONE_CLAIM, {"family": "gamma", "shape": 2, "scale": 10, "cover": 5}, "Here that is `limit`"),
    ],
)
def test_no_other_law_is_taken_or_offered(count, claims, words):
    with pytest.raises(InputError, match=words):
        audit(model(count, claims))


def test_the_typed_moments_include_a_loc_and_a_doubtful_theta_is_named():
    text = audit(model(ONE_CLAIM, {"family": "expon", "theta": 2, "loc": 10, "step": 1}), advice=False).to_text()
    assert "has mean 12 and sd 2" in text
    assert "gemact" in text


def test_an_undefined_cte_has_no_value():
    rows = audit(model(poisson(2), {"amounts": [1, 2, 3]}, aggregate={"limit": 4}, levels=["0.9"])).risk
    assert rows[rows["measure"] == "CTE"][["value", "status"]].values.tolist() == [[None, "undefined"]]
