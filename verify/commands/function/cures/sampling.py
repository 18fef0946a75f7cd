"""Calls away from a failure, at which a cure must do no harm.

Each argument in turn closes in on its failing value, and runs outwards through the orders of magnitude in both signs.
Then all vary at once. An argument goes no further once it makes the function slow, as a number of steps does.
"""

import math
import random
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..auditor import Auditor
from ..calls import Call
from ..inputs import ORDINARY_DECADES
from ..preconditions import Precondition
from ..shadow.numbers import FLOATS
from ..targets import Arguments

_MIXED = 120
_EXTREMES = (30, 50, 100, 160, 200, 300)
_USUAL_DECADES = 3
_SLOWER, _MOMENT = 10, 0.1  # A call is slow if it takes so many times as long, and so many seconds more.
_SECONDS, _FEWEST = 3, 12  # Each of the two stages ends after so long, once it has made so many calls.


def calls_around(failures: list[Arguments], auditor: Auditor, allowed: Precondition) -> list[Call]:
    generator, centre, calls = random.Random(0), failures[0], list[Call]()

    def is_quick(arguments: Arguments) -> bool:
        start = time.thread_time()
        calls.extend(filter(None, [auditor.tried(arguments)] if allowed(arguments) else []))
        return time.thread_time() - start < _SLOWER * auditor.seconds + _MOMENT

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
    for count in range(_MIXED if sum(map(bool, options)) > 1 else 0):
        if time.thread_time() > deadline and count >= _FEWEST:
            break
        pairs = zip(options, generator.choice(failures), strict=True)
        is_quick(tuple(generator.choice(values) if values and generator.random() < 0.8 else v for values, v in pairs))
    return calls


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
    """Whether it is a float, or a sequence or an array of them."""
    if type(value) in (list, tuple):
        return any(map(_is_real, value)) and all(_is_real(item) or type(item) is int for item in value)
    return isinstance(value, FLOATS) or (type(value) is np.ndarray and value.dtype.kind == "f" and value.size > 0)


def _cells(value: Any) -> list[float]:
    if isinstance(value, list | tuple):
        return [cell for item in value for cell in _cells(item)]
    return [min(abs(value), 1e308)] if type(value) is int else list(map(float, np.ravel(value)))


def _size(value: Any) -> float:
    return max((abs(cell) for cell in _cells(value) if math.isfinite(cell)), default=0) or 1.0


def _mapped(value: Any, change: Callable[[float], float]) -> Any:
    with np.errstate(all="ignore"):
        if isinstance(value, np.ndarray):
            return np.array([change(cell) for cell in value.ravel().tolist()], value.dtype).reshape(value.shape)
        if isinstance(value, list | tuple):
            return type(value)(_mapped(item, change) for item in value)
        return (float if type(value) is int else type(value))(change(float(value)))


def _scaled(value: Any, factor: float) -> Any:
    return _mapped(value, lambda x: x * factor)


def _shifted(value: Any, shift: float) -> Any:
    return _mapped(value, lambda x: x - shift)
