"""Recipes for the numbers and figures of Gerhold, Schmock and Warnung."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from truedigits.algorithms.arithmetic import Arithmetic, DecimalFloat, Floats, Vector, named_arithmetic
from truedigits.algorithms.arithmetic.base import ball_to_decimal
from truedigits.algorithms.creditrisk.factors import gamma_density, tempered_stable_density
from truedigits.algorithms.distributions.counts.extended import ExtNegBin
from truedigits.algorithms.kernels import General, solve
from truedigits.algorithms.numbers.reals import ZERO

from ...harness.judge import relative_error
from .recipes import Cells, Recipe, decimals, enclosed, solved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNT = ExtNegBin(fmpq(-9999, 10000), 1, fmpq(1, 10))
_SEVERITY = [fmpq(x in (1, 5), 2) for x in range(6)]
_EXAMPLE = {
    "upto": 10,
    "count": {"family": "ext-negbin", "alpha": _COUNT.alpha, "k": _COUNT.k, "p": _COUNT.p},
    "severity": {"pmf": _SEVERITY},
}
_VARIANCE = 0.3
_CURVES = {
    "5.1": {f"alpha = {alpha}": alpha for alpha in (0.1, 0.3, 0.5, 0.7)},
    "5.2": {f"tau = {tau}": 1 - _VARIANCE * tau for tau in (0.5, 1, 2, 3)},
}
"""The alpha of each curve. With the mean and variance fixed, (5.27) ties it to tau."""


def _classical(ar: Arithmetic[Any]) -> General:
    """Return (4.2) in the order of operations that comes closest to Table 3.1."""
    a, b = np.split(ar.constants(lambda: _COUNT.panjer_class[:2]), 2)
    f, j = ar.constants(lambda: _SEVERITY[1:]), ar.constants(lambda: [fmpq(j) for j in range(1, 6)])
    source = ar.constants(lambda: [_COUNT.pmf(2)[1] * mass for mass in _SEVERITY])
    return General(
        points=range(11),
        initial=ar.constants(lambda: [ZERO]),
        coefficients=lambda n: a * f + b * (j / n * f),
        source=ar.padded(source, 11),
    )


def _percent_errors(values: Vector, ar: Arithmetic[Any]) -> list[Decimal]:
    pairs = zip(values, enclosed(_EXAMPLE), strict=True)
    return [ball_to_decimal(100 * relative_error(ar.to_ball(value), truth), 12) for value, truth in pairs]


def _table_3_1(ar: Arithmetic[Any]) -> Cells:
    double = named_arithmetic("float64")
    nearest = named_arithmetic(ar.name, kernel="plain") if isinstance(ar, DecimalFloat) else ar
    columns = {
        "probability": decimals(solved(_EXAMPLE, double), double),
        "relative error": _percent_errors(solve(_classical(ar), ar), ar),
    }
    cells: Cells = {(str(x), name): value for name, column in columns.items() for x, value in enumerate(column)}
    worst = max(_percent_errors(solved(_EXAMPLE, nearest), nearest))
    return cells | {("worst, stable", "relative error"): worst}


def _example_3_1(ar: Arithmetic[Any]) -> Cells:
    system = _classical(ar)
    p = solve(system, ar)
    with ar.active():
        terms = decimals(system.terms(6, p), ar)
    total = ar.to_decimal(p[6])
    return {
        ("first term", "value"): terms[0],
        ("second term", "value"): terms[4],
        ("p(6)", "value"): total,
        ("digits lost", "value"): round(math.log10(abs(float(terms[0]) / float(total)))) if total else None,
    }


def _densities(figure: str, y: Floats) -> dict[str, Floats]:
    curves = {name: tempered_stable_density(alpha, _VARIANCE, y) for name, alpha in _CURVES[figure].items()}
    return curves | {"gamma": gamma_density(_VARIANCE, y)}


def _caption(figure: str, _: Arithmetic[Any]) -> Cells:
    """Integrate each curve by the trapezoidal rule in log y."""
    logs, width = np.linspace(-7, 4, 1101, retstep=True)
    y = np.exp(logs)
    masses = {name: density * y * width for name, density in _densities(figure, y).items()}
    cells: Cells = {}
    for name, mass in masses.items():
        fewer = mass[y < 0.25].sum() < masses["gamma"][y < 0.25].sum()
        cells[name, "mean"] = Decimal(float(mass @ y))
        cells[name, "variance"] = Decimal(float(mass @ (y - mass @ y) ** 2))
        cells[name, "small values"] = "fewer than gamma" if fewer else "no fewer than gamma"
    return cells


def _draw(figure: str, canvas: "Figure") -> None:
    axes, y = canvas.subplots(), np.linspace(0.005, 3, 600)
    for name, density in _densities(figure, y).items():
        axes.plot(y, density, "k--" if name == "gamma" else "-", label=name)
    axes.set(xlabel="risk factor", ylabel="density", xlim=(0, 3), ylim=(0, None))
    axes.set_title(f"Figure {figure}: tempered stable factors with mean 1 and variance {_VARIANCE}")
    axes.legend()


RECIPES: dict[str, Recipe] = {
    "gerhold-schmock-warnung-3.1": _table_3_1,
    "gerhold-schmock-warnung-example-3.1": _example_3_1,
    **{f"gerhold-schmock-warnung-figure-{figure}": partial(_caption, figure) for figure in _CURVES},
}
FIGURES: dict[str, Callable[["Figure"], None]] = {
    f"gerhold-schmock-warnung-figure-{figure}": partial(_draw, figure) for figure in _CURVES
}
