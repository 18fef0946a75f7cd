"""Every way in which a rounded float might reach the reference is either followed or reported with its line."""

import math
from fractions import Fraction as F

import numpy as np
import pytest

from oracles import agrees, mp, real
from truedigits.verify import audit_function

X = 0.7
x, third = mp.mpf(X), mp.mpf(1) / 3

EXPRESSIONS = {
    "math.modf(-10 * x / 3)[0]": 2 - 10 * x / 3,
    "x + 1/3": x + third,
    "x * 0.05**100": x * mp.mpf(0.05) ** 100,
    "x + 3**-1": x + third,
    "x + pow(3, -1)": x + third,
    "x ** (1/3)": mp.cbrt(x),
    "0.1 + 0.2 - 0.3": F(0.1) + F(0.2) - F(0.3),
    "sum(j / 7 for j in range(5))": F(10, 7),
    "float(x / 3)": x / 3,
    "float(10**20 + 1) - 1e20": 1,
    "float('0.1') * 3": F(0.1) * 3,
    "float(Fraction(1, 3))": third,
    "x * Fraction(1, 3)": x / 3,
    "float(Fraction(x) / 3)": x / 3,
    "math.pi * x + np.e": mp.pi * x + mp.e,
    "getattr(math, 'tau')": 2 * mp.pi,
    "math.sin(math.pi / 6)": 0.5,
    "sqrt(2) * pi": mp.sqrt(2) * mp.pi,
    "math.log(10**400) + math.log(8, 2)": 400 * mp.log(10) + 3,
    "math.fsum([x, 1/3, 1e-30])": x + third + 1e-30,
    "math.prod([x, 1/3])": x / 3,
    "math.hypot(x, 1, 2)": mp.sqrt(x * x + 5),
    "math.factorial(30) / math.comb(70, 35)": F(math.factorial(30), math.comb(70, 35)),
    "sum(map(math.exp, [1, 2]))": mp.e + mp.e**2,
    "functools.reduce(operator.truediv, [1, 3, 7])": F(1, 21),
    "functools.partial(math.pow, 2)(x)": 2**x,
    "list(itertools.accumulate([1, 3], operator.truediv))[-1]": third,
    "statistics.stdev([x, 1, 2])": mp.sqrt((x * x + 5 - (x + 3) ** 2 / 3) / 2),
    "statistics.mean([1, 1, 2])": F(4, 3),
    "max(0, (1 + 1e-20) - 1)": F(1e-20),
    "max(math.sqrt(x), math.sqrt(x))": mp.sqrt(x),
    "abs(-x / 3)": x / 3,
    "round(x / 3, 2)": F(23, 100),
    "int(1e17 + 1) - 10**17": 1,
    "math.floor(1 - 1e-20) + x": x,
    "math.ldexp(*math.frexp(x / 3))": x / 3,
    "(1 / 3) % 0.25": F(1, 12),
    "divmod(x, 1 / 3)[1]": x - 2 * third,
    "sorted([1 + 1e-20, 1.0])[0] + x": 1 + x,
    "len({0.1 + 1e-20, 0.1}) + x": 2 + x,
    "len({1 / 49 * 49, 1.0}) + x": 1 + x,
    "x / 3 if isinstance(x, float) and type(x) is float else 0": x / 3,
    "x + sys.float_info.epsilon / 3 + np.finfo(float).eps": x + mp.mpf(2) ** -52 * 4 / 3,
    "math.exp(-math.inf) + min(x, float('inf')) / 3": x / 3,
    "np.fromiter((1 / k for k in (3, 7)), float)[0]": third,
    "np.logspace(0, 1, 4)[1]": mp.cbrt(10),
    "np.fmax(np.nan, x / 3) + np.fmin(1, np.nan) + math.inf**-2": x / 3 + 1,
    "np.nansum([x / 3, np.nan]) + np.median([0, 1 / 3])": x / 3 + third / 2,
    "np.linalg.matrix_power(np.array([[x, 1], [0, 1 / 3]]), 2)[0, 1]": x + third,
    "np.sqrt(2)": mp.sqrt(2),
    "np.float64(1) / 3": third,
    "np.int64(1) / 3": third,
    "np.float32(x) * 3": x * 3,
    "np.float64(x / 3).item()": x / 3,
    "(np.arange(4) / 7).sum()": F(6, 7),
    "np.mean([1, 1, 2])": F(4, 3),
    "np.array([1, 1, 2]).mean()": F(4, 3),
    "np.std([x, 1])": (1 - x) / 2,
    "np.array([x / 3, 1], dtype=float)[0]": x / 3,
    "np.array([x / 3], 'float32').astype(float).tolist()[0]": x / 3,
    "np.asarray(x / 3) * 2": x * 2 / 3,
    "float(np.asarray(x / 3))": x / 3,
    "np.arange(3).astype(float)[1] / 3": third,
    "np.full(3, 1 / 3)[1] + np.full_like(np.ones(2), x)[0]": third + x,
    "np.linspace(0, 1, 4)[1]": third,
    "np.arange(0, 1, 1 / 3)[2]": 2 * third,
    "np.dot(np.arange(1, 41) / 7, 1 / np.arange(1, 41)[::-1])": sum(F(k, 7 * (41 - k)) for k in range(1, 41)),
    "(1 / np.arange(1, 200))[::2] @ (1 / np.arange(1, 200))[::-2]": sum(F(1, k * (200 - k)) for k in range(1, 200, 2)),
    "(np.eye(2) * x @ np.array([[1 / 3, 1], [2, 3]])).T.sum(axis=1)[0]": x * (third + 2),
    "np.convolve([x, 1 / 3], [1 / 7, 2])[1]": 2 * x + F(1, 21),
    "np.cumsum(1 / np.arange(1, 4))[-1] + np.prod([x, 1 / 3])": F(11, 6) + x / 3,
    "np.sum(np.exp(-np.arange(300) * x))": (1 - mp.exp(-300 * x)) / (1 - mp.exp(-x)),
    "np.polyval([1 / 3, 2, 1], x)": x * x / 3 + 2 * x + 1,
    "np.linalg.norm([x, 1])": mp.hypot(x, 1),
    f"np.{'trapezoid' if hasattr(np, 'trapezoid') else 'trapz'}([x, 1, 2], dx=1 / 3)": (x / 2 + 2) / 3,
    "np.where(np.array([x, -x]) > 0, 1 / 3, 0).max()": third,
    "np.clip(np.array([x / 3]), 0, 1)[0] + np.maximum(x, 0)": 4 * x / 3,
    "np.concatenate(([0], np.diff([x, 1 / 3]), np.pad([x], 1)))[1]": third - x,
    "np.outer([x, 1], [1 / 3])[0, 0] + np.multiply.outer([x], [2])[0, 0]": 7 * x / 3,
    "np.round(np.array([x / 3]), 2)[0]": F(23, 100),
    "np.exp(np.log(np.array([0, x]))).sum()": x,
    "np.vectorize(math.erf)(np.array([x]))[0]": mp.erf(x),
    "np.logaddexp(x, 1)": mp.log(mp.exp(x) + mp.e),
    "np.average([x, 1], weights=[1, 2])": (x + 2) / 3,
    "np.sort([1, x / 3])[np.argmax([1 + 1e-20, 1])]": x / 3,
    "x / 3 if np.allclose(x, x + 1e-12) and math.isclose(x, x) and np.isfinite([x]).all() else 0": x / 3,
    "special.comb(50, 25) * special.factorial(30)": math.comb(50, 25) * math.factorial(30),
    "special.logsumexp([x, 1])": mp.log(mp.exp(x) + mp.e),
    "special.zeta(3) * x": mp.zeta(3) * x,
    "stats.norm.cdf(x)": mp.ncdf(x),
    "stats.poisson.pmf(2, 3)": mp.exp(-3) * 9 / 2,
    "int(stats.poisson.ppf(x, 3))": 4,
    "np.linalg.solve([[3]], [1])[0]": third,
    "np.linalg.det([[x, 1], [1, 3]])": 3 * x - 1,
    "np.fft.rfft([x, 1]).real[0]": x + 1,
    "np.interp(x, [0, 3], [0, 1])": x / 3,
    "np.bincount([0], weights=[x / 3])[0]": x / 3,
    "cmath.exp(x).real": mp.exp(x),
    "abs(x + 1j)": mp.hypot(x, 1),
    "abs(1 + 1j)": mp.sqrt(2),
    "statistics.NormalDist().cdf(1)": mp.ncdf(1),
    "pd.Series([1, 1, 2]).mean()": F(4, 3),
    "sum(pd.Series([1]) / 3)": third,
    "int((pd.Series([1]) / 49 * 49 == 1).sum())": 1,
    "np.nan_to_num(np.array([np.inf]))[0]": F(np.finfo(float).max),
}
IMPORTS = """
import cmath, functools, itertools, operator, statistics, sys, pandas as pd
from decimal import Decimal
from fractions import Fraction
from math import *
from builtins import pow
from scipy import special, stats
"""

PROGRAMS = {
    "constant": ("C = 1 / 3\nD = math.sqrt(C)\ndef f(x): return x * D", x * mp.sqrt(third)),
    "table": ("T = []\nfor k in range(1, 4):\n    T.append(1 / k)\ndef f(x): return T[2]", third),
    "array constant": ("T = np.zeros(3)\nT[1:] = 1 / np.arange(2, 4)\ndef f(x): return T[2]", third),
    "integer constant": ("N = int(1e17 + 1) - 10**17\ndef f(x): return x + N", x + 1),
    "default": ("def f(x, c=1 / 3): return c", third),
    "closure": ("def make(c):\n    d = c / 3\n    return lambda x: x * d\nf = make(1)", x / 3),
    "local import": ("def f(x):\n    from math import pi, exp\n    return exp(pi)", mp.exp(mp.pi)),
    "augmented": (
        """
        def f(x):
            a = [1, 1]
            i = iter([1])
            a[next(i)] /= 3
            return a[1]
        """,
        third,
    ),
    "zeros": (
        """
        def f(x):
            g = np.zeros(3)
            g[0] = 1
            g[1] = g[0] / 3
            g[1:] += x
            return g[1]
        """,
        x + third,
    ),
    "view": (
        """
        def f(x):
            g = np.empty(4)
            g.fill(0)
            np.asarray(g).reshape(2, 2)[1] = x / 3
            return g[3]
        """,
        x / 3,
    ),
    "out": (
        """
        def f(x):
            g = np.ones(2)
            np.divide(g, 3, out=g)
            np.add.at(g, [0, 0], x)
            return g[0]
        """,
        third + 2 * x,
    ),
    "lru_cache": (
        """
        import functools
        @functools.lru_cache(None)
        def g(n, y): return y / n
        def f(x): return g(3, sqrt(x))
        sqrt = math.sqrt
        """,
        mp.sqrt(x) / 3,
    ),
    "dict cache": ("M = {}\ndef f(x):\n    if 3 not in M:\n        M[3] = 1 / 3\n    return M[3]", third),
    "default cache": ("def f(x, m={}):\n    return m.setdefault(3, 1 / 3)", third),
    "lazy global": (
        """
        T = None
        def f(x):
            global T
            if T is None:
                T = 1 / 3
            return T
        """,
        third,
    ),
    "decorator": (
        """
        def memo(g):
            seen = {}
            def h(n):
                if n not in seen:
                    seen[n] = g(n)
                return seen[n]
            return h
        @memo
        def g(n): return 1 / n
        def f(x): return g(3)
        """,
        third,
    ),
    "class": (
        """
        from dataclasses import dataclass
        class A:
            C = 1 / 3
            def __mul__(self, y): return self.C * y * 0.5
        @dataclass
        class B(A):
            p: float = 1 / 7
            @property
            def q(self): return super().__mul__(1 - self.p)
        b = B()
        def f(x): return b.q + B(x) * 2
        """,
        F(1, 7) + F(1, 3),
    ),
    "generator": ("def g():\n    yield 1 / 3\ndef f(x): return next(g())", third),
    "messages": (
        """
        import logging
        def f(x):
            y = x / 3
            print(f'{y:.3f}', '%g' % y)
            logging.debug('%s', y)
            return y
        """,
        x / 3,
    ),
    "caught overflow": (
        """
        def f(x):
            try:
                return math.log(math.exp(1000) + 1e300)
            except OverflowError:
                return 0.0
        """,
        mp.log(mp.exp(1000) + 1e300),
    ),
    "caught pole": (
        """
        def f(x):
            try:
                return 1 / (x - x)
            except ZeroDivisionError:
                return 1 / 3
        """,
        third,
    ),
    "defaultdict": (
        """
        import collections
        def f(x):
            d = collections.defaultdict(float)
            d[x + 1] += 1 / 3
            return d[1 + x]
        """,
        third,
    ),
    "main block": ("C = 1 / 3\ndef f(x): return C\nif __name__ == '__main__':\n    C = 2.0", third),
}

ESCAPES = [
    "special.struve(0, x)",
    "np.arange(1, 30).prod() * x",
    "(np.arange(100) ** 20)[-1] * x",
    "np.prod(range(1, 30)) * x",
    "np.frombuffer(b'12345678')[0]",
    "np.array([x / 3]).view(np.int64)[0]",
    "float(f'{x / 3:.17g}')",
    "float(str(x / 3))",
    "float('%r' % (x / 3))",
    "float(Decimal(1) / 3)",
    "float(Decimal(x / 3))",
    "float(Fraction(x / 3))",
    "(x / 3).as_integer_ratio()[0]",
    "(1).__truediv__(3)",
    "math.__dict__['pi']",
    "math.nextafter(x / 3, 1)",
    "struct.unpack('d', struct.pack('d', x / 3))[0]",
    "array.array('d', [x / 3])[0]",
    "((-x) ** 0.5).real",
    "eval('1 / 3')",
    "json.loads(json.dumps(x / 3))",
    "pickle.loads(pickle.dumps(x / 3))",
    "float(mpmath.mpf(1) / 3)",
    "int(Decimal(1) / 3 * 3)",
    "random.random()",
    "np.random.default_rng().normal()",
]
ESCAPE_IMPORTS = (
    "import array, cmath, json, mpmath, pickle, random, statistics, struct, pandas as pd; "
    "from scipy import integrate, special, stats; from decimal import Decimal; from fractions import Fraction"
)


def assert_proves(result, truth):
    assert result.summary.reference == "proved", result
    assert agrees(result.points["reference"][0], real(truth), 30)


def assert_unresolved(result, line):
    assert (result.passed, result.summary.reference) == (False, "unresolved"), result
    assert result.points["reference"][0] is None
    assert (result.blame["cause"][0], result.blame["line"][0]) == ("unresolved", line), result


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_expression_is_followed(audited, expression):
    assert_proves(audited(f"{IMPORTS}def f(x): return {expression}", X), EXPRESSIONS[expression])


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_is_followed(audited, name):
    source, truth = PROGRAMS[name]
    assert_proves(audited(source, X), truth)


@pytest.mark.parametrize("expression", ESCAPES)
def test_an_escape_is_unresolved_with_its_line(audited, expression):
    assert_unresolved(audited(f"{ESCAPE_IMPORTS}\ndef f(x): return {expression}", X), 3)


@pytest.mark.parametrize(
    "use",
    [
        "import helper\ndef f(x): return helper.g(x) + helper.C",
        "from helper import g, C\ndef f(x): return g(x) + C",
        "from helper import *\ndef f(x): return g(x) + C",
        "def f(x):\n    from helper import g, C\n    return g(x) + C",
    ],
)
def test_other_modules_are_followed(audited, use):
    helper = "from math import sqrt\nC = 1 / 3\ndef g(x): return sqrt(C) * x"
    assert_proves(audited(use, X, helper_py=helper), mp.sqrt(third) * x + third)


@pytest.mark.parametrize(
    ("source", "line"),
    [
        ("from scipy import special\nC = special.struve(0, 3)\ndef f(x): return C", 3),
        ("T = [0.0]\ndef fill(t): t[0] = np.frombuffer(bytes(8))[0]\nfill(T)\ndef f(x): return T[0]", 3),
        (
            """
        from scipy import special
        def f(x):
            try:
                return special.struve(0, x)
            except:
                return math.exp(x)
        """,
            5,
        ),
        ("def f(x):\n    return np.sqrt(-x)", 3),
        ("def f(x):\n    return math.sin(math.pi)", 3),
        ("def f(x):\n    if math.sqrt(2) ** 2 == 2:\n        return 1\n    return x", 3),
        ("def f(x):\n    while 1 + x > 1:\n        x /= 2\n    return x", 3),
        ("def f(x):\n    return [x] * int(1 - 1e-20) + [x]", 3),
        (
            """
        def f(x):
            try:
                with np.errstate(all='raise'):
                    return np.exp([1e3])
            except Exception:
                return x
        """,
            5,
        ),
        ("def f(x):\n  while True:\n    try: return np.frombuffer(b'12345678')[0]\n    except: pass", 4),
        ("exec('def g(x): return x / 3')\ndef f(x): return g(x)", 1),
    ],
)
def test_what_cannot_be_proved_is_unresolved(audited, source, line):
    assert_unresolved(audited(source, X, max_digits=300), line)


@pytest.mark.parametrize(
    ("source", "line"),
    [
        ("SMALL = bool(np.frombuffer(b'12345678')[0] > 1)\ndef f(y): return SMALL * y", 2),
        ("TEXT = str(1 + 1e-12)\ndef f(y): return float(TEXT) - 1", 2),
        ("def f(y):\n try: raise ValueError(f'{y / 3}')\n except ValueError as e: return float(str(e))", 4),
    ],
)
def test_a_rounded_number_cannot_hide_in_a_flag_or_in_text(audited, source, line):
    assert_unresolved(audited(source, X), line)


def test_a_global_word_follows_the_true_branch(audited):
    result = audited("MODE = 'a' if 1 + 1e-20 > 1 else 'b'\ndef f(y): return y if MODE == 'a' else 0.0", X)
    assert_proves(result, x)
    assert (result.passed, result.blame["cause"][0]) == (False, "branch")


def test_the_reference_writes_no_file(audited, tmp_path):
    out = tmp_path / "out.txt"
    assert_unresolved(
        audited(f"def f(x):\n    with open({str(out)!r}, 'w') as o:\n        o.write('1')\n    return x", X), 3
    )
    assert out.read_text() == "1"


def test_top_level_side_effects_are_not_repeated(audited, tmp_path):
    source = (
        f"import os\nN = os.write(os.open({str(tmp_path / 'log')!r}, os.O_CREAT | os.O_APPEND | os.O_WRONLY), b'1')"
    )
    assert_proves(audited(f"{source}\ndef f(x): return N / 3", X), third)
    assert (tmp_path / "log").read_text() == "1"


def test_a_closure_is_an_input_and_the_report_says_so():
    q = 1 / 3
    result = audit_function(lambda y: y * q, X)
    assert_proves(result, x * q)
    assert "`q`" in result.notes[0]


def test_a_warm_cache_in_a_closure_is_not_an_input():
    seen = {}

    def cached(y):
        if y not in seen:
            seen[y] = (1 + y) - 1
        return seen[y]

    def counted(n):
        return seen.setdefault(n, (1 + 1e-20) - 1) > 0

    assert agrees(audit_function(cached, 1e-20).points["reference"][0], F(1e-20), 30)
    assert not audit_function(counted, 1).resolved


def fill(table, y):
    if not table:
        table.append((1 + y) - 1)


class Model:
    def __init__(self, p):
        self.p, self.last, self.aliased, self.handed = p, None, [], []

    def through_an_alias(self, y):
        kept = self.aliased
        if not kept:
            kept.append((1 + y) - 1)
        return kept[0]

    def through_a_helper(self, y):
        fill(self.handed, y)
        return self.handed[0]

    def odds(self, y):
        return y * self.p / (1 - self.p)

    def remembered(self, y):
        if self.last is None:
            self.last = (1 + y) - 1
        return self.last


def test_an_instance_holds_inputs_but_not_results():
    assert_proves(audit_function(Model(0.1).odds, X), x * 0.1 / (1 - mp.mpf(0.1)))
    for method in ("remembered", "through_an_alias", "through_a_helper"):
        model = Model(0.1)
        assert_proves(audit_function(getattr(model, method), 1e-20), F(1e-20))
        assert not audit_function(getattr(model, method), 1e-20).resolved  # the first audit has filled its cache
        assert not audit_function(lambda y, m=model, name=method: m.__getattribute__(name)(y), 1e-20).resolved


RATES = {"shift": 0.0}


def shifted(y):
    return (y + RATES["shift"]) - y


def test_a_global_that_was_changed_is_not_taken_from_the_source(monkeypatch):
    assert audit_function(shifted, 1.0).passed
    monkeypatch.setitem(RATES, "shift", 1e-60)
    assert not audit_function(shifted, 1.0).resolved


def test_lambdas_on_one_line_are_told_apart():
    pair = lambda y: y / 3, lambda y: y / 7
    assert_proves(audit_function(pair[0], X), x / 3)
    assert_proves(audit_function(pair[1], X), x / 7)
