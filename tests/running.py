"""A short way to run one of the product's methods."""

from fractions import Fraction

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify.inputs.models import load_model


def values(source, method, arithmetic):
    """As Fractions if the arithmetic is exact, and otherwise as Decimals."""
    problem, ar = load_model(source).problem, named_arithmetic(arithmetic)
    computed = REGISTRY.choose(problem, method).run(problem, ar)
    return [Fraction(str(value)) if arithmetic == "exact" else ar.to_decimal(value) for value in computed]
