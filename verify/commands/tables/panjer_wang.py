"""Recipes for the numbers of Panjer and Wang."""

import math
from decimal import Decimal
from functools import partial
from typing import Any

from flint import arb, fmpq

from truedigits import reference
from truedigits.algorithms.arithmetic import Arithmetic, DecimalFloat, Vector
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.kernels import General, solve

from ...harness.judge import relative_error, significant_digits
from ...harness.propagation import log_roundoff
from ...harness.run import Run
from ...inputs.models import load_model
from .matching import WIDE, Computed
from .recipes import Cells, Recipe, decimals, enclosed, proved, solved

_SEVERITY_A = ["0", ".15", ".2", ".25", ".125", ".075", ".05", ".05", ".05", ".025", ".025"]
_EXAMPLE_1 = {"upto": 10, "count": {"family": "poisson", "lambda": 10}, "severity": {"pmf": [0, ".95", ".05"]}}


def _binomial(n: int, theta: str) -> dict[str, Any]:
    return {"upto": 10 * n, "count": {"family": "binomial", "n": n, "p": theta}, "severity": {"pmf": _SEVERITY_A}}


def _watched(model: dict[str, Any], ar: Arithmetic[Any], method: str | None = None) -> Run:
    problem = load_model(model).problem
    return Run(problem, REGISTRY.choose(problem, method), ar)


def _column(name: str, values: list[Any], first: int = 0) -> Cells:
    return {(str(x), name): value for x, value in enumerate(values, first)}


def _inflation_columns(run: Run) -> Cells:
    """Return the error inflation (70) and its bound (74), with the roundoff of (20), which assumes a guard digit."""
    roundoff = log_roundoff(run.ar) - isinstance(run.ar, DecimalFloat)
    estimates = [math.floor(digits) if math.isfinite(digits) else None for digits in -run.error_bound - roundoff]
    factors = [WIDE.create_decimal(repr(10.0 ** min(factor, 308))) for factor in run.inflation.tolist()]
    return _column("inflation", factors) | _column("estimated digits", estimates)


def _example_1_backward(ar: Arithmetic[Any]) -> Cells:
    """Recursion (8) from the true g(9) and g(10), which the arithmetic rounds. Tables 1 and 4."""
    truths = enclosed(_EXAMPLE_1)
    initial = {x: ball_to_decimal(truths[x], 45) for x in (9, 10)}
    run = _watched({"recurrence": {"coefficients": ["-9.5", "x + 2"], "initial": initial, "direction": "backward"}}, ar)
    errors = [relative_error(ar.to_ball(value), truth) for value, truth in zip(run.values, truths, strict=True)]
    return (
        _column("computed g(x)", decimals(run.values, ar))
        | _inflation_columns(run)
        | _column("exact g(x)", list(map(proved, truths)))
        | _column("actual digits", [significant_digits(error, ar.capacity) for error in errors])
    )


def _example_3(root: fmpq, upto: int, ar: Arithmetic[Any]) -> Cells:
    model = {"upto": upto, "recurrence": {"coefficients": [1, "-3/16"], "initial": {1: root, 2: root**2}}}
    g = solved(model, ar)
    errors = [ball_to_decimal(ar.to_ball(value) / root**x - 1, 20) for x, value in enumerate(g, 1)]
    with ar.active():
        ratios = decimals(g[1:] / g[:-1], ar)
    return (
        _column("calculated", decimals(g, ar), 1) | _column("relative error", errors, 1) | _column("ratio", ratios, 2)
    )


def _example_1(ar: Arithmetic[Any]) -> Cells:
    return _column("g(x)", decimals(solved(_EXAMPLE_1, ar, "panjer"), ar))


def _example_2(ar: Arithmetic[Any]) -> Cells:
    model = {"upto": 1000, "count": {"family": "poisson", "lambda": 1000}, "severity": {"pmf": [0, 1]}}
    return _column("p(n)", decimals(solved(model, ar, "panjer"), ar))


def _example_4(ar: Arithmetic[Any]) -> Cells:
    """Return the cells of Example 4. In decimal, 0.5^x is subtracted unrounded, as the paper's machine did."""
    wide = DecimalFloat(100, "half-up") if isinstance(ar, DecimalFloat) else ar
    one = ar.constants(lambda: [fmpq(1)])
    source = wide.constants(lambda: [-fmpq(1, 2**x) for x in range(101)])
    g = solve(General(points=range(101), initial=one, coefficients=lambda _: one, source=source), ar)
    return _column("g(x)", decimals(g, ar))


def _table_5(ar: Arithmetic[Any]) -> Cells:
    """Return Table 5, the severity of the later examples, as the total of one sure claim."""
    return _column("f(x)", decimals(solved(_binomial(1, "1"), ar), ar))


def _table_6(ar: Arithmetic[Any]) -> Cells:
    return _inflation_columns(_watched(_binomial(100, ".95"), ar, "panjer"))


def _example_8(ar: Arithmetic[Any]) -> Cells:
    g = decimals(solved(_binomial(100, ".95"), ar, "panjer"), ar)
    first_negative = next((x for x, value in enumerate(g) if value.is_signed() and value), None)
    return {("g(898)", "value"): g[898], ("g(1000)", "value"): g[1000], ("first negative x", "value"): first_negative}


def _table_7(ar: Arithmetic[Any]) -> Cells:
    forward, backward = (decimals(solved(_binomial(100, ".95"), ar, name), ar) for name in ("panjer", "backward"))
    return _column("forward", forward) | _column("backward", backward)


def _accurate_steps(values: Vector, truths: list[arb], ar: Arithmetic[Any]) -> int:
    """Return how many leading values hold 10 digits."""
    errors = (relative_error(ar.to_ball(value), truth) for value, truth in zip(values, truths, strict=True))
    return next((step for step, error in enumerate(errors) if significant_digits(error, 10) < 10), len(values))


def _mass(inside: list[arb], outside: list[arb]) -> Computed:
    """Sum the lighter side, so that a mass of 1 - 1e-372 keeps its digits."""
    own, rest = (proved(sum(part, arb(0))) for part in (inside, outside))
    return own if own is None or rest is None or own < rest else WIDE.subtract(Decimal(1), rest)


def _ranges(table_id: str, ar: Arithmetic[Any]) -> Cells:
    """Tables 8 and 9. The range ends are noise, so the masses are summed up to the ends as printed."""
    table = reference.load(table_id)
    printed = {(cell.row, cell.column): cell.printed for cell in table.cells}
    cells: Cells = {}
    for row in dict.fromkeys(cell.row for cell in table.cells):
        model = _binomial(100, row) if table.row_heading == "theta" else _binomial(int(row), ".5")
        truths = enclosed(model)
        last, first = int(printed[row, "forward end"]), int(printed[row, "backward end"])
        cells[row, "forward end"] = _accurate_steps(solved(model, ar, "panjer"), truths, ar) - 1
        cells[row, "backward end"] = len(truths) - _accurate_steps(
            solved(model, ar, "backward")[::-1], truths[::-1], ar
        )
        cells[row, "forward mass"] = _mass(truths[: last + 1], truths[last + 1 :])
        cells[row, "backward mass"] = _mass(truths[first:], truths[:first])
    return cells


RECIPES: dict[str, Recipe] = {
    "panjer-wang-1": _example_1_backward,
    "panjer-wang-2": partial(_example_3, fmpq(3, 4), 500),
    "panjer-wang-3": partial(_example_3, fmpq(1, 4), 50),
    "panjer-wang-4": _example_1_backward,
    "panjer-wang-5": _table_5,
    "panjer-wang-6": _table_6,
    "panjer-wang-7": _table_7,
    "panjer-wang-8": partial(_ranges, "panjer-wang-8"),
    "panjer-wang-9": partial(_ranges, "panjer-wang-9"),
    "panjer-wang-example-1": _example_1,
    "panjer-wang-example-2": _example_2,
    "panjer-wang-example-4": _example_4,
    "panjer-wang-example-8": _example_8,
}
