"""CreditRisk+ against its generating function, the 1997 document's figures, and faulty portfolios."""

import json
import math
from fractions import Fraction as F

import pytest
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import ROOT, agrees, mp, real
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.creditrisk.model import CreditRisk
from truedigits.algorithms.errors import InputError
from truedigits.verify import audit
from truedigits.verify.inputs.models import load_model

DATA = ROOT.parent / "shared" / "data"
outside = pytest.mark.skipif(not DATA.is_dir(), reason="the published portfolios are not part of the project")
BOOK = "name,exposure,pd,pd_sd,a,b,own\nx,150,0.1,0.05,0.5,0.25,0.25\ny,400,0.2,0.2,0,1,0\nz,210,0.3,0.1,0.5,0,0.5\n"
ROWS = [[F(cell) for cell in line.split(",")[1:6]] for line in BOOK.splitlines()[1:]]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    path = tmp_path_factory.mktemp("portfolio") / "book.csv"

    def write(text=BOOK, upto=11, **keys):
        path.write_text(text, encoding="utf-8")
        return {"upto": upto, "creditrisk": {"portfolio": str(path), "unit": 100, "sectors": ["a", "b"], **keys}}

    return write


def pgf(rows, unit=100, variances=None, alphas=None):
    """Rows are exposure, pd, pd_sd and weights. The factors' transforms are (5.19) and (5.25)."""
    rows = [(math.ceil(e / unit), e / unit / math.ceil(e / unit), pd, sd, w) for e, pd, sd, *w in rows if e]

    def value(z):
        total = mp.exp(sum(real(c * pd * (1 - sum(w))) * (z**j - 1) for j, c, pd, _, w in rows))
        for k in range(len(rows[0][-1])):
            mean, deviation = (sum(row[1] * row[at] * row[-1][k] for row in rows) for at in (2, 3))
            variance = real(F(variances[k]) if variances else (deviation / mean) ** 2 if mean else F(0))
            s = sum(real(c * pd * w[k]) * (1 - z**j) for j, c, pd, _, w in rows)
            if variance and alphas and alphas[k]:
                alpha = real(F(alphas[k]))
                tau = (1 - alpha) / variance
                total *= mp.exp(-(tau ** (1 - alpha)) / alpha * ((s + tau) ** alpha - tau**alpha))
            else:
                total *= (1 + variance * s) ** (-1 / variance) if variance else mp.exp(-s)
        return total

    return value


def coefficients(function, size=12):
    """Cauchy's integral on a circle of radius 1/1000: right to about 1e-70."""
    nodes = [mp.expjpi(mp.mpf(k) / 12) / 1000 for k in range(24)]
    values = [function(z) for z in nodes]
    return [mp.fsum(v / z**x for v, z in zip(values, nodes, strict=True)).real / 24 for x in range(size)]


def assert_every_method_gives(model, truth, arithmetic="mp:40", digits=36):
    problem, ar = load_model(model).problem, named_arithmetic(arithmetic)
    for method in (method for method in REGISTRY.applicable(problem) if method.solves is CreditRisk):
        for value, true in zip(method.run(problem, ar), truth, strict=True):
            slack = 10.0**-digits if method.name == "recursion-1997" else 1e-65
            assert abs(real(ar.to_decimal(value)) - true) <= true * 10.0**-digits + slack, method.name


def figures(result):
    return {(row.measure, row.level and str(row.level)): row.reference for row in result.risk.itertuples()}


@pytest.mark.parametrize(
    ("arithmetic", "digits"), [("float64", 13), ("float32", 5), ("decimal:20", 17), ("binary:100", 27), ("ball:40", 36)]
)
def test_every_arithmetic(book, arithmetic, digits):
    assert_every_method_gives(book(specific="own"), coefficients(pgf(ROWS)), arithmetic, digits)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(1, 1500), *[st.integers(0, 10)] * 2, *[st.integers(0, 5)] * 2), min_size=1, max_size=4
    ),
    st.tuples(*[st.sampled_from([0, "0.1", "0.9"])] * 2),
)
def test_random_portfolios(book, drawn, alphas):
    rows = [[F(exposure), *(F(tenths, 10) for tenths in rest)] for exposure, *rest in drawn]
    text = "exposure,pd,pd_sd,a,b\n" + "".join(",".join(str(float(cell)) for cell in row) + "\n" for row in rows)
    model = book(text, factor=["tempered-stable" if alpha else "gamma" for alpha in alphas], alpha=list(alphas))
    assert_every_method_gives(model, coefficients(pgf(rows, alphas=alphas)))


@pytest.mark.parametrize("variance", [["1/4", 2], {"a": "1/4", "b": 2}])
def test_given_variances_replace_the_volatilities(book, variance):
    assert_every_method_gives(book(variance=variance), coefficients(pgf(ROWS, variances=["1/4", 2])))


def test_stochastic_losses(book):
    classes = {"x": [["0.5", "0.75"], [2, "0.25"]], "y": [[0, "0.5"], [1, "0.5"]], "z": [[1, 1]]}
    for losses, each in ((classes, classes.values()), (classes["x"], [classes["x"]] * 3)):
        split = [
            [exposure * F(share), pd * F(chance), sd * F(chance), *weights]
            for (exposure, pd, sd, *weights), outcomes in zip(ROWS, each, strict=True)
            for share, chance in outcomes
        ]
        assert_every_method_gives(book(losses=losses, columns={"loss_class": "name"}), coefficients(pgf(split)))


def test_moments_and_bounds_with_a_tempered_stable_factor(book):
    model = book(factor={"a": "tempered-stable"}, alpha="0.7", variance=2)
    function, result = pgf(ROWS, variances=[2, 2], alphas=["0.7", 0]), audit(model)
    _, first, half_second = mp.taylor(lambda t: mp.log(function(mp.exp(t))), 0, 2)
    assert agrees(result.findings["portfolio"]["expected_loss"], 100 * first, 25)
    assert agrees(result.findings["portfolio"]["standard_deviation"], 100 * mp.sqrt(2 * half_second), 25)
    problem = load_model(model).problem
    assert float(problem.pgf_ceiling(arb(1.125))) == pytest.approx(float(function(mp.mpf(1.125))))
    assert not problem.pgf_ceiling(arb(3)).is_finite()
    assert all(float(problem.cdf_ceiling(x)) > sum(coefficients(function)[: x + 1]) - 1e-12 for x in range(5))
    with pytest.raises(InputError, match="no rational logarithmic derivative"):
        audit(model, method="recursion-1997")


def test_a_rational_model_runs_in_exact_arithmetic(book):
    model = book("exposure,pd,a\n100,0.5,1\n", upto=2, sectors=["a"], variance=1)
    for method in ("clusters", "convolution", "recursion-1997"):
        assert audit(model, method=method, arithmetic="exact").points["fraction"].tolist() == ["2/3", "2/9", "2/27"]


@pytest.mark.parametrize("method", ["clusters", "convolution"])
def test_a_large_portfolio_does_not_underflow(book, method):
    model = book("exposure,pd,a\n" + "100,1,1\n" * 1200, upto=1400, sectors=["a"], variance="1/5000")
    problem = load_model(model).problem
    values, p = REGISTRY.choose(problem, method).run(problem, named_arithmetic("float64")), mp.mpf(5000) / 6200
    for x in (200, 1200, 1400):
        assert agrees(values[x], mp.binomial(4999 + x, x) * p**5000 * (1 - p) ** x, 12)
    assert not REGISTRY.choose(problem, "recursion-1997").run(problem, named_arithmetic("float64")).any()


def test_with_one_sector_the_1997_recursion_subtracts_nothing(book):
    model = book("exposure,pd,a\n100,0.5,1\n300,0.5,1\n", sectors=["a"], variance=2)
    assert audit(model, method="recursion-1997").summary.stability == "strongly stable"


def test_the_1997_recursion_is_unstable():
    example = ROOT / "examples" / "creditrisk-1997-unstable.toml"
    original, stable = audit(example).summary, audit(example, method="clusters").summary
    assert (original.stability, original.cause, original.worst_digits) == ("unstable", "cancellation", 0)
    assert (stable.stability, stable.worst_digits >= 13, stable.reference) == ("strongly stable", True, "proved")


@pytest.mark.parametrize("quantity", ["cdf", "survival", "stop-loss"])
def test_other_quantities(book, quantity):
    pmf = coefficients(pgf(ROWS))
    below = sum(pmf[:6])
    premium = mp.mpf(158) / 100 - 5 + sum((5 - x) * pmf[x] for x in range(5))
    truth = {"cdf": below, "survival": 1 - below, "stop-loss": premium}[quantity]
    assert agrees(audit({**book(upto=5), "quantity": quantity}).points["reference"][5], truth, 30)


def test_a_portfolio_that_cannot_lose(book):
    result = audit(book("exposure,pd,a,b\n0,0.1,1,0\n50,0,0,1\n", upto=None))
    assert (result.points["reference"].tolist(), result.risk["reference"].tolist()) == ([1], [0] * 11 + [None] * 3)
    assert list(result.risk["status"][-3:]) == ["undefined"] * 3  # CTE


def test_assumptions_are_noted(book):
    notes = " ".join(audit(book(BOOK.replace("pd_sd", "swing"))).notes)
    assert "every sector is pure Poisson" in notes
    assert "less than 1 in 2 of the rows, from row 2" in notes
    assert "'swing', 'own'" in notes


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("No;EAD;LGD;PD (%);PD SD;A;B\n1;300;0,5;10;0,05;0,5;0,25\n2;400;1;20;0,2;;1\n3;840;0,25;30;0,1;0,5;\n", {}),
        (BOOK.replace("exposure,pd,pd_sd", "net,p,s"), {"exposure": "net", "pd": "p", "pd_sd": "s"}),
        (BOOK.replace("exposure", "EAD"), {"lgd": False}),
    ],
)
def test_other_spellings_give_the_same_model(book, text, columns):
    assert load_model(book(text, columns=columns)).problem == load_model(book()).problem


@pytest.mark.parametrize(
    ("old", "new", "keys", "message"),
    [
        ("400,0.2", "400,1.2", {}, "row 3, column 'pd' holds '1.2'. A PD must be between 0 and 1"),
        ("150,0.1", "150,-0.1", {}, "row 2, column 'pd'"),
        ("150,0.1", "150,", {}, "row 2, column 'pd' is empty"),
        ("150", "-150", {}, "row 2, column 'exposure'"),
        ("0.05", "-0.05", {}, "row 2, column 'pd_sd'"),
        ("0,1,0", "0.5,1,0", {}, "row 3 has weights that sum to 1.5"),
        ("0,1,0", "0,1,0.1", {"specific": "own"}, "row 3 has weights that sum to 1.1"),
        ("0,1,0", "-0.5,1,0", {}, "row 3, column 'a'"),
        (",pd,", ",p,", {}, "has no column 'pd'"),
        ("exposure", "size", {}, "has no column 'exposure'"),
        ("exposure", "EAD", {}, "no column 'LGD'"),
        ("own", "EAD", {}, "each could be `exposure`"),
        ("own\nx,150,0.1,0.05,0.5,0.25,0.25", "lgd\nx,150,0.1,0.05,0.5,0.25,45", {}, "An LGD must be between"),
        ("pd_sd", "other", {"variance": {"a": 1}}, "variance is missing for sector 'b'"),
        ("", "", {"sectors": ["a", "c"]}, "has no column 'c'"),
        ("", "", {"specific": "A"}, "Name it once"),
        ("", "", {"portfolio": "absent.csv"}, "no such file"),
        ("", "", {"unit": 0}, "creditrisk.unit must be greater than 0"),
        ("", "", {"columns": {"pds": "p"}}, "creditrisk.columns.pds is an unknown key"),
        ("", "", {"variance": -1}, "variance of sector 'a' must be 0 or more"),
        ("", "", {"variance": [1]}, "lists 1 values for 2 sectors"),
        ("", "", {"variance": {"c": 1}}, "not in `sectors`"),
        ("", "", {"factor": "tempered"}, "Did you mean `tempered-stable`"),
        ("", "", {"factor": "tempered-stable"}, "alpha of sector 'a' is missing"),
        ("", "", {"factor": "tempered-stable", "alpha": 1}, "strictly between 0 and 1"),
        ("", "", {"alpha": "0.5"}, "no meaning for a gamma factor"),
        ("", "", {"losses": [1, 2]}, "losses must list"),
        ("", "", {"losses": [[1, "0.9"]]}, "sum to 0.9"),
        ("", "", {"losses": [[-1, 1]]}, "must be 0 or more"),
        ("name", "seniority", {"losses": {"x": [[1, 1]]}}, "row 3, column 'seniority' holds 'y'"),
    ],
)
def test_bad_input(book, old, new, keys, message):
    with pytest.raises(InputError, match=message):
        load_model(book(BOOK.replace(old, new), **keys))


def test_the_command_line(cli, model_file):
    model = model_file('[creditrisk]\nportfolio = "book.csv"\nunit = 100\nsectors = ["a", "b"]\n')
    model_file(BOOK, "book.csv")
    assert json.loads(cli("audit", model, "--format", "json").stdout)["risk"][0]["reference"] == "158"
    model_file(BOOK.replace("0.3", "30"), "book.csv")
    result = cli("audit", model)
    assert (result.exit_code, "book.csv: row 4, column 'pd'" in result.stderr) == (2, True)


def published(name, unit, sectors, **keys):
    return {"creditrisk": {"portfolio": str(DATA / name), "unit": unit, "sectors": sectors, **keys}}


@pytest.mark.parametrize("keys", [{}, {"variance": 0}, {"factor": "tempered-stable", "alpha": "0.7", "variance": 9}])
def test_the_rough_quantile_is_the_var(book, keys):
    model = book(upto=250, unit=140, **keys)
    problem, result = load_model(model).problem, audit(model, levels=["0.3", "0.9999"])
    for text, level in ("0.3", fmpq(3, 10)), ("0.9999", fmpq(9999, 10_000)):
        var = figures(result)["VaR", text] / 140
        assert (problem.rough_quantile(level, 400), problem.rough_quantile(level, 3)) == (var, min(var, 4))
    assert load_model(book(unit=1)).problem.rough_quantile(fmpq(999, 1000), 128) == 129
    assert problem.rough_quantile(1 - fmpq(1, 10**12), 400) is None


@outside
@pytest.mark.parametrize("method", ["clusters", "convolution", "recursion-1997"])
def test_the_figures_of_1997(method):
    result = audit(published("creditrisk-1997-one-sector.csv", 202389, ["w_general"]), method=method)
    risk = figures(result)
    assert (result.passed, round(risk["mean", None])) == (True, 14_221_863)
    for level, printed in (("0.99", 55_311_503), ("0.999", 77_133_478)):
        assert round(risk["percentile", level]) == printed
        assert 0 <= risk["VaR", level] - printed < 202389


@outside
def test_the_four_sectors_of_1997():
    name = "creditrisk-1997-four-sectors.csv"
    cells = [line.split(",") for line in (DATA / name).read_text().splitlines()[1:]]
    rows = [[F(row[at]) for at in (1, 3, 4, 6, 7, 8)] for row in cells]
    model = published(name, 202389, ["w_us", "w_japan", "w_europe"], specific="w_specific")
    assert_every_method_gives({**model, "upto": 11}, coefficients(pgf(rows, 202389)))


@outside
@pytest.mark.slow
def test_three_thousand_obligors():
    result = audit(published("gcpm-portfolio.csv", 500_000, ["A", "B", "C"], variance=["0.2", 1, "0.8"]))
    assert (result.summary.reference, result.summary.worst_digits >= 13) == ("proved", True)
    assert (result.findings["portfolio"]["obligors"], round(figures(result)["mean", None])) == (3000, 130_689_330)


def test_a_pool_by_its_size_or_by_its_expected_defaults(book):
    apart = audit(book("exposure,pd,a,b\n" + "100,0.4,1,0\n" * 5)).points["reference"].tolist()
    pooled = "exposure,pd,a,b\n100,2,1,0\n"
    with pytest.raises(InputError, match="`pooled = true`"):
        audit(book(pooled))
    assert audit(book(pooled, pooled=True)).points["reference"].tolist() == apart
    sized = "exposure,pd,a,b,loans,maturity\n100,0.4,1,0,5,3\n"
    assert audit(book(sized, columns={"count": "loans"})).points["reference"].tolist() == apart
    assert [("maturity" in text, "columns.count" in text) for text in audit(book(sized)).warnings[:2]] == [
        (True, False),
        (False, True),
    ]


def test_pds_by_rating(book, model_file):
    ratings = str(model_file("Rating,PD,PD_sd\nA,1%,0.5%\nB,10%,4%\n", "ratings.csv"))
    spelt_out = (
        audit(book("exposure,pd,pd_sd,a,b\n100,0.01,0.005,1,0\n300,0.1,0.04,0,1\n")).points["reference"].tolist()
    )
    assert (
        audit(book("exposure,rating,a,b\n100,A,1,0\n300,B,0,1\n", ratings=ratings)).points["reference"].tolist()
        == spelt_out
    )
    with pytest.raises(InputError, match="row 3, column 'rating' holds 'C'"):
        audit(book("exposure,rating,a,b\n100,A,1,0\n300,C,0,1\n", ratings=ratings))
