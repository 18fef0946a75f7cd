"""Cures. Each is pasted into the source as a user would, and that source is run against mpmath."""

import json
import math
import random
import runpy
import textwrap
from functools import lru_cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import ROOT, mp
from truedigits.verify import audit_function
from truedigits.verify.commands.function.cures.reading import Reader, Text
from truedigits.verify.commands.function.cures.rewrites import rewrites
from truedigits.verify.commands.function.cures.scopes import Scope
from truedigits.verify.commands.function.cures.series import expansions
from truedigits.verify.commands.function.cures.writing import Writer

HAMMING = ROOT / "benchmarks" / "hamming.py"
FAILURES = runpy.run_path(str(HAMMING))["FAILURES"]
SAMPLED = ("three_fractions", "cotangent")
IN_MPMATH = {name: getattr(mp, name) for name in ("atan", "cos", "exp", "log", "sin", "sqrt", "tan")}
IN_MPMATH["cbrt"] = lambda x: mp.sign(x) * mp.cbrt(abs(x))


def pasted(path, cures):
    """Return the lines of a file in which the cures are made."""
    lines = path.read_text(encoding="utf-8").splitlines()
    for cure in reversed(cures.to_dict("records")):
        line = lines[cure["line"] - 1]
        lines[cure["line"] - 1 : cure["last_line"]] = [line[: len(line) - len(line.lstrip())] + cure["rewrite"]]
    return lines


def run(lines, tmp_path, name="f"):
    (copy := tmp_path / "cured.py").write_text("\n".join(lines), encoding="utf-8")
    return runpy.run_path(str(copy))[name]


def digits(value, truth):
    return 17 if value == truth else float(-mp.log10(abs(mp.mpf(float(value)) / truth - 1)))


@pytest.fixture
def cured(tmp_path):
    """Return the audit of the function `f`, and the function with its cure."""

    def audit(source, at, **options):
        (path := tmp_path / "user.py").write_bytes(text := textwrap.dedent(source).lstrip("\n").encode())
        result = audit_function(f"{path}:f", None if "search" in options else [at], **options)
        assert path.read_bytes() == text
        assert len(result.cures), result
        return result, run(pasted(path, result.cures), tmp_path)

    return audit


@pytest.mark.parametrize("name", [n if n in SAMPLED else pytest.param(n, marks=pytest.mark.slow) for n in FAILURES])
def test_hammings_problems(name, tmp_path):
    result, at = audit_function(f"{HAMMING}:{name}", FAILURES[name]), FAILURES[name]
    old, new = runpy.run_path(str(HAMMING))[name], run(pasted(HAMMING, result.cures), tmp_path, name)
    exact = type(old)(old.__code__, dict(IN_MPMATH))
    assert result.summary.worst_digits < 6
    assert digits(new(*at), exact(*map(mp.mpf, at))) >= result.cures["digits"][0] >= 14
    generator = random.Random(1)
    for _ in range(200):  # at points that the search has not seen
        at = [generator.choice((1, -1)) * 10 ** generator.uniform(-9, 2) for _ in at]
        try:
            before = old(*at)
        except (ArithmeticError, ValueError):
            continue
        if isinstance(before, float) and 1e-300 < abs(truth := exact(*map(mp.mpf, at))) < 1e300:
            assert digits(new(*at), truth) >= min(digits(before, truth), 14) - 1.5, at


CLOSE = [1e9 + 0.25, 1e9 + 0.5, 1e9 + 1.5]
KINDS = {
    "log1p": ("return np.log(1 + x)", 1e-13, lambda x: mp.log1p(x)),
    "a half angle": ("top = 1 - math.cos(x)\nreturn top / math.sin(x)", 1e-260, lambda x: mp.tan(x / 2)),
    "hypot": ("return (x**2 + 1) ** 0.5", 1e200, lambda x: mp.hypot(x, 1)),
    "a survival function": ("p = math.erf(x)\nreturn 1 - p", 7.0, mp.erfc),
    "fsum": ("t = 0\nfor v in x:\n    t += v\nreturn t", [1e17, 0.5, -1e17], mp.fsum),
    "two passes": (
        "n = len(x)\nreturn sum(v * v for v in x) / n - (sum(x) / n) ** 2",
        CLOSE,
        lambda x: mp.fsum((v - mp.fsum(x) / 3) ** 2 for v in x) / 3,
    ),
    "log space": ("return math.log(math.prod(math.exp(-v) for v in x))", [400.0, 500.0], lambda x: -mp.fsum(x)),
}


@pytest.mark.parametrize("method", KINDS)
def test_each_kind_of_rewrite(cured, method):
    body, x, truth = KINDS[method]
    result, f = cured("import math, numpy as np\ndef f(x):\n" + textwrap.indent(body, "    "), x)
    assert method in result.cures["method"][0]
    exact = truth([mp.mpf(v) for v in x] if isinstance(x, list) else mp.mpf(x))
    assert digits(f(x), exact) >= result.cures["digits"][0] >= 12


def test_a_layer_whose_powers_overflow(cured):
    source = """
    def f(t, alpha, a, c):
        scale = t**alpha
        return scale * (a ** (1 - alpha) - (a + c) ** (1 - alpha)) / (alpha - 1)
    """
    result, f = cured(source, at := (30024.0, 250.0, 30024.0, 1307.0))
    assert result.points["status"][0] == "raised"
    assert digits(f(*at), mp.quad(lambda x: (30024 / x) ** 250, mp.linspace(30024, 31331, 5))) >= 12


@pytest.mark.parametrize(
    "source",
    [
        "from math import exp\ndef f(x): return exp(x) - 1  # growth",
        "from numpy import *\nf = lambda x: exp(x) - 1",
        "from math import exp as é\nf = lambda ñ, g=lambda x: x: g(é(ñ) - 1)",
        "def f(x):\r\n\timport numpy as xp\r\n\tif x:\r\n\t\ty = xp.exp(x)\r\n\t\ty -= 1\r\n\t\treturn y\r\n",
        "from math import e\ndef f(x):\n    math = expm1 = 1\n    return (e**x\n        - math) * expm1",
        "import math\nclass A:\n    def g(self, x):\n        return {'y': math.exp(x) - 1,\n 'z': 0}\n"
        "f = lambda x: A().g(x)['y']",
        "import math\ndef f(x):\n    u = math.exp(x)\n    y = 7.0\n    return u - 1 if y else 0",
    ],
)
def test_a_rewrite_fits_the_code_around_it(cured, source):
    _, f = cured(source, 1e-13)
    assert digits(f(1e-13), mp.expm1(1e-13)) >= 15


def test_arrays_get_numpy(cured):
    _, f = cured("def f(x):\n    return (1 + x) ** 10.5 - 1", rates := np.array([1e-13, 0.25]))
    assert min(digits(y, (1 + mp.mpf(x)) ** 10.5 - 1) for x, y in zip(rates, f(rates), strict=True)) >= 14


def test_a_series_of_pandas_stays_one(cured):
    _, f = cured("import pandas as pd\ndef f(i):\n    return (1 + i) ** pd.Series([2.0, 30.0], ['a', 'b']) - 1", 1e-13)
    assert digits(f(1e-13)["b"], (1 + mp.mpf(1e-13)) ** 30 - 1) >= 15


def test_two_lines_that_must_change_together(cured):
    source = """
    import math
    def g(x):
        if x > 5:
            return 0.0
        return math.exp(x) - 1
    def f(x):
        return g(x) / math.log(1 + x)
    """
    result, f = cured(source, 1e-20)
    assert (result.cures["line"].tolist(), f(1e-20)) == ([5, 7], 1)


def test_a_variable_that_has_changed_since_is_not_read_through(audited):
    source = "def f(x):\n    u = math.exp(x)\n    x = x * 1.000000001\n    return u - 1"
    assert audited(source, 1e-13, advice=True).cures.empty  # expm1(x) would gain six digits, of another function


def test_a_rewrite_that_harms_other_points_gets_a_guard(cured):
    _, f = cured("import math\ndef f(x):\n    return math.sqrt(x * x + 1) - x", 1e9)
    assert min(digits(f(x), mp.hypot(x, 1) - x) for x in (1e9, -1e9, 0.0)) >= 15


def test_both_roots_of_a_quadratic_get_their_own_guards(tmp_path):
    source = "import math\ndef f(b):\n    d = math.sqrt(b * b - 4)\n    up = (d - b) / 2\n    return up, (-b - d) / 2"
    (path := tmp_path / "user.py").write_text(source)
    f = run(pasted(path, audit_function(f"{path}:f", [1e8, -1e8]).cures), tmp_path)
    for b in 1e8, -1e8:
        root = mp.sqrt(mp.mpf(b) ** 2 - 4)
        assert min(map(digits, f(b), ((root - b) / 2, (-b - root) / 2))) >= 15


@pytest.mark.slow
def test_a_variance_keeps_its_true_value_where_the_probabilities_miss_one(cured):
    source = """
    P = [0.1, 0.7, 0.2]
    def f(xs):
        mean = sum(p * x for p, x in zip(P, xs))
        return sum(p * x * x for p, x in zip(P, xs)) - mean**2
    """
    _, f = cured(source, xs := [1e6 + 0.1, 1e6 + 0.5, 1e6 + 2])
    first, second = (mp.fdot([0.1, 0.7, 0.2], [mp.mpf(x) ** k for x in xs]) for k in (1, 2))
    assert digits(f(xs), second - first**2) >= 13


def test_no_digits_are_claimed_for_a_value_that_underflows(cured):
    result, f = cured("import math\ndef f(x): return 1 / (1 + math.exp(-x))", -800.0)
    assert (result.cures["digits"][0], f(-800.0), f(800.0)) == (None, 0, 1)


def test_a_series_holds_up_to_its_guard(cured):
    result, f = cured("import math\ndef f(x):\n    return x - math.sin(x)", 1e-7)
    assert " if abs(x) < " in result.cures["rewrite"][0]
    assert min(digits(f(x), x - mp.sin(x)) for x in np.geomspace(1e-9, 9, 300).tolist()) >= 14


def test_a_live_function_is_left_as_it_was():
    rate = 0.5

    @lru_cache
    def growth(x):
        return math.exp(rate * x) - 1

    def f(x):
        return growth(x)

    code, names = growth.__wrapped__.__code__, set(globals())
    assert audit_function(f, 1e-13).cures["rewrite"].tolist() == ["return math.expm1(rate * x)"]
    assert (growth.__wrapped__.__code__, set(globals())) == (code, names)
    assert f(1e-13) == math.exp(rate * 1e-13) - 1


@pytest.mark.slow
def test_an_argument_that_counts_steps_is_not_sent_far(tmp_path, audited):
    source = f"""
    def f(x, steps):
        assert steps < 1e6 or os.mkdir({str(tmp_path / "far")!r})
        for _ in range(int(steps)):
            x = x * 1
        return math.exp(x) - 1
    import os
    """
    assert len(audited(source, 1e-13, 3.0, advice=True).cures) == 1
    assert not (tmp_path / "far").exists()


def test_the_command_shows_a_cure_in_every_format(cli, model_file, tmp_path):
    path = model_file("import math\ndef f(x):\n    return math.exp(x) - 1  # <b>\n", "u.py")
    run = cli("function", f"{path}:f", "--at", 1e-13, "--format", "json", "--output", tmp_path / "r.html")
    (cure,) = json.loads(run.stdout)["cures"]
    assert [cure[key] for key in ("line", "rewrite", "digits")] == [3, "return math.expm1(x)  # <b>", 15]
    assert "math.expm1(x)  # &lt;b&gt;" in (tmp_path / "r.html").read_text()
    assert "expm1" not in cli("function", f"{path}:f", "--at", 1e-13, "--no-advice").stdout


FUNCTIONS = ["exp", "log", "sqrt", "sin", "cos", "tan", "atan", "tanh", "cosh", "sinh", "erf", "cbrt", "gamma"]


def formulas():
    def grown(parts):
        names = st.sampled_from(FUNCTIONS)
        return st.one_of(
            st.builds("{}({})".format, names, parts),
            st.builds("({} {} {})".format, parts, st.sampled_from(["+", "-", "-", "*", "/", "**"]), parts),
            st.builds("({0}({1}) - {0}({2}))".format, names, parts, parts),
            st.builds("(-{})".format, parts),
        )

    return st.recursive(st.sampled_from(["x", "y", "1", "2", "0.3", "(x + 1)", "(x + y)"]), grown, max_leaves=5)


def check_identities(formula, tmp_path):
    """Every rewrite of every part, written out and run in mpmath, must equal that part."""
    text, scope = Text("<f>", [formula]), Scope({"math": math, **vars(math)}, [])
    term = Reader(text, scope).read(text.tree.body[0].value)
    pairs = [(part, found.term) for part in term.parts() for found in rewrites(part) + expansions(part)]
    sources = [Writer(scope, {}, False, False).write(side) for pair in pairs for side in pair]
    names = {name: getattr(mp, name) for name in vars(math) if hasattr(mp, name)} | IN_MPMATH
    names |= {"lgamma": mp.loggamma, "hypot": lambda *sides: mp.norm(sides), "fsum": mp.fsum}
    names["special"] = type("special", (), {"poch": mp.rf, "betaln": lambda a, b: mp.log(mp.beta(a, b))})
    listed = ",".join(f"lambda x, y: {source}" for source in sources)
    (path := tmp_path / "pairs.py").write_text(f"found = [{listed}]")
    found = runpy.run_path(str(path), names)["found"]
    for old, new, source in zip(found[::2], found[1::2], sources[1::2], strict=True):
        for at in (mp.mpf("0.37"), mp.mpf("0.61")), (mp.mpf("2e-5"), mp.mpf("1.3")):
            try:
                a, b = mp.mpmathify(old(*at)), mp.mpmathify(new(*at))
            except (ArithmeticError, ValueError, TypeError, AttributeError):
                continue
            if not (a.imag or b.imag) and 1e-9 < abs(a) < 1e9:
                assert abs(a - b) <= 1e-9 * abs(a), (formula, source, at)


@given(formulas())
def test_every_rewrite_is_an_identity(tmp_path, formula):
    check_identities(formula, tmp_path)


@pytest.mark.slow
@settings(max_examples=1500)
@given(formulas())
def test_every_rewrite_is_an_identity_at_length(tmp_path, formula):
    check_identities(formula, tmp_path)


@pytest.mark.parametrize(
    ("body", "at", "elsewhere"),
    [
        ("(1 + v).prod() - 1", pd.Series([1e-12, 1e-13]), pd.Series([0.1, -1.5])),
        (
            "np.sqrt(v.b**2 + v.c) - v.b",
            pd.DataFrame({"b": [1e9], "c": [1.0]}),
            pd.DataFrame({"b": [-2.0], "c": [0.0]}),
        ),
        ("(math.exp(v['x']) - 1 - v['x']) / v['x'] ** 2", {"x": 1e-9}, {"x": 0.5}),
        ("pd.Series(v).sum()", [1e20, 1.0, -1e20], [1.0, math.nan, 4.0]),
        ("sum(t * t for t in v) / 3 - (sum(v) / 3) ** 2", [1e9 + 0.1, 1e9 + 0.2, 1e9 + 0.4], [1.0, 2.0, 4.0, 5.0]),
    ],
)
def test_a_cure_holds_for_tables_gaps_and_other_lengths(tmp_path, body, at, elsewhere):
    (path := tmp_path / "user.py").write_text(f"import math, numpy as np, pandas as pd\ndef f(v):\n    return {body}\n")
    result = audit_function(f"{path}:f", [(at,)])
    old, new = runpy.run_path(str(path))["f"], run(pasted(path, result.cures), tmp_path)
    assert not result.passed
    assert len(result.cures) or isinstance(at, list)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(new(elsewhere), old(elsewhere), rtol=1e-12)


def test_a_cure_for_one_tail_keeps_the_other(tmp_path):
    (path := tmp_path / "user.py").write_text(
        "import math\nfrom scipy.stats import norm\ndef f(a, b):\n    return norm.cdf(b) - norm.cdf(a)\n"
    )
    new = run(pasted(path, audit_function(f"{path}:f", [(8.0, 9.0)]).cures), tmp_path)
    truth = (math.erfc(8 / math.sqrt(2)) - math.erfc(9 / math.sqrt(2))) / 2
    np.testing.assert_allclose([new(8.0, 9.0), new(-9.0, -8.0)], truth, rtol=1e-12)


def test_a_cure_for_a_series_keeps_the_columns_of_a_table_apart(tmp_path):
    (path := tmp_path / "user.py").write_text("import numpy as np\ndef f(v):\n    return (v + 1).prod() - 1\n")
    new = run(pasted(path, audit_function(f"{path}:f", [(pd.Series([1e-12, 2e-12]),)]).cures), tmp_path)
    np.testing.assert_allclose(new(pd.DataFrame({"a": [1e-20, 2e-20], "b": [0.1, 0.1]})), [3e-20, 0.21], rtol=1e-12)


@pytest.mark.parametrize(
    ("body", "kind"), [("math.prod(1 + x for x in v) - 1", list), ("np.prod(1 + v) - 1", np.array)]
)
def test_a_cured_product_may_be_empty(tmp_path, body, kind):
    (path := tmp_path / "user.py").write_text(f"import math, numpy as np\ndef f(v):\n    return {body}\n")
    new = run(pasted(path, audit_function(f"{path}:f", [(kind([1e-12, 2e-12]),)]).cures), tmp_path)
    assert (new(kind([])), new(kind([1e-30])), new(kind([-3.0]))) == (0, 1e-30, -3)


def test_a_guard_for_arrays_keeps_a_number_a_number(tmp_path):
    (path := tmp_path / "user.py").write_text("import numpy as np\ndef f(x):\n    return (np.exp(x) - 1 - x) / x**2\n")
    new = run(pasted(path, audit_function(f"{path}:f", [(1e-9,)]).cures), tmp_path)
    assert round(new(1e-20), 3) == 0.5
