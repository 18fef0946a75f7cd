"""A page as one HTML file that needs no script and no network."""

import base64
import re
from decimal import Decimal
from functools import cache
from importlib.resources import files
from numbers import Number
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from truedigits.algorithms.text import printable

from ..layout import short
from ..page import Lines, Listing, Page, Picture, Prose, Section

_MOST_ROWS = 1000
_NUMBER = re.compile(r"[-+]?([0-9.][0-9.,e+\-/]*%?|inf|nan)?")


def document(page: Page) -> str:
    return _template().render(page=page, sections=_sections(page), whole=True)


def fragment(page: Page) -> str:
    """Return the page for a notebook's cell."""
    return _template().render(page=page, sections=_sections(page), whole=False)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"prose": _prose, "printable": printable}
    here = files(__package__)
    style = Markup((here / "page.css").read_text(encoding="utf-8"))
    return environment.from_string((here / "page.html").read_text(encoding="utf-8"), {"style": style})


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(printable(text)))))


def _sections(page: Page) -> list[dict[str, Any]]:
    return [_section(section) for section in page.sections if not isinstance(section, Prose) or section.paragraphs]


def _section(section: Section) -> dict[str, Any]:
    if isinstance(section, Lines):
        return {"kind": "lines", "heading": section.heading, "lines": section.lines, "caption": ""}
    if isinstance(section, Prose):
        return {"kind": "prose", "heading": section.heading, "paragraphs": section.paragraphs, "caption": ""}
    body = _picture(section) if isinstance(section, Picture) else _listing(section)
    return {"heading": section.heading, "caption": section.caption, **body}


def _picture(picture: Picture) -> dict[str, Any]:
    from . import images

    return {"kind": "picture", "svg": base64.b64encode(images.image(images.figure(picture.draw), "svg")).decode()}


def _listing(listing: Listing) -> dict[str, Any]:
    table = listing.table if listing.excerpt is None else listing.excerpt
    rows = [list(map(_cell, row)) for row in table.head(_MOST_ROWS).astype(object).to_numpy().tolist()]
    flags = list(listing.flagged) or [False] * len(rows)
    return {
        "kind": "listing",
        "header": [str(name).replace("_", " ") for name in table.columns],
        "numeric": [all(_NUMBER.fullmatch(row[i]) for row in rows) for i in range(len(table.columns))],
        "rows": list(zip(rows, flags, strict=False)),
        "left_out": len(table) - len(rows),
    }


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return short(None if pd.isna(value) else Decimal(repr(value)))
    return short(value) if value is None or value is pd.NA or isinstance(value, Number) else printable(str(value))
