"""The same kernels under other algorithms, and on vectors that are hard for them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from clock import Seconds, spelled, timed
from workloads import STEEP, Model, other_algorithms

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify import audit
from truedigits.verify.inputs.models import load_model

OTHERS_HEADER = (
    "Model",
    "Method",
    "float64",
    "Whole audit",
    "Worst digits",
    "Reference",
    "Gain in `mp:50`",
)
STEEP_HEADER = ("Model", "Points", "Method", "`mp:50`", "`ball:50`")


def _run_times(model: Model, points: int, arithmetic: str, *kernels: str) -> list[Seconds]:
    """Time the default method, on a severity that is already discretised."""
    problem = load_model(model, upto=points - 1).problem
    run = partial(REGISTRY.choose(problem).run, problem)
    run(named_arithmetic(arithmetic))
    return [timed(partial(run, named_arithmetic(arithmetic, kernel=kernel))) for kernel in kernels]


def _other(model: Model, points: int, read: Callable[[Seconds], float]) -> tuple[object, ...]:
    found = []
    whole = read(timed(lambda: found.append(audit(model, upto=points - 1).summary)))
    (summary,) = found
    run = min(map(read, _run_times(model, points, "float64", "fast", "fast")))
    plain, *fast = map(read, _run_times(model, points // 64, "mp:50", "plain", "fast", "fast", "fast"))
    gain = f"{plain / min(fast):.0f} times"
    return f"`{summary.method}`", spelled(run), spelled(whole), summary.worst_digits, summary.reference, gain


def others(points: int, read: Callable[[Seconds], float]) -> Iterator[tuple[object, ...]]:
    with TemporaryDirectory() as folder:
        for name, model in other_algorithms(Path(folder)).items():
            yield name, *_other(model, points, read)


def steep(shrink: int, read: Callable[[Seconds], float]) -> Iterator[tuple[object, ...]]:
    for name, (model, points) in STEEP.items():
        times = []
        for arithmetic in "mp:50", "ball:50":
            problem = load_model(model, upto=points // shrink - 1).problem
            method = REGISTRY.for_reference(problem)
            times.append(spelled(read(timed(partial(method.run, problem, named_arithmetic(arithmetic))))))
        yield name, f"{points // shrink:,}", f"`{method.name}`", *times
