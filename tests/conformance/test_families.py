"""Whatever a family says of itself must agree with its probabilities. The other tests hold those to their oracles."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from flint import arb, fmpq

from conformance import samples
from oracles import agrees, model, mp, poisson, sampled
from truedigits.algorithms.distributions.severities.classical import Pareto
from truedigits.algorithms.distributions.severities.law import Law
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.reals import all_settled, ball, enclose, exp, log, power
from truedigits.verify import audit
from truedigits.verify.inputs.models import families, load_model
from truedigits.verify.inputs.models.severity import build_law
from truedigits.verify.inputs.schema import Context
from truedigits.verify.testing.conformance import check_count, check_severity
from truedigits.verify.testing.conformance.severities import RULES, check_lattice, check_law, reach

COUNTS = {**samples.COUNTS, **samples.DEGENERATE_COUNTS}


def test_every_family_has_a_sample():
    assert {table["family"] for table in samples.COUNTS.values()} == set(families.COUNTS)
    assert (set(samples.SEVERITIES), set(samples.CONTINUOUS)) == (set(families.SEVERITIES), set(families.CONTINUOUS))


@pytest.mark.parametrize("name", COUNTS)
def test_a_count(name):
    check_count(COUNTS[name])
    assert enclose(lambda: families.build_count(COUNTS[name]).binomial_moments(1), 8)[0] == 1  # optional for a plug-in


@pytest.mark.parametrize("name", samples.SEVERITIES)
def test_a_lattice_severity(name):
    check_severity(samples.SEVERITIES[name])
    severity = load_model(model(poisson(1), samples.SEVERITIES[name], upto=1)).problem.severity
    assert severity.curve()  # optional for a plug-in, as are the moments
    with working_precision(200):
        heavy = severity.masses(260)[-1] * 10**30 > 1
        assert severity.mean() == arb.pos_inf() if heavy else len(severity.moments(3)) == 3


@dataclass(frozen=True)
class LogLogistic(Law):
    """All that a new family needs."""

    title = "LogLogistic"
    shape: fmpq
    scale: fmpq

    def survival(self, x):
        return 1 / (1 + power(x / self.scale, self.shape))


@dataclass(frozen=True)
class Gompertz(Law):
    title = "Gompertz"

    def survival(self, x):
        return exp(1 - exp(x / 2))


@dataclass(frozen=True)
class ByErfc(Law):
    title = "Lognormal"

    def survival(self, x):
        return ball((2 * log(x) - 1) / ball(2).sqrt()).erfc() / 2


@dataclass(frozen=True)
class Kinked(Law):
    """Uniform up to 2.3, and then a Pareto tail."""

    title = "Kinked"

    def survival(self, x):
        edge = fmpq(23, 10)
        return 1 - x / edge / 2 if x < edge else power(edge / x, fmpq(5)) / 2


KINK = mp.mpf(23) / 10
LAWS = {
    **{
        name: (build_law({"family": name, **keys}, Context(Path())), density)
        for name, (keys, density) in samples.CONTINUOUS.items()
    },
    "survival only": (LogLogistic(fmpq(9, 2), fmpq(2)), lambda x: 2.25 * (x / 2) ** 3.5 / (1 + (x / 2) ** 4.5) ** 2),
    "survival only, light": (Gompertz(), lambda x: mp.exp(1 + x / 2 - mp.exp(x / 2)) / 2 if x < 30 else 0),
    "survival only, erfc": (ByErfc(), samples.CONTINUOUS["lognormal"][1]),
    "survival only, kinked": (Kinked(), lambda x: 1 / KINK / 2 if x < KINK else 2.5 * KINK**5 / x**6),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_continuous_law(name):
    law, _ = LAWS[name]
    check_law(*LAWS[name], [KINK])
    assert bool(reach(law)) == law.has_mean  # so that the moments of every sample that has them are checked


@pytest.mark.parametrize("rule", sampled(RULES, 3))
@pytest.mark.parametrize("name", LAWS)
def test_a_continuous_law_on_the_lattice(name, rule):
    check_lattice(*LAWS[name], rule, [KINK])


@pytest.mark.slow
@pytest.mark.parametrize("edge", [fmpq(1, 2), None])
def test_the_general_sums_agree_with_the_closed_forms(edge):
    pareto = Pareto(fmpq(7, 2), fmpq(30))
    general, closed = (
        enclose(partial(kind.lattice_moments, pareto, fmpq(1, 3), edge, 9), 120) for kind in (Law, Pareto)
    )
    assert (len(general), all_settled(general, 120)) == (4, True)
    assert all(arb(a).overlaps(arb(b)) for a, b in zip(general[1:], closed[1:], strict=True))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"quantity": "stop-loss"}, marks=pytest.mark.slow),
        pytest.param({"quantity": "moments"}, marks=pytest.mark.slow),
        pytest.param({"quantity": "density"}, marks=pytest.mark.slow),
        pytest.param({"ruin": {"rho": "0.5"}}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_new_severity_is_one_class_and_one_line(monkeypatch, keys):
    monkeypatch.setitem(families.CONTINUOUS, "loglogistic", LogLogistic)
    source = {"severity": {"family": "loglogistic", "shape": 5, "scale": 2, "step": 1}, "upto": 6, **keys}
    result = audit(source if "ruin" in keys else {**source, "count": poisson(1)})
    assert (result.passed, result.resolved, result.summary.reference) == (True, True, "proved")
    if not keys:
        mean = mp.nsum(lambda j: 1 / (1 + ((j + 0.5) / 2) ** 5), [0, mp.inf])
        assert agrees(result.risk["reference"][0], mean, 30)
    if keys.get("quantity") == "moments":
        assert list(result.points["status"]) == ["ok"] * 5 + ["infinite"] * 2


@pytest.mark.slow
def test_a_mean_that_cannot_be_bounded_is_unresolved_and_not_guessed(monkeypatch):
    @dataclass(frozen=True)
    class Opaque(Law):
        title = "Opaque"

        def survival(self, x):
            return ball(x).gamma_upper(arb(2), regularized=1)

    monkeypatch.setitem(families.CONTINUOUS, "opaque", Opaque)
    result = audit(model(poisson(1), {"family": "opaque", "step": 1}, upto=30, levels=["0.9"]))
    assert (result.summary.reference, list(result.risk["status"])) == (
        "proved",
        ["unresolved", "ok", *["unresolved"] * 3],
    )
