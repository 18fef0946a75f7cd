"""What every command shares: its output options, its progress bar and its exit codes."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from threading import Timer
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.text import printable

if TYPE_CHECKING:
    from ..commands.audit.report import Audit
    from ..commands.check.report import Check
    from ..commands.compare import Comparison
    from ..commands.compute.report import Computation
    from ..commands.function.results import FunctionAudit
    from ..reports.base import Report

MISSED, BAD_INPUT, INTERRUPTED = 1, 2, 130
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
def interruptible() -> Iterator[None]:
    """Turn Ctrl-C into one word and exit code 130. By then the workers have been ended, and no file is half written."""
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Show progress on standard error once the work has proved long, and only to a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("preparing", total=1.001)  # never reached, so that the clock runs on from stage to stage
    shown, timer = console.is_terminal, Timer(_QUIET_SECONDS, bar.start)  # a stage may be long and report nothing

    def advance(stage: str, fraction: float) -> None:
        if shown:
            bar.update(task, description=stage, completed=fraction)

    try:
        if shown:
            timer.start()
        yield advance
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if bar.live.is_started:
            bar.stop()


def check_output(output: Path | None, report: type["Report"], *inputs: Path) -> None:
    """Refuse a file that the report could not be saved to, before the work starts."""
    from ..reports.saving import check_destination

    if output is not None:
        check_destination(output, report.writers, inputs)


def emit(report: "Report", style: str, output: Path | None) -> None:
    """Print the report, and save it. If the file cannot be written, the result is still printed and kept elsewhere."""
    from ..reports.saving import check_destination, write_atomically, write_elsewhere

    def written(suffix: str) -> str | bytes:
        with progress_bar() as progress:
            progress(f"writing {suffix[1:]}", 0.0)
            return report.writers[suffix](report)

    text = written({"table": ".txt", "markdown": ".md", "latex": ".tex"}.get(style, f".{style}"))
    assert isinstance(text, str)
    content = None
    try:
        if output is not None:
            content = written(output.suffix.lower())
            check_destination(output, report.writers, report.inputs)
            write_atomically(output, content)
    except InputError as error:
        kept = None if output is None or content is None else write_elsewhere(output, content)
        raise InputError(f"{error} The result was saved as {kept} instead." if kept else str(error)) from None
    finally:
        _print(text, as_data=style != "table")


def _print(text: str, *, as_data: bool) -> None:
    """Data is UTF-8 wherever it goes, as in a file. Text for people is in the console's encoding, with escapes."""
    encoding = "utf-8" if as_data else sys.stdout.encoding or "utf-8"
    data = text.encode(encoding, "backslashreplace")
    try:
        if as_data and hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
        else:
            sys.stdout.write(data.decode(encoding))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has had enough; the exit code is still owed
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def exit_if_missed(result: "Audit | Check | Comparison | Computation | FunctionAudit", min_digits: int | None) -> None:
    """Exit with 1 if the result misses the digits or the lattice error that the user asked for, or has no reference."""
    coarse = getattr(result.summary, "lattice_passed", None) is False
    if coarse or not result.resolved or (min_digits is not None and not getattr(result, "passed", True)):
        raise typer.Exit(MISSED)
