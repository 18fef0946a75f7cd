"""Models, from a TOML file or from a dict with the same keys. `docs/models.md` describes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Number
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from flint import fmpq

from ...algorithms.constants.literals import rational, spelled
from ...algorithms.errors import InputError, located
from ...algorithms.problem import Problem
from .compound import build_compound
from .files import read_toml
from .recurrence import build_recurrence
from .schema import Context, Table, Whole, validate

__all__ = ["Model", "ModelSource", "load_model", "read_levels"]

ModelSource: TypeAlias = str | PathLike[str] | Mapping[str, Any]

DEFAULT_LEVELS = (fmpq(99, 100), fmpq(995, 1000), fmpq(999, 1000))


@dataclass(frozen=True)
class Model:
    problem: Problem
    open_ended: bool
    """Whether `upto` was left out."""
    method: str | None
    levels: tuple[fmpq, ...]
    title: str | None
    notes: tuple[str, ...]
    inputs: tuple[Path, ...]
    prefix: str
    """What an error about this model starts with."""


class _Document(Table):
    title: str | None = None
    upto: Whole | None = None
    method: str | None = None
    quantity: str = "pmf"
    levels: list[Any] | None = None
    count: dict[str, Any] | None = None
    severity: dict[str, Any] | None = None
    recurrence: dict[str, Any] | None = None


def load_model(source: ModelSource, *, upto: int | None = None) -> Model:
    """Read and check a model. `upto` overrides the model's own."""
    if isinstance(source, Mapping):
        return _build(source, upto, Context(Path()), "")
    if not isinstance(source, str | PathLike):
        raise InputError(f"a model is a path or a dict, not a value of type {type(source).__name__}.")
    path = Path(source)
    with located(f"{path}: "):
        return _build(read_toml(path), upto, Context(path.parent, inputs=[path]), f"{path}: ")


def _build(data: Mapping[str, Any], upto: int | None, context: Context, prefix: str) -> Model:
    document = validate(_Document, {**data, **({} if upto is None else {"upto": upto})})
    if document.quantity != "pmf":
        raise InputError('quantity must be "pmf", the only one that is available.')
    problem: Problem
    if document.recurrence is not None:
        if document.count is not None or document.severity is not None:
            raise InputError("has both a [recurrence] and a compound distribution. Give each a model of its own.")
        problem = build_recurrence(document.recurrence, document.upto, context)
    elif document.count is not None and document.severity is not None:
        problem = build_compound(document.count, document.severity, document.upto, context)
    elif document.count is None and document.severity is None:
        raise InputError("defines no model. Give a [count] and a [severity], or a [recurrence].")
    else:
        raise InputError(f"the table [{'count' if document.count is None else 'severity'}] is missing. Add it.")
    return Model(
        problem=problem,
        open_ended=document.upto is None,
        method=document.method,
        levels=DEFAULT_LEVELS if document.levels is None else read_levels(document.levels),
        title=document.title,
        notes=tuple(context.notes),
        inputs=tuple(path.absolute() for path in context.inputs),
        prefix=prefix,
    )


def read_levels(levels: Iterable[object] | Number) -> tuple[fmpq, ...]:
    """A level is a label, so the float 0.99 here means 99/100 and not its binary value."""
    listed = [levels] if isinstance(levels, str | Number) else levels
    with located("levels "):
        exact = [rational(str(level) if isinstance(level, float) else level) for level in listed]
        for level in exact:
            if not 0 < level < 1:
                raise InputError(f"must lie strictly between 0 and 1, as 0.995 does, not {spelled(level)}.")
        if not exact:
            raise InputError("is empty. Give at least one, or leave it out.")
    return tuple(dict.fromkeys(exact))
