"""Sizes past which input is refused at once, rather than left to exhaust the machine."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from .errors import InputError, quoted


@dataclass(frozen=True)
class Limit:
    """A ceiling that an environment variable can move."""

    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, str(self.default))
        if not (text.isascii() and text.isdigit() and len(text) < 30):
            raise InputError(f"{self.variable} must be a whole number, not {quoted(text)}.")
        return int(text)

    def check(self, size: float, subject: str) -> None:
        if size > self.value:
            raise self.refusal(subject)

    def refusal(self, subject: str) -> InputError:
        return InputError(
            f"{subject} is past the limit of {self.value:,} {self.unit}. Set {self.variable} to raise it."
        )


POINTS = Limit("TRUEDIGITS_MAX_POINTS", 2_000_000, "points")
DIGITS = Limit("TRUEDIGITS_MAX_DIGITS", 20_000, "digits")
STORED_DIGITS = Limit("TRUEDIGITS_MAX_STORED_DIGITS", 500_000_000, "digits over all points")
LITERAL = Limit("TRUEDIGITS_MAX_LITERAL", 100_000, "for a number's digits and decimal exponent")
POWER = Limit("TRUEDIGITS_MAX_POWER", 100_000_000, "for a result's decimal exponent")
DEPTH = Limit("TRUEDIGITS_MAX_DEPTH", 100, "levels of nesting")
WORK = Limit("TRUEDIGITS_MAX_SECONDS", 1800, "estimated seconds for one run")
FILE_SIZE = Limit("TRUEDIGITS_MAX_FILE_BYTES", 100_000_000, "bytes")


def current_limits() -> dict[str, str]:
    """Return the limits that the environment sets."""
    return {name: value for name, value in sorted(os.environ.items()) if name.startswith("TRUEDIGITS_MAX_")}


def adopt_limits(limits: Mapping[str, str]) -> None:
    """Replace them with those of another process."""
    for name in current_limits():
        del os.environ[name]
    os.environ.update(limits)
