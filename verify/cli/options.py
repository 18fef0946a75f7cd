"""The arguments and options that several commands on a model share."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

ModelArgument: TypeAlias = Annotated[Path, typer.Argument(metavar="MODEL", help="A TOML model file.")]
ArithmeticOption: TypeAlias = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="float64, float32, binary:BITS, decimal:DIGITS, mp:DIGITS, ball:DIGITS or exact."
    ),
]
MinDigitsOption: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="Exit 1 unless every point holds N digits. Otherwise 6 are asked for.")
]
UptoOption: TypeAlias = Annotated[int | None, typer.Option(metavar="X", help="Overrides the model's last point.")]
UptoAmountOption: TypeAlias = Annotated[str | None, typer.Option(metavar="MONEY", help="The same, as an amount.")]
MaxLatticeErrorOption: TypeAlias = Annotated[
    str | None, typer.Option(metavar="E", help="Exit 1 unless the lattice's relative error is proved to be at most E.")
]
LevelsOption: TypeAlias = Annotated[
    list[str] | None, typer.Option("--levels", "--level", metavar="P,...", help="For VaR and TVaR, as in 0.99,0.995.")
]
RoundingOption: TypeAlias = Annotated[
    str | None, typer.Option(metavar="RULE", help="For decimal: half-even (the default), half-up or chop.")
]
KernelOption: TypeAlias = Annotated[str, typer.Option(metavar="NAME", help="fast, or plain for the term-by-term loop.")]
MaxDigitsOption: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="The precision at which the reference gives up.")
]
AdviceOption: TypeAlias = Annotated[
    bool, typer.Option(help="After a failure or a coarse lattice, find a cure and confirm it.")
]


@contextmanager
def output_diverted() -> Iterator[None]:
    """Send what the user's code prints to standard error, also from compiled code, so that the report stays whole."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def split_list(groups: list[str] | None) -> list[str] | None:
    return [level for group in groups for level in group.split(",")] if groups else None
