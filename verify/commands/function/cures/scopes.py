"""What the names at a line of the user's code stand for, and how that code would spell a function."""

import ast
import builtins
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

_MATH = "exp expm1 log log1p log2 log10 sqrt cbrt sin cos tan sinh cosh tanh hypot prod"
_INVERSES = "asin acos atan atan2 asinh acosh atanh"
_SPECIAL = "erf erfc gamma ndtr log_ndtr ndtri expit gammainc gammaincc betainc betaincc pdtr pdtrc chdtr chdtrc bdtr"

_NAMES: dict[str, dict[str, str]] = {
    "builtins": {"abs": "abs", "all": "all", "sum": "sum", "max": "max", "len": "len", "**": "pow"},
    "math": {name: name for name in f"{_MATH} {_INVERSES} erf erfc gamma lgamma factorial comb fsum".split()}
    | {"**": "pow", "abs": "fabs"},
    "numpy": {name: name for name in f"{_MATH} sum max mean logaddexp maximum diff dot square abs where all".split()}
    | {name: f"arc{name[1:]}" for name in _INVERSES.split()}
    | {"**": "power"},
    "scipy.special": {name: name for name in f"{_SPECIAL} bdtrc beta betaln poch factorial comb expm1 log1p".split()}
    | {"lgamma": "gammaln"},
}
"""For each module, its names for the functions that the rewrites know."""

_ALIASES = {"math": "math", "numpy": "np", "scipy.special": "special"}
_OPERANDS = {"atan2": 2, "**": 2, "dot": 2, "logaddexp": 2, "comb": 2, "beta": 2, "betaln": 2, "poch": 2}
_OPERANDS |= dict.fromkeys(("gammainc", "gammaincc", "pdtr", "pdtrc", "chdtr", "chdtrc"), 2)
_OPERANDS |= dict.fromkeys(("betainc", "betaincc", "bdtr", "bdtrc"), 3) | {"where": -1, "maximum": -1, "all": -1}
_UNKNOWN = object()


@dataclass(frozen=True)
class Import:
    """What a rewrite needs, and the user's code lacks."""

    statement: str
    name: str
    value: Any = field(compare=False)


class Scope:
    def __init__(self, namespace: Mapping[str, Any], functions: list[ast.AST]) -> None:
        """`functions` are the definitions that the line lies in. Their own names hide the module's."""
        self.names = dict(namespace)
        self.local: set[str] = set()
        nodes = [node for function in functions for node in ast.walk(function)]
        for node in nodes:
            if isinstance(node, ast.arg) or (isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)):
                self.local.add(node.arg if isinstance(node, ast.arg) else node.id)
            elif isinstance(node, ast.FunctionDef) and node is not functions[0]:
                self.local.add(node.name)
        self.names |= dict.fromkeys(self.local, _UNKNOWN)
        for node in nodes:
            self.names |= _imported(node)

    def resolve(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            return self.names.get(node.id, vars(builtins).get(node.id, _UNKNOWN))
        owner = self.resolve(node.value) if isinstance(node, ast.Attribute) else None
        return vars(owner).get(node.attr, _UNKNOWN) if isinstance(owner, ModuleType) else _UNKNOWN  # type: ignore[attr-defined]

    def function(self, node: ast.Call) -> tuple[str, str] | None:
        """Return the module of a call, and our name for its function, if the rewrites know it."""
        found = _functions("scipy.special" in sys.modules).get(id(self.resolve(node.func)))
        if found is None or node.keywords or any(isinstance(arg, ast.Starred) for arg in node.args):
            return None
        return found if found[1] == "hypot" or len(node.args) == _OPERANDS.get(found[1], 1) else None

    def is_e(self, node: ast.expr) -> bool:
        return any(self.resolve(node) is e for e in (math.e, np.e))

    def spell(self, function: str, modules: tuple[str, ...]) -> tuple[str, Import | None]:
        """Return how to call a function from the first of the modules that has it."""
        home = next(module for module in modules if function in _NAMES[module])
        module, name = import_module(home), _NAMES[home][function]
        if home == "builtins" and name not in self.names:
            return name, None
        value = getattr(module, name, _UNKNOWN)
        for wanted, suffix in (
            (value, ""),
            (module, f".{name}"),
            (sys.modules[home.partition(".")[0]], f".special.{name}"),
        ):
            if bound := next((key for key, found in self.names.items() if found is wanted), None):
                return bound + suffix, None
        if name not in self.names and any(id(found) in _members(home) for found in self.names.values()):
            return name, Import(f"from {home} import {name}", name, value)
        alias = self.unused(_ALIASES.get(home, home))
        package, _, last = home.rpartition(".")
        statement = (f"from {package} " if package else "") + f"import {last}" + (f" as {alias}" * (alias != last))
        return f"{alias}.{name}", Import(statement, alias, module)

    def unused(self, name: str) -> str:
        while name in self.names:
            name += "_"
        return name


def _imported(node: ast.AST) -> dict[str, Any]:
    if isinstance(node, ast.Import):
        homes = [(a.asname or a.name.partition(".")[0], a.name if a.asname else None) for a in node.names]
        return {name: sys.modules.get(home or name, _UNKNOWN) for name, home in homes}
    if isinstance(node, ast.ImportFrom):
        module = sys.modules.get("" if node.level else node.module or "")
        return {a.asname or a.name: getattr(module, a.name, _UNKNOWN) for a in node.names}
    return {}


@cache
def _members(home: str) -> dict[int, str]:
    module = import_module(home)
    return {id(getattr(module, theirs)): ours for ours, theirs in _NAMES[home].items() if hasattr(module, theirs)}


@cache
def _functions(with_scipy: bool) -> dict[int, tuple[str, str]]:
    homes = [home for home in _NAMES if with_scipy or home != "scipy.special"]
    return {key: (home, name) for home in homes for key, name in _members(home).items()}
