import mpmath
import pytest
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from truedigits.algorithms.distributions.severities import taylor
from truedigits.algorithms.distributions.severities.classical import Exponential, Gamma, Lognormal, Pareto, Weibull
from truedigits.algorithms.numbers.flint_state import working_precision

mp = mpmath.MPContext()
mp.dps = 300  # a value that is tried again comes back with up to 832 bits

LAWS = {
    Lognormal(fmpq(1), fmpq(2)): (
        lambda x: mp.ncdf((1 - mp.log(x)) / 2),
        lambda x: mp.exp(3) * mp.ncdf((5 - mp.log(x)) / 2) - x * mp.ncdf((1 - mp.log(x)) / 2),
    ),
    Gamma(fmpq(3), fmpq(50)): (
        lambda x: mp.exp(-x / 50) * (1 + x / 50 + x**2 / 5000),
        lambda x: mp.exp(-x / 50) * (150 + 2 * x + x**2 / 100),
    ),
    Exponential(fmpq(70)): (lambda x: mp.exp(-x / 70), lambda x: 70 * mp.exp(-x / 70)),
    Pareto(fmpq(5, 2), fmpq(3)): (lambda x: (3 / (x + 3)) ** 2.5, lambda x: 2 * (3 / (x + 3)) ** 1.5),
    Weibull(fmpq(1, 2), fmpq(4)): (
        lambda x: mp.exp(-mp.sqrt(x) / 2),
        lambda x: (8 + 4 * mp.sqrt(x)) * mp.exp(-mp.sqrt(x) / 2),
    ),
}


def holds(ball, truth):
    middle, radius = (mp.mpf(tuple(map(int, part.man_exp()))) for part in (ball.mid(), ball.rad()))
    return abs(middle - truth) <= radius


@given(st.sampled_from(list(LAWS)), st.booleans(), st.integers(1, 3000), st.integers(0, 400), st.integers(60, 400))
def test_tails_are_tight_enclosures(law, stop_loss, first, count, bits):
    with working_precision(bits):
        values = (law.stop_loss_values if stop_loss else law.survival_values)(fmpq(first), fmpq(1, 7), count)
    assert len(values) == count
    for j in range(count - 1, -1, -17):
        if isinstance(values[j], arb):
            assert holds(values[j], LAWS[law][stop_loss](first + mp.mpf(j) / 7))
            assert values[j].rel_accuracy_bits() >= bits - 64


@pytest.mark.parametrize("stop_loss", [False, True])
@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.title)
def test_the_remainder_covers_a_stretch_that_is_too_long(law, stop_loss):
    with working_precision(140):
        values = taylor._evaluated(
            taylor._expansion(law.log_density, [law.survival, law.stop_loss][: 1 + stop_loss], fmpq(900), fmpq(5), 30),
            30,
        )
    assert 5 < values[-1].rel_accuracy_bits() < 100
    assert all(holds(value, LAWS[law][stop_loss](mp.mpf(750 + 5 * j))) for j, value in enumerate(values))


def test_a_long_tail_takes_few_direct_values(monkeypatch):
    calls, survival = [], Lognormal.survival
    monkeypatch.setattr(Lognormal, "survival", lambda law, x: calls.append(x) or survival(law, x))
    with working_precision(289):
        Lognormal(fmpq(0), fmpq(2)).survival_values(fmpq(5000), fmpq(1, 2), 5000)
    assert len(calls) < 250


def test_rational_tails_stay_rational():
    assert Pareto(fmpq(2), fmpq(1)).survival_values(fmpq(5000), fmpq(1), 300)[-1] == fmpq(1, 5300**2)


def test_a_flat_tail_whose_slope_has_a_huge_exponent():
    with working_precision(200):
        tail = Lognormal(fmpq(30), fmpq(1, 10**6)).survival_values(fmpq(1), fmpq(1), 200)
        assert all(value.contains(1) and value.rad() < 1e-40 for value in tail)


@pytest.mark.parametrize("shape", [65, 1000, 30000])
@pytest.mark.parametrize("share", [fmpq(1, 3), fmpq(299, 300), fmpq(1), fmpq(31, 30)])
def test_a_gamma_law_of_large_shape_is_sharp_in_both_tails(shape, share):
    law = Gamma(fmpq(shape), fmpq(1, shape))
    with working_precision(200), mpmath.workdps(90):
        z = mpmath.mpf(int(share.p)) * shape / int(share.q)
        series = mpmath.hyp1f1(1, shape + 1, z, maxterms=10**6)
        truth = arb(str(series * z**shape * mpmath.exp(-z) / mpmath.factorial(shape)))
        assert law.cdf(share).overlaps(truth)
        assert law.survival(share).overlaps(1 - truth)
        assert law.cdf(share).rel_accuracy_bits() > 80
