"""What only a long audit does: the proof by residual, the rough error paths, and mpmath's word from the worker."""

import pickle
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from flint import arb, fmpq

from oracles import agrees, model, mp, poisson
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.kernels import blocked, residual
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.verify import audit, compute
from truedigits.verify.harness import background, propagation
from truedigits.verify.harness.progress import silent
from truedigits.verify.harness.reference import Demand, certify
from truedigits.verify.harness.run import Run
from truedigits.verify.harness.second_opinion import Opinion
from truedigits.verify.harness.workers import Pool
from truedigits.verify.inputs.models import load_model

FLOAT = named_arithmetic("float64")
GEOMETRIC = {"family": "geometric", "p": "0.002"}
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 2, "step": "0.5"}
LAST = residual.SHORTEST - 1


def test_a_compound_poisson_against_its_closed_form():
    """With geometric claims it is a Laguerre polynomial."""
    result = audit(model(poisson(7), GEOMETRIC, upto=LAST), parallel=False)
    s, p = result.summary, mp.mpf("0.002")
    assert (s.reference, s.reference_evidence, s.reference_residuals, s.reference_digits) == (
        "proved",
        "enclosure",
        1,
        50,
    )
    for x in 0, 1, 700, LAST:
        truth = mp.exp(-7 * (1 - p)) * (1 - p) ** x * (7 * p * mp.hyp1f1(1 - x, 2, -7 * p) if x else 1)
        assert agrees(result.points["reference"][x], truth, 49)


def test_a_compound_geometric_against_its_closed_form():
    result = compute(model({"family": "negbin", "alpha": 1, "p": "0.25"}, GEOMETRIC, upto=LAST), digits=40)
    q, kept = 1 - mp.mpf("0.002"), 1 - mp.mpf("0.75") * mp.mpf("0.002")
    assert result.summary.reference_residuals == 1
    for x in 1, 700, LAST:
        assert agrees(result.points["value"][x], (q / kept) ** (x - 1) * q * (1 / kept - 1) / kept / 4, 39)


def test_mpmath_refutes_a_wrong_certificate(monkeypatch):
    right = residual._certified
    monkeypatch.setattr(residual, "_certified", lambda *a: [b * (1 + fmpq(x, 10**20)) for x, b in enumerate(right(*a))])
    s = audit(model(poisson(7), GEOMETRIC, upto=LAST), parallel=False, advice=False).summary
    assert (s.reference, s.passed, bool(s.reference_conflict)) == ("unresolved", False, True)


def test_a_contradiction_that_comes_after_the_values_withdraws_them(monkeypatch):
    def run(self, job, progress):
        answer = pickle.loads(job)(progress)
        return replace(answer, conflict="a planted number") if isinstance(answer, Opinion) else answer

    monkeypatch.setattr(Pool, "run", run)
    problem = load_model(model(poisson(3), upto=20)).problem
    with background.certifying(problem, Demand.of(FLOAT), silent, apart=True) as certified:
        label, reference, processes = certified(lambda reference: reference.label)
    assert (label, reference.label, set(reference.decimals), processes) == ("unresolved", "unresolved", {None}, 2)


def test_a_reference_travels_without_narrowing():
    reference = certify(load_model(model(poisson(3), upto=5)).problem, Demand.of(FLOAT))
    with working_precision(200):
        balls = [arb(0), -arb(1) / 3, arb("1e-5000") / 3, arb(7, "1e-320"), arb("1e400") / 7, arb(0, 1)]
        for sent, got in zip(balls, pickle.loads(pickle.dumps(replace(reference, balls=balls))).balls, strict=True):
            assert (got.mid() == sent.mid(), sent.rad() <= got.rad() <= sent.rad() * 1.001) == (True, True)


@pytest.mark.parametrize(
    ("severity", "rough"),
    [(LOGNORMAL, True), ({"family": "geometric", "p": "0.07"}, False)],
    ids=["heavy tail", "too steep for an FFT"],
)
def test_long_error_paths_predict_what_short_ones_do(monkeypatch, severity, rough):
    problem = load_model(model(poisson(5), severity, upto=3000)).problem
    run, kinds, spread = Run(problem, REGISTRY.choose(problem), FLOAT), [], propagation._spread
    usual = propagation.propagate(run, silent).predicted_digits
    monkeypatch.setattr(propagation, "_LONG_SUM", 1)
    monkeypatch.setattr(
        propagation, "_spread", lambda base, ar, *rest: kinds.append(type(ar)) or spread(base, ar, *rest)
    )
    assert abs(propagation.propagate(run, silent).predicted_digits - usual).max() < 0.01
    assert (run.near_range_end, kinds == [blocked.Rough]) == (False, rough)


def test_the_dense_order_of_sums_keeps_the_digits(monkeypatch):
    monkeypatch.setattr(blocked, "_DENSE", 1)
    result = audit(model({"family": "negbin", "alpha": 3, "p": "0.1"}, LOGNORMAL, upto=1500), brackets=False)
    assert result.worst_error < Decimal("1e-14")


def test_a_second_run_rounds_as_the_first_and_sees_the_same_range():
    problem = load_model(model(poisson(5), {"family": "geometric", "p": "0.9"}, upto=170)).problem
    first, other, second = (Run(problem, REGISTRY.choose(problem), named_arithmetic(f"float{n}")) for n in (64, 32, 64))
    assert np.array_equal(first.values, second.values)
    assert (first.near_range_end, second.near_range_end, other.values.dtype) == (True, True, np.float32)


def test_a_second_process_is_started_where_it_pays(monkeypatch):
    monkeypatch.setattr(background, "cores", lambda: 2)

    def is_long(count, upto, ar=FLOAT):
        problem = load_model(model(count, LOGNORMAL, upto=upto)).problem
        return background.is_long(problem, REGISTRY.choose(problem), ar)

    assert not is_long(poisson(100), 65_535)
    assert is_long(poisson(100), 10**6)
    assert is_long(poisson(100), 65_535, named_arithmetic("mp:50"))
    assert is_long(poisson(1000), 65_535)
