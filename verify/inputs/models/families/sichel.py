"""Sichel's count, a Poisson mixed over a generalised inverse Gaussian law, from the moments of that law.

The law has a density proportional to y^(theta - 1) exp(-w (y / s + s / y) / 2). Its cv falls as w rises, and at one cv
its skewness falls as theta rises. So the moments fix it. A solution is found on trust, and its moments are then proved.
"""

import math
from collections.abc import Callable

from flint import arb, arb_mat, fmpq

from truedigits.algorithms.distributions.counts.base import Count
from truedigits.algorithms.distributions.counts.mixed_poisson import PoissonGIG
from truedigits.algorithms.distributions.parameters import require, require_positive
from truedigits.algorithms.errors import InputError
from truedigits.algorithms.numbers.flint_state import working_precision
from truedigits.algorithms.numbers.literals import spelled
from truedigits.algorithms.numbers.precision import with_enough_bits

from ...numbers import nearest_rational

_BITS = 1024
_LEAST_LOG_W = -40
_MATCHED = 1e-95


def sichel(mean: fmpq, mixing_cv: fmpq, theta: fmpq | None = None, mixing_skewness: fmpq | None = None) -> Count:
    require_positive(mean=mean)
    require(fmpq(1, 30) <= mixing_cv <= 30, "mixing_cv", mixing_cv, "between 1/30 and 30")
    if (theta is None) == (mixing_skewness is None):
        raise InputError("theta or mixing_skewness must stand beside `mixing_cv`. Give one of the two.")
    low, high = -2 - 1 / mixing_cv**2, 1 / mixing_cv**2  # where the law is an inverse gamma, and a gamma
    if theta is not None:
        require(low < theta < high, "theta", theta, f"between {float(low):.6g} and {float(high):.6g} for this cv")

    def misses(index: arb, log_w: arb) -> list[arb]:
        _, cv, skewness = _moments(index, log_w.exp())
        return [cv / mixing_cv - 1, index - theta if theta is not None else skewness - arb(mixing_skewness or 0)]

    def log_w_at(index: float) -> float:
        return _root(lambda z: misses(arb(index), arb(z))[0], _LEAST_LOG_W, math.log(10 + 4 * float(high)))

    with working_precision(_BITS):
        rough = float(theta) if theta is not None else _root(lambda z: misses(arb(z), arb(log_w_at(z)))[1], low, high)
        index, log_w = _polished(misses, arb(rough), arb(log_w_at(rough)))
        if not all(abs(miss) < _MATCHED for miss in misses(index, log_w)):
            raise InputError(
                f"mixing_cv = {spelled(mixing_cv)} was reached by no such law of this shape. Its skewness lies above "
                "2 cv, and below 4 cv / (1 - cv^2) if the cv is under 1."
            )
        w = log_w.exp()
        scale = mean / _moments(index, w)[0]
        found = {"psi": w / scale, "chi": w * scale, "theta": index if theta is None else theta}
        return PoissonGIG(*(nearest_rational(value, f"{key} of sichel") for key, value in found.items()))


def like_delaporte(mean: fmpq, mixing_cv: fmpq, certain: fmpq) -> Count:
    """With the first three moments of `delaporte`."""
    require(0 < certain < 1, "certain", certain, "above 0 and below 1")
    return sichel(mean, mixing_cv, None, 2 * mixing_cv / (1 - certain))


def like_shifted_inverse_gaussian(mean: fmpq, mixing_cv: fmpq, certain: fmpq) -> Count:
    require(0 <= certain < 1, "certain", certain, "0 or more, and below 1")
    return sichel(mean, mixing_cv, None, 3 * mixing_cv / (1 - certain))


def _moments(theta: arb, w: arb) -> tuple[arb, arb, arb]:
    """Return the mean for s = 1, the cv and the skewness. The n-th moment is K(theta + n, w) / K(theta, w)."""
    point = w.mid()
    zeroth, *others = with_enough_bits(
        lambda: [point.bessel_k(theta + n) for n in range(4)],
        lambda values: all(value.rel_accuracy_bits() > _BITS - 100 for value in values),
        start=_BITS,
        ceiling=8 * _BITS,
    )
    first, second, third = (value / zeroth for value in others)
    sd = (second - first**2).sqrt()
    return first, sd / first, (third - 3 * first * second + 2 * first**3) / sd**3


def _root(falling: Callable[[float], arb], low: float | fmpq, high: float | fmpq) -> float:
    """Return roughly where a function passes 0, or the end at which it comes nearest."""
    from scipy.optimize import brentq

    ends = float(low), float(high)
    if not falling(ends[0]) > 0 or not falling(ends[1]) < 0:
        return ends[bool(falling(ends[0]) > 0)]
    return float(brentq(lambda z: math.atan(float(falling(z))), *ends, xtol=1e-9, disp=False))


def _polished(misses: Callable[[arb, arb], list[arb]], x: arb, y: arb) -> tuple[arb, arb]:
    """Take Newton's steps from near a zero."""
    step = arb((1, -_BITS // 4))
    for _ in range(8):
        here = misses(x, y)
        slopes = [
            [(b - a).mid() / step for a, b in zip(here, misses(*at), strict=True)]
            for at in ((x + step, y), (x, y + step))
        ]
        move = arb_mat(slopes).transpose().solve(arb_mat(2, 1, here), nonstop=True)
        if not all(abs(entry) < 1 for entry in move.entries()):
            break
        x, y = (x - move[0, 0]).mid(), (y - move[1, 0]).mid()
    return x, y
