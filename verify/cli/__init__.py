"""The command line."""

from typing import Annotated

import typer

from . import audit, derive, function, sweep, tables, validate
from .terminal import interruptible

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"truedigits {version('truedigits')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How many digits of a floating-point result are true, and why the rest were lost."""


for _module in (audit, validate, function, derive, sweep, tables):
    for _command in _module.COMMANDS:
        app.command()(interruptible()(_command))


def main() -> None:
    app(prog_name="truedigits")
