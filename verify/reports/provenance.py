"""What is needed to repeat a result."""

import hashlib
import json
import platform
import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from truedigits.algorithms.errors import InputError

from ..inputs.files import read_text

_LIBRARIES = ("truedigits", "mpmath", "python-flint", "gmpy2", "numpy", "scipy")
_LONGEST_MODEL = 20_000  # characters


@dataclass(frozen=True)
class Provenance:
    command: str
    model: str | None
    """The model's text."""
    files: tuple[tuple[str, str], ...]
    """The name and SHA-256 of each file that was read."""
    time: str

    @classmethod
    def of(cls, command: str, model: object = None, inputs: Iterable[Path] = ()) -> "Provenance":
        """Take the record when the result is made: by the time it is saved, the files may have changed."""
        files = tuple((path.name, _digest(path)) for path in dict.fromkeys(inputs))
        text = _model_text(model)
        if text and len(text) > _LONGEST_MODEL:
            text = f"{text[:_LONGEST_MODEL]}\n... and {len(text) - _LONGEST_MODEL:,} more characters"
        return cls(command, text, files, datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"))

    def facts(self) -> list[tuple[str, str]]:
        versions = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
        return [
            ("Command", self.command),
            *((f"SHA-256 of {name}", digest) for name, digest in self.files),
            ("Versions", f"{versions}, Python {platform.python_version()}"),
            ("Platform", f"{platform.system()} {platform.machine()}"),
            ("Run at", self.time),
        ]


def command_line(name: str, *arguments: object, **options: object) -> str:
    """Return the command that repeats a call. An option that is None or False is left out.

    >>> command_line("audit", "model.toml", min_digits=8, method=None)
    'truedigits audit model.toml --min-digits 8'

    If an argument is no file, as with a model in a dict, it is the Python call.
    """
    given = {key: value for key, value in options.items() if value is not None and value is not False}
    if not all(isinstance(argument, str | PathLike) for argument in arguments):
        names = [repr(fspath(a)) if isinstance(a, str | PathLike) else f"<{type(a).__name__}>" for a in arguments]
        return f"truedigits.verify.{name}({', '.join([*names, *(f'{k}={v!r}' for k, v in given.items())])})"
    words = ["truedigits", name, *map(str, arguments)]
    for key, value in given.items():
        words.append("--" + key.replace("_", "-"))
        if value is not True:
            words.append(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """Quote a word for cmd.exe, which knows no single quotes. Backslashes count double before a double quote."""
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'


def _digest(path: Path) -> str:
    if not path.is_file():  # a pipe cannot be read twice
        return "not a regular file"
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def _model_text(model: object) -> str | None:
    if isinstance(model, Mapping):
        return "\n".join(f"{key} = {json.dumps(_keyed(part), default=str)}" for key, part in model.items())
    if not isinstance(model, str | PathLike) or not Path(model).is_file():
        return None
    try:
        return read_text(Path(model)).strip()
    except InputError:
        return None


def _keyed(part: Any) -> Any:
    """Return part of a model with every key as a string, as JSON requires."""
    if isinstance(part, Mapping):
        return {str(key): _keyed(value) for key, value in part.items()}
    return [_keyed(value) for value in part] if isinstance(part, list | tuple) else part
