"""The empirical inflation factor and the error estimate built on it. Panjer and Wang, (67) to (72).

Both are held as log10, since their products leave the range of a float.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from truedigits.algorithms.arithmetic import Arithmetic, Ball, Dyadic, Floats, Vector
from truedigits.algorithms.kernels import Convolutional, System, online

_LN10 = math.log(10)


class Inflation(NamedTuple):
    factors: Floats
    """log10 of (70) at each step."""
    mixed: bool
    """Whether any step has terms of both signs."""


def inflation(system: System, values: Vector, ar: Arithmetic[Any]) -> Inflation:
    factors = np.zeros(system.size)
    if _congruent(system, ar):
        return Inflation(factors, False)
    if isinstance(system, Convolutional) and isinstance(ar, Dyadic | Ball) and system.order > online.LEAF:
        factor_at = _in_scaled_floats(system, values, ar)
    else:
        factor_at = _in_the_arithmetic(system, values, ar)
    mixed = False
    for x in range(len(system.initial), system.size):
        if (factor := factor_at(x)) is not None:
            factors[x], mixed = factor, True
    return Inflation(factors, mixed)


def accumulated(factors: Floats, given: int) -> Floats:
    """Return log10 of (72) at each step, in units of one roundoff."""
    if not factors.any():
        return np.log10(np.maximum(np.arange(len(factors)) - given + 2, 1))
    bound = [0.0] * given
    for factor in factors[given:].tolist():
        inflated = bound[-1] + factor
        bound.append(inflated + math.log1p(10**-inflated) / _LN10)
    return np.array(bound)


def _congruent(system: System, ar: Arithmetic[Any]) -> bool:
    """Return whether a recursion is congruent (Panjer and Wang, Definition 14), so that no step inflates errors."""
    if not isinstance(system, Convolutional):
        return False
    parts = (system.u, system.v, system.source, system.initial, system.divisor)
    return all(part is None or _non_negative(part, ar) for part in parts)


def _non_negative(values: Vector, ar: Arithmetic[Any]) -> bool:
    return bool((values >= 0).all() or (ar.signs(values) >= 0).all())


def _in_the_arithmetic(system: System, values: Vector, ar: Arithmetic[Any]) -> Callable[[int], float | None]:
    def factor(x: int) -> float | None:
        terms = system.terms(x, values)
        signs = ar.signs(terms)
        if not len(signs) or signs.min() >= 0 or signs.max() <= 0:
            return None
        plus, minus = terms[signs > 0].sum(), terms[signs < 0].sum()
        gross, net = ar.magnitudes(ar.vector([plus - minus, plus + minus])).tolist()
        return float(gross - net)

    return factor


def _in_scaled_floats(system: Convolutional, values: Vector, ar: Arithmetic[Any]) -> Callable[[int], float | None]:
    """Return a function that gives a step's inflation from scaled floats.

    For long sums in high precision, where a pass over every term would cost far more than the run did.
    """
    u, v = system.u, ar.zeros(len(system.u)) if system.v is None else system.v
    source = ar.zeros(system.size) if system.source is None else system.source
    u_log, v_log, g_log, h_log = map(ar.magnitudes, (u, v, values, source))
    g_sign, h_sign = ar.signs(values), ar.signs(source)
    scale = np.nan_to_num(np.maximum(u_log, v_log), neginf=-1e300)
    u_unit, v_unit = ar.signs(u) * 10 ** (u_log - scale), ar.signs(v) * 10 ** (v_log - scale)
    with ar.active():
        net = ar.magnitudes(values if system.divisor is None else values * system.divisor)

    def factor(x: int) -> float | None:
        j = np.arange(1, min(x, system.order) + 1)
        row = u_unit[j] + (x - j) * v_unit[j]
        row[np.abs(row) < 1e-9 * np.abs(u_unit[j])] = 0  # u and v cancel, but for the logarithms' rounding
        signed = np.append(row * g_sign[x - j], h_sign[x])
        if signed.min() >= 0 or signed.max() <= 0:
            return None
        logs = np.append(scale[j] + g_log[x - j], h_log[x])[signed != 0]
        top = logs.max()
        return max(0.0, float(top + math.log10(np.abs(signed[signed != 0]) @ np.exp((logs - top) * _LN10)) - net[x]))

    return factor
