"""Recipes for Hürlimann, who prints no tables: his identities and his misprinted formulas, each at one point."""

from collections.abc import Sequence
from decimal import Decimal
from math import factorial
from typing import Any

from flint import arb, arb_poly, fmpq

from truedigits.algorithms.arithmetic import Arithmetic
from truedigits.algorithms.arithmetic.base import ball_to_decimal

from .recipes import Cells, Recipe, solved

_CLAIMS = [fmpq(2, 10), fmpq(3, 10), fmpq(1, 10), fmpq(4, 10)]
_MEAN, _RHO, _HALF = fmpq(17, 10), fmpq(4, 5), fmpq(1, 2)
_SIZES = [fmpq(0), fmpq(5, 10), fmpq(3, 10), fmpq(2, 10)]
_A, _B = [fmpq(2, 10), fmpq(1, 10)], [fmpq(1), _HALF]

_ONE_CLAIM = {"count": {"family": "fixed", "n": 1}, "severity": {"pmf": _CLAIMS}, "upto": 4}
_RUIN = {"ruin": {"rho": _RHO}, "severity": {"pmf": _CLAIMS}, "upto": 4, "quantity": "survival"}
_POISSON = {"count": {"family": "poisson", "lambda": 3}, "severity": {"pmf": _SIZES}, "upto": 10}
_SUNDT = {"count": {"family": "sundt", "a": _A, "b": _B}, "severity": {"pmf": _SIZES}, "upto": 10}


def _balls(model: dict[str, Any], ar: Arithmetic[Any], method: str | None = None, **keys: object) -> list[arb]:
    return [ar.to_ball(value) for value in solved({**model, **keys}, ar, method)]


def _count(ar: Arithmetic[Any], method: str | None, **count: object) -> arb:
    return _balls({"count": count, "severity": {"pmf": [0, 1]}, "upto": 0}, ar, method)[0]


def _decimal(value: arb | fmpq) -> Decimal:
    return ball_to_decimal(arb(value), 30)


def _identities(ar: Arithmetic[Any]) -> Cells:
    def stop_loss(model: dict[str, Any], method: str) -> arb:
        return _balls(model, ar, method, quantity="stop-loss")[-1]

    pi = _balls(_ONE_CLAIM, ar, quantity="stop-loss")
    integrated = _balls(_ONE_CLAIM, ar, quantity="integrated-tail", upto=200)
    t_at_half = arb_poly(integrated)(arb(_HALF))
    values = {
        "(2), (3): pi_10": stop_loss(_POISSON, "second-order"),
        "(3) back: f_10": _balls(_POISSON, ar, "from-stop-loss")[10],
        "(4): pi_10": stop_loss(_POISSON, "first-order"),
        "(6): T_10": _balls(_POISSON, ar, "first-order", quantity="integrated-tail")[10],
        "(11): (1 - z) Pi(z)": _MEAN - _MEAN * _HALF * _HALF * t_at_half,
        "(12), (28): 1 - Q(z)": _MEAN * _HALF**2 * t_at_half,
        "(13): h_3": -_MEAN * (integrated[3] - 2 * integrated[2] + integrated[1]),
        "(20): pi_10": stop_loss(_POISSON, "paired-series"),
        "(21): sum of pi_n": sum(pi, arb(0)),
        "(21): sum of n pi_n": sum((n * value for n, value in enumerate(pi)), arb(0)),
        "(22): f_10": _balls(_POISSON, ar, "series")[10],
        "(23): pi_10": stop_loss(_POISSON, "series"),
        "(25): second factorial moment": _second_factorial_moment(ar),
        "(34), (36): pi_10 for R_2": stop_loss(_SUNDT, "hurlimann"),
        "(37), (38): pi_10": stop_loss(_POISSON, "pseudo-poisson"),
        "(39): f_10 for R_2": _balls(_SUNDT, ar, "sundt")[10],
    }
    return {(row, "independent value"): _decimal(value) for row, value in values.items()}


def _second_factorial_moment(ar: Arithmetic[Any]) -> arb:
    count = {"family": "poisson-lognormal", "mu": 0, "sigma": "0.25"}
    pmf = _balls({"count": count, "severity": {"pmf": [0, 1]}, "upto": 60}, ar)
    return sum((n * (n - 1) * mass for n, mass in enumerate(pmf)), arb(0))


def _printed_8(cdf: Sequence[arb]) -> list[arb]:
    phi = [arb(1 - _RHO)]
    for m in range(1, 5):
        phi.append(_RHO * sum((cdf[j] * phi[m - j] for j in range(1, m + 1)), arb(0)) / (1 - _RHO * cdf[0]))
    return phi


def _printed_15(cdf: Sequence[arb]) -> list[arb]:
    """Return Phi_0 to Phi_2 by (16), and Phi_3 by (15)."""
    phi, scale = _printed_8(cdf)[:2], 1 - _RHO * cdf[0]
    phi.append(_MEAN * (cdf[1] * phi[1] + cdf[2] * phi[0]) / scale)
    claims = sum((_CLAIMS[j] * phi[3 - j] for j in range(1, 4)), arb(0))
    return [*phi, (_MEAN * (2 * phi[2] - phi[1]) - _RHO * claims) / scale]


def _printed_32(f: Sequence[arb], n: int) -> arb:
    """Return the second difference of V at n from the true ones before it, which are 1 - f_0, -f_1, -f_2, ..."""
    earlier = [1 - f[0], *(-mass for mass in f[1:])]
    total = arb(0)
    for i, (a, b) in enumerate(zip(_A, _B, strict=True), 1):
        h = arb_poly([arb(mass) for mass in _SIZES]) ** i
        total += sum(((n * a + b / i * j) * h[j] * earlier[n - j] for j in range(n + 1)), -(a + b / n) * n * h[n])
    return total / n


def _errata(ar: Arithmetic[Any]) -> Cells:
    pi = arb_poly(_balls(_ONE_CLAIM, ar, quantity="stop-loss"))
    cdf, f = _balls(_ONE_CLAIM, ar, quantity="integrated-tail"), _balls(_SUNDT, ar)
    z, one_stage = arb(_HALF), _balls(_RUIN, ar, "one-stage")
    right_of_1 = (1 - z) * _MEAN - z * (1 - arb_poly([arb(mass) for mass in _CLAIMS])(z))
    slope, lower_term = pi.derivative()(z), 2 * (1 - z) * pi(z)
    lognormal = sum(((-1) ** k * arb(fmpq(k * k, 8)).exp() / factorial(k) for k in range(21)), arb(0))
    pairs: dict[str, tuple[arb | fmpq, arb]] = {
        "(1), (17)": (right_of_1 / (1 - z * z), pi(z)),
        "(18), (19)": ((1 - z * z) * slope - lower_term, (1 - z) ** 2 * slope - lower_term),
        "(8)": (_printed_8(cdf)[4], _balls(_RUIN, ar, "beekman")[4]),
        "(14)": (_balls(_ONE_CLAIM, ar, quantity="cdf")[2], _MEAN * (cdf[2] - cdf[1])),
        "(15)": (_printed_15(cdf)[3], one_stage[3]),
        "(16)": (_printed_15(cdf)[2], one_stage[2]),
        "(20), (22), (23)": (fmpq(sum((-2) ** k for k in range(21))), _count(ar, None, family="geometric", p="1/3")),
        "Example 4.1": (lognormal, _count(ar, None, family="poisson-lognormal", mu=0, sigma=_HALF)),
        "(30), (31), (32)": (_printed_32(f, 3), -f[3]),
    }
    columns = ("printed formula", "corrected formula")
    return {
        (row, name): _decimal(value) for row, pair in pairs.items() for name, value in zip(columns, pair, strict=True)
    }


RECIPES: dict[str, Recipe] = {"hurlimann-identities": _identities, "hurlimann-errata": _errata}
