"""Every method in the registry, on every model that it accepts: it is right or it refuses, and it hides no sum."""

import operator
from contextlib import nullcontext
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
from flint import arb, fmpq

from conformance import samples
from oracles import ROOT, binomial, compound, model, mp, poisson, real, recurrence
from truedigits.algorithms.arithmetic import Arithmetic, Ball, Exact, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.model import Compound
from truedigits.algorithms.interfaces import Rank
from truedigits.algorithms.numbers.mpf import to_mpf
from truedigits.algorithms.numbers.reals import enclose
from truedigits.verify import InputError
from truedigits.verify.harness.reference import Demand, certify
from truedigits.verify.harness.run import Run
from truedigits.verify.inputs.models import load_model

CLAIMS = ["0.1", "0.5", "0.4"]
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 1, "step": "0.5"}
PORTFOLIO = {"portfolio": str(ROOT / "examples/loan-book.csv"), "unit": 50000, "sectors": [], "variance": "0.5"}
UPTO = 7
COMPOUNDS = {
    **{name: model(count, CLAIMS, upto=UPTO) for name, count in samples.COUNTS.items()},
    **{
        f"{name}, claims {pmf}": model(count, pmf, upto=UPTO)
        for name, count in samples.DEGENERATE_COUNTS.items()
        for pmf in ([1], [0, 1], CLAIMS)
    },
    **{f"claims {name}": model(poisson(2), table, upto=UPTO) for name, table in samples.SEVERITIES.items()},
    "claims of one size": model(samples.COUNTS["euler"], [0, 0, 1], upto=UPTO),
    "uniform claims": model(poisson("1e-5"), [0, *["1/20"] * 20], upto=UPTO),
    "very many policies": model(binomial(10**15, "1e-15"), CLAIMS, upto=UPTO),
}
OTHERS = {
    **{
        f"{quantity} of {name}": model(count, CLAIMS, upto=4, quantity=quantity)
        for quantity in ("cdf", "survival", "stop-loss", "integrated-tail", "moments")
        for name, count in (
            ("poisson", poisson(2)),
            ("mixture", samples.COUNTS["mixture"]),
            ("a finite count", samples.DEGENERATE_COUNTS["all set by hand"]),
        )
    },
    "density": model(samples.COUNTS["ext-log"], LOGNORMAL, upto=UPTO, quantity="density"),
    "sum": {"compound": [model(poisson(1), CLAIMS), model(binomial(3, "0.5"), LOGNORMAL)], "upto": UPTO},
    "creditrisk": {"creditrisk": PORTFOLIO, "upto": UPTO},
    "individual": {"individual": {"portfolio": str(ROOT / "examples/policies.csv"), "step": 100000}, "upto": UPTO},
    "cover": model(poisson(2), CLAIMS, aggregate={"deductible": 1, "limit": 3}, upto=3),
    "ruin": {"ruin": {"rho": "0.5"}, "severity": LOGNORMAL, "upto": UPTO},
    "finite ruin": {"ruin": {"rho": "0.5", "horizon": 4}, "severity": {"pmf": CLAIMS}, "upto": UPTO},
    "recurrence": recurrence(["-2 * (x - 1)", "1"], {0: "besseli(0, 1)", 1: "besseli(1, 1)"}, UPTO),
}
MODELS = COMPOUNDS | OTHERS
ARITHMETICS = ("float64", "float32", "binary:80", "decimal:25", "mp:60", "ball:60")


def truth_of(name, problem):
    """For a compound, the defining sum in mpmath. The other subjects' own tests hold their references to oracles."""
    if not isinstance(problem, Compound):
        return [to_mpf(mp, ball) for ball in certify(problem, Demand.of(Ball(50))).balls]
    count, claims = (
        [to_mpf(mp, p) for p in enclose(partial(f, n), 200)]
        for f, n in ((problem.count.pmf, 70), (problem.severity.masses, UPTO + 1))
    )
    return [1, *[0] * UPTO] if claims == [1] else compound(count, claims, UPTO + 1)


def test_every_method_meets_a_model():
    met = {id(method) for source in MODELS.values() for method in REGISTRY.applicable(load_model(source).problem)}
    assert [(method.name, method.solves.kind) for method in REGISTRY.methods if id(method) not in met] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_method_is_right_or_refuses(name):
    problem = load_model(MODELS[name]).problem
    truth = truth_of(name, problem)
    for method in REGISTRY.applicable(problem):
        ran = []
        for ar in *map(named_arithmetic, ARITHMETICS), Exact(budget=10**6):
            try:
                values = method.run(problem, ar)
            except InputError:
                continue
            ran.append(ar.name)
            assert len(values) == len(problem.points)
            # Rounding costs the short arithmetics their digits, and aliasing costs an FFT its own in any.
            # An unstable recurrence is run the further into a tail the more digits it has, and so gains none.
            exempt = method.approximation == "aliasing" or (method.name == "d-finite" and problem.underlying)
            if ar.capacity >= 40 and not exempt:
                errors = [abs(real(ar.to_decimal(value)) - true) for value, true in zip(values, truth, strict=True)]
                assert max(errors) < 1e-25 * max(truth), (method.name, ar.name)
        assert ran[:5] == list(ARITHMETICS[:5]) or (method.rank == Rank.CLASSICAL and not ran), method.name


class Watched(float):
    """A float that tells whenever two of opposite sign are added."""

    cancelled = False

    def _combined(self, other, combine, sign):
        if isinstance(other, np.ndarray):
            return NotImplemented
        Watched.cancelled |= sign * float(self) * float(other) < 0
        return Watched(combine(float(self), float(other)))

    def __add__(self, other):
        return self._combined(other, operator.add, 1)

    def __sub__(self, other):
        return self._combined(other, operator.sub, -1)

    def __rsub__(self, other):
        return -self + other

    def __mul__(self, other):
        return self._combined(other, operator.mul, 0)

    def __truediv__(self, other):
        return self._combined(other, operator.truediv, 0)

    def __neg__(self):
        return Watched(-float(self))

    __radd__, __rmul__ = __add__, __mul__


class Watching(Arithmetic):
    name, bits, capacity, unit_roundoff, kernel = "watching", 53, 15, fmpq(1, 2**53), "plain"

    def active(self):
        return nullcontext()

    def round(self, value):
        return Watched(arb(value))

    def to_ball(self, value):
        return arb(float(value))

    def to_decimal(self, value):
        return Decimal(float(value))


@pytest.mark.parametrize("name", MODELS)
def test_the_harness_sees_every_cancellation(name):
    """A binomial's coefficient (n j - (x - j)) p f(j) is exempt: the kernel takes it as one number."""
    problem = load_model(MODELS[name]).problem
    for method in REGISTRY.applicable(problem):
        try:
            run = Run(problem, method, Watching())
        except InputError:
            continue
        Watched.cancelled = False
        method.run(problem, Watching())
        in_a_coefficient = "Binomial" in problem.describe() and run.recursions
        assert run.observed, method.name
        assert run.mixed_signs or in_a_coefficient or not Watched.cancelled, method.name
