"""Models, from a TOML file or from a dict with the same keys. `docs/reference/models.md` describes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Number
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from flint import fmpq

from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.interfaces import Problem
from truedigits.algorithms.numbers.literals import spelled

from ..files import read_toml
from ..numbers import DIGITS, number, rounded_numbers
from ..schema import Context, Lattice, validate
from .document import Document, build_problem
from .treaties import Layer, layers_of

__all__ = ["Model", "ModelSource", "build_model", "ending_at", "load_model", "read_levels", "read_model"]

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
    stepless: bool
    """Whether a continuous claim size names no step, so that the lattice is ours to choose."""
    data: Mapping[str, Any]
    path: Path | None
    warnings: tuple[str, ...]
    typed: Sequence[Mapping[str, Any]]
    """Each family as the user typed it, with its mean and sd."""
    layers: Sequence[Layer]
    """If there are several, the model is that of the first."""

    def on(self, lattice: Lattice, upto: int | None = None) -> "Model":
        """Return the model on another lattice, and with another last point if one is given."""
        model = build_model(self.data, self.path, upto=upto, lattice=lattice)
        return replace(model, levels=self.levels, method=self.method, layers=self.layers)


def load_model(source: ModelSource, *, upto: int | None = None, upto_amount: object = None) -> Model:
    """Read and check a model. `upto` or `upto_amount` overrides the model's last point."""
    data, path = read_model(source)
    return build_model(ending_at(data, upto, upto_amount), path)


def ending_at(data: Mapping[str, Any], upto: int | None, upto_amount: object = None) -> Mapping[str, Any]:
    """Return a model's keys with another last point, if one is given."""
    given = {key: value for key, value in (("upto", upto), ("upto_amount", upto_amount)) if value is not None}
    return {**{key: data[key] for key in data if key not in ("upto", "upto_amount")}, **given} if given else data


def read_model(source: ModelSource) -> tuple[Mapping[str, Any], Path | None]:
    """Return a model's keys, unchecked, and the file that they came from."""
    if isinstance(source, Mapping):
        return source, None
    if not isinstance(source, str | PathLike):
        raise InputError(f"a model is a path or a dict, not a value of type {type(source).__name__}.")
    path = Path(source)
    with located(f"{path}: "):
        return read_toml(path), path


def build_model(
    data: Mapping[str, Any],
    path: Path | None,
    *,
    upto: int | None = None,
    lattice: Lattice | None = None,
    prefix: str | None = None,
) -> Model:
    """Check a model's keys. The files that they name lie relative to `path`."""
    data, prefix = ending_at(data, upto), (f"{path}: " if path else "") if prefix is None else prefix

    def built(document: Document) -> tuple[Problem, Context]:
        context = Context(path.parent if path else Path(), inputs=[path] if path else [], lattice=lattice)
        return build_problem(document, context), context

    with located(prefix), rounded_numbers() as rounded:
        layers = layers_of(data)
        data = layers[0].data if layers else data
        document = validate(Document, data)
        if document.upto is not None and document.upto_amount is not None:
            raise InputError("upto and upto_amount both give the last point. Keep one.")
        problem, context = built(document)
        if document.upto_amount is not None and (lattice or not context.stepless):
            problem, context = built(document.model_copy(update={"upto": _last_point(document, problem)}))
        levels = DEFAULT_LEVELS if document.levels is None else read_levels(document.levels)
    return Model(
        problem=problem,
        open_ended=document.upto is None and document.upto_amount is None,
        method=document.method,
        levels=levels,
        written_levels=levels,
        title=document.title,
        notes=(*context.notes, *_rounding_note(rounded)),
        inputs=tuple(path.absolute() for path in context.inputs),
        prefix=prefix,
        stepless=context.stepless,
        data=data,
        path=path,
        warnings=tuple(context.warnings),
        typed=context.typed,
        layers=layers,
    )


def _rounding_note(texts: Sequence[str]) -> list[str]:
    listed = ", ".join(f"`{text}`" for text in dict.fromkeys(texts))
    return [f"The model is computed with {listed} rounded to {DIGITS} digits."] if texts else []


def _last_point(document: Document, problem: Problem) -> int:
    """Return the first point at or past `upto_amount`."""
    assert document.upto_amount is not None
    if problem.money is None:
        raise InputError("upto_amount is money, and this model's x is not. Use `upto`.")
    return int((document.upto_amount / problem.money).ceil())


def read_levels(levels: Iterable[object] | Number) -> tuple[fmpq, ...]:
    """Return the levels as exact fractions. A level is a label, so the float 0.99 means 99/100 here."""
    listed = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    with located("levels "):
        exact = [number(str(level) if isinstance(level, float) else level) for level in listed]
        for level in exact:
            if not 0 < level < 1:
                raise InputError(f"must lie strictly between 0 and 1, as 0.995 does, not {spelled(level)}.")
        if not exact:
            raise InputError("is empty. Give at least one, or leave it out.")
    return tuple(dict.fromkeys(exact))
