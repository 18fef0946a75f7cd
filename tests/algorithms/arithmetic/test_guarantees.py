import pytest
from hypothesis import given
from hypothesis import strategies as st

from oracles import mp
from truedigits.verify import InputError, digits_needed, guaranteed_digits


def test_the_example_of_section_9():
    assert digits_needed(7, 10**7) == 14
    assert digits_needed(7, 10**7, probable=True) == 11


@given(st.integers(15, 300), st.integers(0, 10**9) | st.sampled_from([0, 1, 9, 19, 199, 1999]))
def test_formulas_77_and_78(r, x):
    def floor(value):
        return int(mp.floor(value + mp.mpf(10) ** -100))

    assert guaranteed_digits(r, x) == r + floor(mp.log10(2) - mp.log10(x + 1))
    assert guaranteed_digits(r, x, rounding="chop") == r + floor(-mp.log10(x + 1))
    assert guaranteed_digits(r, x, probable=True) == r + floor(mp.log10(mp.mpf(4) / 3) - mp.log10(x + 1) / 2)


@given(st.integers(2, 50), st.integers(0, 10**9), st.booleans())
def test_the_inverse_is_the_least_precision(digits, x, probable):
    r = digits_needed(digits, x, probable=probable)
    assert guaranteed_digits(r, x, probable=probable) == digits
    assert guaranteed_digits(f"decimal:{r}", x, probable=probable) == digits - 1


def test_chopping_has_no_probable_bound():
    with pytest.raises(InputError, match="average to zero"):
        guaranteed_digits(10, 5, rounding="chop", probable=True)
