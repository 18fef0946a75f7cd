"""Parameters as people give them: other names, other conventions, and moments. Each is turned into the family's own."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.reals import ONE, Real, is_infinite, log

from .matching import MATCHING, Values, logarithmic_q

_SPREADS: dict[str, Callable[[Real, Real], Real]] = {
    "cv": lambda cv, mean: (cv * mean) ** 2,
    "sd": lambda sd, _: sd * sd,
    "variance": lambda variance, _: variance,
}
"""Each gives the variance from its own value and the mean."""
COUNT_SPREADS: dict[str, Callable[[Real, Real], Real]] = {
    **_SPREADS,
    "variance_ratio": lambda ratio, mean: ratio * mean,
    "contagion": lambda contagion, mean: mean + contagion * mean * mean,
    "mixing_cv": lambda cv, mean: mean + (cv * mean) ** 2,
}
_COUNTS = ("poisson", "binomial", "negbin", "geometric", "poisson-gamma", "poisson-inverse-gaussian")


def _same(key: str) -> tuple[str, Callable[[Real], Real]]:
    return key, lambda value: value


_INVERSE = "scale", lambda rate: 1 / rate
_SCALE = {"theta": _same("scale"), "rate": _INVERSE}
_SHAPE = {"alpha": _same("shape"), **_SCALE}
_TWO_SHAPES = {"alpha": _same("shape1"), "tau": _same("shape2"), **_SCALE}
_ODDS = {"prob": _same("p"), "beta": ("p", lambda beta: 1 / (1 + beta))}
_NEGBIN = {"size": _same("alpha"), "r": _same("alpha"), **_ODDS}
_OTHER_KEYS: dict[str, Mapping[str, tuple[str, Callable[[Real], Real]]]] = {
    "poisson": {"mean": _same("lambda"), "mu": _same("lambda")},
    "binomial": {"size": _same("n"), "m": _same("n"), "prob": _same("p"), "q": _same("p")},
    "negbin": {**_NEGBIN, "n": _same("alpha"), "mu": _same("mean")},
    "fixed": {"mean": _same("n")},
    "bernoulli": {"mean": _same("p"), "prob": _same("p")},
    "etnb": _NEGBIN,
    "geometric": _ODDS,
    "logarithmic": {"prob": _same("q"), "p": _same("q"), "beta": ("q", lambda beta: beta / (1 + beta))},
    "lognormal": {
        "meanlog": _same("mu"),
        **dict.fromkeys(("sdlog", "shape", "s"), _same("sigma")),
        **dict.fromkeys(("median", "scale"), ("mu", log)),
    },
    "gamma": {"a": _same("shape"), **_SHAPE},
    "exponential": {"mean": _same("scale"), "lambda": _INVERSE, **_SCALE},
    "pareto": {"alpha": _same("shape"), "c": _same("shape"), "theta": _same("scale")},
    "pareto2": {"alpha": _same("shape"), **_SCALE},
    "single-pareto": {
        "alpha": _same("shape"),
        "b": _same("shape"),
        **dict.fromkeys(("theta", "scale", "threshold", "t"), _same("min")),
    },
    "weibull": {"tau": _same("shape"), "c": _same("shape"), "theta": _same("scale")},
    "levy": {"sigma": _same("scale")},
    "gpd": {
        "shape": _same("xi"),
        "c": _same("xi"),
        "sigma": _same("scale"),
        "beta": _same("scale"),
        "loc": _same("location"),
        "threshold": _same("location"),
    },
    "burr": {"alpha": _same("shape1"), "d": _same("shape1"), "gamma": _same("shape2"), "c": _same("shape2"), **_SCALE},
    "loglogistic": {"gamma": _same("shape"), "c": _same("shape"), **_SCALE},
    "paralogistic": {"a": _same("shape"), **_SHAPE},
    "generalized-pareto": _TWO_SHAPES,
    "inverse-burr": {"tau": _same("shape1"), "gamma": _same("shape2"), **_SCALE},
    "inverse-paralogistic": {"tau": _same("shape"), **_SCALE},
    "inverse-pareto": {"tau": _same("shape"), **_SCALE},
    "transformed-beta": {"alpha": _same("shape1"), "gamma": _same("shape2"), "tau": _same("shape3"), **_SCALE},
    "inverse-gamma": {"a": _same("shape"), **_SHAPE},
    "inverse-weibull": {"tau": _same("shape"), "c": _same("shape"), **_SCALE},
    "inverse-exponential": _SCALE,
    **dict.fromkeys(("transformed-gamma", "inverse-transformed-gamma"), _TWO_SHAPES),
    "normal": {"mean": _same("mu"), "loc": _same("mu"), "scale": _same("sigma")},
    "inverse-gaussian": {
        "mean": _same("mu"),
        "theta": _same("shape"),
        "lambda": _same("shape"),
        "dispersion": ("shape", lambda d: 1 / d),
    },
    "beta": {
        "a": _same("shape1"),
        "alpha": _same("shape1"),
        "b": _same("shape2"),
        "beta": _same("shape2"),
        "theta": _same("scale"),
    },
    "uniform": {
        **dict.fromkeys(("a", "low", "loc"), _same("min")),
        **dict.fromkeys(("b", "high"), _same("max")),
        "scale": _same("width"),
    },
    "poisson-levy": {"scale": _same("sigma")},
    "poisson-inverse-gamma": {"alpha": _same("shape"), "beta": _same("scale")},
    "poisson-inverse-gaussian": {"mean": _same("mu"), "dispersion": ("shape", lambda d: 1 / d)},
}
_SCIPY_SHAPES = ("a", "b", "c", "d", "s")
_SHAPES = {"shape", "shape1", "shape2", "shape3", "xi", "sigma"}
_MAY_BE_NEGATIVE = ("mu", "xi", "location", "min", "alpha", "p", "n")
_CLASHES = {
    (
        "negbin",
        "r",
        "p",
    ): "r and p mean p as the chance of a success in some books, and of a failure in others. Give R's "
    "`size` and `prob`, whose mean is size (1 - prob) / prob, or Klugman's `r` and `beta`, whose mean is r beta.",
    (
        "binomial",
        "n",
        "q",
    ): "q is the chance of a claim beside Klugman's `m`, and often 1 - p beside `n`. Give `m` and `q`, or `n` and `p`.",
    ("gamma", "beta", "beta"): "beta is the scale in some books, and the rate in others. Give `scale` or `rate`.",
    (
        "lognormal",
        "mu",
        "sd",
    ): (
        "mu is the mean of the logarithm, and `sd` is about the claim itself. Give `mu` and `sigma`, or "
        "`mean` and `sd`."
    ),
    **{
        ("lognormal", key, "scale"): "scale is the median in SciPy, and the sd of the logarithm in some books. Give "
        "`sigma` with `mu`, `median` or `mean`."
        for key in ("mu", "meanlog", "mean", "median")
    },
    **{
        ("pareto", key, key): f"{key} belongs to `single-pareto`, which starts at its `min`. `pareto` is Lomax's, "
        "which starts at 0 and has a `shape` and a `scale`."
        for key in ("min", "b")
    },
    **{
        (family, "cv", "cv"): "cv is that of the mixing law in the aggregate package, and that of the count in most "
        "books. Give `mixing_cv` for the first, or the count's `sd`."
        for family in ("poisson-gamma", "poisson-inverse-gaussian")
    },
}

_MEANS = {
    "poisson": "lambda",
    "exponential": "scale",
    **dict.fromkeys(("inverse-gaussian", "normal", "poisson-inverse-gaussian"), "mu"),
}
_FROM_THE_MEAN = {
    "binomial": ("p", ("n",)),
    "negbin": ("p", ("alpha",)),
    "geometric": ("p", ()),
    "logarithmic": ("q", ()),
    "lognormal": ("mu", ("sigma",)),
    "single-pareto": ("min", ("shape",)),
    "gpd": ("scale", ("xi",)),
    **dict.fromkeys(("burr", "beta"), ("scale", ("shape1", "shape2"))),
    **dict.fromkeys(("gamma", "pareto", "weibull", "loglogistic", "inverse-gamma"), ("scale", ("shape",))),
}


def is_converted(name: str, key: str) -> bool:
    """Whether a key is one that `converted` takes, and the family itself does not."""
    return key in other_keys(name)


def is_parameter(key: str) -> bool:
    """Whether some family has a parameter of this name, which is then no slip of the pen."""
    return any(key in (other, own) for keys in _OTHER_KEYS.values() for other, (own, _) in keys.items())


def other_keys(name: str) -> list[str]:
    moments = ("mean", *(COUNT_SPREADS if name in _COUNTS else _SPREADS)) if name in MATCHING else ()
    return list(dict.fromkeys((*_OTHER_KEYS.get(name, ()), *moments)))


def with_shift(name: str, data: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the keys with SciPy's `loc` as a `shift`, unless the family has a place of its own for it."""
    if "loc" not in data or is_converted(name, "loc"):
        return data
    if "shift" in data:
        raise InputError("loc and shift are the same parameter. Give only one.")
    if "multiplier" in data:
        raise InputError("loc may be added before the `multiplier` acts, or after. For the second, write `shift`.")
    if "mean" in data:
        raise InputError("mean may be that before `loc` is added, or after. For the first, write `shift`.")
    return {"shift" if key == "loc" else key: value for key, value in data.items()}


def with_scipy_scale(name: str, keys: dict[str, Any]) -> dict[str, Any]:
    """Return the keys with a scale of 1, if they are only shapes under SciPy's names, where that is the default."""
    shapes = {key for key in _OTHER_KEYS.get(name, ()) if key in _SCIPY_SHAPES and name not in ("beta", "uniform")}
    return {**keys, "scale": 1} if shapes and keys.keys() - {"loc"} == shapes else keys


def with_unit_scale(name: str, data: Mapping[str, Any], taken: Iterable[str]) -> Mapping[str, Any]:
    """Return the keys with SciPy's standard law under a `multiplier`, if no parameter says how large a claim is."""
    keys = {_OTHER_KEYS.get(name, {}).get(key, (key,))[0] for key in data.keys() - {"family", *taken}}
    if "multiplier" not in data or name not in _OTHER_KEYS or not keys <= _SHAPES:
        return data
    if name == "normal":  # which is cut at 0, and so cannot be moved afterwards
        rest = {key: value for key, value in data.items() if key not in ("multiplier", "shift")}
        return data if keys else {**rest, "mu": data.get("shift", 0), "sigma": data["multiplier"]}
    unit = {"lognormal": {"mu": 0}, "uniform": {"max": 1}, "single-pareto": {"min": 1}, "inverse-gaussian": {}}
    return {**unit.get(name, {"scale": 1}), **data}


def refuse_clashes(name: str, keys: Mapping[str, Any]) -> None:
    for (family, first, second), complaint in _CLASHES.items():
        if family == name and first in keys and second in keys:
            raise InputError(complaint)


def converted(name: str, typed: Mapping[str, Real], unit_mean: Callable[[Values], Real]) -> Values:
    """Return the family's own parameters. `unit_mean` gives the mean of a family from them."""
    values, origins = dict[str, Real](), dict[str, str]()
    for key, value in typed.items():
        own, change = _OTHER_KEYS.get(name, {}).get(key) or _same(key)
        if own in values:
            first, second = sorted((origins[own], key), key=lambda each: each == own)
            raise InputError(f"{first} and {second} are the same parameter. Give only one.")
        needs_sign = key in ("mean", "beta", "median", *COUNT_SPREADS) or (own != key and own not in _MAY_BE_NEGATIVE)
        if (needs_sign or change is log) and not (value > 0 or (name == "poisson" and value == 0)):
            raise InputError(f"{key} must be greater than 0, not {float(value):.6g}.")
        values[own], origins[own] = change(value), key
    spreads = {key: values.pop(key) for key in COUNT_SPREADS if key in values}
    mean = values.pop("mean", None)
    if not spreads:
        return values if mean is None else _with_mean(name, mean, values, unit_mean)
    mean = mean if mean is not None else values.pop(_MEANS.get(name, "mean"), None)
    if mean is None or not mean > 0:
        raise InputError(
            f"{next(iter(spreads))} needs a `mean` beside it. Add one, or give the family's own parameters."
        )
    cv2, *others = (v * v if key == "cv" else COUNT_SPREADS[key](v, mean) / (mean * mean) for key, v in spreads.items())
    if any(other != cv2 for other in others):
        raise InputError(f"{' and '.join(spreads)} contradict each other. Give only one.")
    found = MATCHING[name](mean, cv2, values)
    if extra := [origins[key] for key in values if key in found]:
        factor = " To multiply the claim by it, write `multiplier`." if extra[0] == "scale" else ""
        raise InputError(
            f"{extra[0]} follows from the mean and the {next(iter(spreads))}. Leave one of the three out.{factor}"
        )
    return {**values, **found}


def _with_mean(name: str, mean: Real, values: Values, unit_mean: Callable[[Values], Real]) -> Values:
    """Return the parameters when the mean takes the place of one."""
    if name == "binomial" and "n" not in values and "p" in values:
        if not 0 < values["p"] <= 1:
            raise InputError(f"p must be greater than 0 and at most 1, not {float(values['p']):.6g}.")
        return MATCHING[name](mean, (1 - values["p"]) / mean, {})
    key, needed = _FROM_THE_MEAN.get(name, ("scale", ()))
    if key in values:
        raise InputError(f"mean and `{key}` contradict each other, or one is idle. Give only one, or `mean` and `cv`.")
    if missing := [each for each in needed if each not in values]:
        raise InputError(f"mean needs a `cv`, `sd` or `variance` beside it, or `{missing[0]}`. Add one.")
    if name == "lognormal":
        return {**values, key: log(mean) - values["sigma"] ** 2 / 2}
    if name == "logarithmic":
        return {**values, key: logarithmic_q(mean)}
    if key == "p":
        size = values[needed[0]] if needed else ONE
        return {**values, key: mean / size if name == "binomial" else size / (size + mean)}
    if name not in _FROM_THE_MEAN or "location" in values:
        raise InputError("mean needs a `cv`, `sd` or `variance` beside it. Add one.")
    if is_infinite(unit := unit_mean({**values, key: ONE})):
        raise InputError("mean is infinite for this shape. Give the scale instead.")
    return {**values, key: mean / unit}
