"""The names that families go by. A suggestion never leads to another distribution."""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Any

from truedigits.algorithms.errors import InputError, nearest, quoted

_OTHER_NAMES = {
    "poisson": "pois",
    "binomial": "binom",
    "negbin": "negativebinomial nbinom nbinomial negbinom negbinomial",
    "geometric": "geom",
    "logarithmic": "logser logseries",
    "lognormal": "lnorm lognorm",
    "exponential": "exp expon",
    "pareto": "lomax pareto2 paretoii",
    "single-pareto": "pareto1 paretoi singleparameterpareto",
    "gpd": "",
    "burr": "burr12 burrxii",
    "loglogistic": "llogis fisk",
    "inverse-gamma": "invgamma",
    "inverse-gaussian": "invgauss invgaussian wald",
    "uniform": "unif",
    "weibull": "weibullmin",
    "poisson-inverse-gaussian": "poisinvgauss pig",
    "splice": "spliced",
}
_TWO_MEANINGS = dict.fromkeys(
    ("genpareto", "generalizedpareto", "generalisedpareto"),
    "It means `gpd` in SciPy and in extreme value theory, and a law with two shapes in actuar and Klugman, which "
    "is not built in. Write `gpd` if that is the one.",
)


def _bare(name: str) -> str:
    return re.sub(r"[\s_.-]+", "", name.lower())


def family_name(data: Mapping[str, Any], choices: Iterable[str]) -> str:
    names = list(dict.fromkeys(choices))
    if "family" not in data:
        for key in data:
            if nearest(str(key), ["family"]):
                raise InputError(f"{quoted(key)[1:-1]} is an unknown key. Did you mean `family`?")
        raise InputError(f"family is missing. Choose from {', '.join(names)}.")
    known = {_bare(other): name for name in names for other in (name, *_OTHER_NAMES.get(name, "").split())}
    typed = str(data["family"]).strip().lower()
    if (bare := _bare(typed)) in known:
        return known[bare]
    if bare in _TWO_MEANINGS and "gpd" in names:
        raise InputError(f"family {quoted(typed)} is ambiguous. {_TWO_MEANINGS[bare]}")
    if bare.startswith("zero") or (bare[:2] in ("zt", "zm") and bare[2:] in known):
        raise InputError(f"family {quoted(typed)} is unknown. Name the plain family, and set `p0` (0 truncates it).")
    meant = {name for other, name in known.items() if _is_slip(bare, other)}
    hint = f"Did you mean `{meant.pop()}`?" if len(meant) == 1 else f"Choose from {', '.join(names)}."
    raise InputError(f"family {quoted(typed)} is unknown. {hint}")


def _is_slip(typed: str, name: str) -> bool:
    """Whether a letter or two were mistyped. A prefix or a digit more makes another distribution, as in `lgamma`."""
    if len(name) < 5 or typed[:1] != name[:1] or re.findall(r"\d", typed) != re.findall(r"\d", name):
        return False
    if typed.startswith(name) or typed.endswith(name):
        return typed == name + name[-1]
    edits = SequenceMatcher(None, typed, name).get_opcodes()
    changed = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    return changed <= (2 if len(name) > 8 or sorted(typed) == sorted(name) else 1)
