"""Changes that the floats do not show, and approximations that the reference shares."""

from fractions import Fraction as F

import pandas as pd
import pytest

from oracles import agrees
from truedigits.verify import assert_digits

TINY = 1e-20
ADD = "R = [1.0]\ndef add(x): R[0] += x\n"
LOAN = "class Loan:\n  cache = {}\n  def __init__(self, x): self.v = %s.cache.setdefault(1, 1 + x)\n"
CHANGES = [
    ("class B:\n  g = 1.0\n  @classmethod\n  def shock(klass, d): klass.g += d\nB.shock(1e-20)", "B.g"),
    (ADD + "list(map(add, [1e-20]))", "R[0]"),
    (ADD + "for step in [add]: step(1e-20)", "R[0]"),
    (ADD + "steps = {'a': add}\n_ = steps['a'](1e-20)", "R[0]"),
    (ADD + "import pandas as pd\n_ = pd.Series([1e-20]).apply(lambda x: add(x))", "R[0]"),
    (ADD + "def once(g): add(1e-20)\n@once\ndef g(): pass", "R[0]"),
    (ADD + "class A:\n  def __init__(self): add(1e-20)\na = A()", "R[0]"),
    ("class C:\n  r = 1.0\n  @classmethod\n  def add(cls, x): cls.r += x\nC.add(1e-20)", "C.r"),
    ("class C:\n  r = 1.0\n  def add(self, x): type(self).r += x\n_ = C().add(1e-20)", "C.r"),
    ("class C:\n  r = 1.0\nsetattr(C, 'r', 1 + 1e-20)", "C.r"),
    ("class C:\n  v = 1.0\n  def __call__(self, x): self.v += x\nc = C()\n_ = c(1e-20)", "c.v"),
    (
        "def m(s):\n  def add(x):\n    nonlocal s\n    s += x\n    return s\n  return add\na = m(1.0)\n_ = a(1e-20)",
        "a(0)",
    ),
    ("def g(): yield from (1.0, 1 + 1e-20)\nG = g()\na = next(G)\nb = next(G)", "b"),
    ("it = iter([1.0, 1 + 1e-20, 1.0])\na = list(zip([0], it))\nb = list(zip([0], it))", "b[0][1]"),
    ("L = [1 + 1e-20, 1.0]\na = L.pop()\nb = L.pop()", "b"),
    ("A = np.ones(2)\nB = np.add(A, 1e-20, A)", "A[0]"),
    ("X = 1.0\nglobals().update(X=1 + 1e-20)", "X"),
    ("X = 1.0\nglobals()['X'] = 1 + 1e-20", "X"),
    (LOAN % "Loan", "Loan(1e-20).v"),
    (LOAN % "self", "Loan(1e-20).v"),
]


@pytest.mark.parametrize(("statements", "value"), CHANGES)
def test_a_change_that_leaves_the_floats_as_they_were(audited, statements, value):
    result = audited(f"{statements}\ndef f(): return {value} - 1")
    assert agrees(result.points["reference"][0], F(TINY), 30)


def test_pipe_changes_its_table_only_if_pandas_does(audited):
    table = pd.DataFrame({"a": [1.0]})
    table.pipe(lambda own: own.__setitem__("a", 2.0))
    source = "import pandas as pd\ndef add(d): d['a'] += 1e-20\ndef f():\n  d = pd.DataFrame({'a': [1.0]})\n"
    result = audited(source + "  d.pipe(add)\n  return d['a'][0] - 1 + 1e-20")
    assert agrees(result.points["reference"][0], int(table["a"][0]) * F(TINY), 30)


def test_a_statement_that_may_change_a_global_and_is_not_followed_is_named(audited):
    result = audited("import pickle\nR = [1.0]\npickle.dumps(R)\ndef f(): return R[0]")
    assert "may change `R`" in result.warnings[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("stats.geom(0.001).expect(lambda k: k)", "did not converge"),
        ("optimize.golden(lambda x: math.exp(x) - 2 * x, tol=1e-4)", "`golden` is followed step by step"),
        ("optimize.minimize_scalar(lambda x: math.exp(x) - 2 * x).x", "`minimize_scalar` is followed step by step"),
    ],
)
def test_a_routine_that_stops_early_is_named_beside_the_verdict_and_in_pytest(audited, call, words):
    result = audited(f"from scipy import optimize, stats\ndef f(): return {call}")
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        assert_digits(result, 6)
    assert words in " ".join(str(warning.message) for warning in caught)


def test_a_maximum_is_no_solution_of_minimize(audited):
    call = "optimize.minimize(lambda x: math.cos(x[0]), [0.0], bounds=[(-4, 4)]).fun"
    assert "no minimum" in audited(f"from scipy import optimize\ndef f(): return {call}").blame["detail"][0]


def test_a_keyword_that_only_a_search_could_use_is_the_function_s():
    def f(x, samples=1, max_digits=0):
        return x if samples == 1 else (1 + x) - 1

    with pytest.raises(AssertionError, match="Fewer than 12 digits"):
        assert_digits(f, 12, at=1e-9, samples=2)
    with pytest.warns(UserWarning, match="`max_digits` is taken as an option"):
        assert_digits(f, 12, at=1e-9, max_digits=100)


BASIS = """
RATE, TABLE, CACHE = 1.0, {"g": 1.0}, {}
def shock(d):
    global RATE
    RATE += d
def load(d): TABLE["g"] += d
def cached(x): return CACHE.setdefault(x, x / 3)
"""


@pytest.mark.parametrize(
    ("statements", "value"),
    [
        ("basis.shock(1e-20)", "basis.RATE"),
        ("from basis import shock as move\n_ = move(1e-20)", "basis.RATE"),
        ("def prepare(): basis.load(1e-20)\nprepare()", "basis.TABLE['g']"),
    ],
)
def test_a_change_to_another_module_is_no_proof(audited, statements, value):
    result = audited(f"import basis\n{statements}\ndef f(): return {value} - 1", basis_py=BASIS)
    assert (result.summary.reference, "of another module" in result.blame["detail"][0]) == ("unresolved", True)


def test_another_module_may_fill_a_cache_or_be_changed_within_the_call(audited):
    result = audited("import basis\nA = basis.cached(1.0)\ndef f(): return basis.cached(1.0)", basis_py=BASIS)
    assert agrees(result.points["reference"][0], F(1, 3), 30)
    result = audited("import basis\ndef f():\n  basis.shock(1e-20)\n  return basis.RATE - 1", basis_py=BASIS)
    assert agrees(result.points["reference"][0], F(TINY), 30)


@pytest.mark.parametrize(
    ("call", "truth"),
    [
        ("interpolate.interp1d([0, 1, 2], [10.0, 20.0, 30.0], kind='previous')(0.7 + 0.3)", 10),
        ("interpolate.interp1d([0, 1, 2], [10.0, 20.0, 30.0], kind='previous')(0.5 + 0.5)", 20),
        ("interpolate.interp1d([0, 1, 2], [10.0, 20.0, 30.0], kind='next')(0.9 + 0.1)", 30),
        ("stats.ecdf([1.0, 2.0, 3.0]).cdf.evaluate(0.7 + 0.3) + 1", 1),
        ("pd.Series([1.0] * 15).sample(frac=1 - 0.3, random_state=0).sum()", round((1 - F(0.3)) * 15)),
    ],
)
def test_a_true_value_on_the_other_side_of_a_step(audited, call, truth):
    source = "import pandas as pd\nfrom scipy import interpolate, stats\ndef f(a, b, c): return "
    result = audited(source + call.replace("0.7", "a").replace("0.3", "b").replace("0.9", "c"), 0.7, 0.3, 0.9)
    assert result.points["reference"][0] == truth
