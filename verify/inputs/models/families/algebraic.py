"""Counts and severities that are defined by an equation for their generating function."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpq

from truedigits.algorithms.algebra.limits import INITIAL
from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.counts.differential import DFinite
from truedigits.algorithms.distributions.severities.algebraic import PhaseType
from truedigits.algorithms.distributions.severities.base import Severity
from truedigits.algorithms.distributions.severities.implicit import Algebraic
from truedigits.algorithms.errors import InputError, located, quoted
from truedigits.algorithms.numbers import expressions
from truedigits.algorithms.numbers.expressions import Expression
from truedigits.algorithms.numbers.literals import rational


def phase_type(initial: tuple[fmpq, ...], matrix: Any, shift: int = 0) -> Severity:
    rows = []
    for i, row in enumerate(_listed("matrix", matrix)):
        entries = _listed(f"matrix[{i}]", row)
        with located(f"matrix[{i}] has an entry that "):
            rows.append(tuple(map(rational, entries)))
    return PhaseType(initial, tuple(rows), shift=shift)


def algebraic(equation: str, branch: Any = (), parameters: Any = None, shift: int = 0) -> Severity:
    named = _parameters(parameters)
    return Algebraic(equation, _values("branch", branch, named), named, shift=shift)


def d_finite(coefficients: Any, initial: Any, parameters: Any = None, remainder: str = "") -> Count:
    if remainder not in ("", "normalize"):
        raise InputError(f'remainder can only be "normalize" for a count, not {quoted(remainder)}.')
    named, texts = _parameters(parameters), []
    for i, entry in enumerate(_listed("coefficients", coefficients)):
        with located(f"coefficients[{i}] "):
            texts.append(entry if isinstance(entry, str) else str(rational(entry)))
    return DFinite(tuple(texts), _values("initial", initial, named), named, normalize=bool(remainder))


def _listed(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise InputError(f"{key} must be a list in [brackets], not {quoted(value)}.")
    return list(value)


def _parameters(table: Any) -> tuple[tuple[str, fmpq], ...]:
    if not isinstance(table, Mapping | None):
        raise InputError(f'parameters must be a table, such as {{q = "2/5"}}, not {quoted(table)}.')
    named = []
    for name, value in (table or {}).items():
        if name in ("y", "z") or not re.fullmatch(r"[A-Za-z_]\w*", str(name), re.ASCII):
            raise InputError(f"parameters cannot have the name {quoted(name)}. Use a word other than y and z.")
        with located(f"parameters.{name} "):
            named.append((name, rational(value)))
    return tuple(named)


def _values(key: str, given: Any, parameters: tuple[tuple[str, fmpq], ...]) -> tuple[Expression, ...]:
    """Read one probability or a list of them, each a number or an expression."""
    known = {name: expressions.constant(fmpq(value)) for name, value in parameters}
    entries = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    INITIAL.check(len(entries), key)
    values = []
    for x, entry in enumerate(entries):
        with located(f"{key}[{x}] "):
            text = isinstance(entry, str)
            values.append(expressions.parse(entry, [], known) if text else expressions.constant(rational(entry)))
    return tuple(values)
