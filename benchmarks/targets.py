"""The speed targets, on Poisson(100) with lognormal claims."""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import continuous
import mpmath
import numpy as np
from clock import Seconds, spelled, timed
from footprint import proved_reference
from peers import Peer
from workloads import DENSE

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify import audit
from truedigits.verify.inputs.models import load_model

HEADER = ("Measure", "truedigits", "Compared with", "Ratio", "Target", "Met")
MISSED = "**no**"
_PATIENCE_SECONDS = 20
_NUMERICAL = {"numpy", "scipy", "pandas", "mpmath", "gmpy2", "flint", "matplotlib", "dask"}


class Row(NamedTuple):
    measure: str
    ours: str
    theirs: str
    ratio: str
    target: str
    met: str


def _verdict(met: bool) -> str:
    return "yes" if met else MISSED


def rows(peers: Sequence[Peer], points: int, read: Callable[[Seconds], float]) -> Iterator[Row]:
    """`read` picks the clock."""
    problem = load_model(DENSE, upto=points - 1).problem
    method, ar = REGISTRY.choose(problem, "panjer"), named_arithmetic("float64")
    values = method.run(problem, ar)  # discretises, so that the timed runs are given their severity as the peers are
    ours = read(timed(lambda: method.run(problem, ar), 3))
    actuar = None
    for peer in peers:
        least = 25 if peer.name == "actuar" else 1
        start = f"float64 Panjer, {points:,} points", spelled(ours)
        target = f"{least} times as fast" if least > 1 else "faster"
        if not peer.version:
            yield Row(*start, f"{peer.name} is absent", "", target, "not measured")
            continue
        try:
            found, seconds = peer.panjer(DENSE, points, None if peer.name == "actuar" else _PATIENCE_SECONDS)
        except TimeoutError:
            theirs = f"{peer.name}, stopped after {_PATIENCE_SECONDS} s"
            ratio = _PATIENCE_SECONDS / ours
            yield Row(*start, theirs, f"over {ratio:.0f}", target, _verdict(ratio >= least))
            continue
        if peer.name == "actuar":
            actuar = read(seconds)
            np.testing.assert_allclose(found, values, rtol=1e-10)
        ratio = read(seconds) / ours
        yield Row(*start, f"{peer.name}, {spelled(read(seconds))}", f"{ratio:.0f}", target, _verdict(ratio >= least))
    yield _whole_audit(points, actuar, read)
    yield from _continuous(actuar, read)
    yield from _against_a_loop(points // 16, read)
    yield from _scaling(points, read)
    yield _help(read)


def _whole_audit(points: int, actuar: float | None, read: Callable[[Seconds], float]) -> Row:
    def work() -> None:
        summary = audit(DENSE, upto=points - 1).summary
        assert summary.passed
        assert summary.reference == "proved"

    seconds = timed(work, 2)
    start = (
        f"Whole audit, proved, {points:,} points",
        f"{spelled(read(seconds))} ({spelled(seconds.processor)} of processor time)",
    )
    if actuar is None:
        return Row(*start, "actuar is absent", "", "0.75 of its time", "not measured")
    ratio = read(seconds) / actuar
    return Row(*start, f"actuar, {spelled(actuar)}", f"{ratio:.2f}", "0.75 of its time", _verdict(ratio <= 0.75))


def _continuous(actuar: float | None, read: Callable[[Seconds], float]) -> Iterator[Row]:
    for name, model in continuous.PUBLISHED.items():
        seconds, offer = continuous.proved(model, 6)
        assert offer is None
        start, target = (f"6 proved digits of {name}", spelled(read(seconds))), "less than its time"
        if actuar is None:
            yield Row(*start, "actuar is absent", "", target, "not measured")
        else:
            ratio = read(seconds) / actuar
            yield Row(*start, f"actuar, {spelled(actuar)}", f"{ratio:.3f}", target, _verdict(ratio < 1))


def _mpmath_loop(masses: Sequence[Any]) -> list[Any]:
    weights = [100 * j * mass for j, mass in enumerate(masses)]
    g = [mpmath.exp(100 * (masses[0] - 1))]
    for x in range(1, len(masses)):
        g.append(sum(weights[j] * g[x - j] for j in range(1, x + 1)) / x)
    return g


def _against_a_loop(points: int, read: Callable[[Seconds], float]) -> Iterator[Row]:
    problem, ar = load_model(DENSE, upto=points - 1).problem, named_arithmetic("mp:50")
    method = REGISTRY.choose(problem, "panjer")
    values, looped = method.run(problem, ar), []
    with mpmath.workdps(50):
        masses = [mpmath.mpf(mass) for mass in ar.constants(lambda: problem.severity.masses(points))]
        loop = read(timed(lambda: looped.extend(_mpmath_loop(masses))))
        assert max(abs(theirs / ours - 1) for theirs, ours in zip(looped, values, strict=True)) < 1e-45
    theirs = f"a plain mpmath loop, {spelled(loop)}"
    ours = read(timed(lambda: method.run(problem, ar), 5))
    name, met = f"50-digit reference, {points:,} points", _verdict(loop / ours >= 100)
    yield Row(name, spelled(ours), theirs, f"{loop / ours:.0f}", "100 times as fast", met)
    ours = read(timed(lambda: proved_reference(problem), 5))
    yield Row(f"The proved reference, {points:,} points", spelled(ours), theirs, f"{loop / ours:.0f}", "", "")


def _footprint(points: int, read: Callable[[Seconds], float]) -> tuple[float, float, float]:
    """Return the time, the megabytes that the work added, and those of the whole process."""
    command = [sys.executable, str(Path(__file__).with_name("footprint.py")), str(points)]
    wall, processor, before, peak = map(float, subprocess.check_output(command).split())
    return read(Seconds(wall, processor)), (peak - before) / 1e6, peak / 1e6


def _scaling(points: int, read: Callable[[Seconds], float]) -> Iterator[Row]:
    tenth = round(points / 10)
    (short, small, _), (long, large, peak) = _footprint(tenth, read), _footprint(points, read)
    name, fewer = f"Proved reference, {points:,} points", f"{tenth:,} points"
    time, memory = long / short, large / max(small, 0.1)
    yield Row(
        f"{name}: time", spelled(long), f"{fewer}, {spelled(short)}", f"{time:.1f}", "20 at most", _verdict(time <= 20)
    )
    yield Row(
        f"{name}: memory added",
        f"{large:.0f} MB",
        f"{fewer}, {small:.1f} MB",
        f"{memory:.1f}",
        "12 at most",
        _verdict(memory <= 12),
    )
    yield Row(f"{name}: whole process", f"{peak:.0f} MB", "", "", "under 1 GB", _verdict(peak < 1000))


def _help(read: Callable[[Seconds], float]) -> Row:
    command = ["-m", "truedigits.verify", "--help"]
    seconds = timed(lambda: subprocess.check_output([sys.executable, *command]), 3)
    log = subprocess.run([sys.executable, "-X", "importtime", *command], capture_output=True, text=True, check=True)
    loaded = _NUMERICAL & {line.rpartition("|")[2].strip() for line in log.stderr.splitlines()}
    found = ", ".join(sorted(loaded))
    return Row("`--help`", spelled(read(seconds)), found, "", "no numerical library", _verdict(not loaded))
