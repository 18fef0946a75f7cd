"""Random numbers. The draws from a standard law are inputs, and the parameters act on them as on any number."""

import inspect
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import arb

from ..arrays import (
    Array,
    StandIn,
    as_array,
    as_arrays,
    cells_of,
    data,
    floats_of,
    holds,
    is_rounded,
    is_traced,
    listed,
    merge,
    viewed,
)
from ..trace import CURRENT, escape, followed, name_of
from ..truths import routine
from .forms import Rule, in_truth, is_exact

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_CHOOSING = ("choice", "choices", "sample", "permutation", "permuted", "shuffle")
Standard = Callable[..., Any]
"""Draws again from the same state and in the same shape, given the name of a law and its parameters."""


def _shifted(law: str) -> Rule:
    def formula(standard: Standard, loc: Any = 0, scale: Any = 1) -> Any:
        return loc + scale * standard(law, 0, 1)

    return formula


def _lognormal(standard: Standard, mean: Any = 0, sigma: Any = 1) -> Any:
    return np.exp(mean + sigma * standard("normal", 0, 1))


def _uniform(standard: Standard, low: Any = 0, high: Any = 1) -> Any:
    return low + (high - low) * standard("uniform", 0, 1)


def _exponential(standard: Standard, scale: Any = 1) -> Any:
    return scale * standard("exponential", 1)


def _gamma(standard: Standard, shape: Any, scale: Any = 1) -> Any:
    return scale * standard("gamma", floats_of(shape), 1) if is_exact(shape) else _refuse("gamma")


def _multivariate(standard: Standard, mean: Any, cov: Any) -> Any:
    _, values, axes = np.linalg.svd(as_array(cov))
    return mean + (standard("normal", 0, 1) * np.sqrt(values)) @ axes


_LAWS: dict[str, Rule] = {
    **{law: _shifted(law) for law in ("normal", "laplace", "logistic", "gumbel")},
    **{"lognormal": _lognormal, "uniform": _uniform, "exponential": _exponential, "gamma": _gamma},
    "pareto": lambda standard, a: np.expm1(standard("exponential", 1) / a),
    "weibull": lambda standard, a: standard("exponential", 1) ** (1 / as_array(a)),
    "multivariate_normal": _multivariate,
}
_PYTHONS_LAWS: dict[str, Rule] = {
    "gauss": lambda standard, mu, sigma: mu + sigma * standard("gauss", 0, 1),
    "normalvariate": lambda standard, mu, sigma: mu + sigma * standard("normalvariate", 0, 1),
    "lognormvariate": lambda standard, mu, sigma: np.exp(mu + sigma * standard("normalvariate", 0, 1)),
    "expovariate": lambda standard, lambd: standard("expovariate", 1) / lambd,
    "uniform": _uniform,
}


def _refuse(name: str) -> Any:
    escape(f"draws from `{name}` with a rounded parameter, whose effect on the draws is not known")


def _state(generator: Any) -> Callable[[], None]:
    """Return a function that puts a generator back into its present state."""
    if isinstance(generator, np.random.Generator):
        state = generator.bit_generator.state
        return lambda: setattr(generator.bit_generator, "state", state)
    is_pythons = isinstance(generator, random.Random)
    kept = generator.getstate() if is_pythons else generator.get_state(legacy=False)
    return lambda: (generator.setstate if is_pythons else generator.set_state)(kept)


def draw(function: Any, /, *arguments: Any, **options: Any) -> Any:
    name, generator = name_of(function), function.__self__
    if CURRENT.get().hooks.compiling:
        escape("draws random numbers under numba, which has a generator of its own")
    formula = (_PYTHONS_LAWS if isinstance(generator, random.Random) else _LAWS).get(name)
    chooses = name in _CHOOSING and bool(arguments)
    exact = is_exact((arguments[chooses:], options))
    if chooses:
        if not exact:
            places = range(len(arguments[0])) if hasattr(arguments[0], "__len__") else arguments[0]
            _check_outcome(function, (places, *arguments[1:]), options)
        return _chosen(function, *arguments, **options)
    if formula and (not exact or name != "multivariate_normal"):
        return _by_formula(function, formula, arguments, options)
    if not exact:
        _check_outcome(function, arguments, options)
    return data(function(*floats_of(arguments), **floats_of(options)))


def _by_formula(function: Any, formula: Rule, arguments: Any, options: Any) -> Any:
    name, generator = name_of(function), function.__self__
    rewind, floats = _state(generator), function(*floats_of(arguments), **floats_of(options))
    size = {"size": floats.shape} if isinstance(floats, np.ndarray) else {}
    parameters = list(inspect.signature(formula).parameters)[1:]
    named = {key: as_array(options[key]) for key in parameters if key in options}

    def standard(law: str, *values: Any) -> Any:
        onwards = _state(generator)
        rewind()
        drawn = getattr(generator, law)(*values, **size)
        onwards()
        return as_array(data(drawn))

    with in_truth(name):
        traced = formula(standard, *map(as_array, arguments[: len(parameters)]), **named)
    if not np.allclose(floats_of(traced), floats, 1e-9, 1e-9 * np.abs(floats).max(initial=0), equal_nan=True):
        _refuse(name)
    return merge(traced, floats, routine(name, "sum"))


def _check_outcome(function: Any, arguments: Any, options: Any) -> None:
    """Whole numbers are inputs if they are the same for the floats on either side of the true parameters."""

    def beside(value: Any, away: float) -> Any:
        if not holds(value, is_traced):
            return value
        array = as_array(value)
        near = [float(arb(z.true)) for z in listed(array)]
        moved = [z if cell.is_exact else np.nextafter(z, away) for z, cell in zip(near, listed(array), strict=True)]
        return np.reshape(moved, array.shape)[()]

    outcomes, rewind = [], _state(function.__self__)
    for away in (None, -np.inf, np.inf):
        convert: Rule = floats_of if away is None else partial(beside, away=away)
        outcomes.append(function(*map(convert, arguments), **{key: convert(value) for key, value in options.items()}))
        rewind()
    if holds(outcomes, is_rounded) or not all(np.array_equal(outcomes[0], other) for other in outcomes):
        _refuse(name_of(function))


def _chosen(function: Any, values: Any, /, *arguments: Any, **options: Any) -> Any:
    copies = not isinstance(function.__self__, random.Random) and name_of(function) != "shuffle"
    if copies and isinstance(values, list | tuple | StandIn):
        values = followed(np.asarray)(as_arrays(values))
    result = function(
        cells_of(values) if type(values) is Array else values, *floats_of(arguments), **floats_of(options)
    )
    return viewed(result, values.precision) if type(values) is Array and isinstance(result, np.ndarray) else result
