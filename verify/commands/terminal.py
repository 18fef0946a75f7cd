"""What every command shares: its output options, its progress bar and its exit codes."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from ...algorithms.errors import InputError
from ...algorithms.text import printable

if TYPE_CHECKING:
    from ..reports import Report
    from ..results import Audit
    from ..tracing import FunctionAudit
    from ..validation import Check, Comparison

MISSED, BAD_INPUT = 1, 2
_QUIET_SECONDS = 1.0


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption: TypeAlias = Annotated[Format, typer.Option("--format", help="The format of standard output.")]
OutputOption: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write this file, in the format that its suffix names.")
]


@contextmanager
def refusals() -> Iterator[None]:
    """Turn bad input into one message and exit code 2."""
    try:
        yield
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        print("There is not enough memory for this model. Compute fewer points or digits.", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Show progress on standard error once the work has proved long, and only to a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1.001)  # never reached, so that the clock runs on from stage to stage
    started = time.monotonic()

    def advance(stage: str, fraction: float) -> None:
        if console.is_terminal and time.monotonic() - started > _QUIET_SECONDS:
            bar.update(task, description=stage, completed=fraction)
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def check_output(output: Path | None, report: type["Report"], *inputs: Path) -> None:
    """Refuse a file that the report could not be saved to, before the work starts."""
    from ..reports.files import check_destination

    if output is not None:
        check_destination(output, report.writers, inputs)


def emit(report: "Report", style: str, output: Path | None) -> None:
    if output is not None:
        report.save(output)
    text = report.writers[{"table": ".txt", "markdown": ".md", "latex": ".tex"}.get(style, f".{style}")](report)
    assert isinstance(text, str)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has had enough; the exit code is still owed
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def exit_if_missed(result: "Audit | Check | Comparison | FunctionAudit", min_digits: int | None) -> None:
    """Only digits that the user asked for can be missed; the default merely sets the verdict."""
    if not result.resolved or (min_digits is not None and not result.passed):
        raise typer.Exit(MISSED)
