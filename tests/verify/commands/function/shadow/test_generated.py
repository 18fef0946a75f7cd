"""Seeded programs in plain Python, numpy and pandas, against their evaluation in Python's fractions.

Each step is written four times: for lists, for arrays, for series, and as the oracle, which shares no code with the
product. Some steps cancel everything, so that the floats cannot show a step that was skipped.
"""

import math
import random
import statistics
from fractions import Fraction as F
from itertools import accumulate

import pytest

from oracles import agrees

SIZE, TINY, HUGE = 6, F(1e-20), F(1e20)


def means(a):
    return [statistics.mean(a[i % 2 :: 2]) for i in range(SIZE)]


def quantile(a):
    place = (SIZE - 1) * F(0.3)
    low, high = sorted(a)[math.floor(place) : math.floor(place) + 2]
    return low + (high - low) * (place % 1)


def each(expression):
    return f"[{expression} for i, (p, q) in enumerate(zip(a, b))]"


FRAME = "pd.DataFrame({'k': list('uvuvuv'), 'n': 1, 'a': a, 'b': b})"
STEPS = [
    (each("p + q"), "a + b", "a.add(b)", lambda a, b: [p + q for p, q in zip(a, b, strict=True)]),
    (each("p * q / 7"), "a * b / 7", "a * b / 7", lambda a, b: [p * q / 7 for p, q in zip(a, b, strict=True)]),
    (
        each("p / (1 + q * q)"),
        "np.divide(a, 1 + b**2)",
        "a.div(1 + b.pow(2))",
        lambda a, b: [p / (1 + q * q) for p, q in zip(a, b, strict=True)],
    ),
    (
        each("(1 - (1 - p * 1e-20)) * 1e20"),
        *["(1 - (1 - a * 1e-20)) * 1e20"] * 2,
        lambda a, b: [p * TINY * HUGE for p in a],
    ),
    (each("p * 0.1 - p / 10"), *["a * 0.1 - a / 10"] * 2, lambda a, b: [p * F(0.1) - p / 10 for p in a]),
    (each("round(p, 2)"), "np.round(a, 2)", f"{FRAME}.round(2)['a']", lambda a, b: [round(p, 2) for p in a]),
    (each("p // 0.3"), "np.floor(a / 0.3)", "a // 0.3", lambda a, b: [F(p // F(0.3)) for p in a]),
    (
        each("sum([1, p, q])"),
        "np.nansum([np.ones(6), a, b, a * np.nan], axis=0)",
        f"{FRAME}.sum(axis=1, numeric_only=True)",
        lambda a, b: [1 + p + q for p, q in zip(a, b, strict=True)],
    ),
    (
        each("max(p, q)"),
        "np.column_stack([a, b]).max(1)",
        f"{FRAME}.select_dtypes('float').max(axis=1)",
        lambda a, b: list(map(max, a, b)),
    ),
    (
        each("p if p > q else 0.5"),
        "np.where(a > b, a, 0.5)",
        "a.where(a > b).fillna(0.5)",
        lambda a, b: [p if p > q else F(1, 2) for p, q in zip(a, b, strict=True)],
    ),
    ("sorted(a)", "a[a.argsort()]", "a.sort_values(ignore_index=True)", lambda a, b: sorted(a)),
    ("list(itertools.accumulate(a))", "a.cumsum()", "a.cumsum()", lambda a, b: list(accumulate(a))),
    (
        each("p - statistics.variance(b)"),
        "a - np.cov(b)",
        "a - b.var()",
        lambda a, b: [p - statistics.variance(b) for p in a],
    ),
    (
        each("p * statistics.median(b)"),
        "a * np.nanmedian(b)",
        "a * b.describe()['50%']",
        lambda a, b: [p * statistics.median(b) for p in a],
    ),
    (
        each("sorted(b)[1] + (sorted(b)[2] - sorted(b)[1]) * (5 * 0.3 - 1) - p"),
        "np.quantile(b, 0.3) - a",
        "b.quantile(0.3) - a",
        lambda a, b: [quantile(b) - p for p in a],
    ),
    (
        each("math.fsum(a[i % 2 :: 2]) / 3"),
        "np.tile(np.apply_along_axis(np.mean, 0, a.reshape(3, 2)), 3)",
        f"{FRAME}.groupby('k')['a'].transform('mean')",
        lambda a, b: means(a),
    ),
    (
        each("sum(a[max(i - 2, 0) : i + 1])"),
        "np.convolve(a, np.ones(3))[:6]",
        "a.rolling(3, min_periods=1).sum()",
        lambda a, b: [sum(a[max(i - 2, 0) : i + 1]) for i in range(SIZE)],
    ),
    (
        each("p - (a[i - 1] if i else 0)"),
        "np.linalg.solve(np.tri(6), a)",
        "a.diff().fillna(a)",
        lambda a, b: [p - (a[i - 1] if i else 0) for i, p in enumerate(a)],
    ),
    (
        each("p * sum(map(operator.mul, a, b)) / 9"),
        "np.outer(a, a) @ b / 9",
        "a * a.dot(b) / 9",
        lambda a, b: [p * sum(p * q for p, q in zip(a, b, strict=True)) / 9 for p in a],
    ),
    (
        each("min(max(p, -1.0), 0.7)"),
        "np.interp(a, [-1, 0.7], [-1, 0.7])",
        "a.clip(-1, 0.7)",
        lambda a, b: [min(max(p, F(-1)), F(0.7)) for p in a],
    ),
    (
        each("p + sum(z > 0 for z in b)"),
        "a + np.count_nonzero(np.maximum(b, 0))",
        f"a + len({FRAME}.query('b > 0'))",
        lambda a, b: [p + sum(z > 0 for z in b) for p in a],
    ),
]
KINDS = {"plain": "list", "numpy": "np.array", "pandas": "pd.Series"}


def generated(seed, kind):
    """Return a program, its arguments and its true result."""
    rng = random.Random(seed)
    arguments = [[round(rng.uniform(-3, 3), 3) for _ in range(SIZE)] for _ in "ab"]
    values, lines = [list(map(F, vector)) for vector in arguments], [f"v = [{KINDS[kind]}(a), {KINDS[kind]}(b)]"]
    for _ in range(rng.randint(2, 6)):
        step, other = rng.choice(STEPS), rng.randrange(len(values))
        first, second = rng.sample([len(values) - 1, other], 2)
        lines += [f"a, b = v[{first}], v[{second}]", f"v.append({step[list(KINDS).index(kind)]})"]
        values.append(step[-1](values[first], values[second]))
    body = "".join(f"    {line}\n" for line in lines)
    return (
        f"import itertools, operator, statistics, pandas as pd\ndef f(a, b):\n{body}    return v[-1]",
        arguments,
        values[-1],
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 500), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_no_reference_is_wrong_and_nearly_all_are_proved(audited, kind, seeds):
    unresolved = []
    for seed in seeds:
        source, arguments, truths = generated(seed, kind)
        result = audited(source, *arguments)
        for reference, truth in zip(result.points["reference"], truths, strict=True):
            assert reference is None or agrees(reference, F(truth), 30), source
        unresolved += [] if result.resolved else [(seed, result.blame["detail"][0])]
    assert len(unresolved) <= len(seeds) // 50, unresolved
