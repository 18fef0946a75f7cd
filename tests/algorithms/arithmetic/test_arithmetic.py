import decimal
import math
from fractions import Fraction as F

import gmpy2
import mpmath
import pytest
from flint import arb, ctx, fmpq
from hypothesis import given
from hypothesis import strategies as st

from oracles import EXAMPLE_8, agrees, mp
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.numbers import reals
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.verify import InputError, audit

NAMES = [
    "float64",
    "float32",
    "binary:11",
    "binary:200",
    "decimal:5",
    "decimal:60",
    "mp:15",
    "mp:50",
    "ball:30",
    "exact",
]
fractions = st.fractions(min_value=F(1, 10**9), max_value=10**9, max_denominator=10**30)


def take(ar, value):
    return ar.constants(lambda: [fmpq(value.numerator, value.denominator)])[0]


@pytest.mark.parametrize("name", NAMES)
@given(fractions, fractions)
def test_constants_and_operators_err_by_at_most_one_roundoff(name, a, b):
    ar = named_arithmetic(name)
    x, y = take(ar, a), take(ar, -b)
    with ar.active():
        quotient = x / y
    for rounded, exact in (x, fmpq(a.numerator, a.denominator)), (quotient, ar.to_rational(x) / ar.to_rational(y)):
        assert abs(ar.to_rational(rounded) - exact) <= abs(exact) * ar.unit_roundoff


@given(fractions)
def test_53_bit_arithmetics_round_as_python_does(value):
    for name in "float64", "binary:53", "mp:15":
        assert float(take(named_arithmetic(name), value)) == float(value)


@pytest.mark.parametrize(("rule", "expected"), [("half-up", "0.13"), ("half-even", "0.12"), ("chop", "0.12")])
def test_decimal_rounding_rules(rule, expected):
    ar = named_arithmetic("decimal:2", rounding=rule)
    assert str(take(ar, F(1, 8))) == expected
    assert str(take(ar, F(2, 3))) == ("0.66" if rule == "chop" else "0.67")


def test_hardware_really_underflows_and_overflows():
    ar = named_arithmetic("float64")
    assert list(ar.constants(lambda: [reals.exp(fmpq(n)) for n in (-745, -746, 710)])) == [5e-324, 0, math.inf]
    assert take(named_arithmetic("float32"), F(10**39)) == math.inf
    assert take(ar, F(-(10**400))) == -math.inf


@pytest.mark.parametrize("name", ["binary:200", "decimal:60", "mp:60", "ball:60"])
def test_software_arithmetics_have_a_wide_range(name):
    ar = named_arithmetic(name)
    (value,) = ar.constants(lambda: [reals.exp(fmpq(-(10**6)))])
    assert agrees(ar.to_decimal(value), mp.exp(-(10**6)), 58)


def test_a_constant_that_cancels_is_still_right_to_the_last_place():
    (value,) = named_arithmetic("float64").constants(lambda: [reals.exp(fmpq(1, 10**200)) - 1])
    assert value == 1e-200


def test_exact_keeps_rational_powers_and_refuses_others():
    ar = named_arithmetic("exact")
    assert ar.constants(lambda: [reals.power(fmpq(4, 9), fmpq(3, 2))])[0] == fmpq(8, 27)
    with pytest.raises(InputError, match="irrational"):
        ar.constants(lambda: [reals.power(fmpq(2), fmpq(1, 2))])


@pytest.mark.parametrize("name", ["binary:80", "decimal:30", "mp:30", "ball:30"])
def test_global_precisions_are_neither_read_nor_changed(name):
    expected = audit(EXAMPLE_8, arithmetic=name, upto=150).to_json()
    with mpmath.workdps(3), working_precision(11), gmpy2.context(precision=7), decimal.localcontext(prec=2):
        assert audit(EXAMPLE_8, arithmetic=name, upto=150).to_json() == expected
        assert (mpmath.mp.dps, ctx.prec, gmpy2.get_context().precision, decimal.getcontext().prec) == (3, 11, 7, 2)


def test_a_ball_keeps_a_constant_that_may_be_zero():
    formula = lambda: [arb.pi().sin()]  # noqa: E731
    assert named_arithmetic("float64").constants(formula)[0] == 0
    assert named_arithmetic("ball:20").constants(formula)[0].rad() > 0


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("flaot64", "Did you mean `float64`"),
        ("decimal", "number of digits"),
        ("binary:1", "from 2 up"),
        ("mp:-5", "number of digits"),
        ("mp:1000000000", "TRUEDIGITS_MAX_DIGITS"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(InputError, match=message):
        named_arithmetic(name)
