"""How many formulas `function` cures: python benchmarks/cures.py

A cure counts only after it has been pasted into a copy of the file and that copy has been audited. It must hold 11
digits, and its true value must be the original's.
"""

import runpy
import textwrap
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from clock import markdown, spelled, timed

from truedigits.verify import FunctionAudit, audit_function

HEADER = ("Formula", "Digits", "With the cure", "Rewrites", "Processor time")
FILES = [Path(__file__).with_name(name) for name in ("hamming.py", "everyday.py")]
ENOUGH = 11


def pasted(source: str, cures: pd.DataFrame) -> str:
    lines = source.splitlines()
    for cure in reversed(cures.to_dict("records")):
        line = lines[cure["line"] - 1]
        lines[cure["line"] - 1 : cure["last_line"]] = [line[: len(line) - len(line.lstrip())] + cure["rewrite"]]
    return "\n".join(lines) + "\n"


def held(path: Path, name: str, at: tuple[object, ...], before: FunctionAudit) -> int | None:
    """Return the digits of the pasted cure, or None if it changes the true value."""
    with TemporaryDirectory() as folder:
        (copy := Path(folder) / path.name).write_text(pasted(path.read_text(), before.cures))
        after = audit_function(f"{copy}:{name}", at, advice=False)
    truths = zip(before.points["reference"], after.points["reference"], strict=True)
    same = after.resolved and all(abs(new - old) <= abs(old) * Decimal("1e-16") for old, new in truths)
    return after.summary.worst_digits if same else None


def rows(path: Path, cured: list[bool]) -> Iterator[tuple[object, ...]]:
    for name, at in runpy.run_path(str(path))["FAILURES"].items():
        found: list[FunctionAudit] = []
        seconds = timed(lambda: found.append(audit_function(f"{path}:{name}", at))).processor  # noqa: B023
        (before,) = found
        digits = held(path, name, at, before) if len(before.cures) else "none offered"
        cured.append(isinstance(digits, int) and digits >= ENOUGH)
        method = textwrap.shorten("".join(before.cures["method"][:1]), 60)
        yield (
            f"`{name}`",
            before.summary.worst_digits,
            "CHANGED" if digits is None else digits,
            method,
            spelled(seconds),
        )


if __name__ == "__main__":
    for file in FILES:
        outcomes: list[bool] = []
        markdown(HEADER, rows(file, outcomes))
        print(f"{file.name}: {sum(outcomes)} of {len(outcomes)} cured.\n")
