"""Time `function` on arrays, beside another installation of truedigits. Each run has a process of its own."""

import argparse
import inspect
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np
from clock import markdown, spelled

HEADER = ("Audit", "Time", "Memory", "Time beside", "Memory beside", "Ratio")


def convolution(a, b):
    return np.convolve(a, b)


def product(a, b):
    return (a @ b).sum(axis=0)


def arithmetic(x, y):
    return ((x * y + x) / (1 + y) - x * x).sum()


def functions(x, y):
    return (np.exp(-x * y) * np.log1p(x) + np.sqrt(y)).sum()


def every_element(x, y):
    return np.exp(-x * y) * np.log1p(x) + np.sqrt(y)


def loop(x, y):
    total = 0.0
    for a, b in zip(x.tolist(), y.tolist(), strict=True):
        total += a * b / (1 + b)
    return total


CASES = {
    "`np.convolve` of two 1,000-vectors": (convolution, 1000),
    "The product of two 80 by 80 matrices": (product, (80, 80)),
    "Six arithmetic operations on 100,000 elements, summed": (arithmetic, 100_000),
    "`exp`, `log1p`, `sqrt` and four more on 100,000 elements, summed": (functions, 100_000),
    "The same on 20,000 elements, each of which is judged": (every_element, 20_000),
    "A Python loop over 20,000 elements": (loop, 20_000),
}


def _measure(case: str) -> None:
    from truedigits.verify import audit_function

    function, shape = CASES[case]
    arguments = tuple(np.random.default_rng(0).random((2, *np.atleast_1d(shape))))
    options = {"advice": False} if "advice" in inspect.signature(audit_function).parameters else {}
    start = time.process_time()
    assert audit_function(function, [arguments], **options).summary.reference == "proved"
    print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


def _best(case: str, path: str | None, repeats: int) -> tuple[float, int]:
    environment = os.environ | ({"PYTHONPATH": path} if path else {})
    command = [sys.executable, __file__, "--case", case]
    runs = [subprocess.check_output(command, env=environment, text=True).split() for _ in range(repeats)]
    return min((float(seconds), int(megabytes)) for seconds, megabytes in runs)


def rows(beside: str | None, repeats: int) -> Iterator[tuple[object, ...]]:
    for case in CASES:
        seconds, memory = _best(case, None, repeats)
        if beside is None:
            yield case, spelled(seconds), f"{memory} MB", "", "", ""
        else:
            theirs, their_memory = _best(case, beside, repeats)
            yield (
                case,
                spelled(seconds),
                f"{memory} MB",
                spelled(theirs),
                f"{their_memory} MB",
                f"{theirs / seconds:.1f}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="FOLDER", help="another checkout of truedigits")
    parser.add_argument("--repeats", type=int, default=2, help="the best of so many runs counts")
    parser.add_argument("--case", choices=CASES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.case:
        _measure(options.case)
    else:
        with TemporaryDirectory() as folder:
            if options.beside:
                os.symlink(os.path.abspath(options.beside), os.path.join(folder, "truedigits"))
            markdown(HEADER, rows(options.beside and folder, options.repeats))
