"""Errors that the user can mend."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral


class InputError(ValueError):
    """Bad input. The message says what is wrong and how to mend it."""


class IrrationalError(InputError):
    """Exact arithmetic met a constant that is not known to be rational."""

    def __init__(self) -> None:
        super().__init__("needs an irrational number, so it cannot run in `exact`. Use `ball:50` for proved bounds.")


@contextmanager
def located(prefix: str) -> Iterator[None]:
    """Start the message of any `InputError` raised inside with `prefix`, such as a file or a table."""
    try:
        yield
    except InputError as error:
        error.args = (f"{prefix}{error}",)
        raise


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a word may be a misspelling of."""
    return next(iter(get_close_matches(word.lower(), list(choices), n=1)), None)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a misspelt word, or else all of them."""
    names = list(choices)
    near = nearest(word, names)
    return f"Did you mean `{near}`?" if near else f"Choose from {', '.join(names)}."


def quoted(text: object) -> str:
    """Return a user's text in quotes, on one line and short enough for a message."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


def require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
