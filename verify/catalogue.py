"""The list of methods."""

import pandas as pd

from ..algorithms.methods import METHODS, applicable
from .models import ModelSource, load_model
from .reports import Report, formats, layout


def methods(model: ModelSource | None = None) -> pd.DataFrame:
    """Return every method, or those that apply to a model. The first that applies is the model's default."""
    listed = METHODS if model is None else applicable(load_model(model).problem)
    rows = [(method.name, method.solves.kind, method.summary, method.source) for method in listed]
    return pd.DataFrame(rows, columns=["name", "model", "summary", "source"])


class Catalogue(Report):
    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    def to_text(self) -> str:
        rows = [[name, kind, f"{summary} {source}."] for name, kind, summary, source in self._table.to_numpy()]
        return layout.table(["method", "model", "what it is"], rows, left=3)

    def to_json(self) -> str:
        return formats.to_json({"methods": self._table})

    def to_csv(self) -> str:
        return formats.to_csv(self._table)
