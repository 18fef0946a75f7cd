"""The [recurrence] table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from flint import fmpq

from truedigits.algorithms.errors import InputError, located, quoted
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers import expressions
from truedigits.algorithms.numbers.callables import Callback
from truedigits.algorithms.numbers.expressions import Expression, Parameters
from truedigits.algorithms.numbers.literals import rational
from truedigits.algorithms.recurrence.model import Recurrence, Term

from ..schema import Context, Table, validate, whole_number


class _Recurrence(Table):
    coefficients: list[Any] | None = None
    coefficient: Any = None
    source: Any = None
    initial: dict[Any, Any]
    direction: Literal["forward", "backward"] = "forward"
    parameters: dict[str, Any] | None = None


def build_recurrence(data: Mapping[str, Any], upto: int | None, context: Context) -> Recurrence:
    with located("recurrence."):
        table = validate(_Recurrence, data)
        if bool(table.coefficients) == (table.coefficient is not None):
            raise InputError("coefficients must list A_1(x), A_2(x), ...; or give `coefficient` in j and x, not both.")
        if isinstance(table.coefficient, list):
            raise InputError("coefficient is one expression in j and x. For a list, write `coefficients`.")
        parameters = _parameters(table.parameters or {})
        given = _initial_points(table)
        listed = enumerate(table.coefficients or [])
        initial = tuple(_term(f"initial.{x}", table.initial[key], ["x"], parameters) for x, key in given.items())
        coefficients = tuple(_term(f"coefficients[{i}]", entry, ["x"], parameters) for i, entry in listed)
        coefficient = None if coefficients else _term("coefficient", table.coefficient, ["j", "x"], parameters)
        source = None if table.source is None else _term("source", table.source, ["x"], parameters)
        if len(given) < len(coefficients):
            if table.direction == "backward" or min(given) != 0:
                raise InputError(
                    f"initial has {len(given)} value(s), and order {len(coefficients)} needs as many. "
                    "Add the rest, with 0 where you mean 0."
                )
            context.notes.append("Values at negative x are taken as 0.")
    walk = _walk(list(given), upto, table.direction)
    POINTS.check(len(walk) - 1, f"the range from x = {walk[0]} to {walk[-1]}")
    return Recurrence(walk=walk, initial=initial, coefficients=coefficients, coefficient=coefficient, source=source)


def _initial_points(table: _Recurrence) -> dict[int, Any]:
    """Return each initial point with its key, in the order of computation."""
    with located("initial: each key "):
        keys = {whole_number(key): key for key in table.initial}
    if not keys:
        raise InputError('initial is empty. Give the first values, as in {0 = "1"}.')
    if len(keys) < len(table.initial) or max(keys) - min(keys) >= len(keys):
        raise InputError(f"initial must give every x from {min(keys)} to {max(keys)}, once. Fill the gap.")
    return dict(sorted(keys.items(), reverse=table.direction == "backward"))


def _walk(given: list[int], upto: int | None, direction: str) -> range:
    if direction == "backward":
        last = upto if upto is not None and upto < given[-1] else 0
        if last >= given[-1]:
            raise InputError(f"upto must be below {given[-1]}: a backward recurrence runs down to it, or else to 0.")
        return range(given[0], last - 1, -1)
    if upto is None:
        raise InputError("upto is missing. A forward recurrence needs its last x, above the first [table].")
    if upto < given[-1]:
        raise InputError(
            f'upto = {upto} is below the initial x = {given[-1]}. Raise it, or set direction = "backward".'
        )
    return range(given[0], upto + 1)


def _parameters(table: Mapping[str, Any]) -> Parameters:
    known: dict[str, Expression | Sequence[fmpq]] = {}
    for name, value in table.items():
        if name in ("x", "j") or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError(f"parameters cannot have the name {quoted(name)}. Use a word other than x and j.")
        with located(f"parameters.{name} "):
            if isinstance(value, list | tuple | np.ndarray):
                known[name] = tuple(map(rational, value))
            else:
                known[name] = expressions.remembered(_expression(value, [], known))
    return known


def _term(key: str, value: object, variables: list[str], parameters: Parameters) -> Term:
    with located(f"{key} "):
        return Term(f"recurrence.{key}", _expression(value, variables, parameters))


def _expression(value: object, variables: list[str], parameters: Parameters) -> Expression:
    if isinstance(value, str):
        return expressions.parse(value, variables, parameters)
    if callable(value):
        return Expression(Callback(value, variables), frozenset(variables))
    return expressions.constant(rational(value))
