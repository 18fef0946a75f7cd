"""Every method in the registry, on every model that it accepts, by the checks that a plug-in runs on itself."""

import pytest

from conformance import samples
from oracles import ROOT, binomial, model, poisson, recurrence, sampled
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify.inputs.models import load_model
from truedigits.verify.testing.conformance.methods import check_signs, check_values, truth_of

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
    "individual with high odds": {
        "individual": {"portfolio": str(ROOT / "tests/conformance/high-odds.csv"), "step": 1},
        "upto": UPTO,
    },
    "cover": model(poisson(2), CLAIMS, aggregate={"deductible": 1, "limit": 3}, upto=3),
    "moments of a cover": model(
        poisson(2), CLAIMS, aggregate={"deductible": 1, "limit": 3}, quantity="moments", upto=3
    ),
    "ruin": {"ruin": {"rho": "0.5"}, "severity": LOGNORMAL, "upto": UPTO},
    "finite ruin": {"ruin": {"rho": "0.5", "horizon": 4}, "severity": {"pmf": CLAIMS}, "upto": UPTO},
    "recurrence": recurrence(["-2 * (x - 1)", "1"], {0: "besseli(0, 1)", 1: "besseli(1, 1)"}, UPTO),
}
MODELS = COMPOUNDS | OTHERS


def test_every_method_meets_a_model():
    met = {id(method) for source in MODELS.values() for method in REGISTRY.applicable(load_model(source).problem)}
    assert [(method.name, method.solves.kind) for method in REGISTRY.methods if id(method) not in met] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_method_is_right_or_refuses(name):
    problem = load_model(MODELS[name]).problem
    truth = truth_of(problem)
    assert sum(check_values(method, problem, truth) for method in REGISTRY.applicable(problem))


@pytest.mark.parametrize("name", sampled(MODELS, 2))
def test_the_harness_sees_every_cancellation(name):
    problem = load_model(MODELS[name]).problem
    for method in REGISTRY.applicable(problem):
        check_signs(method, problem)
