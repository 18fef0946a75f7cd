"""Writing a file so that a failure loses nothing."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from truedigits.algorithms.errors import InputError


def check_destination(path: Path, suffixes: Collection[str], inputs: Iterable[Path] = ()) -> str:
    """Return the suffix, or say why the file cannot be written. Cheap enough to call before long work."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the suffix names the format, and must be one of {', '.join(suffixes)}.")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file.")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if os.path.exists(path) and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input of this run. Choose another name for the output.")
    return path.suffix.lower()


def write_atomically(path: Path, content: str | bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".truedigits-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    finally:
        if os.path.exists(draft):
            draft.unlink()


def write_elsewhere(path: Path, content: str | bytes) -> Path | None:
    """Write what could not be written to `path` under a new name beside it, or else in the temporary folder."""
    name = f"{path.stem[:100]}-{secrets.token_hex(3)}{path.suffix}"
    for beside in True, False:
        with suppress(InputError, OSError):
            folder = path.parent if beside else Path(tempfile.mkdtemp(prefix="truedigits-"))
            write_atomically(other := folder / name, content)
            return other
    return None
