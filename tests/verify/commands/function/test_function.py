"""Audits of users' functions: the classical failures, blame, search, black boxes and the command."""

import gc
import json
import linecache
import math
import runpy
import sys
from fractions import Fraction as F
from functools import partial

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from oracles import EXAMPLE_8, ROOT, SEVERITY_A, agrees, compound_binomial, mp
from truedigits.verify import InputError, audit, audit_function
from truedigits.verify.commands.function.inputs import parse_arguments
from truedigits.verify.commands.function.shadow.truths import OPERATIONS

FORMULAS = ROOT / "examples" / "formulas.py"
PLAIN = runpy.run_path(str(FORMULAS))


@pytest.mark.parametrize(
    ("name", "at", "truth", "digits", "blamed"),
    [
        ("root_gap", "1e15", "1.5811388300841892707e-8", 19, "upper - lower"),
        ("versine_ratio", "1.1e-8", "0.49999999999999999496", 19, "1 - math.cos"),
        ("growth", "1e-60", F(1e-60), 30, "- 1"),
        ("rump", "77617.0,33096.0", F(-54767, 66192), 45, "333.75"),
        ("muller", "2.0,-4.0", "6.0000000160995648891", 19, "1130"),
        ("poisson_log_pmf", "5e15,5e15", "-18.993045686877064", 15, "lgamma"),
    ],
)
def test_classical_failures(cli, name, at, truth, digits, blamed):
    result = cli("function", f"{FORMULAS}:{name}", "--at", at, "--format", "json", "--no-advice")
    report = json.loads(result.stdout)
    (point,), summary, worst = report["points"], report["summary"], report["blame"][0]
    assert (result.exit_code, summary["reference"], summary["passed"], point["digits"]) == (0, "proved", False, 0)
    assert float(point["value"]) == PLAIN[name](*map(float, at.split(",")))
    assert agrees(point["reference"], truth, digits)
    assert worst["cause"] == summary["cause"] == "cancellation"
    assert blamed in linecache.getline(worst["file"], worst["line"])


@pytest.mark.slow
def test_a_plain_panjer_loop_has_the_digits_that_audit_finds():
    ours, model = (
        audit_function(f"{FORMULAS}:panjer", (100, 0.95, 1000), advice=False),
        audit(EXAMPLE_8, kernel="plain", advice=False),
    )
    assert ours.points["x"].tolist() == model.points["x"].tolist()
    assert abs(ours.summary.first_failure - model.summary.first_failure) <= 10
    assert (ours.points["digits"] - model.points["digits"]).abs().mean() < 0.5
    truths = compound_binomial(100, F("0.95"), SEVERITY_A)
    assert all(agrees(found, truth, 12) for found, truth in zip(ours.points["reference"], truths, strict=True))


ORACLES = {
    (0.3,): {
        **{
            name: getattr(mp, name) for name in ("sqrt", "cbrt", "exp", "expm1", "log", "log10", "log1p", "erf", "erfc")
        },
        **{name: getattr(mp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "erfinv", "rgamma")},
        **{
            f"{a}{name}": getattr(mp, f"a{name}")
            for name in ("sin", "cos", "tan", "sinh", "tanh")
            for a in ("a", "arc")
        },
        **{f"{kind}{n}": partial(getattr(mp, f"bessel{kind}"), n) for kind in "ijky" for n in (0, 1)},
        "exp2": lambda z: 2**z,
        "exp10": lambda z: 10**z,
        "log2": lambda z: mp.log(z, 2),
        "loggamma": mp.loggamma,
        "psi": mp.digamma,
        "exp1": mp.e1,
        "erfcx": lambda z: mp.erfc(z) * mp.exp(z * z),
        "erfcinv": lambda z: mp.erfinv(1 - z),
        "ndtr": mp.ncdf,
        "log_ndtr": lambda z: mp.log(mp.ncdf(z)),
        "ndtri": lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1),
        "expit": mp.sigmoid,
        "logit": lambda p: mp.log(p / (1 - p)),
        **dict.fromkeys(("radians", "deg2rad"), mp.radians),
        **dict.fromkeys(("degrees", "rad2deg"), mp.degrees),
    },
    (2.5,): {"acosh": mp.acosh, "arccosh": mp.acosh, "rint": lambda z: 2},
    (-2.5,): {"gamma": mp.gamma, **dict.fromkeys(("lgamma", "gammaln"), lambda z: mp.log(abs(mp.gamma(z))))},
    (2.5, 0.3): {
        **dict.fromkeys(("pow", "power", "float_power"), mp.power),
        **dict.fromkeys(("atan2", "arctan2"), mp.atan2),
        **{f"{kind}v": getattr(mp, f"bessel{kind}") for kind in "ijky"},
        "hypot": mp.hypot,
        "poch": mp.rf,
        "binom": mp.binomial,
        "beta": mp.beta,
        "betaln": lambda a, b: mp.log(mp.beta(a, b)),
        "gammainc": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
        "gammaincc": lambda a, z: mp.gammainc(a, z, regularized=True),
        "xlogy": lambda a, z: a * mp.log(z),
        "xlog1py": lambda a, z: a * mp.log1p(z),
    },
    (-2.5, 0.3): {"fmod": lambda a, b: a + 8 * b, "floor_divide": lambda a, b: -9, "copysign": lambda a, b: -a},
    (2.5, 1.5, 0.3): {"betainc": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True)},
}


@pytest.mark.parametrize("at", ORACLES)
def test_every_function_against_mpmath(at):
    for name, oracle in ORACLES[at].items():
        functions = {getattr(home, name) for home in (math, np, special) if hasattr(home, name)} - {np.i0}
        assert functions, name
        for function in functions:
            result = audit_function(function, at, advice=False)
            assert result.summary.worst_digits >= 13, (name, result)
            assert agrees(result.points["reference"][0], oracle(*map(mp.mpf, at)), 30), name


def test_no_function_lacks_an_oracle():
    assert {name for name, op in OPERATIONS.items() if op.kind == "function"} <= set().union(*ORACLES.values())


def horner(coefficients, x):
    total = 0
    for position, coefficient in enumerate(coefficients, 1):
        total = total * x + coefficient / position
    return total, np.dot(coefficients, x ** np.arange(len(coefficients)))


MODEST = st.floats(-100, 100).map(lambda value: round(value, 6))


@given(st.lists(MODEST, min_size=1, max_size=12), MODEST)
def test_polynomials_against_fractions(coefficients, x):
    points = audit_function(horner, (coefficients, x), advice=False).points
    truths = horner(list(map(F, coefficients)), F(x))[0], sum(F(c) * F(x) ** k for k, c in enumerate(coefficients))
    assert list(map(float, points["value"])) == list(horner(coefficients, x))
    assert all(agrees(found, truth, 30) for found, truth in zip(points["reference"], truths, strict=True))


def test_blame_passes_over_a_cancellation_that_does_no_harm(audited):
    source = """
    def f(x):
        harmless = ((1 + 1e-15) - 1) * 1e-30
        y = 1 + x
        slope = math.log(y)
        return slope + harmless
    """
    blame = audited(source, 1e-9).blame
    assert (blame["line"].tolist(), blame["cause"][0]) == ([5], "amplification")


def test_blame_ranks_two_losses_in_a_row(audited):
    result = audited("def f(x):\n    a = math.sqrt(x) - 1.414\n    return a - 0.000213562373", 2.0)
    assert result.blame["line"].tolist() == [4, 3]
    assert abs(sum(result.blame["digits_lost"]) + result.summary.worst_digits - 15) <= 1


def test_blame_names_the_line_within_a_long_formula(audited):
    assert audited("def f(x):\n    return (x\n        + 1e10\n        - 1e10)", 0.7).blame["line"].tolist() == [5]


def test_a_branch_is_reported_and_the_reference_takes_the_true_one(audited):
    result = audited("def f(x):\n    d = (1 + x) - 1\n    if d == 0:\n        return 1.0\n    return d / x + 1", 1e-20)
    assert result.points[["value", "reference", "digits"]].to_numpy().tolist() == [[1, 2, 0]]
    assert (result.summary.cause, result.blame["line"][0]) == ("branch", 4)


@pytest.mark.parametrize(
    ("expression", "status", "cause", "passed"),
    [
        ("math.exp(-x) * 1e300", "lost", "underflow", False),
        ("np.exp(x) / np.exp(x + 1)", "lost", "overflow", False),
        ("math.exp(-x)", "out-of-range", None, True),
        ("np.exp(-1e300 * x)", "out-of-range", None, True),
        ("np.exp(x) - np.exp(x + 1)", "out-of-range", "overflow", False),
        ("x / 49 * 49 - x + (1 / 49 * 49 - 1)", "zero", "cancellation", False),
        ("np.log(x - x)", "infinite", None, True),
        ("np.float32(x) / 3", "ok", None, True),
    ],
)
def test_statuses(audited, expression, status, cause, passed):
    result = audited(f"def f(x): return {expression}", 800.0)
    assert (result.points["status"][0], result.summary.cause, result.passed) == (status, cause, passed)


def test_results_of_any_shape_and_arguments_that_are_changed():
    def shares(amounts):
        amounts /= amounts.sum()
        return {"shares": amounts, "count": len(amounts)}

    amounts = np.array([1.0, 2.0])
    points = audit_function(shares, [amounts]).points
    assert points["element"].tolist() == ["shares,0", "shares,1", "count"]
    assert agrees(points["reference"][1], F(2, 3), 30)
    assert amounts.tolist() == [1, 2]


def test_a_search_is_seeded_and_called_a_sample(cli):
    arguments = "function", f"{FORMULAS}:growth", "--search", "1e-12:10.0", "--samples", 40, "--format", "json"
    arguments += ("--no-advice",)
    report = json.loads(cli(*arguments).stdout)
    assert report == json.loads(cli(*arguments).stdout) != json.loads(cli(*arguments, "--seed", 1).stdout)
    errors = [float(point["relative_error"]) for point in report["points"]]
    assert errors[0] == max(errors) > 1e-5
    assert all(1e-12 <= float(point["at"]) <= 10 for point in report["points"])
    assert "not a bound" in report["notes"][0]


def test_a_search_over_whole_numbers_with_a_fixed_argument():
    points = audit_function(PLAIN["muller"], search=[2.0, -4.0, (1, 30)], samples=30, advice=False).points
    assert {at.rpartition(", ")[2] for at in points["at"]} <= set(map(str, range(1, 31)))
    assert (points["digits"].iloc[0], points["digits"].iloc[-1]) == (0, 15)


BLACK_BOX = "import mpmath\nfrom scipy import stats\ndef f(x): return stats.norm.sf(x)\ndef g(x):\n    "


@pytest.mark.parametrize(
    ("body", "label"),
    [
        ("return math.erfc(x / math.sqrt(2)) / 2", "proved"),
        ("return mpmath.ncdf(-x)", "agreed"),
        ("with mpmath.workdps(15): return 1 - mpmath.ncdf(x)", "agreed"),
        ("mpmath.mp.dps = 20; return 1 - mpmath.ncdf(x)", "agreed"),
        ("return mpmath.erfc(math.sqrt(x * x / 2)) / 2", "unresolved"),
        ("return stats.norm.sf(float(x))", "proved"),
        ("return float(mpmath.ncdf(-x))", "unresolved"),
    ],
)
def test_a_black_box_against_a_supplied_reference(audited, body, label):
    result = audited(BLACK_BOX + body, 30.0, reference="g")
    assert (result.summary.reference, result.passed) == (label, label != "unresolved")
    assert label == "unresolved" or agrees(result.points["reference"][0], mp.ncdf(-30), 30)
    assert (mpmath.mp.dps, "__float__" in vars(mpmath.mpf), "dps" in vars(type(mpmath.mp))) == (15, False, False)


def test_a_supplied_reference_is_not_believed_at_one_precision():
    def exact_muller(previous, u):
        return PLAIN["muller"](mpmath.mpf(previous), mpmath.mpf(u))

    assert agrees(
        audit_function(PLAIN["muller"], (2.0, -4.0), reference=exact_muller, advice=False).points["reference"][0], 6, 8
    )
    tiny = audit_function(math.expm1, 1e-300, reference=lambda x: mpmath.exp(x) - 1)
    assert (tiny.passed, tiny.summary.worst_digits) == (True, 15)
    with pytest.raises(InputError, match="same shape"):
        audit_function(math.exp, 1.0, reference=lambda x: [x, x])


@pytest.mark.parametrize("ending", ["return helper.g(x)", "return helper.g(x) / 0", "return math.nextafter(x / 3, 0)"])
def test_nothing_is_left_behind(audited, ending):
    def state():
        modules = {name for name in sys.modules if name in ("user", "helper")}
        settings = flint.ctx.prec, mpmath.mp.prec, np.geterr(), gc.isenabled(), sys.dont_write_bytecode
        return modules, list(sys.path), dict(vars(math)), np.zeros, settings

    before = state()
    try:
        audited(f"import helper\ndef f(x): {ending}", 1.0, helper_py="def g(x): return x / 3")
    except InputError:
        assert "/ 0" in ending
    assert state() == before


@pytest.mark.parametrize(
    ("source", "name", "at", "message"),
    [
        (None, "f", "1", "u.py: no such file"),
        ("def price(x): return x", "prize", "1", "Did you mean `price`?"),
        ("f = 3", "f", "1", "not a function"),
        ("\ndef f(x, y): return x", "f", "1", "u.py:2: f(x, y) cannot be called with 1 argument"),
        ("def g(x):\n    return 1 / x\ndef f(x): return g(x)", "f", "0", "u.py:2: f(0) raised ZeroDivisionError"),
        ("import sys\ndef f(x): sys.exit(0)", "f", "0", "u.py:2: f(0) raised SystemExit"),
        ("x = 1\ndef f(:", "f", "1", "u.py:2: importing it raised SyntaxError"),
        ("\n\nimport absent", "f", "1", "u.py:3: importing it raised ModuleNotFoundError"),
        (b"\xff\xfe\x00", "f", "1", "importing it raised"),
        ("def f(x): pass", "f", "1", "returns a value of type NoneType"),
        ("def f(x): return x * 1j", "f", "1", "returns a value of type complex"),
        ("def f(x): return []", "f", "1", "returns no number"),
        ("def f(x): return x", "f", "one", "--at 'one' cannot be read"),
        ("def f(x): return x", "f", "1/3", "--at '1/3' cannot be read"),
        ("def f(x): return x", "", "1", "Write FILE.py:NAME"),
    ],
)
def test_bad_input(cli, model_file, tmp_path, source, name, at, message):
    path = tmp_path / "u.py" if source is None else model_file(source, "u.py")
    result = cli("function", f"{path}:{name}", "--at", at)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_arguments_are_what_they_spell():
    parsed = parse_arguments("3, -4.0,1e15,[1,0.5],-inf")
    assert repr(parsed) == repr((3, -4.0, 1e15, [1, 0.5], -math.inf))


def test_exit_codes_and_formats(cli, model_file, tmp_path):
    path = model_file(
        "import cmath\nprint('hello')\ndef f(x): return x + 1 - 1\ndef g(x): return cmath.asin(x).real", "u.py"
    )
    assert cli("function", f"{path}:f", "--at", "1e-20").exit_code == 0
    assert cli("function", f"{path}:f", "--at", "1e-20", "--min-digits", 1).exit_code == 1
    unresolved = cli("function", f"{path}:g", "--at", "1")
    assert (unresolved.exit_code, "u.py:4: no reference: calls `asin`" in unresolved.stdout) == (1, True)
    result = cli(
        "function", f"{path}:f", "--at", "-2.5", "--at", "1", "--format", "csv", "--output", tmp_path / "r.html"
    )
    assert result.stdout.splitlines()[1].startswith("0,0,-2.5,,-2.5,")
    assert "PASSED" in (tmp_path / "r.html").read_text()
    assert cli("function", f"{path}:f", "--at", "1e-20", "--output", tmp_path / "r.xlsx").exit_code == 0


def test_a_file_in_a_package(tmp_path):
    (package := tmp_path / "pricing").mkdir()
    (package / "__init__.py").write_text("")
    (package / "rates.py").write_text("RATE = 1 / 3")
    (package / "model.py").write_text(
        "from . import rates\nclass M:\n    @staticmethod\n    def f(): return rates.RATE"
    )
    assert agrees(audit_function(f"{package}/model.py:M.f").points["reference"][0], F(1, 3), 30)
    assert sorted(path.name for path in package.iterdir()) == ["__init__.py", "model.py", "rates.py"]


def test_a_long_result_is_judged_as_its_elements_are():
    def f(x):
        return np.exp(-x) * (1 + x - 1)

    xs = np.array([0.0, 0.5, 800.0, *np.geomspace(1e-20, 1e-4, 120)])
    columns = ["value", "reference", "relative_error", "digits", "status"]
    whole = audit_function(f, [(xs,)], advice=False).points[columns]
    parts = audit_function(f, [(part,) for part in np.array_split(xs, 3)], advice=False).points[columns]
    assert whole.values.tolist() == parts.values.tolist()
