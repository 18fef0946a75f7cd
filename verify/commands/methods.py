"""The list of methods."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.interfaces import Method
from truedigits.algorithms.numbers.flint_state import exclusive

from ..harness.arguments import extended
from ..harness.deadline import OutOfTime, within
from ..harness.progress import silent
from ..inputs.models import Model, ModelSource, load_model
from ..reports import formats
from ..reports.base import Report
from ..reports.page import Grid, Listing, Page
from ..reports.provenance import Provenance, command_line
from .choice import install_methods

_SECONDS_FOR_THE_LAST_POINT = 1.0


@exclusive
def methods(model: ModelSource | None = None) -> pd.DataFrame:
    """Return every method by kind of model and name, or those that apply to a model in the order of preference."""
    install_methods()
    if model is None:
        listed = sorted(REGISTRY.methods, key=lambda method: (method.solves.kind, method.name))
    else:
        listed = _applicable(load_model(model))
    rows = [(method.name, method.solves.kind, method.summary, method.source) for method in listed]
    return pd.DataFrame(rows, columns=["name", "model", "summary", "source"])


def _applicable(model: Model) -> list[Method[Any]]:
    """Return the methods for a model, the default first.

    If the model leaves the last point out, list what applies for some, and first the default for the usual one.
    """
    usual = model.problem
    with suppress(OutOfTime, InputError):
        usual = within(_SECONDS_FOR_THE_LAST_POINT, partial(extended, model), silent)
    default = REGISTRY.choose(usual).name
    return sorted(REGISTRY.applicable(model.problem), key=lambda method: method.name != default)


class Catalogue(Report):
    def __init__(self, model: ModelSource | None) -> None:
        self._table, self._grouped = methods(model), model is None
        self._provenance = Provenance.of(command_line("methods", *([model] if model else [])), model)

    def _page(self) -> Page:
        groups: dict[str, list[list[str]]] = {}
        for name, kind, summary, source in self._table.to_numpy():
            heading = f"Model: {kind}" if self._grouped else "The first is the default, unless the model names another."
            groups.setdefault(heading, []).append([name, f"{summary} {source}."])
        header = ["method".ljust(self._table["name"].str.len().max(), "\xa0"), "what it is"]
        grids = [Grid(pd.DataFrame(rows, columns=header), left=2, above=heading) for heading, rows in groups.items()]
        return Page(
            kind="Methods", sections=[Listing("Methods", self._table, screen=grids)], provenance=self._provenance
        )

    def _parts(self) -> dict[str, Any]:
        return {"methods": self._table}

    def to_csv(self) -> str:
        return formats.to_csv(self._table)
