"""The text that `query` and `eval` take, read as a tree of operations on columns."""

import ast
import operator
import re
import sys
from collections import ChainMap
from functools import reduce
from typing import Any

import numpy as np

from ...numbers import given
from ...tables import Table
from ...trace import HOOKS, followed
from ..forms import Rule, unfollowed

_OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    **{ast.Pow: operator.pow, ast.Mod: operator.mod, ast.FloorDiv: operator.floordiv, ast.USub: operator.neg},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.And: operator.and_, ast.Or: operator.or_},
    **{ast.Not: operator.invert, ast.Invert: operator.invert},
}
_FUNCTIONS = ("sin", "cos", "exp", "log", "expm1", "log1p", "log10", "sqrt", "abs")
_TOKEN = re.compile(r"""('[^']*'|"[^"]*")|`([^`]*)`|([@&|])""")
_OUTER = "_outer_"


class _Reader:
    def __init__(self, table: Table, text: str) -> None:
        frame = sys._getframe()
        while HOOKS not in frame.f_globals and frame.f_back:
            frame = frame.f_back
        self._table, self._columns = table, dict[str, str]()
        self._outer = ChainMap(frame.f_locals, frame.f_globals, frame.f_globals["__builtins__"])
        self.statement = ast.parse(_TOKEN.sub(self._spelt, text).strip()).body

    def _spelt(self, match: re.Match[str]) -> str:
        """Return a token as Python. In pandas' text, `&` and `|` bind as loosely as `and` and `or`."""
        if match[2] is not None:
            self._columns[name := f"_column_{len(self._columns)}"] = match[2]
            return name
        return match[1] or {"@": _OUTER, "&": " and ", "|": " or "}[match[3]]

    def column(self, name: str) -> str:
        return self._columns.get(name, name)

    def value(self, node: Any) -> Any:
        kind = type(node)
        if kind is ast.Constant:
            return given(node.value) if isinstance(node.value, float) else node.value
        if kind is ast.Name and node.id.startswith(_OUTER):
            return self._outer[node.id.removeprefix(_OUTER)]
        if kind is ast.Name and self.column(node.id) in self._table.held:
            return self._table[self.column(node.id)]
        if kind in (ast.List, ast.Tuple):
            return [*map(self.value, node.elts)]
        if kind is ast.Compare:
            sides = [*map(self.value, (node.left, *node.comparators))]
            return reduce(operator.and_, map(_compared, node.ops, sides, sides[1:]))
        if kind is ast.Call and getattr(node.func, "id", None) in _FUNCTIONS and not node.keywords:
            return followed(getattr(np, node.func.id))(*map(self.value, node.args))
        if type(getattr(node, "op", None)) not in _OPERATORS:
            unfollowed("query or eval", f"`{ast.unparse(node)}`")
        operation = followed(_OPERATORS[type(node.op)])
        if kind is ast.UnaryOp:
            return operation(self.value(node.operand))
        return reduce(operation, map(self.value, node.values if kind is ast.BoolOp else (node.left, node.right)))


def _compared(comparison: ast.cmpop, left: Any, right: Any) -> Any:
    if isinstance(comparison, ast.In | ast.NotIn) or isinstance(right, list):
        return left.isin(right) if isinstance(comparison, ast.In | ast.Eq) else ~left.isin(right)
    return _OPERATORS[type(comparison)](left, right)


def _evaluated(table: Table, name: str, text: str, /, **options: Any) -> Any:
    reader = _Reader(table, text)
    if options.keys() - {"inplace", "engine"} or len(reader.statement) != 1:
        unfollowed(name, "options or several lines")
    statement: Any = reader.statement[0]
    result = reader.value(statement.value)
    if name == "query":
        result = table.loc[result]
    elif isinstance(statement, ast.Assign):
        result = table.assign(**{reader.column(target.id): result for target in statement.targets})  # type: ignore[attr-defined]
    return table.held._update_inplace(result.held) if options.get("inplace") else result


METHODS: dict[str, Rule] = {"query eval": _evaluated}
