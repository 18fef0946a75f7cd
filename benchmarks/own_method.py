"""The time to audit a user's recursion of a million operations, and its ratio to one run in plain floats.

Run it by itself: python benchmarks/own_method.py
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from clock import markdown, spelled, timed

from truedigits.verify import audit

UPTO, SIZES = 3400, 50  # six operations a term
SEVERITY = {"pmf": [0, *[f"1/{SIZES}"] * SIZES]}
CASES = {
    "Poisson(10) passes in float64": ({"family": "poisson", "lambda": 10}, "float64"),
    "Poisson(10) passes in mp:50": ({"family": "poisson", "lambda": 10}, "mp:50"),
    "Binomial(70, 0.95) fails in float64": ({"family": "binomial", "n": 70, "p": "0.95"}, "float64"),
}


def loop(a: Any, b: Any, start: Any, f: Sequence[Any]) -> list[Any]:
    g = [start]
    for x in range(1, UPTO + 1):
        g.append(sum((a + b * j / x) * f[j] * g[x - j] for j in range(1, min(x, SIZES) + 1)))
    return g


def recursion(model: Any, ar: Any) -> list[Any]:
    return loop(model.count.a, model.count.b, model.at_zero, model.severity)


if __name__ == "__main__":
    plain = timed(lambda: loop(0.0, 10.0, math.exp(-10), [0.0, *[1 / SIZES] * SIZES]), 3).processor
    audits = {
        name: partial(audit, {"count": count, "severity": SEVERITY, "upto": UPTO}, method=recursion, arithmetic=ar)
        for name, (count, ar) in CASES.items()
    }
    times = ((name, timed(work).processor) for name, work in audits.items())
    rows = ((name, spelled(seconds), f"{seconds / plain:.0f}") for name, seconds in times)
    markdown(("Audit, with advice", "Processor time", "Runs in plain floats"), rows)
