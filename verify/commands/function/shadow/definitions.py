"""Which top-level statements of a module make each of its globals what it is."""

import ast
from collections import defaultdict
from functools import cache
from typing import TypeGuard

from .effects import ANYTHING, effect_of, executed, makes_iterator, mentioned, shared, suspected, written
from .state import bound, changed, in_scope, last_name

_DEFINING = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTING = (ast.Import, ast.ImportFrom)


class Definitions:
    def __init__(self, statements: list[ast.stmt], installed: bool) -> None:
        self.positions: dict[str, list[int]] = defaultdict(list)
        """For each global, the statements that bind it or may change it."""
        self.surely: list[set[str]] = []
        """For each statement, the globals that are spoilt if it cannot be followed."""
        self.before: list[list[int]] = []
        """For each statement, the earlier ones that define or read what it changes."""
        self.imported: set[str] = set()
        self.calls: list[tuple[int, ast.Call | ast.Expr]] = []
        """Each call that the statements may make, with its line. One that is made for no result is there twice."""
        self._installed = installed
        self._carried: dict[str, list[ast.AST]] = defaultdict(list)
        """For each global, the functions and classes whose code it may lead to."""
        self._iterators: set[str] = set()
        self._effect = cache(effect_of)
        self._from_outside: dict[str, set[str]] = {}
        self._code: set[str] = set()
        self._groups: dict[str, set[str]] = {}
        self._readers: dict[str, list[int]] = defaultdict(list)
        for position, statement in enumerate(statements):
            self._add(position, statement)
        self.positions = dict(self.positions)

    def changed_by(self, name: str) -> set[str]:
        """Return the globals that a call from outside changes, through the code that a global leads to."""
        if name not in self._from_outside:
            self._from_outside[name] = self._changed_by(self._reached(list(self._carried.get(name, ()))), [])[0]
        return self._from_outside[name]

    def _add(self, position: int, statement: ast.stmt) -> None:
        binds = {name for node in in_scope(statement) if (name := bound(node))}
        self.imported |= {bound(a) or "" for n in in_scope(statement) if isinstance(n, _IMPORTING) for a in n.names}
        self._code |= {node.name for node in in_scope(statement) if isinstance(node, _DEFINING)}
        nodes = list(executed(statement) if not self._installed else in_scope(statement))
        changes, suspects = set().union(*map(written, nodes)), set().union(*map(suspected, nodes))
        if not self._installed:
            code = self._code_run_by(statement, nodes, binds)
            sure, possible = self._changed_by(code, nodes)
            run = [*nodes, *(node for definition in code for node in ast.walk(definition))]
            self.calls += [(node.lineno, node) for node in run if _is_call(node)]
            changes, suspects = changes | sure, suspects | possible
            self._iterators |= binds if makes_iterator(statement) else set()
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
        names = (binds | filled | shared(statement)) - self._code - self.imported - {""}
        if binds or filled:
            group = names.union(*(self._groups.get(name, ()) for name in names))
            self._groups.update(dict.fromkeys(group, group))

    def _code_run_by(self, statement: ast.stmt, nodes: list[ast.AST], binds: set[str]) -> list[ast.AST]:
        """Return all the user's code that a statement mentions, since a callback runs with no call of its own."""
        names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        lambdas: list[ast.AST] = [node for node in ast.walk(statement) if isinstance(node, ast.Lambda)]
        defined = [node for node in in_scope(statement) if isinstance(node, _DEFINING)]
        reached = self._reached([node for name in names for node in self._carried.get(name, ())])
        for name in binds | {name for node in nodes for name in changed(node)[:1]}:
            self._carried[name] += [*reached, *(node for node in defined if node.name == name), *lambdas]
        is_decorated = any(node.decorator_list for node in defined)
        if is_decorated or any(isinstance(node, ast.Call) for node in nodes):
            return self._reached(reached + ([] if isinstance(statement, _DEFINING) else lambdas))
        if isinstance(statement, ast.ClassDef):
            return [node for node in reached if statement.keywords or "__init_subclass__" in _names(node)]
        return [] if isinstance(getattr(statement, "value", None), ast.Name | ast.Lambda) else reached

    def _reached(self, queue: list[ast.AST]) -> list[ast.AST]:
        reached: dict[ast.AST, None] = {}
        while queue:
            if (node := queue.pop()) not in reached:
                reached[node] = None
                queue += [
                    inner for name in self._effect(node, frozenset()).names for inner in self._carried.get(name, ())
                ]
        return list(reached)

    def _changed_by(self, code: list[ast.AST], nodes: list[ast.AST]) -> tuple[set[str], set[str]]:
        """Return the globals that a statement changes through that code, and those that it may."""
        changers = frozenset[str]()
        while True:
            effects = [self._effect(node, changers) for node in code]
            found = changers.union(*(_names(node) for node, effect in zip(code, effects, strict=True) if effect.handed))
            if found == changers:
                break
            changers = found
        known, own = self.positions.keys() - self.imported, mentioned(nodes)
        named = own.union(*(effect.names for effect in effects))
        sure = (named & self._iterators).union(*(effect.declared | effect.outer & known for effect in effects))
        for call in [node for node in nodes if isinstance(node, ast.Call) and last_name(node.func) in changers]:
            sure |= shared(call) - self._code - self.imported
        callers = {name for name in named if any(_names(node) & changers for node in self._carried.get(name, ()))}
        return sure, known & (known if named & ANYTHING else own | callers if changers else set())


def _is_call(node: ast.AST) -> TypeGuard[ast.Call | ast.Expr]:
    return isinstance(node.value if isinstance(node, ast.Expr) else node, ast.Call)


def _names(definition: ast.AST) -> set[str]:
    """Return the names by which a function, or a class and its methods, may be called."""
    return {node.name for node in ast.walk(definition) if isinstance(node, _DEFINING)} or {"<lambda>"}
