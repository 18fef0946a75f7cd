"""A term's series near a point where its leading terms cancel, with the guard within which it is as good as exact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from flint import fmpq

from .algebra import Algebra, Intractable, Ratio, is_constant, number, whole
from .terms import ARITHMETIC, ONE, SERIES, ZERO, Rewrite, Term, call, less, size, total, variable

_TERMS, _TERMS_WITH_NAMES = 8, 5  # where the coefficients are numbers, and where they depend on other variables
_LENGTH, _SHORT_LENGTH = 26, 10  # what is computed, since some terms cancel and others are 0
_TRUNCATION = 3e-17
_LARGEST_TERM, _MOST_PAIRED = 60, 4
_NOTHING, _UNIT = Ratio.constant(0), Ratio.constant(1)
_X = variable("")
_FUNCTIONS = {"exp", "expm1", "log", "log1p", "sqrt", "cbrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
_FUNCTIONS |= {"erf", "erfc", "ndtr"}
_INTEGRALS = {"atan": (1, fmpq(-1)), "atanh": (-1, fmpq(-1)), "asinh": (1, fmpq(-1, 2)), "asin": (-1, fmpq(-1, 2))}
"""Those of (1 + a x ** 2) ** b."""


@dataclass(frozen=True)
class _Series:
    """x ** start times a power series, of which only these coefficients are known. The first is not 0."""

    start: int
    coefficients: list[Ratio]

    @classmethod
    def of(cls, start: int, coefficients: list[Ratio]) -> "_Series":
        first = next((k for k, coefficient in enumerate(coefficients) if coefficient), None)
        if first is None:
            raise Intractable
        return cls(start + first, coefficients[first:])

    def dense(self, start: int = 0) -> list[Ratio]:
        if self.start < start:
            raise Intractable
        return [_NOTHING] * (self.start - start) + self.coefficients

    def __neg__(self) -> "_Series":
        return _Series(self.start, [-c for c in self.coefficients])

    def __add__(self, other: "_Series") -> "_Series":
        start = min(self.start, other.start)
        return _Series.of(start, [a + b for a, b in zip(self.dense(start), other.dense(start), strict=False)])

    def __mul__(self, other: "_Series") -> "_Series":
        a, b = self.coefficients, other.coefficients
        return _Series(self.start + other.start, [_dot(a, b[k::-1]) for k in range(min(len(a), len(b)))])

    def raised(self, power: Ratio, start: int, first: Ratio) -> "_Series":
        """Return a power, given its first term. J. C. P. Miller's recurrence."""
        a, b = self.coefficients, [first]
        for k in range(1, len(a)):
            weighted = [a[j] * (power * j - Ratio.constant(k - j)) for j in range(1, k + 1)]
            b.append(_dot(weighted, b[::-1]) / a[0] / k)
        return _Series(start, b)

    def __pow__(self, power: int) -> "_Series":
        return self.raised(Ratio.constant(power), self.start * power, self.coefficients[0] ** power)

    def slope(self) -> list[Ratio]:
        return [c * k for k, c in enumerate(self.dense())][1:]


def _dot(first: list[Ratio], second: list[Ratio]) -> Ratio:
    return sum((a * b for a, b in zip(first, second, strict=False) if a and b), _NOTHING)


class _Expansion:
    def __init__(self, length: int) -> None:
        self.algebra, self.length, self.cancelled = Algebra(), length, False

    def series(self, term: Term) -> _Series:
        if _X not in term.parts():
            if term.op in _FUNCTIONS:  # in the form that the constant term of another series takes
                term = call(term.op, self.algebra.term(self.algebra.ratio(term.args[0])))
            return self._constant(self.algebra.ratio(term))
        if term == _X:
            return _Series(1, self._constant(_UNIT).coefficients)
        if term.op == "**":
            return self._power(*term.args)
        if term.op not in (*ARITHMETIC, *_FUNCTIONS, *_INTEGRALS):
            raise Intractable
        a, *rest = map(self.series, term.args)
        if term.op in ("+", "-"):
            result = a + (rest[0] if term.op == "+" else -rest[0])
            self.cancelled |= result.start > min(a.start, rest[0].start)
            return result
        if term.op in ("*", "/"):
            return a * (rest[0] if term.op == "*" else rest[0] ** -1)
        return -a if term.op == "neg" else self._function(term.op, a, term.args[0])

    def _constant(self, value: Ratio) -> _Series:
        return _Series.of(0, [value] + [_NOTHING] * (self.length - 1))

    def _value(self, function: str, at: Ratio, *, regular: Ratio = _NOTHING, there: Ratio = _UNIT) -> Ratio:
        """Return a function of a constant term: a number at its `regular` point, and otherwise a variable."""
        return there if at == regular else self.algebra.ratio(call(function, self.algebra.term(at)))

    def _power(self, base: Term, exponent: Term) -> _Series:
        if _X in exponent.parts():
            return self.series(call("exp", exponent * call("log", base)))
        a = self.series(base)
        if (power := whole(exponent)) is not None and abs(power) < 1000:
            return a**power
        if a.start:
            raise Intractable
        first = a.coefficients[0]
        first = first if first == _UNIT else self.algebra.ratio(self.algebra.term(first) ** exponent)
        return a.raised(self.algebra.ratio(exponent), 0, first)

    def _function(self, name: str, a: _Series, operand: Term) -> _Series:
        if name in ("sqrt", "cbrt"):
            return self._power(operand, ONE / (2 if name == "sqrt" else 3))
        at, slope, one = a.dense()[0], a.slope(), self._constant(_UNIT)
        if name in ("log", "log1p"):
            a = a if name == "log" else one + a
            if a.start:
                raise Intractable
            return self._integral(self._value("log", a.coefficients[0], regular=_UNIT, there=_NOTHING), slope, a**-1)
        if name in _INTEGRALS:
            sign, power = _INTEGRALS[name]
            if at:
                raise Intractable
            inner = one + (a * a if sign > 0 else -(a * a))
            return self._integral(_NOTHING, slope, inner.raised(Ratio.constant(power), 0, _UNIT))
        if name in ("erf", "erfc", "ndtr"):
            height = {"erf": 2, "erfc": -2, "ndtr": math.sqrt(0.5)}[name] / math.sqrt(math.pi)
            bell = self.series(height * call("exp", -(operand**2) / (2 if name == "ndtr" else 1)))
            return self._integral(self.algebra.ratio(call(name, self.algebra.term(at))), slope, bell)
        if name in ("exp", "expm1"):
            b = [self._value("exp", at)]
            for k in range(1, len(slope) + 1):
                b.append(_dot(slope, b[::-1]) / k)
            return _Series(0, b) if name == "exp" else _Series(0, b) + -one
        suffix, sign = ("h", 1) if name.endswith("h") else ("", -1)
        sines, cosines = [self._value(f"sin{suffix}", at, there=_NOTHING)], [self._value(f"cos{suffix}", at)]
        for k in range(1, len(slope) + 1):
            sine, cosine = _dot(slope, cosines[::-1]) / k, _dot(slope, sines[::-1]) * sign / k
            sines, cosines = [*sines, sine], [*cosines, cosine]
        if name.startswith("tan"):
            return _Series.of(0, sines) * _Series.of(0, cosines) ** -1
        return _Series.of(0, sines if name.startswith("sin") else cosines)

    def _integral(self, constant: Ratio, slope: list[Ratio], factor: _Series) -> _Series:
        integrand = (_Series.of(0, slope) * factor).dense()
        return _Series.of(0, [constant, *(c / (k + 1) for k, c in enumerate(integrand))])


@lru_cache(maxsize=256)
def expansions(term: Term) -> tuple[Rewrite, ...]:
    """Return a term's guarded series in each of its variables, about 0, 1, infinity and each other variable."""
    ops = {part.op for part in term.parts()}
    if term.size > _LARGEST_TERM or not ops & {"+", "-"} or not ops & {"**", *_FUNCTIONS, *_INTEGRALS} or "if" in ops:
        return ()
    found = []
    parts = list(dict.fromkeys(_variables(term)))
    for part in parts:
        others = [other for other in parts if other != part and len(parts) <= _MOST_PAIRED and not other.args]
        beside = [((part - other) / other, other * (_X + 1)) for other in others]
        for x, inverse in [(part, _X), (part - 1, _X + 1), (1 / part, 1 / _X), *beside]:
            shifted = term.replaced({part: inverse})
            if part.op in ARITHMETIC and set(_variables(part)) & set(_variables(shifted)):
                continue
            expansion = _Expansion(_SHORT_LENGTH)
            try:
                series = expansion.series(shifted)
                if expansion.cancelled:
                    if all((c / series.coefficients[0]).number is not None for c in series.coefficients):
                        series = (expansion := _Expansion(_LENGTH)).series(shifted)
                    guard, value = _truncated(series, expansion.algebra, x)
                    found.append(Rewrite(Term("if", (guard, value, term), SERIES), SERIES))
            except (Intractable, OverflowError, ZeroDivisionError):
                continue
    return tuple(found)


def _variables(term: Term) -> Iterator[Term]:
    """Yield the operands of functions, and whatever has no series."""
    if is_constant(term):
        return
    if term.op not in (*ARITHMETIC, *_FUNCTIONS, *_INTEGRALS):
        yield term
        return
    for operand in term.args:
        if term.op not in ARITHMETIC and operand.op in ("*", "/", "neg") and not is_constant(operand):
            yield -operand if operand.is_negated else operand
        yield from _variables(operand)


def _truncated(series: _Series, algebra: Algebra, x: Term) -> tuple[Term, Term]:
    """Return the guard and the polynomial."""
    first = series.coefficients[0]
    relative = [(k, c / first) for k, c in enumerate(series.coefficients) if c]
    numeric = all(c.number is not None for _, c in relative)
    count = _TERMS if numeric else _TERMS_WITH_NAMES
    if len(relative) <= count or any(not c.bottom.is_one() or c.top.total_degree() > k for k, c in relative):
        raise Intractable
    # With s = 1 + the sum of |variables|, the coefficient of x ** k is at most s ** k times the sum of its own.
    bounds = [(k, float(sum(map(abs, c.top.coeffs())))) for k, c in relative]
    reach = min((_TRUNCATION / bound) ** (1 / k) for k, bound in bounds[count:])
    unit = 10 ** math.floor(math.log10(reach))
    named = [v for i, v in enumerate(algebra.variables) if any(c.top.degrees()[i] > 0 for _, c in relative)]
    scale = total([ONE, *(size(v) for v in named)])
    guard = less(size(x) * scale, float(f"{reach // unit * unit:.1g}"))
    outside = first.number is None or not numeric
    polynomial, last = ZERO, relative[count - 1][0]
    for k, c in reversed(relative[:count]):
        coefficient = c if outside else c * first
        constant = algebra.term(coefficient) if coefficient.number is None else number(coefficient.number)
        polynomial, last = constant + x ** (last - k) * polynomial if polynomial != ZERO else constant, k
    polynomial = algebra.term(first) * polynomial if outside else polynomial
    if series.start < 0:
        return guard, polynomial / x**-series.start
    return guard, x**series.start * polynomial if series.start else polynomial
