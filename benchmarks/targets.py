"""The five speed targets. Each is a ratio within one run."""

import io
import subprocess
import tarfile
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import whole_audit
from clock import Seconds, spelled, timed
from peers import Peer
from workloads import DENSE, Model, gcpm

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.kernels.blocked import one_thread
from truedigits.verify import audit
from truedigits.verify.inputs.models import load_model

HEADER = ("Measure", "truedigits", "Compared with", "Ratio", "Target", "Met")
MISSED = "**no**"
POINTS = 65_536
RELEASE = "7c16823"
_ROOT = Path(__file__).parents[1]
_ROUNDS = 4
_SQUARE = 1024  # the side of the matrices that show BLAS at its best


class Row(NamedTuple):
    measure: str
    ours: str
    theirs: str
    ratio: str
    target: str
    met: str


def verdict(met: bool) -> str:
    return "yes" if met else MISSED


class Race:
    """Panjer's recursion on the dense model, here and in actuar. Each is timed once for all the tables."""

    def __init__(self, actuar: Peer, points: int, read: Callable[[Seconds], float]) -> None:
        """`read` picks the clock."""
        self._peer, self.points, self.read = actuar, points, read
        self.problem, self._ar = load_model(DENSE, upto=points - 1).problem, named_arithmetic("float64")
        self._method = REGISTRY.choose(self.problem, "panjer")
        self.values = self._method.run(self.problem, self._ar)  # discretises and rounds, as is done for the peers

    @cached_property
    def _best(self) -> dict[str, Seconds]:
        """The sides take turns, since a shared machine's speed drifts, and each one's best time counts."""
        turns: dict[str, Callable[[], Seconds]] = {
            "audit": lambda: timed(self._audit),
            "panjer": lambda: timed(lambda: self._method.run(self.problem, self._ar), 3),
            "from_balls": lambda: timed(lambda: self._method.run(self.problem.until(self.points - 1), self._ar), 3),
            **({"actuar": self._actuar} if self._peer.version else {}),
        }
        rounds = [{name: turn() for name, turn in turns.items()} for _ in range(_ROUNDS)]
        return {name: min((times[name] for times in rounds), key=self.read) for name in turns}

    @property
    def audit(self) -> Seconds:
        return self._best["audit"]

    @property
    def panjer(self) -> Seconds:
        return self._best["panjer"]

    @property
    def from_balls(self) -> Seconds:
        """The same for a copy of the model, which has the exact masses but must round them."""
        return self._best["from_balls"]

    @property
    def actuar(self) -> Seconds | None:
        return self._best.get("actuar")

    def _audit(self) -> None:
        summary = audit(DENSE, upto=self.points - 1).summary
        assert (summary.passed, summary.reference) == (True, "proved")

    def _actuar(self) -> Seconds:
        found, seconds = self._peer.compound(DENSE, self.points)
        np.testing.assert_allclose(found, self.values, rtol=1e-10)
        return seconds


def rows(race: Race, portfolio: Path) -> Iterator[Row]:
    yield from _whole_audit(race)
    yield from _float64(race)
    shrink = (POINTS // race.points) ** 2
    yield from _long_audit(race, 2**20 // shrink)
    yield _portfolio(portfolio, 1000 * shrink, race.read)


def _share(measure: str, ours: float, rival: str, theirs: float | None, most: float) -> Row:
    target = f"{most:g} of its time" if most < 1 else f"{most:g} times its time"
    if theirs is None:
        return Row(measure, spelled(ours), f"{rival} is absent", "", target, "not measured")
    ratio = ours / theirs
    return Row(measure, spelled(ours), f"{rival}, {spelled(theirs)}", f"{ratio:.2f}", target, verdict(ratio <= most))


def _whole_audit(race: Race) -> Iterator[Row]:
    ours, actuar, name = race.audit, race.actuar, f"Whole audit, proved, {race.points:,} points"
    yield _share(name, race.read(ours), "actuar", actuar and race.read(actuar), 0.3)
    yield _share("The same in processor time", ours.processor, "actuar", actuar and actuar.processor, 0.45)


def _float64(race: Race) -> Iterator[Row]:
    name, ours, target = f"float64 Panjer, {race.points:,} points", race.read(race.panjer), "70 times as fast"
    if race.actuar is None:
        yield Row(name, spelled(ours), "actuar is absent", "", target, "not measured")
    else:
        theirs, first = race.read(race.actuar), race.read(race.from_balls)
        rival = f"actuar, {spelled(theirs)}"
        yield Row(name, spelled(ours), rival, f"{theirs / ours:.0f}", target, verdict(theirs / ours >= 70))
        yield Row("The same with the rounding of its masses", spelled(first), rival, f"{theirs / first:.0f}", "", "")
    square = np.random.default_rng(0).random((_SQUARE, _SQUARE))
    with one_thread():
        limit = race.read(timed(lambda: square @ square, 10)) * race.points**2 / 2 / _SQUARE**3
    rival = f"as many products in BLAS, {spelled(limit)}"
    yield Row("float64 Panjer's share of one core's limit", spelled(ours), rival, f"{limit / ours:.2f}", "", "")


def _long_audit(race: Race, points: int) -> Iterator[Row]:
    name = f"Whole audit, proved, {points:,} points"
    seconds, peak = whole_audit.measured({**DENSE, "upto": points - 1})
    yield _share(name, race.read(seconds), f"actuar on {race.points:,}", race.actuar and race.read(race.actuar), 12)
    yield Row(f"{name}: memory", f"{peak / 1e9:.2f} GB", "", "", "3 GB", verdict(peak <= 3e9))


def _portfolio(path: Path, unit: int, read: Callable[[Seconds], float]) -> Row:
    name = f"Whole audit of the GCPM portfolio at unit {unit:,}"
    if not path.exists():
        return Row(name, f"{path.name} is absent", "", "", "0.4 of its time", "not measured")
    model = gcpm(path, unit)
    before, released, after = whole_audit.measured(model)[0], _as_released(model), whole_audit.measured(model)[0]
    ours = (read(before) + read(after)) / 2  # so that a drift in the machine's speed falls on both sides alike
    return _share(name, ours, RELEASE, released and read(released), 0.4)


def _as_released(model: Model) -> Seconds | None:
    """Time the release's own source, from this checkout's history if it has any."""
    try:
        source = subprocess.run(["git", "-C", _ROOT, "archive", RELEASE], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(source)) as archive:
        archive.extractall(Path(folder, "truedigits"), filter="data")
        return whole_audit.measured(model, Path(folder))[0]
