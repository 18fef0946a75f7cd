"""The list of methods."""

import pandas as pd

from ..algorithms.methods import METHODS, applicable
from .models import ModelSource, load_model
from .reports import Report, formats, layout


def methods(model: ModelSource | None = None) -> pd.DataFrame:
    """Return every method by kind of model and name, or those that apply to a model in the order of preference."""
    if model is None:
        listed = sorted(METHODS, key=lambda method: (method.solves.kind, method.name))
    else:
        listed = applicable(load_model(model).problem)
    rows = [(method.name, method.solves.kind, method.summary, method.source) for method in listed]
    return pd.DataFrame(rows, columns=["name", "model", "summary", "source"])


class Catalogue(Report):
    def __init__(self, model: ModelSource | None) -> None:
        self._table, self._grouped = methods(model), model is None

    def to_text(self) -> str:
        groups: dict[str, list[list[str]]] = {}
        width = self._table["name"].str.len().max()
        for name, kind, summary, source in self._table.to_numpy():
            heading = f"Model: {kind}" if self._grouped else "The first is the default, unless the model names another."
            groups.setdefault(heading, []).append([name, f"{summary} {source}."])
        header = ["method".ljust(width, "\xa0"), "what it is"]
        tables = (f"{heading}\n{layout.table(header, rows, left=2)}" for heading, rows in groups.items())
        return "\n".join(tables).replace("\xa0", " ")

    def to_json(self) -> str:
        return formats.to_json({"methods": self._table})

    def to_csv(self) -> str:
        return formats.to_csv(self._table)
