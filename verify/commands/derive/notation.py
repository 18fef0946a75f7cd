"""Polynomials, equations and asymptotic formulas as text and as LaTeX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import arb, fmpq

from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.asymptotics import Growth
from truedigits.algorithms.algebra.equations import Equation, Relation
from truedigits.algorithms.algebra.polynomials import Poly
from truedigits.algorithms.algebra.ratios import Ratio
from truedigits.algorithms.arithmetic.base import ball_to_decimal

from ...reports.layout import short

_GREEK = {
    "alpha",
    "beta",
    "gamma",
    "delta",
    "theta",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "rho",
    "sigma",
    "tau",
    "chi",
    "psi",
}


@dataclass(frozen=True)
class Notation:
    """Text can be read back as an expression of a model file."""

    symbols: Sequence[str] = ()
    index: str = "n"
    latex: bool = False

    def expanded(self, p: Poly) -> str:
        """Return a polynomial term by term.

        >>> Notation().expanded(3 * ring.N**2 - ring.N + 2)
        '3*n^2 - n + 2'
        """
        names = ["t", "y", "z", self.index, *map(self._name, self.symbols)]
        terms = [
            self._scaled(value, [self._power(name, int(k)) for name, k in zip(names, powers, strict=False) if k][::-1])
            for powers, value in p.terms()
        ]
        return " ".join(_signed(terms)) or "0"

    def factored(self, p: Poly, *then: str, bracketed: bool = False) -> str:
        """Return a polynomial in its irreducible factors, times whatever follows."""
        content, factors = p.factor()
        ordered = sorted(
            factors, key=lambda pair: (pair[0].total_degree(), len(pair[0]), list(map(abs, pair[0].coeffs())))
        )
        alone = content == 1 and not (then or bracketed) and [times for _, times in factors] == [1]
        texts = [(self.expanded(factor), len(factor) > 1 and not alone, int(times)) for factor, times in ordered]
        parts = [self._power(f"({text})" if bracket else text, times) for text, bracket, times in texts]
        return self._scaled(content, [*parts, *then])

    def ratio(self, quotient: Ratio) -> str:
        top, bottom = ring.cleared([quotient.top, quotient.bottom])
        if bottom.is_one() or not top:
            return self.factored(top)
        return self.factored(top, bracketed=True) + f" / ({self.factored(bottom)})"

    def recurrence(self, relation: Relation) -> list[str]:
        """Return the terms of the left-hand side, each but the first with its sign."""
        shifts = ("n" if k == 0 else f"n+{k}" for k in range(relation.order + 1))
        values = [f"a_{{{shift}}}" if self.latex else f"a({shift})" for shift in shifts]
        return self._sum(relation.coefficients, values)

    def equation(self, equation: Equation) -> list[str]:
        marks = ("'" * i if i < 4 else self._power("", f"({i})") for i in range(equation.order + 1))
        return self._sum(equation.coefficients, [f"f{mark}(z)" for mark in marks])

    def indicial(self, p: Poly) -> str:
        return replace(self, index="w").factored(p)

    def growth(self, law: Growth) -> str:
        parts = ["C" if law.constant is None else self._real(law.constant)]
        if law.power:
            parts.append(self._power("n", self._exponent(law.power)))
        if law.radius != 1:
            parts.append(self._power(f"({self._real(law.radius)})", self._exponent("-n")))
        if law.stretch:
            inner = self._times([self._real(arb(law.rate)), self._power("n", self._exponent(law.stretch))])
            parts.append(rf"\exp({inner})" if self.latex else f"exp({inner})")
        return self._times(parts)

    def _sum(self, coefficients: Sequence[Poly], values: Sequence[str]) -> list[str]:
        return _signed([self.factored(p, value) for p, value in zip(coefficients, values, strict=True) if p])

    def _scaled(self, value: fmpq, parts: Sequence[str]) -> str:
        size = abs(value)
        number = rf"\frac{{{size.p}}}{{{size.q}}}" if self.latex and size.q != 1 else str(size)
        return ("-" if value < 0 else "") + self._times(parts if size == 1 and parts else [number, *parts])

    def _times(self, parts: Sequence[str]) -> str:
        return (r"\," if self.latex else "*").join(parts)

    def _power(self, base: str, exponent: int | str) -> str:
        return base if exponent == 1 else f"{base}^{{{exponent}}}" if self.latex else f"{base}^{exponent}"

    def _exponent(self, value: fmpq | str) -> str:
        return str(value) if self.latex else f"({value})"

    def _real(self, value: arb) -> str:
        text = short(ball_to_decimal(value, 10))
        return re.sub(r"e\+?(-?\d+)", r"\\cdot 10^{\1}", text) if self.latex else text

    def _name(self, name: str) -> str:
        if not self.latex or re.fullmatch("[A-Za-z]", name):
            return name
        return f"\\{name}" if name in _GREEK else r"\mathit{" + name.replace("_", r"\_") + "}"


def _signed(terms: Sequence[str]) -> list[str]:
    return [*terms[:1], *(f"- {term[1:]}" if term.startswith("-") else f"+ {term}" for term in terms[1:])]
