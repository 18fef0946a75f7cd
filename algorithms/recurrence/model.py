"""A linear recurrence of finite or infinite order, with a source, in either direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from flint import arb, fmpq

from ..arithmetic import Arithmetic, Finding, Vector
from ..errors import InputError, IrrationalError
from ..interfaces import Problem
from ..numbers import reals
from ..numbers.callables import Callback
from ..numbers.expressions import Expression
from ..numbers.flint_state import current_precision
from ..numbers.reals import Memo, Real
from .signs import classify


@dataclass(frozen=True)
class Term:
    """One of a recurrence's expressions, with the name that errors call it by."""

    label: str
    expression: Expression
    _memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def at(self, x: int, j: int = 0) -> Real:
        variables = {"x": fmpq(x), "j": fmpq(j)}
        try:
            value = self.expression.evaluate(variables)
            if isinstance(value, arb) and not value.is_finite():
                (value,) = reals.enclose(lambda: [self.expression.evaluate(variables)], current_precision())
            if isinstance(value, fmpq) or value.is_finite():
                return value
            fault = "divides by zero, leaves a function's domain or is too large"
        except ZeroDivisionError:
            fault = "divides by zero"
        except IrrationalError:
            raise
        except InputError as error:
            raise InputError(f"{self.label} at {_place(x, j)}: {str(error).rstrip('.')}.") from error.__cause__
        raise InputError(f"{self.label} {fault} at {_place(x, j)}. Mend it, or keep the range clear of that point.")

    def over(self, points: range) -> Sequence[Real]:
        return self._memo(points, lambda: [self.at(x) for x in points])


def _place(x: int, j: int) -> str:
    return f"x = {x}, j = {j}" if j else f"x = {x}"


@dataclass(frozen=True, kw_only=True)
class Recurrence(Problem):
    """g(x) = sum(A_j(x) g(x - j)) + H(x) forward, and the same with g(x + j) backward.

    Panjer and Wang, (10), (42) and (53). Values before the first initial one count as zero.
    """

    kind = "recurrence"
    general = True
    walk: range
    """The points in the order of computation, initial values first."""
    initial: tuple[Term, ...]
    coefficients: tuple[Term, ...] = ()
    """A_1(x), A_2(x), ..., for a finite order."""
    coefficient: Term | None = None
    """A_j(x) as a function of both, for an infinite order."""
    source: Term | None = None

    @property
    def points(self) -> range:
        return self.walk[:: self.walk.step]

    @property
    def terms_per_point(self) -> int:
        return len(self.walk) if self.coefficient else len(self.coefficients)

    def describe(self) -> str:
        direction = "forward" if self.walk.step > 0 else "backward"
        order = "infinite order" if self.coefficient else f"order {len(self.coefficients)}"
        return f"A {direction} recurrence of {order}" + (" with a source term" if self.source else "")

    def notes(self) -> list[str]:
        return [
            f"{term.label} returned a Python float. The reference is for that exact binary value; "
            "return a Fraction or a string if you mean another."
            for term in (*self.initial, *self.coefficients, self.coefficient, self.source)
            if term and isinstance(callback := term.expression.evaluate, Callback) and callback.returned_float
        ]

    def row(self, step: int) -> list[Real]:
        """Return the coefficients of one step, nearest value first."""
        x = self.walk[step]
        if self.coefficient:
            return [self.coefficient.at(x, j) for j in range(1, step + 1)]
        return [term.at(x) for term in self.coefficients]

    def column(self, term: Term) -> Sequence[Real]:
        """Return a term at every step past the initial values, where alone it need be defined; once if constant."""
        computed = self.walk[len(self.initial) :]
        return term.over(computed if term.expression.variables else computed[:1])

    def findings_on(self, solution: Sequence[arb]) -> list[Finding]:
        def rows() -> Iterator[Sequence[Real]]:
            if self.coefficient:
                return map(self.row, range(len(self.initial), len(self.walk)))
            return map(self.column, self.coefficients)

        source, order = self.column(self.source) if self.source else None, len(self.coefficients) or None
        return [classify(rows, self.initial_values(), source, solution, order=order, forward=self.walk.step > 0)]

    def initial_values(self) -> list[Real]:
        return [term.at(x) for term, x in zip(self.initial, self.walk, strict=False)]

    def exact_steps(self, values: Vector, ar: Arithmetic[Any]) -> int:
        """Count the leading values that leave no residual in the recurrence itself."""
        known: list[fmpq] = []
        for value in values[:: self.walk.step]:
            if not ar.to_ball(value).is_finite() or abs(ar.to_decimal(value).adjusted()) > 10_000:
                break
            try:
                (wanted,) = reals.exactly(lambda: [self._next(known)])
            except InputError:
                break
            if ar.to_rational(value) != wanted:
                break
            known.append(wanted)
        return len(known)

    def steadily_rounded(self, ar: Arithmetic[Any]) -> tuple[int, ...]:
        if len(self.walk) == len(self.initial):
            return ()
        exact, rounded = self.row(len(self.initial)), ar.constants(lambda: self.row(len(self.initial)))
        return tuple(
            j
            for j, term in enumerate(self.coefficients)
            if not term.expression.variables
            and not (ar.to_ball(rounded[j]).is_finite() and exact[j] == ar.to_rational(rounded[j]))
        )

    def _next(self, known: list[fmpq]) -> Real:
        step = len(known)
        if step < len(self.initial):
            return self.initial[step].at(self.walk[step])
        source = self.source.at(self.walk[step]) if self.source else reals.ZERO
        return sum((a * g for a, g in zip(self.row(step), reversed(known), strict=False)), source)
