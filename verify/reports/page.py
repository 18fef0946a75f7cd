"""What a report says, apart from any format. HTML and xlsx are both made from a `Page`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from .provenance import Provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Prose:
    """Paragraphs, each with a label that may be empty. All text is plain, but for `code` between backticks."""

    heading: str
    paragraphs: Sequence[tuple[str, str]]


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


@dataclass(frozen=True)
class Picture:
    heading: str
    draw: Callable[["Figure"], None]
    """Fills an empty figure, and may change its size."""
    caption: str = ""


Section: TypeAlias = Prose | Listing | Picture


@dataclass(frozen=True, kw_only=True)
class Page:
    title: str
    subtitle: str = ""
    verdict: tuple[str, str]
    """A word or two, and the sentences behind them."""
    good: bool | None = None
    """Colours the verdict. None is neither good nor bad."""
    sections: Sequence[Section]
    provenance: Provenance
