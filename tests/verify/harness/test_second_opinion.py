"""Faults that are planted in the reference's own code must end in `unresolved`, never in a proof."""

import pytest
from flint import arb, fmpq

from oracles import EXAMPLE_8, agrees, binomial, model, mp, poisson
from truedigits.algorithms.distributions.counts.classical import Poisson
from truedigits.algorithms.distributions.severities import classical
from truedigits.algorithms.kernels import dots, online, plain, products
from truedigits.verify import audit, check, compute


def lognormal(upto, count=None, **keys):
    return model(count or poisson(3), {"family": "lognormal", "mu": 1, "sigma": 1, "step": "0.5", **keys}, upto=upto)


def assert_refuted(source):
    result = audit(source, parallel=False, advice=False, min_digits=0)
    assert (result.summary.reference, result.passed, result.resolved) == ("unresolved", False, False)
    assert (set(result.points["reference"]), set(result.risk["reference"]) - {None}) == ({None}, set())
    assert "contradicts" in result.to_text()
    return result.summary


MIXED = {"family": "poisson-gig", "psi": 1, "chi": 2, "theta": "-1/2"}


@pytest.mark.parametrize(
    ("source", "repeated"),
    [
        (EXAMPLE_8, True),
        (lognormal(200), True),
        (lognormal(3000), False),
        (lognormal(3000, MIXED), False),
        (lognormal(1500, binomial(9, "0.5")), False),
        ({**lognormal(3000), "quantity": "cdf"}, False),
        ({"ruin": {"rho": "0.5"}, "severity": lognormal(0)["severity"], "upto": 3000}, False),
        (model({"family": "euler", "a": "0.9", "q": "0.5"}, ["0.5", "0.5"], upto=100), True),
    ],
    ids=["demo", "short", "long", "no Panjer class", "squaring", "cdf", "ruin", "only in a constant"],
)
def test_an_error_in_the_polynomial_product(monkeypatch, source, repeated):
    right = products.product
    for module in online, products:
        monkeypatch.setattr(module, "product", lambda *arguments: right(*arguments) * arb(fmpq(1001, 1000)))
    assert assert_refuted(source).reference_repeated == repeated


def test_an_error_in_the_plain_loop(monkeypatch):
    right = plain.solve
    monkeypatch.setattr(plain, "solve", lambda system, ar: right(system, ar) * 1001 / 1000)
    assert_refuted(model(poisson(3), upto=40))


@pytest.mark.parametrize("rule", ["rounding", "unbiased"])
@pytest.mark.parametrize("upto", [60, 3000])
@pytest.mark.parametrize("part", ["cdf", "survival", "both"])
def test_a_wrong_lognormal(monkeypatch, part, upto, rule):
    law, score = classical.Lognormal, classical.Lognormal._score
    if part == "both":
        monkeypatch.setattr(law, "_score", lambda self, x: score(self, x) + arb("1e-12"))
    else:
        right = getattr(law, part)
        monkeypatch.setattr(law, part, lambda self, x: right(self, x) * fmpq(1001, 1000))
    assert "mass at" in assert_refuted(lognormal(upto, discretize=rule)).reference_conflict


def test_a_wrong_start_shared_by_both_runs(monkeypatch):
    right = Poisson.thinned
    monkeypatch.setattr(Poisson, "thinned", lambda *arguments: [p * fmpq(1001, 1000) for p in right(*arguments)])
    assert assert_refuted(model(poisson(3), upto=40)).reference_conflict == "the generating function"
    assert not compute(model(poisson(3), upto=40)).resolved
    assert not check(model(poisson(3), upto=2), [0.0497871, 0.0224042, 0.0349132]).resolved


def test_in_the_demo_mpmath_does_the_arithmetic(monkeypatch):
    sizes, convolve = [], dots.convolve
    monkeypatch.setattr(dots, "convolve", lambda *arguments: sizes.append(arguments[2]) or convolve(*arguments))
    result = audit(EXAMPLE_8, advice=False)
    assert (max(sizes), result.summary.reference_repeated, result.summary.reference) == (1001, True, "proved")


@pytest.mark.parametrize("parallel", [False, True])
def test_a_long_run_says_that_it_was_sampled(parallel):
    result = audit(lognormal(3000), parallel=parallel)
    s, text = result.summary, " ".join(result.to_text().split())
    assert (s.reference, s.reference_repeated, s.processes) == ("proved", False, 1 + parallel)
    assert s.reference_checks == {"masses": 6, "moments": 1, "pgf": 1, "equation": 6}
    assert "too long for mpmath to repeat" in text
    assert "agrees with" not in text
    assert agrees(result.points["reference"][0], mp.exp(-3 * mp.ncdf(1 - mp.log(0.25))), 40)
