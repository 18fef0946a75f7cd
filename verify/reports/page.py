"""What a report says, apart from any format. The terminal, HTML and xlsx all render a `Page`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import pandas as pd

from .layout import WIDTH
from .provenance import Provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Verdict(NamedTuple):
    word: str
    text: str
    good: bool | None = None
    """Colours the verdict. None is neither good nor bad."""


@dataclass(frozen=True)
class Prose:
    """Paragraphs, each with a label that may be empty. All text is plain, but for `code` between backticks."""

    heading: str
    paragraphs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Lines:
    """Text whose lines and spaces matter, such as source code or an equation."""

    lines: Sequence[str]
    heading: str = ""


@dataclass(frozen=True)
class Grid:
    """Columns on a terminal."""

    cells: pd.DataFrame
    left: int = 0
    """How many columns are flush left. The rest are flush right."""
    width: int | None = WIDTH
    """Where cells fold. With None they never do and numbers keep every digit, so that they can be copied."""
    above: str = ""
    below: str = ""


Screen: TypeAlias = Sequence[Prose | Lines | Grid]
"""What a terminal shows of a section that is too large or too graphic for it."""


@dataclass(frozen=True)
class Listing:
    """A table, which gets a sheet of its own in a workbook."""

    heading: str
    table: pd.DataFrame
    caption: str = ""
    excerpt: pd.DataFrame | None = None
    """What a page shows, if not the table itself."""
    flagged: Sequence[bool] = ()
    """Which rows of the page stand out as bad."""
    screen: Screen = ()


@dataclass(frozen=True)
class Picture:
    heading: str
    draw: Callable[["Figure"], None]
    """Fills an empty figure, and may change its size."""
    caption: str = ""
    screen: Screen = ()


Section: TypeAlias = Prose | Lines | Listing | Picture


@dataclass(frozen=True, kw_only=True)
class Page:
    kind: str
    """What sort of report it is. A file takes this for its title if the model has none."""
    title: str | None = None
    subtitle: str = ""
    verdict: Verdict | None = None
    tally: Literal["first", "last"] | None = None
    """Where a terminal puts a verdict that counts cells, and so goes without its word."""
    warnings: Sequence[str] = ()
    sections: Sequence[Section]
    provenance: Provenance

    @property
    def heading(self) -> str:
        return self.title or self.kind


def labelled(label: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    return [(label, text) for text in texts]
