"""Arithmetic expressions in users' files. They are parsed here and never reach Python's own evaluator.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("**" | "^") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn, TypeAlias

from flint import fmpq

from ..errors import InputError, quoted, suggestion
from ..limits import DEPTH
from . import functions, reals
from .literals import rational
from .reals import ZERO, Memo, Real, compact

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z_]\w*|\*\*|\S", re.ASCII)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}

Variables: TypeAlias = Mapping[str, Real]
Power: TypeAlias = Callable[[Any, Any], Any]
Evaluator: TypeAlias = Callable[[Variables], Real]


@dataclass(frozen=True)
class Expression:
    """A function of named variables. It is built from module-level functions, so it can go to another process."""

    evaluate: Evaluator
    variables: frozenset[str] = frozenset()


Parameters: TypeAlias = Mapping[str, Expression | Sequence[fmpq]]


def constant(value: fmpq) -> Expression:
    return Expression(partial(_constant, value))


def parse(
    text: str, variables: Collection[str] = (), parameters: Parameters | None = None, *, power: Power = functions.power
) -> Expression:
    """Parse an expression. A parameter that is a sequence is called like a function and is 0 outside its range.

    >>> parse("-2^2 + 0.1 * x", ["x"]).evaluate({"x": fmpq(5)})
    -7/2
    """
    return _Parser(text, variables, parameters or {}, power).whole()


def parse_curve(text: str, parameters: Parameters) -> Expression:
    """Parse a continuous function of x. It runs on Taylor series too, and at any x, however small its value."""
    return _CurveParser(text, ["x"], parameters, reals.power).whole()


def _constant(value: fmpq, _: Variables) -> Real:
    return value


def _named_constant(name: str, _: Variables) -> Real:
    return functions.CONSTANTS[name]()


def _negative(inner: Evaluator, at: Variables) -> Real:
    return -inner(at)


def _chain(first: Evaluator, rest: Sequence[tuple[Callable[[Real, Real], Real], Evaluator]], at: Variables) -> Real:
    value = first(at)
    for combine, operand in rest:
        value = combine(value, operand(at))
    return compact(value)


def _call(name: str, arguments: Sequence[Evaluator], at: Variables) -> Real:
    return functions.FUNCTIONS[name]([argument(at) for argument in arguments])


def _smooth_call(name: str, arguments: Sequence[Evaluator], at: Variables) -> Real:
    return functions.FUNCTIONS[name].evaluate(*(argument(at) for argument in arguments))


def _element(name: str, values: Sequence[fmpq], position: Evaluator, at: Variables) -> Real:
    index = functions.whole(position(at))
    if index is None:
        raise InputError(f"indexes `{name}` with a number that is not whole")
    return values[index] if 0 <= index < len(values) else ZERO


def _remembered(memo: Memo, inner: Evaluator, variable: str | None, at: Variables) -> Real:
    return memo(variable and functions.whole(at[variable]), lambda: [inner(at)])[0]


def remembered(expression: Expression) -> Expression:
    """Evaluate an expression once if it is constant, and once for each j if it depends on j alone."""
    if not expression.variables <= {"j"}:
        return expression
    variable = "j" if expression.variables else None
    return Expression(partial(_remembered, Memo(), expression.evaluate, variable), expression.variables)


def _joined(evaluate: Evaluator, parts: Sequence[Expression]) -> Expression:
    return Expression(evaluate, frozenset().union(*(part.variables for part in parts)))


class _Parser:
    def __init__(self, text: str, variables: Collection[str], parameters: Parameters, power: Power) -> None:
        self.text, self.variables, self.parameters, self.power = text, variables, parameters, power
        self.tokens = _TOKEN.finditer(text)
        self.depth, self.deepest = 0, DEPTH.value
        self.token, self.column = "", 0
        self.advance()

    def advance(self) -> str:
        """Move on, and return the token left behind."""
        passed, match = self.token, next(self.tokens, None)
        self.token, self.column = (match.group(), match.start() + 1) if match else ("", len(self.text) + 1)
        return passed

    def fail(self, complaint: str) -> NoReturn:
        raise InputError(f"{quoted(self.text)} {complaint}")

    def unexpected(self, wanted: str) -> NoReturn:
        found = f"has {quoted(self.token)} at column {self.column}" if self.token else "ends"
        self.fail(f"{found} where {wanted} should be.")

    def expect(self, token: str) -> None:
        if self.token != token:
            self.unexpected(f"`{token}`")
        self.advance()

    def whole(self) -> Expression:
        try:
            expression = self.sum()
        except RecursionError:
            raise InputError(
                f"{quoted(self.text)} is nested too deeply for Python. Name its parts as parameters."
            ) from None
        if self.token:
            self.unexpected("an operator, such as `*`,")
        return expression

    def sum(self) -> Expression:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.signed))

    def chain(self, symbols: tuple[str, str], operand: Callable[[], Expression]) -> Expression:
        parts, operators = [operand()], []
        while self.token in symbols:
            operators.append(_OPERATORS[self.advance()])
            parts.append(operand())
        if not operators:
            return parts[0]
        rest = [(combine, part.evaluate) for combine, part in zip(operators, parts[1:], strict=True)]
        return _joined(partial(_chain, parts[0].evaluate, rest), parts)

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > self.deepest:
            raise DEPTH.refusal(quoted(self.text))
        if self.token in ("+", "-"):
            sign, result = self.advance(), self.signed()
            if sign == "-":
                result = _joined(partial(_negative, result.evaluate), [result])
        else:
            result = self.atom()
            if self.token in ("**", "^"):
                self.advance()
                exponent = self.signed()
                raised = partial(_chain, result.evaluate, [(self.power, exponent.evaluate)])
                result = remembered(_joined(raised, [result, exponent]))
        self.depth -= 1
        return result

    def atom(self) -> Expression:
        if self.token == "(":
            self.advance()
            inner = self.sum()
            self.expect(")")
            return inner
        if re.match(r"\.?[0-9]", self.token):
            return constant(rational(self.advance()))
        if not re.match(r"[A-Za-z_]", self.token):
            self.unexpected("a number, a name or `(`")
        name = self.advance()
        return self.call(name) if self.token == "(" else self.name(name)

    def name(self, name: str) -> Expression:
        if name in self.variables:
            return Expression(operator.itemgetter(name), frozenset([name]))
        parameter = self.parameters.get(name)
        if isinstance(parameter, Expression):
            return parameter
        if parameter is not None or name in functions.FUNCTIONS:
            self.fail(f"uses `{name}` without arguments. Write {name}(...).")
        if name in functions.CONSTANTS:
            return remembered(Expression(partial(_named_constant, name)))
        known = [*self.variables, *self.parameters, *functions.CONSTANTS]
        self.fail(f"uses the unknown name {quoted(name)}. {suggestion(name, known)}")

    def call(self, name: str) -> Expression:
        sequences = {key: value for key, value in self.parameters.items() if not isinstance(value, Expression)}
        if name not in sequences and name not in functions.FUNCTIONS:
            hint = suggestion(name, [*sequences, *functions.FUNCTIONS])
            self.fail(f"calls the unknown function {quoted(name)}. {hint}")
        arguments: list[Expression] = []
        while not arguments or self.token == ",":
            self.advance()
            arguments.append(self.sum())
        self.expect(")")
        arity = 1 if name in sequences else functions.FUNCTIONS[name].arity
        if len(arguments) != arity:
            self.fail(f"gives `{name}` {len(arguments)} argument(s); it takes {arity}.")
        if name in sequences:
            return _joined(partial(_element, name, sequences[name], arguments[0].evaluate), arguments)
        return remembered(_joined(self.applied(name, [part.evaluate for part in arguments]), arguments))

    def applied(self, name: str, arguments: Sequence[Evaluator]) -> Evaluator:
        return partial(_call, name, arguments)


class _CurveParser(_Parser):
    def applied(self, name: str, arguments: Sequence[Evaluator]) -> Evaluator:
        if name in ("floor", "ceil"):
            self.fail(f"jumps, by `{name}`. Give an amount that has a probability of its own in a mixture.")
        return partial(_smooth_call, name, arguments)
