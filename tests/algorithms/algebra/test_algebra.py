"""Each closure operation, against series that are worked out in Python's own rationals."""

from fractions import Fraction as F
from math import factorial, perm

from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import convolve
from truedigits.algorithms.algebra import closure
from truedigits.algorithms.algebra import polynomials as ring
from truedigits.algorithms.algebra.equations import Equation, Relation, to_differential, to_recurrence
from truedigits.algorithms.algebra.polynomials import SYMBOLS, UNIT, N, Y, Z
from truedigits.algorithms.algebra.ratios import Ratio, Symbolic, lifted
from truedigits.algorithms.distributions.counts.mixed_poisson import PoissonGIG

SIZE = 30
small = st.fractions(-3, 3, max_denominator=4).filter(bool)


def q(value):
    return fmpq(value.numerator, value.denominator)


def listed(p):
    return [F(str(c)) for c in ring.univariate(p).coeffs()] or [F(0)]


def left_side(equation, series):
    size = len(series) - equation.order
    derivatives = [[perm(n, i) * a for n, a in enumerate(series)][i:] for i in range(equation.order + 1)]
    terms = [convolve(listed(p), f, size) for p, f in zip(equation.coefficients, derivatives, strict=True)]
    return [sum(column) for column in zip(*terms, strict=True)]


def assert_solves(equation, series):
    assert equation.coefficients[-1]
    assert not any(left_side(equation, series)[equation.slack :])
    assert not any(left_side(equation.homogeneous(), series))
    relation = to_recurrence(equation).reduced()
    steps = range(relation.start, len(series) - relation.order)
    assert len(steps) > 3
    for n in steps:
        values = [sum(c * n**i for i, c in enumerate(listed(r))) for r in relation.coefficients]
        assert values[-1] != 0
        assert sum(r * a for r, a in zip(values, series[n:], strict=False)) == 0


def exponential(rate):
    return Equation((-q(rate) * UNIT, UNIT)), [rate**n / factorial(n) for n in range(SIZE)]


def binomial_series(slope, power):
    """(1 + slope z)^power."""
    series = [F(1)]
    for n in range(1, SIZE):
        series.append(series[-1] * slope * (power - n + 1) / n)
    return Equation((-q(slope * power) * UNIT, 1 + q(slope) * Z)), series


def composed(outer, inner):
    total = [F(0)]
    for coefficient in reversed(outer):
        total = convolve(total, inner, SIZE)
        total[0] += coefficient
    return total


def test_catalan_numbers():
    catalan = [F(factorial(2 * n), factorial(n) * factorial(n + 1)) for n in range(SIZE)]
    assert_solves(closure.from_algebraic(Z * Y**2 - Y + 1), catalan)


@settings(max_examples=12)
@given(small, small, small)
def test_sum_and_product(rate, slope, power):
    (first, f), (second, g) = exponential(rate), binomial_series(slope, power)
    total = closure.add(first, second)
    assert_solves(total, [a - 3 * b for a, b in zip(f, g, strict=True)])
    assert_solves(closure.multiply(first, second), convolve(f, g, SIZE))
    both = [a + b for a, b in zip(f, g, strict=True)]
    assert_solves(closure.multiply(total, total), convolve(both, both, SIZE))


@settings(max_examples=12)
@given(small, small, st.integers(1, 3))
def test_composition_with_a_root(rate, slope, degree):
    outer, f = exponential(rate)
    inner = [F(0), *binomial_series(slope, F(1, degree))[1][1:]]
    assert_solves(closure.compose(outer, (Y + 1) ** degree - 1 - q(slope) * Z), composed(f, inner))


@settings(max_examples=12)
@given(small, small)
def test_composition_keeps_a_polynomial_right_hand_side(a, b):
    logarithm = [F(0), *(F(1, n) for n in range(1, SIZE))]
    equation = closure.compose(Equation((ring.NOUGHT, 1 - Z), 1), Y * (1 - q(a) * Z) - Z - q(b) * Z**2)
    assert equation.order == 1
    assert_solves(equation, composed(logarithm, convolve([0, 1, b], [a**n for n in range(SIZE)], SIZE)))


@settings(max_examples=12)
@given(st.lists(st.lists(st.integers(-4, 4), min_size=1, max_size=3), min_size=1, max_size=3), st.integers(0, 3), small)
def test_every_solution_of_a_recurrence_obeys_its_differential_equation(lower, start, seed):
    series = [seed + n for n in range(start + len(lower))]
    for n in range(start, SIZE):
        terms = (sum(c * n**i for i, c in enumerate(r)) * series[n + k] for k, r in enumerate(lower))
        series.append(-sum(terms) / (n * n + 1))
    polynomials = [ring.from_coefficients(map(fmpq, r), N) for r in lower]
    assert_solves(to_differential(Relation((*polynomials, N**2 + 1), start)), series)


def test_the_papers_steps_for_example_3_2_give_the_equation_of_poisson_gig():
    psi, chi, theta = SYMBOLS[0], SYMBOLS[1], fmpq(2, 3)
    bessel = Equation((-(Z**2) - theta**2, Z, Z**2))
    s = psi + 2 - 2 * Z
    stepwise = closure.multiply(closure.from_algebraic(Y**3 * s - 1), closure.compose(bessel, Y**2 - chi * s))
    count = PoissonGIG(Symbolic(fmpq(1), Ratio(psi)), Symbolic(fmpq(1), Ratio(chi)), theta)
    assert stepwise == count.equation()


def test_a_symbolic_number_carries_its_formula():
    s = SYMBOLS[0]
    p = Symbolic(fmpq(1, 3), Ratio(s))
    value = -(2 * (fmpq(1) - p) + 1 / p - p / 2)
    assert value == fmpq(-25, 6)
    assert not lifted(value) - Ratio(5 * s**2 - 4 * s - 2, 2 * s)
