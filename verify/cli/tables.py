"""`tables`."""

from enum import StrEnum
from typing import Annotated

import typer

from .terminal import MISSED, OutputOption, check_output, emit, progress_bar, refusals


class _Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"


def tables(
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Such as panjer-wang-1. By default, all.")
    ] = None,
    arithmetic: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of the paper's, such as float64.")
    ] = None,
    rounding: Annotated[
        str | None, typer.Option(metavar="RULE", help="For decimal: half-even, half-up or chop.")
    ] = None,
    style: Annotated[_Format, typer.Option("--format", help="The format of standard output.")] = _Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Recompute the papers' tables and compare them with the print."""
    from ..commands import tables as papers

    with refusals():
        check_output(output, papers.Tables)
        with progress_bar() as progress:
            result = papers.tables(ids or (), arithmetic=arithmetic, rounding=rounding, progress=progress)
        emit(result, style, output)
    if not result.passed:
        raise typer.Exit(MISSED)


COMMANDS = (tables,)
