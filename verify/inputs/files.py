"""Users' text files."""

import codecs
import re
import sys
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import FILE_SIZE

STANDARD_INPUT = Path("-")
_BACKSLASHES = (
    "A backslash in double quotes starts an escape. Write a Windows path in single quotes, or with forward slashes."
)
_TYPING = (
    (r'".*\\', _BACKSLASHES),
    (r"^```", "Delete the backticks around the model."),
    (r"[\xa0\u2007\u202f\u200b]", "The line has a space that does not break, as pasted text may. Type it again."),
    (r"[\u2018\u2019\u201c-\u201e]", "The line has curly quotes. Type straight ones."),
)
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_supplied: ContextVar[Mapping[Path, bytes] | None] = ContextVar("supplied files", default=None)


@contextmanager
def supplying(files: Mapping[Path, bytes]) -> Iterator[None]:
    """Let these contents stand in for the files, as in a worker that shares no disk with the user."""
    token = _supplied.set(files)
    try:
        yield
    finally:
        _supplied.reset(token)


def name_of(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else path.name


def read_bytes(path: Path) -> bytes:
    if path in (supplied := _supplied.get() or {}):
        return supplied[path]
    try:
        if path == STANDARD_INPUT:
            data = _piped(sys.stdin)
        else:
            with path.open("rb") as file:
                data = file.read(FILE_SIZE.value + 1)
    except FileNotFoundError:
        raise InputError(f"there is no such file. {_path_hint(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None
    FILE_SIZE.check(len(data), "the file")
    return data


@lru_cache(maxsize=1)
def _piped(stream: TextIO | None) -> bytes:
    """Standard input can be read only once, and a model may be built several times."""
    if stream is None or stream.isatty():
        raise InputError("stands for standard input, and nothing is piped to it.")
    return stream.buffer.read(FILE_SIZE.value + 1) if hasattr(stream, "buffer") else stream.read().encode()


def _path_hint(path: Path) -> str:
    if re.search(r"[\b\t\n\f\r]", str(path)):
        return _BACKSLASHES
    return "Backslashes part folders only on Windows. Use forward slashes." if "\\" in path.name else "Check the path."


def decode(data: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    """Return text with "\\n" line ends. Unless named, it is UTF-8 or else marked, or plainly, UTF-16 or UTF-32."""
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    name = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or unmarked)
    try:
        return data.decode(name, errors).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {name.upper()} text. Save the file as UTF-8.") from None
    except (LookupError, ValueError):
        raise InputError(f"the encoding {quoted(name)} is unknown. Give one such as cp1252 or shift_jis.") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML document whose floats are exact decimals."""
    text = read_text(path)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        hint = 'Text, fractions and expressions need quotes, as in "1/3", and 0.5 needs its leading 0.'
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        hint = next((mend for fault, mend in _TYPING if re.search(fault, line)), hint)
        raise InputError(f"is not valid TOML: {error}. {hint}") from None
    except (ValueError, InvalidOperation):
        raise InputError("holds a number that is too long to read. Shorten it.") from None
    except RecursionError:
        raise InputError("nests its brackets too deeply to read. Flatten them.") from None
