"""Pieces from which a family builds the equation of its generating function."""

from collections.abc import Sequence
from functools import reduce

from flint import fmpq

from ..errors import InputError
from ..numbers.literals import spelled
from .equations import Equation
from .limits import DEGREE, ORDER
from .polynomials import NOUGHT, UNIT, Poly, Y, Z, coefficients, degree, primitive, substituted
from .ratios import NIL, Operand, Ratio, Symbolic, lifted, numerators

CONSTANT = Equation((NOUGHT, UNIT))


def up_to_a_constant(equation: Equation) -> Equation:
    """Return an equation for f + c, for any constant c."""
    return Equation(equation.coefficients, max(equation.slack, degree(equation.coefficients[0], Z) + 1))


def listed_pgf(pmf: Sequence[fmpq]) -> Ratio:
    """Return sum(pmf[x] z^x)."""
    return sum((lifted(mass) * Z**x for x, mass in enumerate(pmf)), NIL)


def with_y(curve: Poly, value: Ratio) -> Poly:
    """Return the curve with `value` in place of y, cleared of denominators."""
    return reduce(lambda total, c: total * value + c, reversed(coefficients(curve, Y)), NIL).top


def equation_from(*terms: Operand) -> Equation:
    """Return the equation with these factors of f, f', and so on."""
    return Equation(primitive(numerators([lifted(term) for term in terms])))


def at_one(curve: Poly) -> Poly:
    """Move the origin to z = 1, y = 1."""
    return substituted(substituted(curve, Y, 1 + Y), Z, 1 + Z)


def affordable_power(name: str, value: fmpq) -> tuple[int, int]:
    """Return the numerator and the denominator of a power that an equation can afford."""
    if isinstance(value, Symbolic):
        raise InputError(f"the severity's {name} is an exponent, so it must be a number and not a symbol.")
    DEGREE.check(int(value.q), f"the degree {spelled(fmpq(value.q))} that {name} = {spelled(value)} gives the severity")
    ORDER.check(int(value.p), f"the severity's power {name} = {spelled(value)}")
    return int(value.p), int(value.q)


def shifted_curve(curve: Poly, shift: int) -> Poly:
    """Return the curve of z^shift times the generating function."""
    ORDER.check(shift, f"shift = {shift}")
    return with_y(curve, Ratio(Y, Z**shift))
