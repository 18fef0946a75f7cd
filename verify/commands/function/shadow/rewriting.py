"""The user's source, rewritten so that its literals, operators, calls and attributes pass through hooks."""

import __future__

import ast
import linecache
import os
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from types import CodeType
from typing import Any

from .definitions import Definitions
from .effects import MESSAGES
from .libraries import is_installed
from .state import Keepers, bound, in_scope, last_name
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
_NUMERIC_CLASSES = {"float", "complex", "floating", "float64", "float32", "ndarray", "Series", "DataFrame"}
_NUMERIC_CLASSES |= {"Number", "Real", "Complex", "generic", "number"}


def _hook(name: str, at: Any, *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(ast.Name(HOOKS, ast.Load()), name, ast.Load())
    call = ast.copy_location(ast.Call(function, list(arguments), []), at)
    call.end_lineno, call.end_col_offset = call.lineno, call.col_offset  # or a method call takes its last line
    return call


class _Rewriter(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return _hook("literal", node, node) if isinstance(node.value, float | complex) else node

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
        private = node.attr.startswith("__") and not node.attr.endswith("__")  # which the compiler mangles
        if private or not isinstance(node.ctx, ast.Load):
            return node
        return _hook("attribute", node, node.value, ast.Constant(node.attr))

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.type = node.type or ast.Name("Exception", ast.Load())  # or a loop that retries would never let us stop
        self.generic_visit(node)
        node.body.insert(0, ast.copy_location(ast.Expr(_hook("caught", node)), node))
        return node

    def visit_Match(self, node: ast.Match) -> ast.AST:
        classes = {last_name(n.cls) for case in node.cases for n in ast.walk(case.pattern) if type(n) is ast.MatchClass}
        self.generic_visit(node)
        node.subject = _hook("subject", node, node.subject) if classes & _NUMERIC_CLASSES else node.subject
        return node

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


def _rewritten(tree: ast.Module | ast.Expression, filename: str, flags: int) -> CodeType:
    tree = ast.fix_missing_locations(_Rewriter().visit(pickle.loads(pickle.dumps(tree))))  # the quickest deep copy
    code: CodeType = compile(tree, filename, "exec" if type(tree) is ast.Module else "eval", flags, dont_inherit=True)
    return code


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
    """One file or notebook cell. An installed one may be long, so it is compiled a statement at a time."""

    def __init__(self, filename: str, text: str, is_main: bool) -> None:
        self.filename, self.installed, self._is_main = filename, is_installed(filename), is_main
        self._tree = ast.parse(text)
        futures = [n for n in self._tree.body if isinstance(n, ast.ImportFrom) and n.module == "__future__"]
        annotations = any(alias.name == "annotations" for statement in futures for alias in statement.names)
        self._flags = __future__.annotations.compiler_flag * annotations
        self.keepers = Keepers(self._tree, text, self.installed)
        self._pairs, self.statement, self.constant = (
            cache(self._compiled),
            cache(self._statement),
            cache(self._constant),
        )
        self.rewritten_code, self.definitions = cache(self._rewritten_code), cache(self._definitions)

    @cached_property
    def _statements(self) -> list[ast.stmt]:
        found = []
        for statement in self._tree.body:
            if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
                found += statement.body if self._is_main else statement.orelse
            else:
                found.append(statement)
        return found

    def _compiled(self, part: ast.stmt | None) -> tuple[dict[tuple[str, int], list[CodeType]], ...]:
        """Return the functions of a statement or of the whole, as they are and rewritten."""
        tree = self._tree if part is None else ast.Module([part], [])
        original = compile(tree, self.filename, "exec", self._flags, dont_inherit=True)
        return _by_place(original), _by_place(_rewritten(tree, self.filename, self._flags))

    def _rewritten_code(self, code: CodeType) -> CodeType | None:
        """Return the rewritten form of a function's code, unless that came from another text."""
        place = code.co_name, code.co_firstlineno
        part = next((s for s in self._tree.body if self.installed and (s.end_lineno or 0) >= place[1]), None)
        originals, twins = (functions.get(place, []) for functions in self._pairs(part))
        if len(originals) != len(twins) or code.co_filename != self.filename:
            return None
        for original, twin in zip(originals, twins, strict=True):
            if len(twins) > 1 and set(original.co_positions()) != set(code.co_positions()):
                continue
            if _is_compiled_from(code, original, part is None and os.path.isfile(self.filename)):
                return twin
        return None

    def _definitions(self, last_line: float) -> Definitions:
        return Definitions([s for s in self._statements if s.lineno <= last_line], self.installed)

    def is_running(self, position: int, line: float) -> bool:
        return self._statements[position].lineno <= line <= (self._statements[position].end_lineno or 0)

    def _statement(self, position: int) -> tuple[int, CodeType]:
        """Return the line and the rewritten code of a top-level statement."""
        statement = self._statements[position]
        return statement.lineno, _rewritten(ast.Module([statement], []), self.filename, self._flags)

    def _constant(self, owner: str, name: str) -> CodeType | None:
        """Return the rewritten expression of a function's default, or of a constant of a class, by qualified name."""
        node: Any = self._tree
        for part in owner.split("."):
            node = next((s for s in reversed(getattr(node, "body", ())) if bound(s) == part), None)
        found: list[tuple[Any, Any]] = []
        if isinstance(node, ast.FunctionDef):
            positional = [*node.args.posonlyargs, *node.args.args][::-1]
            pairs = (
                zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True),
                zip(positional, node.args.defaults[::-1], strict=False),
            )
            found = [(parameter.arg, value) for group in pairs for parameter, value in group]
        elif isinstance(node, ast.ClassDef):
            assignments = [s for s in node.body if isinstance(s, ast.Assign | ast.AnnAssign)]
            found = [(bound(s.targets[0] if isinstance(s, ast.Assign) else s.target), s.value) for s in assignments]
        expression = dict(found).get(name)
        return expression and _rewritten(ast.Expression(expression), self.filename, self._flags)

    @cached_property
    def starred(self) -> list[ast.ImportFrom]:
        nodes = (node for statement in self._tree.body for node in in_scope(statement))
        return [n for n in nodes if isinstance(n, ast.ImportFrom) and n.names[0].name == "*"]

    @cached_property
    def messages(self) -> dict[int, bool]:
        """The lines that only make text about a number for a reader, and whether they may raise it."""
        lines: dict[int, bool] = {}
        for node in ast.walk(self._tree):
            called = node.value.func if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) else None
            named = (
                self.installed
                and isinstance(node, ast.Assign)
                and last_name(node.targets[0]).endswith(("msg", "message"))
            )
            if (raises := named or isinstance(node, ast.Raise)) or (called and last_name(called) in MESSAGES):
                assert isinstance(node, ast.stmt)
                for line in range(node.lineno, (node.end_lineno or node.lineno) + 1):
                    lines[line] = lines.get(line, False) or raises
        return lines


_parsed = lru_cache(maxsize=32)(Source)
_INSTALLED: dict[str, Source] = {}


def source_of(filename: str, namespace: dict[str, Any]) -> Source | None:
    if filename in _INSTALLED:
        return _INSTALLED[filename]
    linecache.checkcache(filename)
    text = "".join(linecache.getlines(filename, namespace))
    if filename == "<string>":
        is_command = sys.argv[:1] == ["-c"] and namespace.get("__name__") == "__main__"
        text = sys.orig_argv[-len(sys.argv)] if is_command else ""
    try:
        if text and is_installed(filename):
            return _INSTALLED.setdefault(filename, Source(filename, text, False))
        return _parsed(filename, text, namespace.get("__name__") == "__main__") if text else None
    except (SyntaxError, ValueError):
        return None
