"""The time to derive a recurrence, and to run it beside Panjer's. Prints the tables of docs/reference/derive.md."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from clock import markdown, spelled, timed

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify import derive
from truedigits.verify.inputs.models import load_model

# Its probabilities stay within float64's range for a million points.
HEAVY_TAIL = {"count": {"family": "poisson", "lambda": 2}, "severity": {"family": "gamblers-ruin", "p": "0.501"}}


def examples(p: str, q: str, psi: str, chi: str, rate: str) -> dict[str, dict[str, Any]]:
    """Return the three examples of Gerhold and Warnung."""
    tables = {
        "3.1": ({"family": "negbin", "alpha": "1/2", "p": p}, {"family": "negbin", "alpha": "1/3", "p": q}),
        "3.2": (
            {"family": "poisson-gig", "psi": psi, "chi": chi, "theta": "2/3"},
            {"family": "geometric", "p": q, "shift": 1},
        ),
        "3.3": ({"family": "poisson", "lambda": rate}, {"family": "negbin", "alpha": "1/2", "p": p}),
    }
    return {name: {"count": count, "severity": severity} for name, (count, severity) in tables.items()}


def derivations() -> Iterator[list[str]]:
    numbers, symbols = examples("1/3", "2/5", "3/2", "2", "2"), examples("p", "q", "psi", "chi", "lambda")
    for name in numbers:
        yield [name, *(spelled(timed(partial(derive, models[name])).processor) for models in (numbers, symbols))]


def run(name: str, points: int) -> tuple[float, Any]:
    problem, ar, kept = load_model(HEAVY_TAIL, upto=points - 1).problem, named_arithmetic("float64"), []
    method = REGISTRY.choose(problem, name)
    method.run(problem.until(10), ar)  # derives, and loads SciPy
    return timed(lambda: kept.append(method.run(problem, ar))).processor, kept[0]


def runs(most: int) -> Iterator[list[str]]:
    for points in (10**power for power in range(3, 10) if 10**power <= most):
        (linear, own), (quadratic, theirs) = run("d-finite", points), run("panjer", points)
        gap = np.abs(own / theirs - 1).max()
        yield [f"{points:,}", spelled(linear), f"{1e6 * linear / points:.1f} µs", spelled(quadratic), f"{gap:.0e}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000, help="the longest run")
    most = parser.parse_args().points
    markdown(["Example", "With numbers", "With symbols"], derivations())
    markdown(["Points", "`d-finite`", "For each point", "`panjer`", "Largest relative difference"], runs(most))
