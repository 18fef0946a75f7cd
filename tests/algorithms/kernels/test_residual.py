"""The proof by residual, against recursions in exact rationals."""

import random
from dataclasses import replace

import numpy as np
import pytest
from flint import arb, fmpq

from truedigits.algorithms.arithmetic import Observer
from truedigits.algorithms.kernels import Convolutional, candidate, limbs, residual, solve

AR = residual.Certifying(50, 100)


class Kernels(Observer):
    def solved(self, system, values, kernel):
        self.kernel = kernel


@pytest.fixture(autouse=True)
def short(monkeypatch):
    """Small sizes, so that rationals can follow and every split is still made."""
    monkeypatch.setattr(residual, "SHORTEST", 1)
    monkeypatch.setattr(residual, "LOWEST_ORDER", 1)
    monkeypatch.setattr(residual, "_STRETCH", 16)
    monkeypatch.setattr(residual, "_LONGEST_FACTORS", 90)
    monkeypatch.setattr(limbs, "_AT_ONCE", 400)
    monkeypatch.setattr(candidate._StepByStep, "longest_leaf", 12)
    monkeypatch.setattr(candidate._ByInverse, "longest_leaf", 24)
    with AR.active():
        yield


def recursion(seed):
    """Return the parts of a system in rationals. They may have gaps, a stride, and values far outside any float."""
    draw = random.Random(seed)
    size, order, stride = draw.randint(40, 130), draw.choice([33, 47, 64, 140]), draw.choice([1, 1, 3])
    gaps, fall = draw.choice([0, 0, 0.6]), draw.choice([1, 1, fmpq(9, 10)])
    light = draw.choice([1, 1, fmpq(1, 200)]) if stride == 1 and not gaps else 1
    level = fmpq(10) ** draw.choice([0, 0, -400, -5000, 700])

    def numbers(count, factor):
        live = (j % stride == 0 and draw.random() >= gaps for j in range(count))
        return [factor * fall**j * fmpq(draw.randint(1, 9), 7) * kept for j, kept in enumerate(live)]

    divided = draw.random() < 0.6
    source = numbers(size, level) if draw.random() < 0.5 else None
    return {
        "size": size,
        "initial": draw.choice([[level / 3], [fmpq(0)], *[[]] * (not divided)]) if source else [level / 3],
        "u": [
            c * light**j for j, c in enumerate(numbers(order + 1, draw.choice([1, 30, 900]) / (order * fmpq(light))))
        ],
        "v": numbers(order + 1, fmpq(1, 2 * order)) if divided and light == 1 and draw.random() < 0.5 else None,
        "source": source,
        "divided": divided,
    }


def exact(size, initial, u, v, source, divided):
    g = list(initial)
    for x in range(len(g), size):
        terms = ((u[j] + (x - j) * (v[j] if v else 0)) * g[x - j] for j in range(1, min(x, len(u) - 1) + 1))
        g.append(sum(terms, source[x] if source else fmpq(0)) / (x if divided else 1))
    return g


def system(size, divided, ball=arb, **parts):
    vectors = {name: None if part is None else AR.vector(map(ball, part)) for name, part in parts.items()}
    return Convolutional(points=range(size), divisor=AR.integers(size) if divided else None, **vectors)


def solved(problem):
    seen = Kernels()
    return solve(problem, AR.using(observer=seen)), seen.kernel


def assert_encloses(balls, truths, bits):
    for ball, truth in zip(balls, truths, strict=True):
        assert abs(ball.mid().fmpq() - truth) <= ball.rad().fmpq() <= abs(truth) / 2**bits  # so a zero is exact


@pytest.mark.parametrize("seed", [*range(40), *(pytest.param(s, marks=pytest.mark.slow) for s in range(40, 1000))])
def test_the_enclosures_hold_the_rationals(seed):
    parts = recursion(seed)
    balls, kernel = solved(system(**parts))
    truths = exact(**parts)
    assert kernel == "residual" or truths[-1] < max(truths) / 2**100  # too steep for a candidate
    assert_encloses(balls, truths, 169)


@pytest.mark.parametrize("widened", ["initial", "u", "v", "source"])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_radius_of_each_input_is_covered(widened, side):
    """All of one input lies at the edge of its balls. With a single lag, the errors pile up as far as they can."""
    lag = [fmpq(0), fmpq(1, 3), *[fmpq(0)] * 40]
    parts = {"size": 100, "divided": True, "initial": [fmpq(1)], "u": [0 * c for c in lag], "v": None, "source": None}
    parts |= {"v": lag} if widened == "v" else {"u": lag}
    parts |= {"source": [fmpq(1, 3) ** x for x in range(100)]} if widened in ("v", "source") else {}
    share, sharp = fmpq(1, 2**150), system(**parts)
    wide = replace(sharp, **{widened: getattr(sharp, widened) * arb(1, share)})
    middle = [arb(value).mid() for value in exact(**parts)]
    moved = parts | {widened: [value * (1 + side * share) for value in parts[widened]]}
    assert_encloses(residual.certificate(wide, middle), exact(**moved), 140)


@pytest.mark.parametrize("seed", range(12))
def test_a_candidate_with_one_digit_changed_fails_its_certificate(seed):
    parts, draw = recursion(seed), random.Random(seed)
    problem, truths = system(**parts), exact(**parts)
    right = [arb(truth).mid() for truth in truths]
    assert_encloses(residual.certificate(problem, right), truths, 169)
    live = [x for x, truth in enumerate(truths) if truth]
    for x in live[0], draw.choice(live), live[-1]:
        digits, exponent = (str(part) for part in right[x].mid_rad_10exp(60)[::2])
        for place in 1, draw.randint(2, 49), 50:
            changed = digits[: place - 1] + str(int(digits[place - 1]) % 9 + 1) + digits[place:]
            wrong = [*right[:x], arb(f"{changed}e{exponent}").mid(), *right[x + 1 :]]
            assert residual.certificate(problem, wrong) is None


def test_a_zero_is_certified_only_where_it_is_exact():
    u = [fmpq(j % 2 == 0, 30) for j in range(40)]
    parts = {"size": 60, "divided": False, "initial": [fmpq(1)], "u": u, "v": None, "source": None}
    problem, right = system(**parts), [arb(truth).mid() for truth in exact(**parts)]
    assert [ball.is_zero() for ball in residual.certificate(problem, right)] == [False, True] * 30
    for last in [arb(0), arb(0)], [right[58], arb("1e-9999").mid()], [-right[58], arb(0)], [arb.nan(), arb(0)], []:
        assert residual.certificate(problem, [*right[:58], *last]) is None
    tiny = AR.vector([*[arb(0)] * 59, arb("1e-9999")])
    assert residual.certificate(replace(problem, source=tiny), right) is None


@pytest.mark.parametrize("fault", [fmpq(-1, 10**70), "doubtful", "wide", "divisor"])
def test_what_may_subtract_is_left_to_balls(fault):
    parts = {"size": 50, "divided": True, "initial": [fmpq(1)], "u": [fmpq(1, 3)] * 40, "v": None, "source": None}
    parts["u"][7] = {"doubtful": fmpq(0), "wide": fmpq(1), "divisor": fmpq(1)}.get(fault, fault)
    problem = system(**parts)
    problem.u[7] += {"doubtful": arb(0, "1e-70"), "wide": arb(0, "1e-20")}.get(fault, 0)
    if fault == "divisor":
        problem.divisor[-1] *= -1
    truths = exact(**parts)
    truths[-1] *= -1 if fault == "divisor" else 1
    balls, kernel = solved(problem)
    assert kernel == "online"
    assert_encloses(balls, truths, 50)


@pytest.mark.parametrize(("bits", "kernel"), [(2, "residual"), (130, "online")])
@pytest.mark.parametrize("divided", [False, True])
def test_a_steep_fall_takes_longer_numbers_and_then_balls(bits, kernel, divided):
    u = [fmpq(2) ** (-bits * j) for j in range(61)]
    parts = {"size": 60, "divided": divided, "initial": [fmpq(1)], "u": u, "v": None, "source": None}
    balls, used = solved(system(**parts))
    assert used == kernel
    assert_encloses(balls, exact(**parts), 169)


@pytest.mark.parametrize("far", ["u", "v"])
def test_far_lags_are_bounded_where_they_are_left_out(far):
    """The values fall by 3 a step, so a lag that is small beside the last place may still matter."""
    parts = {"size": 120, "divided": True, "initial": [fmpq(1)], "u": [fmpq(0), fmpq(1, 3)], "source": None}
    parts |= {"u": [*parts["u"], *[fmpq(0)] * 99], "v": [*parts["u"], *[fmpq(0)] * 99]}
    without = [arb(truth).mid() for truth in exact(**parts)]
    for power, matters in (200, True), (300, True), (400, False):
        parts[far][100] = fmpq(1, 2**power)
        balls = residual.certificate(system(**parts), without)
        assert (balls is None) == matters
        assert_encloses(balls or solved(system(**parts))[0], exact(**parts), 169)
    assert residual._without_far_terms(system(**parts), without)[0].order == 1


def test_a_fault_in_the_candidate_costs_only_time(monkeypatch):
    right = limbs.upper_half

    def faulty(*arguments):
        block = right(*arguments)
        block.limbs[-1, 8] += 1
        return block

    monkeypatch.setattr(limbs, "upper_half", faulty)
    parts = recursion(0)
    balls, kernel = solved(system(**parts))
    assert kernel == "online"
    assert_encloses(balls, exact(**parts), 169)


@pytest.mark.parametrize("rows", [4, 48])
def test_limbs_multiply_as_whole_numbers_do(rows):
    draw = random.Random(rows)
    values, weights = ([draw.getrandbits(draw.choice([1, 70, 94])) for _ in range(n)] for n in (rows, 2 * rows))
    first, second = limbs.block_of(values, 0, 12), limbs.block_of(weights, 0, 12)
    block = limbs.upper_half(first, limbs.spectrum(second, 2 * rows), second.scale)
    found = [sum(int(limb) << 16 * (k + block.scale + 16) for k, limb in enumerate(row)) for row in block.limbs]
    assert found == [
        total << 256 for total in np.convolve(np.array(values, object), np.array(weights, object))[rows:][:rows]
    ]


def test_two_threads_give_the_same_product(monkeypatch):
    rows, draw = 64, np.random.default_rng(0)
    values, weights = (
        limbs.Block(draw.integers(-(2**15), 2**15, (n, 5)).astype(np.int16), 0) for n in (rows, 2 * rows)
    )
    alone = limbs.upper_half(values, limbs.spectrum(weights, 2 * rows), 0).limbs
    for name, value in (("_FOR_TWO_THREADS", 0), ("_AT_ONCE", 256), ("_CACHED_ROWS", 10)):
        monkeypatch.setattr(limbs, name, value)
    assert np.array_equal(limbs.upper_half(values, limbs.spectrum(weights, 2 * rows), 0).limbs, alone)
