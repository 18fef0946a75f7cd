"""The papers' printed tables as data: one TOML file each in `data/`. `docs/reference/tables.md` has the format."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

__all__ = ["Cell", "Erratum", "Noise", "PrintedTable", "load", "table_ids"]


@dataclass(frozen=True)
class Erratum:
    correct: str
    evidence: str


@dataclass(frozen=True)
class Noise:
    """The digits depend on an order of operations that is not on record, so only a criterion can be checked."""

    criterion: Literal["magnitude", "distance"]
    within: str
    """In decades for a magnitude, and in the cell's own unit for a distance."""
    reason: str


@dataclass(frozen=True)
class Cell:
    row: str
    column: str
    printed: str
    exception: Erratum | Noise | None = None


@dataclass(frozen=True)
class PrintedTable:
    id: str
    paper: str
    title: str
    conditions: str
    arithmetic: str
    rounding: str | None
    row_heading: str
    columns: tuple[str, ...]
    cells: tuple[Cell, ...]


def table_ids() -> list[str]:
    names = (entry.name for entry in (files(__name__) / "data").iterdir())
    ids = (name.removesuffix(".toml") for name in names if name.endswith(".toml"))
    return sorted(ids, key=lambda name: re.sub(r"\d+", lambda number: number.group().zfill(4), name))


def load(table_id: str) -> PrintedTable:
    data = tomllib.loads((files(__name__) / "data" / f"{table_id}.toml").read_text(encoding="utf-8"))
    exceptions = _exceptions(data)
    cells = tuple(
        Cell(row, column, printed, exceptions.pop((row, column), None))
        for row, entries in data["rows"].items()
        for column, printed in zip(data["columns"], entries, strict=True)
        if printed
    )
    if exceptions:
        raise ValueError(f"{table_id} has an erratum or noise for cells that it lacks: {list(exceptions)}")
    described = (data[key] for key in ("paper", "title", "conditions", "arithmetic"))
    paper, title, conditions, arithmetic = described
    rounding, heading, columns = data.get("rounding"), data["row_heading"], tuple(data["columns"])
    return PrintedTable(table_id, paper, title, conditions, arithmetic, rounding, heading, columns, cells)


def _exceptions(data: Mapping[str, Any]) -> dict[tuple[str, str], Erratum | Noise]:
    found: dict[tuple[str, str], Erratum | Noise] = {}
    for entry in data.get("noise", []):
        noise = Noise(entry["criterion"], str(entry["within"]), entry["reason"])
        found |= {(row, column): noise for row in entry["rows"] for column in entry["columns"]}
    for entry in data.get("erratum", []):
        for row, correct in entry["correct"].items():
            found[row, entry["column"]] = Erratum(correct, entry["evidence"])
    return found
