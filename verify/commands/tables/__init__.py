"""The papers' printed numbers, recomputed by the product's own algorithms and compared cell by cell."""

from collections.abc import Iterable

import pandas as pd

from truedigits import reference
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.errors import InputError, located, quoted
from truedigits.algorithms.numbers.flint_state import exclusive, working_precision

from ...harness.progress import Progress, silent
from ...reports.provenance import Provenance, command_line
from . import gerhold_schmock_warnung, gerhold_warnung, hurlimann, matching, panjer_wang
from .recipes import Recipe
from .report import Regenerated, Tables

__all__ = ["Tables", "tables"]

_PAPERS = (panjer_wang, gerhold_schmock_warnung, hurlimann, gerhold_warnung)
RECIPES: dict[str, Recipe] = {name: recipe for paper in _PAPERS for name, recipe in paper.RECIPES.items()}


@exclusive
def tables(
    ids: str | Iterable[str] = (),
    *,
    arithmetic: str | None = None,
    rounding: str | None = None,
    progress: Progress | None = None,
) -> Tables:
    """Regenerate printed tables.

    Args:
        ids: Which tables, such as "panjer-wang-1". By default, all.
        arithmetic: Runs them in this arithmetic and not the paper's.
        rounding: For a decimal arithmetic, in place of the paper's rule.
        progress: Called with each table's id and the fraction of the tables that is done.

    Raises:
        InputError: If an id or the arithmetic is unknown.
    """
    known = reference.table_ids()
    named = list(dict.fromkeys([ids] if isinstance(ids, str) else ids))
    wanted = named or known
    for name in wanted:
        if name not in known:
            raise InputError(f"table {quoted(name)} is unknown. The ids are {', '.join(known)}.")
    if arithmetic is not None:
        named_arithmetic(arithmetic, rounding=rounding)
    done = []
    for position, name in enumerate(wanted):
        (progress or silent)(name, position / len(wanted))
        with located(f"{name}: "):
            done.append(_regenerate(reference.load(name), arithmetic, rounding))
    command = command_line("tables", *named, arithmetic=arithmetic, rounding=rounding)
    return Tables(tuple(done), Provenance.of(command))


def _regenerate(table: reference.PrintedTable, arithmetic: str | None, rounding: str | None) -> Regenerated:
    name = arithmetic or table.arithmetic
    rule = (rounding or table.rounding) if name.strip().lower().startswith("decimal") else None
    ar = named_arithmetic(name, rounding=rule, kernel="plain")
    with working_precision(ar.bits + 200):
        values = RECIPES[table.id](ar)
    rows = [
        {
            "row": cell.row,
            "column": cell.column,
            "printed": cell.printed,
            "computed": matching.shown(cell, values[cell.row, cell.column]),
            "status": matching.status(cell, values[cell.row, cell.column]),
            "correct": cell.exception.correct if isinstance(cell.exception, reference.Erratum) else None,
            "remark": matching.remark(cell),
        }
        for cell in table.cells
    ]
    figure = gerhold_schmock_warnung.FIGURES.get(table.id)
    as_printed = (ar.name, rule) == (table.arithmetic, table.rounding)
    return Regenerated(
        table, ar.name + (f" {rule}" if rule else ""), as_printed, pd.DataFrame(rows, dtype=object), figure
    )
