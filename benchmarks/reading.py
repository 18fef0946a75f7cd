"""python reading.py [ROWS]: what reading a long table costs, beside the whole check and Python's own csv module."""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import numpy as np
from clock import markdown, spelled, timed
from footprint import peak_bytes

from truedigits.verify import check
from truedigits.verify.commands.check.checking import read_for
from truedigits.verify.commands.check.given import CheckOptions
from truedigits.verify.inputs.models import load_model

_P = 1e-5
MODEL = {"count": {"family": "geometric", "p": "0.00001"}, "severity": {"pmf": [0, 1]}}


def _plainly(path: Path) -> object:
    with path.open() as file:
        next(rows := csv.reader(file))
        return [(int(x), Decimal(value)) for x, value in rows]


WORK: dict[str, Callable[[Path], object]] = {
    "csv and Decimal alone": _plainly,
    "reading for `check`": lambda path: read_for(load_model(MODEL), path, CheckOptions(), None),
    "the whole check": lambda path: check(MODEL, path, advice=False),
}


def _measured(name: str, path: Path) -> tuple[float, float]:
    """Return the processor time and the added memory of one piece of work, in a process that does nothing else."""
    seconds, size = subprocess.run(
        [sys.executable, __file__, name, str(path)], capture_output=True, check=True
    ).stdout.split()
    return float(seconds), float(size)


def main(size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, pmf = Path(folder) / "values.csv", _P * np.exp(np.arange(size) * np.log1p(-_P))
        path.write_text("x,pmf\n" + "".join(f"{x},{value!r}\n" for x, value in enumerate(pmf.tolist())))
        found = {name: _measured(name, path) for name in WORK}
    whole = found["the whole check"][0]
    rows = (
        (name, spelled(time), f"{time / whole:.0%}", f"{added / 1e6:,.0f} MB") for name, (time, added) in found.items()
    )
    markdown((f"{size:,} values", "Processor time", "Share of the check", "Added peak memory"), rows)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        before = peak_bytes()
        print(timed(lambda: WORK[sys.argv[1]](Path(sys.argv[2]))).processor, peak_bytes() - before)
    else:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
