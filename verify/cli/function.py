"""`function`."""

from typing import Annotated

import typer

from .options import MaxDigitsOption, MinDigitsOption, output_diverted
from .terminal import Format, FormatOption, OutputOption, check_output, emit, exit_if_missed, progress_bar, refusals


def function(
    target: Annotated[str, typer.Argument(metavar="FILE.py:NAME", help="A Python file, and a function in it.")],
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="ARG[,ARG...]", help="The arguments of one call, as Python spells them. Repeat for more."),
    ] = None,
    kwargs: Annotated[
        str | None, typer.Option(metavar="NAME=VALUE[,...]", help="Keyword arguments for every call.")
    ] = None,
    search: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH[,...]", help="Look for the worst point. An argument may also be fixed."),
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="EXPR", help="What the search's points must meet, as in '0 < a < b'.")
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many points the search tries.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the search's random numbers.")] = 0,
    reference: Annotated[
        str | None,
        typer.Option(metavar="FILE.py:NAME", help="Gives the true values; the function is then a black box."),
    ] = None,
    arithmetic: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run it in decimal:30, mp:50 or another arithmetic.")
    ] = None,
    min_digits: MinDigitsOption = None,
    max_digits: MaxDigitsOption = None,
    advice: Annotated[bool, typer.Option(help="Find condition numbers, the region that fails, and cures.")] = True,
    style: FormatOption = Format.TABLE,
    output: OutputOption = None,
) -> None:
    """Measure a Python function of your own, and name the lines that lose digits."""
    from ..commands.function import FunctionAudit, auditing, inputs
    from ..harness.arguments import DEFAULT_MIN_DIGITS

    with refusals():
        check_output(output, FunctionAudit)
        with progress_bar() as progress, output_diverted():
            result = auditing.audit_function(
                target,
                [inputs.parse_arguments(text) for text in at] if at else None,
                kwargs=None if kwargs is None else inputs.parse_keywords(kwargs),
                search=search,
                where=where,
                samples=samples,
                seed=seed,
                reference=reference,
                arithmetic=arithmetic,
                min_digits=DEFAULT_MIN_DIGITS if min_digits is None else min_digits,
                max_digits=max_digits,
                advice=advice,
                progress=progress,
            )
        emit(result, style, output)
    exit_if_missed(result, min_digits)


COMMANDS = (function,)
