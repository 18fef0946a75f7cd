"""Checks a table's keys and types with pydantic, and turns the first complaint into one clear message."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Protocol, TypeAlias, TypeVar

from flint import fmpq
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from truedigits.algorithms.errors import InputError, quoted, suggestion
from truedigits.algorithms.numbers.literals import spelled

from .files import STANDARD_INPUT, name_of
from .numbers import number

_OUR_WORDS = {
    **dict.fromkeys(("cover", "aggr_cover", "cap"), "limit"),
    **dict.fromkeys(("attachment", "retention", "priority", "excess", "aggr_deductible"), "deductible"),
    **dict.fromkeys(("coinsurance", "participation"), "share"),
    **dict.fromkeys(("x.scale", "x_scale", "bs"), "step"),
    "n_reinst": "reinstatements",
    "reinst_percentage": "reinstatement_rate",
    "massdispersal": "rounding",
    "localmoments": "unbiased",
}
_ELSEWHERE = {
    **dict.fromkeys(
        ("copula", "margins", "correlation"), "The parts of a sum are independent here; copulas are not modelled."
    ),
    "threshold": 'For a count of the losses above a deductible, give the severity `per = "payment"`.',
    "weights": 'They belong to `family = "mixture"`, which lists its parts in `severities`.',
}
_TOP_LEVEL = ("title", "upto", "upto_amount", "method", "quantity", "levels")
_EXPECTED = {
    "string_type": "text in quotes",
    "list_type": "a list in [brackets]",
    "dict_type": "a table",
    "bool_parsing": "true or false",
}


def whole_number(value: object) -> int:
    exact = number(value)
    if exact.q != 1:
        raise InputError(f"must be a whole number, not {spelled(exact)}.")
    if exact.height_bits() > 62:
        raise InputError(f"is too large: {spelled(exact)}. Whole numbers end at 4e18.")
    return int(exact.p)


Number: TypeAlias = Annotated[fmpq, PlainValidator(number)]
Whole: TypeAlias = Annotated[int, PlainValidator(whole_number)]


CHOSEN_RULE = "unbiased"


class Lattice(NamedTuple):
    """A lattice for the continuous claims that name none."""

    step: fmpq
    forced: bool = False
    """Whether it also takes the place of those that the model names."""


class Accounted(Protocol):
    warnings: list[str]

    def account(self) -> str: ...


def reading_of(name: str, table: Accounted) -> tuple[str, list[str]]:
    """Return the note on how a file was read, and the warnings, each under the file's name."""
    return f"{name}: {table.account()}", [
        f"{name}: {text[0].upper()}{text[1:]}" for text in dict.fromkeys(table.warnings)
    ]


@dataclass
class Context:
    """Where a model's files are, and what building it has to tell."""

    folder: Path
    notes: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    typed: list[dict[str, Any]] = field(default_factory=list)
    """Each family as the user typed it, with its mean and sd."""
    lattice: Lattice | None = None
    stepless: bool = False
    """Whether some continuous claim size has no step."""

    def path(self, name: str) -> Path:
        return STANDARD_INPUT if name == "-" else self.folder / name

    def record(self, path: Path, table: Accounted) -> None:
        """Keep a file that was read, and how."""
        self.inputs += [] if path == STANDARD_INPUT else [path]
        account, warnings = reading_of(name_of(path), table)
        self.notes += [] if account in self.notes else [account]
        self.warnings += [warning for warning in warnings if warning not in self.warnings]

    def step(self, written: fmpq | None) -> fmpq:
        self.stepless |= written is None
        if self.lattice and (written is None or self.lattice.forced):
            return self.lattice.step
        return fmpq(1) if written is None else written


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)


T = TypeVar("T", bound=Table)


def validate(
    table: type[T], data: Mapping[str, Any], also: Iterable[str] = (), hints: Mapping[str, str] | None = None
) -> T:
    """Return the checked table. `also` lists keys that the caller has taken out, for the sake of suggestions."""
    keys = [*(info.alias or name for name, info in table.model_fields.items()), *also]
    for key in data:  # before all else: a misspelt key would also show as a missing one
        if key not in keys:
            hint = (
                "Move it above the first [table]."
                if key in _TOP_LEVEL
                else (hints or {}).get(str(key)) or _ELSEWHERE.get(key) or _pointer(_dotted(key, data[key]), keys)
            )
            raise InputError(f"{quoted(key)[1:-1]} is an unknown key. {hint}")
    try:
        return table.model_validate(dict(data))
    except ValidationError as error:
        first = error.errors()[0]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])[1:]
    if first["type"] == "missing":
        raise InputError(f"{place} is missing. Add it.")
    if first["type"] == "value_error":
        raise InputError(f"{place} {first['ctx']['error']}")
    if first["type"] == "literal_error":
        choices = first["ctx"]["expected"].split("'")[1::2]
        raise InputError(f"{place} cannot be {quoted(first['input'])}. {_pointer(str(first['input']), choices)}")
    raise InputError(
        f"{place} must be {_EXPECTED.get(first['type'], 'of another type')}, not {quoted(first['input'])}."
    )


def _dotted(key: object, value: object) -> str:
    """TOML reads `x.scale` as a table `x`."""
    return "x.scale" if key == "x" and isinstance(value, Mapping) and "scale" in value else str(key)


def _pointer(word: str, choices: list[str]) -> str:
    """A word of the trade gets ours for the same thing, and never one that is only spelt like it."""
    ours = _OUR_WORDS.get(word)
    if ours is None:
        return suggestion(word, choices)
    return f"Here that is `{ours}`." if ours in choices else f"Choose from {', '.join(choices)}."


def own_keys(table: type[T], data: Mapping[str, Any]) -> T:
    """Return a table's own keys, checked, from among others."""
    return validate(table, {key: data[key] for key in table.model_fields if key in data})
