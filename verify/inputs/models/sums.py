"""The [[compound]] tables: a sum of independent compounds."""

from collections.abc import Mapping, Sequence
from typing import Any

from truedigits.algorithms.compound.sums import CompoundSum
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Distribution
from truedigits.algorithms.numbers.literals import common_measure

from ..schema import Context, Table, validate
from .compound import build_compound, check_upto
from .exposure import exposed


class Part(Table):
    title: str | None = None
    count: dict[str, Any]
    severity: dict[str, Any]
    exposure: list[dict[str, Any]] | dict[str, Any] | None = None


def read_parts(parts: Sequence[Mapping[str, Any]], context: Context) -> list[Part]:
    if not parts:
        raise InputError("compound is empty. Give at least one [[compound]], with a `count` and a `severity`.")
    tables = []
    for i, part in enumerate(parts, 1):
        with located(f"compound {i}: "):
            table = validate(Part, part)
            count, severity = exposed(table.count, table.severity, table.exposure, context)
            tables.append(table.model_copy(update={"count": count, "severity": severity}))
    return tables


def build_sums(parts: Sequence[Mapping[str, Any]], upto: int | None, context: Context) -> Distribution:
    """Return the sum of the parts, on the coarsest lattice that holds every part's."""
    check_upto(upto)
    compounds = []
    for i, table in enumerate(read_parts(parts, context), 1):
        noted = len(context.notes)
        with located(f"compound {i}: "):
            compounds.append(build_compound(table.count, table.severity, upto, context))
        context.notes[noted:] = [f"compound {i}: {note}" for note in context.notes[noted:]]
    return CompoundSum(tuple(compounds), upto or 0, common_measure(part.step for part in compounds))
