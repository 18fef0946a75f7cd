"""Rules for the compiled parts of SciPy that are no ufuncs, and for Python of SciPy's that is not worth following."""

import math
import sys
from typing import Any

import numpy as np
from flint import acb, arb

from ..arrays import array_of, as_array, cells_of, listed
from ..numbers import given
from ..sums import truths_of
from ..trace import followed
from .forms import Rule, Rules, computed, meaning, on_floats, silent, unfollowed
from .numpy.helpers import Vectorized


def _lambertw(function: Rule, z: Any, k: int = 0, tol: Any = None) -> Any:
    floats = on_floats(function, z, k, *[tol] * (tol is not None))
    truths = [acb(x if type(x) is acb else arb(x)).lambertw(int(k)) for x in truths_of(as_array(z), "lambertw")]
    return computed("lambertw", truths, floats, z)


def _lfilter(b: Any, a: Any, x: Any, axis: int = -1) -> Any:
    forward, back, rows = listed(as_array(b)), listed(as_array(a)), np.moveaxis(cells_of(as_array(x)), axis, -1)
    result = np.empty_like(rows)
    for index in np.ndindex(rows.shape[:-1]):
        inputs, outputs = rows[index], result[index]
        for n in range(len(inputs)):
            fed = sum(weight * inputs[n - j] for j, weight in enumerate(forward[: n + 1]))
            outputs[n] = (fed - sum(weight * outputs[n - j] for j, weight in enumerate(back[1 : n + 1], 1))) / back[0]
    return np.moveaxis(result, -1, axis)


def _piecewise(function: Rule, c: Any, x: Any, xp: Any, dx: int, extrapolate: bool, out: Any) -> None:
    """Evaluate a piecewise polynomial, as the splines of `scipy.interpolate` do."""

    def plain(*arguments: Any) -> Any:
        function(*arguments, dx, extrapolate, floats := np.empty(out.shape, out.precision))
        return floats

    def formula(c: Any, x: Any, xp: Any) -> Any:
        if x[0] > x[-1]:
            unfollowed("PPoly", "points that fall")
        piece = np.clip(np.searchsorted(x, xp, side="right") - 1, 0, len(x) - 2)
        offset, value = (xp - x[piece])[:, None], 0 * c[0, piece]
        for power in range(len(c) - 1, dx - 1, -1):
            value = value * offset + c[len(c) - 1 - power, piece] * math.perm(power, dx)
        if not extrapolate:
            value[(xp < x[0]) | (xp > x[-1])] = given(math.nan)
        return value

    plain.__name__ = "PPoly"
    out[...] = meaning(formula)(plain, c, x, xp)


def _kernel_estimate(logarithm: bool) -> Rule:
    def formula(points: Any, values: Any, xi: Any, cho_cov: Any, dtype: Any) -> Any:
        factor = np.tril(as_array(cho_cov))
        centres, places = (np.linalg.solve(factor, as_array(z).T) for z in (points, xi))
        distances = ((places[:, :, None] - centres[:, None, :]) ** 2).sum(0)
        circle = 8 * np.arctan(given(1.0))
        density = np.exp(-distances / 2) @ values / np.sqrt(circle ** len(factor)) / np.diagonal(factor).prod()
        return np.log(density) if logarithm else density

    return meaning(formula)


def _distances(a: Any, b: Any, metric: str) -> Any:
    gaps = abs(as_array(a)[:, None, :] - as_array(b)[None, :, :])
    if metric in ("cityblock", "chebyshev"):
        return gaps.sum(-1) if metric == "cityblock" else gaps.max(-1)
    if metric not in ("euclidean", "sqeuclidean"):
        unfollowed("cdist", f"the metric {metric!r}")
    return np.sqrt((gaps * gaps).sum(-1)) if metric == "euclidean" else (gaps * gaps).sum(-1)


def _factorial(n: Any) -> Any:
    counts = as_array(n)
    gammas = sys.modules["scipy.special"].gamma(np.maximum(counts, 0) + 1)
    return array_of(listed(np.where(counts < 0, 0, gammas)), np.empty(counts.shape))[()]


def _kolmogorov_smirnov(function: Rule, n: Any, x: Any, cdf: Any = True) -> Any:
    """Stand for a loop with `np.nditer`."""
    one = sys.modules[function.__module__]._kolmogn
    return Vectorized(lambda size, z, lower: followed(one)(int(size), followed(np.asarray)(z), cdf=lower), "d")(
        n, x, cdf
    )


def _step_function(function: Rule, self: Any, x_new: Any) -> Any:
    """SciPy moves each knot to the next float to put it on the other side, and true values may lie in that gap."""
    side = "right" if self._side == "left" else "left"
    places = followed(np.searchsorted)(self.x, x_new, side=side).clip(1 - self._ind, len(self.x) - self._ind)
    return self._y[places + self._ind - 1]


RULES: Rules = {
    "scipy.interpolate._interpolate": {"interp1d._call_previousnext": _step_function},
    "scipy.stats._ksstats": {"kolmogn": _kolmogorov_smirnov},
    "scipy.special": {"lambertw": _lambertw},
    "scipy.special._ufuncs": {"_factorial": meaning(_factorial)},
    "scipy.signal": {"lfilter": meaning(_lfilter)},
    "scipy.interpolate._ppoly": {"evaluate": _piecewise},
    "scipy.spatial.distance": {
        "cdist": meaning(lambda XA, XB, metric="euclidean": _distances(XA, XB, metric)),
        "pdist": meaning(lambda X, metric="euclidean": _distances(X, X, metric)[np.triu_indices(len(X), 1)]),
    },
    "scipy.stats._distn_infrastructure": {"rv_generic._construct_doc rv_generic._construct_default_doc": silent},
    "scipy.stats._stats": {
        "gaussian_kernel_estimate": _kernel_estimate(False),
        "gaussian_kernel_estimate_log": _kernel_estimate(True),
    },
}
