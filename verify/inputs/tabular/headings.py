"""What a heading says of its column: a unit, a multiple, a quantity, or that it holds money."""

import re
import unicodedata
from functools import lru_cache

from .numerals import CURRENCY

INDEX = ("index", "k", "n", "j", "i", "m", "point", "lattice")
MONEY = (
    *("amount", "loss", "money", "size", "claim", "claim size", "claim amount", "aggregate loss", "capital"),
    *("loss amount", "loss size", "severity", "total loss", "aggregate claims", "cost"),
    *("surplus", "initial surplus", "initial capital", "reserve", "initial reserve"),
)
X_NAMES = ("x", *MONEY, "s", "u", "knots", *INDEX)
VALUE_NAMES = {
    "pmf": ("pmf", "probability", "prob", "probs", "p", "px", "pxx", "psx", "fx", "fs", "f", "g", "gx", "mass", "pdf"),
    "cdf": ("cdf", "cumulative", "cumulative probability", "cum prob", "distribution"),
    "survival": ("survival", "sf", "tail", "exceedance"),
    "stop-loss": ("stop-loss", "premium"),
    "ruin": ("ruin", "psi", "ruin probability", "probability"),
    "moments": ("moment", "moments"),
    "density": ("density", "pdf"),
}
HEADINGS = (*X_NAMES, "value", *(name for names in VALUE_NAMES.values() for name in names))

_LONGEST = 200  # characters of a heading that are looked at
_BEFORE, _AFTER = r"(?<![^\W_])", r"(?![^\W_])"
_LEVEL = re.compile(r"(?<!\d)(?<!\d[.,])(?:\d\d?(?:[.,]\d+)?|100) ?%")
_PER_MILLE = "per[ _]?mil(?:le?)?|promille|o/oo|0/00"
_SHARES = {
    power: re.compile(pattern, re.IGNORECASE)
    for power, pattern in (
        (5, rf"{_BEFORE}per[ _]100[, ]?000{_AFTER}"),
        (4, rf"‱|{_BEFORE}(?:bps?|basis[ _]points?|per[ _]10[, ]?000){_AFTER}"),
        (3, rf"‰|^1,?000 ?\*? ?(?=q)|{_BEFORE}(?:{_PER_MILLE}|per[ _](?:1[, ]?000|thousand)){_AFTER}"),
        (2, rf"%|{_BEFORE}(?:per[ _]?cent(?:age)?s?|pct|prozent|per[ _]100){_AFTER}"),
    )
}
_MULTIPLES = {
    power: re.compile(
        rf"{_BEFORE}(?:(?:{CURRENCY})?(?:{letters})|(?:{letters})(?:{CURRENCY})|{words}){_AFTER}", re.IGNORECASE
    )
    for power, letters, words in (
        (9, "bn", "billions?|mrd"),
        (7, "crores?", "crores?"),
        (5, "lakhs?", "lacs?"),
        (4, "万.?", "万.?"),
        (6, "m[mn]?", "millions?|mio|百万.?"),
        (3, "k", r"thousands?|千.?|tsd|teur|tchf|(?<![\d,.])'?000'?s?|(?:in|x) 1[,.' ]?000s?"),
    )
}
_CURRENCY = re.compile(rf"[$€£¥₹]|{_BEFORE}(?:{CURRENCY}){_AFTER}", re.IGNORECASE)
_FACTOR = re.compile(r"[ (\[](?:[x*/\N{MULTIPLICATION SIGN}] ?10|1e[-+]?\d|10\^)", re.IGNORECASE)
_COINS = re.compile(rf"{_BEFORE}(?<!per[ _])(?:cents|centimes|pence|rappen){_AFTER}", re.IGNORECASE)
_BRACKETS = re.compile(r"\s+[(\[][^()\[\]]*[)\]]$")
_HARMLESS = re.compile(
    r"\b(?:gross|net|annual(?:ly|i[sz]ed)?|yearly|per (?:year|annum)|(?:1|one)[ -]?y(?:ea)?r?|12 ?months?|decimal|"
    r"fraction|lambda|of|exposure|ead|lgd|pd)\b|(?<=[(\[])[^\W\d]{1,2}(?=[)\]])",
    re.IGNORECASE,
)
_LOOSE_END = re.compile(r"(?:[\s_,:/(\['-]+in)?[\s_,:/(\['-]*$", re.IGNORECASE)
_MONEY_WORDS = re.compile(r"amount|loss|claim|size|cost|severit|paid|schaden|betrag|montant|import[eo]", re.IGNORECASE)
_FORMULAS = {
    "pmf": re.compile(r"(?i:pr?|prob)[(\[{]\w+==?\w+[)\]}]|[fgp]_?\w?(?:\(\w\))?"),
    "cdf": re.compile(r"(?i:pr?|prob)[(\[{]\w+(?:<=?|≤)\w+[)\]}]|[FG]_?\w?(?:\(\w\))?|(?i:cum.*|.*cdf.*)"),
    "survival": re.compile(
        r"(?i:pr?|prob)[(\[{]\w+(?:>=?|≥)\w+[)\]}]|1-(?:[FG]|cdf).*|S\(\w\)|(?i:(?:exceed|surviv).*)"
    ),
}


def key(name: str) -> str:
    """Return what is left of a heading without its case, spaces and punctuation."""
    return _key(name[:_LONGEST])


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("n°", "no"))


def share_in(name: str) -> int:
    """Return the power of ten that a heading divides its column by. A level, as in "VaR 99.5%", is no unit.

    >>> share_in("PD (% p.a.)"), share_in("q per 1,000"), share_in("VaR 99.5%")
    (2, 3, 0)
    """
    text = "" if name == "BP" else _LEVEL.sub("", name[:_LONGEST])  # alone and in capitals, that is a name
    return next((power for power, unit in _SHARES.items() if unit.search(text)), 0)


def multiple_in(name: str) -> int:
    """Return the power of ten of a heading's thousands, millions or billions.

    >>> multiple_in("EAD (EUR '000)"), multiple_in("VaR $m"), multiple_in("f(k)")
    (3, 6, 0)
    """
    name = name[:_LONGEST]
    if len(name) < 3 or _formula(name) or key(name).startswith(("index", "point")):
        return 0
    return next((power for power, unit in _MULTIPLES.items() if unit.search(name)), 0)


def names_a_factor(name: str) -> bool:
    return bool(multiple_in(name) or _FACTOR.search(name) or _COINS.search(name))


def names_a_unit(text: str) -> bool:
    """Whether prose names a share or a multiple. There a lone letter, as in "Model M", is none."""
    words = re.sub(r"(?<![(\[$€£])(?<![A-Z]{3} )\b[kKmM]\b", "", text)
    return bool(share_in(text) or multiple_in(words) or _COINS.search(text))


def without_unit(name: str) -> str:
    """Return a heading without its share, multiple, currency, or last words in brackets."""
    name = _BRACKETS.sub("", name[:_LONGEST])
    units = [_SHARES.get(share_in(name)), _MULTIPLES.get(multiple_in(name)), _CURRENCY]
    for unit in filter(None, units):
        if found := unit.search(name):
            name = _LOOSE_END.sub("", name[: found.start()]) or name[found.end() :].strip() or name
    return name


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a second row of headings."""
    for unit in (*_SHARES.values(), *_MULTIPLES.values(), _CURRENCY):
        cell = unit.sub("", cell[:_LONGEST])
    return key(cell) in ("", "in", "pa", "years")


def unheeded_in(name: str) -> str | None:
    """Return the last words in brackets, unless they are a unit, a symbol or some other that changes no meaning.

    >>> unheeded_in("Rate (1 in N years)"), unheeded_in("Loss (gross, EUR)"), unheeded_in("Rate (per year)")
    ('(1 in N years)', None, None)
    """
    found = _BRACKETS.search(name[:_LONGEST])
    return None if not found or is_unit(_HARMLESS.sub("", found[0])) else found[0].strip()


def suggests_money(name: str) -> bool:
    return bool(_MONEY_WORDS.search(name) or _CURRENCY.search(name))


def quantities_in(name: str) -> set[str]:
    """Return what a heading could be the values of. Case and signs count here: f is a pmf, and F a cdf.

    >>> quantities_in("P(S <= x)"), quantities_in("f(x)"), quantities_in("F(x)")
    ({'cdf'}, {'pmf'}, {'cdf'})
    """
    keys = key(name), key(without_unit(name))
    named = {quantity for quantity, names in VALUE_NAMES.items() if any(key(each) in keys for each in names)}
    formula = _formula(name) or _formula(without_unit(name))
    return named if formula is None or (formula == "pmf" and not named and name.isalpha()) else {formula}


def _formula(name: str) -> str | None:
    text = "".join(name[:_LONGEST].split())
    return next((quantity for quantity in reversed(_FORMULAS) if _FORMULAS[quantity].fullmatch(text)), None)
