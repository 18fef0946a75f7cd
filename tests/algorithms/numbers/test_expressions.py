import pickle
from fractions import Fraction as F

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import agrees, mp
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.numbers.expressions import parse
from truedigits.algorithms.numbers.functions import FUNCTIONS
from truedigits.algorithms.recurrence.model import Term
from truedigits.verify import InputError


def value(text, name="exact", x=3):
    term = Term("it", pickle.loads(pickle.dumps(parse(text, ["x"], {"f": (fmpq(5), fmpq(7))}))))
    return named_arithmetic(name).constants(lambda: [term.at(x)])[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + .2", F(3, 10)),
        ("-2^2", -4),
        ("2**3**2", 512),
        ("2^-x", F(1, 8)),
        ("8/2/2 - 1 - 1", 0),
        ("1e-3*x", F(3, 1000)),
        ("(-1)^x", -1),
        ("sqrt(x*3/4) + gamma(x + 1) + binomial(1/2, 2)", F(59, 8)),
        ("min(x, 2) + max(x, 4) + abs(-x) + floor(x/2) + ceil(x/2)", 12),
        ("f(x - 2) + f(x) + f(-1)", 7),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=range(11),
)
def test_rational_expressions_are_exact(text, expected):
    assert F(str(value(text))) == expected


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_match_mpmath(name):
    arguments = [mp.mpf(7) / 3, mp.mpf(5) / 4][: FUNCTIONS[name].arity]
    known = {"abs": abs, "min": min, "max": max, "lgamma": mp.loggamma}
    truth = (known.get(name) or getattr(mp, name))(*arguments)
    assert agrees(value(f"{name}({', '.join(['7/x', '1.25'][: len(arguments)])})", "decimal:50"), truth, 49)


def test_named_constants_follow_the_precision():
    expression = parse("pi * e")
    for dps in 10, 100:
        (product,) = named_arithmetic(f"decimal:{dps}").constants(lambda: [expression.evaluate({})])
        assert agrees(product, mp.pi * mp.e, dps - 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "unknown function"),
        ("x.real", "column 2"),
        ("2x", "an operator"),
        ("(x", "ends where `\\)`"),
        ("", "ends where a number"),
        ("n + 1", "unknown name 'n'"),
        ("besseli(1)", "takes 2"),
        ("expp(1)", "Did you mean `exp`"),
        ("1/(x - 3)", "divides by zero at x = 3"),
        ("0^-1", "divides by zero"),
        ("1/(exp(log(x)) - 3)", "divides by zero"),
        ("log(2 - x)", "domain"),
        ("gamma(3 - x)", "pole"),
        ("f(1/2)", "not whole"),
        ("9**9**9", "TRUEDIGITS_MAX_POWER"),
        ("exp(exp(exp(x + 1)))", "TRUEDIGITS_MAX_POWER"),
        ("1e999999999", "TRUEDIGITS_MAX_LITERAL"),
        ("(" * 10_000 + "1" + ")" * 10_000, "100 levels"),
    ],
    ids=range(18),
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        value(text, "float64")


atoms = st.sampled_from(["x", "0", "1", "2", "0.5", "99", "1e30", "1e-30", "pi", "(-3)"])
expressions = st.recursive(
    atoms,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*/^"), inner).map(lambda parts: f"({''.join(parts)})"),
        st.tuples(st.sampled_from(list(FUNCTIONS)), inner, inner).map(
            lambda call: f"{call[0]}({', '.join(call[1 : 1 + FUNCTIONS[call[0]].arity])})"
        ),
    ),
    max_leaves=6,
)


@settings(max_examples=400)
@given(st.one_of(expressions, st.text("x019.e+-*/^(), f²", max_size=12)), st.sampled_from(["float64", "exact"]))
def test_any_text_gives_a_number_or_a_clear_error(text, name):
    try:
        outcome = value(text, name)
    except InputError as error:
        outcome = str(error)
    assert outcome == outcome != ""
