"""From a term to Python, in the user's own names and spelling wherever a part is unchanged."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from .reading import names_in
from .scopes import Import, Scope
from .terms import COPIED, Term, call, size, variable

_CONDITIONAL, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(7)
_LEVELS = {"<": _COMPARISON, ">": _COMPARISON, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}
_SYNTAX: dict[type, int] = {ast.Add: _SUM, ast.Sub: _SUM, ast.Mult: _PRODUCT, ast.Div: _PRODUCT, ast.Pow: _POWER}
_REDUCTIONS = ("sum", "mean", "prod")
_FOR_NUMBERS, _FOR_ARRAYS = (
    ("builtins", "math", "scipy.special", "numpy"),
    ("numpy", "scipy.special", "math", "builtins"),
)


@dataclass
class Writer:
    scope: Scope
    spellings: Mapping[Term, str]
    arrays: bool
    """Whether the operands may be arrays."""
    names_allowed: bool
    """Whether a statement may go before the expression."""
    masks: bool = False
    """Whether to guard as pandas does, which keeps a Series a Series."""
    imports: dict[Import, None] = field(default_factory=dict)
    named: dict[Term, tuple[str, str]] = field(default_factory=dict)
    """The name and the formula of each value that is computed first."""
    _bound: set[str] = field(default_factory=set)

    def write(self, term: Term, level: int = _CONDITIONAL) -> str:
        """Return a term's source, in brackets if it binds less tightly than `level`."""
        known = self.spellings.get(term)
        text, own = (known, _level_of(known)) if known else self._written(term)
        return text if own >= level else f"({text})"

    def _written(self, term: Term) -> tuple[str, int]:
        op, args = term.op, term.args
        if op == "number":
            return repr(term.value), _ATOM
        if op == "neg":
            return f"-{self.write(args[0], _POWER)}", _SIGN
        if op == "**":
            base, power = self.write(args[0], _ATOM), self.write(args[1], _SIGN)
            return f"{base}**{power}" if base.isidentifier() and power.isalnum() else f"{base} ** {power}", _POWER
        if op == "<" and args[0].op == "max" and len(args[0].args) == 1 and args[1].op == "number":
            return self._all_below(args[0].args[0], args[1]), _ATOM
        if op in _LEVELS:
            return f"{self.write(args[0], _LEVELS[op])} {op} {self.write(args[1], _LEVELS[op] + 1)}", _LEVELS[op]
        if op in COPIED:
            text = self._copied(term)
            return text, _level_of(text)
        if op == "each":
            elements = self._elements(term)
            return f"[{elements}]" if " for " in elements else f"[*{elements}]", _ATOM
        if op == "once":
            return self._once(term)
        if op == "if" and (not self.arrays or _is_single(args[0])):
            condition, value, other = self.write(args[0], _COMPARISON), self.write(args[1], _SUM), self.write(args[2])
            return f"{value} if {condition} else {other}", _CONDITIONAL
        if op == "if" and self.masks:
            return f"{self.write(args[2], _ATOM)}.mask({self.write(args[0])}, {self.write(args[1])})", _ATOM
        if op == "logaddexp" and not self.arrays:
            tail = call("log1p", call("exp", -size(args[0] - args[1])))
            return self._written(call("max", *args) + tail)
        if op == "and":
            return (" & " if self.arrays else " and ").join(self._condition(arg) for arg in args), _COMPARISON
        if op == "maximum" and not self.arrays:
            return self._written(call("max", *args))
        if op in ("hypot", "maximum") and self.arrays and len(args) > 2:
            return self._written(call(op, args[0], call(op, *args[1:])))
        if op == "norm":
            return f"{self._function('hypot', _FOR_NUMBERS)}(*{self.write(args[0], _ATOM)})", _ATOM
        if args[0].op == "each" and args[0] not in self.spellings and op in ("sum", "fsum", "max", "prod"):
            return f"{self._function(op, _FOR_NUMBERS)}({self._elements(args[0])})", _ATOM
        if op in _REDUCTIONS and self.arrays and self._by_methods:
            return f"{self.write(args[0], _ATOM)}.{op}()", _ATOM
        modules = _FOR_ARRAYS if self.arrays and op != "abs" else _FOR_NUMBERS
        text = f"{self._function('where' if op == 'if' else op, modules)}({', '.join(map(self.write, args))})"
        return f"{text}[()]" if op == "if" else text, _ATOM  # so that a number does not become an array

    def _all_below(self, values: Term, limit: Term) -> str:
        """Unlike a largest value, this needs no element."""
        if values.op == "each":
            each = Term("each", (call("<", values.args[0], limit),), values.value)
            return f"{self._function('all', _FOR_NUMBERS)}({self._elements(each)})"
        return f"{self._function('all', _FOR_ARRAYS)}({self.write(call('<', values, limit))})"

    @property
    def _by_methods(self) -> bool:
        """Whether the user writes `x.sum()`, which reduces each column of a table, where numpy may reduce them all."""
        return any(term.op in _REDUCTIONS and text.endswith(f".{term.op}()") for term, text in self.spellings.items())

    def _condition(self, comparison: Term) -> str:
        return self.write(comparison, _ATOM if self.arrays else _COMPARISON)

    def _function(self, name: str, modules: tuple[str, ...]) -> str:
        spelling, needed = self.scope.spell(name, modules)
        self.imports |= {needed: None} if needed else {}
        return spelling

    def _copied(self, term: Term) -> str:
        head, pieces = ("", term.pieces) if term.op == "text" else (term.pieces[0], term.pieces[1:])
        text = head + pieces[0]
        for before, operand, after in zip(pieces, term.args, pieces[1:], strict=False):
            alone = before.rstrip().endswith(tuple("([{,:=")) and after.lstrip().startswith(tuple(")]},"))
            text += (
                self.write(operand, _CONDITIONAL if alone else _ATOM if "if" not in before + after else _SUM) + after
            )
        return text

    def _elements(self, each: Term) -> str:
        if (plain := re.fullmatch(r"for (\w+) in ([\w.]+)", str(each.value))) and each.args[0] == variable(plain[1]):
            return plain[2]
        outer, self._bound = self._bound, self._bound | _targets(str(each.value))
        text = f"{self.write(each.args[0])} {each.value}"
        self._bound = outer
        return text

    def _once(self, term: Term) -> tuple[str, int]:
        (value,) = term.args
        own = {name for part in value.parts() if part.op == "each" for name in _targets(str(part.value))}
        cheap = self.spellings.get(value, "").isidentifier() or (self.arrays and not self._bound)
        if value not in self.named and (cheap or not self.names_allowed or (names_in(value) - own) & self._bound):
            return self.write(value, _ATOM), _ATOM
        if value not in self.named:
            formula = self.write(value)
            self.named[value] = self.scope.unused(f"{term.value}{len(self.named) + 1 if self.named else ''}"), formula
        return self.named[value][0], _ATOM


def _is_single(term: Term) -> bool:
    """Whether a term is one number, even if its variables are arrays."""
    reduced = term.op in ("number", "sum", "fsum", "mean", "max", "len")
    return reduced or (bool(term.args) and term.op not in COPIED and all(map(_is_single, term.args)))


@lru_cache(maxsize=256)
def _targets(clauses: str) -> frozenset[str]:
    nodes = ast.walk(ast.parse(f"[0 {clauses}]"))
    return frozenset(node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))


@lru_cache(maxsize=4096)
def _level_of(text: str) -> int:
    try:
        node = ast.parse(f"({text})", mode="eval").body
    except SyntaxError:  # as a starred operand is
        return _ATOM
    if isinstance(node, ast.BinOp):
        return _SYNTAX.get(type(node.op), _CONDITIONAL)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return _SIGN
    return _CONDITIONAL if isinstance(node, ast.IfExp | ast.BoolOp | ast.Compare | ast.Lambda | ast.UnaryOp) else _ATOM
