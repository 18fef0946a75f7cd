"""`check`, `compute` and `compare`."""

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


def check(
    model: ModelArgument,
    values: Annotated[
        Path, typer.Argument(metavar="VALUES", help="A table in any usual format, or - for standard input.")
    ],
    min_digits: MinDigitsOption = None,
    levels: LevelsOption = None,
    arithmetic: Annotated[str, typer.Option(metavar="NAME", help="What the other system computes in.")] = "float64",
    tolerance: Annotated[
        str | None, typer.Option(metavar="E", help="Exit 1 unless each headline figure is within this relative error.")
    ] = None,
    simulations: Annotated[
        str | None, typer.Option(metavar="N", help="Allow for the sampling error of N simulated years.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The values' heading or position.")] = None,
    x_column: Annotated[str | None, typer.Option(metavar="NAME", help="The same for x, or none.")] = None,
    x_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Whether x is an index or money.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet, or its position.")] = None,
    delimiter: Annotated[str | None, typer.Option(metavar="MARK", help="A character, tab, space or none.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250.")] = None,
    max_digits: MaxDigitsOption = None,
    max_lattice_error: MaxLatticeErrorOption = None,
    advice: AdviceOption = True,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Measure another system's numbers against a proved reference."""
    from ..commands.check import checking
    from ..commands.check.report import Check

    with refusals():
        check_output(output, Check, model, values)
        with progress_bar() as progress:
            result = checking.check(
                model,
                values,
                min_digits=min_digits,
                levels=split_list(levels),
                arithmetic=arithmetic,
                tolerance=tolerance,
                simulations=simulations,
                column=column,
                x_column=x_column,
                x_unit=x_unit,
                sheet=sheet,
                delimiter=delimiter,
                decimal=decimal,
                encoding=encoding,
                max_digits=max_digits,
                max_lattice_error=max_lattice_error,
                advice=advice,
                progress=progress,
            )
        emit(result, style, output)
    exit_if_missed(result, min_digits if tolerance is None else 0)


def compute(
    model: ModelArgument,
    digits: Annotated[
        int | None, typer.Option(metavar="N", help="What every value must hold: 15, or 4 for a model without a step.")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="MONEY,...", help="Also bound the cdf, survival and stop-loss there.")
    ] = None,
    upto: UptoOption = None,
    upto_amount: UptoAmountOption = None,
    levels: LevelsOption = None,
    max_digits: MaxDigitsOption = None,
    max_lattice_error: MaxLatticeErrorOption = None,
    advice: AdviceOption = True,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Give every value and risk measure right to N digits, or refuse."""
    from ..commands.compute import computing
    from ..commands.compute.report import Computation

    with refusals():
        check_output(output, Computation, model)
        with progress_bar() as progress:
            result = computing.compute(
                model,
                computing.DEFAULT_DIGITS if digits is None else digits,
                at=split_list(at),
                upto=upto,
                upto_amount=upto_amount,
                levels=split_list(levels),
                max_digits=max_digits,
                max_lattice_error=max_lattice_error,
                advice=advice,
                progress=progress,
            )
        emit(result, style, output)
    exit_if_missed(result, None)


def compare(
    model: ModelArgument,
    arithmetic: ArithmeticOption = "float64",
    method: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py:NAME", help="Add a function of your own. May be repeated.")
    ] = None,
    min_digits: Annotated[
        int | None,
        typer.Option(metavar="N", help="Exit 1 unless some method holds N digits. Otherwise 6 are asked for."),
    ] = None,
    upto: UptoOption = None,
    upto_amount: UptoAmountOption = None,
    rounding: RoundingOption = None,
    kernel: KernelOption = "fast",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each method; 5 or more, by the model's size.")
    ] = None,
    max_digits: MaxDigitsOption = None,
    max_lattice_error: MaxLatticeErrorOption = None,
    advice: AdviceOption = True,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Run every method that applies, with its digits, stability and time."""
    from ..commands import compare as comparing
    from ..harness.arguments import DEFAULT_MIN_DIGITS

    with refusals():
        check_output(output, comparing.Comparison, model)
        with progress_bar() as progress, output_diverted():
            result = comparing.compare(
                model,
                arithmetic=arithmetic,
                method=method,
                min_digits=DEFAULT_MIN_DIGITS if min_digits is None else min_digits,
                upto=upto,
                upto_amount=upto_amount,
                rounding=rounding,
                kernel=kernel,
                time_limit=time_limit,
                max_digits=max_digits,
                max_lattice_error=max_lattice_error,
                advice=advice,
                progress=progress,
            )
        emit(result, style, output)
    exit_if_missed(result, min_digits)


COMMANDS = (check, compute, compare)
