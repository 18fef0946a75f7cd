"""Calls away from a failure, at which a cure must do no harm.

Each argument in turn closes in on its failing value, and runs outwards through the orders of magnitude in both signs.
They are also scaled together, and vary all at once. An argument goes no further once it makes the function slow, as a
number of steps does. Samples also take other lengths, mix signs and zeros, and miss a value.
"""

import math
import random
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from ..auditor import Auditor
from ..calls import Call
from ..inputs import ORDINARY_DECADES
from ..preconditions import Precondition
from ..shadow.numbers import FLOATS
from ..targets import Arguments

_TABLES = pd.Series, pd.DataFrame
_MIXED, _UNEVEN = 120, 24
_JOINT_STEPS = 8  # three to a decade
_EXTREMES = (30, 50, 100, 160, 200, 300)
_USUAL_DECADES = 3
_SLOWER, _MOMENT = 10, 0.1  # A call is slow if it takes so many times as long, and so many seconds more.
_SECONDS, _FEWEST = 3, 12  # A stage ends after so long; the last two, once they have made so many calls.


def calls_around(failures: list[Arguments], auditor: Auditor, allowed: Precondition) -> list[Call]:
    generator, centre, calls = random.Random(0), failures[0], list[Call]()

    def is_quick(arguments: Arguments) -> bool:
        start = time.thread_time()
        calls.extend(filter(None, [auditor.tried(arguments)] if allowed(arguments) else []))
        return time.thread_time() - start < _SLOWER * auditor.seconds + _MOMENT

    for arguments in _other_samples(centre, generator):
        is_quick(arguments)
    deadline = time.thread_time() + _SECONDS
    for walk in _together(centre):
        for arguments in walk:
            if time.thread_time() > deadline or not is_quick(arguments):
                break
    walks = [(position, walk) for position, value in enumerate(centre) for walk in _walks(value, generator)]
    options: list[list[Any]] = [[] for _ in centre]
    slow, deadline = set(), time.thread_time() + _SECONDS
    while walks and (time.thread_time() < deadline or len(calls) < _FEWEST):
        position, walk = walks.pop(0)
        if (value := next(walk, None)) is None:
            continue
        decades = abs(math.log10(_size(value)))
        if is_quick((*centre[:position], value, *centre[position + 1 :])):
            walks.append((position, walk))
            options[position] += [value] * (0 if decades > ORDINARY_DECADES else 1 if decades > _USUAL_DECADES else 2)
        elif decades <= ORDINARY_DECADES:
            slow.add(position)
    for position in slow | {position for position, _ in walks}:
        options[position] = [v for v in options[position] if 0.3 < _size(v) / _size(centre[position]) < 3]
    deadline = time.thread_time() + _SECONDS
    for made in range(_MIXED if sum(map(bool, options)) > 1 else 0):
        if time.thread_time() > deadline and made >= _FEWEST:
            break
        pairs = zip(options, generator.choice(failures), strict=True)
        is_quick(tuple(generator.choice(values) if values and generator.random() < 0.8 else v for values, v in pairs))
    return calls


def _together(centre: Arguments) -> Iterator[Iterator[Arguments]]:
    """Yield walks that scale all the arguments alike, or all but one, as takes both ends of a range to another tail."""
    places = {i for i, value in enumerate(centre) if _is_real(value)}

    def walk(moved: set[int], sign: int, direction: int) -> Iterator[Arguments]:
        for factor in (sign * 10 ** (direction * k / 3) for k in range(direction < 0, _JOINT_STEPS)):
            yield tuple(_scaled(value, factor) if i in moved else value for i, value in enumerate(centre))

    for moved in [places, *(places - {i} for i in sorted(places))]:
        if len(moved) > 1:
            yield from (walk(moved, sign, direction) for sign in (-1, 1) for direction in (-1, 1))


def _other_samples(centre: Arguments, generator: random.Random) -> Iterator[Arguments]:
    """Yield harmless samples in the place of those given, so that the original holds all its digits."""
    places = [i for i, value in enumerate(centre) if _is_sample(value)]

    def drawn(change: Callable[[Any], Any], chosen: list[int]) -> Arguments:
        plain = [_mapped(v, lambda _: generator.uniform(0.1, 0.9)) if i in places else v for i, v in enumerate(centre)]
        return tuple(change(value) if i in chosen else value for i, value in enumerate(plain))

    for position in places:
        yield drawn(_with_a_gap, [position])
    for _ in range(_UNEVEN if places else 0):
        yield drawn(lambda value: _mapped(value, lambda x: x * generator.choice((-4, -1, 0, 1, 4))), places)
    for extra in (-1, 1, 2) if places else ():
        yield drawn(partial(_resized, extra=extra), places)


def _is_sample(value: Any) -> bool:
    return _is_real(value) and not isinstance(value, FLOATS) and getattr(value, "ndim", 1) > 0


def _with_a_gap(value: Any) -> Any:
    cells = count()
    return _mapped(value, lambda x: x if next(cells) else math.nan)


def _resized(value: Any, extra: int) -> Any:
    if type(value) is dict:
        return {key: _resized(item, extra) if _is_sample(item) else item for key, item in value.items()}
    rows = [i % len(value) for i in range(max(1, len(value) + extra))]
    if isinstance(value, _TABLES):
        return value.iloc[rows] if extra < 0 else value.iloc[rows].reset_index(drop=True)
    return value[rows] if isinstance(value, np.ndarray) else type(value)(value[i] for i in rows)


def beside(arguments: Arguments, step: float) -> Arguments:
    """Return nearly the same arguments, at which the rounding errors are others."""
    return tuple(_scaled(v, 1 + step * (1 + at / 7)) if _is_real(v) else v for at, v in enumerate(arguments))


def _walks(value: Any, generator: random.Random) -> list[Iterator[Any]]:
    """Return sequences of other values for an argument, each of which leads away from it."""
    if type(value) is int:
        below = {value - 1, *(value // 3**k for k in range(1, 40)), 0, 1, 2}
        above = {value + 1, 2 * value, 3, 5, 10, 30, 100}
        return [
            iter(sorted((n for n in below if n < value), reverse=True)),
            iter(sorted(n for n in above if n > value)),
        ]
    if not _is_real(value):
        return []
    size, cells = _size(value), _cells(value)
    start = min(max(round(math.log10(size)), -ORDINARY_DECADES), ORDINARY_DECADES)

    def of_size(magnitude: float) -> Any:
        if isinstance(value, FLOATS):
            return _mapped(value, lambda _: magnitude)
        if generator.random() < 0.5:
            return _mapped(value, lambda x: x / size * magnitude)
        return _mapped(value, lambda _: generator.random() * magnitude)

    def outwards(direction: int, sign: int) -> Iterator[Any]:
        for decades in _decades(start, direction):
            yield of_size(sign * 10 ** (decades + generator.random() / 4))
            if decades == 0:  # where formulas have their special cases
                ones = (1 + side * 10.0**-k for k in (2, 5, 9, 13) for side in (1, -1))
                yield from (of_size(sign * x) for x in (1.0, 2.0, 0.5, *ones))

    near = [_scaled(value, 1 + sign * 10.0**-k * generator.uniform(0.3, 1)) for k in range(15) for sign in (1, -1)]
    centred = [_shifted(value, shift) for shift in (cells[0], sum(cells) / len(cells)) if len(cells) > 1]
    far = [outwards(direction, sign) for sign in (1, -1) for direction in (1, -1)]
    return [iter(near), iter([of_size(0.0), *centred]), *far]


def _decades(start: int, direction: int) -> Iterator[float]:
    """Yield exponents from `start` outwards. They lie closer together where guards do."""
    exponent = float(start if direction > 0 else start - 1)
    while abs(exponent) <= ORDINARY_DECADES:
        yield exponent
        exponent += direction * (0.25 if -5 < exponent + direction / 8 < _USUAL_DECADES else 1)
    yield from (direction * extreme for extreme in _EXTREMES)


def _is_real(value: Any) -> bool:
    """Whether it is a float, or a sequence, an array, a dict or a table of them."""
    if type(value) is dict:
        return any(map(_is_real, value.values()))
    if isinstance(value, _TABLES):
        return _is_real(_floats(value).to_numpy(float))
    if type(value) in (list, tuple):
        return any(map(_is_real, value)) and all(_is_real(item) or type(item) is int for item in value)
    return isinstance(value, FLOATS) or (type(value) is np.ndarray and value.dtype.kind == "f" and value.size > 0)


def _floats(table: Any) -> pd.DataFrame:
    return pd.DataFrame(table).select_dtypes("float64")


def _cells(value: Any) -> list[float]:
    if type(value) is dict:
        return _cells(list(filter(_is_real, value.values())))
    if isinstance(value, _TABLES):
        return _cells(_floats(value).to_numpy(float))
    if isinstance(value, list | tuple):
        return [cell for item in value for cell in _cells(item)]
    return [min(abs(value), 1e308)] if type(value) is int else list(map(float, np.ravel(value)))


def _size(value: Any) -> float:
    return max((abs(cell) for cell in _cells(value) if math.isfinite(cell)), default=0) or 1.0


def _mapped(value: Any, change: Callable[[float], float]) -> Any:
    with np.errstate(all="ignore"):
        if type(value) is dict:
            return {key: _mapped(item, change) if _is_real(item) else item for key, item in value.items()}
        if isinstance(value, _TABLES):
            changed, floats = value.copy(), _mapped(_floats(value).to_numpy(float), change)
            if isinstance(changed, pd.Series):
                changed.iloc[:] = floats[:, 0]
            else:
                changed.iloc[:, np.flatnonzero(changed.dtypes == "float64")] = floats
            return changed
        if isinstance(value, np.ndarray):
            return np.array([change(cell) for cell in value.ravel().tolist()], value.dtype).reshape(value.shape)
        if isinstance(value, list | tuple):
            return type(value)(_mapped(item, change) for item in value)
        return (float if type(value) is int else type(value))(change(float(value)))


def _scaled(value: Any, factor: float) -> Any:
    return _mapped(value, lambda x: x * factor)


def _shifted(value: Any, shift: float) -> Any:
    return _mapped(value, lambda x: x - shift)
