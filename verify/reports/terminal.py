"""A page as plain text."""

from collections.abc import Iterable

from truedigits.algorithms.text import printable

from .layout import in_full, paragraph, table
from .page import Grid, Lines, Page, Prose, labelled


def render(page: Page) -> str:
    verdict = [("" if page.tally else page.verdict.word, page.verdict.text)] if page.verdict else []
    opening = Prose("", [*([] if page.tally == "last" else verdict), *labelled("Warning", page.warnings)])
    blocks = [_prose(labelled("", filter(None, (page.title, page.subtitle)))), _prose(opening.paragraphs)]
    joins = not page.tally  # paragraphs that follow one another make one block
    for section in page.sections:
        if isinstance(section, Prose) and joins:
            blocks[-1] = "\n".join(filter(None, (blocks[-1], _prose(section.paragraphs))))
        elif parts := [section] if isinstance(section, Prose | Lines) else section.screen:
            blocks += map(_block, parts)
            joins = isinstance(section, Prose)
    blocks += [_prose(verdict)] if page.tally == "last" else []
    return "\n\n".join(block.rstrip("\n") for block in blocks if block) + "\n"


def _prose(paragraphs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(paragraph(text, label) for label, text in paragraphs)


def _block(part: Prose | Lines | Grid) -> str:
    if isinstance(part, Prose):
        return _prose(part.paragraphs)
    if isinstance(part, Lines):
        return "\n".join(map(printable, filter(None, (part.heading, *part.lines))))
    if not len(part.cells):
        return ""
    header, rows = list(part.cells.columns), part.cells.astype(object).to_numpy().tolist()
    columns = _unfolded(header, rows) if part.width is None else table(header, rows, left=part.left, width=part.width)
    return "\n".join(filter(None, (paragraph(part.above), columns.rstrip("\n"), paragraph(part.below))))


def _unfolded(header: list[str], rows: list[list[object]]) -> str:
    texts = [header, *([in_full(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in texts)
