"""Other libraries' Panjer recursions, and one FFT. Each runs in a process of its own and times itself there."""

import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np
from clock import Seconds
from workloads import Model, doubles

from truedigits.algorithms.arithmetic import Vector

_DRIVERS = Path(__file__).parent / "drivers"


class PeerError(Exception):
    """The peer gave no values."""


@dataclass(frozen=True)
class Peer:
    name: str
    command: tuple[str, ...]
    install: str
    quantity: str = "pmf"
    method: str = "Panjer"

    @cached_property
    def version(self) -> str | None:
        """None if it is not installed."""
        try:
            return subprocess.run(self.command, capture_output=True, text=True, check=True).stdout.strip()
        except (OSError, subprocess.CalledProcessError):
            return None

    def compound(self, model: Model, points: int, patience: float | None = None) -> tuple[Vector, Seconds]:
        """Raises `TimeoutError` if the method itself takes more than `patience` seconds."""
        with TemporaryDirectory() as folder, TemporaryFile("w+") as errors:
            severity, result = Path(folder, "severity"), Path(folder, "result")
            doubles(model, points).tofile(severity)
            command = [*self.command, *map(str, (severity, result, points, *model["count"].values()))]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
                try:
                    process.stdout.readline()  # it has started up
                    process.wait(patience)
                except subprocess.TimeoutExpired:
                    raise TimeoutError from None
                finally:
                    process.kill()
                if process.returncode:
                    errors.seek(0)
                    raise PeerError(errors.read())
                return np.fromfile(result), Seconds(*map(float, process.stdout.read().split()[-2:]))


def all_peers(python: str) -> list[Peer]:
    driver = python, str(_DRIVERS / "python_peer.py")
    return [
        Peer("actuar", ("Rscript", str(_DRIVERS / "actuar.R")), "apt-get install r-cran-actuar"),
        Peer("lossmodels", (*driver, "lossmodels"), "make bench-peers"),
        Peer("gemact", (*driver, "gemact"), "make bench-peers", "cdf"),
        Peer("aggregate", (*driver, "aggregate"), "make bench-peers", method="FFT"),
    ]
