"""One cell's work, complete in itself, so that it gives the same outcome in any process and on any machine."""

import hashlib
import platform
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from flint import fmpq

from truedigits.algorithms.errors import InputError

from ...harness.progress import Progress, silent
from ...harness.workers import Pool, WorkerError
from ...inputs.files import supplying
from ...inputs.plugins import installed
from ..audit.auditing import audit
from ..audit.report import Audit
from .shipping import Shipped

Outcome: TypeAlias = dict[str, Any]
"""Plain JSON, in which a `Decimal` is its text: `fields`, `risk` and `notes`."""

SUMMARY_FIELDS = (
    "method",
    "arithmetic",
    "passed",
    "worst_digits",
    "first_failure",
    "cause",
    "stability",
    "failed_points",
    "negative_values",
    "index",
    "growth",
    "reference",
    "reference_digits",
)
RISK_FIELDS = ("measure", "level", "value", "reference", "digits", "status")
_FILE_KEYS = ("file", "portfolio")
_LIBRARIES = ("truedigits", "mpmath", "python-flint", "gmpy2", "numpy", "scipy")


@dataclass(frozen=True)
class Job:
    model: Mapping[str, Any]
    options: Mapping[str, Any]
    """Arguments of `audit`."""
    files: Mapping[str, bytes]
    """The content of each file, by the name that the model gives it."""
    limits: Mapping[str, str]

    def __call__(self, progress: Progress = silent) -> Outcome:
        try:
            with supplying({Path(name): content for name, content in self.files.items()}):
                options: dict[str, Any] = {
                    key: value.source() if isinstance(value, Shipped) else value for key, value in self.options.items()
                }
                result = audit(self.model, **options, parallel=False, advice=False, brackets=False)
        except InputError as error:
            return refusal(str(error))
        except Exception as error:
            return crash(f"the audit stopped with {error!r}.")
        method = str(self.options.get("method") or result.summary.method)  # as the sweep tells namesakes apart
        fields = {name: _plain(getattr(result.summary, name)) for name in SUMMARY_FIELDS}
        status = "unresolved" if not result.resolved else "passed" if result.passed else "failed"
        status = "untested" if status == "failed" and result.summary.worst_digits is None else status
        return {
            "fields": {**fields, "status": status, "last_point": int(result.points["x"].max())},
            "risk": [[_plain(row[name]) for name in RISK_FIELDS] for row in result.risk.to_dict("records")],
            "notes": [*result.notes, *_leaks(result, method), *_wrong_formula(result, method)],
        }


def _leaks(result: Audit, method: str) -> list[str]:
    """Name the lines alone, which are the same in every cell."""
    lines = ", ".join(f"{leak['file']}:{leak['line']}" for leak in result.findings.get("leaks", {}).get("lines", ()))
    return [f"Floats leak into `{method}` at {lines}. An `audit` says more."] if lines else []


def _wrong_formula(result: Audit, method: str) -> list[str]:
    text = f"The formula of `{method}` is wrong, even where a cell passes. An `audit` says from which x."
    return [text] if "formula" in result.findings else []


def in_pool(pool: Pool, job: bytes, limits: Mapping[str, str], timeout: float | None) -> Outcome:
    """Return the outcome of a pickled job from a worker process."""
    try:
        outcome: Outcome = pool.run(job, limits=limits, timeout=timeout)
    except WorkerError as error:
        return crash(str(error))
    return outcome


def refusal(message: str) -> Outcome:
    """Return the outcome of a cell whose model or options are at fault."""
    return {"fields": {"status": "error", "passed": False, "error": message}, "risk": [], "notes": []}


def crash(message: str) -> Outcome:
    """Return the outcome of a cell that should have had a reference, and has none."""
    outcome = refusal(message)
    outcome["fields"]["reference"] = "unresolved"
    return outcome


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Decimal) else None if value is pd.NA else value


def file_names(data: Any) -> Iterator[str]:
    """Yield the names of the files that a model reads. Users name their `parameters`, so none of those is one."""
    if isinstance(data, Mapping):
        yield from (str(data[key]) for key in _FILE_KEYS if isinstance(data.get(key), str | Path))
        data = [part for key, part in data.items() if key != "parameters"]
    for part in data if isinstance(data, list | tuple) else ():
        if isinstance(part, Mapping | list | tuple):
            yield from file_names(part)


class OpaqueError(Exception):
    """A value, such as a function, whose meaning cannot be told from looking at it."""


def fingerprint(value: object) -> str:
    """Return a digest that differs for any two values that could mean different things."""
    return hashlib.sha256(ascii(_spelled(value)).encode()).hexdigest()


def _spelled(value: object) -> object:
    if isinstance(value, np.generic):
        return value.dtype.str, str(value)
    if type(value) is int:
        return "int", hex(value)  # `repr` refuses a long one
    if isinstance(value, Fraction):
        return "Fraction", hex(value.numerator), hex(value.denominator)
    if value is None or type(value) in (str, bool, float, Decimal, fmpq) or isinstance(value, Path):
        return type(value).__name__, str(value)
    if isinstance(value, Mapping):
        return "table", [(_spelled(key), _spelled(part)) for key, part in value.items()]
    if isinstance(value, pd.DataFrame | pd.Series):
        columns = value.items() if isinstance(value, pd.DataFrame) else [(value.name, value)]
        return type(value).__name__, _spelled([list(value.index), *([name, c.to_numpy()] for name, c in columns)])
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_spelled(part) for part in value]
    raise OpaqueError


@cache
def software() -> str:
    """Name the code that computes a cell. The digest tells apart two checkouts of one version."""
    root = Path(__file__).parents[3]
    sources = sorted(path for part in ("algorithms", "verify") for path in (root / part).rglob("*.py"))
    digest = fingerprint([path.read_text(encoding="utf-8") for path in sources])[:12]
    versions = ", ".join([*(f"{name} {version(name)}" for name in _LIBRARIES), *installed()])
    return f"{versions}, source {digest}, on {platform.machine()}"
