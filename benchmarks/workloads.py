"""The models that are measured."""

import random
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from truedigits.algorithms.arithmetic import Vector, named_arithmetic
from truedigits.verify.inputs.models import load_model

Model: TypeAlias = dict[str, Any]

TEN_SIZES = {"pmf": ["0", ".15", ".2", ".25", ".125", ".075", ".05", ".05", ".05", ".025", ".025"]}
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 2, "step": "0.5"}


def poisson(mean: int, severity: Model) -> Model:
    return {"count": {"family": "poisson", "lambda": mean}, "severity": severity}


def binomial(n: int, p: str, severity: Model) -> Model:
    return {"count": {"family": "binomial", "n": n, "p": p}, "severity": severity}


def negbin(alpha: int, p: str, severity: Model) -> Model:
    return {"count": {"family": "negbin", "alpha": alpha, "p": p}, "severity": severity}


DENSE = poisson(100, LOGNORMAL)

STEEP = {
    "Binomial(20000, 0.5), ten claim sizes": (binomial(20_000, "0.5", TEN_SIZES), 50_000),
    "Poisson(5), Weibull(3, 3) at step 0.1": (
        poisson(5, {"family": "weibull", "shape": 3, "scale": 3, "step": "0.1"}),
        3_000,
    ),
    "Poisson(5), geometric(0.1) claims": (poisson(5, {"family": "geometric", "p": "0.1"}), 20_000),
    "Poisson(100000), ten claim sizes": (poisson(100_000, TEN_SIZES), 400_000),
}

STANDARD = {
    "Poisson(10), ten claim sizes": (poisson(10, TEN_SIZES), 301),
    "Poisson(1000), ten claim sizes": (poisson(1000, TEN_SIZES), 5_001),
    "Binomial(100, 0.95), ten claim sizes": (binomial(100, "0.95", TEN_SIZES), 1_001),
    "NegBin(2, 0.5), claims of 0, 1 or 2": (negbin(2, "0.5", {"pmf": ["0.3", "0.5", "0.2"]}), 201),
    "Poisson(100), lognormal": (DENSE, 4_096),
}


def other_algorithms(folder: Path) -> dict[str, Model]:
    """Return a model for each further algorithm that reduces to the kernels. The portfolio is written to a folder."""
    draw, sectors = random.Random(1), [f"s{k}" for k in range(5)]
    lines = ["exposure,pd,pd_sd," + ",".join(sectors)]
    for loan in range(5_000):
        weights = ",".join("1" if k == loan % len(sectors) else "0" for k in range(len(sectors)))
        lines.append(f"{1 + int(draw.lognormvariate(4, 1.3))},0.01,0.007,{weights}")
    (folder / "book.csv").write_text("\n".join(lines))
    return {
        "NegBin(10, 0.1)": negbin(10, "0.1", LOGNORMAL),
        "ExtNegBin(-2.5, 3, 0.1)": {
            "count": {"family": "ext-negbin", "alpha": "-2.5", "k": 3, "p": "0.1"},
            "severity": LOGNORMAL,
        },
        "CreditRisk+, 5,000 loans in 5 sectors": {
            "creditrisk": {"portfolio": str(folder / "book.csv"), "unit": 1, "sectors": sectors}
        },
        "Stop-loss of Poisson(100)": {**DENSE, "quantity": "stop-loss"},
        "Ruin, rho = 0.9": {"ruin": {"rho": "0.9"}, "severity": LOGNORMAL},
    }


def gcpm(portfolio: Path, unit: int) -> Model:
    """Return the 3,000 obligors of the R package GCPM, in three volatile sectors."""
    keys = {"portfolio": str(portfolio), "unit": unit, "sectors": ["A", "B", "C"], "variance": ["0.2", 1, "0.8"]}
    return {"creditrisk": keys}


def doubles(model: Model, points: int) -> Vector:
    """Return the claim sizes' masses, each rounded once. What lies past the grid is put just past it."""
    severity = load_model(model, upto=points - 1).problem.severity
    masses = named_arithmetic("float64").constants(lambda: [*severity.masses(points), severity.survival(points - 1)])
    return np.trim_zeros(masses, "b")
