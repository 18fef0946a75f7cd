"""Models, each with a plain simulation of its annual total that shares no code with the product."""

import numpy as np

from oracles import poisson

GAMMA = {"family": "gamma", "shape": 2, "rate": 1}
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": "1.5"}
LEVELS = (0.9, 0.99, 0.999)


def compound(rng, years, mean, sizes):
    counts = rng.poisson(mean, years)
    return np.bincount(np.repeat(np.arange(years), counts), sizes(counts.sum()), years)


def gamma_years(rng, years):
    return rng.gamma(2 * rng.poisson(10, years))


def lognormal_years(rng, years):
    return compound(rng, years, 2, lambda n: rng.lognormal(0, 1.5, n))


def pareto(shape):
    source = {"count": poisson(1), "severity": {"family": "pareto", "shape": str(shape), "scale": 10}}
    return source, lambda rng, years: compound(rng, years, 1, lambda n: 10 * rng.pareto(shape, n))


SIMULATED = {
    "gamma": ({"count": poisson(10), "severity": GAMMA}, gamma_years),
    "gamma with a step": ({"count": poisson(10), "severity": {**GAMMA, "step": 2}}, gamma_years),
    "lattice": (
        {"count": poisson("2.5"), "severity": {"pmf": [0, "0.5", "0.3", "0.2"], "step": 1000}},
        lambda rng, years: 1000.0 * (rng.poisson([1.25, 0.75, 0.5], (years, 3)) @ [1, 2, 3]),
    ),
    "lognormal": ({"count": poisson(2), "severity": LOGNORMAL}, lognormal_years),
    "pareto": pareto(2.5),
    "infinite variance": pareto(1.5),
    "layer": (
        {"count": poisson(2), "severity": {**LOGNORMAL, "deductible": 10, "limit": 20}},
        lambda rng, years: compound(rng, years, 2, lambda n: np.clip(rng.lognormal(0, 1.5, n) - 10, 0, 20)),
    ),
    "stop-loss": (
        {"count": poisson(10), "severity": GAMMA, "aggregate": {"deductible": 25, "limit": 20}},
        lambda rng, years: np.clip(gamma_years(rng, years) - 25, 0, 20),
    ),
    "remote stop-loss": (
        {"count": poisson(10), "severity": {**GAMMA, "step": "0.25"}, "aggregate": {"deductible": 48}},
        lambda rng, years: np.maximum(gamma_years(rng, years) - 48, 0),
    ),
}


def figures_of(totals):
    """Return what a vendor would quote, by numpy's default quantile and the mean of the worst years."""
    ordered, found = np.sort(totals), {"mean": totals.mean(), "sd": totals.std(ddof=1)}
    for level in LEVELS:
        var, worst = np.quantile(ordered, level), max(1, round(len(totals) * (1 - level)))
        above = ordered[np.searchsorted(ordered, var, side="right") :]
        found[f"VaR {level}"], found[f"TVaR {level}"] = var, ordered[-worst:].mean()
        found[f"CTE {level}"] = above.mean() if len(above) else var
    return {name: float(value) for name, value in found.items()}
