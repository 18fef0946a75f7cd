"""Results as text, JSON, CSV, web pages, workbooks and pictures."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from operator import methodcaller
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from .files import check_destination, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .page import Page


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


class PagedReport(Report):
    """A report that can also be handed in: as HTML, as a workbook, and in a notebook."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        **Report.writers,
        ".html": methodcaller("to_html"),
        ".xlsx": methodcaller("_to_xlsx"),
    }

    @abstractmethod
    def _page(self) -> "Page": ...

    def to_html(self) -> str:
        """Return one self-contained page."""
        from .media import web

        return web.document(self._page())

    def _repr_html_(self) -> str:
        from .media import web

        return web.fragment(self._page())

    def _to_xlsx(self) -> bytes:
        from .media.workbook import workbook

        return workbook(self._page())


class PlottedReport(PagedReport):
    """A report that also has a figure."""

    writers: ClassVar[Mapping[str, Callable[[Any], str | bytes]]] = {
        **PagedReport.writers,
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
