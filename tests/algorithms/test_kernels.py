import random
from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import oracles
from truedigits.algorithms.arithmetic import Observer, named_arithmetic
from truedigits.algorithms.constants import reals
from truedigits.algorithms.kernels import Convolutional, convolve, solve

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
