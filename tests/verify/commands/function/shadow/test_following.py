"""Objects, installed packages, tables and solvers: what is followed has the right truth, and the rest says why not."""

import functools
import math
import subprocess
import sys
from fractions import Fraction as F
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from oracles import agrees, mp
from truedigits.verify import audit_function
from truedigits.verify.commands.function.shadow.rules.pandas import statistics
from truedigits.verify.commands.function.targets import opened

P = 1e-20
IMPORTS = """
import datetime, functools, io, random, pandas as pd
from scipy import integrate, optimize, special, stats
def h(p): return (1 + p) - 1
"""


def quiet(function, *arguments):
    return audit_function(function, [arguments], advice=False)


def assert_truth(result, truth, label="proved"):
    assert result.summary.reference == label, result
    assert agrees(result.points["reference"].iloc[-1], truth, 30), result


CANCELLED = {
    "pd.DataFrame({'n': [0], 'v': [h(p)]}).sum(axis=1, numeric_only=True).iloc[0]": F(P),
    "pd.DataFrame({'n': [0], 'v': [h(p)]}).select_dtypes('float').sum().sum()": F(P),
    "pd.DataFrame({'v': [p * 0.1 - p / 10]}).round(2)['v'].iloc[0]": 0,
    "pd.DataFrame({'held': [h(p)]}).held.sum()": F(P),
    "pd.Series([0.5 + p]).round().sum()": 1,
    "pd.Series([h(p)]).replace(0, np.nan).sum()": F(P),
    "pd.Series([h(p)]).astype(bool).sum()": 1,
    "pd.Series([np.float64(h(p)) / h(p), 1.0]).sum()": 2,
    "pd.Series([1, 1]).groupby([1, 1]).agg(lambda v: v.sum() * h(p)).iloc[0]": 2 * F(P),
    "(pd.Series([2**53 + 1]).astype(float) - 2**53).iloc[0]": 1,
    "pd.read_csv(io.StringIO('a,b\\n0.1,\\n0.2,3')).a.sum() + h(p)": F(0.1) + F(0.2) + F(P),
    "np.unique([0.0, h(p)])[-1]": F(P),
    "np.linspace(0, 1 - p, 2, dtype=int)[1] + 1": 1,
    "np.fft.irfft(np.fft.rfft([1, h(p), 0, 2]))[1]": F(P),
    "np.roots([1, -(1 + p), p]).min()": F(P),
    "np.linalg.eigvalsh([[1, 1], [1, 1 + p]])[0]": 1 + mp.mpf(P) / 2 - mp.sqrt(1 + mp.mpf(P) ** 2 / 4),
    "stats.expon(scale=2).cdf(h(p))": -mp.expm1(-mp.mpf(P) / 2),
    "functools.singledispatch(lambda v: v)(h(p))": F(P),
    "optimize.brentq(lambda t: t**3 - 2 - h(p), 0, 2)": mp.cbrt(2 + mp.mpf(P)),
    "np.random.default_rng(0).normal(1 + p, 0.5) - np.random.default_rng(0).normal(1, 0.5)": F(P),
    "np.random.RandomState(0).lognormal(p, 0) - 1": mp.expm1(P),
    "random.Random(0).uniform(1 + p, 1 + p) - 1": F(P),
    "np.random.default_rng(0).multivariate_normal([1 + p], [[0]])[0] - 1": F(P),
    "np.random.default_rng(0).poisson(1 / 3 * 30) - np.random.default_rng(0).poisson(10)": 0,
    "pd.Series([1, 2, 4]).quantile(1 / 4 + h(p) / p / 2)": 3,
    "len(np.unique(np.exp([0.3, 0.5, 0.3]) / 3))": 2,
    "datetime.timedelta(1) / datetime.timedelta(3)": F(1, 3),
}
REFUSED = {
    "pd.Series([0.0, h(p)]).drop_duplicates().sum()": "keys of a table",
    "pd.Series([-1, 0]).clip(lower=h(p)).sum()": "whole numbers",
    "pd.to_numeric(pd.Series([h(p)]), downcast='integer').sum()": "`downcast`",
    "pd.Series([h(p)]).astype('float32').sum()": "float32",
    "pd.Series([h(p)]).astype(str).astype(float).sum()": "casts rounded numbers",
    "pd.Series([h(p)]).convert_dtypes().sum()": "`Series.convert_dtypes`",
    "pd.Series([1.5, 2.5, 4.5]).groupby([1, 2, 1]).ewm(span=3).mean()": "exponential weights in groups",
    "pd.Series([2**62, 2**62]).sum() * p": "overflows",
    "pd.eval('1 / 49 * 49 == 1') + 0": "code from text",
    "(pd.Series(a := np.zeros(1), copy=False), a.fill(h(p)))[0].sum()": "memory that an array shares",
    "np.random.default_rng(0).beta(1 + p, 2)": "rounded parameter",
    "np.random.default_rng(0).poisson(5 + 50 * h(p) / p)": "rounded parameter",
    "np.ma.array([h(p)]).sum()": "`MaskedArray`",
    "stats.shapiro([1, 2, 4 + p])[0]": (
        "`swilk` of scipy.stats._ansari_swilk_statistics, which is compiled"
        if find_spec("scipy.stats._ansari_swilk_statistics")
        else "compiled code that takes only plain floats"  # as older releases, in Fortran, show
    ),
    "optimize.brentq(lambda t: 1 / (t - 1 / 3), 0, 1)": "not enclosed",
}


@pytest.mark.parametrize("expression", CANCELLED)
def test_a_truth_that_the_floats_have_lost(audited, expression):
    assert_truth(audited(f"{IMPORTS}def f(p): return {expression}", P), CANCELLED[expression])


@pytest.mark.parametrize("expression", REFUSED)
def test_the_obstacle_is_named(audited, expression):
    result = audited(f"{IMPORTS}def f(p): return {expression}", P, max_digits=200)
    assert (result.resolved, result.blame["line"][0]) == (False, 5)
    assert REFUSED[expression] in result.blame["detail"][0]


@pytest.mark.parametrize(
    "body",
    [
        "match h(p):\n  case float(): return h(p)\n  case _: return 0.0",
        "try: return (datetime.timedelta(1) * (1 + h(p))).days * h(p)\n except TypeError: return 0.0",
        "s = pd.Series([0.0]); v = s.values; s.iloc[0] = h(p); return v[0]",
    ],
)
def test_code_that_could_tell_a_traced_number_from_a_float_has_no_reference(audited, body):
    assert not audited(f"{IMPORTS}def f(p):\n {body}", P).resolved


def test_a_rule_that_means_something_else_is_found_out(monkeypatch):
    def variance(values):
        return pd.Series(values).rolling(3).var().iloc[-1]

    values = [1e9 + 0.1, 1e9 + 0.3, 0.1, 0.2, 0.4]
    assert_truth(quiet(variance, values), sum((F(z) - sum(map(F, values[2:])) / 3) ** 2 for z in values[2:]) / 2)
    monkeypatch.setitem(statistics.STATISTICS, "var", statistics.STATISTICS["std"])
    assert "means something else" in quiet(variance, values).blame["detail"][0]


def test_a_table_as_argument_and_result_with_missing_values():
    table = pd.DataFrame({"name": ["a", "b", "c"], "price": [1.1, 1.21, math.nan]})
    result = quiet(lambda t: t.assign(change=t.price / t.price.shift() - 1), table)
    points = result.points.set_index("element")
    assert result.passed
    assert points["status"].tolist() == ["ok", "ok", "missing", "missing", "ok", "missing"]
    assert agrees(points["reference"]["change,1"], F(1.21) / F(1.1) - 1, 30)
    assert table.shape == (3, 2)


def test_an_undefined_element_is_not_a_missing_one():
    assert not quiet(lambda x: np.sqrt([x, -x]), 2.0).resolved


def test_a_compiled_routine_is_blamed_as_one_step(audited):
    source = """
    def f(rate):
        severity = np.zeros(64)
        severity[1] = 1
        transform = np.exp(rate * (np.fft.rfft(severity) - 1))
        return np.fft.irfft(transform)
    """
    result = audited(source, 3.0)
    wrapped = mp.fsum(mp.exp(-3) * mp.mpf(3) ** k / mp.factorial(k) for k in (63, 127))
    assert_truth(result, wrapped)
    assert (result.blame["line"][0], result.blame["detail"][0]) == (6, "cancellation in `irfft`")


def test_a_convolution_against_fractions():
    a, b = np.random.default_rng(1).normal(size=(2, 40))
    references = quiet(lambda a, b: np.convolve(a / 3, b), a, b).points["reference"]
    for k, reference in enumerate(references):
        assert agrees(reference, sum(F(a[i]) / 3 * F(b[k - i]) for i in range(40) if 0 <= k - i < 40), 30)


def test_an_overflow_inside_a_special_function(audited):
    result = audited(f"{IMPORTS}def f(x): return special.wright_bessel(1, 0, x * x) * np.exp(-2 * x)", 1000.0)
    assert_truth(result, 1000 * mp.besseli(1, 2000) * mp.exp(-2000))
    assert result.summary.cause in ("overflow", "underflow")


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        ("integrate.quad(lambda t: min(t, x) * math.exp(-t), 0, np.inf)[0]", -mp.expm1(-mp.mpf(0.7))),
        ("integrate.quad(lambda t: t**-0.5, x, 0)[0]", -2 * mp.sqrt(0.7)),
        ("optimize.fsolve(lambda v: [v[0] ** 2 - v[1], v[1] - x], [1, 1])[0]", mp.sqrt(0.7)),
        ("optimize.minimize(lambda v: np.exp(v[0]) - x * v[0], [0], bounds=[(-3, 3)]).x[0]", mp.log(0.7)),
        ("optimize.curve_fit(lambda t, a: a * t, [1, 2, 3], [x, 2, 4])[0][0]", (F(0.7) + 16) / 14),
    ],
)
def test_an_integral_or_an_optimum_is_only_agreed(audited, expression, truth):
    assert_truth(audited(f"{IMPORTS}def f(x): return {expression}", 0.7), truth, "agreed")


def test_a_solver_that_stops_early_has_lost_digits(audited):
    result = audited(f"{IMPORTS}def f(x): return optimize.bisect(lambda t: t * t - x, 0, 1, xtol=1e-4)", 0.7)
    assert_truth(result, mp.sqrt(0.7))
    assert (result.passed, result.blame["detail"][0]) == (False, "amplification in `bisect`")


class Life:
    def set_rate(self, i):
        self.i = i
        return self

    def discount(self, t):
        return -self.i * t / 3


def test_objects_that_were_built_before_the_call():
    class Base:
        def value(self, x):
            return x / 3

    class Derived(Base):
        def __init__(self):
            self.weight = 0.1

        @functools.cached_property
        def lost(self):
            return (1 + P) - 1

        def __call__(self, x):
            return super().value(x) * self.weight * self.lost

    assert_truth(quiet(Life().set_rate(0.05).discount, 2), -F(0.05) * 2 / 3)
    assert_truth(quiet(Derived(), 1), F(0.1) * F(P) / 3)
    assert_truth(quiet(stats.lognorm(0.5, scale=2.0).sf, 30.0), mp.ncdf(-mp.log(15) * 2))


def test_top_level_statements_that_change_objects_and_draw_numbers(audited):
    source = """
    import pandas as pd
    rng = np.random.default_rng(0)
    FIRST = rng.random()
    TABLE = pd.DataFrame({"a": [rng.random(), None]})
    TABLE.insert(1, "b", TABLE.a / 3)
    def f(x):
        TABLE["c"] = TABLE.b * x
        return TABLE.c.sum()
    """
    assert_truth(audited(source, 0.7), F(np.random.default_rng(0).random(2)[1]) / 3 * F(0.7))


@pytest.mark.slow
def test_a_script_that_audits_as_it_goes(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from truedigits.verify import audit_function\nscale = 1 / 3\nfor rate in (0.5, 0.25):\n"
        "    print(audit_function(lambda t: rate * scale * t, 3, advice=False).points['reference'][0])\nscale = 2.0\n"
    )
    assert [*map(float, subprocess.check_output([sys.executable, script], text=True).split())] == [0.5, 0.25]


def test_an_installed_package_that_calls_a_second(audited, tmp_path, monkeypatch):
    (site := tmp_path / "site-packages").mkdir()
    (site / "inner_rates.py").write_text(
        "THIRD = 1 / 3\nclass Curve:\n    DAY = 1 / 365\n    def at(self, t, shift=1 / 7):\n"
        "        return (1 + t * THIRD * self.DAY * shift) - 1 if isinstance(t, float) else 0\n"
    )
    (site / "outer_prices.py").write_text(
        "import inner_rates\nCURVE = inner_rates.Curve()\ndef price(t): return CURVE.at(t)"
    )
    monkeypatch.syspath_prepend(site)
    result = audited("from outer_prices import price\ndef f(t): return price(t)", P)
    assert_truth(result, F(P) / (3 * 365 * 7))
    assert (result.blame["line"][0], result.blame["cause"][0]) == (3, "cancellation")
    assert [note.split("`")[:2] for note in result.notes] == [
        ["The Python in ", n] for n in ("inner_rates", "outer_prices")
    ]


NUMBA = """
class CPUDispatcher:
    def __init__(self, function):
        self.py_func = function

    def __call__(self, values):
        return self.py_func(values) + 1e-9  # as a compiler may, it rounds in another way

def njit(function):
    return CPUDispatcher(function)
"""


def test_the_floats_of_numba_are_judged_by_the_python_source(audited, monkeypatch):
    stand_in = type(sys)("numba")
    exec(NUMBA, vars(stand_in))  # noqa: S102
    stand_in.CPUDispatcher.__module__ = "numba.core.registry"
    monkeypatch.setitem(sys.modules, "numba", stand_in)
    result = audited(
        "import numba\n@numba.njit\ndef g(v): return v.sum() / 3\ndef f(x): return g(np.array([x, 1]))", 0.7
    )
    assert_truth(result, (F(0.7) + 1) / 3)
    assert result.summary.worst_digits == 8
    assert "other floats than its source" in result.warnings[0]


@pytest.mark.slow
def test_numba_itself(audited):
    pytest.importorskip("numba")
    source = """
    import numba
    @numba.njit(fastmath=True)
    def f(v):
        total = 0.0
        for i in numba.prange(len(v)):
            total += v[i] / 3
        return total + np.sum(v)
    """
    values = np.random.default_rng(0).random(50)
    assert_truth(audited(source, values), sum(map(F, values)) * 4 / 3)


@pytest.mark.parametrize(
    "store", ["setattr(self, key, lost)", "self.__dict__[key] = lost", "vars(self).update({key: lost})"]
)
def test_a_cache_under_a_computed_name_is_no_input(tmp_path, store):
    (path := tmp_path / "cached.py").write_text(
        "class Table:\n    def entry(self, x):\n        key, lost = 'q' + str(1), (1 + x) - 1\n"
        f"        if not hasattr(self, key):\n            {store}\n        return getattr(self, key)\n"
        "def made():\n    table = Table()\n    return lambda x: table.entry(x)\n"
    )
    with opened(f"{path}:made") as target:
        assert not quiet(target.function(), P).resolved


@pytest.mark.parametrize(
    "statements",
    [
        "T = [1.0]\ndef fill(): T[0] += 1e-20\nfill()",
        "T = np.ones(2)\ndef bump(a): a += 1e-20\ndef outer(b): return bump(b)\n_ = outer(T)",
        "T = np.ones(2)\nhead = T[:1]\nhead += 1e-20",
        "B = np.ones(2)\nT = B[:1]\nnp.add(B, 1e-20, out=B)",
        "T = [1.0]\ndef setup():\n global T\n T = [1 + 1e-20]\nsetup()",
        "T = [1.0]\nfor row in [T]: row[0] += 1e-20",
        "A = 1 + 1e-20\nT = [A]\nA = 1.0",
        "import helper\nhelper.SET = 1 + 1e-20\nfrom helper import Reader\nT = Reader()",
    ],
)
def test_a_change_that_the_floats_of_a_global_do_not_show(audited, statements):
    helper = "SET = 1.0\nclass Reader:\n    def __getitem__(self, i): return SET"
    source = f"A = 0\n{statements}\ndef f(x): return 0 * A + T[0] - 1"
    assert_truth(audited(source, 0.7, helper_py=helper), F(P))


@pytest.mark.parametrize("product", ["x.T @ x", "np.cov(x.T) * 299", "d.T @ d", "d.values.T @ d.values"])
def test_a_matrix_times_its_own_transpose_has_the_floats_of_the_users_run(audited, product):
    half = np.random.default_rng(0).normal(size=(150, 12))
    result = audited(f"{IMPORTS}def f(x):\n d = pd.DataFrame(x)\n return {product}", np.vstack([half, -half]))
    assert_truth(result, 2 * sum(F(z) ** 2 for z in half[:, -1]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("result", "resolved"), [("x / 3", True), ("ax.get_xlim()[0]", False), ("ax.get_xlim() and x", False)]
)
def test_a_plot_is_left_out_unless_it_is_used(audited, tmp_path, result, resolved):
    source = f"""
    import matplotlib, pandas as pd
    matplotlib.use("Agg")
    import matplotlib.pyplot as plt
    def f(x):
        figure, (ax, other) = plt.subplots(1, 2, figsize=(4.5, 3))
        ax.plot([x / 3, 1], alpha=0.5)
        pd.Series([x, 2]).plot.bar(ax=other).set_title("losses")
        figure.savefig({str(tmp_path / "plot.png")!r})
        plt.close(figure)
        return {result}
    """
    assert audited(source, 0.7).resolved == resolved
    assert len(set(pytest.importorskip("PIL.Image").open(tmp_path / "plot.png").tobytes())) > 2
