"""Models, from a TOML file or from a dict with the same keys. `docs/reference/models.md` describes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Number
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from flint import fmpq

from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.numbers.literals import rational, spelled

from ..files import read_toml
from ..schema import Context, validate
from .document import Document, build_problem

__all__ = ["Model", "ModelSource", "build_model", "load_model", "read_levels", "read_model"]

ModelSource: TypeAlias = str | PathLike[str] | Mapping[str, Any]

DEFAULT_LEVELS = (fmpq(99, 100), fmpq(995, 1000), fmpq(999, 1000))


@dataclass(frozen=True)
class Model:
    problem: Problem
    open_ended: bool
    """Whether `upto` was left out."""
    method: str | None
    levels: tuple[fmpq, ...]
    written_levels: tuple[fmpq, ...]
    """The model's own levels, even if the caller has chosen others."""
    title: str | None
    notes: tuple[str, ...]
    inputs: tuple[Path, ...]
    prefix: str
    """What an error about this model starts with."""


def load_model(source: ModelSource, *, upto: int | None = None) -> Model:
    """Read and check a model. `upto` overrides the model's own."""
    return build_model(*read_model(source), upto=upto)


def read_model(source: ModelSource) -> tuple[Mapping[str, Any], Path | None]:
    """Return a model's keys, unchecked, and the file that they came from."""
    if isinstance(source, Mapping):
        return source, None
    if not isinstance(source, str | PathLike):
        raise InputError(f"a model is a path or a dict, not a value of type {type(source).__name__}.")
    path = Path(source)
    with located(f"{path}: "):
        return read_toml(path), path


def build_model(data: Mapping[str, Any], path: Path | None, *, upto: int | None = None) -> Model:
    """Check a model's keys. The files that they name lie relative to `path`."""
    context, prefix = (Context(path.parent, inputs=[path]), f"{path}: ") if path else (Context(Path()), "")
    with located(prefix):
        return _build(data, upto, context, prefix)


def _build(data: Mapping[str, Any], upto: int | None, context: Context, prefix: str) -> Model:
    document = validate(Document, {**data, **({} if upto is None else {"upto": upto})})
    problem = build_problem(document, context)
    levels = DEFAULT_LEVELS if document.levels is None else read_levels(document.levels)
    return Model(
        problem=problem,
        open_ended=document.upto is None,
        method=document.method,
        levels=levels,
        written_levels=levels,
        title=document.title,
        notes=tuple(context.notes),
        inputs=tuple(path.absolute() for path in context.inputs),
        prefix=prefix,
    )


def read_levels(levels: Iterable[object] | Number) -> tuple[fmpq, ...]:
    """Return the levels as exact fractions. A level is a label, so the float 0.99 means 99/100 here."""
    listed = [levels] if isinstance(levels, str | Number) else levels
    with located("levels "):
        exact = [rational(str(level) if isinstance(level, float) else level) for level in listed]
        for level in exact:
            if not 0 < level < 1:
                raise InputError(f"must lie strictly between 0 and 1, as 0.995 does, not {spelled(level)}.")
        if not exact:
            raise InputError("is empty. Give at least one, or leave it out.")
    return tuple(dict.fromkeys(exact))
