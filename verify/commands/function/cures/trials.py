"""Running the user's program with some lines replaced. No file is written.

The replaced lines are compiled, and the functions that hold them run that code for the length of a trial. What a trial
leaves in their modules, closures and caches is undone after it.
"""

import __future__

import ast
import gc
import linecache
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from ..shadow.trace import HOOKS
from ..targets import shortened
from .formulas import Edit
from .reading import Text, end_of

_CACHED = type(cache(len))


class Unfit(Exception):
    """The edits cannot be run."""


class Program:
    """The live functions of some files. Leaving it restores them, wherever a trial was cut off."""

    def __init__(self, files: set[str], home: dict[str, Any] | None) -> None:
        """`files` are named as in the blame. `home` is the audited function's globals."""
        self._functions: dict[str, list[FunctionType]] = defaultdict(list)
        self._caches: list[Any] = []
        self._imported: set[str] = set()
        names: dict[str, bool] = {}
        for found in gc.get_objects():
            function = getattr(found, "__wrapped__", None) if type(found) is _CACHED else found
            if type(function) is FunctionType and HOOKS not in function.__globals__:
                file = function.__code__.co_filename
                if names[file] if file in names else names.setdefault(file, shortened(file) in files):
                    (self._functions[file] if function is found else self._caches).append(found)
        self.texts: dict[Text, dict[str, Any]] = {}
        """Each file that can be read, and its globals."""
        for file, functions in self._functions.items():
            namespace = max((function.__globals__ for function in functions[::-1]), key=lambda found: found is home)
            with suppress(SyntaxError, ValueError):
                self.texts[Text(file, linecache.getlines(file, namespace))] = namespace
        functions = [function for found in self._functions.values() for function in found]
        self._codes = {function: function.__code__ for function in functions}
        self._contents = [(holder, holder.copy()) for holder in _holders(functions)]

    def __enter__(self) -> "Program":
        return self

    def __exit__(self, *_: object) -> None:
        self.restore()

    def restore(self) -> None:
        for function, code in self._codes.items():
            if function.__code__ is not code:
                function.__code__ = code
        for holder, contents in self._contents:
            if isinstance(holder, list):
                holder[:] = contents
            else:
                for key in holder.keys() - contents.keys():
                    if key in self._imported or not isinstance(holder[key], ModuleType):  # as a submodule is
                        del holder[key]
                holder.update(contents)
        for cached in self._caches:
            cached.cache_clear()

    @contextmanager
    def edited(self, edits: Iterable[Edit]) -> Iterator[None]:
        groups: dict[tuple[Text, ast.stmt], list[Edit]] = defaultdict(list)
        for edit in edits:
            groups[edit.text, next(s for s in edit.text.tree.body if end_of(s)[0] >= edit.line)].append(edit)
        self.restore()
        try:
            for (text, statement), group in groups.items():
                self._replace(text, statement, group)
            yield
        finally:
            self.restore()

    def _replace(self, text: Text, statement: ast.stmt, edits: list[Edit]) -> None:
        old, new = _compiled(text, statement, []), _compiled(text, statement, edits)
        imports, changed = {needed.name: needed.value for edit in edits for needed in edit.imports}, False
        self._imported.update(imports)
        for function in self._functions[text.filename]:
            code = self._codes[function]
            olds, news = (found[code.co_qualname, code.co_firstlineno] for found in (old, new))
            for before, after in zip(olds, news, strict=False):
                alike = len(olds) == 1 or _places(before) == _places(code)
                if alike and len(olds) == len(news) and after.co_freevars == code.co_freevars:
                    function.__code__, changed = after, True
                    function.__globals__.update(imports)
        if not changed:
            raise Unfit


def _compiled(text: Text, statement: ast.stmt, edits: list[Edit]) -> dict[tuple[str, int], list[CodeType]]:
    """Return the functions of one top-level statement by name and line. Every line keeps its number."""
    first = min(node.lineno for node in (statement, *getattr(statement, "decorator_list", ())))
    lines = ["\n"] * (first - 1) + [line.decode() for line in text.lines[first - 1 : end_of(statement)[0]]]
    taken: set[int] = set()
    for edit in edits:
        span, line = range(edit.line - 1, edit.last_line), lines[edit.line - 1]
        if taken.intersection(span):
            raise Unfit
        taken.update(span)
        indent, padding = line[: len(line) - len(line.lstrip())], "\n" * max(1, len(span) - edit.bare.count("\n"))
        lines[span.start : span.stop] = [indent + edit.bare + padding, *[""] * (len(span) - 1)]
    try:
        flags = __future__.annotations.compiler_flag
        codes = [compile("".join(lines), text.filename, "exec", flags, dont_inherit=True)]
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Unfit from None
    found = defaultdict(list)
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        found[code.co_qualname, code.co_firstlineno].append(code)
    return found


def _places(code: CodeType) -> set[Any]:
    return set(code.co_positions())


def _holders(functions: list[FunctionType]) -> Iterable[Any]:
    """Return the globals of the functions, and the lists and dicts that they name, in which they may keep results."""
    found: list[Any] = []
    for function in functions:
        cells = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        named = [function.__globals__.get(name) for name in function.__code__.co_names]
        found += [function.__globals__, *cells, *named, *(function.__defaults__ or ())]
    return {id(holder): holder for holder in found if type(holder) in (list, dict, defaultdict)}.values()
