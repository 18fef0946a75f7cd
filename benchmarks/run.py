"""Speed and memory, as ratios within one run: `make bench`."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.methods import choose_method
from truedigits.verify import audit
from truedigits.verify.models import load_model

SEVERITY_A = ["0", ".15", ".2", ".25", ".125", ".075", ".05", ".05", ".05", ".025", ".025"]
DENSE = {
    "count": {"family": "poisson", "lambda": 100},
    "severity": {"family": "lognormal", "mu": 0, "sigma": 2, "step": "0.5"},
}
SHORT = {"count": {"family": "poisson", "lambda": 1000}, "severity": {"pmf": SEVERITY_A}}


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def kernel_ratio(arithmetic: str, points: int) -> None:
    problem = load_model(DENSE, upto=points - 1).problem
    method = choose_method(problem, "panjer")
    fast, plain = (partial(method.run, problem, named_arithmetic(arithmetic, kernel=k)) for k in ("fast", "plain"))
    fast()  # discretises, and loads SciPy
    quick, slow = min(seconds(fast) for _ in range(3)), seconds(plain)
    print(f"{arithmetic}, {points:,} points: fast kernel {quick:.2f} s, plain loop {slow / quick:.0f} times that")


def scaling(name: str, model: dict[str, Any], points: int) -> None:
    small, large = (partial(audit, model, upto=n - 1) for n in (points // 10, points))
    short, long = seconds(small), seconds(large)
    memory = peak_bytes(large) / peak_bytes(small)
    print(f"audit, {name}, {points:,} points: {long:.1f} s; {long / short:.1f} times the time and", end=" ")
    print(f"{memory:.1f} times the Python memory of a tenth of the points")


if __name__ == "__main__":
    kernel_ratio("float64", 65_536)
    kernel_ratio("mp:50", 4_096)
    scaling("dense severity", DENSE, 65_536)
    scaling("short severity", SHORT, 40_000)
