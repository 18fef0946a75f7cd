"""Further targets: the other peers, the continuous model, the reference and the command line."""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import continuous
import mpmath
from clock import Seconds, spelled, timed
from footprint import proved_reference
from peers import Peer
from targets import Race, Row, verdict
from workloads import DENSE

from truedigits.algorithms.arithmetic import Vector, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify import check
from truedigits.verify.inputs.models import load_model

_PATIENCE_SECONDS = 20
_NUMERICAL = {"numpy", "scipy", "pandas", "mpmath", "gmpy2", "flint", "matplotlib", "dask"}


def rows(race: Race, peers: Sequence[Peer]) -> Iterator[Row]:
    yield from (_against(peer, race) for peer in peers if peer.name != "actuar")
    yield from _continuous(race.actuar and race.read(race.actuar), race.read)
    yield from _against_a_loop(race.points // 16, race.read)
    yield from _scaling(race.points, race.read)
    yield _help(race.read)


def _against(peer: Peer, race: Race) -> Row:
    """An FFT is faster than any recursion, so it sets no target. Its row gives the digits of both sides."""
    ours, target = race.read(race.panjer), "faster" if peer.method == "Panjer" else ""
    start = f"float64 Panjer, {race.points:,} points", spelled(ours)
    if not peer.version:
        return Row(*start, f"{peer.name} is absent", "", target, "not measured")
    try:
        values, seconds = peer.compound(DENSE, race.points, _PATIENCE_SECONDS)
    except TimeoutError:
        ratio = _PATIENCE_SECONDS / ours
        theirs = f"{peer.name}, stopped after {_PATIENCE_SECONDS} s"
        return Row(*start, theirs, f"over {ratio:.0f}", target, verdict(ratio >= 1))
    ratio = race.read(seconds) / ours
    if target:
        return Row(*start, f"{peer.name}, {spelled(race.read(seconds))}", f"{ratio:.0f}", target, verdict(ratio >= 1))
    own, theirs = (
        f"{spelled(time)} ({_digits(found)})" for time, found in ((ours, race.values), (race.read(seconds), values))
    )
    return Row(start[0], own, f"{peer.name}'s {peer.method}, {theirs}", f"{ratio:.3f}", "", "")


def _digits(values: Vector) -> str:
    digits = check({**DENSE, "upto": len(values) - 1}, values.tolist(), advice=False).points["digits"]
    return f"{digits.min()} digits at worst, median {digits.median():.0f}"


def _continuous(actuar: float | None, read: Callable[[Seconds], float]) -> Iterator[Row]:
    for name, model in continuous.PUBLISHED.items():
        seconds, offer = continuous.proved(model, 6)
        assert offer is None
        start, target = (f"6 proved digits of {name}", spelled(read(seconds))), "less than its time"
        if actuar is None:
            yield Row(*start, "actuar is absent", "", target, "not measured")
        else:
            ratio = read(seconds) / actuar
            yield Row(*start, f"actuar, {spelled(actuar)}", f"{ratio:.3f}", target, verdict(ratio < 1))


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
    name, met = f"50-digit reference, {points:,} points", verdict(loop / ours >= 100)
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
        f"{name}: time", spelled(long), f"{fewer}, {spelled(short)}", f"{time:.1f}", "20 at most", verdict(time <= 20)
    )
    yield Row(
        f"{name}: memory added",
        f"{large:.0f} MB",
        f"{fewer}, {small:.1f} MB",
        f"{memory:.1f}",
        "12 at most",
        verdict(memory <= 12),
    )
    yield Row(f"{name}: whole process", f"{peak:.0f} MB", "", "", "under 1 GB", verdict(peak < 1000))


def _help(read: Callable[[Seconds], float]) -> Row:
    command = ["-m", "truedigits.verify", "--help"]
    seconds = timed(lambda: subprocess.check_output([sys.executable, *command]), 3)
    log = subprocess.run([sys.executable, "-X", "importtime", *command], capture_output=True, text=True, check=True)
    loaded = _NUMERICAL & {line.rpartition("|")[2].strip() for line in log.stderr.splitlines()}
    found = ", ".join(sorted(loaded))
    return Row("`--help`", spelled(read(seconds)), found, "", "no numerical library", verdict(not loaded))
