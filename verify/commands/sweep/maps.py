"""The stability map: the first key that varies runs across, the second down, and any others make panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...reports.layout import MISSING, WIDTH, short
from ...reports.page import Grid, Prose, Screen

MEASURES = {"digits": "Digits at the worst point", "first-failure": "First point that fails"}
_MARKS = {"unresolved": "?", "untested": "o", "error": "!"}
_LONGEST_LABEL = 28


class Cells(Protocol):
    """What a map shows of a sweep."""

    @property
    def title(self) -> str | None: ...
    @property
    def axes(self) -> Mapping[str, Sequence[Any]]: ...
    @property
    def cells(self) -> pd.DataFrame: ...
    @property
    def min_digits(self) -> int: ...
    @property
    def map(self) -> str: ...


@dataclass(frozen=True)
class Side:
    key: str
    labels: list[str]


@dataclass(frozen=True)
class Layout:
    across: Side
    down: Side
    panels: list[tuple[str, NDArray[np.int64]]]
    """Each panel's name, and the numbers of its cells in rows and columns."""


def label(value: object) -> str:
    text = short(value) if isinstance(value, Decimal) else f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def layout(sweep: Cells) -> Layout:
    sides = [Side(key, list(map(label, values))) for key, values in sweep.axes.items()]
    varied = [side for side in sides if len(side.labels) > 1] or sides[:1]
    across, down, *others = [*varied, *[Side("", [""])] * (2 - len(varied))]
    numbers = np.arange(len(sweep.cells)).reshape(len(across.labels), len(down.labels), -1).T
    names = product(*([f"{side.key} = {text}" for text in side.labels] for side in others))
    return Layout(across, down, [(", ".join(name), cells) for name, cells in zip(names, numbers, strict=True)])


def entry(cell: Any, measure: str) -> str:
    """Return what the map says of one cell."""
    if cell["status"] in _MARKS:
        return _MARKS[cell["status"]]
    value = cell["worst_digits" if measure == "digits" else "first_failure"]
    return MISSING if pd.isna(value) else str(value)


def on_screen(sweep: Cells) -> Screen:
    """Return a list of the cells if one key varies, and otherwise the map."""
    plan, cells = layout(sweep), sweep.cells.to_dict("records")
    if not plan.down.key:
        fields = ["status", "worst_digits", "first_failure", "cause", "stability"]
        rows = [[name, *(short(cell[f]) for f in fields)] for name, cell in zip(plan.across.labels, cells, strict=True)]
        header = [plan.across.key, "status", "digits", "first failure", "cause", "stability"]
        return [Grid(pd.DataFrame(rows, columns=header), left=2, width=120)]
    legend = "* falls short" if sweep.map == "digits" else f"{MISSING} if none does"
    legend += "".join(f"; {_MARKS[status]} {status}" for status in _MARKS if status in set(sweep.cells["status"]))
    blocks: list[Prose | Grid] = [
        Prose("", [("", f"{MEASURES[sweep.map]} ({legend}), with {plan.across.key} across:")])
    ]
    texts = [entry(cell, sweep.map) for cell in cells]
    if sweep.map == "digits":
        texts = [("*" if cell["status"] == "failed" else "") + text for text, cell in zip(texts, cells, strict=True)]
    margin = max(map(len, [plan.down.key, *plan.down.labels]))
    fit = max(1, (WIDTH - margin) // (max(map(len, [*texts, *plan.across.labels])) + 2))
    for name, numbers in plan.panels:
        for start in range(0, len(plan.across.labels), fit):
            part = slice(start, start + fit)
            rows = [[text, *(texts[n] for n in row[part])] for text, row in zip(plan.down.labels, numbers, strict=True)]
            panel = pd.DataFrame(rows, columns=[plan.down.key, *plan.across.labels[part]])
            blocks.append(Grid(panel, left=1, width=120, above="" if start else name))
    return blocks
