"""The formulas that a cure may replace: those on the blamed lines, and those that use their results."""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .reading import Reader, Text, end_of, start_of
from .scopes import Import, Scope
from .terms import Term
from .writing import Writer

_LARGEST = 300
_DEFINITIONS = (ast.FunctionDef, ast.Lambda)
_SIMPLE = (ast.Assign, ast.AnnAssign, ast.AugAssign, ast.Return, ast.Expr)


class Lines(NamedTuple):
    """Those of one file that lost digits, and those of them that raised an exception."""

    blamed: set[int]
    raising: set[int]


class Style(NamedTuple):
    """What runs have shown of the operands: whether some are arrays, and whether those may be of pandas."""

    arrays: bool = False
    masks: bool = True


@dataclass(frozen=True)
class Edit:
    """Other text for some whole lines of a file."""

    text: Text
    line: int
    last_line: int
    rewrite: str
    """Without the indentation of the first line."""
    bare: str
    """The same without its imports."""
    imports: tuple[Import, ...] = ()


@dataclass(frozen=True, eq=False)
class Formula:
    text: Text
    function: ast.FunctionDef | ast.Lambda
    statement: ast.stmt
    node: ast.expr | ast.stmt
    """What the formula takes the place of: an expression, or a whole statement that updates a variable."""
    lead: str
    """What goes before it then."""
    term: Term
    scope: Scope
    spellings: Mapping[Term, str]
    uses_numpy: bool
    blamed: bool

    def edit(self, term: Term, style: Style) -> Edit:
        text, statement = self.text, self.statement
        in_statement = isinstance(self.function, ast.FunctionDef)
        writer = Writer(self.scope, self.spellings, style.arrays or self.uses_numpy, in_statement, style.masks)
        written = writer.write(term)
        last = end_of(statement)[0]
        indented = text.between((statement.lineno, 0), start_of(statement)).lstrip()
        before = text.between(start_of(statement), start_of(self.node))
        after = text.between(end_of(self.node), (last, len(text.lines[last - 1]))).rstrip()
        rest = (
            "".join(f"{name} = {value}; " for name, value in writer.named.values())
            + before
            + self.lead
            + written
            + after
        )
        homes: dict[str, list[str]] = defaultdict(list)
        for needed in writer.imports:
            home, _, name = needed.statement.partition("import ")
            homes[home].append(name)
        imports = "".join(f"{home}import {', '.join(sorted(names))}; " for home, names in homes.items())
        return Edit(text, statement.lineno, last, indented + imports + rest, indented + rest, tuple(writer.imports))


def formulas(text: Text, namespace: Mapping[str, Any], lines: Lines, home: int | None) -> list[Formula]:
    """Return the formulas of the functions that hold a blamed line, or that begin at the line `home`."""
    found: list[Formula] = []
    for path in _functions(text.tree, []):
        function = path[-1]
        assert isinstance(function, _DEFINITIONS)
        first = min(node.lineno for node in (function, *getattr(function, "decorator_list", ())))
        if first != home and not any(function.lineno <= line <= (function.end_lineno or 0) for line in lines.blamed):
            continue
        reader = Reader(text, Scope(namespace, [node for node in path if isinstance(node, _DEFINITIONS)]))
        if isinstance(function, ast.FunctionDef):
            found += _in_block(function.body, function, reader, lines)
        elif isinstance(statement := [node for node in path if isinstance(node, ast.stmt)][-1], _SIMPLE):
            found += _formula(function, statement, function.body, "", reader.read(function.body), reader, lines)
    return found


def unused(formula: Formula, edits: list[Edit]) -> list[Edit]:
    """Return the removal of each earlier assignment that only the replaced lines needed, since it may raise."""
    function, removed = formula.function, list[Edit]()
    ours = [edit for edit in edits if edit.text is formula.text]
    for statement in reversed(function.body if isinstance(function, ast.FunctionDef) else []):
        alone = not formula.text.between((statement.lineno, 0), start_of(statement)).strip()
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)]) if alone and end_of(statement)[0] < formula.statement.lineno:
                uses = [n.lineno for n in ast.walk(function) if isinstance(n, ast.Name) and n.id == name]
                kept = [line for line in uses if not any(e.line <= line <= e.last_line for e in ours + removed)]
                needed = any(name in _words(edit.rewrite) for edit in ours)
                if kept == [statement.lineno] and len(uses) > 1 and not needed:
                    removed.append(Edit(formula.text, statement.lineno, end_of(statement)[0], "", "pass"))
    return removed


def _words(source: str) -> list[str]:
    return "".join(c if c.isalnum() or c in "_." else " " for c in source).replace(".", " .").split()


def _functions(node: ast.AST, path: list[ast.AST]) -> Iterator[list[ast.AST]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, _DEFINITIONS):
            yield [*path, child]
        yield from _functions(child, [*path, child])


def _in_block(block: list[ast.stmt], function: ast.FunctionDef, reader: Reader, lines: Lines) -> Iterator[Formula]:
    for statement in block:
        updated = list(reader.assigned(statement)) if isinstance(statement, ast.For | ast.AugAssign) else []
        if len(updated) == 1:
            name, term = updated[0]
            yield from _formula(function, statement, statement, f"{name} = ", term, reader, lines)
        elif isinstance(statement, _SIMPLE) and statement.value:
            yield from _formula(function, statement, statement.value, "", reader.read(statement.value), reader, lines)
        if not isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            branches = [statement, *getattr(statement, "handlers", ())]
            for inner in (getattr(node, key, []) for node in branches for key in ("body", "orelse", "finalbody")):
                nested = replace(reader, lines=set(), spellings={})
                nested.enter(statement)
                yield from _in_block(inner, function, nested, lines)
        reader.follow(statement)


def _formula(
    function: ast.FunctionDef | ast.Lambda,
    statement: ast.stmt,
    node: ast.expr | ast.stmt,
    lead: str,
    term: Term,
    reader: Reader,
    lines: Lines,
) -> Iterator[Formula]:
    own = set(range(node.lineno, end_of(node)[0] + 1))
    if lines.blamed & (own | reader.lines) and term.args and term.size <= _LARGEST:
        names = {found: name for name, (found, _) in reader.definitions.items() if found.args}
        raising = {name for name, (_, origins) in reader.definitions.items() if origins & lines.raising}
        spellings = {
            t: text for t, text in (reader.spellings | names).items() if not raising.intersection(_words(text))
        }
        numpy = "numpy" in reader.modules
        yield Formula(
            reader.text, function, statement, node, lead, term, reader.scope, spellings, numpy, bool(lines.blamed & own)
        )
