"""The families that installed packages add, and the record of which family a count was built as."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from inspect import signature
from typing import Any, TypeVar

from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.law import Law

from ...plugins import FAMILIES, offered
from .names import KEYWORDS

D = TypeVar("D")

_ORIGIN = "_origin"


def install(counts: dict[str, Any], severities: dict[str, Any], continuous: dict[str, Any]) -> None:
    """Add each family to the table for what it is, or for what it is declared to return."""
    for name, build in offered(FAMILIES, {*counts, *severities, *continuous, *KEYWORDS}):
        try:
            build, made = with_types(build)
        except (NameError, TypeError, ValueError) as error:
            warnings.warn(f"The family `{name}` of an installed package is left out: {error}.", stacklevel=1)
        else:
            (counts if issubclass(made, Count) else severities if issubclass(made, Severity) else continuous)[name] = (
                build
            )


def with_types(build: Callable[..., Any]) -> tuple[Callable[..., Any], type]:
    """Return a builder whose annotations are types and not text, and the class of what it builds."""
    typed = signature(build, eval_str=True)
    made = build if isinstance(build, type) else typed.return_annotation
    if not (isinstance(made, type) and issubclass(made, Count | Severity | Law)):
        raise TypeError("it must be a subclass of Count, Severity or Law, or a function annotated to return one")
    if typed != signature(build):
        build = partial(build)
        build.__signature__ = typed  # type: ignore[attr-defined]
    return build, made


def built(name: str, build: Callable[..., D], parameters: Mapping[str, Any]) -> D:
    """Return a distribution. A count remembers its family, since one class may serve several under other names."""
    family = build(**parameters)
    if isinstance(family, Count):
        given = {key.rstrip("_"): value for key, value in parameters.items() if value is not None}
        vars(family)[_ORIGIN] = name, given
    return family


def origin_of(count: Count) -> tuple[str, dict[str, Any]] | None:
    origin: tuple[str, dict[str, Any]] | None = vars(count).get(_ORIGIN)
    return origin
