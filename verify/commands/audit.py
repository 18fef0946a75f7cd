"""`audit` and `methods`."""

from pathlib import Path
from typing import Annotated

import typer

from .terminal import MISSED, Format, FormatOption, OutputOption, emit, progress_bar, refusals


def audit(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A TOML model file.")],
    arithmetic: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="float64, float32, binary:BITS, decimal:DIGITS, mp:DIGITS, ball:DIGITS or exact."
        ),
    ] = "float64",
    method: Annotated[str | None, typer.Option(metavar="NAME", help="Overrides the model's; see `methods`.")] = None,
    min_digits: Annotated[
        int | None,
        typer.Option(metavar="N", help="Exit 1 unless every point holds N digits. Otherwise 6 are asked for."),
    ] = None,
    upto: Annotated[int | None, typer.Option(metavar="X", help="Overrides the model's last point.")] = None,
    levels: Annotated[
        list[str] | None,
        typer.Option("--levels", "--level", metavar="P,...", help="For VaR and TVaR, as in 0.99,0.995."),
    ] = None,
    rounding: Annotated[
        str | None, typer.Option(metavar="RULE", help="For decimal: half-even (the default), half-up or chop.")
    ] = None,
    kernel: Annotated[str, typer.Option(metavar="NAME", help="fast, or plain for the term-by-term loop.")] = "fast",
    reference_digits: Annotated[
        int, typer.Option(metavar="N", help="The precision at which the reference starts.")
    ] = 50,
    max_digits: Annotated[int | None, typer.Option(metavar="N", help="The precision at which it gives up.")] = None,
    parallel: Annotated[
        bool | None,
        typer.Option(help="Give the mpmath run its own process. By default, if it is long.", show_default=False),
    ] = None,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Measure a model's values against a proved reference."""
    from .. import auditing
    from ..reports.files import check_destination
    from ..results import Audit

    with refusals():
        if output is not None:
            check_destination(output, Audit.writers)
        with progress_bar() as progress:
            result = auditing.audit(
                model,
                arithmetic=arithmetic,
                method=method,
                min_digits=auditing.DEFAULT_MIN_DIGITS if min_digits is None else min_digits,
                upto=upto,
                levels=[level for group in levels for level in group.split(",")] if levels else None,
                rounding=rounding,
                kernel=kernel,
                reference_digits=reference_digits,
                max_digits=max_digits,
                parallel=parallel,
                progress=progress,
            )
        emit(result, style, output)
    if not result.resolved or (min_digits is not None and not result.passed):
        raise typer.Exit(MISSED)


def methods(
    model: Annotated[Path | None, typer.Argument(metavar="[MODEL]", help="List only those that apply to it.")] = None,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """List the methods. The first that applies is a model's default."""
    from .. import catalogue

    with refusals():
        emit(catalogue.Catalogue(catalogue.methods(model)), style, output)


COMMANDS = (audit, methods)
