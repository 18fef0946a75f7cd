"""Which top-level statements of a module make each of its globals what it is."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from .state import FUNCTIONS, bound, changed, in_scope, last_name, path_to

MESSAGES = {"print", "warn", "warning", "debug", "info", "error", "critical", "exception"}
_DRAWS = {"seed", "random", "rand", "randn", "randint", "integers", "uniform", "normal", "standard_normal", "choice"}
_DRAWS |= {"lognormal", "exponential", "gamma", "beta", "poisson", "binomial", "pareto", "standard_t", "gauss"}
_DRAWS |= {"weibull", "multivariate_normal", "permutation", "shuffle", "negative_binomial", "triangular"}
_LOOKING = ("to_", "plot", "hist", "describe", "head", "tail", "save", "show", "write", "close", "summary", "display")
_DEFINING = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTING = (ast.Import, ast.ImportFrom)


def _executed(statement: ast.AST) -> Iterator[ast.AST]:
    """Walk what runs when a statement does, which the bodies of its functions do not."""
    yield statement
    for child in statement.decorator_list if isinstance(statement, FUNCTIONS[:2]) else ast.iter_child_nodes(statement):
        if not isinstance(child, ast.Lambda):
            yield from _executed(child)


def _shared(node: ast.AST) -> set[str]:
    """Return the names with whose objects the value of an expression may share something."""
    if isinstance(node, ast.BinOp | ast.Compare | ast.UnaryOp | ast.JoinedStr | ast.Lambda):
        return set()
    own = {node.id} if isinstance(node, ast.Name) else set()
    return own.union(*map(_shared, ast.iter_child_nodes(node)))


def _written(node: ast.AST) -> set[str]:
    """Return the names whose objects a node changes in place."""
    names = set(changed(node)[:1])
    if isinstance(node, ast.AugAssign):
        names.add(path_to(node.target)[0])
    if isinstance(node, ast.Call):
        names.update(*(_shared(keyword.value) for keyword in node.keywords if keyword.arg == "out"))
        if isinstance(node.func, ast.Attribute) and node.func.attr in _DRAWS:
            names.add(path_to(node.func)[0])
    return names - {""}


def _suspected(node: ast.AST) -> set[str]:
    """Return the names that a call may change, since it is made for no result."""
    if not isinstance(node, ast.Expr) or not isinstance(node.value, ast.Call):
        return set()
    name = last_name(node.value.func)
    return set() if name in MESSAGES or name.startswith(_LOOKING) else _shared(node.value)


class Definitions:
    def __init__(self, statements: list[ast.stmt], installed: bool) -> None:
        self.positions: dict[str, list[int]] = defaultdict(list)
        """For each global, the statements that bind it or may change it."""
        self.surely: list[set[str]] = []
        """For each statement, the globals that are spoilt if it cannot be followed."""
        self.before: list[list[int]] = []
        """For each statement, the earlier ones that define or read what it changes."""
        self.imported: set[str] = set()
        self._installed = installed
        self._functions: dict[str, list[Any]] = defaultdict(list)
        self._effects: dict[str, tuple[set[str], bool]] = {}
        self._code: set[str] = set()
        self._groups: dict[str, set[str]] = {}
        self._readers: dict[str, list[int]] = defaultdict(list)
        for position, statement in enumerate(statements):
            self._add(position, statement)
        self.positions = dict(self.positions)

    def _add(self, position: int, statement: ast.stmt) -> None:
        binds = {name for node in in_scope(statement) if (name := bound(node))}
        self.imported |= {bound(a) or "" for n in in_scope(statement) if isinstance(n, _IMPORTING) for a in n.names}
        self._code |= {node.name for node in in_scope(statement) if isinstance(node, _DEFINING)}
        nodes = list(_executed(statement) if not self._installed else in_scope(statement))
        for function in [] if self._installed else [node for node in nodes if isinstance(node, FUNCTIONS[:2])]:
            is_constructor = function.name == "__init__" and isinstance(statement, ast.ClassDef)
            self._functions[getattr(statement, "name", "") if is_constructor else function.name].append(function)
            self._effects.clear()
        changes, suspects = set().union(*map(_written, nodes)), set().union(*map(_suspected, nodes))
        for call in [node for node in nodes if isinstance(node, ast.Call)]:
            outer, changes_arguments = self._effect(last_name(call.func))
            changes |= outer
            changes |= _shared(call) - self._code - self.imported if changes_arguments else set()
        if not self._installed and not isinstance(statement, _DEFINING + _IMPORTING):
            self._link(binds, statement)
        related = {other for name in changes | suspects for other in self._groups.get(name, {name})}
        touched = binds | changes | (related - self._code - self.imported)
        earlier = [self.positions[name] + self._readers[name] for name in touched if name in self.positions]
        self.before.append(sorted(set().union(*earlier)))
        self.surely.append(binds | changes)
        for name in touched:
            self.positions[name].append(position)
        for name in {node.id for node in nodes if isinstance(node, ast.Name)} - self.imported if binds else ():
            self._readers[name].append(position)

    def _link(self, binds: set[str], statement: ast.stmt) -> None:
        """Note that what a statement binds or fills may share memory with what it reads."""
        filled = {name for node in in_scope(statement) for name in changed(node)[:1]}
        names = (binds | filled | _shared(statement)) - self._code - self.imported - {""}
        if binds or filled:
            group = names.union(*(self._groups.get(name, ()) for name in names))
            self._groups.update(dict.fromkeys(group, group))

    def _effect(self, name: str) -> tuple[set[str], bool]:
        """Return the globals that the module's functions of a name change, and whether they may change an argument."""
        if name not in self._effects:
            self._effects[name] = outer, arguments = set[str](), False
            for function in self._functions.get(name, ()):
                nodes = list(ast.walk(function))
                declared = {word for node in nodes if isinstance(node, ast.Global) for word in node.names}
                parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
                local = {bound(node) for node in nodes} - declared
                names = set().union(*map(_written, nodes), *map(_suspected, nodes))
                for call in [node for node in nodes if isinstance(node, ast.Call)]:
                    inner, hands_on = self._effect(last_name(call.func))
                    names |= inner | (_shared(call) if hands_on else set())
                for node in reversed(nodes):  # what a changed local was taken from
                    if isinstance(node, ast.Assign | ast.For):
                        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                        if names & {bound(part) for target in targets for part in ast.walk(target)}:
                            names |= _shared(node.value if isinstance(node, ast.Assign) else node.iter)
                known = self.positions.keys() - self._code - self.imported
                outer |= declared | ((names - local - parameters) & known)
                arguments |= bool(names & parameters - ({"self"} if function.name == "__init__" else set()))
            self._effects[name] = outer, arguments
        return self._effects[name]
