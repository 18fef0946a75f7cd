"""The user's source, rewritten so that its literals, operators, calls and attributes pass through hooks."""

import __future__

import ast
import linecache
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from types import CodeType
from typing import Any

from .trace import HOOKS

OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.Pow: "pow",
    ast.MatMult: "matmul",
    ast.LShift: "lshift",
}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_MESSAGES = {"print", "warn", "warning", "debug", "info", "error", "critical", "exception"}
_MUTATORS = {"append", "extend", "insert", "update", "setdefault", "add", "appendleft", "fill", "sort", "reverse"}


def _hook(name: str, at: Any, *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(ast.Name(HOOKS, ast.Load()), name, ast.Load())
    call = ast.copy_location(ast.Call(function, list(arguments), []), at)
    call.end_lineno, call.end_col_offset = call.lineno, call.col_offset  # or a method call takes its last line
    return call


class _Rewriter(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return _hook("literal", node, node) if isinstance(node.value, float) else node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        name = OPERATORS.get(type(node.op))
        return _hook(name, node.right, node.left, node.right) if name else node  # a long formula has several lines

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if type(node.op) not in OPERATORS:
            return node
        steps: list[ast.stmt] = []
        parts: dict[str, Any] = {}
        for name, part in ast.iter_fields(node.target):  # the target's parts are evaluated once
            if isinstance(part, ast.expr):
                steps.append(ast.Assign([ast.Name(f"__held_{name}__", ast.Store())], part))
                part = ast.Name(f"__held_{name}__", ast.Load())
            parts[name] = part
        kind: Any = type(node.target)
        old, new = (kind(**parts | {"ctx": context}) for context in (ast.Load(), ast.Store()))
        steps.append(ast.Assign([new], _hook(f"i{OPERATORS[type(node.op)]}", node, old, node.value)))
        return [ast.copy_location(step, node) for step in steps]

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.func = _hook("callee", node, node.func)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load) or node.attr.startswith("__"):  # the compiler mangles private names
            return node
        return _hook("attribute", node, node.value, ast.Constant(node.attr))

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.type = node.type or ast.Name("Exception", ast.Load())  # or a loop that retries would never let us stop
        return self.generic_visit(node)

    def _definition(self, node: Any) -> Any:
        self.generic_visit(node)
        node.decorator_list = [_hook("callee", decorator, decorator) for decorator in node.decorator_list]
        return node

    visit_FunctionDef = visit_ClassDef = _definition

    def _untouched(self, node: Any) -> Any:
        return node

    visit_MatchValue = visit_MatchMapping = visit_MatchClass = visit_arg = _untouched

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        node.value = node.value and self.visit(node.value)
        return node


def _rewritten(statements: list[ast.stmt], filename: str, flags: int) -> CodeType:
    tree = ast.fix_missing_locations(_Rewriter().visit(ast.Module(statements, [])))
    code: CodeType = compile(tree, filename, "exec", flags, dont_inherit=True)
    return code


def _in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a statement without entering the scopes that it opens."""
    yield node
    if not isinstance(node, (*_FUNCTIONS, ast.ClassDef, ast.comprehension)):
        for child in ast.iter_child_nodes(node):
            yield from _in_scope(child)


def _bound(node: ast.AST) -> str | None:
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return node.name
    return node.id if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) else None


def _changed(node: ast.AST) -> list[str]:
    """Return the names on the way to what a node changes in place: `a` and `b` for `a.b[i] = ...`."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in _MUTATORS:
        node = node.func.value
    elif not (isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store)):
        return []
    names = []
    while isinstance(node, ast.Subscript | ast.Attribute):
        names += [node.attr] if isinstance(node, ast.Attribute) else []
        node = node.value
    return [node.id, *names] if isinstance(node, ast.Name) else ["", *names]


def _kept(function: Any, fillers: set[str]) -> set[str]:
    """Return the outer names that a function changes: itself, through an alias, or by handing them to a filler."""
    body = function.body if isinstance(function.body, list) else [function.body]
    nodes = [node for statement in body for node in _in_scope(statement)]
    changed = {name for node in nodes for name in _changed(node)}
    for node in nodes:
        if isinstance(node, ast.Call) and _last_name(node.func) in fillers:
            changed.update(map(_last_name, [*node.args, *(keyword.value for keyword in node.keywords)]))
    for node in reversed(nodes):
        if isinstance(node, ast.Assign) and changed & {_bound(target) for target in node.targets}:
            changed.add(_last_name(node.value))
    declared = {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
    return (changed - {_bound(node) for node in nodes} | declared) - {"self", ""}


def _last_name(node: ast.AST) -> str:
    return str(getattr(node, "id", getattr(node, "attr", "")))


def _codes(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _codes(constant)


def _by_place(module: CodeType) -> dict[tuple[str, int], list[CodeType]]:
    found = defaultdict(list)
    for code in _codes(module):
        found[code.co_name, code.co_firstlineno].append(code)
    return found


def _is_compiled_from(code: CodeType, original: CodeType, as_a_file: bool) -> bool:
    if any(name.startswith("@py") for part in (code, *_codes(code)) for name in part.co_names):
        return True  # pytest has compiled the asserts in its own way
    if as_a_file:
        return (code.co_code, code.co_consts, code.co_names) == (
            original.co_code,
            original.co_consts,
            original.co_names,
        )
    return code.co_names == original.co_names  # a notebook compiles statement by statement, to other bytecode


class Source:
    """One file or notebook cell. Rewriting changes a tree, so each use parses its own."""

    def __init__(self, filename: str, text: str, is_main: bool) -> None:
        self.filename, self._text, self._is_main = filename, text, is_main
        original = compile(text, filename, "exec", dont_inherit=True)
        self._originals = _by_place(original)
        self._flags = original.co_flags & __future__.annotations.compiler_flag
        self._tree = ast.parse(text)

    def _statements(self, tree: ast.Module) -> Iterator[ast.stmt]:
        for statement in tree.body:
            if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
                yield from statement.body if self._is_main else statement.orelse
            else:
                yield statement

    @cached_property
    def _twins(self) -> dict[tuple[str, int], list[CodeType]]:
        return _by_place(_rewritten(ast.parse(self._text).body, self.filename, self._flags))

    def rewritten_code(self, code: CodeType) -> CodeType | None:
        """Return the rewritten form of a function's code, unless that came from another text."""
        place = code.co_name, code.co_firstlineno
        originals, twins = self._originals.get(place, []), self._twins.get(place, [])
        if len(originals) != len(twins) or code.co_filename != self.filename:
            return None
        for original, twin in zip(originals, twins, strict=True):
            if len(twins) > 1 and set(original.co_positions()) != set(code.co_positions()):
                continue
            if _is_compiled_from(code, original, os.path.isfile(self.filename)):
                return twin
        return None

    @cached_property
    def definitions(self) -> dict[str, list[int]]:
        """For each global, the top-level statements that bind or change it."""
        found = defaultdict(list)
        for position, statement in enumerate(self._statements(self._tree)):
            names = {name for node in _in_scope(statement) for name in (_bound(node), *_changed(node)[:1]) if name}
            for name in names:
                found[name].append(position)
        return dict(found)

    @cached_property
    def statements(self) -> list[tuple[int, CodeType]]:
        """The line and the rewritten code of each top-level statement."""
        parsed = self._statements(ast.parse(self._text))
        return [(s.lineno, _rewritten([s], self.filename, self._flags)) for s in parsed]

    @cached_property
    def starred(self) -> list[ast.ImportFrom]:
        return [n for n in ast.walk(self._tree) if isinstance(n, ast.ImportFrom) and n.names[0].name == "*"]

    @cached_property
    def state(self) -> set[str]:
        """The variables and attributes in which a function may keep results from one call to the next."""
        functions = [node for node in ast.walk(self._tree) if isinstance(node, _FUNCTIONS)]
        fillers = {getattr(f, "name", "") for f in functions if _kept(f, set()) & {a.arg for a in f.args.args}} - {""}
        constructors = ("__init__", "__post_init__")
        return set().union(*(_kept(f, fillers) for f in functions if getattr(f, "name", "") not in constructors))

    @cached_property
    def messages(self) -> dict[tuple[str, int], bool]:
        """The lines that only make text about a number for a reader, and whether they raise it."""
        lines: dict[int, bool] = {}
        for node in ast.walk(self._tree):
            called = node.value.func if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) else None
            if isinstance(node, ast.Raise) or (called and _last_name(called) in _MESSAGES):
                assert isinstance(node, ast.stmt)
                for line in range(node.lineno, (node.end_lineno or node.lineno) + 1):
                    lines[line] = lines.get(line, False) or isinstance(node, ast.Raise)
        return {(self.filename, line): raises for line, raises in lines.items()}


_parsed = lru_cache(maxsize=32)(Source)


def source_of(filename: str, namespace: dict[str, Any]) -> Source | None:
    linecache.checkcache(filename)
    text = "".join(linecache.getlines(filename, namespace))
    if filename == "<string>" and sys.argv[:1] == ["-c"]:
        text = text or sys.orig_argv[-len(sys.argv)]
    try:
        return _parsed(filename, text, namespace.get("__name__") == "__main__") if text else None
    except (SyntaxError, ValueError):
        return None
