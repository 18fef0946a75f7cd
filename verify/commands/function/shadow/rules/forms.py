"""The forms that most rules take."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, TypeAlias

import numpy as np

from ..arrays import StandIn, as_array, data, floats_of, holds, is_traced, listed, merge
from ..numbers import Unknown
from ..sums import Terms, parts_of, results
from ..tables import adopted
from ..trace import CURRENT, Declined, escape, followed, name_of
from ..truths import Kind, routine

Rule: TypeAlias = Callable[..., Any]
Rules: TypeAlias = dict[str, dict[str, Rule]]
"""By module, and by names with spaces between them."""

_signature = cache(inspect.signature)


def _all_numbers(value: Any, test: Callable[[Any], bool]) -> bool:
    def fails(item: Any) -> bool:
        if isinstance(item, StandIn):
            return holds(item.parts(), fails)
        return is_traced(item) and not all(test(part) for cell in listed(item) for part in parts_of(cell))

    return not holds(value, fails)


def is_exact(value: Any) -> bool:
    """Whether nothing was rounded on the way to a value."""
    return _all_numbers(value, lambda number: number.is_exact)


def on_floats(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Call the real function on the floats. An error that rounding may have caused ends the run."""
    try:
        return function(*floats_of(arguments), **floats_of(options))
    except (ArithmeticError, ValueError, RuntimeError, Warning) as error:
        if type(error) is ValueError and is_exact((arguments, options)) and not holds(arguments, inspect.isfunction):
            raise
        escape(f"has `{name_of(function)}` raise {type(error).__name__} in floats: {error}".rstrip("."))


def on_exact(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Call a function that rounds nothing, if nothing was rounded on the way to it."""
    if not is_exact((arguments, options)):
        escape(f"hands a rounded number to `{name_of(function)}`")
    return function(*floats_of(arguments), **floats_of(options))


def read(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Take the numbers that a function reads from a file or from text as inputs."""
    if CURRENT.get().quoted:
        escape("reads a number from text, which may be that of an exception about a rounded number")
    if holds(options.get("converters"), callable):
        escape(f"gives `{name_of(function)}` converters, which are not followed")
    return adopted(on_exact(function, *arguments, **options))


def writes(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    escape(f"writes its output with `{name_of(function)}`, which the reference must not do again", stop=Declined)


def silent(function: Rule, /, *arguments: Any, **options: Any) -> None:
    """Do nothing in place of printing or logging, which the plain run has already done."""


class _Drawn(Unknown):
    """What a call that draws would have returned. Its methods draw too, and any other use ends the run."""

    def __getattr__(self, name: str, *_: Any, **__: Any) -> Any:
        return self if not name.startswith("_") else escape(self.reason)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self


def plots(function: Any = None, /, *arguments: Any, **options: Any) -> Any:
    """Do nothing in place of drawing, which the plain run has already done."""
    return _Drawn("uses what a plotting function returns")


def unchanged(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Call a function that looks at no number."""
    return function(*arguments, **options)


def check_call(formula: Rule, name: str, /, *arguments: Any, **options: Any) -> None:
    """End the run unless a formula knows every option of a call."""
    try:
        _signature(formula).bind(*arguments, **options)
    except TypeError:
        unknown = [f"`{key}`" for key in options if key not in _signature(formula).parameters]
        unfollowed(name, " and ".join(unknown) or "these arguments")


def unfollowed(name: str, what: str) -> Any:
    escape(f"calls `{name}` with {what}, for which no exact form is known")


@contextmanager
def in_truth(name: str) -> Iterator[None]:
    """Find a truth: branch as the true values do, and keep our errors from the user's handlers."""
    try:
        with CURRENT.get().following(floats=False):
            yield
    except Exception as error:
        escape(f"calls `{name}` in a way for which no exact form is known ({type(error).__name__}: {error})")


def meaning(formula: Rule, kind: Kind = "sum") -> Rule:
    """Return the rule that takes the floats from a function itself, and the truth from a formula on traced numbers."""

    def rule(function: Rule, /, *arguments: Any, **options: Any) -> Any:
        name = name_of(function)
        arguments = tuple(list(value) if isinstance(value, Iterator) else value for value in arguments)
        floats = on_floats(function, *arguments, **options)
        check_call(formula, name, *arguments, **options)
        with in_truth(name):
            traced = formula(*arguments, **options)
        return merge(traced, floats, routine(name, kind))

    return rule


def computed(name: str, truths: Any, floats: Any, *operands: Any, kind: Kind = "function") -> Any:
    """Return the result of a routine as one step, from the flat list of its truths."""
    cells = [cell for operand in operands for cell in listed(as_array(operand))]
    terms = Terms(lambda: cells)
    CURRENT.get().work += len(cells) * min(len(cells), 100) // 10
    return results(routine(name, kind), truths, floats, lambda _: terms)


def as_the_user_calls(function: Rule) -> Rule:
    """Return a callback for compiled code: it takes and gives plain floats, the very ones of the user's run."""

    @wraps(function, updated=())
    def plain(*arguments: Any, **options: Any) -> Any:
        with CURRENT.get().following(floats=True):
            return floats_of(followed(function)(*adopted(arguments), **adopted(options)))

    return plain


def zeros(function: Rule, /, *arguments: Any, **options: Any) -> Any:
    """Make an array that is to be filled."""
    made = on_floats(function, *arguments, **options)
    return data(np.zeros_like(made) if made.dtype.kind in "fc" else made)
