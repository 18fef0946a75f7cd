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
    currency: str = ""

    def under(self, mark: str) -> str | None:
        return self.point if mark == "." else self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that the cell gives away, if it does."""
        return "." if self.comma is None else "," if self.point is None else None


_PLAIN = re.compile(r"[-+]?(?:[0-9]+|0?\.[0-9]+|[0-9]+\.?[0-9]*[eE][-+]?[0-9]+)")
_SPECIAL = re.compile(r"[-+]?(?:nan|inf|infinity|[0-9]+ ?/ ?[0-9]+)", re.IGNORECASE)
_DRESSED = re.compile(
    r"(?P<sign>[-+]?) ?(?:[$€£¥₹] ?)?(?P<inner>-?)(?P<body>[0-9.,][0-9.,' ]*?)(?:[eEdDqQ](?P<exponent>[-+]?[0-9]+))?"
    r" ?(?P<unit>[%$€£¥₹]?)(?P<trailing>-?)"
)
_BODIES = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{group}' ])(?:[0-9]{{2,3}}(?P=group))*[0-9]{{3}})"
        rf"(?:[{mark}](?P<fraction>{fraction}))?"
    )
    for mark, group, fraction in ((".", ",", "[0-9]*"), (",", ".", "[0-9]+"))
}
_FORTRAN = re.compile(r"([-+]?[0-9]?\.[0-9]+)([-+][1-9][0-9]{2})")
CURRENCY = (
    "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|KRW|TRY|AED|SAR|ILS|RON|"
    r"RUB|TWD|THB|MYR|IDR|PHP|CLP|COP|ARS|NGN|KES|EGP|ISK|(?:US|AU|CA|NZ|HK|[ACRS])\$|euros?|dollars?|kr\.?|zł|Rs\.?|S?Fr\."
)
"""A pattern for the currencies that are written in letters."""
_CODE = re.compile(rf"^([-+]?)({CURRENCY}) ?| ?(?<![a-z])({CURRENCY})$", re.IGNORECASE)
_SAME_CURRENCY = {"USD": "$", "US$": "$", "DOLLAR": "$", "EUR": "€", "EURO": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_POWERS = {"k": 3, "thousand": 3, "m": 6, "mn": 6, "mm": 6, "mio": 6, "million": 6, "bn": 9, "mrd": 9, "billion": 9}
_MULTIPLE = re.compile(rf"(.*[0-9]) ?({'|'.join(_POWERS)})\.?( ?[$€£¥₹]?)", re.IGNORECASE)
_LOOKALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_DASH = re.compile(
    rf"(?:[$€£¥₹]|{CURRENCY})?\s*[-\N{{EN DASH}}\N{{EM DASH}}\N{{MINUS SIGN}}]\s*(?:[$€£¥₹]|{CURRENCY})?"
)
_MISSING = re.compile(
    r"n[/.]?a\.?|null|nil|none|zero|missing|tbd|#.+|[-.?\u2013\u2014]+|[<>~]? ?[-+.,]?[0-9][0-9.,]*\S*", re.IGNORECASE
)


def numeral(cell: str) -> Numeral | None:
    """Return how a cell reads with a decimal point and with a decimal comma, or None if it is text.

    >>> numeral("1,234")
    Numeral(point='1234', comma='1.234', percent=False, currency='')
    >>> numeral("1.234,5 %")
    Numeral(point=None, comma='1234.5', percent=True, currency='')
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
    text = re.sub(r"^([^\d(]{0,4})\((.*)\)$", r"\1-\2", text)  # an accountant's minus
    if _SPECIAL.fullmatch(text):
        return Numeral(text, text)
    if fortran := _FORTRAN.fullmatch(text):
        return Numeral("e".join(fortran.groups()), None)
    currency, scale = "", 0
    if code := _CODE.search(text):
        currency, text = (code[2] or code[3]).upper().removesuffix("S"), _CODE.sub(r"\1", text, count=1)
    if multiple := _MULTIPLE.fullmatch(text):
        text, scale = multiple[1] + multiple[3], _POWERS[multiple[2].lower()]
    parts = _DRESSED.fullmatch(text)
    if not parts or len(sign := parts["sign"] + parts["inner"] + parts["trailing"]) > 1:
        return None
    if parts["exponent"] and scale:
        return None
    currency = _SAME_CURRENCY.get(currency, currency) or next((sign for sign in "$€£¥₹" if sign in text), "")
    exponent = f"e{parts['exponent'] or scale}" if parts["exponent"] or scale else ""
    readings = []
    for pattern in _BODIES.values():
        body = pattern.fullmatch(parts["body"])
        if body and (body["whole"] or body["fraction"]) and not (body["group"] and parts["exponent"]):
            whole = body["whole"].replace(body["group"] or " ", "")
            readings.append(sign + whole + (f".{body['fraction']}" if body["fraction"] else "") + exponent)
        else:
            readings.append("")
    return Numeral(readings[0] or None, readings[1] or None, parts["unit"] == "%", currency) if any(readings) else None


def is_dash(cell: str) -> bool:
    """Whether a cell is how an accounting format shows 0."""
    return len(cell) < 16 and _DASH.fullmatch(cell) is not None


def stands_for_a_number(cell: str) -> bool:
    """Whether a cell is a number, a broken one or the mark of a missing one, and so cannot be a heading."""
    return bool(numeral(cell) or _MISSING.fullmatch(cell))
