"""What a sweep returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from truedigits.algorithms.errors import InputError, quoted, suggestion
from truedigits.algorithms.text import counted

from ...reports import formats
from ...reports.base import PlottedReport
from ...reports.page import Listing, Page, Picture, Prose, Section, Verdict
from ...reports.provenance import Provenance
from . import maps
from .grid import CellGrid
from .jobs import RISK_FIELDS, SUMMARY_FIELDS, Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATUSES = ("passed", "failed", "unresolved", "error", "untested")
_FIELDS = (*SUMMARY_FIELDS[:2], "status", *SUMMARY_FIELDS[2:], "last_point", "error")
_WHOLE = ("worst_digits", "first_failure", "failed_points", "negative_values", "reference_digits", "last_point")
_MOST_LISTED = 5
_MOST_ON_A_PAGE = 500


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(PlottedReport):
    """A row of `cells` for each audit, and a row of `risk` for each of its risk measures."""

    title: str | None
    axes: Mapping[str, Sequence[Any]]
    """The values of each key. The cells are their combinations, with the last key changing fastest."""
    min_digits: int
    cells: pd.DataFrame
    risk: pd.DataFrame
    notes: tuple[str, ...]
    resumed: int
    """How many cells came from the checkpoint."""
    map: str
    provenance: Provenance
    inputs: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return bool(self.cells["passed"].all())

    @property
    def resolved(self) -> bool:
        """Whether every cell with a valid model has a reference."""
        return "unresolved" not in {*self.cells["status"], *self.cells["reference"]}

    def _parts(self) -> dict[str, Any]:
        counts = Counter(self.cells["status"])
        summary = {"passed": self.passed, "min_digits": self.min_digits, "cells": len(self.cells)}
        return {
            "model": {"title": self.title},
            "summary": {**summary, "counts": {status: counts[status] for status in _STATUSES}},
            "axes": self.axes,
            "notes": list(self.notes),
            "cells": self.cells,
            "risk": self.risk,
        }

    def to_csv(self) -> str:
        """Return the cells."""
        return formats.to_csv(self.cells)

    def plot(self, map: str | None = None) -> "Figure":
        """Return the stability map, of "digits" or of the "first-failure"."""
        if map is None or map == self.map:
            return super().plot()
        if map not in maps.MEASURES:
            raise InputError(f"map {quoted(map)} is unknown. {suggestion(str(map), maps.MEASURES)}")
        return replace(self, map=map).plot()

    def _draw(self, figure: "Figure", measure: str | None = None) -> None:
        from .heatmap import draw

        draw(self, measure or self.map, figure)

    def _page(self) -> Page:
        shown = self.cells.head(_MOST_ON_A_PAGE)
        columns = [*dict.fromkeys([*self.axes, "status", "worst_digits", "first_failure", "cause", "stability"])]
        caption = f"The first {len(shown)} of {len(self.cells):,}." if len(shown) < len(self.cells) else ""
        measures = sorted(maps.MEASURES, key=lambda measure: measure != self.map)
        sections: list[Section] = [
            Picture(
                maps.MEASURES[name],
                partial(self._draw, measure=name),
                screen=maps.on_screen(self) if name == self.map else (),
            )
            for name in measures
        ]
        sections.append(Listing("Cells", self.cells, caption, shown[columns], (shown["status"] != "passed").tolist()))
        if len(self.risk):
            excerpt = self.risk.head(_MOST_ON_A_PAGE)
            caption = f"The first {len(excerpt)} of {len(self.risk):,}." if len(excerpt) < len(self.risk) else ""
            sections.append(Listing("Risk measures", self.risk, caption, excerpt))
        if remarks := self._remarks():
            sections.append(Prose("Notes", remarks))
        good = self.passed and self.resolved
        word = "PASSED" if good else "UNRESOLVED" if self.passed else "FAILED"
        word = "UNTESTED" if set(self.cells["status"]) - {"passed"} == {"untested"} else word
        verdict = Verdict(word, self._verdict(), good)
        return Page(
            kind="Sweep",
            title=self.title,
            verdict=verdict,
            tally="first",
            sections=sections,
            provenance=self.provenance,
        )

    def _verdict(self) -> str:
        counts = Counter(self.cells["status"])
        causes = Counter(self.cells["cause"][self.cells["status"] == "failed"])
        parts = [f"{counts['passed']:,} of {counted(len(self.cells), 'cell')} held {self.min_digits} digits throughout"]
        parts += [f"{number:,} failed by {cause}" for cause, number in causes.most_common()]
        parts += [f"{counts['unresolved']:,} had no reference"] if counts["unresolved"] else []
        parts += [f"{counts['untested']:,} had no true value in range"] if counts["untested"] else []
        parts += [f"{counts['error']:,} could not be audited"] if counts["error"] else []
        ran = [", ".join(self.cells[name].dropna().unique()) for name in ("method", "arithmetic")]
        return "; ".join(parts) + "." + (f" Audited: {ran[0]} in {ran[1]}." if all(ran) else "")

    def _remarks(self) -> list[tuple[str, str]]:
        """Return each distinct error with the first cell that had it, and then the notes."""
        errors = self.cells[self.cells["status"] == "error"]
        remarks = []
        for message, group in list(errors.groupby("error", sort=False))[:_MOST_LISTED]:
            place = ", ".join(f"{key} = {maps.label(group[key].iloc[0])}" for key in self.axes)
            others = f" and {counted(len(group) - 1, 'more cell')}" if len(group) > 1 else ""
            remarks.append(("Error", f"At {place}{others}: {message}"))
        if errors["error"].nunique() > _MOST_LISTED:
            remarks.append(("Error", "The others are in the column `error` of the CSV and JSON."))
        return [*remarks, *(("Note", note) for note in self.notes[: 2 * _MOST_LISTED])]


def assemble_sweep(
    grid: CellGrid,
    outcomes: Sequence[Outcome],
    min_digits: int,
    measure: str,
    resumed: int,
    notes: Sequence[str],
    provenance: Provenance,
) -> Sweep:
    axes = {axis.key: axis.labels for axis in grid.axes}
    cells, risk = [], []
    for number, (positions, outcome) in enumerate(zip(grid.cells, outcomes, strict=True)):
        place = {key: labels[position] for (key, labels), position in zip(axes.items(), positions, strict=True)}
        cells.append({**dict.fromkeys(_FIELDS), **_exact(outcome["fields"], "index", "growth"), **place})
        for row in outcome["risk"]:
            figures = _exact(dict(zip(RISK_FIELDS, row, strict=True)), "level", "value", "reference")
            risk.append({"cell": number, **place, **figures})
    risk.sort(key=lambda row: row["measure"] in ("sd", "CTE"))  # as in an audit, these come after all others
    cell_table = pd.DataFrame(cells, columns=list(dict.fromkeys([*axes, *_FIELDS])), dtype=object)
    risk_table = pd.DataFrame(risk, columns=["cell", *axes, *RISK_FIELDS], dtype=object)
    types = {key: kind for key, labels in axes.items() if (kind := _column_type(labels))}
    return Sweep(
        title=grid.example.title if grid.example else None,
        axes=axes,
        min_digits=min_digits,
        cells=cell_table.astype({**types, "passed": bool, **dict.fromkeys(_WHOLE, "Int64")}),
        risk=risk_table.astype({**types, "cell": "int64", "digits": "Int64"}),
        notes=tuple(dict.fromkeys([*notes, *(note for outcome in outcomes for note in outcome["notes"])])),
        resumed=resumed,
        map=measure,
        provenance=provenance,
        inputs=grid.inputs,
    )


def _exact(row: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {**row, **{name: Decimal(row[name]) for name in names if row.get(name) is not None}}


def _column_type(labels: Sequence[Any]) -> str | None:
    if all(isinstance(label, int) and abs(label) < 2**63 for label in labels):
        return "int64"
    return "float64" if all(isinstance(label, float) for label in labels) else None
