"""Finished cells on disk, one line each, so that a sweep that was stopped can resume.

A line is `KEY CHECKSUM OUTCOME`. It is appended in one write, and one that is cut short or damaged is passed over.
"""

import json
import os
import time
import zlib
from contextlib import suppress
from pathlib import Path

from truedigits.algorithms.errors import InputError

from .jobs import Outcome

_HEADER = b"truedigits sweep checkpoint 1\n"
_SUFFIX = ".cells"
_KEPT_SECONDS = 30 * 24 * 3600


class Journal:
    """Raises `OSError` if the file cannot be read or written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.outcomes: dict[str, Outcome] = {}
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Name a file for the checkpoint.")
        with path.open("a+b") as file:
            file.seek(0)
            line = file.read(len(_HEADER))
            if not _HEADER.startswith(line):
                raise InputError(f"{path} is not a sweep's checkpoint, and is left as it is. Choose another name.")
            file.write(_HEADER[len(line) :])
        with path.open("rb") as file:
            for line in file:
                self._read(line)
        if not line.endswith(b"\n"):
            self._append(b"\n")
        path.touch()

    def add(self, key: str, outcome: Outcome) -> None:
        text = json.dumps(outcome).encode()
        self._append(b"%s %s %s\n" % (key.encode(), _checksum(key.encode(), text), text))

    def _read(self, line: bytes) -> None:
        with suppress(ValueError):
            key, checksum, text = line.rstrip(b"\n").split(b" ", 2)
            if checksum == _checksum(key, text):
                self.outcomes[key.decode()] = json.loads(text)

    def _append(self, line: bytes) -> None:
        with self.path.open("ab") as file:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())


def _checksum(key: bytes, text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(key + text)


def cached_journal(identity: str) -> Journal:
    """Open a model's journal in the user's cache, and clear out those that have lain unused for a month."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    folder = Path(home, "truedigits", "sweeps")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    journal = Journal(folder / f"{identity[:32]}{_SUFFIX}")
    for other in folder.glob("?" * 32 + _SUFFIX):
        with suppress(OSError):
            if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                other.unlink()
    return journal
