import random
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import oracles
from truedigits.algorithms.arithmetic import Observer, named_arithmetic
from truedigits.algorithms.kernels import Convolutional, convolve, solve
from truedigits.algorithms.kernels.products import product
from truedigits.algorithms.numbers import reals
from truedigits.algorithms.numbers.flint_state import working_precision

NAMES = ["float64", "float32", "binary:90", "decimal:25", "mp:30", "ball:30", "exact"]


class Kernels(Observer):
    def solved(self, system, values, kernel):
        self.kernel = kernel


def numbers(seed, size, scale=1):
    draw = random.Random(seed)
    return [F(draw.choice([0, *range(1, 9)]), 8 * scale) for _ in range(size)]


def take(ar, values):
    return None if values is None else ar.constants(lambda: [fmpq(v.numerator, v.denominator) for v in values])


def system(ar, size, initial, u, v, source):
    return Convolutional(
        points=range(size),
        initial=take(ar, initial),
        u=take(ar, u),
        v=take(ar, v),
        source=take(ar, source),
        divisor=ar.integers(size),
    )


def assert_within(ar, values, truths, roundings):
    """With non-negative terms each rounding adds at most one roundoff, so no tolerance is tuned."""
    assert len(values) == len(truths)
    for value, truth in zip(values, truths, strict=True):
        exact = fmpq(truth.numerator, truth.denominator)
        assert abs(ar.to_rational(value) - exact) <= exact * roundings * ar.unit_roundoff
        if ar.name.startswith("ball"):
            assert abs(ar.to_rational(value) - exact) <= value.rad().fmpq()


@pytest.mark.parametrize("kernel", ["fast", "plain"])
@given(
    st.sampled_from(NAMES),
    st.integers(3, 90),
    st.integers(0, 100),
    st.integers(1, 3),
    st.booleans(),
    st.integers(0, 99),
)
def test_solve_matches_rationals(kernel, name, size, order, given_values, weighted, seed):
    ar = named_arithmetic(name, kernel=kernel)
    initial, u = numbers(seed, given_values), numbers(seed + 1, order + 1)
    v = numbers(seed + 2, order + 1, order + 1) if weighted else None
    source = [1 + h for h in numbers(seed + 3, size)] if seed % 2 or order < 30 else None
    g = list(initial)
    for x in range(given_values, size):
        terms = ((u[j] + (x - j) * (v[j] if v else 0)) * g[x - j] for j in range(1, min(x, order) + 1))
        g.append(sum(terms, source[x] if source else F(0)) / x)
    assert_within(ar, solve(system(ar, size, initial, u, v, source), ar), g, size * (order + 8))


@pytest.mark.parametrize("kernel", ["fast", "plain"])
@given(st.sampled_from(NAMES), st.integers(1, 60), st.integers(1, 60), st.integers(1, 130), st.integers(0, 99))
def test_convolve_matches_rationals(kernel, name, m, n, limit, seed):
    ar = named_arithmetic(name, kernel=kernel)
    a, b = numbers(seed, m, 3), numbers(seed + 1, n, 7)
    assert_within(ar, convolve(take(ar, a), take(ar, b), limit, ar), list(map(F, oracles.convolve(a, b, limit))), m + 3)


@given(st.integers(1, 1500), st.integers(1, 1500), st.integers(1, 3100), st.integers(0, 99))
def test_blocked_convolution_is_exact_on_integers(m, n, limit, seed):
    draw = np.random.default_rng(seed)
    a, b = draw.integers(-99, 99, m), draw.integers(-99, 99, n)
    product = convolve(a.astype(float), b.astype(float), limit, named_arithmetic("float64"))
    assert (product == np.convolve(a, b)[:limit]).all()


@pytest.mark.parametrize(
    ("size", "order", "given_values"), [(1500, 1499, 1), (1400, 700, 300), (1030, 129, 2), (700, 5, 1)]
)
def test_both_fast_kernels_match_the_plain_loop_across_blocks(size, order, given_values):
    parts = numbers(1, given_values), numbers(2, order + 1), numbers(3, order + 1, order), numbers(4, size)
    plain = named_arithmetic("binary:200", kernel="plain")
    truths = [plain.to_rational(value) for value in solve(system(plain, size, *parts), plain)]
    for name, kernel in ("float64", "blocked"), ("mp:30", "online"), ("ball:30", "online"), ("binary:90", "online"):
        ar = named_arithmetic(name).using(observer=Kernels())
        assert_within(ar, solve(system(ar, size, *parts), ar), truths, 4 * size)
        assert ar.observer.kernel == (kernel if order > 32 or name == "float64" else "plain")


def test_plain_float64_is_the_loop_a_user_would_write_bit_for_bit():
    u = [0.0, 0.3, -0.7, 0.1, 0.9, -0.2, 0.6, 0.4, -0.8, 0.5, 0.35, -0.15]
    g = [0.1]
    for x in range(1, 60):
        total = 0.0
        for j in range(1, min(x, 11) + 1):
            total += u[j] * g[x - j]
        g.append(total / x)
    for name in "float64", "binary:53", "mp:15":
        ar = named_arithmetic(name, kernel="plain")
        values = solve(system(ar, 60, [F(0.1)], [F(weight) for weight in u], None, None), ar)
        assert [float(value) for value in values] == g


def test_online_kernel_keeps_tiny_values_and_exact_zeros():
    """exp(z^2) has the coefficient 1 / k! at 2k, and nothing between."""
    ar = named_arithmetic("ball:50")
    u = ar.padded(ar.constants(lambda: [reals.ZERO, reals.ZERO, fmpq(2)]), 1200)
    g = solve(Convolutional(points=range(1201), initial=take(ar, [F(1)]), u=u, divisor=ar.integers(1201)), ar)
    assert all(value == 0 for value in g[1::2])
    assert oracles.agrees(ar.to_decimal(g[1200]), 1 / oracles.mp.factorial(600), 46)


def signed(seed, size):
    return [value - F(1, 3) for value in numbers(seed, size)]


@given(
    st.sampled_from(["mp:15", "mp:40", "binary:70", "decimal:12"]),
    st.sampled_from(["fast", "plain"]),
    st.integers(0, 12),
    st.integers(1, 14),
    st.integers(0, 99),
)
def test_short_recursions_round_as_a_written_loop_does(name, kernel, order, given_values, seed):
    ar = named_arithmetic(name, kernel=kernel)
    parts = signed(seed, given_values), signed(seed + 1, order + 1)
    parts += signed(seed + 2, order + 1) if seed % 2 else None, signed(seed + 3, 40) if seed % 3 else None
    initial, u, v, source = (take(ar, part) for part in parts)
    g = list(initial)
    with ar.active():
        for x in range(given_values, 40):
            total = ar.zeros(1)[0]
            for j in range(1, min(x, order) + 1):
                total += (u[j] if v is None else u[j] + (x - j) * v[j]) * g[x - j]
            g.append((total if source is None else total + source[x]) / x)
    values = solve(system(ar, 40, *parts), ar)
    assert (list(values), {type(value) for value in values}) == (g, {type(g[0])})


@pytest.mark.parametrize("exponent", [-(2**28), 2**28, -(2**40), 2**70])
def test_mpmath_keeps_its_unbounded_exponents(exponent):
    ar = named_arithmetic("mp:20")
    one, ratio = ar.round(reals.ONE), ar.round(arb((3, exponent)))
    g = solve(Convolutional(points=range(9), initial=ar.vector([one]), u=ar.vector([one, ratio])), ar)
    assert [ar.to_ball(value).man_exp() for value in g] == [(3**x, x * exponent) for x in range(9)]


SHAPES = {
    "level": lambda i, size: 0,
    "straight": lambda i, size: -round(7.3 * i),
    "rising": lambda i, size: round(4.6 * i),
    "bell": lambda i, size: -((i - size // 3) ** 2) // 5,
    "cubic": lambda i, size: -(i**3) // 400,
    "bowl": lambda i, size: (i - size // 2) ** 2 // 4,
    "spiky": lambda i, size: -(i * 7919 % 13) * 300,
}
WIDE = st.tuples(st.sampled_from(list(SHAPES)), st.integers(33, 260), st.sampled_from([1, 1, 2, 5]))


def wide(draw, shape, size, stride, signs):
    """Return exact dyadic numbers whose exponents follow a shape, with zeros off the stride and here and there."""
    mantissas = [0 if i % stride or draw.random() < 0.05 else draw.randrange(1, 2**40) for i in range(size)]
    return [fmpq(m * draw.choice(signs)) * fmpq(2) ** SHAPES[shape](i, size) for i, m in enumerate(mantissas)]


@settings(max_examples=80)
@given(WIDE, st.none() | WIDE, st.sampled_from([(1,), (1, -1)]), st.floats(0, 1), st.floats(0, 1), st.integers(0, 99))
def test_products_over_thousands_of_decades_are_tight_enclosures(one, other, signs, begin, length, seed):
    draw = random.Random(seed)
    a = wide(draw, *one, signs)
    b = a if other is None else wide(draw, *other, signs)
    start = int(begin * len(a)) if seed % 2 else 0
    stop = start + 1 + int(length * (len(a) + len(b)))
    exact, gross = fmpq_poly(a) * fmpq_poly(b), fmpq_poly(list(map(abs, a))) * fmpq_poly(list(map(abs, b)))
    with working_precision(100):
        balls = list(map(arb, a))
        found = product(balls, balls if b is a else list(map(arb, b)), start, stop)
    assert len(found) <= stop - start
    for k in range(start, stop):
        ball = found[k - start]
        assert abs(ball.mid().fmpq() - exact[k]) <= ball.rad().fmpq() <= gross[k] / 2**90


def test_terms_too_small_to_multiply_are_still_enclosed():
    """The large terms of the sum at 200 cancel exactly, and leave only one that is 2^-5000 of their size."""
    a = [arb(1), *[arb(0)] * 99, *[arb((1, -2500))] * 100, arb(1)]
    b = [arb(1), *[arb(0)] * 99, *[arb((1, -2500))] * 100, arb(-1)]
    with working_precision(100):
        assert product(a, b, 200, 201)[0].contains(arb((1, -5000)))


def test_a_product_carries_wide_and_infinite_radii():
    a = [arb((1, -50 * i)) for i in range(100)]
    with working_precision(100):
        assert product([*a[:70], arb(0, 1), *a[71:]], a, 0, 100)[99].contains(a[29] / 2)
        assert not product([*a[:70], arb.nan(), *a[71:]], a, 0, 100)[99].is_finite()


def test_online_kernel_on_a_steeply_curved_recursion():
    """With u(j) = 2^(-j^2 / 4), most terms of a step lie far below its last place."""
    u = [F(1, 2 ** (j * j // 4)) * j for j in range(260)]
    truths = [fmpq(1)]
    weights = [fmpq(weight.numerator, weight.denominator) for weight in u]
    for x in range(1, 260):
        truths.append(sum(weights[j] * truths[x - j] for j in range(1, x + 1)) / x)
    for name in "ball:30", "mp:30":
        ar = named_arithmetic(name)
        assert_within(ar, solve(system(ar, 260, [F(1)], u, None, None), ar), truths, 4 * 260)


def test_blas_has_one_thread_in_the_kernel_and_the_callers_number_afterwards():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    class Threads(Observer):
        def advanced(self, fraction):
            self.seen = threads()

    ar = named_arithmetic("float64").using(observer=Threads())
    convolve(ar.zeros(1), ar.zeros(1), 1, ar)  # loads SciPy's BLAS
    with threadpool_limits(2, "blas"):
        before = threads()
        solve(system(ar, 9, [F(1)], [F(1)] * 3, None, None), ar)
        assert (ar.observer.seen <= {1}, threads()) == (True, before)
