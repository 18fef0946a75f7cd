"""One cell's work, complete in itself, so that it gives the same outcome in any process and on any machine."""

import hashlib
import os
import platform
from collections.abc import Callable, Mapping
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

from ...algorithms.errors import InputError
from ..auditing import audit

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
_LIMIT_PREFIX = "TRUEDIGITS_MAX_"
_LIBRARIES = ("truedigits", "mpmath", "python-flint", "gmpy2", "numpy", "scipy")


@dataclass(frozen=True)
class Job:
    model: Mapping[str, Any]
    options: Mapping[str, Any]
    """Arguments of `audit`."""
    files: Mapping[str, bytes]
    """The content of each file, by the name that the model gives it."""
    limits: Mapping[str, str]

    def run(self, folder: Path) -> Outcome:
        """Audit the model, with its files copied to a folder that is this process's own."""
        copies = {name: str(folder / f"{i}-{Path(name).name}") for i, name in enumerate(self.files)}

        def renamed(text: str) -> str:
            for name, copy in copies.items():
                text = text.replace(copy, name).replace(Path(copy).name, Path(name).name)
            return text

        try:
            for name, copy in copies.items():
                Path(copy).write_bytes(self.files[name])
            result = audit(with_files(self.model, copies.__getitem__), **self.options, parallel=False, advice=False)
        except InputError as error:
            return refusal(renamed(str(error)))
        except Exception as error:
            return crash(renamed(f"the audit stopped with {error!r}."))
        fields = {name: _plain(getattr(result.summary, name)) for name in SUMMARY_FIELDS}
        status = "unresolved" if not result.resolved else "passed" if result.passed else "failed"
        return {
            "fields": {**fields, "status": status, "last_point": int(result.points["x"].max())},
            "risk": [[_plain(row[name]) for name in RISK_FIELDS] for row in result.risk.to_dict("records")],
            "notes": [renamed(note) for note in result.notes],
        }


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


def with_files(data: Any, rename: Callable[[str], str]) -> Any:
    """Return a model with each of its file names replaced. Users name their `parameters`, so none of those is one."""
    if isinstance(data, Mapping):
        named = {key: rename(str(data[key])) for key in _FILE_KEYS if isinstance(data.get(key), str | Path)}
        return {key: part if key == "parameters" else with_files(part, rename) for key, part in data.items()} | named
    if isinstance(data, list | tuple) and any(isinstance(part, Mapping) for part in data):
        return [with_files(part, rename) for part in data]
    return data


def current_limits() -> dict[str, str]:
    return {name: value for name, value in sorted(os.environ.items()) if name.startswith(_LIMIT_PREFIX)}


def adopt_limits(limits: Mapping[str, str]) -> None:
    for name in current_limits():
        del os.environ[name]
    os.environ.update(limits)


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
    root = Path(__file__).parents[2]
    sources = sorted(path for part in ("algorithms", "verify") for path in (root / part).rglob("*.py"))
    digest = fingerprint([path.read_text(encoding="utf-8") for path in sources])[:12]
    versions = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return f"{versions}, source {digest}, on {platform.machine()}"
