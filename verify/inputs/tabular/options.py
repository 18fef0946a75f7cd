"""The options that settle what a table leaves open."""

from typing import Annotated, ClassVar, Literal, TypeAlias

from pydantic import BeforeValidator

from ..schema import Table

Label: TypeAlias = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
"""A name, or else a position counted from 1."""


class ReadOptions(Table):
    """For any table. A model's table that names a file inherits these keys."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Label | None = None

    flags: ClassVar[bool] = False
    """Whether the user gives these on the command line, and not in a model."""

    def spelt(self, key: str, value: str) -> str:
        """Return an option as the user would write it."""
        return f'`--{key.replace("_", "-")} "{value}"`' if self.flags else f'`{key} = "{value}"`'


class SeriesOptions(ReadOptions):
    """For a table with one value at each lattice point."""

    column: Label | None = None
    x_column: Label | None = None
    x_unit: Literal["index", "money"] | None = None
