"""From the user's syntax to terms, through local variables, accumulating loops and short helper functions."""

import ast
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from types import FunctionType

from .scopes import Scope
from .terms import ONE, TWO, ZERO, Term, as_term, call, variable

_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_LARGEST_DEFINITION = 80
_DEEPEST_HELPER = 3
_OPAQUE = (ast.JoinedStr, ast.Lambda, ast.NamedExpr, ast.Attribute, ast.Compare, ast.BoolOp, ast.Subscript)
_OPAQUE_SCOPES = (ast.SetComp, ast.DictComp)


class Text:
    """A file's source and its syntax tree."""

    def __init__(self, filename: str, lines: list[str]) -> None:
        self.filename, self.tree = filename, ast.parse("".join(lines))
        self.lines = [line.encode() for line in lines]  # which the tree's columns count in

    def between(self, start: tuple[int, int], end: tuple[int, int]) -> str:
        lines = self.lines[start[0] - 1 : end[0]]
        lines[-1] = lines[-1][: end[1]]
        return b"".join(lines)[start[1] :].decode()

    def of(self, node: ast.expr | ast.stmt) -> str:
        return self.between(start_of(node), end_of(node))


def start_of(node: ast.expr | ast.stmt) -> tuple[int, int]:
    return node.lineno, node.col_offset


def end_of(node: ast.expr | ast.stmt) -> tuple[int, int]:
    return node.end_lineno or node.lineno, node.end_col_offset or 0


def names_in(term: Term) -> set[str]:
    texts = (text for part in term.parts() for text in (*part.pieces, part.value) if isinstance(text, str))
    return {name for text in texts for name in re.findall(r"(?<![\w.])[^\W\d]\w*", text)}


@dataclass
class Reader:
    """Follows a function's statements in order, and knows the formula of each variable that still has one."""

    text: Text
    scope: Scope
    definitions: dict[str, tuple[Term, frozenset[int]]] = field(default_factory=dict)
    """With the lines that each rests on."""
    spellings: dict[Term, str] = field(default_factory=dict)
    """The source of each term that was read."""
    lines: set[int] = field(default_factory=set)
    """Those that the terms read since it was cleared rest on."""
    modules: set[str] = field(default_factory=set)
    depth: int = 0
    helpers: dict[str, ast.FunctionDef | ast.Lambda] = field(default_factory=dict)
    """The functions that are defined inside this one."""

    def follow(self, statement: ast.stmt) -> None:
        """Take account of a statement that has run."""
        found = dict(self.assigned(statement))
        changed = set(_changed(statement))
        self.forget(changed)
        lines = frozenset(self.lines | set(range(statement.lineno, end_of(statement)[0] + 1)))
        rebound = changed - (_loop_names(statement) if found else set())
        for name, term in found.items():
            if term.size <= _LARGEST_DEFINITION and not names_in(term) & rebound:
                self.definitions[name] = term, lines
        self.lines, self.spellings = set(), {}
        match statement:
            case ast.FunctionDef(name=name, decorator_list=[]):
                self.helpers[name] = statement
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Lambda() as function):
                self.helpers[name] = function

    def forget(self, names: set[str]) -> None:
        self.helpers = {name: function for name, function in self.helpers.items() if name not in names}
        self.definitions = {
            name: found
            for name, found in self.definitions.items()
            if name not in names and not names_in(found[0]) & names
        }

    def enter(self, statement: ast.stmt) -> None:
        """Take account of a compound statement whose body is about to be followed."""
        repeats = isinstance(statement, ast.For | ast.While | ast.Try)
        headers = [node for node in ast.iter_child_nodes(statement) if isinstance(node, ast.expr | ast.withitem)]
        self.forget({name for node in ([statement] if repeats else headers) for name in _changed(node)})

    def assigned(self, statement: ast.stmt) -> Iterator[tuple[str, Term]]:
        """Yield each variable to which a statement gives a formula."""
        if isinstance(statement, ast.For):
            yield from self._accumulated(statement)
        elif isinstance(statement, ast.AugAssign) and isinstance(statement.target, ast.Name):
            if op := _OPERATORS.get(type(statement.op)):
                yield statement.target.id, Term(op, (self.read(statement.target), self.read(statement.value)))
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
                pairs: Iterable[tuple[ast.expr, ast.expr]] = [(target, statement.value)]
                if isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple):
                    starred = any(isinstance(node, ast.Starred) for node in (*target.elts, *statement.value.elts))
                    pairs = () if starred else zip(target.elts, statement.value.elts, strict=False)
                yield from ((name.id, self.read(value)) for name, value in pairs if isinstance(name, ast.Name))

    def read(self, node: ast.expr) -> Term:
        term = self._read(node)
        if node.lineno == node.end_lineno and not self.depth and not isinstance(node, ast.GeneratorExp):
            self.spellings.setdefault(term, self.text.of(node))
        return term

    def _read(self, node: ast.expr) -> Term:
        if isinstance(node, ast.Name):
            term, lines = self.definitions.get(node.id) or (variable(node.id), frozenset())
            self.lines |= lines
            return term
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            return as_term(node.value)  # type: ignore[arg-type]
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return Term("neg", (self.read(node.operand),))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and self.scope.is_e(node.left):
            return call("exp", self.read(node.right))
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return Term(_OPERATORS[type(node.op)], (self.read(node.left), self.read(node.right)))
        if isinstance(node, ast.ListComp | ast.GeneratorExp):
            inner = self._hiding({name for clause in node.generators for name in _changed(clause.target)})
            clauses = " ".join(ast.unparse(clause).strip() for clause in node.generators)
            return Term("each", (inner.read(node.elt),), clauses)
        if isinstance(node, ast.Call):
            return self._call(node)
        if isinstance(node, (*_OPAQUE, *_OPAQUE_SCOPES)):
            return Term("text", value=(self.text.of(node),))
        return self._copied("text", node, start_of(node), ast.iter_child_nodes(node))

    def _call(self, node: ast.Call) -> Term:
        if found := self.scope.function(node):
            self.modules.add(found[0])
            name, operands = found[1], [self.read(arg) for arg in node.args]
            if name == "dot":
                return call("sum", operands[0] * operands[1])
            return operands[0] ** TWO if name == "square" else call(name, *operands)
        if isinstance(node.func, ast.Attribute) and node.func.attr in ("sum", "mean", "prod"):
            if not node.args and not node.keywords:
                self.modules.add("numpy")
                return call(node.func.attr, self.read(node.func.value))
        elif (inlined := self._helper(node)) is not None:
            return inlined
        operands_ = [*node.args, *(keyword.value for keyword in node.keywords)]
        if any(isinstance(operand, ast.GeneratorExp) for operand in operands_):  # which shares the call's brackets
            return Term("text", value=(self.text.of(node),))
        copied = self._copied("call", node, end_of(node.func), operands_)
        return Term("call", copied.args, (self.text.between(start_of(node), end_of(node.func)), *copied.pieces))

    def _copied(self, op: str, node: ast.expr, start: tuple[int, int], children: Iterable[ast.AST]) -> Term:
        operands = sorted((child for child in children if isinstance(child, ast.expr)), key=start_of)
        starts, ends = [start, *map(end_of, operands)], [*map(start_of, operands), end_of(node)]
        return Term(op, tuple(map(self.read, operands)), tuple(map(self.text.between, starts, ends)))

    def _hiding(self, names: set[str]) -> "Reader":
        inner = replace(self)
        inner.forget(names)
        return inner

    def _helper(self, node: ast.Call) -> Term | None:
        """Return the formula of a call, if its function is in this file and is assignments and a `return`."""
        own = self.helpers.get(node.func.id) if isinstance(node.func, ast.Name) else None
        found = own or self._defined(self.scope.resolve(node.func))
        if not found or self.depth >= _DEEPEST_HELPER:
            return None
        *body, last = found.body if isinstance(found, ast.FunctionDef) else [ast.Return(found.body)]
        body = [s for s in body if not (isinstance(s, ast.Expr) and isinstance(s.value, ast.Constant))]
        names = [argument.arg for argument in found.args.args]
        given = dict(zip(names, node.args, strict=False)) | {k.arg or "": k.value for k in node.keywords}
        plain = all(isinstance(s, ast.Assign) for s in body) and not any(isinstance(a, ast.Starred) for a in node.args)
        matched = sorted(given) == sorted(names) and len(node.args) <= len(names)
        if not (plain and matched and isinstance(last, ast.Return) and last.value):
            return None
        inner = Reader(self.text, Scope(self.scope.names, [found]), modules=self.modules, depth=self.depth + 1)
        for statement in body:
            inner.follow(statement)
        term = inner.read(last.value)
        arguments = {variable(name): self.read(value) for name, value in given.items()}
        free = names_in(term.replaced(dict.fromkeys(arguments, variable(""))))
        hidden = inner.scope.local | (set() if own else self.scope.local)
        if free & hidden or set(names) & {name for statement in body for name in _changed(statement)}:
            return None
        self.lines |= set(range(found.lineno, end_of(found)[0] + 1))
        term = term.replaced(arguments)
        return term if term.size <= _LARGEST_DEFINITION else None

    def _defined(self, function: object) -> ast.FunctionDef | None:
        if type(function) is not FunctionType or function.__code__.co_filename != self.text.filename:
            return None
        line = function.__code__.co_firstlineno
        return next((s for s in self.text.tree.body if isinstance(s, ast.FunctionDef) and s.lineno == line), None)

    def _accumulated(self, loop: ast.For) -> Iterator[tuple[str, Term]]:
        """Read `for x in xs: total += f(x)` as a sum, and the like as a product."""
        steps = [_as_step(statement) for statement in loop.body]
        totals = [step[0] for step in steps if step]
        simple = all(step or isinstance(s, ast.Assign) for step, s in zip(steps, loop.body, strict=True))
        if loop.orelse or not simple or len(set(totals)) < len(totals):
            return
        inner = self._hiding(set(_changed(loop)))
        unsteady = set(_changed(loop)) - set(_changed(loop.target))
        clause, found = f"for {ast.unparse(loop.target)} in {ast.unparse(loop.iter)}", []
        for step, statement in zip(steps, loop.body, strict=True):
            if step is None:
                inner.follow(statement)
                continue
            name, op, element = step[0], step[1], inner.read(step[2])
            each = Term("each", (element,), clause)
            if names_in(each) & unsteady:
                return
            before = self.definitions[name][0] if name in self.definitions else variable(name)
            combined = call("sum" if op in "+-" else "prod", each)
            found.append((name, combined if (op, before) in (("+", ZERO), ("*", ONE)) else call(op, before, combined)))
        yield from found


def _as_step(statement: ast.stmt) -> tuple[str, str, ast.expr] | None:
    """Return the name, the operator and the operand of `total += x` or of `total = total + x`."""
    match statement:
        case ast.AugAssign(target=ast.Name(id=name), op=op, value=operand):
            pass
        case ast.Assign(targets=[ast.Name(id=name)], value=ast.BinOp(left=ast.Name(id=left), op=op, right=operand)):
            if left != name:
                return None
        case _:
            return None
    return (name, _OPERATORS[type(op)], operand) if isinstance(op, ast.Add | ast.Sub | ast.Mult) else None


def _loop_names(statement: ast.stmt) -> set[str]:
    return set(_changed(statement.target)) if isinstance(statement, ast.For) else set()


def _changed(tree: ast.AST) -> Iterator[str]:
    """Yield the names that a statement binds, or whose objects it may change in place."""
    if isinstance(tree, ast.ListComp | ast.GeneratorExp):
        yield from (node.target.id for node in ast.walk(tree) if isinstance(node, ast.NamedExpr))
        return
    if isinstance(tree, ast.FunctionDef | ast.ClassDef):
        yield tree.name
    if isinstance(tree, ast.Expr) or isinstance(getattr(tree, "ctx", None), ast.Store | ast.Del):
        changed = tree.value if isinstance(tree, ast.Expr) else tree
        while isinstance(changed, ast.Subscript | ast.Attribute | ast.Call):
            changed = changed.func if isinstance(changed, ast.Call) else changed.value
        yield from [changed.id] if isinstance(changed, ast.Name) else []
    for child in ast.iter_child_nodes(tree):
        yield from _changed(child)
