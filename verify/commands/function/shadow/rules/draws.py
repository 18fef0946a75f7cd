"""Random numbers. They are inputs, if the parameters of their law have lost nothing to speak of."""

import random
from typing import Any

import numpy as np
from flint import arb

from ..arrays import Array, StandIn, as_arrays, cells_of, data, floats_of, holds, is_traced, listed, viewed
from ..numbers import lift
from ..trace import CURRENT, escape, name_of
from .forms import Rule, is_exact

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_CHOOSING = ("choice", "choices", "sample", "permutation", "permuted", "shuffle")
_CLOSE = 2.0**-46  # the relative error of a parameter that is still taken for the one that was meant


def draw(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    name = name_of(function)
    if CURRENT.get().hooks.compiling:
        escape("draws random numbers under numba, which has a generator of its own")
    population = arguments[:1] if name in _CHOOSING else ()
    parameters = arguments[len(population) :]
    if not is_exact((parameters, options)):
        if holds((parameters, options), lambda value: is_traced(value) and not all(map(_is_close, listed(value)))):
            escape(f"draws from `{name}` with a parameter that has lost digits")
        note = f"The draws from `{name}` are taken as exact inputs, though their parameters were rounded."
        CURRENT.get().hooks.findings.notes.add(note)
    if not population:
        return data(function(*floats_of(arguments), **floats_of(options)))
    (chosen,) = population
    if not isinstance(function.__self__, random.Random) and name != "shuffle":  # type: ignore[attr-defined]
        chosen = _as_numpy_takes(chosen)
    result = function(
        cells_of(chosen) if type(chosen) is Array else chosen, *floats_of(parameters), **floats_of(options)
    )
    return viewed(result, chosen.precision) if type(chosen) is Array and isinstance(result, np.ndarray) else result


def _as_numpy_takes(values: Any) -> Any:
    is_sequence = isinstance(values, list | tuple | StandIn)
    return CURRENT.get().hooks.callee(np.asarray)(as_arrays(values)) if is_sequence else values


def _is_close(number: Any) -> bool:
    true = number.true
    return bool(number.is_exact or abs(arb(lift(number.rounded, believed=True).true - true)) < abs(arb(true)) * _CLOSE)
