"""`derive`."""

from enum import StrEnum
from typing import Annotated

import typer

from .options import ModelArgument, UptoAmountOption, UptoOption
from .terminal import OutputOption, check_output, emit, refusals


class _Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    LATEX = "latex"
    TOML = "toml"


def derive(
    model: ModelArgument,
    upto: UptoOption = None,
    upto_amount: UptoAmountOption = None,
    style: Annotated[
        _Format, typer.Option("--format", help="The format of standard output; toml is a model for `audit`.")
    ] = _Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Find a finite-order recurrence for a compound distribution, and its stability."""
    from ..commands import derive as deriving

    with refusals():
        check_output(output, deriving.Derivation)
        emit(deriving.derive(model, upto=upto, upto_amount=upto_amount), style, output)


COMMANDS = (derive,)
