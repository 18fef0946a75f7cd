"""What installed packages offer through entry points. `docs/how-to/write-a-plug-in.md` describes them."""

import hashlib
import warnings
from collections.abc import Container, Iterator
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

METHODS, FAMILIES = "truedigits.methods", "truedigits.families"


@cache
def _entries() -> list[EntryPoint]:
    found = entry_points()
    return [entry for group in (METHODS, FAMILIES) for entry in sorted(found.select(group=group), key=repr)]


def offered(group: str, taken: Container[str]) -> Iterator[tuple[str, Any]]:
    """Yield each name with its object. One that is taken or fails to load is left out, so that the rest still work."""
    seen: set[str] = set()
    for entry in _entries():
        if entry.group != group:
            continue
        subject = f"`{entry.name}` of the entry points {group}, which is {entry.value}, is left out"
        if entry.name in taken or entry.name in seen:
            warnings.warn(f"{subject}: its name is taken.", stacklevel=1)
            continue
        seen.add(entry.name)
        try:
            found = entry.load()
        except Exception as error:
            warnings.warn(f"{subject}: loading it raised {error!r}.", stacklevel=1)
        else:
            yield entry.name, found


def installed() -> list[str]:
    """Name each package that offers something. The digest of its source tells apart two states of one version."""
    packages = {entry.module.partition(".")[0]: entry.dist.version if entry.dist else "" for entry in _entries()}
    return [f"{name} {version} with source {_digest(name)}" for name, version in sorted(packages.items())]


def _digest(package: str) -> str:
    spec = find_spec(package)
    folders = list(spec.submodule_search_locations or ()) if spec else []
    files = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
    files = files or ([Path(spec.origin)] if spec and spec.origin else [])
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files if path.is_file())).hexdigest()[:12]
