"""Regenerated tables as text, Markdown, LaTeX, JSON and CSV."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import methodcaller
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.text import counted
from truedigits.reference import PrintedTable

from ...reports import formats, layout
from ...reports.base import PlottedReport
from ...reports.page import Grid, Listing, Page, Picture, Prose, Section, Verdict, labelled
from ...reports.provenance import Provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATUSES = ("match", "erratum", "noise", "mismatch")
_LATEX = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$", "ü": r"\"u"}


@dataclass(frozen=True, eq=False)
class Regenerated:
    printed: PrintedTable
    arithmetic: str
    in_papers_arithmetic: bool
    cells: pd.DataFrame
    figure: Callable[[Any], None] | None
    """Draws the curves that the paper prints, into a figure or a part of one."""

    @property
    def heading(self) -> str:
        return f"{self.printed.id}: {self.printed.paper}, {self.printed.title}"

    @property
    def introduction(self) -> str:
        other = "" if self.in_papers_arithmetic else f", not {self.printed.arithmetic}, so cells may differ"
        return f"{self.printed.conditions} Computed in {self.arithmetic}{other}."

    def grid(self) -> tuple[list[str], list[list[str]]]:
        """Return a header, and a line for each cell, column by column."""
        order = self.cells["column"].map(self.printed.columns.index).argsort(kind="stable")
        lines = self.cells.iloc[order][["column", "row", "printed", "computed", "status"]].to_numpy().tolist()
        header = ["column", self.printed.row_heading, "printed", "computed", "status"]
        return header, [[layout.short(entry) for entry in line] for line in lines]

    def footnotes(self) -> list[str]:
        groups: dict[str, dict[str, list[str]]] = {}
        for cell in self.cells.to_dict("records"):
            if cell["remark"]:
                groups.setdefault(cell["remark"], {}).setdefault(cell["column"], []).append(cell["row"])
        return [
            "; ".join(f"{column} at {', '.join(rows)}" for column, rows in places.items()) + f": {remark}"
            for remark, places in groups.items()
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Tables(PlottedReport):
    """Printed and computed values side by side."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        **PlottedReport.writers,
        ".md": methodcaller("to_markdown"),
        ".tex": methodcaller("to_latex"),
    }
    _tables: tuple[Regenerated, ...]
    _provenance: Provenance

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each cell of each table."""
        frames = [table.cells.assign(table=table.printed.id) for table in self._tables]
        return pd.concat(frames, ignore_index=True)[["table", *self._tables[0].cells.columns]]

    @property
    def passed(self) -> bool:
        """Whether no cell mismatches. A table run in another arithmetic than the paper's is not expected to match."""
        return not any(t.in_papers_arithmetic and "mismatch" in set(t.cells["status"]) for t in self._tables)

    def _tally(self) -> str:
        counts = Counter(self.cells["status"])
        listed = ", ".join(f"{counts[status]} {status}" for status in _STATUSES)
        return f"{counted(counts.total(), 'cell')} in {counted(len(self._tables), 'table')}: {listed}."

    def to_markdown(self) -> str:
        blocks = []
        for table in self._tables:
            header, lines = table.grid()
            escaped = ([_markdown(entry) for entry in line] for line in lines)
            rows = [header, ["---", "---", "--:", "--:", "---"], *escaped]
            blocks += [f"## {table.heading}", _markdown(table.introduction)]
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
            blocks.append("\n".join(f"- {_markdown(note)}" for note in table.footnotes()))
        return "\n\n".join(filter(None, [*blocks, self._tally()])) + "\n"

    def to_latex(self) -> str:
        """Return a fragment for a document that loads the package longtable."""
        lines = [r"% Needs \usepackage{longtable}."]
        for table in self._tables:
            header, rows = table.grid()
            first, *rest = (" & ".join(map(_latex, row)) + r" \\" for row in [header, *rows])
            lines += [rf"\subsection*{{{_latex(table.heading)}}}", _latex(table.introduction)]
            lines += [r"\begin{longtable}{llrrl}", first + r" \hline \endhead", *rest, r"\end{longtable}"]
            lines += [_latex(note) + "\n" for note in table.footnotes()]
        return "\n".join([*lines, self._tally()]) + "\n"

    def _page(self) -> Page:
        sections: list[Section] = []
        for table in self._tables:
            header, lines = table.grid()
            flagged = [line[-1] == "mismatch" for line in lines]
            cells = pd.DataFrame(lines, columns=header)
            screen = Prose("", labelled("", (table.heading, table.introduction))), Grid(cells, left=2, width=110)
            sections.append(Listing(table.heading, cells, table.introduction, flagged=flagged, screen=screen))
            if table.figure:
                sections.append(Picture(f"The curves of {table.printed.id}", table.figure))
            if notes := table.footnotes():
                sections.append(Prose(f"Notes on {table.printed.id}", [("Note", note) for note in notes]))
        return Page(
            kind="The papers' tables, regenerated",
            verdict=Verdict("PASSED" if self.passed else "FAILED", self._tally(), self.passed),
            tally="last",
            sections=sections,
            provenance=self._provenance,
        )

    def _draw(self, figure: "Figure") -> None:
        drawings = [table.figure for table in self._tables if table.figure]
        if not drawings:
            raise InputError("none of these tables is a figure. Name an id with `figure` in it, or write .html.")
        figure.set_size_inches(8, 4.5 * len(drawings))
        for draw, part in zip(drawings, figure.subfigures(len(drawings), squeeze=False).flat, strict=True):
            draw(part)

    def _parts(self) -> dict[str, Any]:
        listed = [
            {
                "id": table.printed.id,
                "paper": table.printed.paper,
                "title": table.printed.title,
                "conditions": table.printed.conditions,
                "arithmetic": table.arithmetic,
                "cells": formats.records(table.cells),
            }
            for table in self._tables
        ]
        return {"passed": self.passed, "tables": pd.DataFrame(listed, dtype=object)}

    def to_csv(self) -> str:
        return formats.to_csv(self.cells)


def _markdown(text: str) -> str:
    return re.sub(r"[\\|*_<\[`]", r"\\\g<0>", text)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(c, "\\" + c if c in "&%$#_{}" else c) for c in text)
