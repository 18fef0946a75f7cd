"""The names that families go by. A suggestion never leads to another distribution."""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Any

from truedigits.algorithms.errors import InputError, nearest, quoted

KEYWORDS = ("mixture", "splice", "histogram", "continuous-phase-type", "custom")
"""The severities whose parameters are not all single numbers."""
_OTHER_NAMES = {
    "continuous-phase-type": "phtype",
    "poisson": "pois",
    "binomial": "binom",
    "negbin": "negativebinomial nbinom nbinomial negbinom negbinomial",
    "geometric": "geom",
    "logarithmic": "logser logseries",
    "lognormal": "lnorm lognorm",
    "exponential": "exp expon",
    "pareto": "lomax",
    "single-pareto": "pareto1 paretoi singleparameterpareto",
    "pareto2": "paretoii",
    "gamma": "erlang",
    "normal": "norm gaussian",
    "paralogistic": "paralogis",
    "inverse-burr": "invburr dagum",
    "inverse-paralogistic": "invparalogis invparalogistic",
    "inverse-pareto": "invpareto",
    "transformed-beta": "trbeta",
    "inverse-weibull": "invweibull frechet",
    "inverse-exponential": "invexp",
    "transformed-gamma": "trgamma",
    "inverse-transformed-gamma": "invtrgamma",
    "poisson-gamma": "mixedgamma",
    "neyman-a": "neyman",
    "burr": "burr12 burrxii",
    "loglogistic": "llogis fisk",
    "inverse-gamma": "invgamma",
    "inverse-gaussian": "invgauss invgaussian wald",
    "uniform": "unif",
    "weibull": "weibullmin",
    "poisson-inverse-gaussian": "poisinvgauss pig mixedig",
    "poisson-shifted-inverse-gaussian": "sig mixedsig",
    "splice": "spliced",
}
_TWO_MEANINGS = ("genpareto", "generalizedpareto", "generalisedpareto")
_SCIPY_DIFFERS = {
    ("geom", "p"): "It starts at 1 in SciPy and gemact, which is `ztgeom`, and at 0 in R, which is `geometric`.",
    ("pareto", "loc"): "SciPy's is `single-pareto`, which starts at loc + scale. Ours is `lomax`, which starts at loc.",
    ("burr", "c"): "SciPy's is `inverse-burr`, with `shape1` for d and `shape2` for c. Klugman's is `burr12`.",
}
_ZERO_FORM = re.compile(r"(zt|zerotruncated|zm|zeromodified)(.+)")
_HAVE_ZERO_FORMS = ("poisson", "binomial", "negbin", "geometric", "logarithmic")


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
    if (bare := _bare(typed)) in _TWO_MEANINGS and "gpd" in names:
        return _which_pareto(data)
    if bare == "phasetype" and "rates" in data and "continuous-phase-type" in names:
        return "continuous-phase-type"
    for (name, key), complaint in _SCIPY_DIFFERS.items():
        if bare == name and key in data:
            raise InputError(f"family {quoted(typed)} with `{key}` is ambiguous. {complaint}")
    if bare in known:
        return known[bare]
    if (form := _ZERO_FORM.fullmatch(bare)) and known.get(form[2]) in _HAVE_ZERO_FORMS:
        return known[form[2]]
    if bare.startswith("zero") or (form and form[2] in known):
        raise InputError(f"family {quoted(typed)} is unknown. Name the plain family, and set `p0` (0 truncates it).")
    meant = {name for other, name in known.items() if _is_slip(bare, other)}
    hint = f"Did you mean `{meant.pop()}`?" if len(meant) == 1 else f"Choose from {', '.join(names)}."
    raise InputError(f"family {quoted(typed)} is unknown. {hint}")


def _which_pareto(data: Mapping[str, Any]) -> str:
    """Two laws go by this name, and their shapes tell them apart."""
    one, two = bool(data.keys() & {"c", "xi"}), bool(data.keys() & {"shape2", "tau"})
    if one == two:
        raise InputError(
            f"family {quoted(data['family'])} is ambiguous. With `xi` or `c` it is `gpd`, as in SciPy and extreme "
            "value theory. With `shape1` and `shape2` it is the law of actuar and Klugman."
        )
    return "gpd" if one else "generalized-pareto"


def without_zero_form(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a count's keys with the `p0` that a name such as `ztpois` or `zmpoisson` implies."""
    if "p0m" in data and "p0" not in data:
        data = {"p0" if key == "p0m" else key: value for key, value in data.items()}
    if not (form := _ZERO_FORM.fullmatch(_bare(str(data.get("family", ""))))):
        return data
    truncated = form[1] in ("zt", "zerotruncated")
    if truncated and "p0" in data:
        raise InputError("p0 is 0 in a zero-truncated count. Leave it out, or name the plain family.")
    if not truncated and "p0" not in data:
        raise InputError("p0 is missing. A zero-modified count needs its P(N = 0).")
    return {"p0": 0, **data}


def _is_slip(typed: str, name: str) -> bool:
    """Whether a letter or two were mistyped. A prefix or a digit more makes another distribution, as in `lgamma`."""
    if len(name) < 5 or typed[:1] != name[:1] or re.findall(r"\d", typed) != re.findall(r"\d", name):
        return False
    if typed.startswith(name) or typed.endswith(name):
        return typed == name + name[-1]
    edits = SequenceMatcher(None, typed, name).get_opcodes()
    changed = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    return changed <= (2 if len(name) > 8 or sorted(typed) == sorted(name) else 1)
