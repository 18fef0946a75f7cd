"""Which of the floats that were made before a call may be the results of an earlier one, and so are no inputs.

An attribute goes by its name with a dot before it.
"""

import ast
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from types import CodeType
from typing import Any

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_MUTATORS = {"append", "extend", "insert", "update", "setdefault", "add", "appendleft", "fill", "sort", "reverse"}
_ANY = ".__dict__"
"""Stands for an attribute whose name is computed."""
_CONSTRUCTORS = ("__init__", "__post_init__", "__new__", "__setstate__")


def in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a statement without entering the scopes that it opens."""
    yield node
    if not isinstance(node, (*FUNCTIONS, ast.ClassDef, ast.comprehension)):
        for child in ast.iter_child_nodes(node):
            yield from in_scope(child)


def bound(node: ast.AST) -> str | None:
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return node.name
    return node.id if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) else None


def path_to(node: ast.AST) -> list[str]:
    """Return the names on the way to a value: `a` and `.b` for `a.b[i]`."""
    names = []
    while isinstance(node, ast.Subscript | ast.Attribute):
        names += [f".{node.attr}"] if isinstance(node, ast.Attribute) else []
        node = node.value
    is_vars = isinstance(node, ast.Call) and last_name(node.func) == "vars"
    return [node.id if isinstance(node, ast.Name) else "", *names, *[_ANY] * is_vars]


def changed(node: ast.AST) -> list[str]:
    """Return the names on the way to what a node changes in place."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in _MUTATORS:
        return path_to(node.func.value)
    if isinstance(node, ast.Call) and last_name(node.func) in ("setattr", "__setattr__") and len(node.args) > 1:
        return [f".{node.args[-2].value!s}"] if isinstance(node.args[-2], ast.Constant) else [_ANY]
    return path_to(node) if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store) else []


def last_name(node: ast.AST) -> str:
    return str(getattr(node, "id", getattr(node, "attr", "")))


def _dotted(node: ast.AST) -> str:
    return "." * isinstance(node, ast.Attribute) + last_name(node)


def _nodes(function: Any) -> list[ast.AST]:
    body = function.body if isinstance(function.body, list) else [function.body]
    return [node for statement in body for node in in_scope(statement)]


def names_in(code: CodeType) -> set[str]:
    """Return the names by which code may reach other functions, and its own."""
    inner = [names_in(z) if isinstance(z, CodeType) else {z} for z in code.co_consts if isinstance(z, CodeType | str)]
    return {code.co_name, *code.co_names}.union(*inner)


class Keepers:
    """The functions of one file that keep values from one call to the next. Each is read when a name leads to it."""

    def __init__(self, tree: ast.Module, text: str, installed: bool) -> None:
        self._tree, self._text, self._installed = tree, text, installed
        self._kept, self.mentions = cache(self._find_kept), cache(self._find_mentions)
        self._is_filler = cache(self._fills)
        self.of, self.around = cache(self._find_keepers), cache(self._find_around)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [match.end() for match in re.finditer("\n", self._text)]

    @cached_property
    def _defined(self) -> set[str]:
        return set(re.findall(r"def (\w+)", self._text))

    def _find_around(self, name: str) -> list[tuple[Any, bool]]:
        """Return the functions and class-level statements in whose text a name occurs, and whether they are methods."""
        start = r"[.'\"]" if name.startswith(".") else ""
        pattern = rf"{start}{re.escape(name.removeprefix('.'))}\b"
        lines = [bisect(self._line_starts, match.start()) + 1 for match in re.finditer(pattern, self._text)]
        found, queue = [], [(node, False) for node in self._tree.body] if lines else list[tuple[ast.AST, bool]]()
        while queue:
            node, in_class = queue.pop()
            first, last = getattr(node, "lineno", 0), getattr(node, "end_lineno", lines[-1])
            if bisect(lines, last) > bisect(lines, first - 1):
                found += (
                    [(node, in_class)]
                    if isinstance(node, FUNCTIONS) or (in_class and isinstance(node, ast.Assign))
                    else []
                )
                queue += [(child, isinstance(node, ast.ClassDef)) for child in ast.iter_child_nodes(node)]
        return found

    def rebinds(self, name: str) -> bool:
        """Whether some function declares a name global."""
        return re.search(rf"global [\w, ]*\b{re.escape(name)}\b", self._text) is not None

    def _find_mentions(self, node: ast.AST) -> set[str]:
        return {str(n.value) if isinstance(n, ast.Constant) else last_name(n) for n in ast.walk(node)}

    def _fills(self, name: str) -> bool:
        """Whether a function of this name changes one of its arguments."""
        namesakes = [f for f, _ in self.around(f"def {name}") if getattr(f, "name", None) == name] if name else []
        return any(self._kept(f, False) & {a.arg for a in f.args.args} for f in namesakes)

    def _find_kept(self, function: Any, handed: bool) -> set[str]:
        """Return the outer names that a function changes: itself, through an alias, or by handing them to a filler."""
        nodes = _nodes(function)
        names = {name for node in nodes for name in changed(node)}
        for node in nodes if handed else ():
            if (
                isinstance(node, ast.Call)
                and last_name(node.func) in self._defined
                and self._is_filler(last_name(node.func))
            ):
                names.update(map(_dotted, [*node.args, *(keyword.value for keyword in node.keywords)]))
        for node in reversed(nodes):
            if isinstance(node, ast.Assign) and names & {bound(target) for target in node.targets}:
                names.add(_dotted(node.value))
        declared = {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
        return (names - {bound(node) for node in nodes} | declared) - {"self", ""}

    def _find_keepers(self, name: str) -> list[tuple[Any, bool]]:
        spellings = {name} if name.startswith(".") else {name, f".{name}"}  # a global is an attribute of its module
        words = [name]
        if name.startswith(".") and not self._installed:  # libraries set parameters in that way, and users fill caches
            spellings, words = {name, _ANY}, [name, _ANY, "setattr", "__setattr__", "vars"]
        return [
            (function, is_method)
            for word in words
            for function, is_method in self.around(word)
            if isinstance(function, FUNCTIONS) and spellings & self._kept(function, True)
            if getattr(function, "name", "") not in _CONSTRUCTORS or spellings & self._beyond_its_object(function)
        ]

    def _beyond_its_object(self, constructor: Any) -> set[str]:
        """Return what a constructor of the user's keeps elsewhere than in the object that it makes."""
        if self._installed:
            return set()
        nodes = _nodes(constructor)
        own = {"self", *map(bound, nodes)}
        paths = [path for node in nodes if (path := changed(node)) and not path[0].startswith(".")]
        fresh = {f".{node.attr}" for node in nodes if isinstance(node, ast.Attribute) and changed(node)[:1] == ["self"]}
        outside = [path for path in paths if path[0] not in own or ".__class__" in path]
        declared = {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
        kept = self._kept(constructor, True)
        return declared.union(*outside, (kept & self._of_classes) - fresh, {n for n in kept if n[0] != "."})

    @cached_property
    def _of_classes(self) -> set[str]:
        return set().union(
            *(common_attributes(node) for node in ast.walk(self._tree) if isinstance(node, ast.ClassDef))
        )


def common_attributes(kind: ast.ClassDef) -> set[str]:
    """Return the attributes that a class's own statements set to a container, which all its objects then share."""
    lines = [line for line in kind.body if isinstance(line, ast.Assign | ast.AnnAssign)]
    lines = [line for line in lines if line.value and not isinstance(line.value, ast.Constant | ast.UnaryOp)]
    lines = [line for line in lines if not (isinstance(line.value, ast.Call) and last_name(line.value.func) == "field")]
    return {f".{name}" for line in lines for node in in_scope(line) if (name := bound(node))}


def is_kept(name: str, files: Iterable[Keepers], called: set[str]) -> bool:
    """Whether a function may keep a result under a name. A method counts only if the `called` names lead to it."""
    files = list(files)
    keepers = [keeper for file in files for keeper in file.of(name)]
    if not all(is_method for _, is_method in keepers):
        return True
    queue = [getattr(function, "name", "__lambda__") for function, _ in keepers]
    seen = set(queue)
    while queue:
        method = queue.pop()
        if method in called or (method.startswith("__") and method.endswith("__")):
            return True
        callers = {
            getattr(node, "name", "__lambda__")
            for file in files
            for node, _ in file.around(method)
            if method in file.mentions(node) and not isinstance(node, ast.Lambda)
        }
        queue += callers - seen - set(_CONSTRUCTORS)
        seen |= callers
    return False
