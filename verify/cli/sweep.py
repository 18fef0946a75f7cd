"""`sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from truedigits.algorithms.errors import InputError

from .options import (
    KernelOption,
    LevelsOption,
    MaxDigitsOption,
    MinDigitsOption,
    ModelArgument,
    RoundingOption,
    UptoAmountOption,
    UptoOption,
    output_diverted,
    split_list,
)
from .terminal import (
    INTERRUPTED,
    MISSED,
    Format,
    FormatOption,
    OutputOption,
    check_output,
    emit,
    progress_bar,
    refusals,
)


def sweep(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A list, as in count.n=10,100, or FIRST:LAST:COUNT[:log], as in count.p=0.1:0.9:9. May be repeated.",
        ),
    ] = None,
    arithmetic: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="As in float32,float64, or decimal:10:30:5 for five precisions."),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME,...", help="As in panjer,squaring, or all, or FILE.py:NAME.")
    ] = None,
    min_digits: MinDigitsOption = None,
    upto: UptoOption = None,
    upto_amount: UptoAmountOption = None,
    levels: LevelsOption = None,
    rounding: RoundingOption = None,
    kernel: KernelOption = "fast",
    reference_digits: Annotated[
        int, typer.Option(metavar="N", help="The precision at which the reference starts.")
    ] = 50,
    max_digits: MaxDigitsOption = None,
    shown: Annotated[
        str, typer.Option("--map", metavar="NAME", help="What the map shows: digits or first-failure.")
    ] = "digits",
    workers: Annotated[
        int | None, typer.Option("--workers", "--jobs", metavar="N", help="Local processes. By default, one a core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help="Give up a cell after this long.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep finished cells here, and not in the user's cache.")
    ] = None,
    unsaved: Annotated[bool, typer.Option("--no-checkpoint", help="Keep no finished cells.")] = False,
    fresh: Annotated[bool, typer.Option("--fresh", help="Audit again the cells that were kept.")] = False,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Audit a grid of parameters, methods and precisions."""
    from ..commands import sweep as sweeps
    from ..harness.arguments import DEFAULT_MIN_DIGITS

    with refusals():
        if not (vary or arithmetic or method):
            raise InputError("there is nothing to vary. Add an option such as --vary count.p=0.1:0.9:9.")
        if checkpoint and unsaved:
            raise InputError("--checkpoint and --no-checkpoint contradict each other. Leave one out.")
        check_output(output, sweeps.Sweep, model)
        if output and checkpoint and checkpoint.resolve() == output.resolve():
            raise InputError(f"{output} cannot be both the checkpoint and the output. Rename one.")
        try:
            with progress_bar() as progress, output_diverted():
                result = sweeps.sweep(
                    model,
                    vary,
                    arithmetic=",".join(arithmetic or ["float64"]),
                    method=",".join(method) if method else None,
                    min_digits=DEFAULT_MIN_DIGITS if min_digits is None else min_digits,
                    upto=upto,
                    upto_amount=upto_amount,
                    levels=split_list(levels),
                    rounding=rounding,
                    kernel=kernel,
                    reference_digits=reference_digits,
                    max_digits=max_digits,
                    map=shown,
                    workers=workers,
                    scheduler=scheduler,
                    timeout=timeout,
                    checkpoint=checkpoint or not unsaved,
                    fresh=fresh,
                    progress=progress,
                )
        except KeyboardInterrupt:
            again = "the command without --fresh" if fresh else "the same command"
            unsaved |= any(".py:" in text for text in [*(method or ()), *(vary or ())])
            print("Stopped." + ("" if unsaved else f" Finished cells are saved, and {again} resumes."), file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None
        if result.resumed:
            print(f"Resumed: {result.resumed:,} of {len(result.cells):,} cells were already saved.", file=sys.stderr)
        emit(result, style, output)
    if not result.resolved or (min_digits is not None and not result.passed):
        raise typer.Exit(MISSED)


COMMANDS = (sweep,)
