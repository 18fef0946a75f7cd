"""The recursions of Panjer and Wang's sections 7, 10 and 11, and Sundt's."""

from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from oracles import EXAMPLE_8, ROOT, SEVERITY_A, agrees, binomial, model, mp, poisson, real, recurrence
from running import values
from truedigits.verify import InputError, audit

CLAIMS = [F(1, 5), F(1, 2), 0, F(3, 10)]


def assert_pmf(source, method, count_pmf, severity, arithmetics=("float64", "decimal:40", "mp:40", "ball:40")):
    truths = oracles.compound(count_pmf, [real(F(mass)) for mass in severity], source["upto"] + 1)
    for name in arithmetics:
        computed = values(source, method, name)
        assert all(agrees(a, b, 12 if name == "float64" else 35) for a, b in zip(computed, truths, strict=True)), name


def test_backward_is_good_where_forward_is_not():
    result = audit(EXAMPLE_8, method="backward", advice=False)
    assert (result.summary.stability, result.summary.cause) == ("unstable", "cancellation")
    assert result.points["digits"][500:].min() >= 12
    assert result.summary.first_failure == result.points["x"][result.points["digits"] < 6].max()


def test_example_9_meets_in_the_middle():
    result = audit(EXAMPLE_8, method="two-direction", arithmetic="decimal:20", min_digits=10)
    meeting = result.findings["meeting"]
    assert (result.passed, meeting["met"]) == (True, True)
    assert 305 <= meeting["x"] <= 379
    assert 10 <= meeting["digits"] <= result.summary.worst_digits


def test_directions_that_do_not_meet_say_so():
    result = audit(model(binomial(100, "0.99"), upto=1000), method="two-direction", arithmetic="float32", advice=False)
    assert (result.findings["meeting"]["met"], result.passed) == (False, False)
    assert "do not meet" in str(result)


@given(
    st.integers(1, 60),
    st.integers(1, 20),
    st.lists(st.integers(0, 9), min_size=2, max_size=8).filter(any),
    st.sampled_from([None, "0.25"]),
    st.sampled_from(["float64", "decimal:12"]),
)
def test_the_meeting_claims_no_more_than_is_true(n, twentieths, weights, p0, arithmetic):
    severity = [F(weight, sum(weights)) for weight in weights]
    count = binomial(n, F(twentieths, 20)) | ({"p0": p0} if p0 else {})
    result = audit(model(count, severity, upto=n * 7), method="two-direction", arithmetic=arithmetic, advice=False)
    assert result.findings["meeting"]["digits"] <= result.summary.worst_digits


def test_millers_formula_starts_at_the_lowest_point():
    source, severity = model({"family": "fixed", "n": 6}, [0, 0, F(1, 3), F(2, 3)], upto=20), [0, 0, F(1, 3), F(2, 3)]
    assert values(source, "jcp-miller", "exact") == [*oracles.compound_binomial(6, F(1), severity), 0, 0]


def test_millers_algorithm_rescues_bessel_i_beyond_the_range_of_its_start():
    result = audit(ROOT / "examples/bessel-i.toml", method="miller", upto=200, min_digits=13)
    assert (result.passed, result.summary.stability) == (True, "strongly stable")
    assert result.findings["start"]["x"] > 200
    assert agrees(result.points["value"][150], mp.besseli(150, 2), 13)


@pytest.mark.parametrize(("arithmetic", "digits"), [("float64", 13), ("decimal:30", 27), ("mp:100", 97)])
def test_millers_start_follows_the_precision(arithmetic, digits):
    source = recurrence(["2 * (x - 1) / 30", "-1"], {0: "besselj(0, 30)", 1: "besselj(1, 30)"}, 50)
    assert agrees(values(source, "miller", arithmetic)[50], mp.besselj(50, 30), digits)


def test_miller_fails_for_a_dominant_solution_and_says_why():
    result = audit(recurrence(["1", "-3/16"], {1: "3/4", 2: "9/16"}, 20), method="miller", advice=False)
    assert (result.passed, result.findings["start"]["initial_values_fit"]) == (False, False)


def test_miller_refuses_where_no_solution_is_minimal():
    with pytest.raises(InputError, match="no minimal solution"):
        values(recurrence(["2 * cos(1)", "-1"], {0: 1, 1: 0}, 9), "miller", "float64")


@pytest.mark.parametrize(
    ("source", "kind", "theorem"),
    [
        (ROOT / "examples/bessel-k.toml", "congruent", 7),
        (ROOT / "examples/bessel-i.toml", "strongly unstable", 10),
        (ROOT / "examples/subordinate.toml", "neither", None),
        (recurrence(["x + 1", 1], {8: 1, 9: 0}, 0, direction="backward", source="x"), "congruent", 9),
        (recurrence(["-1", 1], {8: 21, 9: 34}, 0, direction="backward"), "strongly unstable", 11),
        (recurrence(["-1", 1], {0: 1, 1: -1}, 20), "neither", None),  # the signs of Theorem 10, but not its solution
        (recurrence([1, 1], {0: -1, 1: -1}, 20), "congruent", 7),
    ],
)
def test_classification_by_signs(source, kind, theorem):
    finding = audit(source, advice=False).findings["signs"]
    assert (finding["class"], finding["theorem"]) == (kind, theorem)
    assert ("Reverse the direction" in finding["text"]) == (kind == "strongly unstable")


def test_form_86_cancels_where_88_does_not():
    source = model({**poisson(40), "p0": "0.5"}, upto=200)
    assert audit(source, method="panjer", min_digits=13).passed
    assert audit(source, method="sundt-jewell", advice=False).summary.cause == "cancellation"


@pytest.mark.parametrize("method", ["two-stage", "convolution"])
@pytest.mark.parametrize("secondary", [poisson("0.7"), {"family": "logarithmic", "q": "0.3"}, binomial(3, "0.2")])
def test_compound_counts(secondary, method):
    primary = {"family": "negbin", "alpha": 2, "p": "0.8"}
    count = oracles.compound(oracles.count_pmf(primary, 75), oracles.count_pmf(secondary, 75), 75)
    source = model({"family": "compound", "primary": primary, "secondary": secondary}, CLAIMS, upto=10)
    assert_pmf(source, method, count, CLAIMS)


def test_two_stable_stages_are_stable_and_a_poisson_of_logarithmics_is_negative_binomial():
    count = {"family": "compound", "primary": poisson(3), "secondary": {"family": "logarithmic", "q": "0.5"}}
    result = audit(model(count, [0, 1], upto=300), min_digits=13)
    assert (result.summary.method, result.summary.stability, result.passed) == ("two-stage", "strongly stable", True)
    alpha = 3 / mp.log(2)
    assert agrees(result.points["reference"][300], mp.binomial(alpha + 299, 300) / 2 ** (alpha + 300), 40)
    assert agrees(result.risk["reference"][0], alpha, 40)


def test_a_compound_count_in_rationals():
    count = {"family": "compound", "primary": binomial(3, F(1, 3)), "secondary": binomial(2, F(1, 2))}
    pmf = oracles.compound(oracles.binomial_pmf(3, F(1, 3)), oracles.binomial_pmf(2, F(1, 2)), 7)
    for method in "two-stage", "convolution":
        assert values(model(count, CLAIMS, upto=20), method, "exact") == oracles.compound(pmf, CLAIMS, 21)


@pytest.mark.parametrize(
    ("shape", "severity"), [("constant", [0, *[F(1, 30)] * 30]), ("linear", [F(j, 465) for j in range(31)])]
)
def test_de_pril_is_right_in_high_precision_and_unstable(shape, severity):
    assert_pmf(model(poisson(2), severity, upto=70), "de-pril", oracles.count_pmf(poisson(2), 71), severity, ["mp:60"])
    result = audit(model(poisson(2), severity, upto=1000), method="de-pril", advice=False)
    assert (result.findings["terms"]["shape"], result.findings["terms"]["terms"] <= 6) == (shape, True)
    assert (result.summary.stability, result.summary.cause) == ("unstable", "cancellation")


def test_de_pril_needs_a_pattern():
    with pytest.raises(InputError, match="not piecewise"):
        audit(model(poisson(2), SEVERITY_A), method="de-pril")


def sundt_pmf(a, b, size=400):
    weights = [mp.mpf(1)]
    for n in range(1, size):
        weights.append(
            sum((real(F(a_i)) + real(F(b_i)) / n) * p for a_i, b_i, p in zip(a, b, weights[::-1], strict=False))
        )
    total = mp.fsum(weights)
    return [weight / total for weight in weights]


@pytest.mark.parametrize("method", ["sundt", "convolution"])
@pytest.mark.parametrize(
    ("a", "b"),
    [
        (["0.2", "0.1"], [1, "0.5"]),
        (["0.4", 0], ["2.2", "-0.8"]),  # Schröter: Poisson(2) plus NegBin(1.5, 0.6)
        (["0.6", "-0.09"], ["0.3", 0]),  # a double pole
        ([0, 0, 0], [1, 0, "0.3"]),
        (["0.1", 0, "0.05"], [1, 0, "0.3"]),  # complex poles
    ],
)
def test_sundt_counts(a, b, method):
    source, pmf = model({"family": "sundt", "a": a, "b": b}, CLAIMS, upto=12), sundt_pmf(a, b)
    assert_pmf(source, method, pmf[:90], CLAIMS)
    assert agrees(audit(source).risk["reference"][0], mp.fsum(n * p for n, p in enumerate(pmf)) * 7 / 5, 40)


def test_a_sundt_count_whose_start_underflows():
    """Poisson(800) single claims and Poisson(50) pairs."""
    source = model({"family": "schroeter", "a": 0, "b": 800, "c": 100}, [0, 1], upto=900)
    terms = (mp.mpf(800) ** (900 - 2 * k) * 50**k / mp.factorial(900 - 2 * k) / mp.factorial(k) for k in range(451))
    assert agrees(values(source, None, "float64")[900], mp.fsum(terms) * mp.exp(-850), 13)


def test_a_binomial_in_sundts_form_gets_a_stable_default():
    source = model({"family": "sundt", "a": [-19], "b": [19 * 21]}, CLAIMS, upto=60)
    assert agrees(values(source, None, "float64")[60], oracles.compound_binomial(20, F(19, 20), CLAIMS)[60], 13)


def test_a_sundt_count_with_finite_support_has_true_zeros():
    """Binomial(2, 1/2) plus Binomial(3, 2/3): the pgf is a multiple of (1 + z)^2 (1 + 2z)^3."""
    source = model({"family": "sundt", "a": [-3, -2], "b": [11, 14]}, [0, 1], upto=7)
    truths = oracles.convolve(oracles.binomial_pmf(2, F(1, 2)), oracles.binomial_pmf(3, F(2, 3)), 8)
    assert values(source, "sundt", "exact") == [*truths, 0, 0]
    assert list(audit(source, advice=False).points["status"][5:]) == ["ok", "zero", "zero"]


@pytest.mark.parametrize(
    ("count", "message"),
    [
        ({"family": "sundt", "a": ["0.2", "0.1"], "b": [1, -5]}, "negative P\\(N = 2\\)"),
        ({"family": "sundt", "a": ["-0.5"], "b": ["1.2"]}, "negative P\\(N = 3\\)"),
        ({"family": "sundt", "a": ["0.6", "0.4"], "b": [0, 0]}, "cannot sum to 1"),
        ({"family": "sundt", "a": [2], "b": [-2]}, "Divide it out"),
        ({"family": "sundt", "a": [0], "b": [1, 2]}, "one length"),
        ({"family": "schroeter", "a": 0, "b": 100, "c": "-0.001"}, "negative probabilities beyond"),
    ],
)
def test_sundt_parameters_that_define_no_distribution(count, message):
    with pytest.raises(InputError, match=message):
        audit(model(count))


def test_cancellation_inside_a_coefficient_is_seen():
    count = {"family": "ext-negbin", "alpha": F(1, 10**12) - 1, "k": 1, "p": "0.1"}
    summary = audit(model(count, [0, "0.5", 0, 0, 0, "0.5"], upto=10), method="sundt-jewell", advice=False).summary
    assert (summary.stability, summary.cause) == ("unstable", "cancellation")


def test_a_sundt_count_as_the_primary():
    """Schröter's count with a = c = 0 is Poisson, which makes this Neyman's type A."""
    count = {"family": "compound", "primary": {"family": "schroeter", "a": 0, "b": 3, "c": 0}, "secondary": poisson(2)}
    result = audit(model(count, [0, 1], upto=3))
    assert result.summary.passed
    assert agrees(result.points.reference[1], 6 * mp.exp(3 * mp.exp(-2) - 5), 30)
