"""The choice between the ways in which a table can be read. Finding those ways is the callers' job."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from truedigits.algorithms.errors import InputError

T = TypeVar("T")


class Reading(NamedTuple, Generic[T]):
    result: T
    meaning: str
    option: str
    """What would settle it in this reading's favour."""


def chosen(subject: str, readings: Sequence[Reading[T]], warnings: list[str], *, first_is_customary: bool = False) -> T:
    """Return the one plausible reading. Several are refused, unless the first is customary: that gets a warning."""
    first, *others = readings
    if others:
        options = " or ".join(reading.option for reading in readings)
        if not first_is_customary:
            raise InputError(f"{subject} may {', or '.join(reading.meaning for reading in readings)}. Give {options}.")
        alternatives = " or ".join(reading.meaning for reading in others)
        warnings.append(f"{subject} is taken to {first.meaning}, but may {alternatives}. To settle it, give {options}.")
    return first.result
