"""Times and memory, and the tables that show them."""

import os
import re
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple


class Seconds(NamedTuple):
    wall: float
    processor: float
    """Summed over all threads and child processes."""


def timed(work: Callable[[], object], repeats: int = 1) -> Seconds:
    """Return the best of some runs."""
    runs = []
    for _ in range(repeats):
        wall, processor = time.perf_counter(), _processor()
        work()
        runs.append((time.perf_counter() - wall, _processor() - processor))
    return Seconds(*map(min, zip(*runs, strict=True)))


def _processor() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def peak_bytes() -> int:
    """On Linux, `getrusage` would count the parent's peak as well."""
    if sys.platform == "linux":
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def spelled(seconds: float) -> str:
    return f"{seconds:.{3 if seconds < 0.1 else 2 if seconds < 10 else 1}f} s"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    for cells in header, ["---"] * len(header):
        print("|", " | ".join(cells), "|", flush=True)
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
