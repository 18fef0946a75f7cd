"""Sums, products and algebraic substitutions of D-finite functions. Gerhold and Warnung, Theorem 2.2 (ii).

In each case the result and all its derivatives lie in a space of finite dimension over the rational functions of z.
The first linear dependence among them is the differential equation.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from .equations import Equation
from .limits import DEGREE
from .polynomials import UNIT, Poly, Y, Z, cleared, coefficients, degree, position, substituted
from .ratios import NIL, Ratio, dependence, lifted, numerators
from .work import metered

Vector: TypeAlias = list[Ratio]


@metered()
def from_algebraic(curve: Poly) -> Equation:
    """Return an equation for the y(z) with curve(z, y) = 0. The curve must be irreducible."""
    field = _Field(curve)
    return Equation(dependence(_orbit(field.element(Y), field.derivative)))


@metered()
def add(first: Equation, second: Equation) -> Equation:
    """Return an equation for f + g."""
    left, right = first.homogeneous(), second.homogeneous()
    _afford(left.order + right.order)
    pairs = zip(_derivatives(left), _derivatives(right), strict=False)
    return Equation(dependence([*of_f, *of_g] for of_f, of_g in pairs))


@metered()
def multiply(first: Equation, second: Equation) -> Equation:
    """Return an equation for f g, on the products of a derivative of f and a derivative of g."""
    left, right = first.homogeneous(), second.homogeneous()
    width, size = right.order, left.order * right.order
    _afford(size)

    def derivative(vector: Vector) -> Vector:
        result = [entry.derivative(Z) for entry in vector]
        for part, equation in [
            *((slice(i, i + width), right) for i in range(0, size, width)),
            *((slice(j, size, width), left) for j in range(width)),
        ]:
            result[part] = _plus(result[part], _raised(vector[part], equation.coefficients))
        return result

    return Equation(dependence(_orbit(_first_unit(size), derivative)))


@metered()
def compose(outer: Equation, curve: Poly) -> Equation:
    """Return an equation for f(y(z)), where curve(z, y) = 0. The curve must be irreducible and depend on z."""
    if outer.slack and degree(curve, Y) == 1:
        return _compose_with_slack(outer, curve)
    outer = outer.homogeneous()
    field = _Field(curve)
    width = field.degree
    _afford(outer.order * width)
    *lower, leading = (field.element(substituted(q, Z, Y)) for q in outer.coefficients)
    reduction = [field.quotient(q, leading) for q in lower]

    def derivative(vector: Vector) -> Vector:
        """Return the derivative of a combination of f(y), f'(y), ..., given by its coefficients in the field."""
        parts = [vector[i : i + width] for i in range(0, len(vector), width)]
        *chained, highest = ([NIL] * width, *(field.product(part, field.slope) for part in parts))
        result = []
        for part, from_below, q in zip(parts, chained, reduction, strict=True):
            result += _plus(_plus(field.derivative(part), from_below), [-c for c in field.product(highest, q)])
        return result

    return Equation(dependence(_orbit(_first_unit(outer.order * width), derivative)))


def _compose_with_slack(outer: Equation, curve: Poly) -> Equation:
    """Return the equation of f(y) for an inhomogeneous `outer` and an algebraic y.

    For a rational y, the right-hand side stays rational, and clearing its denominators makes it a polynomial again.

    Differentiating it away would put the zeros of y' among the singularities, and often make the recurrence unstable.
    """
    field = _Field(curve)
    (y,), (slope,) = field.element(Y), field.slope
    inner = compose(Equation(outer.coefficients), curve)
    (leading,) = field.element(substituted(outer.coefficients[-1], Z, Y))
    scale = slope**outer.order * inner.coefficients[-1] / leading
    factor, *sources = numerators([lifted(1), *(scale * y**j for j in range(outer.slack))])
    slack = 1 + max(degree(source, Z) for source in sources)
    return Equation(cleared([factor * q for q in inner.coefficients]), slack)


class _Field:
    """The rational functions of z, with y adjoined. An element is its coefficients of 1, y, ..., y^(degree - 1)."""

    def __init__(self, curve: Poly) -> None:
        self._curve = coefficients(curve, Y)
        self.degree = len(self._curve) - 1
        by_z, by_y = (self.element(curve.derivative(position(variable))) for variable in (Z, Y))
        self.slope = self.quotient([-c for c in by_z], by_y)

    def element(self, p: Poly) -> Vector:
        return self.product([Ratio(c) for c in coefficients(p, Y)], _first_unit(self.degree))

    def product(self, first: Vector, second: Vector) -> Vector:
        result = [NIL] * self.degree
        for c in reversed(first):
            result = _plus(self._times_y(result), [c * entry for entry in second])
        return result

    def quotient(self, top: Vector, bottom: Vector) -> Vector:
        *weights, divisor = dependence([*islice(_orbit(bottom, self._times_y), self.degree), top])
        return [Ratio(-weight, divisor) for weight in weights]

    def derivative(self, element: Vector) -> Vector:
        by_y = [c * k for k, c in enumerate(element)][1:]
        return _plus([c.derivative(Z) for c in element], self.product(by_y, self.slope))

    def _times_y(self, element: Vector) -> Vector:
        return _raised(element, self._curve)


def _afford(order: int) -> None:
    DEGREE.check(order, f"a differential equation of order {order}")


def _raised(vector: Vector, relation: Sequence[Poly]) -> Vector:
    """Move each entry up one place, and write the one that falls off in terms of the others by the relation."""
    excess = vector[-1] / relation[-1]
    return [lower - excess * q for lower, q in zip([NIL, *vector[:-1]], relation, strict=False)]


def _derivatives(equation: Equation) -> Iterator[Vector]:
    """Yield f, f', f'', ... in terms of the first `order` of them."""

    def derivative(vector: Vector) -> Vector:
        return _plus([entry.derivative(Z) for entry in vector], _raised(vector, equation.coefficients))

    return _orbit(_first_unit(equation.order), derivative)


def _orbit(vector: Vector, step: Callable[[Vector], Vector]) -> Iterator[Vector]:
    while True:
        yield vector
        vector = step(vector)


def _first_unit(size: int) -> Vector:
    return [Ratio(UNIT), *[NIL] * (size - 1)]


def _plus(first: Vector, second: Vector) -> Vector:
    return [a + b for a, b in zip(first, second, strict=True)]
