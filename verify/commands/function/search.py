"""The seeded search of a box for its worst point."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from truedigits.algorithms.errors import InputError

from .auditor import ShapeError
from .calls import Call, Element
from .inputs import ORDINARY_DECADES, SCALES, Range, Scale
from .preconditions import Precondition
from .targets import Arguments

_Position: TypeAlias = list[tuple[float, Scale]]

_EXPLORING = 0.6  # the part of the samples that is spread over the whole range
_DRAWS = 100  # for each sample, until one meets the precondition


@dataclass
class Search:
    calls: list[Call] = field(default_factory=list)
    """Worst first."""
    skipped: list[tuple[Arguments, InputError | None]] = field(default_factory=list)
    """The points without a true value, and what the function raised there unless it gave NaN."""
    refused: int = 0
    """The samples for which no draw met the precondition."""


def explore(
    box: Arguments, samples: int, seed: int, allowed: Precondition, audit: Callable[[Arguments], Call], min_digits: int
) -> Search:
    """Sample the corners and the whole box, and then ever nearer to the worst point so far."""
    generator, search = random.Random(seed), Search()
    seen: set[str] = set()
    ranked: list[tuple[tuple[float, ...], Call]] = []
    worst: tuple[tuple[float, ...], _Position] = (), []

    def drawn(step: int) -> _Position:
        progress = (step / samples - _EXPLORING) / (1 - _EXPLORING)
        if progress < 0 or not worst[1]:
            scales = generator.choice([SCALES, *([scale] for scale in SCALES)])  # mixed, or one for all arguments
            return [(generator.random(), generator.choice(scales)) for _ in box]
        reach = 0.1 * 1e-5**progress
        return [(min(1, max(0, part + generator.gauss(0, reach))), scale) for part, scale in worst[1]]

    for step in range(samples):
        for draw in range(_DRAWS):
            position: _Position = [(float(step), "even") for _ in box] if step < 2 and not draw else drawn(step)
            arguments = tuple(e.at(*at) if isinstance(e, Range) else e for e, at in zip(box, position, strict=True))
            if allowed(arguments):
                break
        else:
            search.refused += 1
            continue
        varied = [value for entry, value in zip(box, arguments, strict=True) if isinstance(entry, Range)]
        if repr(varied) in seen:
            continue
        seen.add(repr(varied))
        try:
            call = audit(arguments)
        except ShapeError:
            raise
        except InputError as error:
            search.skipped.append((arguments, error))
            continue
        if _is_undefined(call):
            search.skipped.append((arguments, None))
            continue
        ranked.append((badness := _badness(call, varied, min_digits), call))
        worst = (badness, position) if badness > worst[0] else worst
    search.calls = [call for _, call in sorted(ranked, key=lambda entry: entry[0], reverse=True)]
    return search


def fails(call: Call, min_digits: int) -> bool:
    return any(falls_short(point, min_digits) for point in call.points)


def falls_short(point: Element, min_digits: int) -> bool:
    return point.judged and (point.digits < min_digits or point.status == "raised")


def fits(point: Element) -> bool:
    """Whether a point's true value is known, and is not too large for a float."""
    return point.reference is not None and (not point.reference.is_finite() or math.isfinite(point.reference))


def _is_undefined(call: Call) -> bool:
    return all(point.status == "unresolved" and point.value.is_nan() for point in call.points) and any(
        culprit.cause == "unresolved" and "is undefined" in culprit.detail for culprit in call.culprits
    )


def _badness(call: Call, varied: list[Any], min_digits: int) -> tuple[float, ...]:
    """A failure at ordinary inputs outranks one at 1e-260. Of those that hold no digit, the most ordinary is first."""
    decades = [abs(math.log10(abs(value))) for value in varied if value]
    failed = fails(call, min_digits)
    ordinary = failed and max(decades, default=0) <= ORDINARY_DECADES and any(map(fits, call.points))
    error = call.worst_error if call.worst_error == call.worst_error else math.inf
    return failed, ordinary, min(error, -1), -sum(decades)
