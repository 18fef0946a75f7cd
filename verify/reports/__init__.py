"""Results as text, JSON and CSV."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from operator import methodcaller
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from .files import check_destination, write_atomically


class Report(ABC):
    """A result that can be printed, or saved in the format that a file's suffix names."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        ".json": methodcaller("to_json"),
        ".csv": methodcaller("to_csv"),
        ".txt": methodcaller("to_text"),
    }
    inputs: tuple[Path, ...] = ()
    """The files that were read, which `save` will not replace."""

    @abstractmethod
    def to_text(self) -> str: ...

    @abstractmethod
    def to_json(self) -> str: ...

    @abstractmethod
    def to_csv(self) -> str: ...

    def save(self, path: str | PathLike[str]) -> None:
        """Write the file whole or not at all."""
        suffix = check_destination(Path(path), self.writers, self.inputs)
        write_atomically(Path(path), self.writers[suffix](self))

    def __repr__(self) -> str:
        return self.to_text()
