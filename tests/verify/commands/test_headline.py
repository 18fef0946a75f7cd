"""Headline figures against closed forms, and simulations against their ranges."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulators import GAMMA, SIMULATED, figures_of

from oracles import model, poisson
from truedigits.verify import InputError, check
from truedigits.verify.harness.sampling import FALSE_ALARMS

COUNTS = model(poisson(10), {"pmf": [0, 1], "step": 1000})
LAW, X = stats.poisson(10), np.arange(100)
ONE_CLAIM = {"count": {"family": "fixed", "n": 1}, "severity": {"family": "exponential", "rate": "0.01"}}


def var(level):
    return 1000 * LAW.ppf(level)


def tvar(level):
    return var(level) + np.maximum(1000 * X - var(level), 0) @ LAW.pmf(X) / (1 - level)


def cte(level, least=1):
    return 1000 * LAW.expect(lb=LAW.ppf(level) + least, conditional=True)


@pytest.fixture
def checked(model_file):
    return lambda text, source=COUNTS, **options: check(source, model_file(text, "figures.csv"), **options)


def verdicts(result):
    return {(row.measure, row.level and float(row.level)): row.passed for row in result.risk.itertuples()}


VARS = {("VaR", 0.9), ("VaR", 0.995)}
TAILS, MEAN = {("TVaR", 0.9), ("TVaR", 0.995)}, {("mean", None)}
T90, T995 = f"{tvar(0.9):.1f}", f"{tvar(0.995):.1f}"
LAYOUTS = [
    (f"Return period,Model's 1-in-N TVaR\n10,{T90}\n200,{T995}", TAILS),
    (f'{{"measure": "TVaR", "rows": [{{"rp": 10, "loss": {T90}}}, {{"rp": 200, "loss": {T995}}}]}}', TAILS),
    ("count  500\nmean  10000\nmin  0\n90%  14000\n99.5%  19000\nmax  22000", VARS | MEAN),
    (
        "Aggregate Claim Amount Empirical CDF:\n Min. 1st Qu. Median Mean 3rd Qu. Max.\n0 8000 10000 10000 12000 29000",
        {("VaR", 0.25), ("VaR", 0.5), ("VaR", 0.75), *MEAN},
    ),
    (f"Expected shortfall by return period\nReturn period,Loss\n10,{T90}\n200,{T995}", TAILS),
    (",OEP,,AEP,\nRP,VaR,mean,VaR,mean\n10,1000,900,14000,10000\n200,1000,900,19000,10000", VARS | MEAN),
    ("level,VaR\n0.9,14000\n0.995,19000", VARS),
    (f"Confidence (%);Value at Risk;Expected shortfall\n90;14000;{T90}\n99.5;19000;{T995}", VARS | TAILS),
    ('Return period (years),Loss\n10,"14,000"\n200,"19,000"', VARS),
    ("RP,Probability,AEP,OEP\n1 in 10,0.1,14k,1k\n1-in-200,0.005,19k,1k", VARS),
    ("Exceedance probability,Loss\n10%,$14000\n0.5%,$19000", VARS),
    ("alpha,VaR\n0.1,14000\n0.005,19000", VARS),
    ("Return period,VaR (EUR m)\n10,0.014\n200,0.019", VARS),
    ("Return period VaR\n10 14000\n200 19000", VARS),
    (
        f"Fire\nMean,10000\n\nlevel,VaR,TVaR\n90%,14000,{T90}\n99.5%,19000,{T995}\nSD: 3162.28",
        {*VARS, *TAILS, *MEAN, ("sd", None)},
    ),
    ("level,VaR,mean\n0.9,14000,10000\n0.995,19000,10000", VARS | MEAN),
    ("measure,level,value\nmean,,10000\nVaR,0.9,14000\nVaR,0.995,19000", VARS | MEAN),
    ("AAL  10000\n90% VaR  14000\nVaR 1-in-200  19000", VARS | MEAN),
    ("mean,VaR_90,VaR995\n10000,14000,19000", VARS | MEAN),
    ("mean,sd\n10000,3162", {*MEAN, ("sd", None)}),
    (f"Return period,10,200\nVaR,14000,19000\nTVaR,{T90},{T995}", VARS | TAILS),
    (f"      90% 99.5%\nVaR 14000 19000\nTVaR {T90} {T995}", VARS | TAILS),
    ("> VaR(Fs, c(.9, .995))\n  90% 99.5% \n14000 19000 ", VARS),
    ('{"mean": 10000, "VaR": {"0.9": 14000, "0.995": 19000}}', VARS | MEAN),
    ("| Percentile | Loss |\n|--|--|\n| 90th | 14000 |\n| 99.5th | 19000 |", VARS),
    (f"level,VaR,ES\n0.9,14000,{T90}\n0.995,19000,{T995}", VARS | TAILS),
    ("E[S],VaR_0.9,VaR_99_5\n10000,14000,19000", VARS | MEAN),
    ("   mean VaR.90% VaR.99.5% \n  10000   14000     19000 ", VARS | MEAN),
    ("Return period,Percentile,Loss\n10,90.0%,14000\n200,99.5%,19000", VARS),
    ("Mean: 10000\nVaR 90%: 14000\nVaR 99.5%: 19000", VARS | MEAN),
    ("Return period,Loss\n10,14000\n200,19000\n\nNote: TVaR is not shown in this table.", VARS),
    ("No occurrence limit applies\nReturn period,Loss\n10,14000\n200,19000", VARS),
    ("AAL (EUR),10000\nReturn period,VaR (EUR 000)\n10,14\n200,19", VARS | MEAN),
    ("AAL,10\nReturn period,VaR (EUR 000)\n10,14\n200,19", VARS | MEAN),
    ("Mean: 10000\nReturn period,VaR (EUR 000)\n10,14\n200,19", VARS | MEAN),
    ("                 VaR\nReturn period       \n10             14000\n200            19000", VARS),
    ("   Return period    VaR\n0             10  14000\n1            200  19000", VARS),
    (f'{{"VaR": {{"10": 14000, "200": 19000}}, "TVaR": {{"10": {T90}, "200": {T995}}}}}', VARS | TAILS),
    (f",10,200\nVaR,14000,19000\nTVaR,{T90},{T995}", VARS | TAILS),
    ("Cumulative probability,Loss\n0.5,10000\n0.9,14000\n0.995,19000", {*VARS, ("VaR", 0.5)}),
    (",loss\ncount,500\nmean,10000\nmin,0\n90%,14000\n99.5%,19000\nmax,22000", VARS | MEAN),
    (
        f"Measure,Value\nPML 50,17000\nQuantile 0.5,10000\nCTE70,{cte(0.7):.1f}",
        {("VaR", 0.98), ("VaR", 0.5), ("CTE", 0.7)},
    ),
    ("type,return period,loss\nOEP,10,1000\nAEP,10,14000\nAEP,200,19000", VARS),
]


@pytest.mark.parametrize(("text", "figures"), LAYOUTS)
def test_every_layout(checked, text, figures):
    assert verdicts(checked(text)) == dict.fromkeys(figures, True)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("RP,VaR,Last year\n10,14000,9\n200,19000,7", "'Last year' is no known figure"),
        ("RP,VaR,TVaR\n10,14000,99 ± 5\n200,19000,7*", "'TVaR' is not judged"),
        (f"RP,VaR,TVaR\n10,14000,{T90}\n200,19000,#N/A", "no figure to judge in row 3"),
        ("RP,VaR,Unit\n10,14000,kEUR\n200,19000,kEUR", "names a unit"),
        ("RP,VaR\n10,14000,,Mean,7\n200,19000,,,", "not judged"),
        ('{"aal": 7, "rows": [{"rp": 10, "loss": 14000}, {"rp": 200, "loss": 19000}]}', "not judged"),
        ("x,cdf\n0,0.0000454\n1000,0.000454", "not what it says"),
        ("RP,EP,VaR\n10,0.5,14000\n200,0.1,19000", "'EP' contradicts"),
        ("RP,VaR (m)\n10,14000\n200,19000", "not applied"),
        ("RP,VaR\n10,14000\n200,19000\nNote: the mean is 5", "not judged"),
        ("x,pmf,vendor\n0,0.0000454,0.1\n1000,0.000454,0.3", "'vendor' is not judged"),
        ("x,pmf,cdf\n0,0.0000454,0.0000454\n1000,0.000454,0.0007", "does not agree"),
    ],
)
def test_what_is_not_judged_is_said_beside_the_verdict(checked, text, warning):
    result = checked(text)
    assert (result.passed, warning in " ".join(result.warnings)) == (True, True)


@pytest.mark.parametrize("header", ["level,return period", "return period,percentile"])
@pytest.mark.parametrize(
    ("percent", "years", "level"),
    [("96.67%", 30, 29 / 30), ("99.93%", 1500, 1499 / 1500), ("99.70%", 333, 0.997), ("98.50%", 67, 0.985)],
)
def test_of_a_level_and_a_return_period_the_unrounded_one_counts(checked, header, percent, years, level):
    keys = f"{percent},{years}" if header.startswith("level") else f"{years},{percent}"
    result = checked(f"{header},TVaR\n{keys},{tvar(level):.2f}")
    assert (result.passed, result.warnings) == (True, ())


def test_measures_without_levels_are_no_pmf(checked):
    with pytest.raises(InputError, match="no level for column 'VaR'"):
        checked("VaR,TVaR\n14000,15000\n19000,20000")


@pytest.mark.parametrize("text", ["Return period,VaR\n10,\n200,", "Return period\n10\n200", "level\n0.9\n0.995"])
def test_levels_without_figures_are_no_pmf(checked, text):
    with pytest.raises(InputError, match="no figures beside the levels"):
        checked(text)


@pytest.mark.parametrize(
    ("names", "warning"),
    [("year,claims,S", ""), ("Year,Max loss,Sum", ""), ("Simulation,Year,Loss", "'Year'"), ("Year,Net,Loss", "'Net'")],
)
def test_the_totals_are_told_from_other_columns(checked, names, warning):
    counts = np.random.default_rng(0).poisson(10, 2000)
    rows = "".join(f"{year},{n},{1000 * n}\n" for year, n in enumerate(counts, 1))
    result = checked(f"{names}\n{rows}", simulations=2000)
    assert (result.passed, bool(result.warnings), warning in " ".join(result.warnings)) == (True, bool(warning), True)


def test_what_cannot_be_judged_does_not_pass(checked):
    assert list(checked("RP,VaR (m)\n10,0.0\n200,0.0").risk["passed"]) == [None, None]
    with pytest.raises(InputError, match="is an OEP"):
        checked("Occurrence losses\nRP,Loss\n10,14000\n200,19000")


def test_a_table_of_values_stays_one(checked):
    rows = "".join(f"{1000 * x},{LAW.pmf(x)},{1 / LAW.sf(x)}\n" for x in range(9))
    for text in f"x,pmf,return period\n{rows}", f"Mean,10000\n\nx,pmf,cost\n{rows}", f"x,p,rp\n{rows}\nMean,10000,":
        assert (len((result := checked(text)).points), result.passed) == (9, True)
    with pytest.raises(InputError, match="values at points"):
        checked(f"x,pmf,z\n{rows}", simulations=100)


def test_the_last_printed_place_or_the_tolerance_decides(checked, cli, model_file):
    off = f"level,TVaR\n0.9,{tvar(0.9) + 0.1:.1f}\n0.995,{T995}"
    assert list(checked(off).risk["passed"]) == [False, True]
    source = model_file('[count]\nfamily = "poisson"\nlambda = 10\n[severity]\npmf = [0, 1]\nstep = 1000')
    path, options = model_file(off, "off.csv"), ([], ["--tolerance", "0.01%"], ["--tolerance", "1e-7"])
    assert [cli("check", source, path, *option).exit_code for option in options] == [0, 0, 1]
    assert json.loads(cli("check", source, path, "--format", "json").stdout)["risk"][0]["passed"] is False


@pytest.mark.parametrize(
    ("measure", "figure", "name"),
    [
        ("TVaR", cte, "CTE, the mean above"),
        ("CTE", tvar, "TVaR, the expected shortfall"),
        ("CTE", lambda level: cte(level, 0), "at or above"),
        ("VaR", lambda level: var(level) - 10000, "VaR less the mean"),
        ("VaR", lambda level: 1000 * np.interp(level, LAW.cdf(X), X), "interpolated"),
    ],
)
def test_another_convention_is_named(checked, measure, figure, name):
    result = checked(f"level,{measure}\n0.9,{figure(0.9):.2f}\n0.995,{figure(0.995):.2f}")
    assert (result.passed, result.summary.cause) == (False, "convention")
    assert name in result.summary.diagnosis


def test_a_convention_must_fit_every_figure_to_be_the_cause(checked):
    result = checked("level,VaR\n0.9,15000\n0.995,19000")
    assert (result.summary.cause, result.risk["remark"][0]) == ("unknown", "fits the point after the VaR")


@pytest.mark.parametrize("step", [{}, {"step": 10}])
def test_figures_of_the_continuous_model(checked, step):
    source, true = {**ONE_CLAIM, "severity": {**ONE_CLAIM["severity"], **step}}, 100 * math.log(100)
    result = checked(f"level,VaR,TVaR,CTE\n0.99,{true:.2f},{true + 100:.2f},{true + 100.02:.2f}", source)
    assert (list(result.risk["passed"]), result.summary.judged_against) == ([True, True, False], "continuous")


def test_each_layer_is_judged_against_its_own_model(checked):
    layers = [{"title": "low", "deductible": 100, "limit": 100}, {"title": "high", "deductible": 200}]
    source, means = {**ONE_CLAIM, "aggregate": layers}, [100 / math.e - 100 / math.e**2, 100 / math.e**2]
    high = f"{100 * math.log(100) - 200:.2f}"
    rows = f"layer,level,VaR,CTE,mean\nlow,0.99,100,100,{means[0]:.3f}\nhigh,0.99,{high},,{means[1] + 0.01:.3f}"
    result = checked(rows, source)
    assert [(row.layer, row.measure) for row in result.risk.itertuples() if not row.passed] == [("high", "mean")]
    assert "The figures fit high" in " ".join(checked(f"level,VaR\n0.99,{high}", source).warnings)
    assert checked(f"measure,low,high\nVaR 99%,100.00,{high}", source).passed


def test_simulated_totals(checked):
    totals = 1000 * np.random.default_rng(1).poisson(10, 20_000)
    result = checked("\n".join(map(str, totals)), levels=["0.99"])
    assert (result.passed, result.summary.simulations) == (True, 20_000)
    expected = [totals.mean(), np.sort(totals)[-201], np.sort(totals)[-200:].mean(), totals.std()]
    assert list(map(float, result.risk["value"])) == pytest.approx(expected)
    assert check(COUNTS, totals * 1.02, simulations=20_000).summary.cause == "bias"
    assert check(COUNTS, 1000 * np.arange(200), advice=False).summary.cause == "amounts"


def test_years_without_a_loss_and_years_with_several(checked):
    rng, rare = np.random.default_rng(2), model(poisson("0.2"), {"pmf": [0, 1], "step": 1000})
    events = "year,loss\n" + "".join(f"{year},1000\n" * n for year, n in enumerate(rng.poisson(0.2, 5000), 1))
    assert checked(events, rare, simulations=5000).passed
    assert not checked(events, rare, simulations=10_000).passed
    with pytest.raises(InputError, match="leaves years out"):
        checked(events, rare)


def outside(name, years, trials, factor=1):
    """Return the share of simulations that leave some range, once their figures are multiplied by a factor."""
    (source, simulate), rng = SIMULATED[name], np.random.default_rng(years)
    risk = check(source, figures_of(simulate(rng, years)), simulations=years).risk
    names = [f"{row.measure} {row.level or ''}".strip() for row in risk.itertuples()]
    low, high = (np.array(risk[end], dtype=float) for end in ("sampling_lower", "sampling_upper"))
    drawn = (figures_of(simulate(rng, years)) for _ in range(trials))
    values = np.array([[figures[name] for name in names] for figures in drawn])
    scaled = np.multiply.outer(np.atleast_1d(factor), values)
    return ((scaled < low * (1 - 1e-9)) | (scaled > high * (1 + 1e-9))).any(axis=2).mean(axis=1)


@pytest.mark.parametrize("name", ["lattice", "layer"])
def test_a_right_simulation_seldom_fails(name):
    assert outside(name, 500, 400) <= FALSE_ALARMS


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED)
@pytest.mark.parametrize(("years", "trials"), [(100, 2000), (10_000, 1000)])
def test_right_simulations_of_every_kind_seldom_fail(name, years, trials):
    assert outside(name, years, trials) <= FALSE_ALARMS


@pytest.mark.parametrize(
    "name", ["lattice", *(pytest.param(name, marks=pytest.mark.slow) for name in SIMULATED if "remote" not in name)]
)
def test_a_bias_of_five_percent_shows_in_a_million_years(name):
    assert outside(name, 10**6, 3, [0.95, 1, 1.05]).tolist() == [1, 0, 1]


def test_a_coarse_lattice_does_not_excuse_a_bias():
    source = {"count": poisson(10), "severity": {**GAMMA, "step": "0.2", "discretize": "upper"}}
    assert check(source, {"mean": 19}, simulations=10**6).summary.cause == "bias"


def test_a_report_shows_noise_and_bias(checked):
    result = checked("mean,sd\n10010,3300", simulations="100,000")
    assert list(result.risk["remark"]) == ["noise", "bias"]
    assert "Bias, not noise" in result.to_html()
    assert result.to_csv().startswith("measure,level,value,reference")


def test_a_sheet_s_name_says_what_its_figures_are(tmp_path):
    def saved(name, first, second):
        table = pd.DataFrame({"Return period": [10, 200], "Loss": [first, second]})
        table.to_excel(path := tmp_path / f"{name}.xlsx", sheet_name=name, index=False)
        return path

    assert verdicts(check(COUNTS, saved("TVaR", 14000, 19000))) == dict.fromkeys(TAILS, False)
    with pytest.raises(InputError, match="OEP"):
        check(COUNTS, saved("OEP", 14000, 19000))


def test_losses_as_negative_profits_are_named(checked):
    assert "negative profit" in checked("RP,VaR\n10,(14000)\n200,(19000)").summary.diagnosis


def test_a_round_number_from_r_is_exact(checked):
    assert verdicts(checked('"","x"\n"99.5%",2e+04')) == {("VaR", 0.995): False}
    assert list(verdicts(checked("level,VaR\n0.9,14000\n0.995,2e+04")).values()) == [True, False]
    assert verdicts(checked("level,VaR\n0.5,1e+04")) == {("VaR", 0.5): True}


def test_a_pass_that_rests_on_short_printing_gets_a_warning(checked):
    result = checked("level,VaR\n0.995,0.02m")
    assert result.passed
    assert result.warnings == ("VaR 0.995 is off by +5.3%, and passes only because it is printed so short.",)
    assert not checked("level,VaR\n0.995,19k").warnings


def test_q_beside_p_is_a_quantile(checked):
    assert verdicts(checked(f"p,q,tvar\n0.9,15000,{T90}")) == {("VaR", 0.9): False, ("TVaR", 0.9): True}


def test_figures_that_r_has_named_and_wrapped(checked):
    text = "     mean VaR.  90% \n    20000     14000 \nVaR.99.5% \n    19000 \n"
    assert verdicts(checked(text)) == {("mean", None): False, ("VaR", 0.9): True, ("VaR", 0.995): True}
