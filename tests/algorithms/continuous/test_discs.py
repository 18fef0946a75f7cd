"""The radii of floats against Arb, and with them what is assumed of numpy and of the FFT."""

import numpy as np
import pytest
from flint import acb, arb, fmpz_poly
from hypothesis import given
from hypothesis import strategies as st

from truedigits.algorithms.continuous.discs import UNIT, Discs, Polynomials, rfft
from truedigits.algorithms.numbers.flint_state import working_precision

SEEDS = st.integers(0, 2**32)


def inside(discs, truths):
    pairs = zip(np.ravel(discs.mid), np.ravel(np.broadcast_to(discs.rad, discs.mid.shape)), truths, strict=True)
    return all(abs(acb(complex(mid)) - truth) <= rad for mid, rad, truth in pairs)


def drawn(random, size, scale=1.0):
    """Return discs, and a point on the edge of each."""
    mid = scale * (random.normal(size=size) + 1j * random.normal(size=size))
    rad = abs(mid) * 10.0 ** random.uniform(-19, -3, size)
    turns = (acb(0, angle).exp() for angle in random.uniform(0, 7, size))
    return Discs(mid, rad), [acb(complex(m)) + turn * r for m, turn, r in zip(mid, turns, rad, strict=True)]


@given(SEEDS, st.floats(-8, 1.5))
def test_every_operation_covers_the_edge_of_its_operands(seed, decades):
    random = np.random.default_rng(seed)
    with working_precision(200):
        (a, xs), (b, ys) = drawn(random, 50, 10**decades), drawn(random, 50)
        for formula in (lambda x, y: x + y, lambda x, y: x - y, lambda x, y: x * y, lambda x, y: x / y):
            assert inside(formula(a, b), map(formula, xs, ys))
        assert inside(np.exp(a), (x.exp() for x in xs))
        assert inside(np.log(a * a + 1), ((x * x + 1).log() for x in xs)) or decades > -1
        assert inside((1 - b) ** 7, ((1 - y) ** 7 for y in ys))


def test_exp_and_log_keep_well_within_what_is_assumed():
    random = np.random.default_rng(0)
    z = (random.normal(size=3000) + 1j * random.normal(size=3000)) * 10 ** random.uniform(-9, 2, 3000)
    with working_precision(200):
        for points in (z, z.real, 1j * z.imag * 1e4):
            found = Discs(points).exp()
            assert inside(Discs(found.mid, found.rad / 4), (acb(complex(point)).exp() for point in points))
        for points in (z, 1 + z, abs(z)):
            found = Discs(points).log()
            assert inside(Discs(found.mid, found.rad / 4), (acb(complex(point)).log() for point in points))


@pytest.mark.parametrize("power", [1, 4, 9, 13])
@pytest.mark.parametrize("shape", ["spike", "flat", "signs", "steep"])
def test_the_fft_keeps_well_within_its_bound(power, shape):
    size, random = 2**power, np.random.default_rng(power)
    values = {
        "spike": np.eye(1, size, size // 3 | 1)[0] / 3,
        "flat": random.uniform(size=size),
        "signs": random.normal(size=size),
        "steep": 0.7 ** np.arange(size),
    }[shape]
    spectrum, bound = rfft(values, size)
    with working_precision(120):
        assert inside(Discs(spectrum, bound / 4), acb.dft([acb(value) for value in values])[: size // 2 + 1])


@pytest.mark.parametrize("power", [10, 18])
def test_the_fft_against_an_exact_product(power):
    """The transform of a convolution is the product of the transforms, and FLINT convolves whole numbers exactly."""
    size, random = 2**power, np.random.default_rng(power)
    first, second = (random.integers(0, 2**12, size // 2) * (random.uniform(size=size // 2) < 0.01) for _ in "ab")
    product = [int(term) for term in (fmpz_poly(first.tolist()) * fmpz_poly(second.tolist())).coeffs()]
    a, b, exact = (Discs(*rfft(np.array(values, dtype=float), size)) for values in (first, second, product))
    gap = a * b - exact
    assert (abs(gap.mid) <= gap.rad / 8).all()
    assert gap.rad.max() < 1000 * UNIT * sum(product)


@given(SEEDS, st.integers(1, 300), st.booleans())
def test_polynomials_cover_their_coefficients_and_points(seed, length, on_circle):
    random = np.random.default_rng(seed)
    with working_precision(200):
        (coefficients, exact), (z, points) = drawn(random, length), drawn(random, 8, 0.4)
        if on_circle:
            angles = random.uniform(0, 3, 8)
            z, points = Discs(1j * angles).exp(), [acb(0, arb(angle)).exp() for angle in angles]
        truths = [sum(term * point**k for k, term in enumerate(exact)) for point in points]
        assert inside(Polynomials([coefficients])(z)[0], truths)
