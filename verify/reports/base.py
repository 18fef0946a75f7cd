"""What every result can do: be printed, and be saved in any format."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import methodcaller
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from . import formats, terminal
from .page import Page
from .saving import check_destination, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report(ABC):
    """A result that can be printed, or saved in the format that a file's suffix names."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        ".json": methodcaller("to_json"),
        ".csv": methodcaller("to_csv"),
        ".txt": methodcaller("to_text"),
        ".html": methodcaller("to_html"),
        ".xlsx": methodcaller("_to_xlsx"),
    }
    inputs: tuple[Path, ...] = ()
    """The files that were read, which `save` will not replace."""
    warnings: tuple[str, ...] = ()
    """What the verdict must not be read without. Every format shows these beside it."""

    @abstractmethod
    def _page(self) -> Page:
        """Describe the report, but for its warnings."""

    @abstractmethod
    def _parts(self) -> dict[str, Any]:
        """Return the keys of its JSON, but for those that every result has."""

    @abstractmethod
    def to_csv(self) -> str:
        """Return the main table."""

    def to_text(self) -> str:
        """Return what the command prints."""
        return terminal.render(self._whole_page())

    def to_json(self) -> str:
        """Return every field. A number that may leave the range of a float is a string of its digits."""
        return formats.to_json({"warnings": self.warnings, **self._parts()})

    def to_html(self) -> str:
        """Return one self-contained page."""
        from .media import web

        return web.document(self._whole_page())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the file whole or not at all, in the format that its suffix names."""
        suffix = check_destination(Path(path), self.writers, self.inputs)
        write_atomically(Path(path), self.writers[suffix](self))

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        from .media import web

        return web.fragment(self._whole_page())

    def _to_xlsx(self) -> bytes:
        from .media.workbook import workbook

        return workbook(self._whole_page())

    def _whole_page(self) -> Page:
        return replace(self._page(), warnings=self.warnings)


class PlottedReport(Report):
    """A report that also has a figure."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        **Report.writers,
        ".png": methodcaller("_to_image", "png"),
        ".svg": methodcaller("_to_image", "svg"),
    }

    @abstractmethod
    def _draw(self, figure: "Figure") -> None:
        """Fill an empty figure."""

    def plot(self) -> "Figure":
        """Return a matplotlib figure. It belongs to no window, so it needs no display and no closing."""
        from .media import images

        return images.figure(self._draw)

    def _to_image(self, kind: str) -> bytes:
        from .media import images

        return images.image(self.plot(), kind)
