"""Checks and names that all parametric families share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import ClassVar

from flint import fmpq

from ..errors import InputError
from ..numbers.literals import spelled


@dataclass(frozen=True)
class Family:
    """An immutable distribution whose fields are its parameters, spelt as in a model file less a trailing `_`."""

    title: ClassVar[str]

    def describe(self) -> str:
        return titled(self.title, {field.name.rstrip("_"): getattr(self, field.name) for field in fields(self)})


def titled(title: str, parameters: Mapping[str, object]) -> str:
    """Return a family with its parameters. One that is a ball is left out: the family is then described as typed."""
    listed = (f"{key} = {spelled(value)}" for key, value in parameters.items() if isinstance(value, fmpq | int))
    return f"{title}({', '.join(listed)})"


def premises(*laws: object) -> list[str]:
    """Return the `premise` of each law that has one, and of each that they are made of: what is taken on trust."""
    found: list[str] = []
    for law in laws:
        if isinstance(law, tuple) and law and is_dataclass(law[0]):
            found += premises(*law)
        elif is_dataclass(law) and not isinstance(law, type):
            own = getattr(law, "premise", None)
            found += [own] if own else premises(*(getattr(law, field.name) for field in fields(law)))
    return list(dict.fromkeys(found))


def require(holds: bool, name: str, value: fmpq | int, condition: str) -> None:
    if not holds:
        raise InputError(f"{name} must be {condition}, not {spelled(value)}.")


def require_positive(**parameters: fmpq) -> None:
    for name, value in parameters.items():
        require(value > 0, name, value, "greater than 0")


def require_probabilities(name: str, masses: Sequence[fmpq]) -> None:
    """Require part or all of a pmf."""
    for i, mass in enumerate(masses):
        require(mass >= 0, f"{name}[{i}]", mass, "0 or more")
    if (total := sum(masses, fmpq(0))) > 1:
        raise InputError(f"{name} must sum to at most 1, not {spelled(total)}.")
