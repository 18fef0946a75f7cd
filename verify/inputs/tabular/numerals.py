"""Numbers as spreadsheets, R and people spell them. No text passes through a float."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Stored(str):
    """A cell that held a number and not text, so that its point is a decimal point in any locale."""


class Numeral(NamedTuple):
    """A cell's two readings, in the syntax of `Decimal`. One is None if the other mark rules it out."""

    point: str | None
    comma: str | None
    percent: bool = False

    def under(self, mark: str) -> str | None:
        return self.point if mark == "." else self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that the cell gives away, if it does."""
        return "." if self.comma is None else "," if self.point is None else None


_PLAIN = re.compile(r"[-+]?(?:[0-9]+|0?\.[0-9]+|[0-9]+\.?[0-9]*[eE][-+]?[0-9]+)")
_SPECIAL = re.compile(r"[-+]?(?:nan|inf|infinity|[0-9]+ ?/ ?[0-9]+)", re.IGNORECASE)
_DRESSED = re.compile(
    r"(?P<sign>[-+]?) ?(?:[$€£¥₹] ?)?(?P<inner>-?)(?P<body>[0-9.,][0-9.,' ]*?)(?:[eEdD](?P<exponent>[-+]?[0-9]+))?"
    r" ?(?P<unit>[%$€£¥₹]?)(?P<trailing>-?)"
)
_BODIES = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{group}' ])(?:[0-9]{{2,3}}(?P=group))*[0-9]{{3}})"
        rf"(?:[{mark}](?P<fraction>{fraction}))?"
    )
    for mark, group, fraction in ((".", ",", "[0-9]*"), (",", ".", "[0-9]+"))
}
_LOOKALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_MISSING = re.compile(
    r"n[/.]?a\.?|null|nil|none|zero|missing|tbd|#.+|[-.?\u2013\u2014]+|[<>~]? ?[-+.,]?[0-9][0-9.,]*\S*", re.IGNORECASE
)


def numeral(cell: str) -> Numeral | None:
    """Return how a cell reads with a decimal point and with a decimal comma, or None if it is text.

    >>> numeral("1,234")
    Numeral(point='1234', comma='1.234', percent=False)
    >>> numeral("1.234,5 %")
    Numeral(point=None, comma='1234.5', percent=True)
    """
    if isinstance(cell, Stored):
        return Numeral(cell.rstrip("%"), cell.rstrip("%"), cell.endswith("%"))
    if _PLAIN.fullmatch(cell):
        return Numeral(cell, None if "." in cell else cell)
    return _dressed(cell)


@lru_cache(maxsize=4096)
def _dressed(cell: str) -> Numeral | None:
    if any(unicodedata.category(character) == "No" for character in cell):  # NFKC would read 10² as 102
        return None
    text = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):  # how an export keeps Excel from rounding
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if _SPECIAL.fullmatch(text):
        return Numeral(text, text)
    parts = _DRESSED.fullmatch(text)
    if not parts or len(sign := parts["sign"] + parts["inner"] + parts["trailing"]) > 1:
        return None
    exponent = f"e{parts['exponent']}" if parts["exponent"] else ""
    readings = []
    for pattern in _BODIES.values():
        body = pattern.fullmatch(parts["body"])
        if body and (body["whole"] or body["fraction"]) and not (body["group"] and exponent):
            whole = body["whole"].replace(body["group"] or " ", "")
            readings.append(sign + whole + (f".{body['fraction']}" if body["fraction"] else "") + exponent)
        else:
            readings.append("")
    return Numeral(readings[0] or None, readings[1] or None, parts["unit"] == "%") if any(readings) else None


def stands_for_a_number(cell: str) -> bool:
    """Whether a cell is a number, a broken one or the mark of a missing one, and so cannot be a heading."""
    return bool(numeral(cell) or _MISSING.fullmatch(cell))
