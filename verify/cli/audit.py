"""`audit` and `methods`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    AdviceOption,
    ArithmeticOption,
    KernelOption,
    LevelsOption,
    MaxDigitsOption,
    MaxLatticeErrorOption,
    MinDigitsOption,
    ModelArgument,
    RoundingOption,
    UptoAmountOption,
    UptoOption,
    output_diverted,
    split_list,
)
from .terminal import Format, FormatOption, OutputOption, check_output, emit, exit_if_missed, progress_bar, refusals


def audit(
    model: ModelArgument,
    arithmetic: ArithmeticOption = "float64",
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Overrides the model's: one of `methods`, or your own as FILE.py:NAME."),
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
    parallel: Annotated[
        bool | None,
        typer.Option(help="Give the reference its own process. By default, if it is long.", show_default=False),
    ] = None,
    advice: AdviceOption = True,
    brackets: Annotated[bool, typer.Option(help="Also bound a discretised model without its lattice.")] = True,
    max_lattice_error: MaxLatticeErrorOption = None,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Measure a model's values against a proved reference."""
    from ..commands.audit import auditing
    from ..commands.audit.report import Audit
    from ..harness.arguments import DEFAULT_MIN_DIGITS

    with refusals():
        check_output(output, Audit, model)
        with progress_bar() as progress, output_diverted():
            result = auditing.audit(
                model,
                arithmetic=arithmetic,
                method=method,
                min_digits=DEFAULT_MIN_DIGITS if min_digits is None else min_digits,
                upto=upto,
                upto_amount=upto_amount,
                levels=split_list(levels),
                rounding=rounding,
                kernel=kernel,
                reference_digits=reference_digits,
                max_digits=max_digits,
                parallel=parallel,
                advice=advice,
                brackets=brackets,
                max_lattice_error=max_lattice_error,
                progress=progress,
            )
        emit(result, style, output)
    exit_if_missed(result, min_digits)


def methods(
    model: Annotated[Path | None, typer.Argument(metavar="[MODEL]", help="List only those that apply to it.")] = None,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """List the methods, or those that apply to a model."""
    from ..commands.methods import Catalogue

    with refusals():
        check_output(output, Catalogue, *([model] if model else []))
        emit(Catalogue(model), style, output)


COMMANDS = (audit, methods)
