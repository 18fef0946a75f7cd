"""Calls into numpy, SciPy and pandas, against the libraries' own floats where those are accurate.

The inputs are exact in truth, and spoilt in floats. So a rule that means something else than its function does is
seen, and so is one that lets a float through.
"""

from pathlib import Path

import numpy as np
import pytest

from oracles import sampled
from truedigits.verify import InputError, audit_function
from truedigits.verify.commands.function.targets import opened

CALLS = [line for line in (Path(__file__).parent / "calls.txt").read_text().splitlines() if not line.startswith("#")]
PROGRAM = """
import math, statistics
import numpy as np
import pandas as pd
from scipy import integrate, interpolate, linalg, optimize, signal, spatial, special, stats

def f(shift):
    x = np.array([2.3, 0.7, 5.1, 3.3, 1.9, 8.4, 4.2, 0.4, 6.6, 2.8]) + shift - shift
    y = np.array([1.1, 0.9, 4.05, 2.1, 2.2, 6.3, 2.9, 0.8, 5.9, 1.7]) + shift - shift
    g = np.where(np.arange(10) % 4 == 1, np.nan, y)
    A, B = x[:9].reshape(3, 3), np.concatenate([y, x[:2]]).reshape(4, 3)
    S = B.T @ B + np.eye(3)
    s, t = pd.Series(x), pd.Series(y, pd.date_range("2024-01-01", periods=10))
    df = pd.DataFrame({"k": list("uvuwvuwvuw"), "a": x, "b": y, "g": g, "n": range(1, 11)})
    return CALL
"""
ROUGH, BLIND = 2.0**46, 2.0**60
"""Adding and subtracting these leaves multiples of 1/64, and zeros."""


def check(tmp_path, call, shift):
    """Return the audit, after checking each reference that it gives."""
    (tmp_path / "user.py").write_text(PROGRAM.replace("CALL", call))
    with opened(f"{tmp_path}/user.py:f") as target:
        expected = target.call((0,))
    result = audit_function(f"{tmp_path}/user.py:f", shift, advice=False, max_digits=200)
    for element, reference, status in result.points[["element", "reference", "status"]].to_numpy():
        truth = float(expected[element or ""])
        if reference is not None:
            assert float(reference) == pytest.approx(truth, rel=1e-9, abs=1e-13), element
        assert status != "missing" or np.isnan(truth), element
    return result


@pytest.mark.parametrize("call", sampled(CALLS, 12))
def test_the_truth_is_what_the_library_means(tmp_path, call):
    result = check(tmp_path, call, ROUGH)
    assert result.resolved, result.blame["detail"][0]


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_no_wrong_truth_when_the_floats_have_cancelled_to_nothing(tmp_path, call):
    try:
        check(tmp_path, call, BLIND)
    except InputError:
        pytest.skip("the library refuses zeros")
