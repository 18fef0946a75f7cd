"""`derive` from end to end: the paper's examples, the verdicts, the formats and the refusals."""

import json
import tomllib
import tracemalloc
from dataclasses import replace
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import ROOT, agrees, binomial, model, mp, poisson, real
from truedigits import reference
from truedigits.algorithms.algebra.equations import Relation
from truedigits.algorithms.algebra.parsing import parse_ratio
from truedigits.algorithms.algebra.polynomials import SYMBOLS, N
from truedigits.algorithms.algebra.ratios import Ratio
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.compound.dfinite import derivation
from truedigits.verify import InputError, audit, derive, tables
from truedigits.verify.commands.derive.notation import Notation
from truedigits.verify.inputs.models import load_model

GEOMETRIC = {"family": "geometric", "p": "0.4", "shift": 1}
FIXTURES = [name for name in reference.table_ids() if name.startswith("gerhold-warnung-")]
EXAMPLE = ROOT / "examples" / "negbin-negbin.toml"


def negbin(alpha, p):
    return {"family": "negbin", "alpha": alpha, "p": p}


def example_1(p="1/3", q="2/5", **keys):
    return model(negbin("1/2", p), negbin("1/3", q), **keys)


def example_2(**keys):
    return model({"family": "poisson-gig", "psi": "3/2", "chi": 2, "theta": "2/3"}, GEOMETRIC, **keys)


def example_3(rate=2, p="1/3", **keys):
    return model(poisson(rate), negbin("1/2", p), **keys)


def at(coefficients, n):
    return [sum(F(c) * n**i for i, c in enumerate(r)) for r in coefficients]


def test_example_3_1_is_the_corrected_equation_3_3():
    result = derive(example_1(upto=20))
    u, w = F(3, 5), F(2, 5) * F(2, 3) ** 3
    assert (result.start, result.order) == (0, 4)
    for n in range(1, 9):
        paper = [
            8 * n * (3 * n + 1) * (3 * n + 2) * u**4,
            -(u**3) * (32 * (n + 1) * (9 * n * n + 18 * n + 10) - w * (72 * n**3 + 108 * n * n + 46 * n + 5)),
            2 * (n + 2) * u**2 * (216 * n * n + 648 * n + 512 - w * (108 * n * n + 216 * n + 113)),
            -36 * (n + 2) * (n + 3) * u * (8 * n + 16 - w * (6 * n + 9)),
            72 * (n + 2) * (n + 3) * (n + 4) * (1 - w),
        ]
        assert len({own / theirs for own, theirs in zip(at(result.coefficients, n), paper, strict=True)}) == 1


def test_the_papers_equations_are_derived_in_symbols():
    cells = tables(FIXTURES).cells
    assert (len(FIXTURES), cells["status"].value_counts().to_dict()) == (7, {"match": 20, "erratum": 3})


def test_a_corrupted_fixture_mismatches(monkeypatch):
    table = reference.load("gerhold-warnung-3.8")
    first, *rest = table.cells
    wrong = replace(table, cells=(replace(first, printed=first.printed.replace("+ 1", "+ 3")), *rest))
    monkeypatch.setattr(reference, "load", lambda _: wrong)
    assert tables(table.id).cells["status"].tolist() == ["mismatch", "match", "match", "match"]


def test_a_wrong_recurrence_is_never_used(monkeypatch):
    right = derivation.to_recurrence

    def wrong(equation):
        first, *rest = right(equation).coefficients
        return Relation((first * (10**40 + 1) / 10**40, *rest))

    monkeypatch.setattr(derivation, "to_recurrence", wrong)
    with pytest.raises(InputError, match="failed its check"):
        audit(example_3(rate=7, upto=20, method="d-finite"))


def test_symbols_give_the_recurrence_of_every_value():
    symbolic = derive(model(negbin("a", "p"), [0, "f", "1 - f"]))
    assert (symbolic.symbols, symbolic.stability) == (("a", "p", "f"), "undecided")
    named = {"a": "5/2", "p": "1/4", "f": "1/3"}
    *lower, leading = (" + ".join(f"({c}) * (x - 2)^{i}" for i, c in enumerate(r)) for r in symbolic.coefficients)
    table = {"coefficients": [f"-({r}) / ({leading})" for r in lower[::-1]], "initial": {0: "p^a"}, "parameters": named}
    truths = audit(model(negbin("5/2", "1/4"), [0, "1/3", "2/3"], upto=15)).points["reference"]
    assert all(map(agrees, audit({"upto": 15, "recurrence": table}).points["reference"], truths, [40] * 16))


@pytest.mark.parametrize(
    ("source", "z", "regular", "roots"),
    [
        (example_1(upto=20), F(119, 81), True, ["-1/2", "0", "1", "2"]),
        (example_2(upto=20), F(35, 29), True, ["-2/3", "0", "1", "2"]),
        (example_3(upto=20), F(3, 2), False, ["0"]),
    ],
)
def test_the_papers_examples_are_stable(source, z, regular, roots):
    result = derive(source)
    (dominant,) = result.singularities[result.singularities["dominant"]].to_dict("records")
    assert agrees(dominant["z"], z, 18)
    assert (result.stability, dominant["regular"], dominant["roots"]) == ("stable", regular, roots)


def formula_4_1(n):
    alpha, beta, p, q = map(real, (F(1, 2), F(1, 3), F(1, 3), F(2, 5)))
    c = 1 - q * (1 - p) ** (1 / beta)
    constant = (p * q) ** alpha * (1 - p) ** (alpha / beta) / (mp.gamma(alpha) * beta**alpha * c**alpha)
    return constant * (c / (1 - q)) ** -n * n ** (alpha - 1)


def formula_4_3(n):
    psi, chi, theta, q = map(real, (F(3, 2), F(2), F(2, 3), F(2, 5)))
    c, d = psi ** (theta / 2) / mp.besselk(theta, mp.sqrt(chi * psi)), (2 + psi) * (2 + psi * (1 - q)) / (2 * q)
    return c * chi ** (-theta / 2) * d**-theta * (2 * n) ** (theta - 1) * (1 - psi * q / (2 + psi)) ** n


def formula_4_4(n):
    rate, p = mp.mpf(2), real(F(1, 3))
    front = mp.cbrt(rate * mp.sqrt(p) / 2) / mp.sqrt(3 * mp.pi)
    return front * (1 - p) ** n * n ** real(F(-5, 6)) * mp.exp(3 * mp.cbrt(p * (rate / 2) ** 2 * n) - rate)


@pytest.mark.parametrize(
    ("example", "formula", "ratio"),
    [
        (example_1, formula_4_1, 0.99986),
        pytest.param(example_2, formula_4_3, 0.99930, marks=pytest.mark.slow),
        (example_3, formula_4_4, 1.0015),
    ],
)
def test_asymptotics(example, formula, ratio):
    last = derive(example(upto=10_000)).points.iloc[-1]
    assert agrees(last["asymptotic"], formula(mp.mpf(10_000)), 13)
    assert float(last["ratio"]) == pytest.approx(ratio, abs=5e-5)


def test_asymptotics_on_a_coarser_lattice():
    result = derive(model(negbin(2, "0.5"), [0, 0, "0.5", 0, "0.5"]))
    assert (result.asymptotics["span"], round(float(result.points["ratio"].iloc[-1]), 1)) == (2, 1)


def test_stable_is_not_accurate():
    result = audit(EXAMPLE, advice=False)
    assert result.summary.stability == "stable"
    assert result.points["digits"].iloc[1000] in (6, 7)
    assert "Stable is not accurate" in derive(EXAMPLE).to_text()


def test_a_subordinate_solution_is_unstable():
    """1 - p + p y(z) vanishes at z = -1/3, well inside the pole of y at 5/3."""
    source = model(binomial(10, "0.9"), GEOMETRIC, upto=200, method="d-finite")
    result = derive(source)
    assert (result.stability, "subordinate" in result.reason) == ("unstable", True)
    assert agrees(result.singularities["z"][0], F(-1, 3), 18)
    summary = audit(source, advice=False).summary
    assert (summary.stability, summary.cause, summary.reference) == ("unstable", "cancellation", "proved")


def test_a_distribution_that_ends_is_subordinate():
    assert derive(model(binomial(100, "0.95"))).stability == "unstable"


def test_undecided_comes_with_the_measured_growth():
    count = {"family": "d-finite", "coefficients": [-4, 0, 1], "initial": [1, 0], "remainder": "normalize"}
    result = derive(model(count, GEOMETRIC, upto=100))
    assert (result.stability, result.points["n"].tolist()) == ("undecided", [10, 100])
    assert 1 < result.points["amplification"].iloc[-1] < 10**6


def test_users_own_equations_get_the_same_verdict():
    count = {"family": "d-finite", "coefficients": ["-1", "3 - 2 * z"], "initial": "sqrt(1/3)"}
    own = derive(model(count, {"family": "algebraic", "equation": "(1 - 0.6 * z) * y^3 = 0.4"}, upto=20))
    named = derive(example_1(upto=20))
    assert (own.coefficients, own.stability, own.reason) == (named.coefficients, "stable", named.reason)


probability = st.fractions(F(1, 10), F(9, 10), max_denominator=10)


@settings(max_examples=30)
@given(
    st.one_of(
        st.builds(poisson, st.integers(1, 4)),
        st.builds(negbin, probability, probability),
        st.builds(binomial, st.integers(2, 4), probability),
    ),
    st.sampled_from(["1/2", "1", "3/2", "2"]),
    probability,
    st.integers(0, 1),
)
@pytest.mark.slow
def test_the_verdict_agrees_with_what_a_run_does(count, alpha, q, shift):
    """Errors that grow like a power of n gain a few digits from n = 100 to 1000, and geometric ones their rate."""
    result = derive(model(count, {**negbin(alpha, q), "shift": shift}))
    early, late = (float(value.log10()) for value in result.points["amplification"].iloc[-2:])
    if result.stability == "stable":
        assert late - early < 10
    elif result.stability == "unstable":
        rate = mp.log10(real(result.asymptotics["radius"]) / real(result.singularities["modulus"][0]))
        assert late - early > 900 * rate - 25


def test_the_recurrence_model_is_audited_as_the_distribution(cli, tmp_path):
    path = tmp_path / "derived.toml"
    assert cli("derive", EXAMPLE, "--upto", 200, "--output", path).exit_code == 0
    truths = audit(EXAMPLE, upto=200, method="panjer").points["reference"]
    assert all(map(agrees, audit(path).points["reference"], truths, [30] * 201))


@pytest.mark.parametrize(
    "source",
    [
        model(binomial(4, 1), [0, "1/2", "1/2"], upto=12, title='a "b"\n\\ \U0001f600'),
        model(poisson(0), upto=3),
        model(poisson(300_000), GEOMETRIC, upto=5),
        model(poisson(2), {"family": "mittag-leffler", "alpha": "1/2", "c": 9}, upto=300),
    ],
)
def test_the_recurrence_model_in_hard_cases(source):
    exported, truths = audit(tomllib.loads(derive(source).to_toml()), advice=False), audit(source, advice=False)
    pairs = zip(exported.points["reference"], truths.points["reference"], strict=True)
    assert all(agrees(value, truth, 30) for value, truth in pairs)


@given(*[st.lists(st.integers(-3, 3), min_size=1, max_size=4).filter(any)] * 2)
def test_text_reads_back_as_the_same_quotient(top, bottom):
    quotient = Ratio(*(sum(c * (N - SYMBOLS[0]) ** i for i, c in enumerate(p)) for p in (top, bottom)))
    assert not parse_ratio(Notation(["p"]).ratio(quotient), {"n": N, "p": SYMBOLS[0]}) - quotient


def test_formats(cli, model_file):
    path = model_file('[count]\nfamily = "poisson"\nlambda = 3\n[severity]\npmf = [0, 0.5, 0.5]\n')
    document = json.loads(cli("derive", path, "--format", "json").stdout)
    assert (document["start"], document["coefficients"]) == (0, [["-6"], ["-3"], ["4", "2"]])
    assert document["equation"] == {"coefficients": [["-3", "-6"], ["2"]], "slack": 0}
    assert agrees(document["initial"][1], 1.5 * mp.exp(-3), 49)
    assert "+ 2*(n + 2)*a(n+2)" in cli("derive", path).stdout
    assert r"& + 2\,(n + 2)\,a_{n+2} = 0, \qquad n \ge 0" in cli("derive", path, "--format", "latex").stdout
    assert cli("derive", path, "--format", "csv").stdout.splitlines()[-1] == "0,2,1,2"
    assert cli("derive", path, "--output", path).exit_code == 2


def test_working_memory_does_not_grow():
    def beyond_the_result(points):
        problem = load_model(example_3(upto=points)).problem
        method, ar = REGISTRY.choose(problem, "d-finite"), named_arithmetic("float64")
        method.run(problem.until(10), ar)
        tracemalloc.start()
        values = method.run(problem, ar)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - values.nbytes

    assert beyond_the_result(16_000) < 1.2 * beyond_the_result(2_000)


@pytest.mark.parametrize(
    ("count", "severity", "message"),
    [
        (poisson(2), {"family": "lognormal", "mu": 0, "sigma": 1, "step": 1}, "no algebraic .* `panjer` applies"),
        (poisson(2), poisson(2), "no algebraic .* `panjer` applies"),
        (poisson(2), negbin("0.37", "0.4"), "degree 100 .* limit of 16 .* `panjer` applies"),
        (poisson(2), {"pmf": [F(1, 300)] * 300}, "limit of 200 .* `panjer` applies"),
        (binomial(5000, 1), GEOMETRIC, "1,000 initial values.* `squaring` applies"),
        (poisson(2), negbin("b", "q"), "alpha is an exponent"),
        (binomial("m", "p"), GEOMETRIC, "count.n must be a number"),
        (poisson("z"), GEOMETRIC, "count.lambda cannot have the symbol z"),
        (poisson("exp(a)"), GEOMETRIC, "count.lambda .* whole powers"),
        (poisson(2), {"pmf": [0, "a", "b"]}, "pmf sums to .* tried for a, b"),
    ],
)
def test_refusals(count, severity, message):
    with pytest.raises(InputError, match=message):
        derive(model(count, severity))


def test_the_algebra_is_metered(monkeypatch):
    monkeypatch.setenv("TRUEDIGITS_MAX_ALGEBRA_BITS", "100000")
    with pytest.raises(InputError, match=r"TRUEDIGITS_MAX_ALGEBRA_BITS .* `panjer` applies"):
        audit(example_1(p="0.77", upto=10, method="d-finite"))


def test_exit_2(cli):
    for name in "poisson-lognormal", "bessel-i":
        result = cli("derive", ROOT / "examples" / f"{name}.toml")
        assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
