"""Users' text files."""

import codecs
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import FILE_SIZE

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


def read_bytes(path: Path) -> bytes:
    if path in (supplied := _supplied.get() or {}):
        return supplied[path]
    try:
        with path.open("rb") as file:
            data = file.read(FILE_SIZE.value + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None
    FILE_SIZE.check(len(data), "the file")
    return data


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
        raise InputError(f"is not valid TOML: {error}. {hint}") from None
    except (ValueError, InvalidOperation):
        raise InputError("holds a number that is too long to read. Shorten it.") from None
    except RecursionError:
        raise InputError("nests its brackets too deeply to read. Flatten them.") from None
