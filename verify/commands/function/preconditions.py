"""`--where`. Python's parser finds the comparisons, and ours reads their sides. Nothing is executed."""

import ast
import inspect
import operator
import re
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

from truedigits.algorithms.errors import InputError, located, quoted
from truedigits.algorithms.numbers import expressions
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import rational

from .inputs import Range
from .targets import Arguments, Target

Precondition: TypeAlias = Callable[[Arguments], bool]
_Test: TypeAlias = Callable[[expressions.Variables], bool]

_BITS = 2200  # more than lie between the largest float and the smallest
_MODULE = re.compile(r"\b(?:math|np|numpy)\.(?=[a-z])")
_COMPARISONS = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


def argument_names(target: Target, count: int) -> list[str]:
    """Return what the function calls its first arguments, and x1, x2, ... for those that have no name."""
    try:
        parameters = list(inspect.signature(target.function).parameters.values())
    except ValueError:  # compiled
        parameters = []
    names = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][:count]
    return names + [f"x{position + 1}" for position in range(len(names), count)]


def read_precondition(text: str, target: Target, box: Arguments) -> Precondition:
    """Return the test of a call's arguments. It may also name keyword arguments and defaults that are numbers."""
    if not isinstance(text, str):
        raise InputError(f'`where` must be text, such as "0 < x < y", not a value of type {type(text).__name__}.')
    names, fixed = argument_names(target, len(box)), _defaults(target)
    known = [name for name, entry in (fixed | dict(zip(names, box, strict=True))).items() if _is_number(entry)]
    source = _MODULE.sub("", " ".join(text.split()))
    with located("--where "):
        try:
            test = _test(ast.parse(source, mode="eval").body, source, known)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(f"{quoted(text)} cannot be read. Write comparisons, as in 0 < x < y and y != 1.") from None

    def holds(arguments: Arguments) -> bool:
        given = fixed | dict(zip(names, arguments, strict=True))
        with working_precision(_BITS):
            try:  # A float counts as the decimal that it prints as, so that x <= 0.1 holds at 0.1.
                return test({name: rational(str(given[name])) for name in known})
            except (ArithmeticError, ValueError, InputError):
                return False

    return holds


def _is_number(entry: Any) -> bool:
    finite = not isinstance(entry, bool) and isinstance(entry, Real) and str(entry).lstrip("-") not in ("inf", "nan")
    return finite or isinstance(entry, Range)


def _defaults(target: Target) -> dict[str, Any]:
    try:
        return {name: p.default for name, p in inspect.signature(target.function).parameters.items()}
    except ValueError:
        return {}


def _test(node: ast.expr, source: str, names: list[str]) -> _Test:
    if isinstance(node, ast.BoolOp):
        parts = [_test(value, source, names) for value in node.values]
        join = all if isinstance(node.op, ast.And) else any
        return lambda at: join(part(at) for part in parts)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        inner = _test(node.operand, source, names)
        return lambda at: not inner(at)
    text = partial(ast.get_source_segment, source)
    if not isinstance(node, ast.Compare) or any(type(op) not in _COMPARISONS for op in node.ops):
        raise InputError(f"{quoted(text(node))} is no comparison. Use <, <=, >, >=, == or !=, with and, or and not.")
    sides = [expressions.parse(text(side) or "", names) for side in (node.left, *node.comparators)]
    return partial(_compared, sides, [_COMPARISONS[type(op)] for op in node.ops])


def _compared(sides: list[expressions.Expression], comparisons: list[Any], at: Mapping[str, Any]) -> bool:
    values = [side.evaluate(at) for side in sides]
    return all(holds(left, right) for holds, left, right in zip(comparisons, values, values[1:], strict=False))
