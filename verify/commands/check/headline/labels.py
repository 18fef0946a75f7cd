"""The names that reports give their figures."""

import re
from typing import NamedTuple

from flint import fmpq

from truedigits.algorithms.numbers.literals import rational

from ....inputs.tabular.headings import key, without_unit

WITH_LEVEL = ("VaR", "TVaR", "CTE")
OCCURRENCE = re.compile(r"(?<![a-z])oep|occurrence(?![ _-](?:limit|deductible|retention|terms|cover))", re.IGNORECASE)

_MEASURES = {
    "VaR": ("var", "value at risk", "quantile", "percentile", "pml", "probable maximum"),
    "TVaR": ("tvar", "tail var", "tail value at risk", "es", "expected shortfall", "cvar", "avar", "conditional var"),
    "CTE": ("cte", "tce", "conditional tail expectation", "tail conditional expectation", "tail mean"),
    "mean": ("mean", "aal", "average", "expected", "el", "expected value", "expectation", "pure premium"),
    "sd": ("sd", "std", "stdev", "std dev", "st dev", "standard deviation", "std deviation", "sigma"),
    "premium": ("premium",),
}
NAMES = {key(name): measure for measure, names in _MEASURES.items() for name in names}
_FILLER = re.compile(
    r"(?<![a-z])(?:aep|aggregate|annual|gross|net|ceded|loss(?:es)?|claims?|total|estimated?|simulated|of|the|"
    r"at(?![ _-]?risk)|level|confidence)(?![a-z])"
)
_PERIOD = re.compile(
    r"(?:1[ _-]?(?:in|:|/)|rp|return period)[ _-]?(\d{1,3}(?:[,' ]\d{3})+|\d{1,9}(?:\.\d{1,9})?)(?:[ -]?y(?:ea)?rs?)?"
    r"|(\d{1,3}(?:[,' ]\d{3})+|\d{1,9})[ _-]?(?:y|yrs?|years?)(?![a-z])"
)
_LEVEL = re.compile(r"(\d{1,9}[.,_]\d{1,20}|[.,]\d{1,20}+(?![.,_]\d| ?%)|\d{1,20}) ?(%|th|st|nd|rd)?")
_EXPECTATION = re.compile(r"E ?[(\[]\w[)\]]")
_QUARTILES = {"1stqu": 1, "median": 2, "3rdqu": 3}
_LONGEST = 80


class Label(NamedTuple):
    """Either part may be left to the row or the column."""

    measure: str | None
    level: fmpq | None

    @property
    def is_whole(self) -> bool:
        return self.measure is not None and (self.level is not None or self.measure not in WITH_LEVEL)


def label_of(text: str) -> Label | None:
    """Return what a heading or a row's name says, if it names a figure or a level.

    >>> label_of("TVaR 1 in 200"), label_of("99.5% VaR"), label_of("99%"), label_of("Loss")
    (Label(measure='TVaR', level=199/200), Label(measure='VaR', level=199/200), Label(measure=None, level=99/100), None)
    """
    if key(text) in _QUARTILES:
        return Label("VaR", fmpq(_QUARTILES[key(text)], 4))
    if _EXPECTATION.fullmatch(text):
        return Label("mean", None)
    if len(text) > _LONGEST or not re.search(r"[^\W\d_eE]|%", text):
        return None
    bare = without_unit(text)
    return (
        _parsed(text.casefold()) or _parsed(bare.casefold()) or _parsed(re.sub(r" ?\([^()\d]*\)", "", text.casefold()))
    )


def measures_in(text: str) -> set[str]:
    """Return the measures that a title or a footnote mentions."""
    words = [word for word in re.findall(r"[^\W\d_]+", text.casefold()) if word != "es"]  # it has many meanings
    found, i = set(), 0
    while i < len(words):
        length = next((n for n in (4, 3, 2) if "".join(words[i : i + n]) in NAMES), 1)
        found.add(NAMES.get("".join(words[i : i + length]), ""))
        i += length
    return found - {""}


def _parsed(text: str) -> Label | None:
    found = (period := _PERIOD.search(text)) or _LEVEL.search(text)
    name = key(_FILLER.sub("", text.replace(found[0], " ", 1) if found else text))
    if found is None:
        return Label(NAMES[name], None) if name in NAMES else None
    if period:
        years = rational(re.sub(r"[,' ]", "", found[1] or found[2]))
        level = 1 - 1 / years if years else years
    else:
        level = bare_level(re.sub("[,_]", ".", found[1]), name, signed=bool(found[2]))
    measure = "VaR" if name in ("p", "q") else NAMES.get(name)
    return Label(measure, level) if 0 < level < 1 and (measure in WITH_LEVEL or not name) else None


def bare_level(digits: str, name: str = "", *, signed: bool = False) -> fmpq:
    """Without a sign, 0.99, 99 and 995 are levels, and 50 and 200 return periods. Some names tell which is meant.

    >>> bare_level("50"), bare_level("50", "p"), bare_level("70", "cte"), bare_level("80", "pml")
    (49/50, 1/2, 7/10, 79/80)
    """
    size = rational(digits)
    if re.fullmatch(r"9[79]\d+", digits):
        return size / fmpq(10) ** len(digits)
    if size < 1:
        return size / 100 if signed and size < fmpq(3, 4) else size
    if signed or name in ("p", "q", "quantile", "percentile"):
        return size / 100
    least = 50 if name == "cte" else 90 if name in ("pml", "probablemaximum") else 60
    return size / 100 if least <= size < 100 else 1 - 1 / size
