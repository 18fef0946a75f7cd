from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from truedigits.verify import InputError
from truedigits.verify.commands.sweep.axes import assigned, read_axis


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.9:9", [Decimal(f"0.{i}") for i in range(1, 10)]),
        ("5:1:3", [5, 3, 1]),
        ("1:1000:4:log", [1, 10, 100, 1000]),
        ("1e-4:1:3:log", [Decimal("0.0001"), Decimal("0.01"), 1]),
        ("1:2:3:log", [1, Decimal("1.414"), 2]),
        (" 1, .5, 1/3, 2:4:2,", [1, Decimal("0.5"), "1/3", 2, 4]),
        ("lower,upper", ["lower", "upper"]),
        ("besseli(0, 1),'a,b:c'", ["besseli(0, 1)", "a,b:c"]),
        ("[0, 0.5, '1/2'],{p = 0.1}", [[0, Decimal("0.5"), "1/2"], {"p": Decimal("0.1")}]),
        ("C:\\claims.csv,2024-01-01", ["C:\\claims.csv", "2024-01-01"]),
    ],
)
def test_values_are_exact(text, values):
    assert read_axis("count.p", text).values == tuple(values)


@given(st.fractions(-50, 50, max_denominator=999), st.fractions(51, 99, max_denominator=999), st.integers(2, 30))
def test_a_range_is_evenly_spaced_in_rationals(first, last, count):
    values = read_axis("x", f"{first}:{last}:{count}").values
    assert list(map(F, values)) == [first + (last - first) * i / (count - 1) for i in range(count)]


def test_python_values_are_kept():
    assert read_axis("x", np.array([0.1, 0.5])).values == (0.1, 0.5)
    assert read_axis("x", [F(1, 4), F(1, 3), "0.1"]).values == (Decimal("0.25"), "1/3", "0.1")
    assert read_axis("x", 7).values == (7,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no values"),
        ("0.1:0.9", "FIRST:LAST:COUNT"),
        ("0.1:0.9:0.1", "not in a step"),
        ("0:1:1", "from 2 up"),
        ("0:1:5:log", "above 0"),
        ("0:x:5", "must be a number"),
        ("[1,2", "brackets"),
        ("0:1:1000000000000", "TRUEDIGITS_MAX_CELLS"),
        ("0:1e999999999:3", "TRUEDIGITS_MAX_LITERAL"),
    ],
)
def test_bad_values(text, message):
    with pytest.raises(InputError, match=f"vary count.p: .*{message}"):
        read_axis("count.p", text)


@settings(max_examples=300)
@given(st.sampled_from(["count.p", "arithmetic"]), st.text("019:,.-/e[]{}()'\"=log \n", max_size=14))
def test_any_text_gives_values_or_a_clear_error(key, text):
    try:
        axis = read_axis(key, text)
    except InputError:
        return
    assert len(axis.labels) == len(axis.values) > 0


def test_a_key_is_set_in_a_copy():
    model = {"parts": [{"p": 1}, {"p": 2}], "initial": {1: "a"}}
    assert (
        assigned(model, "parts[1].p", 5) == assigned(model, "parts.1.p", 5) == {**model, "parts": [{"p": 1}, {"p": 5}]}
    )
    assert assigned(model, "initial.1", "b")["initial"] == {1: "b"}
    assert model == {"parts": [{"p": 1}, {"p": 2}], "initial": {1: "a"}}
    for key, message in ("part.p", "Did you mean `parts`"), ("parts[2].p", "position"), ("initial.1.x", "single value"):
        with pytest.raises(InputError, match=message):
            assigned(model, key, 0)
