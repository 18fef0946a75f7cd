"""Other systems' numbers: right, printed short, and wrong in each known way."""

import json
import math
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from foreign_systems import SIZES, binomial_panjer, panjer, poisson_fft, poisson_panjer, printed
from oracles import EXAMPLE_8, ROOT, SEVERITY_A, agrees, binomial, compound_binomial, model, mp, poisson, recurrence
from truedigits.verify import InputError, check

EXAMPLE = ROOT / "examples/compound-binomial.toml"
SMALL = model(poisson(10))
RIGHT = poisson_panjer(10, 160)


@pytest.fixture
def table(model_file):
    return lambda text: model_file(text, "values.csv")


@pytest.mark.parametrize("name", ["actuar-binomial.csv", "actuar-binomial-semicolon.csv"])
def test_actuars_example_8(cli, name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip("the outside data is absent")
    document = json.loads(cli("check", EXAMPLE, path, "--format", "json").stdout)
    expected = {"passed": False, "first_failure": 382, "negative_values": 4, "cause": "cancellation", "truncated": True}
    assert expected.items() <= document["summary"].items()
    assert {"measure": "VaR", "level": "0.999", "value": "422", "reference": "428"}.items() <= document["risk"][
        5
    ].items()
    assert document["advice"]["method"] == "squaring"


def test_digits_and_risk_against_exact_rationals():
    truth, values = compound_binomial(30, F(9, 10), SEVERITY_A), binomial_panjer(30, 0.9, 250)
    result = check(model(binomial(30, "0.9")), values, levels=["0.9"])
    exact = [F(repr(float(value))) for value in values]
    for row, value, true in zip(result.points.itertuples(), exact, truth, strict=False):
        error = abs(value / true - 1)
        assert row.digits == max([0, *(v for v in range(16) if error < F(1, 10**v))])
    assert result.summary.negative_values == (values < 0).sum() > 0
    assert agrees(result.summary.lost_mass, 1 - sum(exact), 10)
    var = next(x for x in range(250) if sum(exact[: x + 1]) >= F(9, 10))
    tail = var + 10 * sum((x - var) * value for x, value in enumerate(exact) if x > var)
    assert result.risk["value"][1] == var
    assert agrees(result.risk["value"][2], tail, 15)


def general(value):
    """Excel's General format, eleven characters wide."""
    return f"{value:.9f}".rstrip("0") if value >= 1e-4 else f"{value:.{5 if value > 1e-99 else 4}E}"


STYLES = {
    "6 decimals": "{:.6f}".format,
    "trailing zeros dropped": lambda value: f"{round(value, 6):.15g}",
    "2 decimals": "{:.2f}".format,
    "4 digits": "{:.3e}".format,
    "6 digits": "{:g}".format,
    "percent": "{:.3%}".format,
    "chopped": lambda value: f"{math.floor(value * 1e6) / 1e6:.6f}",
    "general": general,
}


@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
def test_short_printing_is_not_called_wrong_and_hides_no_error(table, style):
    values = poisson_panjer(10, 500)
    result = check(SMALL, table("\n".join(map(style, values.tolist()))))
    assert (result.passed, result.summary.cause, result.summary.rounded_points > 0) == (True, None, True)
    assert "right as far as they were printed" in " ".join(str(result).split())
    values[35] *= 1.5
    spoilt = check(SMALL, table("\n".join(map(style, values.tolist())))).summary
    assert (spoilt.first_failure, spoilt.failed_points, spoilt.cause) == (35, 1, "isolated")


@settings(max_examples=15)
@given(st.integers(3, 9), st.integers(0, 99), st.sampled_from([-1, 1]))
def test_one_unit_in_the_last_place_is_wrong_unless_the_digits_allow_it(decimals, x, sign):
    values = [Decimal(f"{value:.{decimals}f}") for value in RIGHT]
    values[x] += sign * Decimal(1).scaleb(-decimals)
    assert check(SMALL, values, min_digits=12, advice=False).summary.first_failure == x


def test_digits_that_were_asked_for_must_be_shown(cli, table):
    path = table(printed(binomial_panjer(100, 0.95, 300), ".3e"))
    options = [], ["--min-digits", 3], ["--min-digits", 10]
    assert [cli("check", EXAMPLE, path, *option).exit_code for option in options] == [0, 0, 1]
    result = check(EXAMPLE, path, min_digits=10)
    assert (result.passed, result.summary.failed_points, result.summary.cause) == (False, 0, None)
    assert "TOO SHORT" in str(result)
    assert "--min-digits" not in check(EXAMPLE, path).provenance.command


def test_one_decimal_is_a_format_too():
    values = [f"{math.exp(-10) * 10**n / math.factorial(n):.1f}" for n in range(25)]
    assert [check(model(poisson(mean), [0, 1]), values, advice=False).passed for mean in (10, 12)] == [True, False]


def test_values_of_any_size_are_reported():
    result = check(SMALL, ["1e999999999", "-1e-999999999", *RIGHT[2:]], advice=False)
    assert (result.summary.failed_points, "1e+999999999 is too much" in " ".join(str(result).split())) == (2, True)


def test_a_short_number_among_long_ones_is_not_excused():
    values = RIGHT.copy()
    values[[20, 150]] = round(values[20], 3), 0.0
    assert list(check(SMALL, values).points.query("digits < 6 and status != 'rounded'")["x"]) == [20, 150]


HEAVY = {"family": "pareto", "shape": 2, "scale": 10, "step": 1, "discretize": "upper"}
PARETO = -np.diff((10 / (np.arange(257) + 10)) ** 2)
CDF, SURVIVAL = {**SMALL, "quantity": "cdf"}, {**SMALL, "quantity": "survival"}
FAULTS = {
    "unstable": (EXAMPLE_8, binomial_panjer(100, 0.95, 1001), ".17g", "cancellation"),
    "unstable, stopped early": (EXAMPLE_8, binomial_panjer(100, 0.95, 400), ".15g", "cancellation"),
    "unstable, printed short": (EXAMPLE_8, binomial_panjer(100, 0.95, 440), ".6f", "cancellation"),
    "zeros from the start": (
        model(poisson(800), [0, 1]),
        poisson_panjer(800, 900, severity=[0, 1]),
        ".17g",
        "underflow",
    ),
    "zeros, printed short": (model(poisson(800), [0, 1]), np.zeros(900), ".6f", "underflow"),
    "subnormal start": (model(poisson(740), [0, 1]), poisson_panjer(740, 900, severity=[0, 1]), ".17g", "underflow"),
    "wrapped, printed short": (model(poisson(100), upto=255), poisson_fft(100, 256), ".6f", "wrap-around"),
    "wrapped a little": (model(poisson(50)), poisson_fft(50, 384), ".17g", "wrap-around"),
    "wrapped, part shown": (model(poisson(50)), poisson_fft(50, 256)[:200], ".17g", "wrap-around"),
    "wrapped though tilted": (model(poisson(60)), poisson_fft(60, 256, 10), ".17g", "wrap-around"),
    "wrapped heavy tail": (model(poisson(8), HEAVY), poisson_fft(8, 256, severity=PARETO), ".17g", "wrap-around"),
    "noise": (model(poisson(100)), poisson_fft(100, 2048), ".17g", "noise-floor"),
    "slow noise": (model(poisson(600)), poisson_fft(600, 4096), ".17g", "noise-floor"),
    "slow noise, tilted": (model(poisson(300)), poisson_fft(300, 2048, 20), ".17g", "noise-floor"),
    "past the support": (model(binomial(5, "0.5")), binomial_panjer(5, 0.5, 70), ".17g", "cancellation"),
    "1 - cdf": (SURVIVAL, 1 - poisson_panjer(10, 300).cumsum(), ".17g", "cancellation"),
    "not numbers": (SMALL, [math.nan] * 5, ".17g", "overflow"),
    "noise on the right": (SMALL, poisson_fft(10, 512), ".15g", "noise-floor"),
    "noise, clipped": (model(poisson(100)), poisson_fft(100, 1024).clip(0), ".17g", "noise-floor"),
    "noise, tilted": (SMALL, poisson_fft(10, 512, 20), ".17g", "noise-floor"),
    "late": (SMALL, [0, *RIGHT], ".17g", "off-by-one"),
    "early": (SMALL, RIGHT[1:], ".6f", "off-by-one"),
    "cdf": (SMALL, RIGHT.cumsum(), ".17g", "cumulative"),
    "survival for cdf": (CDF, 1 - RIGHT.cumsum(), ".6f", "cumulative"),
    "cdf, wrapped": (CDF, poisson_fft(10, 64).cumsum(), ".6f", "wrap-around"),
    "cdf, early": (CDF, RIGHT[1:].cumsum(), ".17g", "off-by-one"),
    "cdf, padded": (CDF, [*RIGHT[:60].cumsum(), 1, 1, 1], ".17g", "truncation"),
    "cdf of another count": (CDF, poisson_panjer(10.3, 160).cumsum(), ".4f", "unknown"),
    "a mean one step higher": (SMALL, poisson_panjer(10.27, 160), ".4f", "unknown"),
    "renormalised": (SMALL, RIGHT[:70] / RIGHT[:70].sum(), ".17g", "scaled"),
    "in percent": (SMALL, RIGHT * 100, ".4f", "scaled"),
    "padded": (SMALL, np.pad(RIGHT[:70], (0, 50)), ".17g", "truncation"),
    "overflow": (SMALL, [*RIGHT[:50], math.inf, math.nan], ".17g", "overflow"),
    "rounded inputs": (SMALL, poisson_panjer(10.0001, 160), ".17g", "accumulation"),
    "another count": (SMALL, poisson_panjer(11, 160), ".17g", "unknown"),
    "another severity": (SMALL, poisson_panjer(10, 160, severity=[0, *SIZES[:0:-1]]), ".17g", "unknown"),
    "the rest on the last point": (SMALL, poisson_panjer(10, 160, severity=[*SIZES[:9], 0.05]), ".17g", "model"),
    "severity cut off": (SMALL, poisson_panjer(10, 160, severity=SIZES[:9]), ".17g", "model"),
}


@pytest.mark.parametrize(("source", "values", "style", "cause"), FAULTS.values(), ids=FAULTS)
def test_the_likely_cause(table, source, values, style, cause):
    summary = check(source, table(printed(map(float, values), style)), advice=False).summary
    assert (summary.passed, summary.cause) == (False, cause)


GAMMA = {"family": "gamma", "shape": 2, "rate": 1, "step": "0.5"}
EDGES = {"rounding": np.arange(200) + 0.5, "upper": np.arange(200) + 1.0, "lower": np.arange(200.0)}


@pytest.mark.parametrize(
    ("rule", "points", "scaled", "lines"),
    [
        ("upper", 200, False, {"discretize": "upper"}),
        ("rounding", 24, False, {"to": 12}),
        pytest.param(
            "lower", 21, True, {"discretize": "lower", "to": 10, "remainder": "normalize"}, marks=pytest.mark.slow
        ),
    ],
)
def test_another_severity_is_named_by_the_lines_that_state_it(rule, points, scaled, lines):
    masses = -np.diff(stats.gamma(2).sf(EDGES[rule][:points] / 2), prepend=1)
    masses = masses / masses.sum() if scaled else masses
    values = panjer(0, 3, math.exp(3 * (masses[0] - 1)), 70, severity=masses)
    summary = check(model(poisson(3), GAMMA), values, advice=False).summary
    assert summary.cause == "model"
    assert " and ".join(f"`{key} = {json.dumps(value)}`" for key, value in lines.items()) in summary.diagnosis
    assert check(model(poisson(3), {**GAMMA, **lines}), values).passed


def test_the_other_convention_for_p():
    summary = check(model(binomial(8, "0.3"), [0, 1]), stats.binom(8, 0.7).pmf(range(9)), advice=False).summary
    assert "`p = 0.7`" in summary.diagnosis


@pytest.mark.parametrize(("mean", "cause"), [(2.5, "truncation"), (10, "model")])
def test_parts_that_end_early_and_are_convolved(mean, cause):
    part = poisson_panjer(mean, 200)
    part = part[: np.searchsorted(part.cumsum(), 0.999999**0.25) + 1]
    summary = check(SMALL, np.convolve(*[np.convolve(part, part)] * 2), advice=False).summary
    assert (summary.cause, "`convolve = 2`" in summary.diagnosis) == (cause, True)


def test_differences_of_a_cdf_are_not_blamed_on_an_fft():
    masses = np.diff(stats.gamma(2).cdf(EDGES["rounding"][:90] / 2), prepend=0)
    summary = check(model({"family": "fixed", "n": 1}, GAMMA), masses, advice=False).summary
    assert (summary.cause, "differences of the cdf" in summary.diagnosis) == ("cancellation", True)


def test_short_and_odd_tables(table):
    sparse = model(poisson(2), [0, 0, 0, 1])
    assert "along a row" in check(SMALL, table(" ".join(map(str, RIGHT[:9])))).notes[-1]
    assert check(sparse, ["0", "0.135335", "0"], advice=False).summary.cause == "off-by-one"
    assert "ends after P(1)" in check(SMALL, [*RIGHT[:2], 0, 0, 0], advice=False).summary.diagnosis
    assert check(model(poisson(1), [0, 1]), ["0.3678", "0.3678", "0.1839"]).summary.printed == "4 decimals, chopped"
    with pytest.raises(InputError, match="far beyond"):
        check(model(poisson(3), GAMMA), {0: RIGHT[0], 1_500_000: 0}, x_unit="index")


@pytest.mark.parametrize(("step", "spacing"), [(2, 1), (1000, 250)])
def test_a_cdf_between_the_points(step, spacing):
    amounts = np.arange(40) * spacing
    values = pd.DataFrame({"loss": amounts, "cdf": stats.poisson(3).cdf(amounts // step)})
    assert check({**model(poisson(3), {"pmf": [0, 1], "step": step}), "quantity": "cdf"}, values).passed


def test_a_short_fft_is_called_wrapped(cli, table):
    path = table(printed(poisson_fft(1000, 2048)))
    text = " ".join(cli("check", ROOT / "examples/poisson-underflow.toml", path, "--no-advice").stdout.split())
    assert "An FFT of 2,048 points was too short: the mass beyond its end has wrapped" in text


def test_early_truncation_shows_in_the_mass_and_the_risk_measures():
    result = check(SMALL, RIGHT[:76])
    s = result.summary
    assert (s.passed, s.truncated, s.last_point) == (True, True, 75)
    assert agrees(s.lost_mass, RIGHT[76:].sum(), 6)
    assert agrees(s.mass_beyond, RIGHT[76:].sum(), 6)
    assert result.risk["value"][5] is None
    assert "INCOMPLETE" in str(result)
    assert not check(SMALL, RIGHT).summary.truncated


@pytest.mark.parametrize("quantity", ["cdf", "survival"])
def test_a_cdf_or_survival_function_gives_risk_measures(quantity):
    def figures(pmf):
        var = int(np.argmax(pmf.cumsum() >= 0.99))
        x, beyond = np.arange(len(pmf)), slice(var + 1, None)
        sd, cte = np.sqrt(pmf @ (x - pmf @ x) ** 2), pmf[beyond] @ x[beyond] / pmf[beyond].sum()
        return [pmf @ x, var, var + pmf[var:] @ np.arange(len(pmf) - var) / 0.01, sd, cte]

    lighter = poisson_panjer(8, 70)  # it ends before the true VaR
    values = lighter.cumsum() if quantity == "cdf" else 1 - lighter.cumsum()
    result = check({**SMALL, "quantity": quantity, "upto": 10}, values, levels=["0.99"], advice=False)
    assert list(map(float, result.risk["value"])) == pytest.approx(figures(lighter), rel=1e-9)
    assert list(map(float, result.risk["reference"])) == pytest.approx(figures(poisson_panjer(10, 300)), rel=1e-9)
    assert agrees(result.summary.lost_mass, 1 - lighter.sum(), 9)
    assert result.summary.truncated


def test_one_stands_only_for_what_rounds_to_it():
    values = [f"{value:.4g}" for value in RIGHT.cumsum()]
    assert check(CDF, values).passed
    x = values.index("0.9997")
    values[x] = "1"
    assert check(CDF, values).summary.first_failure == x


def test_zeros_may_be_left_out_but_a_sample_gives_no_risk_measures():
    even = model(poisson(3), [0, 0, 1])
    sparse = {2 * n: math.exp(-3) * 3**n / math.factorial(n) for n in reversed(range(30))}
    assert list(check(even, sparse).risk["digits"] > 9) == [True] * 11
    sample = check(SMALL, {x: RIGHT[x] for x in range(0, 160, 10)})
    assert (sample.passed, sample.summary.gaps, set(sample.risk["value"])) == (True, True, {None})


def test_zero_is_a_fair_answer_only_out_of_range():
    true = [mp.exp(-800) * mp.mpf(800) ** n / mp.factorial(n) for n in range(1000)]
    values = [float(value) for value in true]
    result = check(model(poisson(800), [0, 1]), values)
    assert (result.passed, result.points["status"][0], result.summary.worst_digits) == (True, "out-of-range", 15)
    assert check(model(poisson(800), [0, 1]), [1e-30, *values[1:]]).summary.first_failure == 0


def test_more_digits_than_a_double_holds_are_credited():
    values = [mp.nstr(mp.exp(-2) * 2**n / mp.factorial(n), 70) for n in range(20)]
    result = check(model(poisson(2), [0, 1]), values, min_digits=60)
    assert (result.passed, result.summary.worst_digits) == (True, 69)


def test_a_recurrence_starts_at_its_own_first_point_and_grows_to_fit():
    values = [1 / 3, 1 / 9]
    while len(values) < 30:
        values.append(10 / 3 * values[-1] - values[-2])
    result = check(recurrence(["10/3", -1], {1: "1/3", 2: "1/9"}, 10), values)
    assert (list(result.points["x"]), result.summary.cause) == (list(range(1, 31)), "cancellation")
    assert (len(result.risk), result.summary.mass) == (0, None)
    with pytest.raises(InputError, match="row 1 has x = 0"):
        check(recurrence(["10/3", -1], {1: "1/3", 2: "1/9"}, 10), {0: 1.0, 1: 1 / 3})


@pytest.mark.parametrize(
    "values",
    [
        list(RIGHT),
        pd.Series(RIGHT)[::-1],
        pd.DataFrame({"Loss": np.arange(160) * 250, "Prob": RIGHT, "cdf": RIGHT.cumsum()})[::-1],
        {"x": list(range(160)), "p": RIGHT},
        np.column_stack((np.arange(160), RIGHT)),
    ],
    ids=["list", "series", "frame", "columns", "pairs"],
)
def test_values_from_python(values):
    result = check(model(poisson(10), {"pmf": SEVERITY_A, "step": 250}), values)
    assert list(result.points["value"]) == [Decimal(repr(value)) for value in RIGHT.tolist()]
    assert (result.passed, result.risk["reference"][0]) == (True, 9250)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,p\n0,0.1\n1,0.2\n0,0.3", "row 4"),
        ("x,p\n0,0.1\n1,oops", "row 3"),
        ("", "is empty"),
        ("x,p\n", "below row 1"),
    ],
)
def test_bad_values_get_exit_2_and_the_row(cli, table, text, message):
    path = table(text)
    result = cli("check", EXAMPLE, path)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith(f"{path}: ")
    assert message in result.stderr


def test_exit_codes_and_the_values_are_never_overwritten(cli, table):
    path = table(printed(binomial_panjer(100, 0.95, 425)))
    options = [], ["--min-digits", 6], ["--max-digits", 20], ["--output", path], ["--x-unit", "euro"]
    assert [cli("check", EXAMPLE, path, *option).exit_code for option in options] == [0, 1, 1, 2, 2]


def test_whole_capital_is_money_if_the_values_fit_that(model_file):
    source = {"ruin": {"rho": "0.8"}, "severity": {"family": "exponential", "mean": 1, "step": "0.1"}}
    rows = "".join(f"{u},{0.8 * math.exp(-u / 5):.2f}\n" for u in (0, 1, 2, 5, 10))
    result = check(source, model_file(f"u,psi\n{rows}", "psi.csv"))
    assert (result.passed, "x is taken as money" in " ".join(result.warnings)) == (True, True)
